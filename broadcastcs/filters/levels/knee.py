"""The legaliser's soft knee, which works like a look-ahead audio limiter.

A fixed knee would have to bend legal levels everywhere. This one is only as strong as the worst
excess nearby: that peak is brought to the limit, and the levels between white (or black) and the
peak follow on a curve that leaves white with a slope of one. So detail beyond a limit survives,
and nothing changes from black to white, or where nothing near is illegal.

Luma is limited first, by its own peaks. Then both colour differences are scaled alike, which keeps
the hue, until the furthest of R', G' and B' lies on its curve.
"""

from collections.abc import Sequence

import numpy as np

from broadcastcs.colorimetry import Floats
from broadcastcs.filters import kernels
from broadcastcs.filters.colour.chroma_taps import Taps
from broadcastcs.filters.colour.native import tap_table
from broadcastcs.filters.levels.meter import TILE, Excess
from broadcastcs.filters.levels.r103 import R103Filter
from broadcastcs.picture import Model, Plane

# No sample moves by more than this times the peak excess. Otherwise fine detail, which the R 103
# filter hides, would flicker as a faint excess came and went beside it.
_MAX_GAIN = 2.0


class Knee:
    """Changes a frame's colour planes in place. Thread-safe."""

    def __init__(self, r103: R103Filter) -> None:
        self._r103 = r103
        picture = r103.description
        layout = self._layout = picture.storage.layout
        # R'G'B' is aimed inside the limit by what rounding could add. Luma needs no margin.
        weights = r103.matrix[1:, 1:] if layout.model is Model.YCC else np.ones((1, 1))
        self.margin = float(np.abs(weights).sum(axis=1).max()) / 2

        fields = 2 if r103.chroma_is_per_field and picture.height > layout.step_y else 1
        rows = np.arange(-(-picture.height // layout.step_y))[:, None]
        lines = (rows // fields * layout.step_y + np.arange(layout.step_y)) * fields + rows % fields
        last = picture.height - 1 - (picture.height - 1 - rows) % fields
        self.cells = np.minimum(lines, last)  # the lines of luma under each row of chroma
        share = np.full(lines.shape, 1 / (layout.step_x * layout.step_y))
        self._cell_taps = tap_table(Taps(self.cells, share))

    def native(self, planes: Sequence[Plane], excess: Excess) -> None:
        r103, envelope = self._r103, self._envelope(excess)
        kernels.compiled.apply_knee(
            r103.code,
            r103.row_taps,
            tuple(planes),
            (self._cell_taps,),
            envelope.reshape(-1, envelope.shape[-1]),
            (r103.white, self.margin, _MAX_GAIN),
            self._layout.model is Model.RGB,
        )

    def reference(self, planes: Sequence[Plane], excess: Excess) -> None:
        r103, model, step = self._r103, self._layout.model, self._layout.step_x
        height, width = planes[0].shape
        peaks = _between_tiles(_between_tiles(self._envelope(excess), height, 1), width, 2)

        def values(index: int) -> Floats:
            return np.minimum(planes[index], r103.largest) - float(r103.zeros[index])

        def put(index: int, limited: Floats) -> None:
            codes = np.clip(np.floor(limited + r103.zeros[index] + 0.5), 0, r103.largest)
            planes[index][...] = codes

        if model is Model.RGB:
            primaries = np.array([values(index) for index in range(3)])
            luma = np.tensordot(r103.matrix[0], primaries, 1)
            differences, luma = primaries - luma, self._luma(luma, peaks)
            gain = self._gain(luma, differences, peaks)
            for index in range(3):
                put(index, luma + differences[index] * gain)
            return
        put(0, self._luma(values(0), peaks))
        if model is Model.YCC:
            columns = np.minimum(np.arange(planes[1].shape[1] * step), width - 1).reshape(-1, step)
            luma = values(0)[self.cells].mean(axis=1)[:, columns].mean(axis=2)
            chroma = np.array([values(1), values(2)])
            differences = np.tensordot(r103.matrix[1:, 1:], chroma, 1)
            gain = self._gain(luma, differences, peaks[:, self.cells[:, 0], ::step])
            put(1, chroma[0] * gain)
            put(2, chroma[1] * gain)

    def _envelope(self, excess: Excess) -> Excess:
        """For each tile, and one more on every side, the largest excess in it or its neighbours."""
        margins = np.array([0, 0, self.margin, self.margin], np.float32)
        peaks = excess + (excess > 0) * margins[:, None, None]
        peaks = np.pad(peaks, ((0, 0), (2, 2), (2, 2)), "edge")
        peaks = np.maximum(np.maximum(peaks[:, :-2], peaks[:, 2:]), peaks[:, 1:-1])
        return np.maximum(np.maximum(peaks[..., :-2], peaks[..., 2:]), peaks[..., 1:-1])

    def _luma(self, luma: Floats, peaks: Floats) -> Floats:
        r103 = self._r103
        lift = _reduction(-luma, -r103.low, peaks[0], 0)
        return luma + lift - _reduction(luma - r103.white, r103.high - r103.white, peaks[1], 0)

    def _gain(self, luma: Floats, differences: Floats, peaks: Floats) -> Floats:
        """`differences` are R' - Y', G' - Y' and B' - Y'."""
        r103 = self._r103
        up, down = differences.max(axis=0, initial=1e-9), -differences.min(axis=0, initial=-1e-9)
        top, bottom = np.maximum(luma, r103.white), np.minimum(luma, 0)
        above = _reduction(luma + up - top, r103.high - top, peaks[3], self.margin)
        below = _reduction(bottom - luma + down, bottom - r103.low, peaks[2], self.margin)
        return np.asarray(1 - np.maximum(above / up, below / down), np.float64)


def _reduction(over: Floats, room: Floats | float, peak: Floats, margin: float) -> Floats:
    """How much to take off values `over` the knee's start. The limit is `room` above that start."""
    over, aim, top = np.maximum(over, 0), room - np.minimum(margin, peak), room + peak
    kept = np.zeros_like(over)
    np.divide(over * aim * top, aim * top + over * (top - aim), out=kept, where=aim > 0)
    return np.minimum(over - kept, _MAX_GAIN * peak)


def _between_tiles(tiles: Excess | Floats, count: int, axis: int) -> Floats:
    """Linear interpolation between the centres of tiles."""
    before, part = np.divmod(np.arange(count) + TILE // 2, TILE)
    fraction = ((part + 0.5) / TILE).reshape(-1, *[1] * (2 - axis))
    start = tiles.take(before, axis)
    return np.asarray(start + fraction * (tiles.take(before + 1, axis) - start), np.float64)
