"""Edit lists and MXF's origin: only what a player presents comes out, picture and audio alike."""

import struct

import numpy as np
import pytest

import broadcastcs
from tests.media.sync import assert_in_step, flash_and_beep
from tests.support import ffmpeg, messages

FRAME = 1920  # samples
# Each frame's luma is its number, and the audio is a slow ramp, so both say where they came from.
NUMBERED = (
    "-f lavfi -i color=s=64x48:r=25:d={0},geq=lum=16+N:cb=128:cr=128 "
    "-f lavfi -i aevalsrc=0.1+t/10:s=48000:d={0}"
)
LONG_GOP = "-c:v libx264 -qp 1 -x264-params keyint=12:bframes=2:b-adapt=0:open-gop=1:scenecut=0"


def numbers(path):
    luma = ffmpeg("-i", path, "-fps_mode passthrough -f rawvideo -pix_fmt yuv420p -").stdout
    return [level - 16 for level in luma[:: 64 * 48 * 3 // 2]]


def audio(path):
    return np.frombuffer(ffmpeg("-i", path, "-vn -f s16le -").stdout, "<i2")


def with_edits(path, edits):
    """Gives every track these edits, in frames: (first, or None if empty; count; speed)."""

    def rewritten(data, scale=0):
        result = b""
        while data:
            size, kind = struct.unpack_from(">I4s", data)
            body, data = data[8:size], data[size:]
            if kind in (b"moov", b"trak", b"edts"):
                scale = (
                    struct.unpack_from(">I", body, body.index(b"mdhd") + 16)[0]
                    if kind == b"trak"
                    else scale
                )
                body = rewritten(body, scale)
            elif kind == b"elst":
                (delay,) = struct.unpack_from(">i", body, 12)
                body = struct.pack(">II", 0, len(edits))
                for first, count, *speed in edits:
                    time = -1 if first is None else delay + first * scale // 25
                    body += struct.pack(">Iii", count * 40, time, (speed or [1])[0] << 16)
            result += struct.pack(">I4s", len(body) + 8, kind) + body
        return result

    out = path.with_stem("edited")
    out.write_bytes(rewritten(path.read_bytes()))
    return out


@pytest.fixture(scope="module")
def movie(tmp_path_factory):
    path = tmp_path_factory.mktemp("movie") / "whole.mov"
    ffmpeg(
        NUMBERED.format(8),
        LONG_GOP,
        "-c:a pcm_s16le -timecode 10:00:00:00 -movie_timescale 1000",
        path,
    )
    return path


@pytest.mark.parametrize(
    "edits",
    [
        [(31, 20)],
        [(0, 35), (71, 40)],
        [(107, 9), (23, 7), (23, 7)],
        [(3, 10), (None, 15), (58, 10)],
    ],
)
def test_edits_are_played_to_the_frame_and_the_sample(tmp_path, movie, edits):
    out, whole = tmp_path / "out.mkv", audio(movie)
    report = broadcastcs.convert(with_edits(movie, edits), out, verify=True)
    assert not report.damaged
    assert numbers(out) == [n for a, count in edits if a is not None for n in range(a, a + count)]
    parts = [
        np.zeros(count * FRAME) if a is None else whole[a * FRAME : (a + count) * FRAME]
        for a, count in edits
    ]
    assert np.array_equal(audio(out), np.concatenate(parts))


def test_an_excerpt_across_a_cut_is_that_stretch_of_the_whole(tmp_path, movie):
    out, whole = tmp_path / "out.mkv", audio(movie)
    source = with_edits(movie, [(50, 130), (17, 40)])
    broadcastcs.convert(source, out, start=5, duration=0.4, threads=1)
    assert numbers(out) == [*range(175, 180), *range(17, 22)]
    expected = [whole[175 * FRAME : 180 * FRAME], whole[17 * FRAME : 22 * FRAME]]
    assert np.array_equal(audio(out), np.concatenate(expected))
    assert broadcastcs.probe(source).timecode == "10:00:02:00"


def test_an_edit_at_another_speed_keeps_its_pictures_and_reports_its_audio(tmp_path, movie):
    out = tmp_path / "out.mkv"
    report = broadcastcs.convert(with_edits(movie, [(0, 3), (20, 5, 0), (40, 3)]), out)
    assert numbers(out) == [0, 1, 2, 20, 40, 41, 42]
    assert "another speed" in messages(report, "loss")


def test_compressed_audio_is_cut_to_the_sample(tmp_path):
    source, out = tmp_path / "whole.mp4", tmp_path / "out.mkv"
    ffmpeg(NUMBERED.format(3), LONG_GOP, "-c:a aac -aac_pns 0 -movie_timescale 1000", source)
    broadcastcs.convert(with_edits(source, [(5, 10), (47, 11)]), out)
    whole = audio(source).astype(int)
    expected = np.concatenate([whole[5 * FRAME : 15 * FRAME], whole[47 * FRAME : 58 * FRAME]])
    assert np.abs(audio(out) - expected).max() <= 1


@pytest.mark.parametrize("flags", ["faststart", "frag_keyframe+delay_moov"])
def test_a_trimmed_head_does_not_return_with_copied_audio(tmp_path, flags):
    whole = flash_and_beep(tmp_path / "whole.mp4", "-g 100 -c:a aac")
    ffmpeg("-ss 1.2 -i", whole, "-c copy -movflags", flags, source := tmp_path / "in.mp4")
    assert broadcastcs.convert(source, out := tmp_path / "out.mkv").frames == 20
    assert assert_in_step(out) == pytest.approx([0.4], abs=0.07)


def test_mxf_precharge_and_rollout_are_left_out(tmp_path):
    source, out = tmp_path / "in.mxf", tmp_path / "out.mkv"
    ffmpeg(NUMBERED.format(1.2), "-c:v mpeg2video -q:v 1 -qmin 1 -dc 10 -bf 2", source)
    pictures, whole, data = numbers(source), audio(source), source.read_bytes()
    for tag, old, new in ((0x4B02, 0, 5), (0x0202, 30, 22)):  # Origin; Duration
        data = data.replace(struct.pack(">HHq", tag, 8, old), struct.pack(">HHq", tag, 8, new))
    source.write_bytes(data)
    assert not broadcastcs.convert(source, out).damaged
    assert numbers(out) == pictures[5:27]
    assert np.array_equal(audio(out), whole[5 * FRAME : 27 * FRAME])
