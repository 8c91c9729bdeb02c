"""Reads any container and codec that libav can."""

import re
import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av

from broadcastcs.errors import InputError
from broadcastcs.media.av_frames import planes_of
from broadcastcs.media.formats import own_tag
from broadcastcs.media.formats.pixel_formats import PIXEL_FORMATS
from broadcastcs.media.libav import captured_log, dump, fraction, reason
from broadcastcs.media.read import av_metadata, rates
from broadcastcs.media.read.av_open import open_input, refused_sizes
from broadcastcs.media.read.av_tags import TagReader
from broadcastcs.media.read.damage import DamageLog
from broadcastcs.media.read.discontinuities import DiscontinuityJoiner
from broadcastcs.media.read.source import Decoded, PacketHandler, Source
from broadcastcs.media.streams import Reader
from broadcastcs.picture.notices import Notice, Notify
from broadcastcs.picture.tags import Tags
from broadcastcs.picture.window import Window

_MAX_BYTES_BEFORE_A_PICTURE = 256 << 20
# With threads, the DV decoder reports damage where we cannot hear it, and H.264's does not flag it.
# v210 is only unpacked, and waking threads would cost more.
_ONE_THREAD = ("dvvideo", "h264", "v210")
_SEEKABLE = ("mov", "matroska", "mxf", "avi", "nut", "dv")
_RUN_UP = 2  # seconds read before an excerpt, and after it: streams are not stored in step
_ITEMS_TO_SEE_PULLDOWN = 200  # four pictures, and the sound between them
_MAX_GOP = 30  # seconds

Item = av.VideoFrame | av.Packet  # type: ignore[type-arg]


