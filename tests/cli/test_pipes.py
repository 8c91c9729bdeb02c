import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import broadcastcs
from tests.support import (
    BARS_486,
    COMMAND,
    FFMPEG,
    centre,
    ffmpeg,
    flat,
    frame_facts,
    pattern,
    run,
    samples,
    sound,
    tags,
    tool,
    write_y4m,
)


@pytest.fixture
def full_601_bff(tmp_path):
    frames = [flat((100, 90, 170), 64, 48, "420")] * 3
    header = "F30000:1001 Ib A10:11 XCOLORRANGE=FULL"
    return write_y4m(tmp_path / "in.y4m", frames, "420mpeg2", header)


def test_between_two_ffmpegs(tmp_path):
    red = write_y4m(tmp_path / "red.y4m", [flat((260, 399, 848), sampling="422")] * 3, "422p10")
    ffmpeg("-i", red, "-c:v v210", tmp_path / "in.mov")
    tools = {"ffmpeg": shlex.quote(FFMPEG) + " -v error", "broadcastcs": shlex.join(COMMAND)}
    line = (
        "{ffmpeg} -i in.mov -f yuv4mpegpipe -strict -1 - | "
        "{broadcastcs} convert - - --from smpte-c --to bt709 | {ffmpeg} -i - -qp 0 out.mp4"
    )
    subprocess.run(["bash", "-o", "pipefail", "-c", line.format(**tools)], cwd=tmp_path, check=True)
    assert centre(tmp_path / "out.mp4") == [227, 420, 819]


@pytest.mark.parametrize("form", ["y4m", "nut", "matroska", "mpegts"])
@pytest.mark.parametrize(
    "flags",
    [
        "--to bt709",
        "--to ntsc-j --encoding yiq --siting bottom",
        "--to 240m-wide --transfer gamma28",
    ],
)
def test_one_broadcastcs_tells_the_next_everything(full_601_bff, form, flags):
    flags = ["--from", "smpte-c", *flags.split()]
    direct, relayed = full_601_bff.with_name("direct.mkv"), full_601_bff.with_name("relayed.mkv")
    assert run("convert", full_601_bff, direct, *flags).returncode == 0
    lossless = ["--codec-option", "qp=0"] * (form == "mpegts")
    first = run("convert", full_601_bff, "-", "-f", form, *flags, *lossless)
    second = run("convert", "-", relayed, stdin=first.stdout)
    assert (first.returncode, second.returncode) == (0, 0)
    assert "guess" not in second.stderr
    assert broadcastcs.probe(relayed).properties == broadcastcs.probe(direct).properties
    assert samples(relayed) == samples(direct)


def test_raw_frames_come_with_the_flags_that_read_them(full_601_bff):
    direct, relayed = full_601_bff.with_name("direct.mkv"), full_601_bff.with_name("relayed.mkv")
    run("convert", full_601_bff, direct, "--to", "bt709")
    first = run("convert", full_601_bff, "-", "-f", "raw", "--to", "bt709")
    ours, theirs = re.search(r"Tell broadcastcs: (.*)\. Tell ffmpeg: (.*)", first.stderr).groups()
    assert run("convert", "-", relayed, *ours.split(), stdin=first.stdout).returncode == 0
    assert broadcastcs.probe(relayed).properties == broadcastcs.probe(direct).properties
    assert samples(relayed) == first.stdout
    ffmpeg(theirs.replace("-i IN", "-i -"), "-c:v ffv1", relayed, stdin=first.stdout)
    facts = frame_facts(relayed)[0]
    assert (tags(relayed), facts["i"], facts["sar"]) == (tags(direct), "B", "10/11")


