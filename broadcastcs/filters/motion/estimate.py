"""Finds the motion between two pictures, both ways, from coarse to fine."""

from math import inf

import numpy as np

from broadcastcs.filters import kernels
from broadcastcs.filters.motion.hypotheses import trust_in
from broadcastcs.filters.motion.matching import matched
from broadcastcs.filters.motion.pyramid import Level, halved
from broadcastcs.picture.frame import Floats, Motion, Plane

__all__ = ["Motion", "Pyramid", "estimate", "estimate_coarsely", "pyramid"]

Pyramid = tuple[Level, ...]  # from half size down

# Errors and contrasts are in 8-bit codes.
_MIN_SIDE = 24  # of a level that is halved again
# A small fast object is lost at coarse levels, so each level's worst matches get a wide search.
_SEARCHED_SHARE, _MIN_SEARCHED, _MIN_SEARCHED_ERROR = 0.01, 8, 3.0
_LEVELS_TO_JUDGE_CUTS = 4  # from the smallest, so that any size of picture is judged alike
_CUT_ERROR, _CUT_TRUST, _CUT_CONTRAST_RATIO, _FLASH = 1.2, 0.35, 5, 30
_FULL_CONTRAST = 2  # A flatter patch has less say on whether there is a cut.


def pyramid(plane: Plane, is_whole: bool = True) -> Pyramid:
    """From a plane of 16-bit samples. If not whole, it is only the largest level."""
    levels = [halved(kernels.with_adjacent_samples(plane))]
    while is_whole and (len(levels) == 1 or min(levels[-1].picture.shape) >= _MIN_SIDE):
        levels.append(halved(levels[-1]))
    return tuple(levels)


def estimate(earlier: Pyramid, later: Pyramid, coarse: Motion | None = None) -> Motion:
    """With `coarse`, from `estimate_coarsely`, only the largest level is read."""
    coarse = coarse or estimate_coarsely(earlier, later)
    start = _matches(coarse.forward), _matches(coarse.backward)
    # The smaller levels have spread the right vectors already, so this one gets a pass less.
    forward, backward = _matched_level(earlier[0], later[0], *start, spreads=False)
    return Motion(_vectors(forward), _vectors(backward), coarse.is_cut)


def estimate_coarsely(earlier: Pyramid, later: Pyramid) -> Motion:
    """The motion of the pictures at half size, from all levels but the largest."""
    forward = backward = np.zeros_like(earlier[-1].slopes[:3, ::2, ::2])
    is_cut = bool(abs(earlier[-1].picture.mean() - later[-1].picture.mean()) > _FLASH)
    for depth in reversed(range(1, len(earlier))):
        forward, backward = _matched_level(earlier[depth], later[depth], forward, backward)
        if depth == max(1, len(earlier) - _LEVELS_TO_JUDGE_CUTS):
            is_cut |= _are_unrelated(earlier[depth], later[depth], forward, backward)
    return Motion(_vectors(forward), _vectors(backward), is_cut)


def _matched_level(
    first: Level, second: Level, forward: Floats, backward: Floats, spreads: bool = True
) -> tuple[Floats, Floats]:
    """From the next smaller level's matches."""
    x, y = _common_vector(forward)
    forward = matched(first, second, forward, None, (x, y), inf)
    backward = matched(second, first, backward, None, (-x, -y), inf)
    for limits in ((_search_limit(forward), _search_limit(backward)), *[(inf, inf)] * spreads):
        forward = matched(first, second, forward, backward, (x, y), limits[0])
        backward = matched(second, first, backward, forward, (-x, -y), limits[1])
    return forward, backward


def _vectors(matches: Floats) -> Floats:
    return np.dstack((2 * matches[0], 2 * matches[1]))


def _matches(vectors: Floats) -> Floats:
    x, y = vectors.transpose(2, 0, 1) / np.float32(2)
    return np.array([x, y, 0 * x])


def _common_vector(matches: Floats) -> tuple[float, float]:
    """The median, at the next larger level."""
    values = np.sort(matches[:2].reshape(2, -1))
    x, y = 2 * values[:, values.shape[1] // 2]
    return float(x), float(y)


def _search_limit(matches: Floats) -> float:
    errors = matches[2].ravel()
    rank = len(errors) - 1 - max(_MIN_SEARCHED, int(_SEARCHED_SHARE * len(errors)))
    return max(_MIN_SEARCHED_ERROR, float(np.partition(errors, rank)[rank]) if rank >= 0 else 0)


def _are_unrelated(first: Level, second: Level, forward: Floats, backward: Floats) -> bool:
    """Across a cut every patch finds some match, but the two directions do not agree."""
    if (forward[2].mean() + backward[2].mean()) / 2 < _CUT_ERROR:
        return False
    contrasts = np.array([first.contrast, second.contrast])
    flatter, busier = sorted(contrasts.mean(axis=(1, 2)))
    there, back = _vectors(forward), _vectors(backward)
    say = np.minimum(contrasts, _FULL_CONTRAST)
    trust = say * [trust_in(there, back), trust_in(back, there)]
    is_from_blank = busier > _FULL_CONTRAST + _CUT_CONTRAST_RATIO * flatter
    return bool(is_from_blank or trust.sum() < _CUT_TRUST * say.sum())
