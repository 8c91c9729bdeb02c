import numpy as np
import pytest

import broadcastcs
from broadcastcs import check
from tests.filters.levels.pictures import BARS, WEIGHTS, encoded
from tests.support import BARS_486, ffmpeg, flat, real_clip, write_y4m


def flags(source, **options):
    return [each.flag for each in check(source, **options).contradictions]


def saved(folder, *frames):
    frames = [np.clip(np.round(planes), 0, 255) for planes in frames]
    return write_y4m(folder / "in.y4m", frames, "444", "F2:1 Ip XCOLORRANGE=LIMITED")


def bars(encoding, level=0.75, black=0.0):
    colours = black + (1 - black) * level * np.array(BARS)
    return np.array(encoded(np.tile(np.repeat(colours, 30, axis=0), (60, 1, 1)), encoding))


def scene(black, white, noise=0):
    """Grey shades, a tenth of them black."""
    rng = np.random.default_rng(5)
    luma = black + (white - black) * rng.uniform(-0.1, 1, (60, 240)).clip(0, 1)
    return [luma + rng.normal(0, noise, luma.shape), *np.full((2, 60, 240), 128)]


@pytest.mark.parametrize(
    ("black", "white", "noise", "wanted"),
    [
        (16, 235, 0, []),
        (16, 235, 3, []),
        (16, 254, 2, []),  # as cameras record
        (50, 200, 0, []),
        (0, 255, 0, ["--in-range full"]),
        (0, 120, 2, ["--in-range full"]),
        (32.4, 235, 0, ["--setup remove"]),
        (32.4, 235, 2.5, ["--setup remove"]),
    ],
)
def test_the_black_of_a_scene(tmp_path, black, white, noise, wanted):
    assert flags(saved(tmp_path, scene(black, white, noise))) == wanted


def test_the_advice_ends_the_contradiction(tmp_path):
    assert flags(saved(tmp_path, scene(0, 255)), in_range="full") == []
    source = saved(tmp_path, bars("ycbcr601", black=0.075))
    assert flags(source) == ["--setup remove"]
    broadcastcs.convert(source, tmp_path / "out.y4m", setup="remove")
    assert flags(tmp_path / "out.y4m") == []


def test_setup_is_seen_past_blanking_and_not_in_a_blue_screen(tmp_path):
    planes = scene(32.4, 235)
    planes[0][:, :4] = planes[0][:2] = 16
    assert flags(saved(tmp_path, planes)) == ["--setup remove"]
    assert flags(saved(tmp_path, flat((32, 240, 118))), from_="bt709") == []


@pytest.mark.parametrize("made", WEIGHTS)
@pytest.mark.parametrize("tagged", WEIGHTS)
@pytest.mark.parametrize("level", [0.75, 1])
def test_bars_show_their_matrix(tmp_path, made, tagged, level):
    source = saved(tmp_path, scene(16, 16), bars(made, level), scene(16, 235))
    assert flags(source, in_encoding=tagged) == [f"--in-encoding {made}"] * (made != tagged)


def test_bars_off_a_worn_tape_are_still_known(tmp_path):
    luma, cb, cr = bars("ycbcr601", 0.72)
    chroma = (cb - 128 + 1j * (cr - 128)) * 0.9 * np.exp(1j * np.radians(4))
    planes = np.array([luma, 128 + chroma.real, 128 + chroma.imag])
    planes = sum(np.roll(planes, shift, axis=2) for shift in range(-2, 3)) / 5
    source = saved(tmp_path, planes + np.random.default_rng(6).normal(0, 2, planes.shape))
    assert flags(source, from_="smpte-c") == []
    assert flags(source, from_="bt709") == ["--in-encoding ycbcr601"]


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("smptebars", "ycbcr601", "ycbcr709"),
        ("pal75bars", "ycbcr601", "yuv"),
        ("pal100bars", "ycbcr601", "yiq"),
        ("smptehdbars", "ycbcr709", "ycbcr601"),
    ],
)
def test_ffmpegs_bars(tmp_path, name, right, wrong):
    source = tmp_path / "in.y4m"
    ffmpeg(f"-f lavfi -i {name}=s=720x480:d=0.04 -pix_fmt yuv420p", source)
    assert flags(source, in_encoding=right) == []
    assert flags(source, in_encoding=wrong) == [f"--in-encoding {right}"]


@pytest.mark.parametrize("system", ["ebu", "bt709", "240m", "bt2020", "ntsc1953", "ntsc-j"])
@pytest.mark.parametrize("light", ["scene", "display"])
def test_bars_that_were_rightly_converted_raise_no_alarm(tmp_path, system, light):
    broadcastcs.convert(BARS_486, tmp_path / "out.y4m", to=system, light=light, duration=0.03)
    assert flags(tmp_path / "out.y4m") == []


def test_real_footage(tmp_path):
    source = real_clip("gt_seeking_720x480p25.mp4")
    ffmpeg("-i", source, "-frames:v 4 -vf scale=out_range=pc,setrange=tv", tmp_path / "in.y4m")
    assert flags(source, duration=0.16) == []
    assert flags(tmp_path / "in.y4m") == ["--in-range full"]
