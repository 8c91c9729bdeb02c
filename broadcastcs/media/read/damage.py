"""Notices the signs that a source is damaged or cut short."""

from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

from broadcastcs.media.libav import Messages, errors_among, fraction
from broadcastcs.picture.notices import Notice, Notify, places
from broadcastcs.picture.window import Window

# These log errors over undamaged streams too, and flag what is really damaged.
_NOISY_DECODERS = ("h264", "hevc", "mpeg2video", "mpeg1video", "vc1")
# These skip to the next good block, and say so only in the log.
_RESYNCING_DEMUXERS = ("matroska", "nut", "avi")


class DamageLog:
    """Places are frame numbers from the first picture, by time, so lost frames count."""

    def __init__(self, name: str, container: str, video: av.VideoStream, notify: Notify) -> None:
        self._name, self._container, self._video, self._notify = name, container, video, notify
        self._tick = fraction(video.time_base) or Fraction(1)
        self.video_packets = self._frames = self._leading = 0
        self._has_key_frame, self._packet_size = False, 1
        self._damaged: list[tuple[Fraction | None, int]] = []  # by time, and by count
        self._damaged_sound: list[tuple[int, Fraction | None]] = []
        self._breaks: list[tuple[Fraction | None, int]] = []
        self._joins: list[Fraction | None] = []
        self._next_dts: int | None = None
        self._last: Fraction | None = None
        self._end = Fraction(0)  # of the latest packet in any stream
        self._is_cut_anywhere = container not in ("mov", "matroska", "mxf", "avi", "nut", "dv")

    def count(self, packet: "av.Packet[Any]", messages: Messages) -> None:
        """For each packet as it is stored."""
        self.demuxer_said(messages)
        self.video_packets += packet.stream_index == self._video.index
        if packet.pts is not None and (tick := fraction(packet.time_base)):
            self._end = max(self._end, (packet.pts + (packet.duration or 0)) * tick)

    def met(self, packet: "av.Packet[Any]") -> None:
        """For each packet once its timestamps are mended."""
        tick = fraction(packet.time_base)
        time = None if packet.pts is None or not tick else packet.pts * tick
        if packet.stream_index == self._video.index:
            self._last, self._packet_size = time, packet.size
            self._leading += not self._frames and not self._has_key_frame and not packet.is_keyframe
            self._has_key_frame |= packet.is_keyframe
            if self._container == "mpegts":
                self._follow_continuity(packet, time)
            elif packet.is_corrupt:
                self._mark(time)
        elif packet.is_corrupt and self._frames:
            self._damaged_sound.append((packet.stream_index, time))

    def _follow_continuity(self, packet: "av.Packet[Any]", time: Fraction | None) -> None:
        """A break in the count of packets is damage, unless it is where two recordings join.

        There a key frame comes at once, with no picture missing. libav flags a packet just before.
        """
        is_on_time = self._next_dts is None or packet.dts is None or packet.dts <= self._next_dts
        self._next_dts = (
            packet.dts + packet.duration * 7 // 4 if packet.dts and packet.duration else None
        )
        if self._breaks and packet.is_keyframe and is_on_time:
            self._joins.append(time)
            self._breaks.clear()
        elif self._breaks and (not is_on_time or self.video_packets > self._breaks[0][1] + 2):
            self._confirm_breaks()
        if packet.is_corrupt:
            self._breaks.append((time, self.video_packets))

    def _confirm_breaks(self) -> None:
        while self._breaks:
            self._mark(self._breaks.pop()[0])

    def demuxer_said(self, messages: Messages) -> None:
        if self._container in _RESYNCING_DEMUXERS and errors_among(messages):
            self._mark(self._last)

    def decoded(
        self,
        packet: "av.Packet[Any] | None",
        frames: list[av.VideoFrame] | None,
        messages: Messages,
    ) -> None:
        """`frames` is None where the decoder refused the packet."""
        is_logged = self._video.codec_context.name not in _NOISY_DECODERS and errors_among(messages)
        if frames is None or is_logged:
            self._mark(self._time_of(packet.pts if packet else None))
        for frame in frames or ():
            if frame.is_corrupt:
                self._damaged.append((self._time_of(frame.pts), self._frames))
            self._frames += 1

    def cannot_go_on(self, why: str) -> None:
        self._report(f"cannot be read past frame {self._frames} ({why})", self._frames)

    def finish(self, first: Fraction, rate: Fraction, window: Window) -> None:
        self._confirm_breaks()
        numbers = {
            count if time is None else max(0, round((time - first) * rate))
            for time, count in self._damaged
            if time is None or window.holds(time)
        }
        if numbers:
            self._report(f"is damaged at {places(sorted(numbers), 1 / rate)}", *sorted(numbers))
        reported = set()
        for index, time in self._damaged_sound:
            is_join = time and any(join and abs(time - join) < 1 for join in self._joins)
            if index not in reported and not is_join and (time is None or window.holds(time)):
                reported.add(index)
                self._report(
                    f"has damage in stream {index}, from {float((time or first) - first):.2f} s"
                )
        if self._leading and self._has_key_frame and window.start in (None, first):
            message = (
                f"{self._name} starts between key frames, so the {self._leading} pictures before "
                "the first one cannot be decoded."
            )
            self._notify(Notice("note", message))

    def check_length(self, container: InputContainer, rate: Fraction, has_sought: bool) -> None:
        """Demuxers end a truncated file as if it were whole, so its header is held against it."""
        video, kind = self._video, self._container
        declared = Fraction(container.duration or 0, av.time_base)
        if kind == "avi":  # libav shrinks its duration to fit the file
            declared = video.frames * self._tick
        if kind == "mov" and not has_sought and self.video_packets < len(video.index_entries):
            total = len(video.index_entries)
            self._report(
                f"ends after {self.video_packets} of its {total} frames", self.video_packets
            )
        elif kind in ("matroska", "mxf", "avi") and declared - self._end > Fraction(3, 4) / rate:
            self._report(
                f"ends at {float(self._end):.2f} s of its {float(declared):.2f} s", self._frames
            )
        elif kind == "dv" and max(0, container.size or 0) % self._packet_size:
            self._report(f"ends inside frame {self._frames - 1}", self._frames - 1)

    def _time_of(self, pts: int | None) -> Fraction | None:
        return None if pts is None else pts * self._tick

    def _mark(self, time: Fraction | None) -> None:
        # A broadcast is joined anywhere, and what comes before its first picture is no damage.
        if self._frames or not self._is_cut_anywhere:
            self._damaged.append((time, self._frames))

    def _report(self, what: str, *frames: int) -> None:
        self._notify(Notice("damage", f"{self._name} {what}.", frames))
