"""The timecode in an MPEG-1 or MPEG-2 group of pictures header (H.262, 6.2.2.6)."""

import re

from broadcastcs.picture.timecode import Timecode

_GOP_OR_PICTURE = re.compile(rb"\0\0\x01(?:\xb8(....)|\0(..))", re.DOTALL)


def read(packet: memoryview) -> tuple[str | None, int]:
    """The timecode of a group that starts here, and this picture's place in its group as shown."""
    timecode = None
    for found in _GOP_OR_PICTURE.finditer(packet):
        if found[2]:
            return timecode, int.from_bytes(found[2]) >> 6
        bits = int.from_bytes(found[1])
        clock = f"{bits >> 26 & 31:02}:{bits >> 20 & 63:02}:{bits >> 13 & 63:02}"
        timecode = f"{clock}{';' if bits >> 31 else ':'}{bits >> 7 & 63:02}"
    return timecode, 0


def stamp(packet: bytearray, timecode: Timecode) -> None:
    if (found := _GOP_OR_PICTURE.search(packet)) and found[1]:
        hours, minutes, seconds, frames = timecode.parts
        clock = timecode.drops << 24 | hours << 19 | minutes << 13 | 1 << 12 | seconds << 6
        bits = (clock | frames & 63) << 7 | found[1][3] & 0x7F
        packet[found.start(1) : found.end(1)] = bits.to_bytes(4)
