"""Recovers film frames from 2:3 pulldown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction
from itertools import groupby

import numpy as np

from broadcastcs.filters.motion import combing
from broadcastcs.filters.stage import Stage, StageContext, with_neighbours
from broadcastcs.picture import Frame, Notice, Scan

_NO_REPEAT = 0.8  # A repeat changes by less than this share of the next smallest change.
_SAME_PICTURE = 0.25  # mean difference in 8-bit codes


class Pulldown(StrEnum):
    ADD = "add"
    REMOVE = "remove"


@dataclass(frozen=True)
class RemoveSoftPulldown(Stage):
    """The film frames come whole, timed as two and three fields. This spaces them evenly."""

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
class RemovePulldown(Stage):
    """Pairs each field with its own film frame's other, and drops the repeat in every five."""

    origin: Fraction  # from which the groups of five are counted

    frames_before = frames_after = 7  # a group, and the frames that it is compared with

    def __str__(self) -> str:
        return "remove 3:2 pulldown"

    def __call__(self, frames: Iterator[Frame], context: StageContext) -> Iterator[Frame]:
        def group_of(item: tuple[Frame, float]) -> int:
            return round((item[0].time - self.origin) * self.output.rate * 5 / 4) // 5

        not_film = 0
        for number, items in groupby(_with_changes(_matched(frames)), group_of):
            group = list(items)
            if len(group) == 5 and any(context.window.shows(frame) for frame, _ in group):
                least, next_least = sorted(change for _, change in group)[:2]
                not_film += least > max(_SAME_PICTURE, _NO_REPEAT * next_least)
            yield from self._decimated(group, 4 * (number + 1))
        if not_film:
            message = (
                f"{not_film} groups of five frames held no repeat, so a picture of each was "
                "dropped. If the source is video and not film, use --rate in place of "
                "--pulldown remove."
            )
            context.notify(Notice("loss", message))

    def _decimated(self, group: list[tuple[Frame, float]], next_slot: int) -> Iterator[Frame]:
        period = 1 / self.output.rate
        first, last = group[0][0], group[-1][0]
        slot = round((first.time - self.origin) / period)
        spare = len(group) - (last.time + last.length - first.time) / period
        # A group is short at the ends of the film, and may then hold no repeat.
        repeat = min(reversed(range(len(group))), key=lambda index: group[index][1])
        is_same = len(group) < 5 and group[repeat][1] < _SAME_PICTURE
        if spare > Fraction(7, 10) or slot + len(group) > next_slot or is_same:
            del group[repeat]
        for index, (frame, _) in enumerate(group, slot):
            yield Frame(self.output, frame.planes, self.origin + index * period, period)


def _with_changes(frames: Iterator[Frame]) -> Iterator[tuple[Frame, float]]:
    """Each frame, with its mean difference from the one before."""
    last: combing.Levels | None = None
    for frame in frames:
        levels = combing.levels(frame)
        yield frame, np.inf if last is None else float(np.abs(levels - last).mean())
        last = levels


def _matched(frames: Iterator[Frame]) -> Iterator[Frame]:
    for previous, current, following in with_neighbours((f, combing.levels(f)) for f in frames):
        # The frame's first field stays. Only one cut off from its partner gives way to the second.
        pairs = [(current, other) for other in (current, previous, following) if other]
        handicaps = [1.0, 1.1, 1.1][: len(pairs)]
        if following:
            pairs.append((following, current))
            handicaps.append(1.5)
        if current[0].description.scan is Scan.BFF:
            pairs = [(second, first) for first, second in pairs]
        scores = [combing.combing(top[1], bottom[1]).sum() for top, bottom in pairs]
        (top, _), (bottom, _) = pairs[int(np.argmin(np.multiply(scores, handicaps)))]
        planes = tuple(plane.copy() for plane in top.planes)
        for source, target in zip(bottom.planes, planes, strict=True):
            target[1::2] = source[1::2]
        yield replace(current[0], planes=planes)
