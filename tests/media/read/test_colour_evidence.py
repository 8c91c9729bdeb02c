"""What a file says of its colour outside the standard tags."""

import struct

import pytest

import broadcastcs
from tests.support import (
    centre,
    ffmpeg,
    flat,
    mediainfo,
    pattern,
    run,
    samples,
    tags,
    write_y4m,
)


def test_gama_is_the_transfer_where_no_tag_gives_one(tmp_path):
    grey, source = (
        write_y4m(tmp_path / "in.y4m", [flat((126, 128, 128))], "444"),
        tmp_path / "in.mov",
    )
    flags = "-c:v libx264 -qp 0 -movflags write_gama+faststart -mov_gamma 1.8 -strict -2"
    ffmpeg("-i", grey, flags, source)
    broadcastcs.convert(source, tmp_path / "out.y4m", transfer="linear")
    assert centre(tmp_path / "out.y4m")[0] == round(16 + 219 * (110 / 219) ** 1.8)
    broadcastcs.convert(source, tmp_path / "out.mov")
    assert float(mediainfo(tmp_path / "out.mov")["extra"]["Gamma"]) == 1.8
    assert b"gamma1.8" in run("probe", "-", stdin=source.read_bytes()).stdout
    ffmpeg("-i", grey, "-vf setparams=color_trc=bt709", flags, source)
    assert broadcastcs.probe(source).properties["transfer"].value == "bt709"


@pytest.fixture
def profile_5(tmp_path):
    """HEVC with a Dolby Vision configuration in place of its bit rate atom."""
    path = pattern(tmp_path / "in.mp4", "-c:v libx265 -x265-params log-level=none", seconds=0.04)
    data = bytearray(path.read_bytes())
    at = data.rindex(b"btrt")
    data[at : at + 16] = b"dvcC" + struct.pack(">2BH8x", 1, 0, 5 << 9 | 4 << 3 | 0b101)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [("out.mkv", {"to": "bt709"}), ("out.mkv", {"pix_fmt": "bgr0"}), ("out.mp4", {})],
)
def test_dolby_vision_profile_5_is_refused_by_name(profile_5, tmp_path, name, options):
    with pytest.raises(broadcastcs.InputError, match="Dolby Vision profile 5"):
        broadcastcs.convert(profile_5, tmp_path / name, **options)


def test_dolby_vision_profile_5_keeps_its_samples_unlabelled(profile_5, tmp_path):
    out = tmp_path / "out.mkv"
    broadcastcs.convert(profile_5, out)
    assert (samples(out), tags(out)[:3]) == (samples(profile_5), ("unknown",) * 3)
