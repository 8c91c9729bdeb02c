"""Filters on frames' times: mending them, cutting an excerpt, and making them steady."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notice, Notify, places
from broadcastcs.picture.window import Window

_MAX_RUN = 6  # frames held back while their timestamps stand still
GAP = Fraction(7, 4)  # in periods; soft pulldown holds a frame for 3/2
# In periods. Undoing the last correction takes more, or jitter would drop and repeat by turns.
_SLACK, _SLACK_TO_UNDO = Fraction(1, 2), Fraction(3, 5)


def fix_timestamps(
    stamped: Iterable[tuple[Fraction | None, Frame]], first: Fraction, notify: Notify
) -> Generator[Frame, None, None]:
    """Gives every frame a time later than the last, and keeps those that can be kept."""
    run: list[Frame] = []  # whose timestamps did not advance
    time: Fraction | None = None
    step = Fraction(0)
    mended = 0
    for stamp, frame in stamped:
        length = frame.length
        if time is not None and stamp is not None and stamp <= time:
            run.append(frame)
            mended += 1
            if len(run) > _MAX_RUN:
                time += step
                yield replace(run.pop(0), time=time)
            continue
        if time is not None:
            # The run fits in before the next good timestamp, so that sound stays in step.
            spacing = step if stamp is None else min(step, (stamp - time) / (len(run) + 1))
            while run:
                time += spacing
                yield replace(run.pop(0), time=time, duration=spacing)
        time = stamp if stamp is not None else first if time is None else time + step
        step = length
        yield Frame(frame.description, frame.planes, time, frame.duration, frame.captions)
    for index, frame in enumerate(run, start=1):
        yield replace(frame, time=(time or first) + index * step)
    if mended:
        message = f"{mended} frames have a repeated or backward timestamp, and are given new ones."
        notify(Notice("note", message))


def excerpt(frames: Iterator[Frame], window: Window) -> Generator[Frame, None, None]:
    """The source ends a little after the window, so reading on lets the sound catch up."""
    for frame in frames:
        if not window.is_excerpt or window.holds(frame.time + 1 / frame.description.rate / 4):
            yield frame


def report_gaps(
    frames: Iterator[Frame], first: Fraction, notify: Notify
) -> Generator[Frame, None, None]:
    missing: list[int] = []  # the first frame of each gap
    total, last, period, longest, rate = Fraction(0), None, Fraction(1), GAP, None
    for frame in frames:
        if frame.description.rate is not rate:
            rate = frame.description.rate
            period, longest = 1 / rate, GAP / rate
        if last is not None and frame.time - last > longest:
            missing.append(round((last - first) / period) + 1)
            total += frame.time - last - period
        last = frame.time
        yield frame
    if missing:
        count = "is a gap" if len(missing) == 1 else f"are {len(missing)} gaps"
        message = (
            f"There {count} in the pictures, of {float(total):.2f} s in all, at "
            f"{places(missing, period)}. Later pictures and sound keep their times."
        )
        notify(Notice("note", message, tuple(missing)))


def steady(
    frames: Iterator[Frame], origin: Fraction, notify: Notify
) -> Generator[Frame, None, None]:
    """One frame a period, for formats with no timestamps: the nearest in time."""
    count, repeated, dropped = 0, 0, list[int]()
    last: Frame | None = None
    captions, period, early, late = b"", Fraction(1), _SLACK, _SLACK
    due, rate = origin, None
    for frame in frames:
        if frame.description.rate is not rate:
            rate, period = frame.description.rate, 1 / frame.description.rate
        captions += frame.captions
        if frame.time != due and frame.time < due - early * period:
            early, late = _SLACK, _SLACK_TO_UNDO
            dropped.append(count)
            continue
        while frame.time != due and frame.time > due + late * period:
            early, late = _SLACK_TO_UNDO, _SLACK
            yield replace(last or frame, time=due, duration=period, captions=b"")
            count, due, repeated = count + 1, due + period, repeated + 1
        last = Frame(frame.description, frame.planes, due, period, captions)
        count, due, captions = count + 1, due + period, b""
        yield last
    why = "The output has no timestamps, so to keep time"
    if repeated:
        notify(Notice("note", f"{why} {repeated} frames are repeated."))
    if dropped:
        message = (
            f"{why} {len(dropped)} frames are left out, at {places(dropped, period)}. "
            "Write .mkv or .mov to keep them."
        )
        notify(Notice("loss", message, tuple(dropped)))
