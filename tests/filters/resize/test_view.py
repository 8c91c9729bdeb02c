"""Resizing starts from what a player shows, and SD rasters keep their lines."""

import re
import struct

import numpy as np
import pytest

import broadcastcs
from tests.support import (
    ffmpeg,
    flat,
    frame_facts,
    messages,
    pattern,
    planes,
    real_clip,
    samples,
    write_y4m,
)


def shown(path, size):
    """Its luma as ffmpeg plays it, cropped and turned."""
    data = ffmpeg("-i", path, f"-vf scale={size}:flags=lanczos,format=gray -f rawvideo -").stdout
    return np.frombuffer(data, np.uint8).astype(int)


@pytest.mark.parametrize(
    ("turn", "size"),
    [
        ("-display_rotation 90", "72x96"),
        ("-display_rotation 270 -display_hflip", "72x96"),
        ("-display_vflip", "96x72"),
    ],
)
def test_a_resized_picture_is_turned_and_keeps_no_rotation(tmp_path, turn, size):
    source, out = tmp_path / "in.mov", tmp_path / "out.mkv"
    ffmpeg(turn, "-i", pattern(tmp_path / "plain.mov", "-c:v libx264"), "-c copy", source)
    assert not messages(broadcastcs.convert(source, out, size=size), "loss")
    assert np.abs(shown(out, size) - shown(source, size)).mean() < 1
    assert samples(out) == ffmpeg("-i", out, "-f rawvideo -").stdout
    assert broadcastcs.compare(source, out).psnr.planes["all"] > 30


@pytest.mark.parametrize(
    ("edges", "size"), [("0,0,8,8", "128x64"), ("3,5,7,1", "56x40"), ("0,0,8,8", "64x48")]
)
def test_what_the_aperture_hides_does_not_return(tmp_path, edges, size):
    left, right, top, bottom = map(int, edges.split(","))
    frame = flat((235, 128, 128), 64, 48, "420")
    frame[0][top : 48 - bottom, left : 64 - right] = 80
    source = write_y4m(tmp_path / "in.y4m", [frame], "420mpeg2", f"F25:1 Ip XBCS1=----,{edges}")
    out = tmp_path / "out.y4m"
    broadcastcs.convert(source, out, size=size, fit="letterbox")
    assert planes(out)[0][0].max() == 80
    assert broadcastcs.probe(out).properties["aperture"].value is None


@pytest.mark.parametrize(
    ("width", "height", "header", "standard", "first_row"),
    [
        (928, 576, "F25:1 It A259:311", "576i50", 0),
        (928, 576, "F25:1 Ib A259:311", "576i50", 1),
        (760, 488, "F30000:1001 It A352:413", "480i59.94", 5),
        (720, 508, "F30000:1001 Ib A10:11", "480i59.94", 26),
        (720, 508, "F30000:1001 It A127:135", "480i59.94", 25),
        (786, 576, "F25:1 Ip A1:1", "576p25", 0),
    ],
)
def test_line_true_rasters_keep_their_lines(tmp_path, width, height, header, standard, first_row):
    frame = flat((0, 128, 128), width, height, "422")
    frame[0][:] = rows = np.random.default_rng(1).integers(16, 235, (height, 1))
    source, out = write_y4m(tmp_path / "in.y4m", [frame], "422", header), tmp_path / "out.y4m"
    broadcastcs.convert(source, out, standard=standard)
    count = int(standard[:3]) - 1
    assert planes(out)[0][0][:count, 360].tolist() == rows[first_row:, 0][:count].tolist()


def test_imx_states_its_aspect_and_aperture_without_its_vbi(tmp_path):
    frame = flat((99, 128, 128), 720, 576, "422")
    source = write_y4m(tmp_path / "in.y4m", [frame], "422", "F25:1 Ib A59:54 XBCS1=----,8,8,0,0")
    result = broadcastcs.convert(source, tmp_path / "imx.mov", preset="imx")
    assert not messages(result, "loss")
    clap = re.search(b"(?s)clap(.{32})", (tmp_path / "imx.mov").read_bytes())[1]
    assert struct.unpack(">8i", clap)[::2] == (704, 576, 0, 0)

    flags = "-aspect 4:3 -pix_fmt yuv422p -c:v mpeg2video"
    source = pattern(tmp_path / "in.mxf", flags, size="720x608", seconds=0.04)
    broadcastcs.convert(source, tmp_path / "out.y4m")
    assert frame_facts(tmp_path / "out.y4m")[0]["sar"] == "16/15"


def test_apples_imx_aperture_is_704x480():
    found = broadcastcs.probe(real_clip("imx_720x512_25fps.mov"))
    assert found.properties["aperture"].value == "8,8,29,3"


@pytest.mark.parametrize(("height", "vbi"), [(608, 32), (512, 30)])
def test_vbi_is_neither_checked_nor_legalised(tmp_path, height, vbi):
    frame = flat((99, 128, 128), 720, height, "422")
    frame[0][:vbi] = 254
    header = "F25:1 It XCOLORRANGE=LIMITED"
    result = broadcastcs.check(write_y4m(tmp_path / "vbi.y4m", [frame], "422", header))
    assert max(result.highest.values()) == pytest.approx(99)
    frame[0][: vbi + 20] = 254
    source = write_y4m(tmp_path / "in.y4m", [frame], "422", header)
    broadcastcs.convert(source, tmp_path / "out.y4m", legalise=True)
    luma = planes(tmp_path / "out.y4m")[0][0]
    assert (luma[:vbi].min(), luma[vbi:].max() <= 246) == (254, True)
