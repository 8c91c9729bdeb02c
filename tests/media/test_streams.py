"""Sound and timestamps come through, and the stages run side by side in bounded memory."""

import threading
from fractions import Fraction

import pytest

import broadcastcs
from tests.support import BARS_486, frame_facts, messages, pattern, samples, sound

TONES = "-f lavfi -i sine=440:r=48000:d=0.4 -f lavfi -i sine=880:r=48000:d=0.4 -map 0 -map 1 -map 2"


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "mxf", "nut", "avi"])
@pytest.mark.parametrize("codec", ["pcm_s16le", "pcm_s24be"])
def test_every_sound_track_keeps_its_samples(tmp_path, suffix, codec):
    source = pattern(tmp_path / "in.mov", TONES, f"-c:v v210 -c:a {codec}", seconds=0.4)
    broadcastcs.convert(source, tmp_path / f"out.{suffix}", to="bt709")
    for track in (0, 1):
        assert sound(tmp_path / f"out.{suffix}", track) == sound(source, track)


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "ts"])
def test_compressed_sound_is_copied_not_encoded_again(tmp_path, suffix):
    source = pattern(tmp_path / "in.ts", TONES, "-c:v mpeg2video -c:a ac3", seconds=0.4)
    broadcastcs.convert(source, tmp_path / f"out.{suffix}", to="bt709")
    assert sound(tmp_path / f"out.{suffix}", form="ac3 -c copy") == sound(
        source, form="ac3 -c copy"
    )


def test_sound_that_cannot_be_kept_is_reported(tmp_path):
    source = pattern(tmp_path / "in.mov", TONES, "-c:v v210 -c:a pcm_s16le")
    assert "-f nut" in messages(broadcastcs.convert(source, tmp_path / "out.y4m"), "loss")
    assert "becomes aac" in messages(broadcastcs.convert(source, tmp_path / "out.ts"), "loss")


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "nut"])
def test_uneven_timestamps_are_kept(tmp_path, suffix):
    uneven = r"-vf select=not(between(n\,3\,5)) -fps_mode passthrough -c:v ffv1"
    source = pattern(tmp_path / "in.mkv", uneven, seconds=0.4)
    broadcastcs.convert(source, tmp_path / f"out.{suffix}", to="bt709")
    times = [each["time"] for each in frame_facts(tmp_path / f"out.{suffix}")]
    assert times == [Fraction(n, 25) for n in (0, 1, 2, 6, 7, 8, 9)]


def test_matroskas_milliseconds_become_exact_frame_times(tmp_path):
    broadcastcs.convert(BARS_486, tmp_path / "out.mov", codec="v210")
    times = [each["time"] for each in frame_facts(tmp_path / "out.mov")]
    assert times == [Fraction(1001 * n, 30000) for n in range(10)]


def test_the_result_does_not_depend_on_the_threads(tmp_path):
    for threads in (1, 3):
        out = tmp_path / f"{threads}.y4m"
        broadcastcs.convert(BARS_486, out, to="bt709", pix_fmt="yuv420p", threads=threads)
    assert samples(tmp_path / "1.y4m") == samples(tmp_path / "3.y4m")


def test_a_failure_leaves_no_thread_behind(tmp_path):
    def fail(done, expected):
        raise KeyError(done)

    before = set(threading.enumerate())
    with pytest.raises(KeyError):
        broadcastcs.convert(BARS_486, tmp_path / "out.mkv", to="bt709", on_progress=fail)
    assert set(threading.enumerate()) <= before
    assert not list(tmp_path.iterdir())
