"""Systems, laws, whites, matrices and mixing in the calculator."""

import itertools

import colour as judge
import numpy as np
import pytest
from numpy.testing import assert_allclose

from broadcastcs import ArrayConverter
from broadcastcs.colour import calculator
from tests import oracle
from tests.colorimetry.test_faq_matrices import MISPRINTS, PRINTED, TOLERANCE, printed

RGB = np.random.default_rng(5).uniform(-0.1, 1.1, (40, 3))
GREY = [0.5, 0.5, 0.5]
OWN = [(0.66, 0.32), (0.25, 0.65), (0.14, 0.07)]


def heard(function, *arguments, **options):
    notices = []
    function(*arguments, on_notice=notices.append, **options)
    return " ".join(map(str, notices))


@pytest.mark.parametrize("pair", PRINTED, ids="-to-".join)
def test_every_matrix_of_the_faq(pair):
    expected = printed(pair)
    for place, figure in MISPRINTS.get(pair, {}).items():
        expected[place] = figure
    assert_allclose(calculator.matrix(*pair, adapt="none"), expected, atol=TOLERANCE, rtol=0)
    if "xyz" in pair or "ntsc1953" not in pair:
        assert_allclose(calculator.matrix(*pair), expected, atol=TOLERANCE, rtol=0)


def test_photoycc_matrices():
    coding = [[0.299, 0.587, 0.114], [-0.299, -0.587, 0.886], [0.701, -0.587, -0.114]]
    assert_allclose(calculator.matrix("rgb", "photoycc"), coding)
    decoding = [[1, 0, 1], [1, -0.194, -0.509], [1, 1, 0]]
    assert_allclose(calculator.matrix("photoycc", "rgb"), decoding, atol=5e-4)


@pytest.mark.parametrize(("light", "adapt"), [("scene", "Bradford"), ("display", None)])
def test_between_systems(light, adapt):
    for source, target in itertools.permutations(oracle.SYSTEMS, 2):
        found = calculator.convert(RGB, source, target, light=light, adapt=adapt or "none")
        assert_allclose(found, oracle.convert_rgb(RGB, source, target, light, adapt), atol=1e-7)


def test_encodings_of_two_systems_convert_as_pictures_do():
    pictures = ArrayConverter(from_="ebu", in_encoding="yuv", to="ntsc-j", encoding="yiq")
    yuv = calculator.convert(RGB, "rgb", "yuv")
    assert_allclose(calculator.convert(yuv, "pal:yuv", "ntsc-j:yiq"), pictures(yuv), atol=1e-12)


def test_xyz_is_adapted_only_when_it_is_given_a_white():
    def white_in(space, **options):
        return calculator.convert([1, 1, 1], "ntsc1953", space, **options)

    assert_allclose(white_in("xyy"), [0.310, 0.316, 1])
    assert_allclose(white_in("xyy", white="d65"), [0.3127, 0.3290, 1])
    assert_allclose(white_in("lab"), [100, 0, 0], atol=1e-9)
    assert_allclose(white_in("luv", white="c", adapt="none"), [100, 0, 0], atol=1e-9)
    assert_allclose(white_in("lab", adapt="none"), judge.XYZ_to_Lab(judge.xy_to_XYZ([0.31, 0.316])))
    red_in_css_lab = [54.29, 80.80, 69.89]
    assert_allclose(
        calculator.convert([1, 0, 0], "srgb", "lab", white="d50"), red_in_css_lab, atol=0.01
    )


@pytest.mark.parametrize(
    "options",
    [
        {"primaries": OWN, "white": "d93"},
        {"primaries": np.array([*OWN, (0.2831, 0.2971)])},
        {"in_primaries": "0.66,0.32,0.25,0.65,0.14,0.07,d93"},
    ],
)
def test_own_primaries_and_white(options):
    expected = judge.normalised_primary_matrix(OWN, [0.2831, 0.2971])
    assert_allclose(calculator.matrix("rgb", "xyz", **options), expected)
    assert_allclose(calculator.convert(RGB, "linear", "xyz", **options), RGB @ expected.T)
    onward = calculator.matrix("rgb", "bt709", adapt="none", **options)
    assert_allclose(onward, calculator.matrix("xyz", "bt709") @ expected)


@pytest.mark.parametrize(
    ("transfer", "light"),
    [
        *((power, 0.5**power) for power in (2.2, 2.35, 2.4, 2.8, 1.8)),
        ("offset:0.45,0.099,0.018,4.5", (0.599 / 1.099) ** (1 / 0.45)),
        ("offset:0.5,0.1", (0.6 / 1.1) ** 2),
        ("srgb", 0.21404114),
    ],
)
def test_laws(transfer, light):
    signal, expected = [0.5, -0.5, 1], [light, -light, 1]
    assert_allclose(calculator.convert(signal, "rgb", "linear", transfer=transfer), expected)
    assert_allclose(calculator.convert(expected, "linear", "rgb", transfer=transfer), signal)


