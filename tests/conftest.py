import compileall
import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from broadcastcs.filters.kernels import NATIVE_KERNELS

pytest.register_assert_rewrite("tests.support", "tests.media.sync")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Where Python is told to write no bytecode, every command run would compile the package."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "broadcastcs", quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The modules and the tests live to the end, so looking for garbage among them is wasted."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(params=[*NATIVE_KERNELS, "numpy"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("BROADCASTCS_KERNEL", request.param)
    return request.param
