"""Our own tag, which carries what a format's standard tags cannot. See docs/formats.md."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from broadcastcs.colorimetry import ENCODINGS, PRIMARIES, TRANSFERS
from broadcastcs.errors import UsageError
from broadcastcs.media.formats.h273 import mpeg2_sar, standard_form
from broadcastcs.picture.description import Aperture, Range, Scan, Siting
from broadcastcs.picture.notices import Notice, Notify, listed
from broadcastcs.picture.resolve import same_meaning
from broadcastcs.picture.tags import COLOUR_PROPERTIES, SourceTags, Tags, spoken

PREFIX = "broadcastcs/"
Y4M_PREFIX = "XBCS"
_VERSION = "1"


def _aperture(text: str) -> Aperture:
    if not re.fullmatch(r"[0-9]{1,5}(,[0-9]{1,5}){3}", text):
        raise ValueError
    return Aperture(*map(int, text.split(",")))


_PARSERS: dict[str, Callable[[str], Any]] = {
    "primaries": PRIMARIES.__getitem__,
    "transfer": TRANSFERS.__getitem__,
    "encoding": ENCODINGS.__getitem__,
    "range": Range,
    "siting": Siting,
    "scan": Scan,
    "pixel_shape": Fraction,
    "rate": Fraction,
    "aperture": _aperture,
}

# The y4m form is one letter a property, as ffmpeg 5 refuses a header over 96 bytes.
# Files hold these letters: add to the tables, but never change an entry.
_LETTERS = {
    "primaries": {
        "e": "ebu", "n": "ntsc1953", "c": "smpte-c", "7": "bt709", "m": "240m", "w": "240m-wide",
        "j": "ntsc-j", "2": "bt2020", "f": "film", "d": "dci-p3", "p": "display-p3",
        "3": "ebu3213", "x": "xyz",
    },
    "transfer": {
        "7": "bt709", "6": "smpte170m", "b": "bt470bg", "n": "bt470m", "2": "bt2020-10",
        "t": "bt2020-12", "v": "xvycc", "m": "240m", "s": "srgb", "a": "gamma22", "4": "gamma24",
        "8": "gamma28", "l": "linear", "p": "pq", "h": "hlg", "o": "log100", "r": "log316",
        "e": "bt1361", "x": "smpte428",
    },
    "encoding": {
        "6": "ycbcr601", "7": "ycbcr709", "2": "ycbcr2020", "m": "ypbpr240m", "f": "fcc",
        "u": "yuv", "i": "yiq", "g": "ycgco", "c": "bt2020c", "t": "ictcp", "k": "photoycc",
    },
    "siting": {
        "l": "left", "c": "center", "a": "topleft", "t": "top", "z": "bottomleft", "b": "bottom",
        "d": "dv",
    },
}  # fmt: skip
_UNSTATED = "-"
_WITHHELD = "?"  # a user's own primaries or transfer, for which the header has no room
_NO_NAME = (_UNSTATED, _WITHHELD)


def as_text(tags: Tags) -> str:
    pairs = (f"{name}={value}" for name, value in tags.stated().items())
    return " ".join([PREFIX + _VERSION, *pairs])


def as_y4m_token(tags: Tags) -> str:
    stated = tags.stated()
    letters = (
        next((letter for letter, text in table.items() if text == str(stated[name])), _WITHHELD)
        if name in stated
        else _UNSTATED
        for name, table in _LETTERS.items()
    )
    edges = f",{tags.aperture}" if tags.aperture else ""
    return f"{Y4M_PREFIX}{_VERSION}={''.join(letters)}{edges}"


def too_long_for_y4m(tags: Tags) -> Tags:
    return tags.only([key for key, _ in withheld(as_y4m_token(tags))])


def withheld(token: str | None) -> tuple[tuple[str, str], ...]:
    """The properties that a y4m token marks as left out, as `SourceTags.unreadable`."""
    match = re.fullmatch(rf"{Y4M_PREFIX}{_VERSION}=(..)..(,.*)?", token or "")
    return tuple(
        (key, f"in a user's own {key}, for which a y4m header has no room")
        for key, letter in zip(("primaries", "transfer"), match[1] if match else "", strict=False)
        if letter == _WITHHELD
    )


def find(metadata: Mapping[str, str]) -> str | None:
    """Our tag's text, under whatever key the container keeps it."""
    return next((value for value in metadata.values() if value.startswith(PREFIX)), None)


def parse(name: str, text: str | None, notify: Notify) -> Tags:
    """Reads either form. A tag that cannot be read is reported and ignored."""
    if text is None:
        return Tags()
    try:
        values = {key: _PARSERS[key](value) for key, value in _pairs(text)}
        if any(isinstance(value, Fraction) and value <= 0 for value in values.values()):
            raise ValueError
        return Tags(**values)
    except (ValueError, KeyError, ZeroDivisionError, UsageError):
        message = (
            f"{name} has a broadcastcs tag that is damaged or from a newer version, so it is "
            f"ignored: {text[:80]!r}. Upgrade broadcastcs, or give --from and the --in-* flags."
        )
        notify(Notice("conflict", message))
        return Tags()


def _pairs(text: str) -> list[tuple[str, str]]:
    if text.startswith(Y4M_PREFIX):
        version, rest = text.removeprefix(Y4M_PREFIX).split("=")
        letters, _, edges = rest.partition(",")
        tables = zip(_LETTERS.items(), letters, strict=True)
        pairs = [(key, table[letter]) for (key, table), letter in tables if letter not in _NO_NAME]
        pairs += [("aperture", edges)] if edges else []
    else:
        version, *words = text.removeprefix(PREFIX).split(" ")
        pairs = [(key, value) for key, value in (word.split("=") for word in words)]
    # An exponent is refused, because Fraction("1e999999999") would hang.
    if version != _VERSION or any("e" in v.lower() for k, v in pairs if _PARSERS[k] is Fraction):
        raise ValueError
    return pairs


def still_true(name: str, own: Tags, source_tags: SourceTags, notify: Notify) -> Tags:
    """Our tag, without what the standard tags contradict: another tool has changed that."""
    expected = standard_form(own)
    found = source_tags.standard.only(own.stated()).stated()
    contradicted = [
        key for key in found if not _agree(key, getattr(expected, key), found[key], source_tags)
    ]
    if not contradicted:
        return own
    message = (
        f"The standard tags of {name} contradict its broadcastcs tag on "
        f"{listed([spoken(key) for key in contradicted])}. Another tool has changed it, "
        "so the standard tags are used."
    )
    notify(Notice("conflict", message))
    if set(contradicted) & set(COLOUR_PROPERTIES):
        contradicted += COLOUR_PROPERTIES
    return own.without(contradicted)


def _agree(key: str, expected: Any, found: Any, source_tags: SourceTags) -> bool:
    if key == "pixel_shape" and found == mpeg2_sar(expected, source_tags.width, source_tags.height):
        return True
    return same_meaning(expected, found)
