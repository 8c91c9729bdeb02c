"""The motions that may hold in each tile of a new picture. The reference for hypotheses.h.

Every block of both pictures travels along its vector to the wanted instant. The vectors that
arrive near a tile are gathered into a few distinct hypotheses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broadcastcs.picture.frame import Floats, Motion

Ints = NDArray[np.intp]
# Of the pair before, this pair and the pair after.
Motions = tuple[Motion | None, Motion, Motion | None]

BLOCK = 8
TILE, OVERLAP, CELL = 16, 4, 4
STRIDE, CELLS = TILE - OVERLAP, (TILE // CELL) ** 2
MAX_MOVING = 4  # hypotheses to a tile. One more place is kept for no motion.

# Distances between vectors are squared, in pixels.
_SLACK, _SLACK_SHARE = 1, 0.03  # the miss of a round trip that halves the trust in a vector
# A false match between two like things seldom carries on into the pair before or after.
_STEADY_GATE, _STEADY_SHARE, _UNSTEADY_TRUST = 16, 0.1, 0.15
_BEND_GAIN = 1.2  # over a cubic through four pictures, to make up for the doubts that shrink it
_BEND_GATE, _BEND_SHARE = 36, 4  # A change of speed much above this is more likely an error.
_TILE_RADIUS, _CELL_RADIUS = 18, 14  # within which an arrival counts
_MIN_CLAIM = 0.1  # of an untrusted arrival, since a block that gets covered has no way back
_MAX_DISTANCE, _MIN_NOVELTY = 16, 1
_MERGE_RADIUS, _STILL_RADIUS = 1.5, 0.1


class Arrivals(NamedTuple):
    place: Floats  # x and y, in pixels from the picture's corner
    vector: Floats  # from the earlier picture to the later
    bend: Floats  # how far the path is from a straight line at this instant
    trust: Floats
    side: Ints  # 0 for a block of the earlier picture, 1 of the later


class Hypotheses(NamedTuple):
    """By tile, and then the best supported first."""

    is_found: NDArray[np.bool_]
    vector: Floats
    bend: Floats
    support: Floats  # for each cell: the arrivals from each side, and the trusted ones from each


def tiles_along(pixels: int) -> int:
    return (pixels + OVERLAP - 1) // STRIDE + 1


def arrivals(motions: Motions, instant: float) -> Arrivals:
    motion, sides = motions[1], []
    scale, offset = (np.array(each, np.float32) for each in (motion.scale, motion.offset))
    for side, sign in enumerate((1, -1)):
        vectors, opposite = (motion.forward, motion.backward)[::sign]
        rows, columns = _blocks(vectors)
        ends = ((rows, columns), _followed(vectors))[::sign]
        vector = sign * vectors
        bend, steadiness = _path(vector, motions, ends, instant)
        centre = (np.dstack([columns, rows]).astype(np.float32) + 0.5) * BLOCK
        place = (centre + (instant - side) * vector + bend) * scale + offset
        trust = trust_in(vectors, opposite) * (_UNSTEADY_TRUST + (1 - _UNSTEADY_TRUST) * steadiness)
        pairs = (each.reshape(-1, 2) for each in (place, vector * scale, bend * scale))
        sides.append((*pairs, trust.ravel(), np.full(trust.size, side)))
    return Arrivals(*map(np.concatenate, zip(*sides, strict=True)))


def hypotheses(arrived: Arrivals, rows: range, columns: int) -> Hypotheses:
    """For these rows of tiles."""
    count = len(rows) * columns
    tile, (place, vector, bend, trust, side) = _nearby(arrived, rows, columns)
    claim = _bell(_squared(place), _TILE_RADIUS) * (trust + _MIN_CLAIM)
    found = np.zeros((count, MAX_MOVING + 1, 4), np.float32)
    is_found = np.zeros(found.shape[:2], bool)
    distance, owner = np.full(len(tile), np.inf, np.float32), np.zeros(len(tile), np.intp)
    for k in range(MAX_MOVING):
        novelty, most = claim * np.minimum(distance, _MAX_DISTANCE), np.zeros(count, np.float32)
        np.maximum.at(most, tile, novelty)
        is_found[:, k] = most > _MIN_NOVELTY
        seeds = np.flatnonzero(novelty == most[tile])[::-1]
        found[tile[seeds], k, :2] = vector[seeds]
        apart = _squared(vector - found[tile, k, :2])
        share = claim * _bell(apart, _MERGE_RADIUS) * (apart < distance)
        total = np.bincount(tile, share, count) + 1e-20
        for axis, values in enumerate((*vector.T, *bend.T)):
            found[:, k, axis] = np.bincount(tile, share * values, count) / total
        apart = np.minimum(apart, _squared(vector - found[tile, k, :2]))
        is_nearer = is_found[tile, k] & (apart < distance)
        distance[is_nearer], owner[is_nearer] = apart[is_nearer], k
    found[_squared(found) < _STILL_RADIUS**2] = 0

    centres = np.arange(CELL // 2, TILE, CELL, dtype=np.float32) - TILE // 2
    across, down = ((centres - place[:, axis, None]) ** 2 for axis in (0, 1))
    reach = _bell((down[:, :, None] + across[:, None]).reshape(-1, CELLS), _CELL_RADIUS)
    reach *= ((claim > 0) * 4 / (4 + distance))[:, None]
    support = np.zeros((*is_found.shape, 4, CELLS), np.float32)
    index = ((tile * (MAX_MOVING + 1) + owner) * 4 + side)[:, None] * CELLS + np.arange(CELLS)
    np.add.at(support.ravel(), index.ravel(), reach.ravel())
    np.add.at(support.ravel(), index.ravel() + 2 * CELLS, (reach * trust[:, None]).ravel())
    return Hypotheses(is_found, found[..., :2], found[..., 2:], support)


def _squared(vectors: Floats) -> Floats:
    return vectors[..., 0] ** 2 + vectors[..., 1] ** 2


def _bell(squared: Floats, radius: float) -> Floats:
    return np.maximum(0, 1 - squared / radius**2) ** 2


def _blocks(vectors: Floats) -> tuple[Ints, Ints]:
    rows, columns = np.mgrid[: len(vectors), : vectors.shape[1]]
    return rows, columns


def _followed(vectors: Floats) -> tuple[Ints, Ints]:
    """The row and column of the block that each vector leads to."""
    rows, columns = _blocks(vectors)
    steps = np.floor(vectors / BLOCK + 0.5).astype(np.intp)
    return (
        (rows + steps[..., 1]).clip(0, rows.max()),
        (columns + steps[..., 0]).clip(0, columns.max()),
    )


def trust_in(vectors: Floats, opposite: Floats) -> Floats:
    """For each block: near 1 where the opposite vector leads back."""
    slack = _SLACK + _SLACK_SHARE * _squared(vectors)
    return np.asarray(slack / (slack + _squared(vectors + opposite[_followed(vectors)])), "f4")


def _path(
    vector: Floats, motions: Motions, ends: tuple[tuple[Ints, Ints], ...], t: float
) -> tuple[Floats, Floats]:
    """Each vector's bend, and how nearly it goes on before or after. `ends` are its two blocks."""
    before, _, after = motions
    bend, steadiness = np.zeros_like(vector), []
    gate = _BEND_GATE + _BEND_SHARE * _squared(vector)
    steady_gate = _STEADY_GATE + _STEADY_SHARE * _squared(vector)
    shares = 1 - t + (0 if after else t / 2), -t - (0 if before else (1 - t) / 2)
    for other, turn, at, share in zip((before, after), (-1, 1), ends, shares, strict=True):
        if other and t < 1:
            onward, back = (other.forward, other.backward)[::turn]
            change = turn * onward[at] - vector
            steadiness.append(steady_gate / (steady_gate + _squared(change)))
            belief = trust_in(onward, back)[at] * gate / (gate + _squared(change))
            bend += _BEND_GAIN * t * (1 - t) / 2 * share * belief[..., None] * change
    return bend, np.max(steadiness or [np.ones_like(gate)], axis=0)


def _nearby(arrived: Arrivals, rows: range, columns: int) -> tuple[Ints, Arrivals]:
    """Each arrival once for each of the nine tiles around it, placed from that tile's centre."""
    home = np.floor((arrived.place + OVERLAP // 2) / STRIDE).astype(np.intp)
    order = np.flatnonzero((home[:, 1] >= rows.start - 1) & (home[:, 1] <= rows.stop))
    order = order[np.lexsort(home[order].T)]
    around = np.array([(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)])
    x, y = (home[order, None] + around).transpose(2, 0, 1)
    is_wanted = (x >= 0) & (x < columns) & (y >= rows.start) & (y < rows.stop)
    index, x, y = order[np.nonzero(is_wanted)[0]], x[is_wanted], y[is_wanted]
    centre = (np.stack([x, y], 1) * STRIDE + TILE // 2 - OVERLAP).astype(np.float32)
    place, vector, bend, trust, side = arrived
    return (y - rows.start) * columns + x, Arrivals(
        place[index] - centre, vector[index], bend[index], trust[index], side[index]
    )
