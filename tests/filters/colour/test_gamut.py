"""--gamut compress, judged by colour-science."""

import colour
import numpy as np
import pytest

import broadcastcs
from tests import oracle

SIDE = np.linspace(0, 1, 17)
CUBE = np.stack(np.meshgrid(SIDE, SIDE, SIDE), axis=-1).reshape(-1, 3)
PAIRS = [("bt2020", "bt709"), ("ntsc1953", "bt709"), ("ntsc1953", "ebu"), ("bt2020", "smpte-c")]


def compressed(rgb, source, target, **more):
    return broadcastcs.ArrayConverter(from_=source, to=target, gamut="compress", **more)(rgb)


def hue(rgb, system):
    space = colour.RGB_Colourspace(system, oracle.SYSTEMS[system][0], np.array(oracle.D65))
    light = np.sign(rgb) * oracle.LAWS["709"][0](np.abs(rgb))
    _, a, b = colour.XYZ_to_CAM16UCS(colour.RGB_to_XYZ(light, space)).T
    return a + 1j * b


@pytest.mark.parametrize("adapt", ["bradford", "none"])
@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_the_whole_wide_gamut_ends_inside(source, target, adapt):
    assert oracle.convert_rgb(CUBE, source, target).min() < -0.1
    eased = compressed(CUBE, source, target, adapt=adapt)
    assert -1e-9 <= eased.min() <= 0
    assert eased.max() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_hue_is_kept(source, target):
    colours = CUBE[np.ptp(CUBE, axis=1) > 0]
    before = hue(oracle.convert_rgb(colours, source, target), target)
    clipped = np.clip(oracle.convert_rgb(colours, source, target), 0, 1)
    ours, clipping = (
        np.abs(np.angle(hue(after, target) / before, deg=True))
        for after in (compressed(colours, source, target), clipped)
    )
    assert ours.mean() < 0.7 < 2 < clipping.mean()
    assert ours.max() < 7 < 12 < clipping.max()


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_greys_and_mild_colours_are_untouched(source, target):
    greys = np.linspace(-0.07, 1.09, 50)[:, None] * np.ones(3)
    mild = np.array([[0.62, 0.48, 0.40], [0.35, 0.45, 0.6], [0.3, 0.36, 0.25]])
    for rgb in (greys, mild):
        expected = oracle.convert_rgb(rgb, source, target)
        assert np.allclose(compressed(rgb, source, target), expected, atol=1e-9)


@pytest.mark.parametrize("corner", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (1, 0, 1)])
@pytest.mark.parametrize("start", [0.0, 0.5])
def test_ramps_have_neither_steps_nor_flats(corner, start):
    ramp = start + np.linspace(0, 1, 1000)[:, None] * (np.array(corner) - start)
    eased = compressed(ramp, "bt2020", "bt709")
    steps = np.abs(np.diff(eased, axis=0)).max(axis=1) * 999
    assert 0.05 < steps.min() <= steps.max() < 5


def test_a_smaller_gamut_is_left_alone():
    assert np.allclose(
        compressed(CUBE, "bt709", "bt2020"), oracle.convert_rgb(CUBE, "bt709", "bt2020"), atol=1e-9
    )


def test_codes_agree_with_the_true_values(kernel):
    codes = np.round(CUBE * 1023).astype(np.uint16)
    exact = compressed(codes / 1023, "bt2020", "bt709") * 1023
    assert np.abs(compressed(codes, "bt2020", "bt709", depth=10) - exact).max() < 0.6
