"""Keeps the other streams' packets that are read while cueing, until there is a sink for them."""

from collections import defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from broadcastcs.media.read.source import INTERLEAVE_SECONDS, SideStream
from broadcastcs.picture import Window

MAX_EARLY_SUBTITLES = 64  # packets of one stream


class HeldPackets:
    def __init__(self, streams: list[SideStream]) -> None:
        self._kinds = {each.index: each.kind for each in streams}
        self._packets: deque[Any] = deque()
        self._early: dict[int, deque[Any]] = defaultdict(lambda: deque(maxlen=MAX_EARLY_SUBTITLES))

    def hold(self, packet: Any, window: Window) -> None:
        if packet.pts is not None and window.start is not None:
            end = (packet.pts + (packet.duration or 0)) * Fraction(str(packet.time_base))
            if end < window.start - 2 * INTERLEAVE_SECONDS:
                # A bitmap subtitle has no duration to say that it is still on show.
                if self._kinds.get(packet.stream_index) == "subtitle":
                    self._early[packet.stream_index].append(packet)
                return
        self._packets.append(packet)

    def has_missed_audio(self, start: Fraction) -> bool:
        """Whether a stream resumes after the start, as one stored far ahead of the picture does."""
        first = {p.stream_index: p for p in reversed(self._packets) if p.pts is not None}
        audio = (packet for index, packet in first.items() if self._kinds.get(index) == "audio")
        return any(each.pts * Fraction(str(each.time_base)) > start for each in audio)

    def take(self) -> Iterator[Any]:
        for packets in (*self._early.values(), self._packets):
            yield from drained(packets)


def drained(items: deque[Any]) -> Iterator[Any]:
    while items:
        yield items.popleft()
