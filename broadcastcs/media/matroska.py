"""Writes the display size into a Matroska header, which PyAV has no way to set.

The muxer is given a track title as a placeholder, and its bytes are traded for the new elements.
So nothing moves, and every offset in the file stays true.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

PADDING = "#" * 32  # to end the video track's title with

_SEGMENT, _TRACKS, _TRACK_ENTRY, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0xE0
_NAME, _CRC, _VOID = 0x536E, 0xBF, 0xEC
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_UNIT_IS_ASPECT_RATIO = 3


@dataclass(frozen=True)
class _Element:
    id: int
    start: int
    body: int
    end: int


def with_display_aspect(head: bytes, aspect: Fraction) -> bytes | None:
    """The start of a file with the aspect set, or None if the tracks do not end within it."""
    try:
        segment = _find(head, 0, len(head), _SEGMENT)
        tracks = _find(head, segment.body, len(head), _TRACKS)
    except LookupError:
        return None
    if tracks.end > len(head):
        return None
    entry = _find(head, tracks.body, tracks.end, _TRACK_ENTRY)  # The picture is the first track.
    body = b"".join(
        _rewritten(head, each, aspect) for each in _children(head, entry.body, entry.end)
    )
    spare = entry.end - entry.body - len(body) - 2
    body += bytes([_VOID, 0x80 | spare]) + bytes(spare)
    result = bytearray(head[: entry.body] + body + head[entry.end :])
    check = next(_children(head, tracks.body, tracks.end))
    if check.id == _CRC:
        result[check.body : check.end] = zlib.crc32(result[check.end : tracks.end]).to_bytes(
            4, "little"
        )
    return bytes(result)


def _rewritten(data: bytes, element: _Element, aspect: Fraction) -> bytes:
    if element.id == _NAME:
        title = data[element.body : element.end].removesuffix(PADDING.encode())
        size_bytes = element.body - element.start - 2
        return _element(_NAME, title, size_bytes) if title else b""
    if element.id != _VIDEO:
        return data[element.start : element.end]
    display = {
        _DISPLAY_WIDTH: aspect.numerator,
        _DISPLAY_HEIGHT: aspect.denominator,
        _DISPLAY_UNIT: _UNIT_IS_ASPECT_RATIO,
    }
    children = _children(data, element.body, element.end)
    kept = b"".join(data[each.start : each.end] for each in children if each.id not in display)
    added = b"".join(_element(key, _unsigned(value), 1) for key, value in display.items())
    return _element(_VIDEO, kept + added, 2)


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
