"""Samples near a field's missing lines, for the NumPy references."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK = 8  # pixels each way that share a vector
CELL = 4  # samples of a line that share the network's answer
REACH = 5  # lines


class Neighbourhood:
    """Beyond the edges, lines are mirrored, which keeps each in its field, and samples repeated."""

    def __init__(self, plane: NDArray[Any], real_row: int, width: int) -> None:
        padded = np.pad(plane, ((REACH, REACH), (0, 0)), "reflect")
        self._padded = np.pad(padded, ((0, 0), (CELL, 2 * CELL)), "edge")
        self._first, self._size = 1 - real_row, (len(plane), width)

    def __call__(self, y: int = 0, x: int = 0) -> NDArray[Any]:
        """What lies this far below and to the right of each missing sample."""
        rows, columns = self._size
        return self._padded[REACH + self._first + y : REACH + rows + y : 2, CELL + x :][:, :columns]


def block_shape(plane: NDArray[Any], block: int = BLOCK) -> tuple[int, int]:
    return -(-plane.shape[0] // block), -(-plane.shape[1] // block)
