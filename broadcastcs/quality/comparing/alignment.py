"""Aligns pictures of different sizes, and crops them to the area that they share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from broadcastcs.colorimetry import Floats
from broadcastcs.filters.resize import geometry
from broadcastcs.filters.resize.geometry import Area, Fit
from broadcastcs.filters.resize.scale import Scaler, Span
from broadcastcs.picture import Description, Frame, Model, Scan, usual_sar
from broadcastcs.quality.pixels import storage_444

_PROBES = 96  # samples along each axis, to test how well a placing fits
_FLAT = 0.01  # of the code range: a flatter picture is useless for alignment
_GOOD_FIT, _NOISE = 0.2, 1e-4  # as 1 - correlation
_FIT_NAMES = {
    None: "with its shape kept",
    Fit.CROP: "cropped to fill the frame",
    Fit.FOURTEEN_NINE: "fitted as 14:9",
    Fit.STRETCH: "stretched to fill the frame",
}


@dataclass(frozen=True)
class Placing:
    """Where A's picture lies in B's raster."""

    a: Description
    b: Description
    x: Span
    y: Span
    how: str

    @property
    def is_plain(self) -> bool:
        return self.a.size == self.b.size and self.x.is_unmoved and self.y.is_unmoved

    @property
    def keeps_lines(self) -> bool:
        down = self.y.start - self.y.source_start
        return self.y.size == self.y.source_size and down.denominator == 1

    @property
    def sars(self) -> tuple[Fraction, Fraction]:
        """The sample aspect ratios of the two pictures, once they are aligned."""
        a, b = _sar(self.a), _sar(self.b)
        return (a, b) if self.is_plain else (a, a) if self._is_a_coarser else (b, b)

    def __str__(self) -> str:
        columns, rows = self._window
        coarser = "A" if self._is_a_coarser else "B"
        return (
            f"B is taken to hold A's picture {self.how}. The {len(columns)}x{len(rows)} pixels "
            f"that they share are measured, in {coarser}'s raster."
        )

    def __call__(self, a: Frame, b: Frame) -> tuple[Frame, Frame]:
        """The shared area of two 4:4:4 frames. The finer is scaled, so no detail is made up."""
        coarse, fine = (a, b) if self._is_a_coarser else (b, a)
        columns, rows = self._window
        cropped = replace(coarse.description, width=len(columns), height=len(rows))
        part = np.s_[rows.start : rows.stop, columns.start : columns.stop]
        planes = tuple(plane[part] for plane in coarse.planes)
        coarse = replace(coarse, description=cropped, planes=planes)
        fine = self._scaler(fine)
        return (coarse, fine) if self._is_a_coarser else (fine, coarse)

    def misfit(self, a: Frame, b: Frame) -> float:
        """1 minus the correlation of the two pictures' luma, on a grid over their shared area."""
        columns, rows = (
            np.linspace(each.start + 0.5, each.stop - 0.5, _PROBES) for each in self._window
        )
        x, y = self._to_coarse
        coarse, fine = (a, b) if self._is_a_coarser else (b, a)
        one = _luma_at(coarse, columns, rows)
        other = _luma_at(fine, _to_source(x, columns), _to_source(y, rows))
        if min(one.std(), other.std()) < _FLAT:
            return 1.0
        return 1.0 - float(np.corrcoef(one.ravel(), other.ravel())[0, 1])

    @property
    def _is_a_coarser(self) -> bool:
        return self.x.source_size * self.y.source_size <= self.x.size * self.y.size

    @property
    def _to_coarse(self) -> tuple[Span, Span]:
        return (_inverse(self.x), _inverse(self.y)) if self._is_a_coarser else (self.x, self.y)

    @cached_property
    def _window(self) -> tuple[range, range]:
        coarse, fine = (self.a, self.b) if self._is_a_coarser else (self.b, self.a)
        x, y = self._to_coarse
        return _shared(x, fine.width, coarse.width), _shared(y, fine.height, coarse.height)

    @cached_property
    def _scaler(self) -> Scaler:
        fine = self.b if self._is_a_coarser else self.a
        fine = replace(fine, storage=storage_444(fine.storage), scan=Scan.PROGRESSIVE)
        x, y = (
            replace(span, start=span.start - part.start)
            for span, part in zip(self._to_coarse, self._window, strict=True)
        )
        columns, rows = self._window
        return Scaler(fine, replace(fine, width=len(columns), height=len(rows)), x, y)


