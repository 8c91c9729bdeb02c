"""Tells from the pictures whether a frame's two fields show one instant."""

import numpy as np
from numpy.typing import NDArray

from broadcastcs.picture.description import Model, Scan
from broadcastcs.picture.frame import Frame

Levels = NDArray[np.int16]
Blocks = NDArray[np.int64]

_BLOCK = 8  # lines of a field, and samples of a line once halved
_MARGIN = 4  # times more evidence for than against
_COMBED_BLOCK = 6 * _BLOCK**2
_MOST_COMBED_BLOCKS = 2


def levels(frame: Frame) -> Levels:
    """Every other column of the luma (or green) at 8 bits, on an even count of lines."""
    layout = frame.description.storage.layout
    plane = frame.planes[layout.model is Model.RGB]
    return (plane[: len(plane) // 2 * 2, ::2] >> (layout.depth - 8)).astype(np.int16)


def first_row(scan: Scan) -> int:
    return int(scan is Scan.BFF)


def combing(top_from: Levels, bottom_from: Levels) -> Blocks:
    """By block, how far the lines of one frame's bottom field lie outside another's top field."""
    above, below, line = top_from[0:-2:2], top_from[2::2], bottom_from[1:-1:2]
    outside = np.maximum(line - np.maximum(above, below), np.minimum(above, below) - line).clip(0)
    rows, columns = (np.arange(0, side, _BLOCK) for side in outside.shape)
    if not len(rows):
        return np.zeros((1, 1), np.int64)
    return np.add.reduceat(np.add.reduceat(outside, rows, dtype=np.int64), columns, axis=1)


def between(earlier: Levels, later: Levels, scan: Scan) -> Blocks:
    """The combing of one frame's second field with the next frame's first."""
    return combing(earlier, later) if scan is Scan.BFF else combing(later, earlier)


def is_one_instant(own: Blocks, neighbours: list[Blocks]) -> bool:
    """Interlaced fields comb as much with each other as with the next frame's; film's do not."""
    if not neighbours:
        return False
    excess = own - np.minimum.reduce(neighbours)
    if (excess > _COMBED_BLOCK + own // 2).sum() > _MOST_COMBED_BLOCKS:
        return False  # such as a ticker over film
    return bool(-excess.clip(None, 0).sum() > _MARGIN * excess.clip(0).sum())
