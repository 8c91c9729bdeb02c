"""The plane filter on each back end, against the same sums in float64."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from broadcastcs.filters import _kernels
from broadcastcs.filters.colour.chroma_taps import Taps
from broadcastcs.filters.resize.plane_filter import PlaneFilter

SIDE = st.integers(1, 70)


def random_taps(random, inputs, outputs, count):
    starts = np.linspace(-count / 2, inputs - count / 2, outputs).astype(int)
    weight = random.random((outputs, count)) + np.where(np.arange(count) % 2, -0.6, 0.5)
    index = np.clip(starts[:, None] + np.arange(count), 0, inputs - 1)
    return Taps(index, weight * 2 / count)


@given(
    old=st.tuples(SIDE, SIDE),
    new=st.tuples(SIDE, SIDE),
    count=st.sampled_from([1, 6, 40]),
    depth=st.sampled_from([8, 10, 16]),
    goes_across=st.booleans(),
)
def test_every_sample_is_the_nearest_code(kernel, old, new, count, depth, goes_across):
    random, largest = np.random.default_rng(1), 2**depth - 1
    new = new if goes_across else (new[0], old[1])
    down, across = (random_taps(random, a, b, count) for a, b in zip(old, new, strict=True))
    source = random.integers(0, largest + 1, old).astype("u1" if depth == 8 else "u2")
    frame = np.full((2 * new[0], new[1] + 2), 7, source.dtype)
    PlaneFilter(across if goes_across else None, down, largest)(source, frame[::2, 1:-1])

    exact = (source[down.index] * down.weight[..., None]).sum(axis=1)
    if goes_across:
        exact = (exact[:, across.index] * across.weight).sum(axis=2)
    assert np.abs(frame[::2, 1:-1] - exact.clip(0, largest)).max() < 0.5 + largest / 2e6
    frame[::2, 1:-1] = 7
    assert (frame == 7).all()


def bands(start, blocks, block):
    return np.full((blocks, 1), start, np.int32), np.ones((blocks, 2 * block), np.float32), 2


@pytest.mark.parametrize(
    "spoilt",
    [
        {"kernel": "sse9"},
        {"source": np.zeros((8, 8), np.uint8)[:, ::2]},
        {"target": np.zeros((4, 17), np.uint8)},
        {"across": bands(7, 1, 16)},
        {"across": (*bands(0, 1, 16)[:2], 0)},
        {"across": (*bands(0, 1, 16)[:2], 3)},
        {"down": bands(-1, 4, 1)},
        {"down": bands(0, 3, 1)},
        {"largest": 256},
    ],
)
def test_a_spoilt_job_is_refused(spoilt):
    job = {
        "kernel": "baseline",
        "source": np.ones((8, 8), np.uint8),
        "target": np.zeros((4, 16), np.uint8),
        "across": bands(6, 1, 16),
        "down": bands(6, 4, 1),
        "largest": 255,
    }
    _kernels.scale(*job.values())
    assert (job["target"] == 4).all()
    with pytest.raises(ValueError, match=r"\w"):
        _kernels.scale(*(job | spoilt).values())
