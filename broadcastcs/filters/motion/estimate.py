"""Finds the motion between two pictures, both ways, from coarse to fine."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters import kernels
from broadcastcs.picture import Plane

Floats = NDArray[np.float32]
Pyramid = tuple[Floats, ...]  # from half size down, in 8-bit codes, each level with a margin

MARGIN, STEP = 20, 4
_MIN_SIDE = 24  # of a level that is halved again
_SEARCHED_SHARE, _MIN_SEARCHED, _MIN_SEARCHED_ERROR = 0.01, 8, 3.0
_CUT_ERROR, _CUT_RATIO, _FLASH = 2.0, 0.9, 30.0


@dataclass(frozen=True, eq=False)
class Motion:
    """For each 8x8 block of one picture, the x and y that lead to its content in the other."""

    forward: Floats  # from the earlier picture
    backward: Floats
    is_cut: bool


def pyramid(plane: Plane) -> Pyramid:
    """From a plane of 16-bit samples."""
    levels = [_halved(kernels.with_adjacent_samples(plane))]
    while min(levels[-1].shape) - 2 * MARGIN >= _MIN_SIDE:
        levels.append(_halved(levels[-1]))
    return tuple(levels)


def estimate(earlier: Pyramid, later: Pyramid) -> Motion:
    forward = backward = np.zeros((*_grid(earlier[-1], 2 * STEP), 4), np.float32)
    for first, second in zip(earlier[::-1], later[::-1], strict=True):
        forward, backward = _matched(first, second, forward), _matched(second, first, backward)
        for reach in (2, 1):
            forward = _matched(first, second, forward, backward, reach)
            backward = _matched(second, first, backward, forward, reach)
    inside = (slice(MARGIN, -MARGIN),) * 2
    is_flash = abs(earlier[-1][inside].mean() - later[-1][inside].mean()) > _FLASH
    is_cut = bool(is_flash) or _is_unmatched(forward) or _is_unmatched(backward)
    return Motion(2 * forward[..., :2], 2 * backward[..., :2], is_cut)


def _is_unmatched(matches: Floats) -> bool:
    error, contrast = matches[..., 2].mean(), matches[..., 3].mean()
    return bool(error > _CUT_ERROR and error > _CUT_RATIO * contrast)


def _grid(level: Floats, step: int) -> tuple[int, int]:
    rows, columns = (-(-(side - 2 * MARGIN) // step) for side in level.shape)
    return rows, columns


def _halved(source: Plane | Floats) -> Floats:
    is_level = source.dtype == np.float32
    sides = (side - 2 * MARGIN * is_level for side in source.shape)
    half = np.empty([(side + 1) // 2 + 2 * MARGIN for side in sides], np.float32)
    kernels.compiled.halve(kernels.kernel_in_use(), source, half, is_level)
    return half


def _matched(
    first: Floats, second: Floats, known: Floats, other: Floats | None = None, reach: int = 1
) -> Floats:
    """Without `other`, the opposite direction's matches, `known` are of the next smaller level."""
    common, search_above = (0.0, 0.0), inf
    if other is None:
        x, y = (np.sort(known[..., axis], None)[known.size // 8] for axis in (0, 1))
        common = 2 * float(x), 2 * float(y)
    elif reach > 1:
        errors = np.sort(known[..., 2], None)
        count = max(_MIN_SEARCHED, int(_SEARCHED_SHARE * len(errors)))
        search_above = max(_MIN_SEARCHED_ERROR, errors[-count - 1] if count < len(errors) else 0)
    found = np.empty((*_grid(first, STEP), 4), np.float32)
    kernels.compiled.match(
        kernels.kernel_in_use(),
        first,
        second,
        known.reshape(len(known), -1),
        None if other is None else other.reshape(len(other), -1),
        found.reshape(len(found), -1),
        reach,
        common,
        search_above,
    )
    return found
