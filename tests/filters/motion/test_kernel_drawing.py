"""The retimer's kernel against its NumPy reference, on every instruction set."""

from dataclasses import replace

import numpy as np
import pytest

from broadcastcs.filters import kernels
from broadcastcs.filters.motion.drawing import draw
from broadcastcs.picture.frame import Motion
from tests.filters.motion.scenes import codes, texture
from tests.filters.motion.test_kernel_estimate import by_each_kernel

pytestmark = pytest.mark.skipif(not kernels.NATIVE_KERNELS, reason="no native kernel was built")


def pictures(width, height, steps=(1, 1)):
    """A pan with still stripes over its top, in luma, two planes of chroma, and alpha."""

    def picture(left):
        planes = [texture(width, height, left, seed) for seed in range(4)]
        planes[0][: height // 3, ::7] = 255
        planes[1:3] = (each[:: steps[1], :: steps[0]] for each in planes[1:3])
        return [codes(each) for each in planes]

    return picture(0), picture(3)


def patchy_motion(random, width, height):
    """Right on the left of the picture, and ever more wrong towards its right."""
    shape = (2, -(-height // 8), -(-width // 8), 2)
    wrong = random.normal(size=shape) * random.choice([0, 0.4, 20], (*shape[:3], 1))
    forward, backward = (wrong * np.linspace(-1, 1, shape[2]).clip(0.001)[:, None] + [3, 0]).astype(
        "f4"
    )
    return Motion(forward, -backward, False)


@pytest.mark.parametrize(
    ("width", "height", "steps", "field", "instant", "neighbours"),
    [
        (1, 1, (2, 2), None, 0.5, (0, 0)),
        (3, 2, (2, 1), 1, 0.3, (1, 1)),
        (5, 41, (4, 4), None, 0.7, (1, 0)),
        (121, 75, (1, 1), None, 0.5, (1, 1)),
        (120, 61, (2, 1), 0, 0.17, (0, 1)),
        (119, 60, (2, 1), 1, 1.4, (0, 0)),
        (99, 51, (2, 2), None, 0.83, (1, 0)),
        (101, 50, (4, 1), 0, 0.4, (1, 1)),
        (80, 50, (1, 2), 1, 0.6, (1, 1)),
    ],
)
def test_pictures_agree(monkeypatch, width, height, steps, field, instant, neighbours):
    random, pair = np.random.default_rng(3), pictures(width, height, steps)
    before, motion, after = (patchy_motion(random, width, height) for _ in range(3))
    if field == 0:
        motion = motion.moved((1.02, 0.83), (-0.7, 3.1))
    motions = before if neighbours[0] else None, motion, after if neighbours[1] else None

    def drawn():
        target = [np.full_like(plane, 7) for plane in pair[0]]
        draw(target, pair, motions, instant, field)
        return target

    reference, *others = by_each_kernel(monkeypatch, drawn)
    for planes in others:
        for plane, expected in zip(planes, reference, strict=True):
            # Rounding may decide a tie in a tile or two.
            assert np.mean(abs(plane.astype(int) - expected) > 2) < 0.03
            assert field is None or (plane[1 - field :: 2] == 7).all()


@pytest.mark.parametrize("kernel", kernels.NATIVE_KERNELS)
@pytest.mark.parametrize("wild", [np.nan, np.inf, -1e30, 1e6])
def test_wild_vectors_stay_in_bounds(monkeypatch, kernel, wild):
    monkeypatch.setenv("BROADCASTCS_KERNEL", kernel)
    flat, vectors = [np.full((30, 50), 999, np.uint16)], np.full((4, 7, 2), wild, np.float32)
    motion, target = Motion(vectors, vectors, False), [np.zeros_like(flat[0])]
    draw(target, (flat, flat), (motion, motion, motion), 0.5)
    assert (target[0] == 999).all()


def test_arrays_of_the_wrong_shape_are_refused(monkeypatch):
    monkeypatch.setenv("BROADCASTCS_KERNEL", "baseline")
    (first, second), motion = pictures(40, 24), patchy_motion(np.random.default_rng(1), 40, 24)
    other = replace(motion, backward=motion.backward[:, :2].copy())
    thin, narrow = [each[:, :3] for each in first], [each.astype("u1") for each in first]
    for target, pair, motions, instant, field in [
        (first[:3], (first, second), (None, motion, None), 0.5, None),
        (thin, (first, second), (None, motion, None), 0.5, None),
        (narrow, (narrow, narrow), (None, motion, None), 0.5, None),
        ([first[0], thin[1]], ([first[0], thin[1]],) * 2, (None, motion, None), 0.5, None),
        (first, (first, second), (other, motion, None), 0.5, None),
        (first, (first, second), (None, motion, None), np.nan, None),
        (first, (first, second), (None, motion, None), 0.5, 2),
    ]:
        with pytest.raises(ValueError, match=r"must|wrong|range"):
            draw(target, pair, motions, instant, field)
