"""Timecode, dates and reel names, and the losses for whatever else a source holds."""

import json
import re
import subprocess

import pytest

import broadcastcs
from tests.support import ffmpeg, ffprobe, joined, mediainfo, messages, pattern, tool

DV_FRAME = 144_000


def dv(path, timecode, date="1999-05-04T12:00:00Z", seconds=0.12):
    tags = f"-timecode {timecode} -metadata creation_time={date}"
    return pattern(path, "-pix_fmt yuv420p", tags, size="720x576", seconds=seconds)


@pytest.fixture(scope="module")
def two_takes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dv")
    second = dv(folder / "b.dv", "02:00:00:00", "2001-02-03T04:05:06Z")
    tape = joined(folder / "tape.dv", dv(folder / "a.dv", "10:20:30:04"), second)
    ffmpeg("-i", tape, "-c copy -map_metadata -1", folder / "tape.avi")
    return folder / "tape.avi"


def general(path):
    output = subprocess.check_output([tool("mediainfo"), "--Output=JSON", path])
    return json.loads(output)["media"]["track"][0]


def start_of(path):
    found = ffprobe(path)
    tags = [found["format"].get("tags", {}), *(s.get("tags", {}) for s in found["streams"])]
    return next((v for each in tags for k, v in each.items() if k.lower() == "timecode"), None)


def test_a_break_in_dv_is_a_loss_and_is_in_the_report(tmp_path, two_takes):
    report = broadcastcs.convert(two_takes, tmp_path / "out.mkv")
    assert start_of(tmp_path / "out.mkv") == "10:20:30:04"
    assert general(tmp_path / "out.mkv")["Recorded_Date"].startswith("1999-05-04 12:00:00")
    assert "02:00:00:00 at frame 3" in messages(report, "loss")
    source = report.as_dict()["source"]
    assert source["essence_timecodes"][1] == {"frame": 3, "timecode": "02:00:00:00"}
    assert source["recording_dates"][1] == {"frame": 3, "date": "2001-02-03 04:05:06"}


def test_an_excerpt_after_a_break_has_its_own_timecode_and_date(tmp_path, two_takes):
    report = broadcastcs.convert(two_takes, tmp_path / "out.mkv", start=0.16)
    assert not messages(report, "loss")
    assert start_of(tmp_path / "out.mkv") == "02:00:00:01"
    assert general(tmp_path / "out.mkv")["Recorded_Date"].startswith("2001-02-03 04:05:06")


@pytest.mark.parametrize("name", ["out.dv", "out.avi"])
def test_dv_output_keeps_every_frames_timecode_and_date(tmp_path, two_takes, name):
    report = broadcastcs.convert(two_takes, tmp_path / name, codec="dvvideo")
    assert "jumps" not in messages(report, "loss")
    frames = ffmpeg("-i", tmp_path / name, "-c copy -f rawvideo -").stdout
    for number, timecode, date in ((2, "10:20:30:06", "1999-05-04"), (4, "02:00:00:01", "2001-02")):
        (one := tmp_path / "one.dv").write_bytes(frames[number * DV_FRAME :][:DV_FRAME])
        assert start_of(one) == timecode
        assert general(one)["Recorded_Date"].startswith(date)


def test_dv_output_invents_no_date(tmp_path):
    source = dv(tmp_path / "in.dv", "00:00:00:00", "1970-01-01T00:00:00Z")
    broadcastcs.convert(source, tmp_path / "out.dv")
    assert general(source)["Recorded_Date"].startswith("1970")
    assert "Recorded_Date" not in general(tmp_path / "out.dv")


def gops(path, timecode, *more):
    return pattern(path, f"-c:v mpeg2video -g 6 -bf 2 -gop_timecode {timecode}", *more, seconds=1)


def test_gop_timecode_lands_on_its_frame_when_the_first_cannot_be_decoded(tmp_path):
    whole = gops(tmp_path / "whole.m2v", "10:20:30:04").read_bytes()
    second = [found.start() for found in re.finditer(b"\0\0\1\xb3", whole)][1]
    (source := tmp_path / "cut.m2v").write_bytes(whole[second:])
    report = broadcastcs.convert(source, tmp_path / "out.mov")
    assert "timecode" not in messages(report, "loss")
    assert start_of(tmp_path / "out.mov") == f"10:20:30:{4 + 25 - report.frames:02}"


def test_mpeg2_output_holds_the_timecode_in_its_gops(tmp_path):
    source = gops(tmp_path / "in.ts", "23:59:59:20")
    report = broadcastcs.convert(source, tmp_path / "out.ts", codec="mpeg2video", start=0.4)
    assert not messages(report, "loss")
    assert mediainfo(tmp_path / "out.ts")["TimeCode_FirstFrame"] == "00:00:00:05"
    assert "23:59:59:20" in messages(broadcastcs.convert(source, tmp_path / "out.y4m"), "loss")


def test_an_encoders_count_from_zero_is_no_timecode(tmp_path):
    part = gops(tmp_path / "part.m2v", "00:00:00:00")
    report = broadcastcs.convert(joined(tmp_path / "in.m2v", part, part), tmp_path / "out.y4m")
    assert not messages(report, "loss")


def test_the_wrapper_wins_and_the_other_timecode_is_a_loss(tmp_path):
    source = tmp_path / "in.mov"
    ffmpeg("-i", gops(tmp_path / "in.ts", "10:20:30:04"), "-c copy -timecode 01:00:00:00", source)
    report = broadcastcs.convert(source, tmp_path / "out.mkv")
    assert start_of(tmp_path / "out.mkv") == "01:00:00:00"
    assert "10:20:30:04" in messages(report, "loss")


