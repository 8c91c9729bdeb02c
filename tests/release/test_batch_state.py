"""A batch that release 0.1 finished stays finished."""

import os
import shutil

import pytest

import broadcastcs
from tests.release import samples

BATCHES = {
    "listed": ("tapes", {"jobs": "list.csv", "dither": "none"}),
    "flagged": (
        "reels",
        {"from_": "ebu", "in_rate": "29.97", "to": "bt709", "preset": "ffv1", "verify": True},
    ),
}
OUTPUTS = {
    "listed": {
        "1987/tape 1.y4m": "1987/tape 1.mkv",
        "access.y4m": "access.mp4",
        "excerpt.y4m": "excerpt.y4m",
        "legal.y4m": "legal.nut",
    },
    "flagged": {"captions.m2v": "captions.mkv", "cut.y4m": "cut.mkv", "scan": "scan.mkv"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A copy with new dates, as after a clone."""
    shutil.copytree(samples.HERE / "batch", tmp_path / "copy", copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path / "copy")
    os.utime(f"tapes/{samples.EXCERPT}", (samples.EXCERPT_DATE, samples.EXCERPT_DATE))
    return tmp_path / "copy"


def run_again(name, **changes):
    sources, options = BATCHES[name]
    return broadcastcs.batch(sources, name, workers=1, **options | changes)


def statuses(report):
    return {file.source: file.status for file in report.files}


def snapshot(folder):
    return {
        path: (path.stat().st_ino, path.stat().st_mtime_ns, path.read_bytes())
        for path in folder.rglob("*")
        if path.is_file() and ".broadcastcs" not in path.parts and path.stem != "batch-summary"
    }


@pytest.mark.parametrize("name", BATCHES)
def test_finished_files_are_skipped_and_untouched(folder, name):
    before = snapshot(folder)
    for _ in range(2):  # The second run reads the state as this version has rewritten it.
        report = run_again(name)
        assert statuses(report) == dict.fromkeys(OUTPUTS[name], "skipped")
        assert {file.source: file.output for file in report.files} == OUTPUTS[name]
        assert snapshot(folder) == before


def test_what_was_recorded_is_still_reported():
    captions, cut, scan = run_again("flagged").files
    assert captions.sidecars == ("captions.mkv.mcc",)
    assert (cut.frames, cut.damaged) == (1, True)
    assert (scan.frames, scan.damaged, scan.verified) == (2, False, True)


@pytest.mark.parametrize("changes", [{"to": "709"}, {"in_rate": "30000/1001"}, {"verify": False}])
def test_options_that_ask_for_nothing_new_redo_nothing(changes):
    assert set(statuses(run_again("flagged", **changes)).values()) == {"skipped"}


@pytest.mark.parametrize("changes", [{"to": "bt2020"}, {"legalise": True}, {"in_rate": "25"}])
def test_a_changed_flag_leaves_every_file_to_do(changes):
    assert set(statuses(run_again("flagged", dry_run=True, **changes)).values()) == {"pending"}


def test_a_changed_cell_redoes_that_file_alone(folder):
    jobs, output = folder / "list.csv", folder / "listed/access.mp4"
    jobs.write_text(jobs.read_text().replace("crf=30", "crf=20"))
    before = output.read_bytes()
    expected = dict.fromkeys(OUTPUTS["listed"], "skipped") | {"access.y4m": "converted"}
    assert statuses(run_again("listed")) == expected
    assert output.read_bytes() != before
