"""Which back end converts pixels: a native kernel where one was built, otherwise NumPy."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from broadcastcs.errors import UsageError
from broadcastcs.filters.colour import native, reference
from broadcastcs.filters.colour.operations import Operation, Quantise
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Plane

try:
    from broadcastcs.filters import _kernels
except ImportError:
    NATIVE_KERNELS: tuple[str, ...] = ()
else:
    NATIVE_KERNELS = _kernels.available()

NUMPY = "numpy"
_MIN_BAND_PIXELS = 100_000  # A smaller band costs more to hand to a thread than to convert.

# Samples limited to the allowed codes in each plane, and R'G'B' values cut by --gamut clip.
Clipped = tuple[int, int, int, int]
Task = Callable[[], Clipped | None]


def kernel_in_use() -> str:
    """The back end that converts pixels here: a native kernel's name, or "numpy"."""
    usable = (*NATIVE_KERNELS, NUMPY)
    name = os.environ.get("BROADCASTCS_KERNEL") or usable[0]
    if name not in usable:
        raise UsageError(
            f"BROADCASTCS_KERNEL is {name!r}, which this installation cannot run. "
            f"Unset it, or choose from {', '.join(usable)}."
        )
    return name


class Runner:
    """Runs one list of operations on any number of frames, from any number of threads."""

    def __init__(self, operations: Sequence[Operation], source: Description, kernel: str) -> None:
        self._operations = operations
        self._source = source
        self._kernel = kernel
        if kernel != NUMPY:
            self._program = native.lower(operations, source.storage, source.height)

    def tasks(self, source: Sequence[Plane], target: Sequence[Plane], most: int) -> list[Task]:
        """Up to `most` independent pieces of work that together fill the target's planes."""
        if self._kernel == NUMPY:
            return [partial(self._run_reference, source, target)]
        height, width = source[0].shape
        chroma_height = len(target[1]) if len(target) > 1 else 0
        count = max(1, min(most, height, height * width // _MIN_BAND_PIXELS))
        rows = pairwise(height * band // count for band in range(count + 1))
        chroma_rows = pairwise(chroma_height * band // count for band in range(count + 1))
        run = partial(
            _kernels.convert_band,
            self._kernel,
            self._program.code,
            self._program.row_taps,
            tuple(with_adjacent_samples(plane) for plane in source),
            tuple(target),
        )
        return [partial(run, *band) for band in zip(rows, chroma_rows, strict=True)]

    def _run_reference(self, source: Sequence[Plane], target: Sequence[Plane]) -> Clipped:
        quantise = self._operations[-1]
        assert isinstance(quantise, Quantise)
        cut: list[int] = []
        planes = reference.unrounded(self._operations, self._source.storage, source, cut.append)
        limited = [0, 0, 0]
        for index, plane in enumerate(target):  # Grey takes only the luma.
            codes = reference.rounded(quantise, planes[index])
            plane[...] = np.clip(codes, *quantise.storage.allowed_codes())
            limited[index] = int((plane != codes).sum())
        return limited[0], limited[1], limited[2], sum(cut)


def with_adjacent_samples(plane: Plane) -> Plane:
    return plane if plane.strides[1] == plane.itemsize else plane.copy()
