import pytest
from hypothesis import HealthCheck, settings

from broadcastcs.filters.kernels import NATIVE_KERNELS

pytest.register_assert_rewrite("tests.support", "tests.archive.sync")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=[*NATIVE_KERNELS, "numpy"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("BROADCASTCS_KERNEL", request.param)
    return request.param
