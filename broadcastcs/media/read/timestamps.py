"""Turns frames' timestamps into times that can be relied on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise

from broadcastcs.picture import Frame, Scan

_MAX_RUN = 6  # frames held back while their timestamps stand still


def on_grid(span: Fraction, period: Fraction, tick: Fraction) -> Fraction:
    """Undoes a container's rounding of times, such as Matroska's to the millisecond."""
    nearest = round(span / period) * period
    return nearest if abs(nearest - span) < tick < period / 4 else span


def fix_timestamps(
    stamped: Iterable[tuple[Fraction | None, Frame]],
    first: Fraction,
    on_fixed: Callable[[Fraction], None],
) -> Iterator[Frame]:
    """Gives every frame a time later than the last, and keeps those that can be kept."""
    run: list[Frame] = []  # whose timestamps did not advance
    time: Fraction | None = None
    step = Fraction(0)
    for stamp, frame in stamped:
        length = frame.length
        if time is not None and stamp is not None and stamp <= time:
            run.append(frame)
            on_fixed(time)
            if len(run) > _MAX_RUN:
                time += step
                yield replace(run.pop(0), time=time)
            continue
        if time is not None:
            # The run fits in before the next good timestamp, so that audio stays in step.
            spacing = step if stamp is None else min(step, (stamp - time) / (len(run) + 1))
            while run:
                time += spacing
                yield replace(run.pop(0), time=time, duration=spacing)
        time = stamp if stamp is not None else first if time is None else time + step
        step = length
        yield Frame(frame.description, frame.planes, time, frame.duration, frame.captions)
    for index, frame in enumerate(run, start=1):
        yield replace(frame, time=(time or first) + index * step)


def mark_soft_pulldown(frames: Iterator[Frame]) -> Iterator[Frame]:
    """In soft pulldown, every other progressive frame is flagged to last for three fields."""

    def lasts_three_fields(frame: Frame) -> bool:
        is_progressive = frame.description.scan is Scan.PROGRESSIVE
        return is_progressive and round(frame.length * frame.description.rate * 2) == 3

    follows_one = False
    for frame, following in pairwise(chain(frames, [None])):
        assert frame
        is_long = lasts_three_fields(frame)
        is_film = is_long or follows_one or (following and lasts_three_fields(following))
        if is_film and frame.description.scan is Scan.PROGRESSIVE:
            frame = replace(frame, description=replace(frame.description, is_soft_film=True))
        follows_one = is_long
        yield frame
