"""Draws the picture at any instant between two others, or beyond the later.

The picture is made of overlapping tiles. Each is fetched from both pictures under a few hypotheses
of its motion, and those layers are mixed pixel by pixel. The first plane decides the weights, and
the others follow. The NumPy code here is the reference for drawing.h.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters import kernels
from broadcastcs.filters.motion import weighing
from broadcastcs.filters.motion.hypotheses import (
    OVERLAP,
    STRIDE,
    TILE,
    Hypotheses,
    Ints,
    Motions,
    arrivals,
    hypotheses,
    tiles_along,
)
from broadcastcs.filters.motion.logos import overlays
from broadcastcs.filters.motion.warping import TAPS, warped
from broadcastcs.filters.motion.weighing import Layers
from broadcastcs.picture.frame import Floats, Motion, Plane

Picture = Sequence[Plane]

# Errors are in 8-bit codes.
_MATCHED_ERROR = 8  # A tile's only hypothesis needs no weighing if no pixel is out by this much.
# Captions and logos may be too thin to have vectors, so no motion is tried too, where it explains
# pixels that the first hypothesis does not.
_STILL_RATIO, _STILL_EVIDENCE = 4, 16
_MIN_PAN = 0.5  # in pixels
_MIN_WEIGHT = 0.2  # A layer that never has this share is not worth fetching the other planes for.
_TILES_AT_ONCE = 500  # in NumPy, which bounds the memory
_RAMP = ((np.arange(TILE) + 0.5) / OVERLAP).clip(0, 1).astype(np.float32)
CROSSFADE = np.outer(_RAMP * _RAMP[::-1], _RAMP * _RAMP[::-1])


def draw(
    target: Picture,
    pictures: tuple[Picture, Picture],
    motions: Motions,
    instant: float,
    field: int | None = None,
) -> None:
    """The earlier picture is at instant 0 and the later at 1. `field` is a field's first row."""
    rows = slice(0, None, 1) if field is None else slice(field, None, 2)
    kernel, motion = kernels.kernel_in_use(), motions[1]
    if kernel == kernels.NUMPY:
        _draw_in_numpy(target, pictures, motions, instant, rows)
        return

    def flat(each: Motion | None) -> tuple[Floats, Floats] | tuple[None, None]:
        lines = len(motion.forward)
        if each is None:
            return None, None
        return each.forward.reshape(lines, -1), each.backward.reshape(lines, -1)

    earlier, later = (tuple(map(kernels.with_adjacent_samples, each)) for each in pictures)
    kernels.compiled.draw(
        kernel,
        earlier,
        later,
        tuple(target),
        (rows.start, rows.step),
        tuple(map(flat, motions)),
        motion.forward.shape[:2],
        motion.scale,
        motion.offset,
        common_vector(motion),
        instant,
        TAPS,
        weighing.network().reshape(1, -1),
    )


