"""Mends the times of decoded frames, where a container's say only how they are stored."""

from fractions import Fraction
from typing import Any

import av
from av.video.frame import PictureType

from broadcastcs.media.read.edits import tick_of


class FrameClock:
    def __init__(self, video: av.VideoStream, container: str) -> None:
        self._context, self._tick = video.codec_context, tick_of(video)
        # AVI knows only the order of storage, so libav's presentation times are made up.
        self._goes_by_dts = container == "avi"
        self._may_be_unordered = True
        self._last_pts: int | None = None
        self._first_dts: int | None = None
        self._delay: int | None = None  # the decoder's, in ticks
        self._period: Fraction | None = None
        self._trusts_durations = True

    def set_rate(self, rate: Fraction | None, is_as_declared: bool) -> None:
        self._period, self._trusts_durations = rate and 1 / rate, is_as_declared

    def retime(self, packet: "av.Packet[Any] | None", frames: list[av.VideoFrame]) -> None:
        """For each packet, with the frames that the decoder gave for it."""
        if self._context.name in ("rv10", "rv20"):
            for frame in frames:  # A B-frame is stamped just after the frame that follows it.
                frame.pts = None if frame.pict_type == PictureType.B else frame.pts
            return
        if not self._may_be_unordered:
            return
        if packet and self._first_dts is None:
            self._first_dts = packet.dts
        if packet and not self._goes_by_dts:
            if packet.pts is None or (self._last_pts is not None and packet.pts < self._last_pts):
                self._may_be_unordered = False
                return
            self._last_pts = packet.pts
        for frame in frames:
            if self._delay is None:
                self._delay = (frame.dts or 0) - (self._first_dts or 0)
                if not self._goes_by_dts:
                    self._delay = (frame.dts or 0) - (frame.pts or 0)
            self._goes_by_dts |= self._has_overtaken(frame)
            if self._goes_by_dts:
                frame.pts = None if frame.dts is None else frame.dts - self._delay

    def duration(self, frame: av.VideoFrame) -> Fraction | None:
        """None where it is simply the frame period."""
        length = frame.duration * self._tick
        # A frame of two separately coded fields is given the duration of one.
        is_field = frame.interlaced_frame and self._period and length < self._period * 3 / 4
        return length or None if self._trusts_durations and not is_field else None

    def _has_overtaken(self, frame: av.VideoFrame) -> bool:
        """Packets whose times have never gone back, but are reordered, have stored order."""
        is_reordered = frame.pict_type == PictureType.B and self._context.has_b_frames
        if not is_reordered or self._goes_by_dts or frame.dts is None or frame.pts is None:
            return False
        return frame.pts - (frame.dts - (self._delay or 0)) > (frame.duration or 0) / 2
