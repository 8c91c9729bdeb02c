"""Our repacking, judged by ffmpeg's."""

import re

import av
import numpy as np
import pytest

import broadcastcs
from broadcastcs.media.formats.pixel_formats import PIXEL_FORMATS
from tests.support import centre, ffmpeg, flat, messages, planes, samples, write_y4m

WIDTH, HEIGHT = 22, 8
SWSCALE_FORMATS = ffmpeg("-pix_fmts").stdout.decode()
SWSCALE_IS_INEXACT = ("gbrp12msble", "gbrp12msbbe")
PACKED = [each for each in PIXEL_FORMATS.values() if each.components and not each.is_plain]


def plain_twin(pixel_format):
    return next(each for each in PIXEL_FORMATS.values() if each.layout == pixel_format.layout)


def noise(pixel_format, width=WIDTH, height=HEIGHT):
    layout, rng = pixel_format.layout, np.random.default_rng(1)
    shapes = layout.plane_shapes(width, height)
    return b"".join(rng.integers(0, 2**layout.depth, s, layout.dtype).tobytes() for s in shapes)


def test_every_format_is_ffmpegs_and_has_its_depth_and_sampling():
    for name, ours in PIXEL_FORMATS.items():
        theirs = av.VideoFormat(name, 64, 64)
        if ours.is_writable:
            found = sorted((each.height, each.width, each.bits) for each in theirs.components)
            expected = sorted((*s, ours.layout.depth) for s in ours.layout.plane_shapes(64, 64))
            assert found == expected, name


def swscale_reads(name):
    return re.search(rf"\nI\S+ {name} ", SWSCALE_FORMATS) and name not in SWSCALE_IS_INEXACT


@pytest.mark.parametrize(
    "packed", [each for each in PACKED if each.is_writable and swscale_reads(each.name)], ids=str
)
def test_packing_is_ffmpegs(tmp_path, packed):
    plain = plain_twin(packed)
    (tmp_path / "plain.raw").write_bytes(noise(plain))
    size = f"{WIDTH}x{HEIGHT}"
    broadcastcs.convert(
        tmp_path / "plain.raw", tmp_path / "packed.raw",
        in_size=size, in_pix_fmt=plain.name, pix_fmt=packed.name,
    )  # fmt: skip
    theirs = ffmpeg(
        f"-f rawvideo -s {size} -pix_fmt {packed} -i", tmp_path / "packed.raw",
        f"-vf scale=in_range=pc:out_range=pc:flags=neighbor+full_chroma_int+accurate_rnd "
        f"-pix_fmt {plain} -f rawvideo -",
    ).stdout  # fmt: skip
    assert theirs == noise(plain)
    broadcastcs.convert(
        tmp_path / "packed.raw", tmp_path / "again.raw",
        in_size=size, in_pix_fmt=packed.name, pix_fmt=plain.name,
    )  # fmt: skip
    assert (tmp_path / "again.raw").read_bytes() == noise(plain)


@pytest.mark.parametrize("name", ["rgb565le", "bgr555be", "pal8", "monob", "monow"])
def test_shallow_formats_are_read_as_ffmpeg_reads_them(tmp_path, name):
    source = tmp_path / "in.nut"
    ffmpeg(f"-f lavfi -i testsrc=s=36x20 -frames:v 1 -pix_fmt {name} -c:v rawvideo", source)
    deep = "gray" if name.startswith("mono") else "rgb24"
    broadcastcs.convert(source, tmp_path / "out.raw", pix_fmt=deep)
    theirs = np.frombuffer(ffmpeg("-i", source, f"-pix_fmt {deep} -f rawvideo -").stdout, "u1")
    assert np.abs(np.fromfile(tmp_path / "out.raw", "u1") - theirs.astype(int)).max() <= 1


@pytest.mark.parametrize("size", [(1, 1), (3, 5), (17, 19), (33, 18), (718, 486), (127, 31)])
@pytest.mark.parametrize(
    "name", ["yuv420p", "yuv411p", "yuv410p", "yuva422p10le", "gbrp12le", "gray16le", "yuv444p16le"]
)
def test_odd_sizes_pass_bit_exact(tmp_path, name, size):
    data = noise(PIXEL_FORMATS[name], *size)
    (tmp_path / "in.raw").write_bytes(data)
    broadcastcs.convert(tmp_path / "in.raw", tmp_path / "out.mkv", in_size=size, in_pix_fmt=name)
    assert samples(tmp_path / "out.mkv") == data


def test_upside_down_rgb_is_read_the_right_way_up(tmp_path):
    source = tmp_path / "in.avi"
    ffmpeg(
        "-f lavfi -i testsrc=s=36x20 -frames:v 1 -pix_fmt bgr24 -c:v rawvideo -flipped_raw_rgb 1",
        source,
    )
    broadcastcs.convert(source, tmp_path / "out.raw")
    assert (tmp_path / "out.raw").read_bytes() == samples(source)


@pytest.mark.parametrize(("pix_fmt", "scale"), [("yuva444p", 1), ("yuva420p16", 257)])
def test_alpha_is_carried_through_a_conversion(tmp_path, pix_fmt, scale):
    alpha = np.arange(256).reshape(16, 16)
    source = write_y4m(tmp_path / "in.y4m", [[*flat((65, 100, 212)), alpha]], "444alpha")
    broadcastcs.convert(source, tmp_path / "out.mkv", from_="smpte-c", to="709", pix_fmt=pix_fmt)
    assert np.array_equal(planes(tmp_path / "out.mkv")[0][3], alpha * scale)


def test_losing_alpha_is_reported(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [[*flat((65, 100, 212)), np.eye(16)]], "444alpha")
    assert "the alpha" in messages(broadcastcs.convert(source, tmp_path / "out.mp4"), "loss")


def test_grey_gains_neutral_chroma_and_colour_can_lose_it(tmp_path, kernel):
    grey = write_y4m(tmp_path / "grey.y4m", [[np.full((16, 16), 126)]], "mono")
    broadcastcs.convert(grey, tmp_path / "colour.y4m", pix_fmt="yuv420p")
    assert centre(tmp_path / "colour.y4m") == [126, 128, 128]
    red = write_y4m(tmp_path / "red.y4m", [flat((65, 100, 212), sampling="422")], "422")
    broadcastcs.convert(red, tmp_path / "luma.y4m", from_="ebu", encoding="709", pix_fmt="gray")
    assert centre(tmp_path / "luma.y4m") == [51]
