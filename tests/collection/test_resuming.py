"""What a second run skips, redoes and leaves alone."""

import errno
import json
import os
import shutil

import pytest

import broadcastcs
from broadcastcs import OutputError, UsageError, batch
from broadcastcs.collection import fingerprints, state
from tests.collection.tools import clip, contents, reasons, rewrite_unseen, statuses
from tests.support import real_clip, samples

pytestmark = pytest.mark.usefixtures("in_process")


def status(*ends, **options):
    (file,) = batch(*ends, **options).files
    return file.status


def test_what_is_finished_is_neither_read_nor_touched(tapes, out, monkeypatch):
    clip(tapes / "a.mov")
    first, before = batch(tapes, out, to="bt709", verify=True), (out / "a.mkv").stat()
    read, sha256 = [], fingerprints.sha256
    monkeypatch.setattr(fingerprints, "sha256", lambda path: read.append(path) or sha256(path))
    for options in ({}, {"threads": 3}, {"overwrite": True}, {"format": "mkv"}, {"strict": 0}):
        (file,) = batch(tapes, out, to="709", **options).files
        assert (file.status, file.notices) == ("skipped", first.files[0].notices)
    assert (out / "a.mkv").stat().st_ctime_ns == before.st_ctime_ns
    assert all("summary" in os.path.basename(path) for path in read)


@pytest.mark.parametrize(
    "change",
    [
        {"to": "ebu"},
        {"to": None},
        {"verify": True},
        {"codec_options": {"slices": 4}},
        {"start": 0.04},
        {"legalise": True},
        {"bandwidth": "vhs"},
        {"standard": "576i50"},
    ],
)
def test_other_settings_redo_it(tapes, out, change):
    clip(tapes / "a.mov")
    batch(tapes, out, to="bt709")
    options = {"to": "bt709"} | change
    assert status(tapes, out, dry_run=True, **options) == "pending"
    assert [status(tapes, out, **options) for _ in range(2)] == ["converted", "skipped"]


@pytest.mark.skipif(os.name == "nt", reason="There it parts folders.")
def test_a_backslash_in_a_name_is_only_a_letter(tapes, out):
    clip(tapes / "\\\\server\\..\\a.mov")
    assert [status(tapes, out) for _ in range(2)] == ["converted", "skipped"]


def test_a_source_changed_behind_its_date_is_redone(tapes, out):
    source = clip(tapes / "a.mov", 200)
    batch(tapes, out)
    rewrite_unseen(source, bytes([200]), bytes([201]))
    assert status(tapes, out) == "converted"
    assert samples(out / "a.mkv")[0] == 201


def test_a_collection_copied_without_its_dates_is_not_redone(tmp_path, tapes, out):
    clip(tapes / "a.mov")
    batch(tapes, out)
    copies = [shutil.copytree(f, f"{f}2", copy_function=shutil.copy) for f in (tapes, out)]
    first, second = batch(*copies), batch(*copies)
    assert statuses(first) == statuses(second) == {"a.mov": "skipped"}
    assert "checksums" in first.notices[0].message
    assert not second.notices


def test_a_lost_output_is_redone_and_an_edited_one_kept(tapes, out):
    clip(tapes / "a.mov")
    batch(tapes, out)
    (out / "a.mkv").unlink()
    assert status(tapes, out) == "converted"
    rewrite_unseen(out / "a.mkv", b"Lavf", b"Mine")
    for options in ({}, {"to": "ebu"}):
        assert "has changed since" in reasons(batch(tapes, out, **options))
    assert b"Mine" in (out / "a.mkv").read_bytes()
    assert status(tapes, out, overwrite=True) == "converted"


@pytest.mark.parametrize("name", ["a.mkv", "a.mkv.mcc"])
@pytest.mark.parametrize("is_late", [False, True])
def test_a_strangers_file_is_kept(tapes, out, name, is_late):
    def intrude(*_):
        if not (out / name).exists():
            (out / name).write_text("mine")

    clip(tapes / "a.mov")
    out.mkdir()
    if not is_late:
        intrude()
    assert "add -y" in reasons(batch(tapes, out, on_progress=intrude))
    assert (contents(out), (out / name).read_text()) == ({name}, "mine")


def test_an_edited_summary_is_kept(tapes, out):
    clip(tapes / "a.mov")
    batch(tapes, out)
    (out / "batch-summary.csv").write_text("my notes")
    for _ in range(2):
        names = map(os.path.basename, batch(tapes, out).summaries)
        assert list(names) == ["batch-summary.json", "batch-summary-2.csv"]
    assert (out / "batch-summary.csv").read_text() == "my notes"