def test_dpx_timecode_is_read_from_every_image(tmp_path):
    pattern(tmp_path / "%d.dpx", "-pix_fmt gbrp10le", seconds=0.12)
    for number, label in enumerate(("10203004", "10203005", "11000000"), start=1):
        plain = (image := tmp_path / f"{number}.dpx").read_bytes()
        data = bytearray(plain[:1664] + bytes(384) + plain[1664:])
        data[4:8], data[1920:1924] = (2048).to_bytes(4, "little"), bytes.fromhex(label)[::-1]
        image.write_bytes(data)
    report = broadcastcs.convert(tmp_path / "%d.dpx", tmp_path / "out.mkv")
    assert start_of(tmp_path / "out.mkv") == "10:20:30:04"
    assert "11:00:00:00 at frame 2" in messages(report, "loss")


@pytest.mark.parametrize("name", ["out.mov", "out.mkv", "out.mxf", "out.ts"])
def test_a_reel_name_is_kept_or_a_loss(tmp_path, name):
    source = pattern(tmp_path / "in.mov", "-timecode 01:00:00:00 -metadata:s:v reel_name=TAPE7")
    report = broadcastcs.convert(source, tmp_path / name)
    is_kept = "TAPE7" in str(ffprobe(tmp_path / name)["streams"])
    assert is_kept == (name != "out.ts") == ("reel_name" not in messages(report, "loss"))


def test_an_unknown_atom_is_a_loss(tmp_path):
    source = pattern(tmp_path / "in.mov", "-metadata title=Holiday")
    assert not messages(broadcastcs.convert(source, tmp_path / "a.mkv"), "loss")
    source.write_bytes(source.read_bytes() + b"\0\0\0\x0eacmesecret")
    assert "acme atom" in messages(broadcastcs.convert(source, tmp_path / "b.mkv"), "loss")


def test_side_data_that_appears_part_way_is_a_loss_only_where_it_is(tmp_path):
    plain = pattern(tmp_path / "a.h264")
    packed = pattern(tmp_path / "b.h264", "-x264-params frame-packing=3")
    source = joined(tmp_path / "in.h264", plain, packed)
    report = broadcastcs.convert(source, tmp_path / "a.mkv")
    assert "stereoscopic layout at frame 5" in messages(report, "loss")
    assert not messages(broadcastcs.convert(source, tmp_path / "b.mkv", duration=0.2), "loss")


def test_imx_holds_the_wrappers_timecode_in_every_frame(tmp_path, two_takes):
    broadcastcs.convert(two_takes, tmp_path / "out.mxf", preset="imx", duration=0.08)
    ffmpeg("-i", tmp_path / "out.mxf", "-ss 0.04 -c copy", tmp_path / "out.m2v")
    assert mediainfo(tmp_path / "out.m2v")["TimeCode_FirstFrame"] == "10:20:30:05"


def test_an_encoders_count_is_no_timecode_after_a_trim(tmp_path):
    whole = gops(tmp_path / "whole.mov", "00:00:00:00")
    ffmpeg("-ss 0.12 -i", whole, "-c copy -timecode 01:00:00:00", tmp_path / "in.mov")
    report = broadcastcs.convert(tmp_path / "in.mov", tmp_path / "out.mkv")
    assert not messages(report, "loss")
    assert start_of(tmp_path / "out.mkv") == "01:00:00:00"


def test_timecode_in_h264_sei_is_read(tmp_path):
    """A picture timing message is put before each of x264's frames."""
    plain = pattern(tmp_path / "a.h264", "-g 1 -x264-params pic-struct=1").read_bytes()
    labels = iter([(10, 20, 30, 4), (10, 20, 30, 5), (11, 1, 1, 1), (11, 1, 1, 2), (11, 1, 1, 3)])

    def timing(found):
        hours, minutes, seconds, frames = next(labels)
        bits = f"0000100000000100{frames:08b}{seconds:06b}{minutes:06b}{hours:05b}"
        return b"\0\0\1\6\1\x09" + int((bits + "1" * 25).ljust(72, "0"), 2).to_bytes(9) + b"\x80"

    (source := tmp_path / "in.h264").write_bytes(re.sub(b"(?s)\0\0\1\6\1\1.\x80", timing, plain))
    report = broadcastcs.convert(source, tmp_path / "out.mkv")
    assert start_of(tmp_path / "out.mkv") == "10:20:30:04"
    assert "11:01:01:01 at frame 2" in messages(report, "loss")


def test_timecode_is_counted_back_over_blank_subcode(tmp_path):
    tape = dv(tmp_path / "in.dv", "10:20:30:04").read_bytes()
    blank = tape[:DV_FRAME].replace(bytes.fromhex("1304b0a0d0"), b"\xff" * 5)
    assert blank != tape[:DV_FRAME]
    (tmp_path / "in.dv").write_bytes(blank + tape[DV_FRAME:])
    report = broadcastcs.convert(tmp_path / "in.dv", tmp_path / "out.mov", codec="dvvideo")
    assert "timecode" not in messages(report, "loss")
    assert start_of(tmp_path / "out.mov") == "10:20:30:04"


def test_a_tiffs_layout_is_no_loss(tmp_path):
    pattern(tmp_path / "%d.tif", "-pix_fmt rgb48le")
    assert not messages(broadcastcs.convert(tmp_path / "%d.tif", tmp_path / "out.mkv"), "loss")
