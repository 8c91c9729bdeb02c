"""Figures for each frame of a programme of any length, kept in a fixed space, and their charts."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from broadcastcs.colorimetry import Floats
from broadcastcs.picture.timecode import Timecode
from broadcastcs.quality.page.markup import Content, Markup, legend, percent, stretched, tag

Scale = tuple[float, float]  # the values at the bottom and the top of a chart

_BINS = 1024
_HEIGHT = 1000  # of a chart, in its own units
_MAX_TICKS = 6
_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)


@dataclass(frozen=True)
class Trace:
    """A band from the minimum of one series to the maximum of another, or of the same."""

    style: str  # its CSS class
    meaning: str
    low: str
    high: str


class Timeline:
    """Each bin keeps its minimum and maximum, so one bad frame survives any merging of bins."""

    def __init__(self, timecode: Callable[[int], Timecode]) -> None:
        self._timecode = timecode
        self._first: int | None = None
        self._last, self.step = 0, 1  # `step` is the frames in a bin
        self._series: dict[str, Floats] = defaultdict(lambda: np.full((2, _BINS), np.nan))

    def add(self, number: int, **figures: float) -> None:
        """The first call must be for the first frame. After that, any order will do."""
        self._first = number if self._first is None else self._first
        self._last = max(self._last, number)
        while self._last - self._first >= self.step * _BINS:
            self._halve()
        index = max(0, number - self._first) // self.step
        for name, value in figures.items():
            lows, highs = self._series[name]
            if not lows[index] <= value:  # which also replaces NaN
                lows[index] = value
            if not highs[index] >= value:
                highs[index] = value

    def mark(self, name: str, numbers: Iterable[int]) -> None:
        """Marks frames once all have been added. Any beyond the ends are put at the ends."""
        for number in numbers:
            self.add(min(number, self._last), **{name: 1.0})

    def extent(self, *names: str) -> tuple[float, float] | None:
        values = np.array([self._series[name] for name in names])
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if values.size else None

    def strip(self, title: str, kinds: Sequence[tuple[str, str]]) -> Markup:
        """A row of marks. Each kind is a series name and its legend; later kinds are on top."""
        marks, keys = [], []
        for name, meaning in kinds:
            if runs := list(_runs(self._series[name][1] > 0)):
                keys.append((name, meaning))
            for run in runs:
                tip = tag("title", f"{meaning}: {self._span_text(run)}")
                width = min(len(run), self._width - run.start)
                mark = tag("rect", tip, x=run.start, width=width, height=1, class_=f"mark {name}")
                marks.append(mark)
        title = title if keys else f"{title}: none"
        return self._figure(title, keys, "strip", stretched(self._width, 1, marks))

    def chart(
        self, title: str, traces: Sequence[Trace], scale: Scale, limits: Sequence[float] = ()
    ) -> Markup:
        """Whatever lies beyond the `scale` is drawn at its edge."""
        low, high = scale

        def down(value: float) -> float:
            return min(max((high - value) / (high - low), 0.0), 1.0)

        def rule(value: float, style: str) -> Markup:
            y = percent(down(value))
            return tag("line", x1=0, x2="100%", y1=y, y2=y, class_=style)

        def label(value: float) -> Markup:
            return tag("text", f"{value:g}", x=-6, y=percent(down(value)), class_="y")

        grid = [(rule(value, "grid"), label(value)) for value in _round_values(low, high)]
        paths = [tag("path", d=self._outline(each, down), class_=each.style) for each in traces]
        drawing = stretched(self._width, _HEIGHT, paths)
        keys = [(each.style, each.meaning) for each in traces] + [("limit", "limit")] * bool(limits)
        rules = [rule(value, "limit") for value in limits]
        return self._figure(title, keys, "chart", grid, drawing, rules)

    def axis(self) -> Markup:
        labels = [
            tag("text", str(self._timecode(number)), x=x, y=14, class_="odd" if index % 2 else None)
            for index, (number, x) in enumerate(self._ticks())
        ]
        return tag("div", tag("svg", labels, class_="axis", aria_hidden="true"), class_="plot")

    def resolution(self) -> str:
        if self.step == 1:
            return "Every frame is drawn."
        return f"Each step is {self.step} frames, and shows their extremes, so none is hidden."

    @property
    def _frames(self) -> int:
        return self._last - (self._first or 0) + 1

    @property
    def _width(self) -> float:
        return self._frames / self.step

    def _halve(self) -> None:
        self.step *= 2
        for series in self._series.values():
            for row, merge in zip(series, (np.fmin, np.fmax), strict=True):
                row[: _BINS // 2] = merge(row[::2], row[1::2])
                row[_BINS // 2 :] = np.nan

    def _span_text(self, run: range) -> str:
        first = (self._first or 0) + run.start * self.step
        last = min(self._last, first + len(run) * self.step - 1)
        return " to ".join(str(self._timecode(number)) for number in sorted({first, last}))

    def _figure(
        self, title: str, keys: Iterable[tuple[str, str]], style: str, *content: Content
    ) -> Markup:
        grid = [tag("line", x1=x, x2=x, y1=0, y2="100%", class_="grid") for _, x in self._ticks()]
        plot = tag("svg", grid, content, class_=style, role="img", aria_label=title)
        caption = tag("figcaption", tag("b", title), legend(keys))
        return tag("figure", caption, tag("div", plot, class_="plot"))

    def _outline(self, trace: Trace, down: Callable[[float], float]) -> Markup:
        lows, highs = self._series[trace.low][0], self._series[trace.high][1]
        path = []
        for run in _runs(~np.isnan(lows + highs)):
            ends = [min(index + 1, self._width) for index in run]
            tops = [round(_HEIGHT * down(highs[index])) for index in run]
            bottoms = [round(_HEIGHT * down(lows[index])) for index in run]
            path.append(f"M{run.start} {tops[0]}")
            path += [f"V{y}H{x:g}" for x, y in zip(ends, tops, strict=True)]
            path += [f"V{y}H{x}" for x, y in zip(run[::-1], bottoms[::-1], strict=True)]
            path.append("Z")
        return Markup("".join(path))

    def _ticks(self) -> list[tuple[int, str]]:
        first = self._first or 0
        start = self._timecode(first)
        second = float(start.rate) if start.drops else round(start.rate)
        hours = 3600 * math.ceil(self._frames / second / 3600 / _MAX_TICKS)
        steps = [1, 2, 5, 10, *(second * each for each in (*_TICK_SECONDS, hours))]
        step = next(each for each in steps if self._frames <= each * _MAX_TICKS + 1)
        offsets = [round(index * step) for index in range(_MAX_TICKS + 1)]
        # The last label needs room to its right.
        kept = [each for each in offsets if each <= 0.88 * self._frames]
        return [(first + each, percent(each / self._frames)) for each in kept]


def scale_to(highest: float) -> Scale:
    """From zero to a round figure that leaves some room."""
    step = _round_step(highest * 1.05)
    return 0.0, step * math.ceil(highest * 1.05 / step)


def _round_step(span: float) -> float:
    unit = 10.0 ** math.floor(math.log10(span / 5))
    return next(unit * each for each in (1, 2, 2.5, 5, 10) if span / (unit * each) <= 5.6)


def _round_values(low: float, high: float) -> list[float]:
    step = _round_step(high - low)
    return [step * index for index in range(math.ceil(low / step), int(high / step + 1e-9) + 1)]


def _runs(flags: Iterable[np.bool_]) -> Iterator[range]:
    start = 0
    for flag, run in groupby(flags):
        stop = start + len(list(run))
        if flag:
            yield range(start, stop)
        start = stop
