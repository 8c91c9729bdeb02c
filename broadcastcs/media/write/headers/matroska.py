"""Writes the display size and HDR metadata into a Matroska header.

The muxer is given a track title as a placeholder, and the new elements take its bytes.
So nothing moves, and every offset in the file stays true.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from broadcastcs.picture import StaticHdr

_SEGMENT, _TRACKS, _TRACK_ENTRY, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0xE0
_NAME, _CRC, _VOID = 0x536E, 0xBF, 0xEC
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_COLOUR, _MAX_CLL, _MAX_FALL, _MASTERING, _RED_X = 0x55B0, 0x55BC, 0x55BD, 0x55D0, 0x55D1
_UNIT_IS_ASPECT_RATIO = 3
_STEREO_MODE = 0x53B8
# The display size is that of one eye's view. By stereo mode, its aspect ratio over the frame's.
_EYE_ASPECTS = dict.fromkeys((1, 8, 9, 11), Fraction(1, 2))
_EYE_ASPECTS |= dict.fromkeys((2, 3, 6, 7), Fraction(2))

PADDING = "#" * 192  # to end the video track's title with


@dataclass(frozen=True)
class _Element:
    id: int
    start: int
    body: int
    end: int


def patched(head: bytes, aspect: Fraction | None, hdr: StaticHdr) -> bytes | None:
    """The start of a file with these set, or None if the tracks do not end within it."""
    try:
        segment = _find(head, 0, len(head), _SEGMENT)
        tracks = _find(head, segment.body, len(head), _TRACKS)
    except LookupError:
        return None
    if tracks.end > len(head):
        return None
    entry = _find(head, tracks.body, tracks.end, _TRACK_ENTRY)  # The video is the first track.
    children = _children(head, entry.body, entry.end)
    body = b"".join(_rewritten(head, each, aspect, hdr) for each in children)
    body += _element(_VOID, bytes(entry.end - entry.body - len(body) - 3), 2)
    result = bytearray(head[: entry.body] + body + head[entry.end :])
    check = next(_children(head, tracks.body, tracks.end))
    if check.id == _CRC:
        crc = zlib.crc32(result[check.end : tracks.end])
        result[check.body : check.end] = crc.to_bytes(4, "little")
    return bytes(result)


def _rewritten(data: bytes, element: _Element, aspect: Fraction | None, hdr: StaticHdr) -> bytes:
    if element.id == _NAME:
        title = data[element.body : element.end].removesuffix(PADDING.encode())
        size_bytes = element.body - element.start - 2
        return _element(_NAME, title, size_bytes) if title else b""
    if element.id != _VIDEO:
        return data[element.start : element.end]
    children = _children(data, element.body, element.end)
    parts = {each.id: data[each.body : each.end] for each in children}
    if aspect:
        aspect *= _EYE_ASPECTS.get(int.from_bytes(parts.get(_STEREO_MODE, b"")), 1)
        parts[_DISPLAY_WIDTH], parts[_DISPLAY_HEIGHT] = map(_unsigned, aspect.as_integer_ratio())
        parts[_DISPLAY_UNIT] = _unsigned(_UNIT_IS_ASPECT_RATIO)
    if hdr:
        parts[_COLOUR] = parts.get(_COLOUR, b"") + _hdr_elements(hdr)
    sized = (_element(key, body, 1 + (len(body) > 126)) for key, body in parts.items())
    return _element(_VIDEO, b"".join(sized), 2)


def _hdr_elements(hdr: StaticHdr) -> bytes:
    levels = zip((_MAX_CLL, _MAX_FALL), hdr.light_levels or (), strict=False)
    elements = b"".join(_element(key, level.to_bytes(2), 1) for key, level in levels)
    if display := hdr.display:
        values = enumerate((*display.chromaticities, display.brightest, display.darkest), _RED_X)
        body = b"".join(_element(key, struct.pack(">d", value), 1) for key, value in values)
        elements += _element(_MASTERING, body, 1)
    return elements


def _unsigned(value: int) -> bytes:
    return value.to_bytes((value.bit_length() + 7) // 8)


def _element(element_id: int, body: bytes, size_bytes: int) -> bytes:
    return _unsigned(element_id) + (len(body) | 1 << 7 * size_bytes).to_bytes(size_bytes) + body


def _find(data: bytes, start: int, end: int, element_id: int) -> _Element:
    for element in _children(data, start, end):
        if element.id == element_id:
            return element
    raise LookupError(element_id)


def _children(data: bytes, start: int, end: int) -> Iterator[_Element]:
    while start < end:
        size_at = start + 9 - data[start].bit_length()
        size_bytes = 9 - data[size_at].bit_length()
        body = size_at + size_bytes
        size = int.from_bytes(data[size_at:body]) & (1 << 7 * size_bytes) - 1
        yield _Element(int.from_bytes(data[start:size_at]), start, body, body + size)
        start = body + size
