"""Transport streams: one programme is read, wherever its tables move it."""

import json

import pytest

import broadcastcs
from broadcastcs.errors import UsageError
from tests.media.sync import assert_in_step, flash_and_beep
from tests.support import ffmpeg, ffprobe, frame_facts, messages, run

BROADCAST = "-c:v mpeg2video -q:v 2 -g 10 -bf 2 -c:a mp2"


def two_parts(folder, later):
    first = flash_and_beep(folder / "a.ts", BROADCAST, at=0.6, seconds=0.96)
    second = flash_and_beep(folder / "b.ts", BROADCAST, later, at=0.6, seconds=0.96)
    (path := folder / "in.ts").write_bytes(first.read_bytes() + second.read_bytes())
    return path


@pytest.mark.parametrize(
    "later",
    [
        "-mpegts_start_pid 0x200",
        "-map 1 -map 0",
        "-mpegts_start_pid 0x300 -mpegts_pmt_start_pid 0x44 -mpegts_service_id 9",
    ],
)
def test_a_programme_is_followed_to_other_pids(tmp_path, later):
    report = broadcastcs.convert(two_parts(tmp_path, later), out := tmp_path / "out.mkv")
    assert (report.frames, report.damaged, messages(report, "loss")) == (48, False, "")
    assert_in_step(out, count=2)


def test_it_is_followed_in_a_pipe(tmp_path):
    data = two_parts(tmp_path, "-mpegts_start_pid 0x200").read_bytes()
    assert run("convert", "-", out := tmp_path / "out.mkv", stdin=data).returncode == 0
    assert len(frame_facts(out)) == 48


def test_a_change_of_codec_is_a_loss(tmp_path):
    report = broadcastcs.convert(two_parts(tmp_path, "-c:a ac3"), tmp_path / "out.mkv")
    assert "changes codec" in messages(report, "loss")


def test_audio_on_another_clock_starts_with_its_picture(tmp_path):
    stray = "-bsf:a setts=ts=TS+20000/TB -max_interleave_delta 1"
    source = flash_and_beep(tmp_path / "in.ts", BROADCAST, stray, at=0.6, seconds=1)
    report = broadcastcs.convert(source, out := tmp_path / "out.mkv")
    assert "picture's clock" in messages(report, "guess")
    assert_in_step(out)


def test_one_programme_is_taken_with_its_own_streams(tmp_path):
    source, out = tmp_path / "mux.ts", tmp_path / "out.mkv"
    ffmpeg(
        "-f lavfi -i sine=r=32000:d=0.4 -f lavfi -i testsrc2=s=64x48:d=0.4",
        "-f lavfi -i sine=r=48000:d=0.4 -f lavfi -i testsrc2=s=96x64:d=0.4",
        "-f lavfi -i sine=r=44100:d=0.4 -map 0 -map 1 -map 2 -map 3 -map 4",
        "-program title=Radio:program_num=5:st=0 -program title=One:program_num=6:st=1:st=2",
        "-program title=Two:program_num=7:st=3:st=4",
        source,
    )
    for number, width, rate in ((None, 64, "48000"), (7, 96, "44100")):
        report = broadcastcs.convert(source, out, program=number, overwrite=True)
        picture, sound = ffprobe(out)["streams"]
        assert (picture["width"], sound["sample_rate"]) == (width, rate)
        assert bool(messages(report, "loss")) == (number is None)
        assert ffprobe(out)["format"]["tags"]["SERVICE_NAME"] == ("Two" if number else "One")
    with pytest.raises(UsageError, match="6 and 7"):
        broadcastcs.probe(source, program=5)
    with pytest.raises(UsageError, match="transport streams"):
        broadcastcs.probe(out, program=5)
    found = broadcastcs.probe(source)
    assert "programme 7: Two, streams 3 4" in str(found)
    assert [each["name"] for each in found.as_dict()["programmes"]] == ["Radio", "One", "Two"]


def test_probe_describes_each_audio_track(tmp_path):
    ffmpeg(
        "-f lavfi -i testsrc2=s=64x48:d=0.1 -f lavfi -i anullsrc=r=48000:cl=5.1:d=0.1",
        "-map 0 -map 1 -map 1 -map 1 -c:v ffv1 -c:a:0 pcm_s24le -c:a:1 flac -sample_fmt:a:1 s32",
        "-c:a:2 aac",
        source := tmp_path / "in.mkv",
    )
    found = broadcastcs.probe(source)
    tracks = json.loads(json.dumps(found.as_dict()))["audio"]
    assert [(t["channels"], t["layout"], t["rate"], t["depth"]) for t in tracks] == [
        (6, None, 48000, 24),
        (6, "5.1", 48000, 24),
        (6, "5.1", 48000, None),
    ]
    assert "6 channels, unlabelled, 48000 Hz, 24 bits" in str(found)