def test_a_decayed_source_does_not_replace_its_good_output(tapes, out):
    source = clip(tapes / "a.mov", frames=4)
    batch(tapes, out)
    whole = samples(out / "a.mkv")
    source.write_bytes(source.read_bytes()[:-100])
    assert "damaged now" in reasons(batch(tapes, out))
    assert samples(out / "a.mkv") == whole
    assert batch(tapes, out, overwrite=True).damaged
    again = batch(tapes, out)
    assert (statuses(again), again.damaged) == ({"a.mov": "skipped"}, True)


def test_damage_that_an_excerpt_missed_is_no_decay(tapes, out):
    source = clip(tapes / "a.mov", frames=9)
    source.write_bytes(source.read_bytes()[:-100])
    assert not batch(tapes, out, duration=0.04).damaged
    assert batch(tapes, out).damaged


def test_a_source_that_is_still_growing_fails(tapes, out, monkeypatch):
    def convert_while_it_grows(*ends, **options):
        report = convert(*ends, **options)
        clip(tapes / "a.mov", frames=3)
        return report

    clip(tapes / "a.mov")
    convert = broadcastcs.convert
    monkeypatch.setattr(broadcastcs, "convert", convert_while_it_grows)
    assert "changed while it was read" in reasons(batch(tapes, out))
    assert not contents(out)


def test_a_sidecar_comes_and_goes_with_its_output(tapes, out):
    shutil.copy(real_clip("h264_cea608_multichannel.ts"), tapes / "a.ts")
    options = {"duration": 1, "size": "64x48"}
    (file,) = batch(tapes, out, **options).files
    assert (file.sidecars, contents(out)) == (("a.mkv.mcc",), {"a.mkv", "a.mkv.mcc"})
    assert any(notice.message.endswith("go to a.mkv.mcc.") for notice in file.notices)
    (out / "a.mkv.mcc").unlink()
    assert [status(tapes, out, **options) for _ in range(2)] == ["converted", "skipped"]
    clip(tapes / "a.ts")
    batch(tapes, out, **options)
    assert contents(out) == {"a.mkv"}


@pytest.mark.parametrize("is_redo", [False, True])
def test_a_kill_at_any_step_is_resumed(tmp_path, tapes, out, monkeypatch, is_redo):
    """A copy of the folder, taken before and after each change, is what a kill would leave."""
    clip(tapes / "box" / "a.mov", 50)
    if is_redo:
        batch(tapes, out)
    clip(tapes / "box" / "a.mov", 60, frames=3)
    copies = []

    def with_copies(step):
        def watched(*arguments, **more):
            copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            step(*arguments, **more)
            copies.append(shutil.copytree(out, tmp_path / str(len(copies))))

        return watched

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", with_copies(os.replace))
        patch.setattr(state, "write_all", with_copies(state.write_all))
        batch(tapes, out)
    expected, seen = samples(out / "box/a.mkv"), set()
    assert expected[0] == 60
    for copy in copies:
        with open(copy / ".broadcastcs/state.jsonl", "a") as journal:
            journal.write('{"finished": {"sou' if journal.tell() else '{"version": 1}')
        seen.add(status(tapes, copy))
        assert contents(copy) == {"box/a.mkv"}
        assert samples(copy / "box/a.mkv") == expected
    assert seen == {"converted", "skipped"}


def test_a_second_batch_is_kept_out(tapes, out):
    def intrude(file):
        with pytest.raises(UsageError, match="Another batch"):
            batch(tapes, out)
        heard.append(status(tapes, out, dry_run=True))

    clip(tapes / "a.mov")
    heard = []
    batch(tapes, out, on_file=intrude)
    assert heard == ["skipped"]


def test_a_disk_too_full_for_the_state_stops_the_batch(tapes, out, monkeypatch):
    def fill_up(file, data):
        if b'"coming"' in data and b"b.mov" in data:
            file.write(data[:20])
            raise OSError(errno.ENOSPC, "No space left on device")
        file.write(data)

    for name in "abc":
        clip(tapes / f"{name}.mov")
    with monkeypatch.context() as patch:
        patch.setattr(state, "write_all", fill_up)
        with pytest.raises(OutputError, match="No space left"):
            batch(tapes, out)
    assert json.loads((out / "batch-summary.json").read_text())["counts"]["pending"] == 2
    assert list(statuses(batch(tapes, out)).values()) == ["skipped", "converted", "converted"]
    assert contents(out) == {"a.mkv", "b.mkv", "c.mkv"}


@pytest.mark.parametrize(("header", "words"), [('{"version": 2}', "newer"), ("\0\0", "damaged")])
def test_a_state_that_is_not_understood_is_left_alone(tapes, out, header, words):
    clip(tapes / "a.mov")
    (out / ".broadcastcs").mkdir(parents=True)
    (out / ".broadcastcs/state.jsonl").write_text(header)
    with pytest.raises(UsageError, match=words):
        batch(tapes, out)
    assert (out / ".broadcastcs/state.jsonl").read_text() == header
