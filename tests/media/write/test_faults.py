"""Each fault is really provoked, and nothing is lost."""

import os
import random
import signal
import struct
import subprocess
import sys
import time
import zlib

import pytest

import broadcastcs
from tests.support import BARS_576, COMMAND, ffmpeg, frame_facts, messages, pattern, run

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
HEADER = b"YUV4MPEG2 W720 H576 F25:1 Ip C444\n"
FRAME = b"FRAME\n" + b"\x80" * (720 * 576 * 3)


def start(*arguments, **more):
    return subprocess.Popen(
        [*COMMAND, "convert", *arguments, "-q"],
        stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **more,
    )  # fmt: skip


def feed(process, data):
    while data:
        data = data[process.stdin.write(data) :]


@posix_only
@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, 9], ids=["ctrl-c", "term", "kill"]
)
@pytest.mark.parametrize("suffix", ["nut", "mkv"])
def test_a_signal_leaves_the_old_file_and_no_partial_one(tmp_path, number, suffix):
    out = tmp_path / f"out.{suffix}"
    out.write_bytes(b"precious")
    with start("-", out, "-y") as process:
        feed(process, HEADER + FRAME * 20)
        process.send_signal(number)
        status, said = process.wait(60), process.stderr.read().strip()
    assert out.read_bytes() == b"precious"
    if number != 9:
        assert (status, said, list(tmp_path.iterdir())) == (
            130,
            b"broadcastcs: interrupted",
            [out],
        )


@posix_only
@pytest.mark.parametrize("form", ["nut", "y4m"])
def test_ctrl_c_stops_a_run_that_is_blocked_inside_a_write(form):
    with start(BARS_576, "-", "-f", form, stdout=subprocess.PIPE) as process:
        process.stdout.read(10)
        time.sleep(0.3)  # to fill the pipe; the result must be the same either way
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read().strip()) == (
            130,
            b"broadcastcs: interrupted",
        )


@posix_only
@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "mxf", "y4m"])
@pytest.mark.parametrize("short_by", [10, 8000], ids=["at-the-end", "on-the-way"])
def test_a_full_disk_harms_nothing(tmp_path, suffix, short_by):
    import resource

    out = tmp_path / f"out.{suffix}"
    broadcastcs.convert(BARS_576, out, duration=0.12)
    before, limit = out.read_bytes(), max(500, out.stat().st_size - short_by)
    result = run(
        "convert", BARS_576, out, "-y", "--duration", 0.12,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )  # fmt: skip
    assert (result.returncode, list(tmp_path.iterdir())) == (4, [out])
    assert "free space" in result.stderr
    assert out.read_bytes() == before


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    out = tmp_path / "out.mkv"
    with pytest.raises(broadcastcs.OutputError, match="Another program"):
        broadcastcs.convert(BARS_576, out, on_progress=lambda *_: out.write_text("theirs"))
    assert (out.read_text(), list(tmp_path.iterdir())) == ("theirs", [out])


def test_an_error_in_a_callback_comes_back_as_it_is(tmp_path):
    with pytest.raises(FileNotFoundError):
        broadcastcs.convert(BARS_576, tmp_path / "out.mkv", on_progress=lambda *_: os.stat("lost"))
    assert not list(tmp_path.iterdir())


def packets_of(path):
    import av

    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(video=0) if packet.size]


