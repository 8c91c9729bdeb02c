"""Builds the native kernels. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from setuptools import Extension, setup

KERNELS = Path("filters")
# -fno-wrapv overrides Python's -fwrapv, which stops the compiler from hoisting index arithmetic.
FLAGS = ["-std=gnu11", "-O3", "-funroll-loops", "-ffp-contract=fast", "-fno-wrapv"]

setup(
    ext_modules=[
        Extension(
            "broadcastcs.filters._kernels",
            sources=sorted(path.as_posix() for path in KERNELS.rglob("*.c")),
            depends=sorted(path.as_posix() for path in KERNELS.rglob("*.h")),
            include_dirs=[KERNELS.as_posix()],
            extra_compile_args=FLAGS,
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            # Without a compiler the package still installs, and runs on NumPy.
            optional=not os.environ.get("BROADCASTCS_REQUIRE_KERNELS"),
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
