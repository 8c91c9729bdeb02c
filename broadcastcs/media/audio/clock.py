"""Compares a stream's count of samples with its timestamps, which are on the picture's clock."""

from collections import deque
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

from broadcastcs.picture import Notice

Item = TypeVar("Item")

MAX_OFFSET = 1 / 60  # seconds of error in sync that pass unseen: about a field
_LOOKAHEAD = 0.5  # seconds for which timestamps must stay away, to be a step and not jitter
_MEMORY = 250  # packets over which drift is smoothed
_MIN_CORRECTED, _MIN_REPORTED = 0.0003, 0.002  # seconds
_MAX_SLOPE = 0.02
_CATCH_UP = 0.002  # the change of speed by which a correction closes in
_REMEDY = "With --audio-drift resample it is held in step."


class _Entry(NamedTuple):
    offset: float | None  # of its timestamp from the count
    length: float


class AudioClock(Generic[Item]):
    """Tells apart three things: jitter, which returns; a step, which stays; and drift."""

    def __init__(self, tolerance: float = MAX_OFFSET) -> None:
        self.drift = 0.0  # seconds by which the samples have fallen short of the timestamps
        self.correction = 0.0  # the same, but smooth enough to resample by, and 0 for mere noise
        self.waiting: deque[tuple[Item, _Entry]] = deque()
        self._tolerance = tolerance
        self._base: float | None = None  # the first offset, and every step since
        self._counted = self._released = self._unmeasured = self._slope = self._noise = 0.0
        self._measurements = 0

    def push(self, item: Item, time: float | None, length: float) -> None:
        self.waiting.append((item, _Entry(None if time is None else time - self._counted, length)))
        self._counted += length

    def pull(self, flush: bool = False) -> Iterator[tuple[Item, bool]]:
        """The items that can be judged by now, each with whether it follows a step."""
        while self.waiting:
            item, (offset, length) = self.waiting[0]
            is_step = False
            if offset is not None:
                self._base = offset if self._base is None else self._base
                expected = self._base + self.drift + self._slope * self._unmeasured
                error = offset - expected
                if abs(error) > self._tolerance:
                    side = 1 if error > 0 else -1
                    later = (each.offset for _, each in self.waiting if each.offset is not None)
                    is_step = all(side * (each - expected) > self._tolerance for each in later)
                    if is_step and not flush and self._counted - self._released < _LOOKAHEAD:
                        return
                    self._base += error * is_step
                    error = 0 if is_step else side * self._tolerance
                self._measure(error)
            self.waiting.popleft()
            self._released += length
            self._unmeasured += length
            if self.correction or self._exceeds(_MIN_CORRECTED):
                limit = (_CATCH_UP + 2 * abs(self._slope)) * length
                due = self.drift + self._slope * self._unmeasured
                self.correction += _within(due - self.correction, limit)
            yield item, is_step

    def notices(self, name: str, is_kept_in_step: bool) -> Iterator[Notice]:
        if self._exceeds(_MIN_REPORTED):
            message = (
                f"{name} drifts against the picture: it has {abs(self.drift) * 1000:.0f} ms too "
                f"{'little' if self.drift > 0 else 'much'} audio in {self._released:.1f} s."
            )
            is_lost = abs(self.drift) > MAX_OFFSET and not is_kept_in_step
            yield Notice("loss" if is_lost else "note", f"{message} {_REMEDY}")

    def _exceeds(self, limit: float) -> bool:
        return abs(self.drift) > max(limit, 3 * self._noise)

    def _measure(self, error: float) -> None:
        """An alpha-beta filter, with the gains of a least-squares line through recent packets."""
        self._measurements += 1
        n, elapsed = min(self._measurements + 4, _MEMORY), self._unmeasured
        self.drift += self._slope * elapsed + error * (4 * n - 2) / (n * (n + 1))
        if elapsed:
            self._slope = _within(self._slope + error * 6 / (n * (n + 1)) / elapsed, _MAX_SLOPE)
        self._noise += (abs(error) - self._noise) / min(self._measurements, _MEMORY)
        self._unmeasured = 0


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