@pytest.mark.parametrize(
    ("name", "codec", "size"),
    [
        ("in.mkv", "ffv1 -level 3 -slicecrc 1 -g 1", "320x240"),
        ("in.mov", "dvvideo", "720x576"),
        ("in.mov", "mpeg2video -g 1 -q:v 2", "320x240"),
        ("in.mov", "libx264 -g 1", "320x240"),
        ("in.mov", "prores_ks", "320x240"),
    ],
    ids=lambda value: value.split()[0],
)
def test_a_damaged_frame_is_listed_and_the_rest_converted(tmp_path, name, codec, size):
    source = pattern(tmp_path / name, f"-c:v {codec}", size=size, seconds=0.4)
    packet, data = packets_of(source)[6], source.read_bytes()
    middle, count = len(packet) // 2, 1 if "ffv1" in codec else len(packet) // 4
    noise = bytes(
        byte ^ random.Random(at).randrange(1, 256)
        for at, byte in enumerate(packet[middle:][:count])
    )
    source.write_bytes(data.replace(packet, packet[:middle] + noise + packet[middle + count :]))
    result = run("convert", source, tmp_path / "out.mkv")
    assert result.returncode == 3
    assert "damaged at frame 6 (0.24 s)" in result.stderr
    assert frame_facts(tmp_path / "out.mkv")[-1]["time"] * 25 == 9


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("in.mkv", "ffv1"),
        ("in.mov", "v210 -movflags +faststart"),
        ("in.avi", "ffv1"),
        ("in.mxf", "mpeg2video -g 1"),
        ("in.ts", "mpeg2video -g 1"),
        ("in.nut", "rawvideo"),
        ("in.dv", "dvvideo"),
        ("in.y4m", "rawvideo"),
    ],
)
def test_a_truncated_source_is_converted_as_far_as_it_goes(tmp_path, name, codec):
    source = pattern(tmp_path / name, f"-c:v {codec}", size="720x576", seconds=0.4)
    assert not broadcastcs.convert(source, tmp_path / "whole.nut").damaged
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 65 // 100])
    report = broadcastcs.convert(source, tmp_path / "out.nut")
    assert report.damaged
    assert 5 <= len(frame_facts(tmp_path / "out.nut")) <= 7


@pytest.mark.parametrize("lost", [1, 12])
def test_lost_transport_packets_are_damage(tmp_path, lost):
    source = pattern(tmp_path / "in.ts", "-c:v mpeg2video -g 50", size="128x96", seconds=2)
    data = source.read_bytes()
    at = data.index(packets_of(source)[20][:40]) // 188 * 188
    source.write_bytes(data[:at] + data[at + 188 * lost :])
    assert "damaged at" in messages(broadcastcs.convert(source, tmp_path / "out.mkv"), "damage")


def test_a_hole_in_a_matroska_file_is_damage(tmp_path):
    source = pattern(tmp_path / "in.mkv", "-c:v ffv1 -g 1 -cluster_time_limit 100", seconds=1)
    data = bytearray(source.read_bytes())
    at = data.index(packets_of(source)[10])
    data[at - 12 : at + 4] = bytes(16)
    source.write_bytes(data)
    report = broadcastcs.convert(source, tmp_path / "out.mkv")
    assert "damaged at" in messages(report, "damage")
    assert frame_facts(tmp_path / "out.mkv")[-1]["time"] * 25 == 24


@pytest.mark.parametrize("from_pipe", [False, True])
@pytest.mark.parametrize("name", ["list.mov", "list.m3u8", "list.ffconcat"])
@pytest.mark.parametrize(
    "script",
    [
        "ffconcat version 1.0\nfile other.ts\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.ts\n#EXT-X-ENDLIST\n",
    ],
    ids=["concat", "hls"],
)
def test_an_input_cannot_make_us_open_another_file(tmp_path, name, script, from_pipe):
    pattern(tmp_path / "other.ts")
    (tmp_path / name).write_text(script)
    result = run(
        "convert", "-" if from_pipe else name, "out.mkv", stdin=script.encode(), cwd=tmp_path
    )
    assert result.returncode == 2
    assert not (tmp_path / "out.mkv").exists()


def huge_png(width, height):
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    header = chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n"
        + header
        + chunk(b"IDAT", zlib.compress(bytes(999)))
        + chunk(b"IEND", b"")
    )


@pytest.mark.parametrize("size", [(20000, 9000), (16385, 2), (60000, 60000)], ids=str)
def test_a_huge_picture_is_refused_by_its_size(tmp_path, size):
    (tmp_path / "in.png").write_bytes(huge_png(*size))
    with pytest.raises(broadcastcs.InputError, match="16384"):
        broadcastcs.probe(tmp_path / "in.png")


def test_a_wide_picture_in_a_container_is_refused(tmp_path):
    ffmpeg("-f lavfi -i color=s=16400x16:d=0.04 -c:v ffv1", tmp_path / "in.mkv")
    with pytest.raises(broadcastcs.InputError, match="16400x16"):
        broadcastcs.probe(tmp_path / "in.mkv")