@pytest.mark.parametrize("form", ["y4m", "nut"])
@pytest.mark.parametrize("reader", ["bundled", "system"])
def test_stderr_gives_the_ffmpeg_flags_for_what_the_pipe_cannot_say(full_601_bff, form, reader):
    result = run("convert", full_601_bff, "-", "-f", form, "--from", "smpte-c")
    if form == "y4m":
        header = result.stdout.split(b"\n")[0].split()
        assert {b"XCOLORRANGE=FULL", b"Ib", b"A10:11", b"F30000:1001"} <= set(header)
    flags = re.search(r"tell ffmpeg: (.*)", result.stderr)[1]
    out = full_601_bff.with_name("out.mkv")
    binary = FFMPEG if reader == "bundled" else tool("ffmpeg")
    ffmpeg(flags, "-c:v ffv1", out, stdin=result.stdout, binary=binary)
    assert tags(out) == ("smpte170m", "smpte170m", "smpte170m", "pc")
    assert (frame_facts(out)[0]["i"], frame_facts(out)[0]["sar"]) == ("B", "10/11")
    assert samples(out) == samples(full_601_bff)


def test_the_longest_usual_y4m_header_suits_ffmpeg_5(tmp_path):
    frame = flat((100, 90, 170), 1920, 1080, "420")
    source = write_y4m(tmp_path / "in.y4m", [frame], "420paldv", "F120000:1001 It A4320:4739")
    header = run("convert", source, "-", "--to", "ntsc-j").stdout.split(b"\n")[0]
    assert b" XBCS1=" in header
    assert len(header) < 96


@pytest.mark.parametrize(("form", "codecs"), [
    ("nut", "-c:v rawvideo -c:a pcm_s16le"), ("matroska", "-c:v ffv1 -c:a flac"),
    ("mpegts", "-c:v libx264 -qp 0 -c:a mp2"),
])  # fmt: skip
def test_sound_goes_through_pipes_in_both_directions(tmp_path, form, codecs):
    source = pattern(tmp_path / "in", "-f lavfi -i sine=r=48000:d=0.2", codecs, f"-f {form}")
    lossless = ["--codec-option", "qp=0"] * (form == "mpegts")
    result = run("convert", "-", "-", "-f", form, *lossless, stdin=source.read_bytes())
    (tmp_path / "out").write_bytes(result.stdout)
    assert result.returncode == 0
    assert (samples(tmp_path / "out"), sound(tmp_path / "out")) == (samples(source), sound(source))


def test_piped_matroska_has_its_pixel_shape(full_601_bff):
    data = run("convert", full_601_bff, "-", "-f", "mkv").stdout
    log = ffmpeg("-i - -f null -", stdin=data, level="info").stderr.decode()
    assert "SAR 10:11 DAR 40:33" in log
    assert not re.search(r"\btitle", log)


@pytest.mark.parametrize("form", ["y4m", "nut", "matroska", "mpegts", "raw"])
def test_a_reader_that_closes_early_ends_the_run_quietly(form):
    endless = [FFMPEG, "-v", "quiet", "-f", "lavfi", "-i", "testsrc2", "-f", "yuv4mpegpipe", "-"]
    with (
        subprocess.Popen(endless, stdout=subprocess.PIPE) as feeder,
        subprocess.Popen(
            [*COMMAND, "convert", "-", "-", "-f", form, "--to", "bt709", "-q"],
            stdin=feeder.stdout, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        ) as process,
    ):  # fmt: skip
        feeder.stdout.close()
        assert len(process.stdout.read(1000)) == 1000
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def test_a_frame_comes_out_before_the_next_goes_in():
    with subprocess.Popen(
        [*COMMAND, "convert", "-", "-", "--to", "bt709", "-q"],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE,
    ) as process:  # fmt: skip
        process.stdin.write(b"YUV4MPEG2 W2 H1 F25:1 C444\nFRAME\n" + b"\x80" * 6)
        process.stdin.flush()
        assert process.stdout.readline().startswith(b"YUV4MPEG2")
        assert process.stdout.read(12) == b"FRAME\n" + b"\x80" * 6


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_named_pipes_work_at_both_ends(tmp_path):
    for name in ("in", "out"):
        os.mkfifo(tmp_path / name)
    with subprocess.Popen(
        [*COMMAND, "convert", tmp_path / "in", tmp_path / "out", "-q"]
    ) as process:
        (tmp_path / "in").write_bytes(BARS_486.read_bytes())
        (tmp_path / "got.y4m").write_bytes(Path(tmp_path / "out").read_bytes())
    assert process.returncode == 0
    assert samples(tmp_path / "got.y4m") == samples(BARS_486)
