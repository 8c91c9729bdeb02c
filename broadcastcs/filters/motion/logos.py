"""Finds still captions and logos, which nothing moves in front of. The reference for logos.h.

The picture behind a thin stroke matches as well as the stroke does, so errors cannot choose between
them. An overlay shows as a tile whose sharpest light or dark detail is the same in both pictures.
"""

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters.motion.weighing import smoothed
from broadcastcs.picture.frame import Floats

_SAME, _MIN_DETAIL = 4, 8  # in 8-bit codes
_MIN_PIXELS, _MIN_SHARE = 4, 0.85  # Moving text matches itself by chance, but less than this.


def overlays(seen: Floats, errors: Floats) -> NDArray[np.bool_]:
    """The pixels of some still layers that belong to an overlay."""
    earlier, later = seen.swapaxes(0, 1)
    details = np.array([each - smoothed(each) for each in (earlier, later)])
    is_same, ink = errors <= _SAME, np.zeros_like(earlier)
    for detail in (details.max(0), -details.min(0)):
        is_edge = detail > np.maximum(_MIN_DETAIL, detail.max((1, 2), keepdims=True) / 3)
        edges, kept = (each.sum((1, 2), keepdims=True) for each in (is_edge, is_edge & is_same))
        ink += is_edge & is_same & (kept >= _MIN_PIXELS) & (kept >= _MIN_SHARE * edges)
    return is_same & (smoothed(ink) > 0)
