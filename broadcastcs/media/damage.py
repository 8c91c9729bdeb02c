"""Notices the signs that a source is damaged or cut short."""

from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

from broadcastcs.picture.notices import Notice, Notify

_MOST_FRAMES_LISTED = 10


class DamageLog:
    def __init__(self, name: str, notify: Notify) -> None:
        self._name, self._notify = name, notify
        self._packets = self._frames = self._damaged = 0
        self._first_damaged: list[int] = []
        self._end = Fraction(0)  # of the latest packet in any stream

    def met(self, packet: "av.Packet[Any]", is_video: bool) -> None:
        if packet.pts is not None and packet.time_base:
            tick = Fraction(packet.time_base.numerator, packet.time_base.denominator)
            self._end = max(self._end, (packet.pts + (packet.duration or 0)) * tick)
        if is_video:
            self._packets += 1
            if packet.is_corrupt:
                self._mark()

    def decoded(self, frame: av.VideoFrame) -> None:
        if frame.is_corrupt:
            self._mark()
        self._frames += 1

    def undecodable(self) -> None:
        self._mark()

    def cannot_go_on(self, why: str) -> None:
        self._report(f"cannot be read past frame {self._frames} ({why})")

    def finish(
        self, container: InputContainer, video: av.VideoStream, rate: Fraction | None
    ) -> None:
        """Demuxers end a truncated file as if it were whole, so its header is held against it."""
        if self._damaged:
            more = ", ..." if self._damaged > len(self._first_damaged) else ""
            self._report(f"is damaged at or near frame {str(self._first_damaged)[1:-1]}{more}")
        kind = container.format.name.split(",")[0]
        if kind == "mov" and self._packets < len(video.index_entries):
            self._report(f"ends after {self._packets} of its {len(video.index_entries)} frames")
        elif kind in ("matroska", "mxf", "avi") and container.duration and rate:
            declared = Fraction(container.duration, av.time_base)
            if kind == "avi":  # libav shrinks its duration to fit the file
                declared = video.frames * Fraction(str(video.time_base))
            if declared - self._end > Fraction(3, 4) / rate:
                self._report(f"ends at {float(self._end):.2f} s of its {float(declared):.2f} s")

    def _mark(self) -> None:
        if self._first_damaged[-1:] != [self._frames]:
            self._damaged += 1
            if len(self._first_damaged) < _MOST_FRAMES_LISTED:
                self._first_damaged.append(self._frames)

    def _report(self, what: str) -> None:
        self._notify(Notice("damage", f"{self._name} {what}."))
