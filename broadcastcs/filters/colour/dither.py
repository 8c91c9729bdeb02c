"""The ordered dither pattern. It is the same on every frame, so every run gives the same file."""

import numpy as np

from broadcastcs.colorimetry import Floats

SIDE = 16


def rounding_bias(dither: bool) -> Floats:
    """A tile of values in (0, 1) to add before rounding down. Whole codes stay as they are."""
    if not dither:
        return np.full((SIDE, SIDE), 0.5)
    bayer = np.zeros((1, 1))
    while len(bayer) < SIDE:
        bayer = np.block([[4 * bayer, 4 * bayer + 2], [4 * bayer + 3, 4 * bayer + 1]])
    return (bayer + 0.5) / SIDE**2
