"""Shortens a list of operations without changing its result."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from broadcastcs.colorimetry import Floats
from broadcastcs.colorimetry.transfer import LINEAR
from broadcastcs.filters.colour import operations as ops

Step = TypeVar("Step", bound=ops.Operation)

# The relative error of a few float64 matrix products.
_ROUNDING_NOISE = 1e-14


def optimise(operations: Sequence[Step]) -> list[Step | ops.Affine]:
    """Merges matrices and drops what cancels. An empty result means "copy the samples"."""
    kept: list[Step | ops.Affine] = []
    for operation in operations:
        _append(kept, operation)
    if len(kept) == 1 and isinstance(kept[0], ops.Quantise):
        return []
    return kept


def _append(kept: list[Step | ops.Affine], operation: Step | ops.Affine) -> None:
    if isinstance(operation, ops.TransferStep) and operation.function == LINEAR:
        return
    if isinstance(operation, ops.Affine):
        if kept and isinstance(last := kept[-1], ops.Affine):
            kept.pop()
            operation = last.then(operation)
        matrix, offset = snap(operation.matrix), snap(operation.offset, 65536.0)
        if offset.any() or not np.array_equal(matrix, np.eye(3)):
            kept.append(ops.Affine(operation.label, matrix, offset))
    elif kept and _cancel(kept[-1], operation):
        kept.pop()
    else:
        kept.append(operation)


def _cancel(first: ops.Operation, second: ops.Operation) -> bool:
    if isinstance(first, ops.ToLinear) and isinstance(second, ops.FromLinear):
        return first.function == second.function
    if isinstance(first, ops.ChromaUp) and isinstance(second, ops.ChromaDown):
        return first.grid == second.grid
    return False


def snap(values: Floats, scale: float = 1.0) -> Floats:
    """Removes float64 rounding error from zeros, whole codes and bit-depth ratios."""
    nearest = np.round(values * 256.0) / 256.0 + 0.0
    noise = _ROUNDING_NOISE * max(scale, float(np.abs(values).max()))
    return np.where(np.abs(values - nearest) < noise, nearest, values)