def common_vector(motion: Motion) -> tuple[float, float]:
    some = motion.forward[::4, ::4].reshape(-1, 2)
    x, y = np.sort(some, axis=0)[len(some) // 2] * motion.scale
    return float(x), float(y)


def tile_corners(rows: range, columns: int) -> Ints:
    y, x = np.divmod(np.arange(rows.start * columns, rows.stop * columns), columns)
    corners: Ints = np.stack([x, y], 1) * STRIDE - OVERLAP
    return corners


def fetch_layers(
    guides: Sequence[Plane],
    found: Hypotheses,
    corners: Ints,
    common: tuple[float, float],
    instant: float,
    rows: slice,
) -> tuple[Layers, NDArray[np.bool_]]:
    """And for each tile, whether it needs no weighing."""
    is_tried = found.is_found.copy()
    is_tried[:, -1] = ~(is_tried & ~found.vector.any(-1)).any(1)
    tile = np.nonzero(is_tried)[0]
    vector, travel = found.vector[is_tried], np.array([[-instant], [1 - instant]], np.float32)
    shifts = travel * vector[:, None] - found.bend[is_tried][:, None]
    seen = np.stack([warped(guides[i], corners[tile], shifts[:, i], rows) for i in (0, 1)], 1)
    places = (corners[tile, None] + shifts)[..., None] + np.arange(1, TILE + 1)
    sizes = np.array(guides[0].shape[::-1])[:, None]
    within = np.minimum(places, sizes + 1 - places).clip(0, 1).astype(np.float32)
    inside = within[:, :, 1, rows, None] * within[:, :, 0, None]
    errors = abs(seen[:, 1] - seen[:, 0]) * inside.prod(1)
    first = weighing.firsts(tile)
    is_matched = found.is_found[:, 0] & (errors[first].max((1, 2)) < _MATCHED_ERROR)
    evidence = (errors[first][tile] - _MATCHED_ERROR - _STILL_RATIO * errors).clip(0).sum((1, 2))
    is_found, is_still = found.is_found[is_tried], ~vector.any(1)
    # Where the camera is at rest, a still layer with vectors of its own is the background.
    is_panning = abs(common[0]) + abs(common[1]) > _MIN_PAN
    chosen = is_still & np.where(is_found, is_panning, ~is_matched[tile])
    is_covered = np.zeros(errors[first].shape, bool)
    is_covered[tile[chosen]] = overlays(seen[chosen], errors[chosen])
    is_hidden = is_covered[tile] & np.reshape(~is_still, (-1, 1, 1))
    is_kept = is_found | (evidence * rows.step > _STILL_EVIDENCE) | is_covered[tile].any((1, 2))
    is_kept[first] = True
    layers = tile, vector, found.support[is_tried], shifts, seen, inside, errors, is_hidden
    return Layers._make(each[is_kept] for each in layers), is_matched & ~found.is_found[:, 1]


def _weights(
    layers: Layers,
    is_plain: NDArray[np.bool_],
    common: tuple[float, float],
    instant: float,
    rows: slice,
) -> Floats:
    """By layer and picture. Those of a tile sum to its crossfade."""
    tile, errors, first = layers.tile, layers.errors, weighing.firsts(layers.tile)
    _, terms = weighing.judged(weighing.cues(layers, common), weighing.network())
    floor, around, here, lean = (terms @ weighing.spreading(rows)).reshape(-1, *errors.shape)
    lean[is_plain[tile]] = 0.5
    weight = 1 / (floor + around * weighing.smoothed(errors) + here * errors) ** 2
    weight[layers.is_hidden] = 0
    is_kept = (weight > _MIN_WEIGHT * np.add.reduceat(weight, first)[tile]).any((1, 2))
    is_kept[first] = True
    weight[~is_kept] = 0
    weight *= CROSSFADE[rows] / np.add.reduceat(weight, first)[tile]
    shares = np.stack([1 - lean, lean], 1) * weighing.claims(layers.inside, instant)
    weights: Floats = shares * (weight / shares.sum(1))[:, None]
    return weights


def _draw_in_numpy(
    target: Picture,
    pictures: tuple[Picture, Picture],
    motions: Motions,
    instant: float,
    rows: slice,
) -> None:
    height, width = target[0].shape
    tall, wide = tiles_along(height), tiles_along(width)
    steps = [(_step(width, each.shape[1]), _step(height, each.shape[0])) for each in target]
    sums = [np.zeros(((tall + 1) * STRIDE // y, (wide + 1) * STRIDE // x), "f4") for x, y in steps]
    arrived, batch = arrivals(motions, instant), max(1, _TILES_AT_ONCE // wide)
    common = common_vector(motions[1])
    for start in range(0, tall, batch):
        lines = range(start, min(tall, start + batch))
        corners, found = tile_corners(lines, wide), hypotheses(arrived, lines, wide)
        guides = [each[0] for each in pictures]
        layers, is_plain = fetch_layers(guides, found, corners, common, instant, rows)
        weights = _weights(layers, is_plain, common, instant, rows)
        for index, (x, y) in enumerate(steps):
            seen = layers.seen
            if index:
                fetched = zip(pictures, layers.shifts.swapaxes(0, 1), strict=True)
                at = corners[layers.tile]
                seen = np.stack([warped(p[index], at, s, rows, (x, y)) for p, s in fetched], 1)
            mixed = (weights[..., ::y, ::x] * seen).sum(1)
            left, top = ((corners + OVERLAP) // (x, y)).T[..., None, None]
            places = top + np.arange(TILE // y)[rows, None], left + np.arange(TILE // x)
            np.add.at(sums[index], places, np.add.reduceat(mixed, weighing.firsts(layers.tile)))
    for plane, total, (x, y) in zip(target, sums, steps, strict=True):
        drawn = total[OVERLAP // y :, OVERLAP // x :][: len(plane), : plane.shape[1]]
        plane[rows] = (drawn[rows] * 256 + 0.5).clip(0, 65535)


def _step(full: int, size: int) -> int:
    return next(step for step in (1, 2, 4) if -(-full // step) == size)
