"""The video encoders that we know, and what each can hold and say."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from broadcastcs.errors import UsageError
from broadcastcs.media.formats import y4m
from broadcastcs.media.formats.containers import MXF, RAW, Y4M, Container
from broadcastcs.media.formats.pixel_formats import PIXEL_FORMATS, PixelFormat
from broadcastcs.names import suggestion
from broadcastcs.picture.description import Description, Layout, Range, Scan, Siting
from broadcastcs.picture.tags import COLOUR_PROPERTIES

_STANDARD_SITINGS = tuple(siting for siting in Siting if siting is not Siting.DV)
_EVERYTHING = (*COLOUR_PROPERTIES, "range", "siting", "pixel_shape")
_DCT_FIELDS = {"flags": "+ildct+ilme"}


@dataclass(frozen=True)
class Codec:
    name: str  # libav's, for the encoder
    states: tuple[str, ...] = ()  # the properties that its bitstream holds
    formats: str = ".*"  # a pattern that narrows libav's list
    range: Range | None = None  # the only one that players expect of it
    encoding: str | None = None  # the only one that its decoders know
    sitings: tuple[Siting, ...] = tuple(Siting)  # those that it can hold, the usual one first
    needs_whole_chroma: bool = False  # whether a size must be a multiple of the subsampling
    holds_captions: bool = False
    limits_codes: bool = False  # whether it cannot store the ends of the range
    has_standard_aspect: bool = False  # whether its users expect exactly 4:3 or 16:9
    is_d10: bool = False  # IMX, whose frames are all padded to one size
    options: Mapping[str, str] = field(default_factory=dict)
    interlaced_options: Mapping[str, str] = field(default_factory=dict)

    def sitings_for(self, layout: Layout) -> tuple[Siting, ...]:
        """H.264 and HEVC can name a siting only for 4:2:0."""
        is_fixed = "siting" in self.states and layout.step_y == 1
        return (Siting.LEFT,) if is_fixed else self.sitings

    def fits(self, layout: Layout, width: int, height: int, scan: Scan) -> bool:
        if self.name == "dvvideo" and height in (480, 576) and layout.subsampling != "4:2:2":
            return layout.subsampling == ("4:1:1" if height == 480 else "4:2:0")
        fields = 2 if scan is not Scan.PROGRESSIVE and self.interlaced_options else 1
        is_whole = width % layout.step_x == 0 and height % (layout.step_y * fields) == 0
        return is_whole or not self.needs_whole_chroma

    def options_for(self, description: Description) -> dict[str, str]:
        options = dict(self.options)
        layout, scan = description.storage.layout, description.scan
        if scan is not Scan.PROGRESSIVE:
            flags = options.get("flags", "") + self.interlaced_options.get("flags", "")
            options |= {"flags": flags} if flags else {}
            if self.name.startswith("libx264"):
                options["x264-params"] = f"{scan}=1"
        if self.name == "prores_ks":
            options["profile"] = "hq" if layout.is_subsampled else "4444"
        if self.name == "dnxhd":
            options |= _avid_profile(description)
        if self.name == "ffv1" and not can_be_sliced(description):
            options |= {"level": "1", "slicecrc": "0"}
        return options


def _avid_profile(picture: Description) -> dict[str, str]:
    """DNxHD where it has the raster, as HQ's bit rate picks it at any frame rate; else DNxHR."""
    layout = picture.storage.layout
    if not layout.is_subsampled:
        return {"profile": "dnxhr_444"}
    if rate := {(1920, 1080): "185M", (1280, 720): "220M"}.get((picture.width, picture.height)):
        return {"b": rate}
    return {"profile": "dnxhr_hqx" if layout.depth > 8 else "dnxhr_hq"}


def can_be_sliced(picture: Description) -> bool:
    """FFV1 version 3 refuses a tiny picture, and leaves out chroma of a ragged 4:1:1 or 4:1:0."""
    layout = picture.storage.layout
    sides = ((picture.width, layout.step_x), (picture.height, layout.step_y))
    return all(side >= 16 and (step < 4 or side % step == 0) for side, step in sides)


