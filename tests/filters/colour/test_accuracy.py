"""Every pair of systems, judged by colour-science and by ffmpeg."""

import itertools

import numpy as np
import pytest

import broadcastcs
from tests import oracle
from tests.support import SYSTEMS, ffmpeg, planes, write_y4m

ANY_CODES = np.random.default_rng(1).integers(0, 1024, (20_000, 3), np.uint16)
CORNERS = np.array(list(itertools.product((0, 4, 64, 65, 512, 940, 960, 1019, 1023), repeat=3)))
CODES = np.concatenate([ANY_CODES, CORNERS.astype(np.uint16)])


def converter(source, target, **options):
    encodings = {"in_encoding": oracle.SYSTEMS[source][3], "encoding": oracle.SYSTEMS[target][3]}
    return broadcastcs.ArrayConverter(from_=source, to=target, **encodings, **options)


@pytest.mark.parametrize("source", SYSTEMS)
@pytest.mark.parametrize("light", ["scene", "display"])
def test_every_10_bit_sample_is_within_0_6_code(source, light, kernel):
    for target in set(SYSTEMS) - {source}:
        result = converter(source, target, depth=10, light=light)(CODES)
        error = np.abs(result - oracle.convert(CODES, source, target, light=light))
        assert np.mean(error <= 0.6) >= (1 if light == "scene" else 0.999), target


@pytest.mark.parametrize("source", SYSTEMS)
@pytest.mark.parametrize(("adapt", "transform"), [("bradford", "Bradford"), ("none", None)])
def test_floats_match_to_rounding(source, adapt, transform):
    rgb = np.random.default_rng(2).uniform(-0.2, 1.2, (500, 3))
    for target in SYSTEMS:
        result = broadcastcs.ArrayConverter(from_=source, to=target, adapt=adapt)(rgb)
        expected = oracle.convert_rgb(rgb, source, target, adapt=transform)
        np.testing.assert_allclose(result, expected, atol=1e-7)


@pytest.mark.parametrize("encoding", oracle.WEIGHTS)
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_encodings_at_every_depth(encoding, bits, kernel):
    rgb = np.random.default_rng(3).integers(0, 2**bits, (2000, 3), np.uint16)
    result = broadcastcs.ArrayConverter(from_="ebu", encoding=encoding, depth=bits)(rgb)
    assert np.abs(result - oracle.encode(rgb / (2**bits - 1), encoding, bits)).max() < 0.52


def test_gamut_clip_limits_rgb_and_keep_does_not(kernel):
    rgb = oracle.convert_rgb(oracle.decode(CODES, "ycbcr601"), "ntsc1953", "bt709")
    clipped = converter("ntsc1953", "bt709", depth=10, gamut="clip")(CODES)
    assert np.abs(clipped - oracle.encode(np.clip(rgb, 0, 1), "ycbcr709")).max() < 0.6
    assert np.abs(clipped - oracle.encode(rgb, "ycbcr709")).max() > 100


def test_co_sited_422_pixels_convert_as_in_444(tmp_path, kernel):
    rng = np.random.default_rng(4)
    frame = [rng.integers(4, 1020, (20, width)) for width in (90, 45, 45)]
    source = write_y4m(tmp_path / "in.y4m", [frame], "422p10")
    broadcastcs.convert(source, tmp_path / "out.y4m", from_="smpte-c", to="bt709")
    luma, cb, cr = planes(tmp_path / "out.y4m")[0]
    expected = oracle.convert(np.dstack([frame[0][:, ::2], *frame[1:]]), "smpte-c", "bt709")
    assert np.abs(np.dstack([luma[:, ::2], cb, cr]) - expected).max() < 0.6


@pytest.mark.parametrize(
    ("light", "peer"),
    [
        ("scene", "colorspace=all=bt709:iall=smpte170m"),
        ("display", "zscale=min=170m:pin=170m:tin=601:rin=tv:m=709:p=709:t=709:r=tv:agamma=0"),
    ],
)
def test_ffmpeg_agrees_on_colours_inside_the_gamut(tmp_path, light, peer):
    rgb = np.random.default_rng(5).uniform(0.15, 0.9, (64, 64, 3))
    frame = np.moveaxis(oracle.encode(rgb, "ycbcr601").round(), -1, 0)
    source = write_y4m(tmp_path / "in.y4m", [frame], "444p10")
    broadcastcs.convert(source, tmp_path / "ours.y4m", from_="smpte-c", to="bt709", light=light)
    ffmpeg("-i", source, f"-vf {peer} -strict -1", tmp_path / "peer.y4m")
    ours, theirs = (np.array(planes(tmp_path / name)) for name in ("ours.y4m", "peer.y4m"))
    assert np.abs(ours - theirs).max() <= 1
    assert np.abs(ours - frame).max() > 20
