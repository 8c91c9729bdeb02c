"""Which back end converts pixels: a native kernel where one was built, otherwise NumPy."""

import os

from broadcastcs.errors import UsageError
from broadcastcs.picture import Plane

try:
    from broadcastcs.filters import _kernels
except ImportError:
    NATIVE_KERNELS: tuple[str, ...] = ()
else:
    compiled = _kernels  # Use it only where `kernel_in_use()` is not NUMPY.
    NATIVE_KERNELS = compiled.available()

NUMPY = "numpy"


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


def with_adjacent_samples(plane: Plane) -> Plane:
    return plane if plane.strides[1] == plane.itemsize else plane.copy()
