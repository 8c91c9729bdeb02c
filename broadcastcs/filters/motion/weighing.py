"""Weighs the hypotheses of each tile, pixel by pixel. The reference for weighing.h.

A pixel's weight is 1 / doubt², and its doubt grows with the two pictures' difference there. How
steeply, from what floor, and which picture to lean on where one is covered, are decided for each
4x4 cell by a small network. training/retimer.py fits its weights.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters.motion.hypotheses import CELL, CELLS, TILE, Ints
from broadcastcs.picture.frame import Floats

CUES, UNITS, OUTPUTS = 16, 16, 4
WEIGHTS_FILE = Path(__file__).with_name("weighing.txt")
_ACROSS = TILE // CELL
_CENTRES = np.arange(_ACROSS) * CELL + (CELL - 1) / 2
_SHARES = np.array([np.interp(np.arange(TILE), _CENTRES, cell) for cell in np.eye(_ACROSS)])


class Layers(NamedTuple):
    """One for each hypothesis of each tile, in order. Pairs are of the two pictures."""

    tile: Ints
    vector: Floats
    support: Floats
    shifts: Floats  # a pair
    seen: Floats  # a pair
    inside: Floats  # a pair, 0 where the picture has ended
    errors: Floats
    is_hidden: NDArray[np.bool_]  # behind an overlay


@cache
def network() -> Floats:
    """The hidden units and then the outputs, a row each, with the bias last."""
    return np.loadtxt(WEIGHTS_FILE, np.float32)


def spreading(rows: slice) -> Floats:
    """The matrix that interpolates a tile's cells to its pixels."""
    return np.kron(_SHARES[:, rows], _SHARES).astype(np.float32)


def firsts(tile: Ints) -> Ints:
    return np.flatnonzero(np.diff(tile, prepend=-1))


def cues(layers: Layers, common: tuple[float, float]) -> Floats:
    """By layer and cell. `common` is the picture's commonest vector."""
    tile, vector, support = layers.tile, layers.vector, layers.support
    first, (earlier, later) = firsts(tile), layers.seen.swapaxes(0, 1) - 128
    error, level, later_level = map(_cell_means, (layers.errors, earlier, later))
    tile_error, tile_change = (each.mean(1, keepdims=True) for each in (error, later_level - level))
    tall = layers.errors.shape[1] // _ACROSS
    inside = layers.inside[..., tall // 2 :: tall, CELL // 2 :: CELL].prod(1).reshape(-1, CELLS)

    def length(vectors: Floats) -> Floats:
        lengths: Floats = abs(vectors).sum(1, keepdims=True)
        return lengths

    values = np.broadcast_arrays(
        error + 0.25,
        np.minimum.reduceat(error, first)[tile] + 0.25,
        abs(later_level - level) + 0.5,
        abs(_cell_means(earlier**2) - level**2) + 1,
        abs(_cell_means(later**2) - later_level**2) + 1,
        *(support.swapaxes(0, 1) + 0.05),
        np.add.reduceat(support[:, 2] + support[:, 3], first)[tile] + 0.05,
        16 - 15 * inside,
        tile_error + 0.25,
        abs(tile_error - abs(tile_change)) + 0.25,  # Little is left of a fade.
        length(vector) + 0.25,
        length(vector - vector[first][tile]) + 0.5,
        length(vector - np.array(common, np.float32)) + 0.5,
    )
    # The bits of a float are a piecewise linear logarithm.
    return np.asarray(np.stack(values, -1).view(np.int32), np.float32) * 2**-23 - 127


def judged(cell_cues: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The hidden units; and by term, layer and cell, the three terms of doubt and the lean."""
    hidden, last = weights[:UNITS], weights[UNITS:]
    units = np.maximum(cell_cues.reshape(-1, CUES) @ hidden[:, :-1].T + hidden[:, -1], 0)
    outputs = (last[:, :-1] @ units.T + last[:, -1:]).clip(-16, 16)
    terms = ((outputs + 127) * 2**23).astype(np.int32).view(np.float32)
    terms[-1] /= 1 + terms[-1]
    return units, terms.reshape(OUTPUTS, -1, CELLS)


def smoothed(errors: Floats) -> Floats:
    padded = np.pad(errors, ((0, 0), (1, 1), (1, 1)), "edge")
    down = padded[:, :-2] + padded[:, 2:] + 2 * padded[:, 1:-1]
    smooth: Floats = (down[..., :-2] + down[..., 2:] + 2 * down[..., 1:-1]) / 16
    return smooth


def claims(inside: Floats, instant: float) -> Floats:
    """What each picture is owed before any lean, by being near in time and in view."""
    return (inside + 1e-3) * np.array([max(0, 1 - instant), instant], np.float32)[:, None, None]


def _cell_means(tiles: Floats) -> Floats:
    bands = tiles.reshape(len(tiles), _ACROSS, -1, TILE).mean(2)
    means: Floats = bands.reshape(-1, CELLS, CELL) @ np.full(CELL, 1 / CELL, np.float32)
    return means