class Alignment:
    """Starts from `convert`'s default fit, and drops the placings that match the frames badly."""

    def __init__(self, a: Description, b: Description, fit: Fit | None) -> None:
        distinct: dict[tuple[Span, Span], Placing] = {}
        for each in _placings(a, b, fit):
            distinct.setdefault((each.x, each.y), each)
        self._choices = list(distinct.values())
        self.placing = self._choices[0]

    def look(self, a: Frame, b: Frame) -> Placing:
        if len(self._choices) > 1:
            misfits = [each.misfit(a, b) + _NOISE for each in self._choices]
            least = min(misfits)
            if least < _GOOD_FIT:
                scored = zip(self._choices, misfits, strict=True)
                self._choices = [each for each, misfit in scored if misfit < 2 * least]
                self.placing = self._choices[0]
        return self.placing


def _placings(a: Description, b: Description, fit: Fit | None) -> Iterator[Placing]:
    """The likeliest first."""
    across = Span.centred(a.width, Fraction(b.width), b.width)
    down = Span.centred(a.height, Fraction(b.height), b.height)
    edge_to_edge = Placing(a, b, across, down, "scaled from edge to edge")
    old, new = Area.of(a, _sar(a)), Area.of(b, _sar(b))
    fitted = [
        Placing(a, b, *geometry.spans(old, new, each), _FIT_NAMES.get(each, _FIT_NAMES[None]))
        for each in ([fit] if fit else _FIT_NAMES)
    ]
    # A may be the copy, with bars that B lacks.
    x, y = geometry.spans(new, old, None)
    framed = Placing(a, b, _inverse(x), _inverse(y), "without the bars beside it")
    if fit:
        placings = fitted + [edge_to_edge] * (fit is Fit.STRETCH)
    elif edge_to_edge.is_plain:
        placings = [edge_to_edge] + fitted * (None not in (a.sar, b.sar))
    else:
        placings = [*fitted, framed, edge_to_edge]
    yield from placings
    first = placings[0]
    swaps_fields = {a.scan, b.scan} == {Scan.TFF, Scan.BFF}
    if first.keeps_lines and (swaps_fields or a.height != b.height) and min(a.height, b.height) > 2:
        for lines, way in ((-1, "higher"), (1, "lower")):
            moved = replace(first.y, start=first.y.start + lines)
            yield replace(first, y=moved, how=f"a line {way} than is usual")


def _sar(picture: Description) -> Fraction:
    return picture.sar or usual_sar(picture.width, picture.height)


def _inverse(span: Span) -> Span:
    return Span(span.start, span.size, span.source_start, span.source_size)


def _shared(span: Span, source_whole: int, whole: int) -> range:
    """The samples that lie wholly inside both rasters and the span; at least one."""
    scale = span.size / span.source_size
    origin = span.start - span.source_start * scale
    start = min(math.ceil(max(span.start, origin, Fraction(0))), whole - 1)
    stop = math.floor(min(span.start + span.size, origin + source_whole * scale, Fraction(whole)))
    return range(start, max(stop, start + 1))


def _to_source(span: Span, places: Floats) -> Floats:
    scale = float(span.source_size / span.size)
    return float(span.source_start) + (places - float(span.start)) * scale


def _luma_at(frame: Frame, columns: Floats, rows: Floats) -> Floats:
    """Bilinear, at places measured from the picture's edge. Green stands in for RGB's luma."""
    layout = frame.description.storage.layout
    plane = frame.planes[1 if layout.model is Model.RGB else 0]
    taps = []
    for places, count in zip((rows, columns), plane.shape, strict=True):
        centres = np.clip(places - 0.5, 0, count - 1)
        before = centres.astype(np.intp)
        part = centres - before
        taps.append([(before, 1 - part), (np.minimum(before + 1, count - 1), part)])
    total = np.zeros((len(rows), len(columns)))
    for y, down in taps[0]:
        for x, across in taps[1]:
            total += plane[np.ix_(y, x)] * np.outer(down, across)
    return total / layout.largest_code