_PROFESSIONAL = Codec("", range=Range.NARROW, sitings=(Siting.LEFT,))
_X264 = Codec(
    "libx264",
    (*_EVERYTHING, "scan"),
    sitings=_STANDARD_SITINGS,
    needs_whole_chroma=True,
    holds_captions=True,
    options={"crf": "16"},
    interlaced_options=_DCT_FIELDS,
)
KNOWN = {
    codec.name: codec
    for codec in (
        Codec("rawvideo"),
        Codec("ffv1", ("scan",), options={"level": "3", "slicecrc": "1", "g": "1"}),
        _X264,
        replace(_X264, name="libx264rgb"),
        replace(
            _X264,
            name="libx265",
            states=_EVERYTHING,
            formats="(?!yuva).*",
            options={"crf": "18", "a53cc": "1", "x265-params": "log-level=none"},
            interlaced_options={},
        ),
        replace(
            _PROFESSIONAL,
            name="prores_ks",
            states=(*COLOUR_PROPERTIES, "range", "scan"),
            options={"vendor": "apl0"},
            interlaced_options=_DCT_FIELDS,
        ),
        replace(
            _PROFESSIONAL,
            name="mpeg2video",
            holds_captions=True,
            options={"b": "50M", "maxrate": "50M", "bufsize": "17825792", "qmin": "1"},
            states=(*COLOUR_PROPERTIES, "range", "scan"),
            interlaced_options=_DCT_FIELDS,
        ),
        replace(
            _PROFESSIONAL,
            name="v210",
            states=("range",),
            formats="yuv422p10le",
            limits_codes=True,
            needs_whole_chroma=True,
        ),
        replace(
            _PROFESSIONAL,
            name="dnxhd",
            states=("range",),
            encoding="ycbcr709",
            interlaced_options=_DCT_FIELDS,
        ),
        replace(_PROFESSIONAL, name="dvvideo", states=("range", "scan"), sitings=(Siting.DV,)),
        Codec(
            "mjpeg",
            ("range",),
            "yuvj.*",
            Range.FULL,
            "ycbcr601",
            (Siting.CENTER,),
            options={"qmax": "2"},
        ),
    )
}
_ALIASES = {
    "h264": "libx264",
    "x264": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "prores": "prores_ks",  # libav's own "prores" writes BT.601's tags as 0
    "mpeg2": "mpeg2video",
    "dv": "dvvideo",
    "raw": "rawvideo",
}
# Raw video is known only by a four-letter code, and these are the ones that read back.
_RAW_FORMATS = {
    "matroska": "yuv4(20|22|11|10)p|gray|uyvy422|yuyv422|nv12",
    "avi": "yuv4(20|22|11|10)p|gray|uyvy422|yuyv422",
    "mov": "uyvy422|rgb24|argb",
    "nut": r"(yuva?4..p|gbra?p|gray)(\d+[lb]e)?|(uyvy|yuyv)422|nv12|nv21|(rgb|bgr)(24|48..|a)|"
    r"(rgb|bgr)a64..|argb|abgr",
}


def choose(name: str | None, container: Container) -> Codec:
    key = (name or container.default_codec).lower()
    key = _ALIASES.get(key, key)
    codec = KNOWN.get(key) or Codec(_encoder_named(key))
    is_raw = codec.name == "rawvideo"
    if not re.fullmatch(container.video_codecs, codec.name) or (
        is_raw and container not in (Y4M, RAW) and container.name not in _RAW_FORMATS
    ):
        raise UsageError(
            f"The {container} format cannot hold {codec.name} video. Leave out --codec or "
            "--preset, or write .mov or .mkv."
        )
    if is_raw:
        return replace(codec, formats=_RAW_FORMATS.get(container.name, ".*"))
    if container is MXF and name is None:
        return replace(codec, formats="yuv422p")
    return codec


def pixel_formats(codec: Codec, container: Container) -> list[PixelFormat]:
    """The formats that it can write, plain planar ones first."""
    names: list[str] = list(y4m.FORMATS.values() if container is Y4M else PIXEL_FORMATS)
    if codec.name != "rawvideo":
        import av

        names = [each.name for each in av.Codec(codec.name, "w").video_formats or ()] or names
    return [
        each
        for each in PIXEL_FORMATS.values()
        if each.name in names and each.is_writable and re.fullmatch(codec.formats, each.name)
    ]


def _encoder_named(name: str) -> str:
    import av

    try:
        encoder = av.Codec(name, "w")
    except ValueError:
        encoder = None
    if encoder is None or encoder.type != "video":
        raise UsageError(
            f"PyAV has no video encoder named {name!r}.{suggestion(name, [*KNOWN, *_ALIASES])} "
            "Choose from ffv1, prores, h264, hevc, mpeg2video, v210 and rawvideo, or use "
            "another of FFmpeg's encoder names."
        )
    return encoder.name
