"""--report, --verify and --strict."""

import json

import numpy as np
import pytest

import broadcastcs
from broadcastcs.media.write.av_sink import AvSink
from tests.support import BARS_576, flat, pattern, run, write_y4m


def test_the_report_tells_the_whole_job(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat((99, 128, 128), 720, 576)] * 3, "444", "F25:1 It")
    source.write_bytes(source.read_bytes()[:-1])
    result = run(
        "convert", source, tmp_path / "out.mxf", "--to", "709", "--report", tmp_path / "r.json"
    )
    report = json.loads((tmp_path / "r.json").read_text())
    assert (result.returncode, report["version"], report["frames"]) == (3, 1, 2)
    assert report["source"]["properties"]["primaries"] == {
        "value": "ebu", "origin": "guess", "reason": "720x576 is a 625-line raster",
    }  # fmt: skip
    assert report["output"]["properties"]["primaries"] == {
        "value": "bt709",
        "origin": "flag",
        "written_as": "tag",
    }
    assert report["output"]["properties"]["scan"]["origin"] == "source"
    assert "to linear light (inverse BT.709 OETF)" in report["plan"]["steps"]
    assert (report["damaged"], report["damaged_frames"]) == (True, [2])
    assert {"guess", "loss", "damage"} <= {notice["kind"] for notice in report["notices"]}
    assert {"broadcastcs", "av", "libavcodec", "numpy"} <= set(report["versions"])


@pytest.mark.parametrize("name", ["in.mkv", "out.mkv", "old.json", "no/r.json"])
def test_the_report_overwrites_nothing_and_is_checked_before_the_work(tmp_path, name):
    source = pattern(tmp_path / "in.mkv")
    (tmp_path / "old.json").write_text("{}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(broadcastcs.BroadcastcsError):
        broadcastcs.convert(source, tmp_path / "out.mkv", report=tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("threads", [1, 3])
def test_clipped_samples_are_counted_exactly(tmp_path, kernel, threads):
    frame = flat((500, 512, 512), 1001, 333)
    frame[0][::7, -3:], frame[0][5, :10], frame[1][0, 0] = 30, 1000, 1000
    source = write_y4m(tmp_path / "in.y4m", [frame] * 2, "444p10")
    options = {"overwrite": True, "threads": threads}
    report = broadcastcs.convert(source, tmp_path / "out.nut", range="full", **options)
    assert report.as_dict()["clipped_samples"] == {
        "y": 2 * (48 * 3 + 10),
        "cb": 2,
        "cr": 0,
        "gamut_clip": 0,
    }
    report = broadcastcs.convert(
        source, tmp_path / "out.nut", gamut="clip", pix_fmt="yuv420p10", **options
    )
    assert report.as_dict()["clipped_samples"] == {
        "y": 0,
        "cb": 0,
        "cr": 0,
        "gamut_clip": 2 * (154 * 3 + 1),
    }


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("out.mkv", {}),
        ("out.mov", {"preset": "v210"}),
        ("out.y4m", {}),
        ("out.rgb", {}),
        ("out.avi", {"to": "srgb"}),
    ],
)
def test_verify_passes_a_lossless_output(tmp_path, name, options):
    assert broadcastcs.convert(
        BARS_576, tmp_path / name, verify=True, duration=0.2, **options
    ).verified


def test_codes_that_v210_cannot_store_are_limited_aloud(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat((1023, 0, 512), 48, 8, "422")], "422p10")
    report = broadcastcs.convert(source, tmp_path / "out.mov", preset="v210", verify=True)
    assert report.as_dict()["clipped_samples"] == {"y": 384, "cb": 192, "cr": 0, "gamut_clip": 0}


def spoil_the_file(monkeypatch, spoil):
    finish = AvSink.finish

    def finish_and_spoil(sink):
        tallies = finish(sink)
        spoil(sink._file)
        return tallies

    monkeypatch.setattr(AvSink, "finish", finish_and_spoil)


def test_verify_finds_one_changed_sample_and_keeps_no_file(tmp_path, monkeypatch):
    def flip_a_bit(file):
        middle = file.seek(file.seek(0, 2) * 55 // 100 // 4 * 4)
        byte = np.frombuffer(file.read(1), "u1")
        file.seek(middle)
        file.write((byte ^ 1).tobytes())

    spoil_the_file(monkeypatch, flip_a_bit)
    with pytest.raises(broadcastcs.VerifyError, match="Frame 5 "):
        broadcastcs.convert(BARS_576, tmp_path / "out.mov", preset="v210", verify=True)
    assert not list(tmp_path.iterdir())


def test_reading_back_finds_missing_frames(tmp_path, monkeypatch):
    spoil_the_file(monkeypatch, lambda file: file.truncate(file.seek(0, 2) // 2))
    with pytest.raises(broadcastcs.OutputError, match="not 10 frames"):
        broadcastcs.convert(BARS_576, tmp_path / "out.mkv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("out", "words"), [("out.mp4", "does not keep them exactly"), ("-", "pipe")]
)
def test_verify_refuses_what_it_cannot_prove(tmp_path, out, words):
    result = run("convert", BARS_576, out, "--verify", cwd=tmp_path)
    assert (result.returncode, result.stdout, list(tmp_path.iterdir())) == (2, b"", [])
    assert words in result.stderr


def test_strict_refuses_a_guess_until_it_is_told(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat((99, 128, 128))], "444")
    result = run("convert", source, tmp_path / "out.mkv", "--strict")
    assert (result.returncode, result.stderr.count("\n"), list(tmp_path.iterdir())) == (
        2,
        1,
        [source],
    )
    assert "--from" in result.stderr
    assert run("convert", source, tmp_path / "out.mkv", "--strict", "--from", "ebu").returncode == 0


def test_strict_refuses_a_loss_whether_planned_or_met_on_the_way(tmp_path):
    with pytest.raises(broadcastcs.UsageError, match="losing depth"):
        broadcastcs.convert(BARS_576, tmp_path / "out.mxf", strict=True)
    parts = [pattern(tmp_path / "in.h264", size=size).read_bytes() for size in ("64x48", "32x32")]
    (tmp_path / "in.h264").write_bytes(b"".join(parts))
    with pytest.raises(broadcastcs.UsageError, match="scaled to 64x48"):
        broadcastcs.convert(tmp_path / "in.h264", tmp_path / "out.mkv", strict=True, from_="ebu")
    assert [path.name for path in tmp_path.iterdir()] == ["in.h264"]
