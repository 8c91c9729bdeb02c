"""The levels of a pyramid, in which motion is found. NumPy is the reference for pyramid.h."""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from broadcastcs.filters import kernels
from broadcastcs.picture.frame import Floats, Plane

MARGIN = 20
PATCH, STEP = 8, 4  # Patches overlap, and at half size there is one for each 8x8 block.
INSET = (PATCH - STEP) // 2
WINDOW = np.array([1, 2, 3, 4, 4, 3, 2, 1], np.float32) / 20
# Of the binomial filters. What is left of a fence near a level's Nyquist limit would match best a
# whole period away, and no finer level could tell, so the small levels are made soft.
_FIRST_TAPS, _LATER_TAPS = 6, 10
_SLOPE_SUMS = 9


class Level(NamedTuple):
    pixels: Floats  # in 8-bit codes, with a margin
    # For each patch, the covariances of its slopes: xx, xy and yy; then of each slope with the
    # curvatures across and down; and last the variances of those.
    slopes: Floats

    @property
    def picture(self) -> Floats:
        return self.pixels[MARGIN:-MARGIN, MARGIN:-MARGIN]

    @property
    def contrast(self) -> Floats:
        return np.asarray(np.sqrt(abs(self.slopes[0] + self.slopes[2])))

    def patches(self, x: int = 0, y: int = 0) -> Floats:
        """By row and column, each moved by so many pixels."""
        rows, columns = self.slopes.shape[1:]
        start = self.pixels[MARGIN - INSET + y :, MARGIN - INSET + x :]
        every: Floats = sliding_window_view(start, (PATCH, PATCH))
        return every[::STEP, ::STEP][:rows, :columns]


def halved(source: Plane | Level) -> Level:
    samples, picture = (
        (source.pixels, source.picture) if isinstance(source, Level) else [source] * 2
    )
    rows, columns = ((side + 1) // 2 for side in picture.shape)
    half = Level(
        np.empty((rows + 2 * MARGIN, columns + 2 * MARGIN), np.float32),
        np.empty((_SLOPE_SUMS, -(-rows // STEP), -(-columns // STEP)), np.float32),
    )
    kernel, is_level = kernels.kernel_in_use(), isinstance(source, Level)
    if kernel != kernels.NUMPY:
        kernels.compiled.halve(kernel, samples, half.pixels, stacked(half.slopes), is_level)
        return half
    taps = _LATER_TAPS if is_level else _FIRST_TAPS
    small = np.pad(picture / np.float32(1 if is_level else 256), (taps // 2 - 1, taps // 2), "edge")
    for size in (rows, columns):
        terms = (comb(taps - 1, tap) * small[tap::2][:size] for tap in range(taps))
        small = np.transpose(sum(terms)) / 2 ** (taps - 1)
    half.pixels[...] = np.pad(small, MARGIN, "edge")
    _measure_slopes(half)
    return half


def stacked(planes: Floats) -> Floats:
    """In two dimensions, as the kernels take them."""
    return planes.reshape(-1, planes.shape[-1])


def _measure_slopes(level: Level) -> None:
    left, right, above, below = (level.patches(*at) for at in ((-1, 0), (1, 0), (0, -1), (0, 1)))
    x, y = (right - left) / 2, (below - above) / 2
    xx, yy = left + right - 2 * level.patches(), above + below - 2 * level.patches()
    pairs = (x, x), (x, y), (y, y), (x, xx), (x, yy), (y, xx), (y, yy), (xx, xx), (yy, yy)
    for plane, (one, other) in zip(level.slopes, pairs, strict=True):
        plane[...] = one * other @ WINDOW @ WINDOW - one @ WINDOW @ WINDOW * (
            other @ WINDOW @ WINDOW
        )
