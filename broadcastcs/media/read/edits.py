"""Gives the part of a file's media that is presented, at the times at which it is presented."""

import re
import struct
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from broadcastcs.media.libav import Packets, fraction

MAX_PRIMING = Fraction(1, 10)  # seconds that any audio decoder needs before the first one heard


class Unedited:
    """All that is stored is presented."""

    is_edited = False
    cut_streams: frozenset[int] = frozenset()  # whose packets cannot simply be copied
    skipped_timecode = Fraction(0)  # seconds

    def __init__(self, container: InputContainer, video: av.VideoStream) -> None:
        self._container, self._video = container, video
        self._tick = tick_of(video)

    def packets(self) -> Packets:
        return self._container.demux()

    def seek(self, time: Fraction) -> None:
        """Call `packets` again after it."""
        self._container.seek(int(time / self._tick), stream=self._video)

    def shows(self, frame: av.VideoFrame) -> bool:
        """Other frames are decoded only because later ones are predicted from them."""
        return True

    def close(self) -> None:
        """Lets go of what it opened."""


def tick_of(stream: Any) -> Fraction:
    return fraction(stream.time_base) or Fraction(1)


def moved(packet: "av.Packet[Any]", seconds: Fraction) -> "av.Packet[Any]":
    if seconds and (ticks := round(seconds / tick_of(packet))):
        packet.pts = None if packet.pts is None else packet.pts + ticks
        packet.dts = None if packet.dts is None else packet.dts + ticks
    return packet


def pcm_width(stream: Any) -> int:
    """The bytes in one sample of all its channels. Zero for anything but PCM."""
    context = stream.codec_context
    found = context and re.match(r"pcm_(?:[suf](\d+)|alaw|mulaw)", context.name)
    return int(found[1] or 8) // 8 * context.layout.nb_channels if found else 0


def end_of(packet: "av.Packet[Any]") -> Fraction:
    """libav shortens the duration of an edit's last packet, but not its samples."""
    stream: Any = packet.stream
    if (width := pcm_width(stream)) and (rate := stream.codec_context.sample_rate):
        return (packet.pts or 0) * tick_of(packet) + Fraction(packet.size // width, rate)
    return ((packet.pts or 0) + (packet.duration or 0)) * tick_of(packet)


def trimmed(
    packet: "av.Packet[Any]", start: Fraction, end: Fraction | None
) -> Iterable["av.Packet[Any]"]:
    """What lies between two times, to the sample.

    PCM is cut. Other audio is marked for its decoder to cut, and keeps the packets that prime it.
    """
    if packet.pts is None:
        return [packet]
    stream: Any = packet.stream
    tick = tick_of(packet)
    first, last = packet.pts * tick, end_of(packet)
    if end is not None and first >= end:
        return []
    if first >= start and (end is None or last <= end):
        return [packet]
    context, width = stream.codec_context, pcm_width(stream)
    rate = context.sample_rate if context and stream.type == "audio" else 0
    priming = MAX_PRIMING if rate and context.name.endswith("opus") else 2 * (last - first)
    if last <= start - (priming if rate and not width else 0):
        return []
    count = round((last - first) * rate)
    head = min(count, max(0, round((start - first) * rate)))
    tail = 0 if end is None else min(count - head, max(0, round((last - end) * rate)))
    if not count:
        packet.pts = packet.dts = round(max(first, start) / tick)
        packet.duration = round(min(last, end or last) / tick) - packet.pts
    elif not width:
        kind = packet_sidedata_type_from_literal("skip_samples")
        skip = PacketSideData(kind, 10)  # type: ignore[call-arg]
        skip.update(struct.pack("<IIxx", head, tail))
        packet.set_sidedata(skip)
    elif head + tail < count:
        part: av.Packet[Any] = av.Packet(bytes(packet)[head * width : (count - tail) * width])
        part.stream, part.time_base, part.is_keyframe = stream, tick, True
        part.pts = part.dts = packet.pts + round(Fraction(head, rate) / tick)
        part.duration = round(Fraction(count - head - tail, rate) / tick)
        return [part]
    else:
        return []
    return [packet]
