"""Filters a plane horizontally and vertically by banded matrices, in the kernel or in NumPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters import kernels
from broadcastcs.filters.colour.chroma_taps import Taps
from broadcastcs.filters.kernels import NUMPY, kernel_in_use, with_adjacent_samples
from broadcastcs.picture import Plane

_BLOCK = 16  # samples of a row that share their inputs; see filters/resize/job.h


class _BandedMatrix(NamedTuple):
    starts: NDArray[np.int32]
    weights: NDArray[np.float32]  # a row for each block: by input, and within that by output
    span: int


_UNCHANGED = _BandedMatrix(np.zeros((1, 1), np.int32), np.zeros((1, 1), np.float32), 0)


def _in_blocks(taps: Taps, block: int) -> _BandedMatrix:
    spare = ((0, -len(taps.index) % block), (0, 0))
    index = np.pad(taps.index, spare, mode="edge").reshape(-1, block, taps.index.shape[1])
    lowest, highest = index.min(axis=(1, 2)), index.max(axis=(1, 2))
    span = int((highest - lowest).max()) + 1
    starts = np.minimum(lowest, highest.max() + 1 - span)
    blocks, outputs, _ = np.indices(index.shape, sparse=True)
    weights = np.zeros((len(index), span, block))
    places = blocks, index - starts[:, None, None], outputs
    np.add.at(weights, places, np.pad(taps.weight, spare).reshape(index.shape))
    flat = weights.reshape(len(index), -1).astype(np.float32)
    return _BandedMatrix(starts.astype(np.int32)[:, None], flat, span)


class PlaneFilter:
    """Rounds to the nearest code from 0 to `largest`. Thread-safe."""

    def __init__(self, across: Taps | None, down: Taps, largest: int) -> None:
        self._across = _in_blocks(across, _BLOCK) if across else _UNCHANGED
        self._down, self._largest, self._kernel = _in_blocks(down, 1), largest, kernel_in_use()

    def __call__(self, source: Plane, target: Plane) -> None:
        if self._kernel == NUMPY:
            self._in_numpy(source, target)
            return
        source = with_adjacent_samples(source)
        kernels.compiled.scale(
            self._kernel, source, target, self._across, self._down, self._largest
        )

    def _in_numpy(self, source: Plane, target: Plane) -> None:
        values = source.astype(np.float32)
        if self._across.span:
            starts, weights, span = self._across
            blocks = zip(starts[:, 0], weights.reshape(-1, span, _BLOCK), strict=True)
            values = np.hstack([values[:, x : x + span] @ matrix for x, matrix in blocks])
        starts, weights, span = self._down
        rows = zip(starts[:, 0], weights, strict=True)
        values = np.array([row @ values[y : y + span, : target.shape[1]] for y, row in rows])
        target[...] = np.clip(values + 0.5, 0, self._largest)
