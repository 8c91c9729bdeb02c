"""What every carried stream has in common, and the carrying of subtitles."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from broadcastcs.media.libav import fraction, new_packet
from broadcastcs.media.write.mux_plan import COPY, Route, lasting_tags
from broadcastcs.picture.notices import Notice, Notify
from broadcastcs.picture.window import Window

Packets = Iterator["av.Packet[Any]"]

_MILLISECOND = Fraction(1, 1000)


class Track(ABC):
    def __init__(self, stream: Any, route: Route, window: Window) -> None:
        self.stream, self.side, self.window = stream, route.side, window
        self.tick = fraction(route.side.stream.time_base) or Fraction(1)
        self._last: int | None = None
        stream.metadata.update(lasting_tags(route.side.metadata))
        stream.disposition = route.side.stream.disposition.value

    @abstractmethod
    def packets(self, packet: "av.Packet[Any]") -> Packets:
        """What to mux for a packet of the source."""

    def keep_up(self, time: Fraction) -> Packets:
        """What to mux so that the muxer does not hold pictures back, waiting for this track."""
        return iter(())

    def finish(self, end: Fraction) -> Packets:
        """What is left, given when the pictures end."""
        return iter(())

    def restamped(self, packet: "av.Packet[Any]", time: Fraction) -> "av.Packet[Any]":
        """Muxers refuse a timestamp that does not advance in their own time base."""
        stamp = round(time / self.tick)
        if self._last is not None:
            least = -(-(fraction(self.stream.time_base) or self.tick) // self.tick)
            stamp = max(stamp, self._last + least)
        packet.pts = packet.dts = self._last = stamp
        packet.stream = self.stream
        return packet


class SubtitleTrack(Track):
    def __init__(
        self, output: OutputContainer, route: Route, window: Window, notify: Notify
    ) -> None:
        source = route.side.stream
        self._is_copy, self._notify = route.how == COPY, notify
        stream: Any
        if self._is_copy:
            stream = output.add_stream_from_template(source)
        else:
            stream = output.add_stream(route.how)
            source.codec_context.open(strict=False)
            stream.codec_context.subtitle_header = source.codec_context.subtitle_header
            stream.time_base = stream.codec_context.time_base = _MILLISECOND
        super().__init__(stream, route, window)

    def packets(self, packet: "av.Packet[Any]") -> Packets:
        if packet.pts is None:
            return
        start = packet.pts * self.tick
        if not (span := self.window.clipped(start, start + (packet.duration or 0) * self.tick)):
            return
        if not self._is_copy:
            if not (data := self._encoded(packet)):
                return
            packet = new_packet(data, 0, self.tick, self.stream)
        packet.duration = round((span[1] - span[0]) / self.tick)
        yield self.restamped(packet, span[0])

    def _encoded(self, packet: "av.Packet[Any]") -> bytes:
        try:
            subtitle = self.side.stream.codec_context.decode2(packet)
            if not subtitle or not any(part.dialogue for part in subtitle):
                return b""
            return bytes(self.stream.codec_context.encode_subtitle(subtitle))
        except av.FFmpegError:
            message = (
                f"Some subtitles of {self.side} are not UTF-8 or are damaged, and are left out."
            )
            self._notify(Notice("loss", message + " Write .mkv to copy them as they are."))
            return b""
