"""The legaliser's last step, for the pixels that the knee leaves outside.

These lie at edges, where subsampled chroma spills on to pixels too dark or bright to carry it. For
each such pixel, the samples that its filter reads and that push it out of range are moved towards
mid grey. Each moves in proportion to its influence, which is the smallest change that works. If
several pixels would move one sample, the largest move wins. Cb and Cr move together, as do R', G'
and B', so hue is kept.

A move can put a neighbour out of range, so the step is repeated. Every move is towards mid grey,
which is legal, so the repeats must end.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from broadcastcs.colorimetry import Floats
from broadcastcs.filters import kernels
from broadcastcs.filters.levels.meter import Mask
from broadcastcs.filters.levels.r103 import R103Filter
from broadcastcs.picture import Model, Plane

_LUMA_MOBILITY = 0.125  # Chroma's is 1, so luma moves only where chroma would have to move far.
_PIXELS_AT_ONCE = 1 << 14

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class _Footprints:
    """The samples of some planes that move together, by plane, pixel and tap."""

    planes: list[int]
    rows: Indices
    columns: Indices
    offsets: Indices  # from neutral
    weighted: Floats  # the offsets times their weights in the pixel's filter
    mobility: Floats


class EdgeLimiter:
    """`target` must be a copy of `source`. Each pixel is aimed `margin` codes inside the limits."""

    def __init__(self, r103: R103Filter) -> None:
        self._r103 = r103
        model = self._model = r103.description.storage.layout.model
        half = round(r103.white / 2)
        self._neutral = r103.zeros + np.array([1, *[model is Model.RGB] * 2]) * half
        self._groups = {
            Model.YCC: [([0], _LUMA_MOBILITY), ([1, 2], 1.0)],
            Model.RGB: [([0, 1, 2], 1.0)],
            Model.GREY: [([0], 1.0)],
        }[model]

    def rows_reached(self, mask: Mask) -> Mask:
        """The rows whose measurement may change when the masked pixels are limited."""
        masked = np.asarray(mask.any(axis=1))
        reached = np.zeros(len(mask), np.bool_)
        for taps in self._r103.down[:2]:
            moved = np.zeros_like(reached)
            moved[taps.index[masked]] = True
            reached |= moved[taps.index].any(axis=1)
        return reached

    def native(
        self, source: Sequence[Plane], target: Sequence[Plane], mask: Mask, margin: float
    ) -> None:
        r103 = self._r103
        kernels.compiled.limit_edges(
            r103.code,
            r103.row_taps,
            tuple(source),
            tuple(target),
            mask,
            tuple(self._neutral.tolist()),
            (margin, _LUMA_MOBILITY, r103.slack / 2),
            self._model is Model.RGB,
        )

    def reference(
        self, source: Sequence[Plane], target: Sequence[Plane], mask: Mask, margin: float
    ) -> None:
        r103, pixels = self._r103, np.argwhere(mask)
        kept = [np.full(plane.shape, r103.largest) for plane in source]  # the largest offsets
        for start in range(0, len(pixels), _PIXELS_AT_ONCE):
            y, x = pixels[start : start + _PIXELS_AT_ONCE].T
            footprints = [self._gathered(source, *group, y, x) for group in self._groups]
            for weights in r103.matrix:
                pushes = [np.tensordot(weights[f.planes], f.weighted, 1) for f in footprints]
                value = weights @ (self._neutral - r103.zeros) + sum(p.sum(axis=1) for p in pushes)
                for sign, limit in ((1, r103.high), (-1, r103.low)):
                    beyond = sign * (value - limit)
                    if (is_outside := beyond > -r103.slack / 2).any():
                        outward = [np.maximum(sign * push, 0) for push in pushes]
                        _limit_offsets(footprints, outward, (beyond + margin) * is_outside, kept)
        for plane, max_offset, neutral in zip(target, kept, self._neutral, strict=False):
            plane[...] = np.clip(plane, neutral - max_offset, neutral + max_offset)

    def _gathered(
        self, source: Sequence[Plane], planes: list[int], mobility: float, y: Indices, x: Indices
    ) -> _Footprints:
        r103 = self._r103
        across, down = r103.across[planes[0]], r103.down[planes[0]]
        columns = np.clip(across.index[x], 0, source[planes[0]].shape[1] - 1)
        grids = np.broadcast_arrays(down.index[y][:, :, None], columns[:, None])
        rows, columns = (grid.reshape(len(y), -1) for grid in grids)
        codes = np.minimum([source[plane][rows, columns] for plane in planes], r103.largest)
        offsets = codes - self._neutral[planes, None, None]
        weights = [r103.down[p].weight[y][:, :, None] * across.weight[x][:, None] for p in planes]
        weighted = np.reshape(weights, offsets.shape) * offsets
        furthest = np.maximum(np.abs(offsets).max(axis=0), 1)
        return _Footprints(planes, rows, columns, offsets, weighted, mobility / furthest)


def _limit_offsets(
    footprints: list[_Footprints], pushes: list[Floats], amount: Floats, kept: list[Indices]
) -> None:
    """Lowers `kept`, so that the sum of each pixel's pushes would fall by `amount`."""
    pulls = [each.mobility * push for each, push in zip(footprints, pushes, strict=True)]
    effect = sum((pull * push).sum(axis=1) for pull, push in zip(pulls, pushes, strict=True))
    strength = amount / np.maximum(effect, 1e-30)
    for each, pull in zip(footprints, pulls, strict=True):
        share = np.minimum(strength[:, None] * pull, 1)
        moves = share > 0
        for plane, offsets in zip(each.planes, each.offsets, strict=True):
            left = np.floor(np.abs(offsets[moves]) * (1 - share[moves]) + 0.5).astype(np.int64)
            np.minimum.at(kept[plane], (each.rows[moves], each.columns[moves]), left)
