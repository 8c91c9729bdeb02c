"""Stages for film whose frames come whole, each flagged to be shown for two or three fields."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from broadcastcs.filters.stage import Stage, StageContext
from broadcastcs.picture import Frame


@dataclass(frozen=True)
class RemoveSoftPulldown(Stage):
    """Spaces the film frames evenly."""

    origin: Fraction  # of the grid that they are put on

    frames_before = frames_after = 1

    def __str__(self) -> str:
        return f"take the soft pulldown's film frames, at {self.output.rate} fps"

    def __call__(self, frames: Iterator[Frame], context: StageContext) -> Iterator[Frame]:
        period, last = 1 / self.output.rate, -1
        field = period * 2 / 5
        for frame in frames:
            # The frames' middles are evenly spaced already, five half-fields apart.
            middle = 2 * round((frame.time - self.origin) / field) + round(frame.length / field)
            if (number := middle // 5) > last:
                yield Frame(self.output, frame.planes, self.origin + number * period, period)
            elif frame.time > self.origin + last * period:  # at a break in the cadence
                yield replace(frame, description=self.output)
            last = max(last, number)


@dataclass(frozen=True)
class PlaySoftPulldown(Stage):
    """Gives a picture for each field that a player would show."""

    origin: Fraction  # of the grid of fields

    frames_before = frames_after = 1

    def __str__(self) -> str:
        return "show each film frame for the fields that its soft pulldown flags"

    def __call__(self, frames: Iterator[Frame], context: StageContext) -> Iterator[Frame]:
        field, due, count = 1 / self.output.rate, 0, 0
        for frame in frames:
            stamp, length = round((frame.time - self.origin) / field), round(frame.length / field)
            first = max(stamp, min(due, stamp + 1))  # Stamps may take no account of the flags.
            for number in range(max(first, count), first + length):
                yield Frame(self.output, frame.planes, self.origin + number * field, field)
            due, count = stamp + length, max(count, first + length)