def test_a_pure_power_does_not_magnify_rounding():
    xyz = calculator.convert(np.eye(3), "linear", "xyz")
    assert_allclose(calculator.convert(xyz, "xyz", "rgb", transfer=2.8), np.eye(3), atol=1e-12)


def test_the_display_model_works_channel_by_channel():
    display = {"gamma": (2, 3, 1), "gain": "0.9,0.8,2", "offset": [0.01, 0.02, -0.03]}
    signal = [GREY, [0, 0, 0], [-0.5, -0.5, -0.5]]
    light = [[0.235, 0.12, 0.97], [0.01, 0.02, -0.03], [-0.215, -0.08, -1.03]]
    assert_allclose(calculator.convert(signal, "rgb", "linear", **display), light)
    assert_allclose(calculator.convert(light, "linear", "rgb", **display), signal)
    assert_allclose(calculator.convert(GREY, "ebu", "xyz", gamma=2, gain=0.8)[1], 0.2)


@pytest.mark.parametrize(
    ("source", "target", "options", "expected"),
    [
        ("rgb", "cmy", {"transfer": 2}, 0.5),  # both ends
        ("rgb", "srgb", {"transfer": 2}, 0.53709873),  # the one that names no system
        ("srgb", "rgb", {"transfer": 2}, 0.21404114**0.5),
        ("srgb", "bt709", {"transfer": 2}, 0.21404114**0.5),  # the output
        ("srgb", "linear", {"transfer": 2}, 0.25),  # the only one with a transfer function
        ("rgb", "rgb", {"in_transfer": 2}, 0.5),
        ("rgb", "rgb", {"in_transfer": 2, "transfer": 1}, 0.25),
        ("rgb", "bt709", {"in_transfer": 2, "transfer": 1}, 0.25),
        ("rgb", "rgb", {"in_transfer": 2, "system": "srgb"}, 0.53709873),
        ("rgb", "linear", {"system": "srgb"}, 0.21404114),
        ("linear", "srgb", {}, 0.73535698),
    ],
)
def test_which_end_an_option_describes(source, target, options, expected):
    assert_allclose(calculator.convert(GREY, source, target, **options), expected)


def test_what_is_assumed_is_said_and_nothing_else():
    assert "guess: The system is taken to be bt709" in heard(calculator.convert, GREY, "rgb", "lab")
    assert "luma weights" in heard(calculator.matrix, "rgb", "ycbcr")
    assert "smpte-c" in heard(calculator.convert, GREY, "ntsc:yiq", "rgb")
    assert "--adapt none" in heard(calculator.matrix, "ntsc1953", "ebu")
    assert "linear light" in heard(calculator.matrix, "ebu", "xyz")
    assert "nothing changes" in heard(calculator.matrix, "rgb", "bt709")
    assert "full scale" in heard(calculator.convert, [255, 0, 0], "srgb", "hsv")
    assert not heard(calculator.convert, [300, 1, 1], "hsv", "yiq")
    assert not heard(calculator.convert, [50, 20, 20], "lab", "ebu")
    assert not heard(calculator.convert, GREY, "smpte-c", "ebu")
    assert not heard(calculator.convert, GREY, "rgb", "xyz", primaries=OWN, gamma=2.35)
    assert not heard(calculator.matrix, "yuv", "yiq")


def test_the_primaries_mix_to_white():
    primaries = [[0.64, 0.33, 0.212639], [0.30, 0.60, 0.715169], [0.15, 0.06, 0.072192]]
    assert_allclose(calculator.mix(primaries, "xyy"), [0.3127, 0.3290, 1], atol=1e-6)
    assert_allclose(calculator.mix(np.eye(3), "ntsc1953"), [1, 1, 1])


def test_lights_add_in_linear_light():
    red, green = [1, 0, 0], [0, 1, 0]
    half = calculator.mix([red, green], "srgb", amounts=[0.5, 0.5])
    assert_allclose(half, [0.73535698, 0.73535698, 0])
    assert_allclose(calculator.mix([[0, 1, 1], [120, 1, 1]], "hsv"), [60, 1, 1])
    assert_allclose(calculator.mix([GREY, GREY], "rgb", transfer=2), 0.5**0.5)
    assert_allclose(calculator.mix([RGB, red], "xyz", amounts=(2, -1)), 2 * RGB - red)
