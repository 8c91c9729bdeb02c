"""Writes the sample aspect ratio into a NUT stream header."""

from fractions import Fraction

_STREAM_START = b"NS\x11\x40\x5b\xf2\xf9\xdb"
_CRC_POLYNOMIAL = 0x104C11DB7
_MAX_UNCHECKED = 4096  # A longer packet has a checksum on its length too.
_UNKNOWN_SAR_AND_COLOUR = bytes(3)  # how libav ends a video stream's header


def patched(head: bytes, sar: Fraction) -> bytes | None:
    """The start of a file with the SAR set, or None if the first stream's header is not in it."""
    start = head.find(_STREAM_START)  # The video is the first stream.
    if start < 0:
        return None
    size, at = 0, start + len(_STREAM_START)
    for byte in head[at : at + 10]:
        size, at = size << 7 | byte & 0x7F, at + 1
        if byte < 0x80:
            break
    else:
        return None
    at += 4 * (size > _MAX_UNCHECKED)
    if at + size > len(head):
        return None
    body = head[at : at + size - 4].removesuffix(_UNKNOWN_SAR_AND_COLOUR)
    body = _checked(body + _number(sar.numerator) + _number(sar.denominator) + _number(0))
    lead = _STREAM_START + _number(len(body))
    if len(body) > _MAX_UNCHECKED:
        lead = _checked(lead)
    return head[:start] + lead + body + head[at + size :]


def _number(value: int) -> bytes:
    groups = [value >> shift & 0x7F for shift in range(0, max(1, value.bit_length()), 7)]
    return bytes([group | 0x80 for group in groups[:0:-1]] + groups[:1])


def _checked(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (_CRC_POLYNOMIAL if crc >> 31 else 0)
    return data + crc.to_bytes(4)
