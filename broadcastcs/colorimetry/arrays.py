"""The array type of the colour maths, and helpers for arrays whose last axis is the channels."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Grey that has been through a matrix keeps a trace of colour, whose hue would be noise.
ROUNDING_NOISE = 1e-10


def split(colours: Floats) -> tuple[Floats, ...]:
    return tuple(colours[..., index] for index in range(colours.shape[-1]))


def join(*channels: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*channels), axis=-1)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` where bottom is within rounding error of 0."""
    is_zero = np.abs(bottom) < ROUNDING_NOISE
    return np.where(is_zero, otherwise, top / np.where(is_zero, 1.0, bottom))


def hue(degrees: Floats, chroma: Floats) -> Floats:
    """The angle, from 0 to just under 360. Grey has none, and is given 0."""
    turned = degrees % 360.0
    return np.where((chroma < ROUNDING_NOISE) | (turned > 360.0 - ROUNDING_NOISE), 0.0, turned)
