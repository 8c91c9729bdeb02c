"""The true rate and times, whatever is declared; and pictures that are coded as fields."""

import struct
from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from broadcastcs.errors import InputError
from tests.support import ROOT, ffmpeg, frame_facts, messages, pattern, samples


def public(name):
    if not (path := ROOT.parent / "shared" / "cases" / "public" / name).exists():
        pytest.skip(f"{name} is not here")
    return path


@pytest.mark.parametrize("declared", [50, 30, 15])
def test_timestamps_beat_a_declared_rate(tmp_path, declared):
    source = pattern(tmp_path / "in.mkv", "-c:v ffv1 -write_crc32 0", seconds=1.2)
    key = bytes.fromhex("23e38384")  # DefaultDuration
    old, new = (key + struct.pack(">I", 10**9 // rate) for rate in (25, declared))
    assert old in source.read_bytes()
    source.write_bytes(source.read_bytes().replace(old, new))
    report = broadcastcs.convert(source, out := tmp_path / "out.y4m")
    assert (report.frames, report.damaged) == (30, False)
    assert f"declares {declared} fps" in str(report.notices)
    assert b" F25:1 " in out.read_bytes()[:60]


def test_timestamps_in_stored_order_are_put_in_the_order_shown(tmp_path):
    coded = "-c:v libx264 -x264-params bframes=3:b-adapt=0 -bsf:v setts=ts=N/25/TB"
    source = pattern(tmp_path / "in.mkv", coded, seconds=0.8)
    report = broadcastcs.convert(source, out := tmp_path / "out.mkv")
    times = [float(each["time"]) for each in frame_facts(out)]
    assert times == pytest.approx(np.arange(20) / 25)
    assert "timestamp" not in messages(report, "note")


@pytest.mark.parametrize("scan", ["tff", "bff"])
def test_hevc_fields_are_woven(tmp_path, scan):
    whole = pattern(tmp_path / "whole.y4m", f"-vf setfield={scan}", size="64x128", seconds=0.4)
    coded = f"-c:v libx265 -x265-params lossless=1:interlace={scan}:log-level=none"
    ffmpeg("-i", whole, "-vf separatefields", coded, source := tmp_path / "in.ts")
    broadcastcs.convert(source, out := tmp_path / "out.y4m")
    assert f"W64 H128 F25:1 I{scan[0]}".encode() in out.read_bytes()[:60]
    assert np.array_equal(samples(out), samples(whole))


def test_whole_frames_that_are_flagged_as_fields_are_left_alone(tmp_path):
    coded = "-c:v libx265 -x265-params interlace=tff:log-level=none"
    assert broadcastcs.probe(pattern(tmp_path / "in.ts", coded, size="64x64")).height == 64


@pytest.mark.parametrize(
    ("name", "frames", "rate", "is_damaged"),
    [
        ("h264_422_10_separate_fields.h264", 15, Fraction(30000, 1001), False),
        ("realvideo_g2.rm", 144, Fraction(1000, 41), False),
        ("dvd_single_frame.vob", 1, 25, False),
        ("mpeg2_field_pictures.ts", 31, 25, True),
        ("xdcam_proxy_alaw.mxf", 95, 25, False),
    ],
)
def test_public_files_have_their_true_rate_and_damage(tmp_path, name, frames, rate, is_damaged):
    out = tmp_path / "out.y4m"
    report = broadcastcs.convert(public(name), out, threads=2)
    assert (report.frames, report.damaged) == (frames, is_damaged)
    with out.open("rb") as file:
        assert f" F{rate.numerator}:{rate.denominator} ".encode() in file.readline()


@pytest.mark.parametrize("arguments", ["-f swf", "-c:v h263 -f h263", "-c:v mjpeg -f smjpeg"])
def test_any_format_that_stands_alone_is_read(tmp_path, arguments):
    source = pattern(tmp_path / "in.video", arguments, size="128x96", rate="30000/1001")
    assert broadcastcs.convert(source, tmp_path / "out.mkv").frames == 6


def test_text_is_not_drawn_as_video(tmp_path):
    (source := tmp_path / "notes.txt").write_text("Tape 12, side one.\n" * 200)
    with pytest.raises(InputError):
        broadcastcs.probe(source)


@pytest.mark.parametrize("rate", [25, 50])
def test_a_slow_opening_does_not_beat_a_rate_that_is_reached_later(tmp_path, rate):
    on_twos = "-vf select='not(mod(n,2))+gte(n,100)' -fps_mode vfr -c:v ffv1"
    found = broadcastcs.probe(pattern(tmp_path / "in.mkv", on_twos, rate=rate, seconds=5))
    assert (found.properties["rate"].value, "declares" in str(found.notices)) == (str(rate), False)
