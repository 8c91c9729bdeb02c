"""Carries one sound track into an output, by copying it or by encoding it again."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from broadcastcs.media.carrying import COPY, MXF_SAMPLE_RATE, lasting_tags
from broadcastcs.media.libav import fraction
from broadcastcs.media.source import SideStream
from broadcastcs.picture.notices import Notice, Notify

_AAC_BITS_PER_CHANNEL = 160_000


class AudioTrack:
    def __init__(
        self,
        output: OutputContainer,
        side: SideStream,
        route: str,
        origin: Fraction,
        notify: Notify,
    ) -> None:
        self._side, self._notify = side, notify
        self._is_copy, self._origin = route == COPY, origin
        self._tick = fraction(side.stream.time_base) or Fraction(1)
        self._next_time: Fraction | None = None
        self._stream: Any = (
            output.add_stream_from_template(side.stream)
            if self._is_copy
            else _add_encoder(output, side.stream.codec_context, route)
        )
        self._stream.metadata.update(lasting_tags(side.stream.metadata))
        self._stream.disposition = side.stream.disposition.value

    def packets(self, packet: "av.Packet[Any] | None") -> Iterator["av.Packet[Any]"]:
        """What to mux for a packet of the source; None flushes."""
        if not self._is_copy:
            yield from self._encoded(packet)
        elif packet is not None:
            if packet.pts is not None:
                packet.pts = packet.dts = packet.pts - round(self._origin / self._tick)
            packet.stream = self._stream
            yield packet

    def _encoded(self, packet: "av.Packet[Any] | None") -> Iterator["av.Packet[Any]"]:
        try:
            frames = self._side.stream.codec_context.decode(packet)
        except av.FFmpegError:
            self._notify(Notice("damage", f"Part of {self._side} cannot be decoded."))
            frames = []
        for frame in frames:
            # Counted samples give exact times; the container's are trusted only across a gap.
            stamped = None if frame.pts is None else frame.pts * self._tick - self._origin
            time = self._next_time
            if time is None or (stamped is not None and stamped - time > Fraction(1, 50)):
                time = stamped or Fraction(0)
            frame.time_base = Fraction(1, frame.sample_rate)
            frame.pts = round(time * frame.sample_rate)
            self._next_time = time + Fraction(frame.samples, frame.sample_rate)
            yield from self._stream.encode(frame)
        if packet is None:
            yield from self._stream.encode(None)


def _add_encoder(output: OutputContainer, source: Any, encoder: str) -> Any:
    rate = MXF_SAMPLE_RATE if output.format.name == "mxf" else source.sample_rate
    stream: Any = output.add_stream(encoder, rate=rate)
    context = stream.codec_context
    is_unnamed = source.layout.name.endswith("channels")
    needs_names = not encoder.startswith("pcm")
    context.layout = f"{source.channels}c" if is_unnamed and needs_names else source.layout
    context.time_base = Fraction(1, rate)
    if encoder == "flac" and source.format.bits > 16:
        context.format = "s32"
    if encoder == "aac":
        context.bit_rate = _AAC_BITS_PER_CHANNEL * source.channels
    return stream
