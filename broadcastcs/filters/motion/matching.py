"""Improves the vectors of one level of a pyramid. The NumPy code is the reference for matching.h.

Each patch takes the cheapest of a few candidates, and refines it by one Lucas-Kanade step. A pass
reads only the results of earlier passes, so the patches may be taken in any order.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from broadcastcs.filters import kernels
from broadcastcs.filters.motion.hypotheses import Ints
from broadcastcs.filters.motion.pyramid import INSET, MARGIN, PATCH, STEP, WINDOW, Level, stacked
from broadcastcs.picture.frame import Floats

# Errors are in 8-bit codes, and lengths are |x| + |y| in the level's pixels.
_MEAN_SHARE = 0.05  # A change of brightness costs little, so that fades match.
_BLUR_SHARE = 0.4  # Interpolation's blur is forgiven, or whole vectors would beat true ones.
# Beyond the picture's edge a patch is given a middling error, and little weight.
_UNSEEN_SHARE, _UNSEEN_ERROR, _UNSEEN_CONTRAST = 0.1, 1, 0.5
_SAME_VECTOR = 0.5
_MAX_PULL = 2  # A neighbour that differs by more belongs to another object.
# A repeating pattern matches at many places. These favour the one that agrees with the neighbours,
# and is near rest or the common motion; the more so where contrast makes errors large.
_ROUGHNESS_COST, _LENGTH_COST, _MAX_COSTLY_LENGTH, _CONTRAST_COST = 0.06, 0.04, 6, 0.2
_STIFFNESS, _DAMPING = 1.5, 0.03
# The wide search prefers short vectors among those that whole pixels cannot tell apart.
_SEARCH_RANGE, _SEARCH_LENGTH_COST, _SEARCH_FLOOR = 16, 0.1, 1
_AROUND = (-1, 0), (1, 0), (0, -1), (0, 1), (-2, -2), (2, -2), (-2, 2), (2, 2)


def matched(
    first: Level,
    second: Level,
    known: Floats,
    other: Floats | None,
    common: tuple[float, float],
    search_above: float,
) -> Floats:
    """Three planes: the x and y from each patch of `first` to `second`, and the error.

    `other` are the opposite direction's matches. Without them, `known` are of the next smaller
    level. Patches with a known error above `search_above` get a wide search.
    """
    kernel, shape = kernels.kernel_in_use(), first.slopes.shape[1:]
    if kernel != kernels.NUMPY:
        found = np.empty((3, *shape), np.float32)
        grids = stacked(known), None if other is None else stacked(other), stacked(found)
        kernels.compiled.match(
            kernel, first.pixels, second.pixels, stacked(first.slopes), *grids, common, search_above
        )
        return found
    usual = np.array(common, np.float32)[:, None, None] + np.zeros(shape, np.float32)
    if other is None:
        own = 2 * known[:2].repeat(2, 1).repeat(2, 2)[:, : shape[0], : shape[1]]
        near, extra = _neighbours(own, 2), [0 * own]
    else:
        own = known[:2]
        near, extra = _neighbours(own, 1), [_reversed(other, own)] * 2
        extra[1] = extra[0].copy()
        for row, column in np.argwhere(known[2] > search_above):
            extra[1][:, row, column] = _searched(first, second, row, column)
    return _refined(first, *_best(first, second, [own, *near, *extra, usual]), near)


def _length(vectors: Floats) -> Floats:
    lengths: Floats = abs(vectors[0]) + abs(vectors[1])
    return lengths


def _neighbours(own: Floats, step: int) -> list[Floats]:
    rows, columns = own.shape[1:]
    padded = np.pad(own, ((0, 0), (4, 4), (4, 4)), "edge")
    return [padded[:, 4 + step * y :, 4 + step * x :][:, :rows, :columns] for x, y in _AROUND]


def _reversed(other: Floats, own: Floats) -> Floats:
    """The best of the opposite vectors that lead to each patch and are new to it."""
    places = np.indices(own.shape[1:], np.float32)[::-1] + 0.5 + other[:2] / STEP
    x, y = np.floor(places).astype(np.intp)
    is_inside = (x >= 0) & (x < own.shape[2]) & (y >= 0) & (y < own.shape[1])
    x, y, matches = x[is_inside], y[is_inside], other[:, is_inside]
    order = np.argsort(matches[2], kind="stable")[::-1]  # The best is written last.
    order = order[(_length(matches[:2] + own[:, y, x]) >= _SAME_VECTOR)[order]]
    vectors = own.copy()
    vectors[:, y[order], x[order]] = -matches[:2, order]
    return vectors


def _searched(first: Level, second: Level, row: int, column: int) -> tuple[int, int]:
    """The best whole vector in range for the middle of a patch."""
    top, left = (MARGIN - INSET + 1 + STEP * each for each in (row, column))
    side, steps = PATCH - 2, np.arange(-_SEARCH_RANGE, _SEARCH_RANGE + 1)
    around = second.pixels[top - _SEARCH_RANGE :, left - _SEARCH_RANGE :]
    tried = sliding_window_view(around, (side, side))[: len(steps), : len(steps) - 1]
    errors = ((tried - first.pixels[top : top + side, left : left + side]) ** 2).sum((2, 3))
    slopes = first.slopes[:, row, column]
    errors += side**2 * (1 + _SEARCH_FLOOR * abs(slopes[0] + slopes[2]))
    errors *= 1 + _SEARCH_LENGTH_COST * (abs(steps[:, None]) + abs(steps[:-1]))
    x, y = divmod(int(errors.T.argmin()), len(steps))
    return x - _SEARCH_RANGE, y - _SEARCH_RANGE


def _best(first: Level, second: Level, candidates: list[Floats]) -> tuple[Floats, Floats]:
    """Its matches and residues. The neighbours are after the first, and the common vector last."""
    shape = first.slopes.shape[1:]
    best, costs = np.zeros((3, *shape), np.float32), np.full(shape, np.inf, np.float32)
    residues = np.zeros((*shape, PATCH, PATCH), np.float32)
    for index, vectors in enumerate(candidates):
        near = candidates[1 : 1 + len(_AROUND)] if index < len(candidates) - 1 else []
        roughness = sum(np.minimum(_length(vectors - each), _MAX_PULL) for each in near)
        length = np.minimum(_length(vectors), _length(vectors - candidates[-1]) + 1)
        penalty = _ROUGHNESS_COST * roughness + _LENGTH_COST * length.clip(0, _MAX_COSTLY_LENGTH)
        penalty *= 1 + _CONTRAST_COST * first.contrast
        is_tried = penalty < costs
        for earlier in candidates[:index]:
            is_tried &= _length(vectors - earlier) >= _SAME_VECTOR
        error, residue = _errors(first, second, vectors, np.argwhere(is_tried).T)
        is_better = error + penalty[is_tried] < costs[is_tried]
        is_tried[is_tried.copy()] = is_better
        best[:2, is_tried], best[2, is_tried] = vectors[:, is_tried], error[is_better]
        costs[is_tried], residues[is_tried] = (best[2] + penalty)[is_tried], residue[is_better]
    return best, residues


def _errors(first: Level, second: Level, vectors: Floats, chosen: Ints) -> tuple[Floats, Floats]:
    """And the weighted differences, less their mean. `chosen` are some rows and their columns."""
    rows, columns = chosen
    whole, fraction = np.divmod(vectors[:, rows, columns], 1)
    corners, sizes = chosen[::-1] * STEP - INSET, np.array(first.picture.shape[::-1])[:, None]
    moved = corners + whole.astype(np.intp)
    left, top = moved.clip(-PATCH - 1, sizes) + MARGIN
    right, below = fraction[..., None, None]
    patches = sliding_window_view(second.pixels, (PATCH + 1, PATCH + 1))[top, left]
    patches = patches[..., :-1] * (1 - right) + patches[..., 1:] * right
    patches = patches[:, :-1] * (1 - below) + patches[:, 1:] * below
    differences = patches - first.patches()[rows, columns]
    places = np.array([corners, moved + (fraction > 0.5)])[..., None] + np.arange(PATCH)
    across, down = ((places >= 0) & (places < sizes[..., None])).all(0) * WINDOW
    weights, seen = down[:, :, None] * across[:, None], down.sum(1) * across.sum(1)
    total = (weights * differences).sum((1, 2))
    residue = (differences - (total / np.where(seen > 0, seen, 1))[:, None, None]) * weights
    unseen = _UNSEEN_SHARE * (1 - seen)
    guess = _UNSEEN_ERROR + _UNSEEN_CONTRAST * first.contrast[rows, columns]
    error = (abs(residue).sum((1, 2)) + _MEAN_SHARE * abs(total) + unseen * guess) / (seen + unseen)
    blur = (fraction * (1 - fraction) * np.sqrt(abs(first.slopes[-2:, rows, columns]))).sum(0)
    return np.maximum(error - _BLUR_SHARE * blur, error / 4), residue


def _refined(first: Level, best: Floats, residues: Floats, near: list[Floats]) -> Floats:
    """One Lucas-Kanade step, drawn towards the neighbours that move nearly alike."""
    vectors, error, (xx, xy, yy) = best[:2], best[2], first.slopes[:3]
    slopes = (first.patches(x, y) - first.patches(-x, -y) for x, y in ((1, 0), (0, 1)))
    # The part of the residue that is only interpolation's blur is taken out.
    blur = first.slopes[3:7].reshape(2, *vectors.shape) * (vectors % 1 * (1 - vectors % 1))
    force = (blur.sum(1) - np.array([(each * residues).sum((2, 3)) for each in slopes])) / 2
    stiffness = _STIFFNESS / len(near) * (0.1 + error**2)
    hold = stiffness + _DAMPING * first.contrast**2
    for each in near:
        pull = stiffness * np.maximum(1 - _length(each - vectors) / _MAX_PULL, 0)
        hold, force = hold + pull, force + pull * (each - vectors)
    (u, v), a, c = force, xx + hold, yy + hold
    vectors += (np.array([c * u - xy * v, a * v - xy * u]) / (a * c - xy**2)).clip(-1, 1)
    return best
