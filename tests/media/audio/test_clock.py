"""Jitter, drift and changes of rate."""

from fractions import Fraction

import av
import numpy as np
import pytest

import broadcastcs
from broadcastcs.media.audio.clock import AudioClock
from broadcastcs.media.read.dv_audio import embedded_audio
from tests.media.audio.noise import noisy, pitches, tones, track
from tests.support import ffmpeg, ffprobe, messages, pattern

SMALL = {"size": "64x48", "codec": "mpeg4", "scan": "progressive"}


@pytest.fixture(scope="module")
def dv_frame(tmp_path_factory):
    path = tmp_path_factory.mktemp("dv") / "frame.dv"
    ffmpeg("-f lavfi -i color=s=720x576:d=0.04 -f lavfi -i anullsrc=r=48000:d=0.1", path)
    return np.fromfile(path, np.uint8)[:144000].reshape(12, 150, 80)


def with_audio(frame, samples, rate_code=0, is_12_bit=False):
    """A 625-line frame with these samples, or with random bytes for so many 12-bit ones."""
    frame = frame.copy()
    blocks = frame[:, 6::16]
    packs = blocks[..., 3] == 0x50
    blocks[packs, 4] = 0xC0 | len(samples) - (1896, 1742, 1264)[rate_code]
    blocks[packs, 7] = 0xC0 | rate_code << 3 | is_12_bit
    if is_12_bit:
        blocks[..., 8:] = np.random.default_rng(0).integers(0, 256, (12, 9, 72))
        return frame.tobytes()
    n = np.arange(len(samples))
    for channel in (0, 1):
        at = (n // 3 + 2 * (n % 3)) % 6 + 6 * channel, 3 * (n % 3) + n % 54 // 18
        for byte in (0, 1):
            blocks[*at, 8 + 2 * (n // 54) + byte] = samples[:, channel] >> 24 - 8 * byte & 0xFF
    return frame.tobytes()


def rewrapped(raw, suffix):
    if suffix != "dv":
        ffmpeg("-i", raw, "-c copy -r 25", raw.with_suffix(f".{suffix}"))
    return raw.with_suffix(f".{suffix}")


def test_12_bit_dv_audio_is_expanded_as_ffmpeg_does(tmp_path, dv_frame):
    data = with_audio(dv_frame, range(1280), 2, is_12_bit=True)
    (tmp_path / "in.dv").write_bytes(data)
    rate, samples = embedded_audio(av.Packet(data))
    assert rate == 32000
    assert np.array_equal(samples, track(tmp_path / "in.dv", 0, 2) >> 16)


@pytest.mark.parametrize("suffix", ["avi", "mov", "mxf", "mkv"])
def test_dv_that_changes_rate_keeps_its_pitch_and_length(tmp_path, dv_frame, suffix):
    parts = [(tones(1000, 500, length=1920), 0), (tones(1000, 500, length=1280, rate=32000), 2)]
    first, second = (with_audio(dv_frame, *part) for part in parts)
    (raw := tmp_path / "in.dv").write_bytes(first * 4 + second * 4)
    report = broadcastcs.convert(rewrapped(raw, suffix), out := tmp_path / "out.mov", **SMALL)
    found = track(out, 0, 2)
    # ffmpeg's MXF ends where the audio, miscounted, runs out.
    assert len(found) == (7 if suffix == "mxf" else 8) * 1920 == report.frames * 1920
    assert pitches(found[:7680]) == pitches(found[7680:]) == [1000, 500]


@pytest.mark.parametrize("suffix", ["dv", "avi"])
def test_drift_is_reported_or_resampled(tmp_path, dv_frame, suffix):
    samples = tones(0, 1000, length=25 * 1926)
    samples[1926 * np.arange(25) + 100, 0] = 1 << 30  # a click in each frame
    frames = (with_audio(dv_frame, part) for part in np.split(samples, 25))
    (raw := tmp_path / "in.dv").write_bytes(b"".join(frames))
    source = rewrapped(raw, suffix)
    report = broadcastcs.convert(source, kept := tmp_path / "kept.mov", **SMALL)
    assert "3 ms too much" in messages(report, "note")
    assert np.array_equal(track(kept, 0, 2), samples)
    broadcastcs.convert(source, held := tmp_path / "held.mov", audio_drift="resample", **SMALL)
    clicks = track(held, 0, 2)[: 24 * 1920, 0].reshape(24, -1).argmax(axis=1)
    assert abs(clicks - 100).max() < 48


def test_resampling_leaves_audio_that_does_not_drift_as_it_is(tmp_path):
    source = noisy(tmp_path / "in.mkv", (2, 44100))
    broadcastcs.convert(source, tmp_path / "out.mov", audio_drift="resample")
    assert np.array_equal(track(tmp_path / "out.mov", 0, 2), track(source, 0, 2))


@pytest.mark.parametrize(
    ("shift", "suffix"),
    [("mod(N,3)*25", "mov"), ("(N<9)*40", "mov"), ("(N<9)*400", "mkv")],
    ids=["jitter", "overlap", "long overlap"],
)
def test_a_master_keeps_every_sample(tmp_path, shift, suffix):
    shift = shift.replace("(N<9)", "lt(N,9)").replace(",", "\\,")
    flags = f"-c:a pcm_s16le -bsf:a setts=pts=PTS+{shift}:dts=DTS"
    source = noisy(tmp_path / "in.mkv", (2, 48000, "asetnsamples=4800"), flags=flags, seconds=2)
    report = broadcastcs.convert(source, out := tmp_path / f"out.{suffix}", audio_drift="keep")
    assert not messages(report, "loss")
    assert np.array_equal(track(out, 0, 2), track(source, 0, 2))


def test_a_gap_is_told_from_jitter():
    clock, jitter = AudioClock(), np.random.default_rng(0).uniform(-0.02, 0.02, 2000)
    for n in range(2000):
        clock.push(n, n * 0.02 + jitter[n] * (n > 0) + 0.3 * (n >= 1500), 0.02)
    assert [n for n, is_step in clock.pull(flush=True) if is_step] == [1500]
    assert not list(clock.notices("It", False))


def test_a_small_step_and_wild_stamps_are_not_drift():
    for offsets in ([0] + [14] * 200, [0, 0] + [26] * 8 + ([7] * 10 + [-19] * 4) * 15):
        clock = AudioClock()
        for n, milliseconds in enumerate(offsets):
            clock.push(n, n * 0.026 + milliseconds / 1000, 0.026)
        assert len(list(clock.pull(flush=True))) == len(offsets)
        assert not list(clock.notices("It", False))


def test_chapters_move_with_the_streams_when_audio_is_primed_before_zero(tmp_path):
    (chapters := tmp_path / "chapters").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=200\ntitle=One\n"
    )
    source = pattern(tmp_path / "in.mp4", "-f lavfi -i sine=d=0.2 -i", chapters)
    broadcastcs.convert(source, out := tmp_path / "out.mkv")
    found = ffprobe(out)
    video, chapter = (float(found[key][0]["start_time"]) for key in ("streams", "chapters"))
    assert chapter == pytest.approx(video, abs=0.001)


def test_an_excerpt_with_copied_audio_keeps_its_video_at_its_chapter(tmp_path):
    (chapters := tmp_path / "chapters").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=600\nEND=1000\ntitle=One\n"
    )
    audio = "-f lavfi -i sine=r=16000:d=1"
    source = pattern(tmp_path / "in.mkv", audio, "-i", chapters, "-c:a mp2", seconds=1)
    for start in (0.4, 0.44):
        broadcastcs.convert(source, out := tmp_path / f"{start}.mkv", start=start)
        before, after = ffprobe(source), ffprobe(out)
        assert Fraction(after["streams"][0]["start_time"]) == 0
        moved = float(before["streams"][0]["start_time"]) + start
        expected = float(before["chapters"][0]["start_time"]) - moved
        assert float(after["chapters"][0]["start_time"]) == pytest.approx(expected, abs=0.002)


def test_a_header_that_flv_repeats_does_not_corrupt_matroska(tmp_path):
    source = pattern(tmp_path / "in.flv", "-f lavfi -i sine=d=0.2 -c:a aac -c:v libx264")
    data = source.read_bytes()
    start = data.index(b"\xaf\x00\x12") - 11  # the tag with AAC's header
    end = start + 15 + int.from_bytes(data[start + 1 : start + 4])
    source.write_bytes(data[:end] + data[start:])
    broadcastcs.convert(source, out := tmp_path / "out.mkv")
    streams = ffprobe(out)["streams"]
    assert [each["codec_name"] for each in streams] == ["ffv1", "aac"]
    assert streams[1]["extradata_size"] == ffprobe(source)["streams"][1]["extradata_size"]
