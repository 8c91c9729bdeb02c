"""From interlaced frames to whole pictures, one for each instant, and back again."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import TypeVar

import numpy as np

from broadcastcs.filters.colour.chroma_taps import Taps
from broadcastcs.filters.motion import combing
from broadcastcs.filters.resize.plane_filter import PlaneFilter
from broadcastcs.filters.side_by_side import side_by_side
from broadcastcs.picture.description import Description, Scan
from broadcastcs.picture.frame import BufferPool, Frame, Plane
from broadcastcs.picture.notices import Notice, Notify

T = TypeVar("T")
Planes = tuple[Plane, ...]
# Takes a frame, and gives each field of the frame before as a whole picture.
Deinterlacer = Callable[[Frame], list[Planes]]
# Writes every other line of a frame, from the given row, out of a picture.
FieldTaker = Callable[[Planes, Planes, int], None]

_STEADYING = np.array([-1, 2, 6, 2, -1]) / 8
_NO_REPEAT = 0.8  # of the next smallest change
_SAME_PICTURE = 0.25  # mean difference in 8-bit codes


def with_neighbours(items: Iterable[T]) -> Iterator[tuple[T | None, T, T | None]]:
    previous: T | None = None
    current: T | None = None
    for following in items:
        if current is not None:
            yield previous, current, following
        previous, current = current, following
    if current is not None:
        yield previous, current, None


def to_pictures(frames: Iterator[Frame], deinterlace: Deinterlacer) -> Iterator[Frame]:
    """A frame whose fields show one instant stays whole, whatever it is flagged."""
    after: combing.Blocks | None = None
    for previous, current, following in with_neighbours((f, combing.levels(f)) for f in frames):
        frame, levels = current
        # The ends are mirrored, or the deinterlacer would halve their still detail.
        if previous is None:
            deinterlace((following or current)[0])
            deinterlace(frame)
        fields = deinterlace((following or previous or current)[0])
        before = after
        after = combing.between(levels, following[1], frame.description.scan) if following else None
        # A repeat of this frame says nothing of it.
        witnesses = [
            (other[1], blocks)
            for other, blocks in ((previous, before), (following, after))
            if other and blocks is not None and np.abs(levels - other[1]).max() > 1
        ]
        is_whole = not witnesses and bool(previous or following)
        if witnesses:
            others, least = (
                [each for each, _ in witnesses],
                np.minimum.reduce([b for _, b in witnesses]),
            )
            is_whole = combing.is_one_instant(combing.combing(levels, levels), least)
            is_whole = is_whole and not combing.has_moving_teeth(levels, others, least)
        picture = replace(frame, description=replace(frame.description, scan=Scan.PROGRESSIVE))
        if is_whole:
            yield picture
        else:
            half = frame.length / 2
            for index, planes in enumerate(fields):
                yield replace(picture, planes=planes, time=frame.time + index * half, duration=half)


def to_frames(
    pictures: Iterator[Frame], description: Description, take: FieldTaker, threads: int
) -> Generator[Frame, None, None]:
    """Takes a field from each picture."""
    first, pool = combing.first_row(description.scan), BufferPool()

    def woven(pair: tuple[Frame, Frame]) -> Frame:
        planes = pool.take_planes(description)
        for picture, row in zip(pair, (first, 1 - first), strict=True):
            take(picture.planes, planes, row)
        return Frame(description, planes, pair[0].time, 1 / description.rate)

    return side_by_side(woven, ((each, next(pictures, each)) for each in pictures), threads)


def copy_field(picture: Planes, frame: Planes, row: int) -> None:
    for source, target in zip(picture, frame, strict=True):
        target[row::2] = source[row::2]


def steadier(largest: int) -> FieldTaker:
    """Removes twitter: it passes nothing at a line's pitch, and all at half of it."""

    @cache
    def filter_for(lines: int, row: int) -> PlaneFilter:
        index = np.clip(np.arange(row, lines, 2)[:, None] + np.arange(-2, 3), 0, lines - 1)
        return PlaneFilter(None, Taps(index, np.broadcast_to(_STEADYING, index.shape)), largest)

    def take(picture: Planes, frame: Planes, row: int) -> None:
        for source, target in zip(picture, frame, strict=True):
            filter_for(len(source), row)(source, target[row::2])

    return take


def remove_pulldown(
    frames: Iterator[Frame], description: Description, notify: Notify
) -> Iterator[Frame]:
    """Pairs each field with its own film frame's other, and drops the repeat in every five."""
    period = 1 / description.rate
    cycle: list[tuple[Frame, float]] = []
    last: combing.Levels | None = None
    not_film = 0
    for frame in _matched(frames):
        levels = combing.levels(frame)
        cycle.append((frame, np.inf if last is None else float(np.abs(levels - last).mean())))
        last = levels
        if len(cycle) == 5:
            least, next_least = sorted(change for _, change in cycle)[:2]
            not_film += least > max(_SAME_PICTURE, _NO_REPEAT * next_least)
            yield from _decimated(cycle, description, period)
            cycle = []
    yield from _decimated(cycle, description, period)
    if not_film:
        message = (
            f"{not_film} groups of five frames held no repeat, so a picture of each was dropped. "
            "If the source is video and not film, use --rate in place of --pulldown remove."
        )
        notify(Notice("loss", message))


def evened(frames: Iterator[Frame], rate: Fraction) -> Iterator[Frame]:
    """Film with soft pulldown comes timed as two and three fields; this spaces it evenly."""
    start, last = None, -1
    for frame in frames:
        start = frame.time if start is None else start
        number = round((frame.time - start) * rate)
        if number > last:
            yield replace(frame, time=start + number / rate, duration=1 / rate)
        elif frame.time > start + last / rate:  # a stretch of video among the film
            yield frame
        last = max(last, number)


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


def _decimated(
    cycle: list[tuple[Frame, float]], description: Description, period: Fraction
) -> Iterator[Frame]:
    if not cycle:
        return
    start = cycle[0][0].time
    end = cycle[-1][0].time + cycle[-1][0].length
    # A stretch of soft pulldown comes from the decoder as film frames, and has no repeat.
    spare = len(cycle) - (end - start) / period
    repeat = min(reversed(range(len(cycle))), key=lambda index: cycle[index][1])
    has_repeat = spare > Fraction(7, 10) or (len(cycle) < 5 and cycle[repeat][1] < _SAME_PICTURE)
    kept = [frame for index, (frame, _) in enumerate(cycle) if not (has_repeat and index == repeat)]
    for index, frame in enumerate(kept):
        yield Frame(description, frame.planes, start + index * period, period)
