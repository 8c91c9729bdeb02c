"""Samples near a field's missing lines, for the NumPy references."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK = 8  # pixels each way that share a vector
CELL = 4  # pixels each way whose missing samples share the network's answer
_MARGIN = 8


class Neighbourhood:
    """Beyond the edges, lines are mirrored, which keeps each in its field, and samples repeated."""

    def __init__(self, plane: NDArray[Any], real_row: int, step: int = 1) -> None:
        """The missing samples run on to a whole number of `step` pixels each way."""
        padded = np.pad(plane, ((_MARGIN, _MARGIN), (0, 0)), "reflect")
        self._padded = np.pad(padded, ((0, 0), (_MARGIN, _MARGIN)), "edge")
        self._first = _MARGIN + 1 - real_row
        self._size = np.multiply(block_shape(plane[1 - real_row :], step), step)

    def __call__(self, y: int = 0, x: int = 0) -> NDArray[Any]:
        """What lies this far below and to the right of each missing sample."""
        rows, columns = self._size
        return self._padded[self._first + y :, _MARGIN + x :][:rows:2, :columns]


def block_shape(plane: NDArray[Any], block: int = BLOCK) -> tuple[int, int]:
    return -(-plane.shape[0] // block), -(-plane.shape[1] // block)


def by_cell(lines: NDArray[Any]) -> NDArray[Any]:
    """From missing lines to (row of cells, cell, sample)."""
    cells = lines.reshape(len(lines) // 2, 2, -1, CELL).swapaxes(1, 2)
    return cells.reshape(len(cells), -1, 2 * CELL)
