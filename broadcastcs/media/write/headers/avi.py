"""Writes OpenDML's video properties, and so the sample aspect ratio, into an AVI header.

Their room is taken from the padding that libav leaves before the frames.
"""

import struct
from fractions import Fraction

from broadcastcs.picture import Description, Scan

_HEADER_LIST = 12  # its offset
_MAX_TERM = 0xFFFF


def patched(head: bytes, picture: Description, sar: Fraction) -> bytes:
    stream_list = _after(head, _HEADER_LIST + 12)  # The video is the first stream.
    padding = _after(head, _HEADER_LIST)
    while head[padding : padding + 4] != b"JUNK":
        padding = _after(head, padding)
    chunk, end = _properties(picture, sar), _after(head, stream_list)
    result = bytearray(
        head[:end] + chunk + head[end : padding + 8] + head[padding + 8 + len(chunk) :]
    )
    for start, change in ((_HEADER_LIST, 1), (stream_list, 1), (padding + len(chunk), -1)):
        (size,) = struct.unpack_from("<I", result, start + 4)
        struct.pack_into("<I", result, start + 4, size + change * len(chunk))
    return bytes(result)


def _after(head: bytes, start: int) -> int:
    size: int = struct.unpack_from("<I", head, start + 4)[0]
    return start + 8 + size + size % 2


def _properties(picture: Description, sar: Fraction) -> bytes:
    width, height = picture.width, picture.height
    aspect = sar * width / height
    aspect = aspect.limit_denominator(max(1, int(_MAX_TERM / max(aspect, Fraction(1)))))
    first_lines = {Scan.PROGRESSIVE: [0], Scan.TFF: [0, 1], Scan.BFF: [1, 0]}[picture.scan]
    lines = height // len(first_lines)
    body = struct.pack(
        "<5I2H3I", 0, 0, round(picture.rate * len(first_lines)), width, height,
        aspect.denominator, min(aspect.numerator, _MAX_TERM), width, height, len(first_lines),
    )  # fmt: skip
    for line in first_lines:
        body += struct.pack("<8I", lines, width, lines, width, 0, 0, 0, line)
    return b"vprp" + struct.pack("<I", len(body)) + body
