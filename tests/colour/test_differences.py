"""Colour differences, against Sharma, Wu and Dalal's table and against colour-science."""

import colour as judge
import numpy as np
import pytest
from numpy.testing import assert_allclose

from broadcastcs.colour import calculator
from tests.support import real_clip

RGB = np.random.default_rng(1).uniform(0, 1, (2, 50, 40, 3))
LAB = judge.XYZ_to_Lab(judge.sRGB_to_XYZ(RGB))
LAB[0, 0, :, 1:] = LAB[1, :, 0, 1:] = 0  # greys, on one side and on both


def test_ciede2000_gives_all_34_published_pairs_to_four_decimals():
    table = np.loadtxt(real_clip("ciede2000_sharma.txt"))
    first, second, published = table[:, 2:5], table[:, 17:20], table[:, 15].tolist()
    assert len(table) == 34
    assert calculator.difference(first, second, "ciede2000").round(4).tolist() == published
    assert calculator.difference(second, first, "ciede2000").round(4).tolist() == published


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"formula": "cie76"}, {"method": "CIE 1976"}),
        ({"formula": "CIE DE2000"}, {"method": "CIE 2000"}),
        ({}, {"method": "CMC", "l": 1, "c": 1}),
        ({"weights": "2:1"}, {"method": "CMC", "l": 2, "c": 1}),
        ({"weights": (1.4, 2)}, {"method": "CMC", "l": 1.4, "c": 2}),
    ],
    ids=str,
)
def test_on_lab(ours, theirs):
    assert_allclose(calculator.difference(*LAB, **ours), judge.delta_E(*LAB, **theirs), atol=1e-9)


@pytest.mark.parametrize("nits", [None, 203])
def test_itp_measures_the_light_of_a_bt1886_display(nits):
    spaces = judge.RGB_COLOURSPACES
    wide = judge.RGB_to_RGB(RGB**2.4, spaces["ITU-R BT.709"], spaces["ITU-R BT.2020"])
    expected = judge.delta_E(*judge.RGB_to_ICtCp(wide * (nits or 100)), "ITP")
    assert_allclose(
        calculator.difference(*RGB, "itp", space="bt709", nits=nits), expected, atol=1e-7
    )


def test_itp_takes_ictcp_as_it_is():
    found = calculator.difference([0.5, 0, 0], [0.5, 0.008, 0.003], "itp", space="ictcp")
    assert found == pytest.approx(720 * 0.005)


def test_one_reference_serves_many_samples_and_one_pair_gives_a_float():
    assert calculator.difference([50, 0, 0], [[50, 3, 4], [38, 0, 5]], "cie76").tolist() == [5, 13]
    single = calculator.difference([0, 0, 0], [1, 1, 1], "cie76", space="srgb")
    assert isinstance(single, float)
    assert single == pytest.approx(100)


@pytest.mark.parametrize("formula", ["cmc", "cie76", "ciede2000", "itp"])
def test_a_colour_does_not_differ_from_itself(formula):
    colours = [[0, 0, 0], [1, 1, 1], [-0.07, -0.07, -0.07], [1.1, -0.2, 0.3]]
    assert calculator.difference(colours, colours, formula, space="rgb").tolist() == [0] * 4
