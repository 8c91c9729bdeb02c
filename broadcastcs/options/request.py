"""The options that the API and the command share, and their checking."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypedDict

from broadcastcs.colorimetry.encodings import ENCODINGS
from broadcastcs.colorimetry.primaries import PRIMARIES, Adaptation
from broadcastcs.colorimetry.systems import SYSTEMS, Colour
from broadcastcs.colorimetry.transfer import TRANSFERS, Light
from broadcastcs.errors import UsageError
from broadcastcs.filters import plugins
from broadcastcs.filters.colour.bandwidth import BANDWIDTHS, Bandwidth
from broadcastcs.filters.colour.steps import ColourOptions, Dither, Gamut, Setup
from broadcastcs.filters.motion.conversion import Pulldown
from broadcastcs.filters.motion.retime import MotionMethod
from broadcastcs.filters.resize.geometry import Fit
from broadcastcs.media.formats import pixel_formats
from broadcastcs.media.formats.containers import CONTAINERS
from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.media.read.opening import InputFormat
from broadcastcs.names import Catalogue, choices, fold, suggestion
from broadcastcs.options.standards import RasterSpec, standard_named
from broadcastcs.picture.description import MAX_SIDE, Range, Scan, Siting
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.resolve import Overrides
from broadcastcs.picture.tags import Tags
from broadcastcs.picture.window import Window


class SourceColourOptions(TypedDict, total=False):
    from_: str | None
    in_primaries: str | None
    in_transfer: str | None
    in_encoding: str | None
    in_range: str | None


class SourceOptions(SourceColourOptions, total=False):
    in_siting: str | None
    in_scan: str | None


class InputOptions(SourceOptions, total=False):
    in_format: str | None
    in_size: str | tuple[int, int] | None
    in_pix_fmt: str | None
    in_rate: str | Fraction | int | None
    in_pixel_shape: str | Fraction | None


class ArrayOptions(SourceColourOptions, total=False):
    to: str | None
    primaries: str | None
    transfer: str | None
    encoding: str | None
    range: str | None
    light: str | None
    adapt: str | None
    gamut: str | None
    setup: str | None


class FrameOptions(SourceOptions, ArrayOptions, total=False):
    siting: str | None
    scan: str | None
    pix_fmt: str | None
    dither: str | None


class ConvertOptions(InputOptions, FrameOptions, total=False):
    format: str | None
    codec: str | None
    codec_options: Mapping[str, str | int | float] | None
    standard: str | None
    size: str | tuple[int, int] | None
    rate: str | Fraction | float | None
    fit: str | None
    aspect: str | Fraction | None
    motion: str | None
    pitch: str | None
    pulldown: str | None
    legalise: bool
    bandwidth: str | None
    filters: Sequence[str] | None
    preset: str | None
    start: str | float | Fraction | None
    duration: str | float | Fraction | None
    strict: bool
    verify: bool
    preview: str | os.PathLike[str] | None
    report: str | os.PathLike[str] | None
    threads: int | None


_MAX_TERM = 2**31 - 1  # of a ratio in libav
_MAX_THREADS = 16  # by default; more would wait on reading and writing
_RATE_ROUNDING = Fraction(5, 1000)  # of a rate written to two decimals


def _ratio(what: str, example: str) -> Callable[[str], Fraction]:
    def parse(text: str) -> Fraction:
        if match := re.fullmatch(r"([0-9]{1,10}(?:\.[0-9]{1,9})?)(?:[:/]([0-9]{1,10}))?", text):
            top, bottom = Fraction(match[1]), int(match[2] or 1)
            if top and bottom and max((top / bottom).as_integer_ratio()) <= _MAX_TERM:
                return top / bottom
        raise UsageError(f"{text!r} is not a {what}. Write one above zero, such as {example}.")

    return parse


def _rate(text: str) -> Fraction:
    rate = _ratio("frame rate", "25, 29.97 or 30000/1001")(text)
    if "." in text and rate.denominator > 1:  # 29.97, 29.970 and 29.97003 are all 30000/1001
        television = Fraction(round(rate) * 1000, 1001)
        if round(rate) % 6 == 0 and abs(rate - television) < _RATE_ROUNDING:
            return television
    return rate


def _seconds(text: str) -> Fraction:
    pattern = r"(?:(?:([0-9]{1,4}):)?([0-9]{1,6}):)?([0-9]{1,9}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})s?"
    if re.fullmatch(r"[0-9]{1,12}/[1-9][0-9]{0,12}", text):
        return Fraction(text)
    if not (match := re.fullmatch(pattern, text)):
        raise UsageError(f"{text!r} is not a time. Write seconds, as 90.5, or as 00:01:30.5.")
    return int(match[1] or 0) * 3600 + int(match[2] or 0) * 60 + Fraction(match[3])


def _length(text: str) -> Fraction:
    if not (seconds := _seconds(text)):
        raise UsageError("0 would leave no frames. Give a longer time.")
    return seconds


def _size(flag: str, value: object) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if not (match := re.fullmatch(r"([0-9]{1,9})[xX]([0-9]{1,9})", text)):
        raise UsageError(f"{flag}: {text!r} is not a size. Write it as 720x576.")
    return int(match[1]), int(match[2])


def _output_size(value: object) -> tuple[int, int] | None:
    size = None if value is None else _size("--size", value)
    if size and not all(2 <= side <= MAX_SIDE for side in size):
        raise UsageError(f"--size: each side must be from 2 to {MAX_SIDE}, as in 720x576.")
    return size


def _aspect(text: str) -> Fraction:
    if not Fraction(1, 4) <= (aspect := _ratio("picture aspect", "4:3 or 16:9")(text)) <= 4:
        raise UsageError(f"{text} is not the shape of a screen. Give one such as 4:3 or 16:9.")
    return aspect


_RANGES = {"limited": "narrow", "tv": "narrow", "mpeg": "narrow", "pc": "full", "jpeg": "full"}
_SITINGS = {"centre": "center", "jpeg": "center", "mpeg2": "left", "paldv": "dv"}
_SCANS = {
    "prog": "progressive",
    "p": "progressive",
    "tt": "tff",
    "tb": "tff",
    "bb": "bff",
    "bt": "bff",
}
_TAG_PARSERS: dict[str, Callable[[str], Any]] = {
    "primaries": PRIMARIES.__getitem__,
    "transfer": TRANSFERS.__getitem__,
    "encoding": ENCODINGS.__getitem__,
    "range": choices("range", Range, _RANGES).__getitem__,
    "siting": choices("siting", Siting, _SITINGS).__getitem__,
    "scan": choices("scan", Scan, _SCANS).__getitem__,
    "pixel_shape": _ratio("pixel shape", "59:54"),
    "rate": _rate,
}
_METHOD_PARSERS: dict[str, Callable[[str], Any]] = {
    "light": choices("light", Light).__getitem__,
    "adapt": choices("adaptation", Adaptation).__getitem__,
    "gamut": choices("gamut policy", Gamut).__getitem__,
    "setup": choices("setup", Setup, {"none": "keep"}).__getitem__,
    "dither": choices("dither", Dither, {"off": "none", "on": "ordered"}).__getitem__,
}


@dataclass(frozen=True)
class OutputSpec:
    """The user's word on the output picture: `--to`, and the single flags, which beat it."""

    system: Colour | None = None
    tags: Tags = Tags()
    pixel_format: PixelFormat | None = None


