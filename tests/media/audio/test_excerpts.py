"""An excerpt's PCM is that stretch of the whole job's, wherever the reader begins."""

from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from broadcastcs.media.write.av_sink import AvSink
from tests.media.audio.noise import noisy, track
from tests.support import ffmpeg

NTSC = Fraction(30000, 1001)
SOURCES = [
    ("mov", 44100, "pcm_s24le"),
    ("mkv", 48000, "pcm_s24le"),
    ("mkv", 44100, "flac"),
    ("mxf", 48000, "pcm_s16le"),
    ("avi", 44100, "pcm_s16le"),
    ("ts", 48000, "s302m -strict -2"),
]


def assert_is_a_stretch(monkeypatch, source, fps, suffix="mxf", **options):
    """The output must be at 48 kHz."""
    whole, excerpt = (source.with_name(f"{name}.{suffix}") for name in ("whole", "excerpt"))
    broadcastcs.convert(source, whole, **options)
    first_frame, write = 136, AvSink.write_side_packet

    def write_only_late_packets(sink, packet):  # as after a seek, whatever the format
        if (packet.pts - packet.stream.start_time) * packet.time_base > 3:
            write(sink, packet)

    monkeypatch.setattr(AvSink, "write_side_packet", write_only_late_packets)
    broadcastcs.convert(source, excerpt, start=float(first_frame / fps), duration=0.3, **options)
    found, start = track(excerpt, 0, 2), round(first_frame * 48000 / options.get("rate", fps))
    assert len(found) > 14000
    assert np.array_equal(found, track(whole, 0, 2)[start : start + len(found)])


@pytest.mark.parametrize("rate", [Fraction(25), NTSC], ids=["25", "29.97"])
@pytest.mark.parametrize(("suffix", "sample_rate", "codec"), SOURCES)
def test_every_container(monkeypatch, tmp_path, suffix, sample_rate, codec, rate):
    path = tmp_path / f"in.{suffix}"
    noisy(path, (2, sample_rate), flags=f"-c:a {codec}", seconds=6, rate=rate)
    assert_is_a_stretch(monkeypatch, path, rate)


def test_a_change_of_speed(monkeypatch, tmp_path):
    source = noisy(tmp_path / "in.mkv", (2, 48000), seconds=6)
    assert_is_a_stretch(monkeypatch, source, 25, "mov", rate=24, motion="speed")


def test_matroska_packets_in_the_five_frame_sequence(monkeypatch, tmp_path):
    source = noisy(tmp_path / "in.mxf", (2, 48000), seconds=6, rate=NTSC)
    ffmpeg("-i", source, "-c copy", tmp_path / "in.mkv")
    assert_is_a_stretch(monkeypatch, tmp_path / "in.mkv", NTSC)


def test_a_codec_with_a_delay(monkeypatch, tmp_path):
    source = noisy(tmp_path / "in.mkv", (2, 48000), flags="-c:a libopus", seconds=6)
    assert_is_a_stretch(monkeypatch, source, 25)
