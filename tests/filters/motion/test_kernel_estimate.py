"""The estimator's kernels against their NumPy references, on every instruction set."""

from math import inf

import numpy as np
import pytest

from broadcastcs.filters import kernels
from broadcastcs.filters.motion.estimate import estimate, pyramid
from broadcastcs.filters.motion.matching import matched
from broadcastcs.filters.motion.pyramid import stacked
from tests.filters.motion.scenes import codes, texture

pytestmark = pytest.mark.skipif(not kernels.NATIVE_KERNELS, reason="no native kernel was built")
SIZES = [(1, 1), (2, 3), (17, 5), (7, 67), (64, 64), (151, 99)]


def by_each_kernel(monkeypatch, work):
    """NumPy's result comes first."""
    for name in (kernels.NUMPY, *kernels.NATIVE_KERNELS):
        monkeypatch.setenv("BROADCASTCS_KERNEL", name)
        yield work()


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_pyramids_agree(monkeypatch, width, height):
    plane = np.random.default_rng(1).integers(0, 1 << 16, (2 * height, width), np.uint16)[::-2]
    reference, *others = by_each_kernel(monkeypatch, lambda: pyramid(plane))
    for levels in others:
        for level, expected in zip(levels, reference, strict=True):
            np.testing.assert_allclose(level.pixels, expected.pixels, atol=1e-3)
            np.testing.assert_allclose(level.slopes, expected.slopes, atol=0.01, rtol=1e-3)


@pytest.mark.parametrize("is_from_parent", [True, False])
@pytest.mark.parametrize(("width", "height"), SIZES)
def test_a_pass_agrees(monkeypatch, width, height, is_from_parent):
    first, second = (pyramid(codes(texture(width, height, left)))[0] for left in (0, 3.3))
    random = np.random.default_rng(2)
    shape = (2, 3, *first.slopes.shape[1:])
    known, other = (random.normal(size=shape) * random.choice([0.3, 3, 40], shape)).astype("f4")
    if is_from_parent:
        known, other = known[:, ::2, ::2].copy(), None
    reference, *others = by_each_kernel(
        monkeypatch, lambda: matched(first, second, known, other, (1.5, -0.25), 2)
    )
    for found in others:  # Rounding may decide a tie.
        assert np.mean(abs(found - reference).max(0) > 0.005) < 0.01


def test_whole_estimates_agree(monkeypatch):
    pictures = [codes(texture(120, 88, left)) for left in (0, -6.4)]
    reference, *others = by_each_kernel(monkeypatch, lambda: estimate(*map(pyramid, pictures)))
    assert np.median(reference.forward, (0, 1)) == pytest.approx([-6.4, 0], abs=0.05)
    for motion in others:
        assert np.percentile(abs(motion.forward - reference.forward), 98) < 0.01
        assert np.percentile(abs(motion.backward - reference.backward), 98) < 0.01


@pytest.mark.parametrize("kernel", kernels.NATIVE_KERNELS)
@pytest.mark.parametrize("wild", [np.nan, inf, -1e30])
def test_wild_vectors_stay_in_bounds(monkeypatch, kernel, wild):
    monkeypatch.setenv("BROADCASTCS_KERNEL", kernel)
    level = pyramid(codes(texture(40, 24)))[0]
    known = np.full((3, 3, 5), wild, np.float32)
    assert np.isfinite(matched(level, level, known, known, (wild, wild), -inf)).all()


def test_arrays_of_the_wrong_shape_are_refused():
    plane = codes(texture(40, 24))
    level, small = pyramid(plane)[0], pyramid(plane[:8])[0]
    slopes, grid = stacked(level.slopes), np.zeros((9, 5), np.float32)
    halving = ["baseline", plane, level.pixels, slopes, False]
    matching = ["baseline", level.pixels, level.pixels, slopes, grid, grid, grid + 0, (0, 0), 1]
    wrong = {
        "halve": (halving, [(1, plane[:8]), (1, plane.astype("u1")), (3, grid), (4, True)]),
        "match": (matching, [(2, small.pixels), (3, grid), (4, slopes), (5, None), (6, grid[:6])]),
    }
    for name, (arguments, changes) in wrong.items():
        kernel = getattr(kernels.compiled, name)
        kernel(*arguments)
        for index, value in [(0, "mmx"), *changes]:
            with pytest.raises(ValueError, match=r"must|wrong|differ|unknown"):
                kernel(*arguments[:index], value, *arguments[index + 1 :])
