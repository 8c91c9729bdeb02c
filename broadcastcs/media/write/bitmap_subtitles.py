"""Follows bitmap subtitles, whose packets do not say how long they are shown."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av

from broadcastcs.media.read.held_packets import MAX_EARLY_SUBTITLES

_UNTIL_THE_NEXT = 0xFFFFFFFF
_SPU_TICK = Fraction(1024, 90000)


class CueOnShow:
    """Is given the packets from before an excerpt, and finds those that draw its first frame."""

    def __init__(self, stream: Any, tick: Fraction) -> None:
        self._context, self._tick = stream.codec_context, tick
        self.packets: deque[av.Packet[Any]] = deque(maxlen=MAX_EARLY_SUBTITLES)

    def take(self, start: Fraction) -> list["av.Packet[Any]"]:
        """The fewest that will do: one may only change what earlier ones drew."""
        packets = list(self.packets)
        self.packets.clear()
        picture, end = self._drawn(packets)
        if not picture or (end is not None and end <= start):
            return []
        firsts = (
            n for n in reversed(range(len(packets))) if self._drawn(packets[n:])[0] == picture
        )
        return packets[next(firsts) :]

    def _drawn(self, packets: Iterable["av.Packet[Any]"]) -> tuple[list[bytes], Fraction | None]:
        """What a new decoder shows after these, and until when."""
        decoder: Any = av.CodecContext.create(self._context.name, "r")
        decoder.extradata = self._context.extradata
        picture, end = list[bytes](), None
        for packet in packets:
            with suppress(av.FFmpegError):
                if (cue := decoder.decode2(packet)) is not None:
                    picture = [bytes(plane) for part in cue for plane in part.planes]
                    length = packet.duration * self._tick if packet.duration else None
                    if 0 < cue.end_display_time < _UNTIL_THE_NEXT:
                        length = Fraction(cue.end_display_time, 1000)
                    end = length and (packet.pts or 0) * self._tick + length
        return picture, end


def retimed_spu(data: bytes, skipped: Fraction, longest: Fraction | None, scale: Fraction) -> bytes:
    """A DVD subpicture starts and stops itself, by delays in its chain of control sequences."""
    spu, at, last = bytearray(data), int.from_bytes(data[2:4]), 3
    while last < at <= len(spu) - 4:
        delay = max(Fraction(0), int.from_bytes(spu[at : at + 2]) * _SPU_TICK - skipped) * scale
        delay = delay if longest is None else min(delay, longest)
        spu[at : at + 2] = min(0xFFFF, round(delay / _SPU_TICK)).to_bytes(2)
        last, at = at, int.from_bytes(spu[at + 2 : at + 4])
    return bytes(spu)
