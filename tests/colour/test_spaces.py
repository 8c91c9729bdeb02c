"""Every space against colour-science or absolute values, and every pair there and back."""

import itertools

import colour as judge
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from broadcastcs.colorimetry.spaces import SPACES
from broadcastcs.colour import calculator
from tests import oracle

NAMES = [str(space) for space in SPACES]
EXACT = [name for name in NAMES if name != "photoycc8"]
RGB = np.random.default_rng(2).uniform(0.001, 1, (20, 25, 3))
LINEAR = oracle.LAWS["709"][0](RGB)
XYZ = LINEAR @ judge.normalised_primary_matrix(*oracle.SYSTEMS["bt709"][:2]).T
TURNS = np.array([360, 1, 1])


def ycbcr(name):
    return judge.RGB_to_YCbCr(RGB, oracle.WEIGHTS[name], out_legal=False, out_int=False)


def saturation(lch):
    return np.stack([lch[..., 0], lch[..., 1] / lch[..., 0], lch[..., 2]], axis=-1)


def hsi_as_the_faq_writes_it():
    r, g, b = np.moveaxis(RGB, -1, 0)
    cosine = 0.5 * ((r - g) + (r - b)) / np.sqrt((r - g) ** 2 + (r - b) * (g - b))
    angle = np.degrees(np.arccos(cosine))
    total = r + g + b
    return np.stack(
        [np.where(b > g, 360 - angle, angle), 1 - 3 * RGB.min(-1) / total, total / 3], -1
    )


JUDGED = {
    "linear": LINEAR,
    "xyz": XYZ,
    "xyy": judge.XYZ_to_xyY(XYZ),
    "uv1960": judge.XYZ_to_CIE1960UCS(XYZ),
    "uv1976": np.dstack([judge.xy_to_Luv_uv(judge.XYZ_to_xy(XYZ)), XYZ[..., 1]]),
    "lab": judge.XYZ_to_Lab(XYZ),
    "lchab": judge.Lab_to_LCHab(judge.XYZ_to_Lab(XYZ)),
    "luv": judge.XYZ_to_Luv(XYZ),
    "lchuv": judge.Luv_to_LCHuv(judge.XYZ_to_Luv(XYZ)),
    "lshuv": saturation(judge.Luv_to_LCHuv(judge.XYZ_to_Luv(XYZ))),
    "ictcp": judge.XYZ_to_ICtCp(XYZ * 100),
    "cmy": judge.RGB_to_CMY(RGB),
    "cmyk": judge.CMY_to_CMYK(judge.RGB_to_CMY(RGB)),
    "hsv": judge.RGB_to_HSV(RGB) * TURNS,
    "hsl": judge.RGB_to_HSL(RGB) * TURNS,
    "hsi": hsi_as_the_faq_writes_it(),
    "ycbcr": ycbcr("ycbcr709"),
    **{name: ycbcr(name) for name in oracle.WEIGHTS},
}


@pytest.mark.parametrize("space", JUDGED)
def test_both_ways_against_the_judge(space):
    assert_allclose(calculator.convert(RGB, "rgb", space, light="scene"), JUDGED[space], atol=1e-8)
    assert_allclose(calculator.convert(JUDGED[space], space, "rgb", light="scene"), RGB, atol=1e-8)


@pytest.mark.parametrize(
    ("space", "theirs"), [("lab", judge.XYZ_to_Lab), ("luv", judge.XYZ_to_Luv)]
)
@pytest.mark.parametrize("white", ["d50", "0.3457,0.3585", (0.3457, 0.3585)])
def test_another_white(space, theirs, white):
    expected = theirs(XYZ, np.array([0.3457, 0.3585]))
    assert_allclose(calculator.convert(XYZ, "xyz", space, white=white), expected, atol=1e-9)
    assert_allclose(calculator.convert(expected, space, "xyz", white=white), XYZ, atol=1e-9)


@pytest.mark.parametrize(
    ("rgb", "space", "expected"),
    [
        ((0.75, 0, 0), "Y'UV", (0.2243, -0.1104, 0.4612)),
        ((0.75, 0, 0), "Y'U'V'", (0.2243, -0.1104, 0.4612)),
        ((0.75, 0, 0), "yiq", (0.2243, 0.4469, 0.1587)),
        ((0.75, 0, 0), "ycbcr601", (0.2243, -0.1266, 0.3750)),
        ((0.75, 0, 0), "ebu:ycbcr", (0.2243, -0.1266, 0.3750)),
        ((0, 0, 1), "ypbpr", (0.087, 0.5, -0.0552)),
        ((1, 0, 0), "photoycc", (0.299, -0.299, 0.701)),
        ((1, 1, 1), "u'v'", (0.1978, 0.4683, 1)),
        ((1, 1, 1), "uv", (0.1978, 0.3122, 1)),
        ((1, 0, 0), "hsi", (0, 1, 1 / 3)),
        ((0, 1, 1), "hsi", (180, 1, 2 / 3)),
        ((0.5, 0.25, 0.75), "hsi", (270, 0.5, 0.5)),
        ((1, 0, 1), "hsv", (300, 1, 1)),
        ((1, 0.5, 0.5), "hsl", (0, 1, 0.75)),
    ],
)
def test_absolute_values(rgb, space, expected):
    assert_allclose(calculator.convert(rgb, "rgb", space), expected, atol=1e-4, rtol=0)
    assert_allclose(calculator.convert(expected, space, "rgb"), rgb, atol=2e-3)


