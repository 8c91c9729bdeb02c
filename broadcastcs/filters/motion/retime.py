"""Draws pictures at new instants."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import chain
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from broadcastcs.filters.stage import Stage, StageContext, with_neighbours
from broadcastcs.picture import Frame, Model
from broadcastcs.picture.frame import GAP, Planes

_ON_TIME = Fraction(1, 500)  # of the way between two pictures
_MAX_AT_ONCE = 8  # instants to a task, which bounds the memory


class MotionMethod(StrEnum):
    FLOW = "flow"
    BLEND = "blend"
    NEAREST = "nearest"
    SPEED = "speed"


class _Task(NamedTuple):
    picture: Frame
    partner: Frame | None  # the next picture; or, after the last, the one before
    times: list[Fraction]


@dataclass(frozen=True)
class Retime(Stage):
    """Gives a picture for each instant of one grid, which runs through the whole source."""

    origin: Fraction  # of the grid
    method: MotionMethod
    pictures_a_frame: int  # 2 if they are to be woven

    frames_before = frames_after = 1

    def __str__(self) -> str:
        return f"make {self.output.rate} pictures a second by {self.method}"

    @property
    def mixes_samples(self) -> bool:
        return self.method is not MotionMethod.NEAREST

    def __call__(self, frames: Iterator[Frame], context: StageContext) -> Iterator[Frame]:
        return chain.from_iterable(
            context.pool.ordered_map(self._interpolate, self._tasks(frames, context))
        )

    def _nearest_frame(self, time: Fraction) -> int:
        """The number of the first instant of the output frame that starts nearest this time."""
        frames = (time - self.origin) * self.output.rate / self.pictures_a_frame
        return floor(frames + Fraction(1, 2)) * self.pictures_a_frame

    def _tasks(self, pictures: Iterator[Frame], context: StageContext) -> Iterator[_Task]:
        rate, window, step = self.output.rate, context.window, self.pictures_a_frame
        # A frame is drawn either side of an excerpt, to take the captions that lie outside it.
        count = 0 if window.start is None else self._nearest_frame(window.start) - step
        for previous, picture, following in with_neighbours(pictures):
            if previous is None:
                count = max(count, self._nearest_frame(picture.time))
            partner = following or previous  # whose motion carries on past the end
            if partner and abs(partner.time - picture.time) >= GAP * picture.length:
                partner = None
            if following:
                # After a gap the next picture takes its nearest instant, which may be its only one.
                instant = (following.time - self.origin) * rate
                end = ceil(instant if partner else instant - Fraction(1, 2))
            else:
                until = context.next_format_at or picture.time + picture.length
                end = max(step, self._nearest_frame(until))
            if window.end is not None:
                end = min(end, self._nearest_frame(window.end) + step)
            for first in range(count, end, _MAX_AT_ONCE):
                numbers = range(first, min(end, first + _MAX_AT_ONCE))
                yield _Task(picture, partner, [self.origin + n / rate for n in numbers])
            count = max(count, end)

    def _interpolate(self, task: _Task) -> list[Frame]:
        first, second, times = task
        if times == [first.time] or (
            second and all(map(np.array_equal, first.planes, second.planes))
        ):
            second = None
        motion, pictures = None, []
        for time in times:
            part = Fraction(0)  # of the way to the second; negative beyond the last picture
            if second and time > first.time:
                part = (time - first.time) / (second.time - first.time)
            planes = second.planes if second and part > Fraction(1, 2) else first.planes
            is_between = _ON_TIME < abs(part) < 1 - _ON_TIME
            if second and is_between and part > 0 and self.method is MotionMethod.BLEND:
                planes = _blended(first.planes, second.planes, float(part))
            elif second and is_between and self.method is MotionMethod.FLOW:
                from broadcastcs.filters.motion.flow import Motion  # OpenCV is slow to load

                guide = int(self.output.storage.layout.model is Model.RGB)
                earlier, later = (first, second) if part > 0 else (second, first)
                motion = motion or Motion(earlier.planes, later.planes, guide)
                if not motion.is_cut:
                    planes = motion.at(float(part)) if part > 0 else motion.beyond(float(-part))
            pictures.append(Frame(self.output, planes, time, 1 / self.output.rate))
        return pictures


def _blended(first: Planes, second: Planes, part: float) -> Planes:
    share = np.float32(part)
    pairs = zip(first, second, strict=True)
    return tuple((a * (1 - share) + b * share + np.float32(0.5)).astype(a.dtype) for a, b in pairs)
