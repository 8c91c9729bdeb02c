"""Excerpts skip what lies before them, and still land on the right frame."""

import os
import select
import subprocess

import numpy as np
import pytest

import broadcastcs
from broadcastcs.media import streams
from broadcastcs.media.read.av_source import AvSource
from broadcastcs.media.read.demuxing import Demuxer
from tests.support import COMMAND, ffmpeg, flat, joined, pattern, samples, write_y4m


def excerpt(source, start, **options):
    out = source.with_name("out.y4m")
    broadcastcs.convert(source, out, overwrite=True, start=start, duration=0.4, **options)
    return samples(out)


@pytest.fixture
def calls(monkeypatch):
    """How many packets are demuxed, and how many decoded."""
    counts = {"demuxed": 0, "decoded": 0}
    decode, demuxed = AvSource._decode, Demuxer._demuxed

    def counting_decode(self, packet):
        counts["decoded"] += 1
        return decode(self, packet)

    def counting_demuxed(self):
        for packet in demuxed(self):
            counts["demuxed"] += 1
            yield packet

    monkeypatch.setattr(AvSource, "_decode", counting_decode)
    monkeypatch.setattr(Demuxer, "_demuxed", counting_demuxed)
    return counts


def broadcast(path, seconds, *more):
    """At 5 fps, and padded so that a second is a sixth of what is scanned at a time."""
    options = "-c:v mpeg2video -strict -1 -g 5 -bf 1 -muxrate 2M"
    return pattern(path, options, *more, size="32x32", rate=5, seconds=seconds)


def frames_of(data, first):
    return data[first * 1536 :][: 2 * 1536]


@pytest.mark.parametrize("more", ["", "-mpegts_m2ts_mode 1", "-output_ts_offset 95400"])
def test_a_transport_stream_is_entered_near_the_excerpt(tmp_path, calls, more):
    source = broadcast(tmp_path / "in.ts", 120, more)
    assert excerpt(source, 115) == frames_of(samples(source), 575)
    assert calls["demuxed"] < 260
    assert calls["decoded"] < 30


@pytest.mark.parametrize("offset", [0, 50, 9999])
def test_a_jump_in_its_clock_is_not_missed(tmp_path, calls, offset):
    first = broadcast(tmp_path / "0.ts", 53, "-vf negate")
    second = broadcast(tmp_path / "1.ts", 70, f"-output_ts_offset {offset}")
    source = joined(tmp_path / "in.ts", first, second)
    assert excerpt(source, 115) == frames_of(samples(second), 310)
    assert calls["decoded"] < 30


@pytest.mark.parametrize("suffix", ["ts", "mkv", "mp4"])
@pytest.mark.parametrize(
    "coding", ["keyint=infinite", "intra-refresh=1:keyint=60", "open-gop=1:keyint=9"]
)
def test_key_frames_that_are_far_apart_or_do_not_stand_alone(tmp_path, suffix, coding):
    options = f"-c:v libx264 -x264-params {coding}:scenecut=0 -muxrate 2M"
    source = pattern(tmp_path / f"in.{suffix}", options, size="256x32", rate=5, seconds=60)
    size = 256 * 32 * 3 // 2
    assert excerpt(source, 53) == samples(source)[265 * size : 267 * size]


@pytest.mark.parametrize("is_raw", [False, True])
def test_uncompressed_frames_before_it_are_not_read(tmp_path, monkeypatch, is_raw):
    source = write_y4m(tmp_path / "in.y4m", [flat((n % 256, 128, 128)) for n in range(2000)], "444")
    options = {}
    if is_raw:
        ffmpeg("-i", source, "-f rawvideo", source := tmp_path / "in.yuv")
        options = {"in_size": "16x16", "in_pix_fmt": "yuv444p", "in_scan": "progressive"}
    reads, fill = [], streams.Reader.fill
    monkeypatch.setattr(streams.Reader, "fill", lambda *given: reads.append(1) or fill(*given))
    assert list(excerpt(source, 72, **options)[::768]) == [n % 256 for n in range(1800, 1810)]
    assert len(reads) < 70


def test_y4m_frame_lines_may_differ_in_length(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat((n, 128, 128)) for n in range(200)], "444")
    source.write_bytes(source.read_bytes().replace(b"FRAME\n\x09", b"FRAME Xnote\n\x09"))
    assert list(excerpt(source, 7)[::768]) == list(range(175, 185))


@pytest.mark.parametrize("through", ["input", "output"])
def test_damage_is_reported_as_it_passes_through_a_pipe(tmp_path, through):
    coding = "-c:v ffv1 -level 3 -g 1 -cluster_time_limit 40"
    source = pattern(tmp_path / "in.mkv", coding, size="160x120", seconds=20)
    data = bytearray(source.read_bytes())
    at = len(data) // 4
    data[at : at + 40] = np.random.default_rng(0).bytes(40)
    source.write_bytes(data)
    ends = ["-", os.devnull] if through == "input" else [source, "-"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "convert", *ends, "-q"], **pipes) as job:
        # Either way it is held up half-way: for want of input, or of a reader.
        if through == "input":
            job.stdin.write(data[: 2 * at])
            job.stdin.flush()
        else:
            job.stdout.read(250 * 160 * 120 * 3 // 2)
        try:
            is_ready = select.select([job.stderr], [], [], 60)[0]
            line = job.stderr.readline() if is_ready else b""
            assert (b"is damaged at frame" in line, job.poll()) == (True, None)
        finally:
            job.kill()
