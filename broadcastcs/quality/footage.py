"""A source opened to be looked at: its described frames, with their numbers and timecodes."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from fractions import Fraction
from typing import NamedTuple

from broadcastcs.errors import UsageError
from broadcastcs.filters.motion.timing import report_gaps
from broadcastcs.filters.prefetch import prefetch
from broadcastcs.media.read.opening import open_source
from broadcastcs.media.read.source import Decoded
from broadcastcs.options.request import Request
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.timecode import Timecode
from broadcastcs.picture.window import Window
from broadcastcs.pipeline.following import Follower
from broadcastcs.pipeline.report import NoticeLog


class NumberedFrame(NamedTuple):
    """Frames are numbered by time from the source's first, as in notices, so lost ones count."""

    number: int
    timecode: Timecode
    frame: Frame


class Footage:
    """Close it after use. It logs the source's guesses and damage; the caller makes them live.

    `checkpoint` is called before each frame, and raises if the job is to stop.
    """

    def __init__(
        self, path: str, request: Request, log: NoticeLog, checkpoint: Callable[[], None]
    ) -> None:
        self._log, self._checkpoint = log, checkpoint
        self.source = open_source(path, request.input_format, request.threads, log)
        try:
            self._follower = Follower(self.source, request.overrides, log, converts=False)
        except BaseException:
            self.source.close()
            raise
        self.name, self.resolved = self.source.name, self._follower.resolved
        self.description = self.resolved.description  # of the first frame; later ones may differ
        first = self.source.metadata.first_time
        self._window = request.excerpt(first, self.description.rate) or Window(first)
        rate = max(self.description.rate, Fraction(1))  # Timecode cannot count slower.
        self._origin = Timecode.parse(self.source.metadata.timecode or "", rate) or Timecode(
            0, rate
        )
        log(*request.notices, *self.resolved.notices)

    @property
    def expected_frames(self) -> int | None:
        """How many `shots` should give, by the header."""
        window, total = self._window, self.source.expected_frames
        ends = [total] if total else []
        ends += [] if window.end is None else [self._number_at(window.end)]
        return max(1, min(ends) - self._number_at(window.origin)) if ends else None

    def timecode(self, number: int) -> Timecode:
        """By the source's own timecode, or else from 00:00:00:00."""
        return self._origin + round(number * self._origin.rate / self.description.rate)

    def shots(self) -> Generator[NumberedFrame, None, None]:
        """The frames of `--start` and `--duration`, once, decoded ahead on another thread."""
        return prefetch(self._read())

    def close(self) -> None:
        self.source.close()

    def _read(self) -> Generator[NumberedFrame, None, None]:
        is_empty = True
        with closing(self.source.frames(self._window, lambda packet: None)) as decoded:
            frames = self._follower(self._checked(decoded), self._window)
            for frame in report_gaps(frames, self.source.metadata.first_time, self._log):
                is_empty, number = False, self._number_at(frame.time)
                yield NumberedFrame(number, self.timecode(number), frame)
        if is_empty:
            raise UsageError(f"--start is past the end of {self.name}. Give an earlier time.")

    def _checked(self, decoded: Iterator[Decoded]) -> Iterator[Decoded]:
        for each in decoded:
            self._checkpoint()
            yield each

    def _number_at(self, time: Fraction) -> int:
        return round((time - self.source.metadata.first_time) * self.description.rate)
