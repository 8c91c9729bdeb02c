"""The estimator against drawn scenes whose motion is known."""

import numpy as np
import pytest

from broadcastcs.filters.motion.estimate import estimate, pyramid
from tests.filters.motion.scenes import ball, codes, landscape

WIDTH, HEIGHT = 256, 192


def motion_between(first, second):
    return estimate(pyramid(codes(first)), pyramid(codes(second)))


def miss(motion, x, y, percentile=90):
    misses = [motion.forward - (x, y), motion.backward + np.array([x, y])]
    return np.percentile(np.linalg.norm(misses, axis=-1), percentile)


@pytest.mark.parametrize(("x", "y"), [(0.3, -0.2), (5.5, 2.25), (-23.7, 9.4)])
def test_a_pan_is_found_to_a_small_fraction_of_a_pixel(x, y):
    motion = motion_between(landscape(WIDTH, HEIGHT), landscape(WIDTH, HEIGHT, x, y))
    assert miss(motion, x, y, 50) < 0.07
    assert miss(motion, x, y) < 0.5  # also where the content leaves the picture
    assert not motion.is_cut


def test_the_range_grows_with_the_picture():
    picture = landscape(1430, 780)
    assert miss(motion_between(picture[60:, 150:], picture[:-60, :-150]), 150, 60, 75) < 0.1


def test_a_still_has_no_motion_at_all():
    assert miss(motion_between(*[landscape(WIDTH, HEIGHT)] * 2), 0, 0, 100) == 0


def test_a_fade_is_followed_and_is_no_cut():
    motion = motion_between(landscape(WIDTH, HEIGHT), 0.85 * landscape(WIDTH, HEIGHT, 4.4, 1))
    assert miss(motion, 4.4, 1) < 0.5
    assert not motion.is_cut


@pytest.mark.parametrize("period", [9, 14, 22, 37])
def test_a_grille_is_not_matched_a_period_away(period):
    def scene(shift):
        y, x = (np.indices((HEIGHT, WIDTH)) - shift) * 2 * np.pi / period
        picture = landscape(WIDTH, HEIGHT, shift, shift)
        picture[32:-32, 32:-32] = 125 + 80 * np.prod(np.tanh(2 * np.sin([x, y])), 0)[32:-32, 32:-32]
        return picture

    motion, step = motion_between(scene(0), scene(period / 7)), period / 7
    assert miss(motion, step, step, 50) < 0.3
    assert miss(motion, step, step, 97) < period / 4


def test_a_small_fast_ball_gets_its_own_vector():
    first = ball(landscape(WIDTH, HEIGHT), 100, 92)
    motion = motion_between(first, ball(landscape(WIDTH, HEIGHT, -3), 124, 84))
    assert motion.forward[11, 12] == pytest.approx([24, -8], abs=1)
    assert motion.backward[10, 15] == pytest.approx([-24, 8], abs=1)


@pytest.mark.parametrize("kind", ["plain", "dim", "letterboxed", "from a blank"])
def test_a_cut_is_found_between_pictures_that_are_equally_bright(kind):
    pictures = np.array([landscape(WIDTH, HEIGHT, seed=seed) for seed in (1, 2)])
    if kind == "dim":
        pictures /= 3
    elif kind == "letterboxed":
        pictures[:, :24] = pictures[:, -24:] = 16
    elif kind == "from a blank":
        pictures[0] = 120
    assert motion_between(*pictures).is_cut


@pytest.mark.parametrize("detail", [0, 1])
def test_noise_is_no_cut(detail):
    noise = np.random.default_rng(1).normal(0, 8, (2, HEIGHT, WIDTH))
    assert not motion_between(*(60 + noise + detail * landscape(WIDTH, HEIGHT) / 2)).is_cut
