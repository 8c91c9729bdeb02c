"""Draws pictures at new instants."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction

import numpy as np

from broadcastcs.filters.motion.fields import Planes, with_neighbours
from broadcastcs.filters.motion.timing import GAP
from broadcastcs.picture.description import Model
from broadcastcs.picture.frame import Frame

_ON_TIME = Fraction(1, 500)  # of the way between two pictures
_MAX_AT_ONCE = 8  # instants to a task, which bounds the memory


class MotionMethod(StrEnum):
    FLOW = "flow"
    BLEND = "blend"
    NEAREST = "nearest"
    SPEED = "speed"


def retime(
    pictures: Iterator[Frame],
    period: Fraction,
    multiple: int,
    motion_method: MotionMethod,
    threads: int,
) -> Generator[Frame, None, None]:
    """One picture each `period`, for as long as the source lasts, to the nearest `multiple`."""
    pending: deque[Future[list[Frame]]] = deque()
    workers = ThreadPoolExecutor(threads, "broadcastcs")
    try:
        for first, second, times in _instants(pictures, period, multiple):
            pending.append(workers.submit(_draw, first, second, times, period, motion_method))
            if len(pending) > threads:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        workers.shutdown(cancel_futures=True)


def _instants(
    pictures: Iterator[Frame], period: Fraction, multiple: int
) -> Iterator[tuple[Frame, Frame | None, list[Fraction]]]:
    """Each instant is counted from the start, so no error builds up."""
    start, count = Fraction(0), 0
    for previous, picture, following in with_neighbours(pictures):
        start = picture.time if previous is None else start
        duration = picture.length
        if following:
            end = -(-(following.time - start) // period)
        else:
            end = (
                max(1, int((picture.time + duration - start) / period / multiple + Fraction(1, 2)))
                * multiple
            )
        partner = (
            following if following and following.time - picture.time < GAP * duration else None
        )
        if not following and previous and picture.time - previous.time < GAP * duration:
            partner = previous  # whose motion carries on past the end
        for first in range(count, end, _MAX_AT_ONCE):
            yield (
                picture,
                partner,
                [start + n * period for n in range(first, min(end, first + _MAX_AT_ONCE))],
            )
        count = max(count, end)


def _draw(
    first: Frame,
    second: Frame | None,
    times: list[Fraction],
    period: Fraction,
    motion_method: MotionMethod,
) -> list[Frame]:
    """`second` is the next picture; or, after the last, the one before."""
    motion = None
    if times == [first.time] or (second and all(map(np.array_equal, first.planes, second.planes))):
        second = None
    drawn = []
    for time in times:
        part = (time - first.time) / (second.time - first.time) if second else Fraction(0)
        planes = second.planes if second and part > Fraction(1, 2) else first.planes
        is_between = _ON_TIME < abs(part) < 1 - _ON_TIME
        if second and is_between and part > 0 and motion_method is MotionMethod.BLEND:
            planes = _blended(first.planes, second.planes, float(part))
        elif second and is_between and motion_method is MotionMethod.FLOW:
            from broadcastcs.filters.motion.flow import Motion  # OpenCV is slow to load

            guide = int(first.description.storage.layout.model is Model.RGB)
            earlier, later = (first, second) if part > 0 else (second, first)
            motion = motion or Motion(earlier.planes, later.planes, guide)
            if not motion.is_cut:
                planes = motion.at(float(part)) if part > 0 else motion.beyond(float(-part))
        drawn.append(replace(first, planes=planes, time=time, duration=period))
    return drawn


def _blended(first: Planes, second: Planes, part: float) -> Planes:
    share = np.float32(part)
    pairs = zip(first, second, strict=True)
    return tuple((a * (1 - share) + b * share + np.float32(0.5)).astype(a.dtype) for a, b in pairs)
