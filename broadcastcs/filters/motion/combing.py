"""Tells from the pictures whether a frame's two fields show one instant."""

import numpy as np
from numpy.typing import NDArray

from broadcastcs.picture import Frame, Model, Plane, Scan

Levels = NDArray[np.int16]
Blocks = NDArray[np.int64]

_BLOCK = 8  # lines of a field, and samples of a line once halved
_MARGIN = 4  # times more evidence for than against
_COMBED_BLOCK = 7 * _BLOCK**2


def levels(frame: Frame) -> Levels:
    """Every other column of the luma (or green) at 8 bits, on an even count of lines."""
    layout = frame.description.storage.layout

    def of(plane: Plane) -> Levels:
        return (plane[: len(plane) // 2 * 2, ::2] >> (layout.depth - 8)).astype(np.int16)

    luma = of(frame.planes[layout.model is Model.RGB])
    return luma + of(frame.planes[-1]) if layout.alpha else luma  # A key may move over flat colour.


def first_row(scan: Scan) -> int:
    return int(scan is Scan.BFF)


def combing(top_from: Levels, bottom_from: Levels) -> Blocks:
    """By block, how far the lines of one frame's bottom field lie outside another's top field."""
    return _by_block(_outside(bottom_from[1:-1:2], top_from[0:-2:2], top_from[2::2]))


def is_progressive(frame: Levels, neighbours: list[tuple[Levels, Blocks]]) -> bool:
    """Whether its fields show one instant, given the frames beside it and its combing with each."""
    # A repeat of this frame says nothing of it.
    moved = [(other, blocks) for other, blocks in neighbours if np.abs(frame - other).max() > 1]
    if not moved:
        return bool(neighbours)
    least = np.minimum.reduce([blocks for _, blocks in moved])
    others = [other for other, _ in moved]
    return is_one_instant(combing(frame, frame), least) and not _has_moving_combing(
        frame, others, least
    )


def _has_moving_combing(frame: Levels, others: list[Levels], least: Blocks) -> bool:
    """Whether anything, however small, combs over several lines and moves, as a ticker over film.

    `least` is the frame's combing with its neighbours, which film keeps well above its own.
    """
    each_line = _outside(frame[1:-1], frame[:-2], frame[2:])
    three_lines = np.minimum(np.minimum(each_line[:-2], each_line[1:-1]), each_line[2:])
    combed = _by_block(np.pad(three_lines, ((2, 0), (0, 0)))[::2])
    motion = np.minimum.reduce([_by_block(np.abs(frame - other)[1:-1:2]) for other in others])
    if combed.shape != least.shape:
        return False
    return bool(((combed > _COMBED_BLOCK) & (motion > combed // 2) & (combed > least // 3)).any())


def _outside(line: Levels, above: Levels, below: Levels) -> Levels:
    over, under = line - np.maximum(above, below), np.minimum(above, below) - line
    return np.maximum(np.maximum(over, under), 0)


def _by_block(values: Levels) -> Blocks:
    if not values.size:
        return np.zeros((1, 1), np.int64)
    down = values[::_BLOCK].copy()  # Eight levels fit their own type, and NumPy adds rows fast.
    for line in range(1, _BLOCK):
        rows = values[line::_BLOCK]
        down[: len(rows)] += rows
    return np.add.reduceat(down, np.arange(0, values.shape[1], _BLOCK), axis=1, dtype=np.int64)


def between(earlier: Levels, later: Levels, scan: Scan) -> Blocks:
    """The combing of one frame's second field with the next frame's first."""
    return combing(earlier, later) if scan is Scan.BFF else combing(later, earlier)


def is_one_instant(own: Blocks, least: Blocks) -> bool:
    """Interlaced fields comb as much with each other as with the next frame's; film's do not."""
    excess = own - least
    return bool(-excess.clip(None, 0).sum() > _MARGIN * excess.clip(0).sum())
