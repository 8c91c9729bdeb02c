"""Finds still captions and logos, which nothing moves in front of. The reference for logos.h.

The picture behind a thin stroke matches as well as the stroke does, so errors cannot choose between
them. An overlay shows as a tile whose sharpest light or dark detail is the same in both pictures.
"""

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters.motion.weighing import smoothed
from broadcastcs.picture.frame import Floats

_SAME, _MIN_DETAIL = 4, 8  # in 8-bit codes
_MIN_RATIO = 0.2  # of its detail in the two pictures. Beside a moving edge, only one has any.
_MIN_PIXELS, _MIN_SHARE = 4, 0.85  # Moving text matches itself by chance, but less than this.


def overlays(seen: Floats, errors: Floats) -> NDArray[np.bool_]:
    """The pixels of some still layers that belong to an overlay."""
    earlier, later = seen.swapaxes(0, 1)
    details = np.array([each - smoothed(each) for each in (earlier, later)])
    is_same, ink = errors <= _SAME, np.zeros_like(earlier)
    for weaker, detail in (np.sort(details, 0), np.sort(-details, 0)):
        is_edge = detail > np.maximum(_MIN_DETAIL, detail.max((1, 2), keepdims=True) / 3)
        is_kept = is_edge & is_same & (weaker > _MIN_RATIO * detail)
        edges, kept = (each.sum((1, 2), keepdims=True) for each in (is_edge, is_kept))
        ink += is_kept & (kept >= _MIN_PIXELS) & (kept >= _MIN_SHARE * edges)
    return is_same & (smoothed(ink) > 0)