def test_photoycc_codes():
    rgb = [[0, 0, 0], [1, 1, 1], [1, 0, 0], [1.402, 1.402, 1.402], [-0.2, 0.5, 0.5]]
    codes = [[0, 156, 137], [182, 156, 137], [54, 123, 232], [255, 156, 137], [53, 179, 70]]
    heard = []
    assert calculator.convert(rgb, "rgb", "photoycc8", on_notice=heard.append).tolist() == codes
    assert_allclose(calculator.convert(np.uint8(codes), "photoycc8", "rgb"), rgb, atol=0.007)
    assert not heard
    limited = calculator.convert([2, 2, 2], "rgb", "photoycc8", on_notice=heard.append)
    assert (limited.tolist(), [each.kind for each in heard]) == ([255, 156, 137], ["loss"])


def test_photoycc_decodes_as_kodak_prints_it():
    codes = np.random.default_rng(3).integers(0, 256, (500, 3))
    luma, one, two = ((codes - [0, 156, 137]) * [1.3584, 2.2179, 1.8215]).T
    printed = np.stack([luma + two, luma - 0.194 * one - 0.509 * two, luma + one], -1)
    error = np.abs(calculator.convert(codes, "photoycc8", "photoycc-display") - printed).max(axis=0)
    assert (error < [0.01, 0.17, 0.01]).all()  # Green's printed terms have only three decimals.
    assert_allclose(
        calculator.convert(codes, "photoycc8", "photoycc-tv"), printed / 353.2, atol=5e-4
    )
    assert_allclose(calculator.convert([1, 1, 1], "rgb", "photoycc-tv"), 0.7, atol=5e-4)


def test_photoycc_is_in_bt709_whatever_the_other_end_is_in():
    grey = judge.models.oetf_BT709(judge.models.eotf_sRGB(0.5))
    assert_allclose(calculator.convert([0.5] * 3, "srgb", "photoycc"), [grey, 0, 0], atol=2e-4)


@pytest.mark.parametrize("source", ["rgb", "xyz", "lab", "yiq", "ntsc1953", "ictcp"])
@pytest.mark.parametrize("level", [0, 0.18, 0.5, 1])
def test_grey_has_no_hue_by_any_route(source, level):
    grey = calculator.convert([level] * 3, "bt709", source, light="scene")

    def seen_in(space):
        return calculator.convert(grey, source, space, light="scene").tolist()

    for space in ("hsv", "hsl", "hsi"):
        assert seen_in(space) == [0, 0, pytest.approx(level)]
    for space in ("lchab", "lchuv", "lshuv"):
        assert seen_in(space)[1:] == [0, 0]
    assert seen_in("cmyk") == pytest.approx([0, 0, 0, 1 - level])


def test_black_has_the_chromaticity_of_white():
    assert calculator.convert([0, 0, 0], "xyz", "xyy").tolist() == [0.3127, 0.329, 0]
    assert calculator.convert([0, 0, 0], "ntsc1953", "xyy").tolist() == [0.31, 0.316, 0]
    assert calculator.convert([0, 0, 0], "xyz", "xyy", white="d93").tolist() == [0.2831, 0.2971, 0]
    for space in ("xyy", "uv1960", "uv1976", "luv", "lab", "lshuv"):
        assert calculator.convert([0, 0, 0], space, "xyz").tolist() == [0, 0, 0]


@pytest.mark.parametrize("space", NAMES)
def test_no_corner_gives_nan(space):
    corners = list(itertools.product([-1, -0.1, 0, 0.5, 1, 2], repeat=3))
    assert np.isfinite(calculator.convert(corners, "rgb", space)).all()
    assert np.isfinite(calculator.convert(corners, "xyz", space)).all()


@pytest.mark.parametrize("space", ["hsv", "hsl", "hsi"])
def test_hue_wraps(space):
    turned = calculator.convert([[-90, 0.5, 0.5], [630, 0.5, 0.5], [360, 0.5, 0.5]], space, "rgb")
    assert_allclose(calculator.convert(turned, "rgb", space)[:, 0], [270, 270, 0], atol=1e-9)
    assert calculator.convert([1, 0, 1e-17], "rgb", space)[0] == 0


@pytest.mark.parametrize("source", EXACT)
def test_every_space_reaches_every_other(source):
    values = {name: calculator.convert(RGB[0], "rgb", name, light="scene") for name in EXACT}
    for target in EXACT:
        found = calculator.convert(values[source], source, target, light="scene")
        assert_allclose(found, values[target], atol=1e-7, err_msg=target)


@given(
    st.tuples(*[st.integers(-20, 120).map(lambda n: n / 100 + 0.001)] * 3),
    st.sampled_from(EXACT),
    st.sampled_from(list(oracle.SYSTEMS)),
)
def test_there_and_back_keeps_excursions(rgb, space, system):
    there = calculator.convert(rgb, system, space)
    assert_allclose(calculator.convert(there, space, system), rgb, atol=1e-6)


@pytest.mark.parametrize("shape", [(3,), (0, 3), (1, 3), (3, 3), (2, 1, 4, 3)])
def test_any_shape_and_the_input_is_left_alone(shape):
    rgb = np.random.default_rng(4).uniform(0, 1, shape)
    rgb.flags.writeable = False
    for space in NAMES:
        there = calculator.convert(rgb, "rgb", space)
        assert (there.shape, there.dtype) == ((*shape[:-1], len(calculator.channels(space))), "f8")
        assert there.flags.writeable
        assert calculator.convert(there.astype("f4"), space, "rgb").shape == shape


@pytest.mark.parametrize("space", NAMES)
def test_nan_stays_in_its_own_colour(space):
    found = calculator.convert([[np.nan] * 3, [0.2, 0.4, 0.6]], "rgb", space)
    assert np.isnan(found[0]).all()
    assert np.isfinite(found[1]).all()