class AvSource(Source):
    def __init__(
        self,
        name: str,
        origin: Path | Reader,
        head: bytes,
        demuxer: str | None,
        threads: int,
        notify: Notify,
    ) -> None:
        self.name, self._notify = name, notify
        self._input, self._video = open_input(name, origin, demuxer)
        self._reader = origin if isinstance(origin, Reader) else None
        self._in_use = threading.Lock()
        self.is_file = self._reader is None
        try:
            self._start(head, threads)
        except BaseException:
            self.close()
            raise

    def _start(self, head: bytes, threads: int) -> None:
        name, video, notify = self.name, self._video, self._notify
        self.container = self._input.format.name.split(",")[0]
        self.codec = video.codec_context.name
        video.codec_context.thread_count = 1 if self.codec in _ONE_THREAD else threads
        self._tick = fraction(video.time_base) or Fraction(1)
        self._tag_reader = TagReader(
            name, video, own_tag.parse(name, self._own_tag(head), notify), notify
        )
        self._damage = DamageLog(name, self.container, video, notify)
        self._window = Window()
        self._first_dts: int | None = None
        self._delay: int | None = None  # the decoder's, in ticks
        self._has_picture = self._has_sought = self._is_at_end = False
        self._packets = self._joined_packets()
        rate = self._find_rate()
        aperture = av_metadata.aperture_in(dump(self._input), video)
        self._tag_reader.stream_tags = Tags(rate=rate, aperture=aperture)
        self._items = self._decoded()
        self._held: deque[Item] = deque()
        first = self._hold_until_a_picture()
        self.source_tags = self._tag_reader.source_tags(first)
        extras = av_metadata.gather(name, self._input, video, first, self._held, notify)
        self.metadata = replace(
            extras,
            is_soft_film=self._is_soft_film(first, rate),
            matrix_code=self._tag_reader.codes_of(first).get("encoding"),
        )
        seconds = Fraction(self._input.duration or 0, av.time_base)
        counted = video.frames if self.container == "mov" else 0
        self.expected_frames = counted or round(seconds * (rate or 0)) or None

    def frames(
        self, window: Window, on_side_packet: PacketHandler
    ) -> Generator[Decoded, None, None]:
        with self._in_use:
            yield from self._frames(window, on_side_packet)

    def _frames(self, window: Window, on_side_packet: PacketHandler) -> Iterator[Decoded]:
        self._window = window
        self._seek()
        while (item := self._held.popleft() if self._held else next(self._items, None)) is not None:
            if isinstance(item, av.Packet):
                on_side_packet(item)
                continue
            source_tags = self._tag_reader.source_tags(item)
            yield Decoded(
                source_tags,
                planes_of(item, PIXEL_FORMATS[source_tags.pixel_format]),
                None if item.pts is None else item.pts * self._tick,
                item.duration * self._tick or None,
                bytes(av_metadata.side_data(item).get("A53_CC", b"")),
            )
        rate = self.source_tags.standard.rate or Fraction(25)
        self._damage.finish(self.metadata.first_time, rate, window)
        if self._is_at_end:
            self._damage.check_length(self._input, rate, self._has_sought)
        if len(set(re.findall(r"(?m)^ *Stream #0:(\d+)", dump(self._input)))) > len(
            self._input.streams
        ):
            message = f"A stream begins part-way through {self.name}, and is left out."
            self._notify(Notice("loss", message))

    def count_frames(self) -> int:
        deque(self._packets, maxlen=0)
        return self._damage.video_packets

    def close(self) -> None:
        # A thread that is blocked on a pipe is still inside libav, and must be left its container.
        if self._in_use.acquire(blocking=False):
            self._input.close()
            if self._reader:
                self._reader.close()

    def _seek(self) -> None:
        start = self._window.start
        is_far = start is not None and start - self.metadata.first_time > 2 * _RUN_UP
        # A subtitle on show at the start may have been stored long before it.
        has_subtitles = any(side.kind == "subtitle" for side in self.metadata.side_streams)
        if start and is_far and self.is_file and self.container in _SEEKABLE and not has_subtitles:
            with suppress(av.FFmpegError):
                self._input.seek(int((start - _RUN_UP) / self._tick), stream=self._video)
                self._has_sought, self._is_at_end = True, False
                self._held.clear()
                self._packets = self._joined_packets()
                self._items = self._decoded()

    def _find_rate(self) -> Fraction | None:
        rate = rates.declared_rate(self._video, self.container)
        if rate is None or not rates.is_doubtful(rate, self._video):
            return rate
        held, times, size = [], [], 0
        for packet in self._packets:
            held.append(packet)
            size += packet.size
            stamp = packet.pts if packet.dts is None else packet.dts
            if packet.stream_index == self._video.index and stamp is not None:
                times.append(stamp * self._tick)
            if len(times) == rates.PACKETS_TO_MEASURE or size > _MAX_BYTES_BEFORE_A_PICTURE // 4:
                break
        self._packets = chain(held, self._packets)
        return rates.measured_rate(times, rate)

    def _hold_until_a_picture(self) -> av.VideoFrame:
        held_bytes = 0
        for item in self._items:
            self._held.append(item)
            if isinstance(item, av.VideoFrame):
                return item
            held_bytes += item.size
            if held_bytes > _MAX_BYTES_BEFORE_A_PICTURE:
                break
        if self.container == "mov" and not self.is_file:
            raise InputError(
                f"{self.name} is a movie, which cannot be read in order. Name the file."
            )
        raise InputError(
            f"No picture in {self.name} ({self.codec}) can be decoded. Check that it is whole."
        )

    def _is_soft_film(self, first: av.VideoFrame, rate: Fraction | None) -> bool:
        if self.codec != "mpeg2video" or first.interlaced_frame or not rate or round(rate) != 30:
            return False
        frames = [first]
        for item in islice(self._items, _ITEMS_TO_SEE_PULLDOWN):
            self._held.append(item)
            if isinstance(item, av.VideoFrame) and len(frames := [*frames, item]) == 4:
                break
        fields = [round(frame.duration * self._tick * rate * 2) for frame in frames]
        return fields in ([2, 3, 2, 3], [3, 2, 3, 2])

    def _joined_packets(self) -> Iterator["av.Packet[Any]"]:
        has_free_clock = self.container in av_metadata.FREE_CLOCKS
        timeline = DiscontinuityJoiner(self.name, self._video, has_free_clock, self._notify)
        return timeline(self._demuxed())

    def _demuxed(self) -> Iterator["av.Packet[Any]"]:
        packets = self._input.demux()
        while True:
            with captured_log() as messages:
                try:
                    packet = next(packets, None)
                except IndexError:  # PyAV, flushing a stream that began after it looked
                    packet = None
                except (av.FFmpegError, OSError) as error:
                    self._damage.cannot_go_on(reason(error, messages))
                    return
            if packet is None or not packet.size:
                self._damage.demuxer_said(messages)
                if packet is None:
                    self._is_at_end = True
                    return
            else:
                self._damage.count(packet, messages)
                yield packet

    def _decoded(self) -> Iterator[Item]:
        for packet in self._packets:
            self._damage.met(packet)
            if packet.stream_index != self._video.index:
                yield packet
                continue
            stamp, start = packet.pts if packet.dts is None else packet.dts, self._window.start
            if stamp is not None:
                if self._window.is_over(stamp * self._tick - _RUN_UP):
                    break
                is_early = start is not None and stamp * self._tick < start - _MAX_GOP
                if is_early and self.container in av_metadata.FREE_CLOCKS:
                    continue
            yield from self._decode(packet)
        yield from self._decode(None)

    def _decode(self, packet: "av.Packet[Any] | None") -> list[av.VideoFrame]:
        with captured_log() as messages:
            try:
                frames = self._video.codec_context.decode(packet)
            except av.FFmpegError:
                frames = None
        if not self._has_picture:  # Later, a wild size is only damage.
            refused_sizes(self.name, messages)
        if self.container == "avi":
            self._time_by_dts(packet, frames or [])
        self._damage.decoded(packet, frames, messages)
        self._has_picture |= bool(frames)
        return frames or []

    def _time_by_dts(self, packet: "av.Packet[Any] | None", frames: list[av.VideoFrame]) -> None:
        """AVI knows only the order of storage, so libav's presentation times are made up."""
        if self._first_dts is None and packet:
            self._first_dts = packet.dts
        for frame in frames:
            if self._delay is None:
                self._delay = (frame.dts or 0) - (self._first_dts or 0)
            frame.pts = None if frame.dts is None else frame.dts - self._delay

    def _own_tag(self, head: bytes) -> str | None:
        if self.container == "mpegts":  # PyAV does not show a programme's metadata.
            at = head.find(own_tag.PREFIX.encode())
            return head[at : at + head[at - 1]].decode("latin-1") if at > 0 else None
        text = own_tag.find(self._input.metadata)
        encoder = {key.lower(): value for key, value in self._video.metadata.items()}.get("encoder")
        if text and encoder and encoder.startswith("Lavc"):
            message = (
                f"{self.name} was encoded again after broadcastcs tagged it. If that changed its "
                f"colour, its tag ({text!r}) is out of date: override it with --from."
            )
            self._notify(Notice("guess", message))
        return text