@dataclass(frozen=True)
class Request:
    overrides: Overrides
    input_format: InputFormat
    output_spec: OutputSpec
    colour_options: ColourOptions
    threads: int
    notices: list[Notice]
    start: Fraction | None
    duration: Fraction | None
    strict: bool
    verify: bool
    raster: RasterSpec
    legalise: bool
    bandwidth: Bandwidth | None
    plugins: tuple[plugins.Plugin, ...]

    def excerpt(self, first: Fraction, rate: Fraction) -> Window | None:
        """None where the whole source is wanted."""
        if self.start is None and self.duration is None:
            return None
        return Window.excerpt(first, self.start, self.duration, rate)


def parse(options: Mapping[str, Any], allowed: type) -> Request:
    """Checks every option before any work. `allowed` is one of the TypedDicts above."""
    for key in options:
        if key not in allowed.__annotations__:
            hint = suggestion(key, allowed.__annotations__)
            raise UsageError(f"There is no option {key!r} here.{hint} See the API's manual.")

    def value(key: str, parser: Callable[[str], Any]) -> Any:
        if options.get(key) is None:
            return None
        try:
            return parser(str(options[key]))
        except UsageError as error:
            raise UsageError(f"--{key.rstrip('_').replace('_', '-')}: {error}") from None

    def tags(prefix: str) -> Tags:
        return Tags(**{key: value(prefix + key, parser) for key, parser in _TAG_PARSERS.items()})

    def system(name: str) -> Colour:
        if fold(name) in ("yuv", "yiq", "photoycc", "rgb"):
            raise UsageError(f"{name} is an encoding. Give it to --encoding or --in-encoding.")
        return SYSTEMS[name].colour

    standard, wished = value("standard", standard_named), tags("")
    chosen = {key: value(key, parser) for key, parser in _METHOD_PARSERS.items()}
    return Request(
        Overrides(value("from_", system), tags("in_")),
        InputFormat(
            value("in_format", CONTAINERS.__getitem__),
            None if options.get("in_size") is None else _size("--in-size", options["in_size"]),
            value("in_pix_fmt", pixel_formats.named),
            value("in_rate", _rate),
        ),
        OutputSpec(
            value("to", system) or (standard and system(standard.system)),
            wished,
            value("pix_fmt", pixel_formats.named),
        ),
        ColourOptions(**{key: choice for key, choice in chosen.items() if choice}),
        value("threads", _thread_count) or min(usable_cores(), _MAX_THREADS),
        _name_notices(options),
        value("start", _seconds),
        value("duration", _length),
        bool(options.get("strict")),
        bool(options.get("verify")),
        RasterSpec(
            standard,
            _output_size(options.get("size")),
            wished.rate,
            wished.scan,
            value("fit", choices("fit", Fit).__getitem__),
            value("aspect", _aspect),
            value("motion", choices("motion", MotionMethod).__getitem__),
            value("pulldown", choices("pulldown", Pulldown).__getitem__),
            value("pitch", Catalogue("pitch", ["follow", "hold"]).__getitem__) == "hold",
        ),
        bool(options.get("legalise")),
        value("bandwidth", BANDWIDTHS.__getitem__),
        _plugins(options.get("filters") or ()),
    )


def _plugins(given: object) -> tuple[plugins.Plugin, ...]:
    texts = given if isinstance(given, list | tuple) else [given]
    return tuple(plugins.load(str(text)) for text in texts)


def _thread_count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}", text):
        raise UsageError(f"{text!r} is not a count of threads. Give 1 to 999, or 0 for every core.")
    return int(text)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _name_notices(options: Mapping[str, Any]) -> list[Notice]:
    named = (options.get(key) for key in ("from_", "to", "in_primaries", "primaries"))
    if "ntsc" not in (fold(str(name)) for name in named):
        return []
    message = "ntsc means the 1953 primaries (ntsc1953). Most NTSC tapes are smpte-c."
    return [Notice("note", message)]
