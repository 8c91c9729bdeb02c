"""Fetches tiles from a plane, to a fraction of a sample. The reference for warping.h."""

import numpy as np

from broadcastcs.filters.motion.hypotheses import TILE, Ints
from broadcastcs.picture.frame import Floats, Plane

_PHASES, _LOBES = 64, 3


def _lanczos_taps() -> Floats:
    x = np.arange(1 - _LOBES, _LOBES + 1) - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.sinc(x) * np.sinc(x / _LOBES)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


TAPS = _lanczos_taps()  # for each phase


def warped(
    plane: Plane, corners: Ints, shifts: Floats, rows: slice, steps: tuple[int, int] = (1, 1)
) -> Floats:
    """Some rows of each tile, in 8-bit codes. `steps` is the plane's subsampling in x and y."""
    whole, phase = np.divmod(np.floor(shifts * _PHASES / steps + 0.5).astype(np.intp), _PHASES)
    starts, places, filters = corners // steps + whole + 1 - _LOBES, [], []
    for axis, size in enumerate(plane.shape[::-1]):
        side = TILE // steps[axis]
        span = np.arange(side + 2 * _LOBES - 1)
        matrices = np.zeros((_PHASES, side, len(span)), np.float32)
        for output in range(side):
            matrices[:, output, output : output + 2 * _LOBES] = TAPS
        places.append((starts[:, axis, None] + span).clip(0, size - 1))
        filters.append(matrices[phase[:, axis]])
    samples = plane[places[1][:, :, None], places[0][:, None]] / np.float32(256)
    tiles: Floats = filters[1][:, rows] @ samples @ filters[0].transpose(0, 2, 1)
    return tiles
