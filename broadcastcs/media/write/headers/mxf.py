"""Writes the exact display aspect and the field order into an MXF header.

libav takes MPEG-2's rounded aspect, and calls all interlaced FFV1 bottom field first.
"""

import struct
from collections.abc import Iterator
from fractions import Fraction

_PICTURE_DESCRIPTORS = tuple(
    bytes.fromhex(f"060e2b34025301010d0101010101{kind}00") for kind in ("28", "29", "51")
)
_ESSENCE = bytes.fromhex("060e2b3401020101")
_ASPECT_RATIO, _FIELD_DOMINANCE = 0x320E, 0x3212


def patched(head: bytes, aspect: Fraction | None, first_field: int | None) -> bytes:
    result = bytearray(head)
    for key, start, end in _packets(head):
        while key in _PICTURE_DESCRIPTORS and start < end:
            tag, size = struct.unpack_from(">2H", head, start)
            if tag == _ASPECT_RATIO and aspect and max(aspect.as_integer_ratio()) < 2**31:
                struct.pack_into(">2i", result, start + 4, *aspect.as_integer_ratio())
            if tag == _FIELD_DOMINANCE and first_field:
                result[start + 4] = first_field
            start += 4 + size
    return bytes(result)


def _packets(head: bytes) -> Iterator[tuple[bytes, int, int]]:
    at = 0
    while at + 17 <= len(head) and not head.startswith(_ESSENCE, at):
        size, start = head[at + 16], at + 17
        if size & 0x80:
            start += size & 0x7F
            size = int.from_bytes(head[at + 17 : start])
        yield head[at : at + 16], start, start + size
        at = start + size
