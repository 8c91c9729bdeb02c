"""What is found in a folder tree, and what each output is called."""

import csv
import hashlib
import json
import os
import shutil

import pytest

from broadcastcs import InputError, UsageError, batch
from tests.collection.tools import clip, contents, outputs, reasons, statuses
from tests.support import centre, flat, frame_facts, pattern, samples, tags, write_y4m

pytestmark = pytest.mark.usefixtures("in_process")


def test_the_tree_is_mirrored_with_converts_options(tapes, out):
    (tapes / "1987" / "may").mkdir(parents=True)
    write_y4m(tapes / "1987" / "may" / "red.y4m", [flat((260, 399, 848))], "444p10")
    clip(tapes / "grey.y4m")
    report = batch(tapes, out, from_="smpte-c", to="bt709", verify=True)
    assert contents(out) == {"1987/may/red.mkv", "grey.mkv"}
    assert centre(out / "1987/may/red.mkv") == [227, 420, 819]
    assert tags(out / "grey.mkv") == ("bt709", "bt709", "bt709", "tv")
    assert [(file.frames, file.verified) for file in report.files] == [(1, True), (2, True)]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"preset": "h264"}, "a.mp4"),
        ({"preset": "imx"}, "a.mxf"),
        ({"codec": "prores"}, "a.mov"),
        ({"codec": "prores", "format": "mkv"}, "a.mkv"),
        ({"format": "y4m"}, "a.y4m"),
    ],
)
def test_the_container_suits_the_codec(tapes, out, options, name):
    clip(tapes / "a.avi")
    assert outputs(batch(tapes, out, dry_run=True, **options)) == {"a.avi": name}
    assert not out.exists()


def test_video_is_told_from_the_rest_by_name_or_by_content(tapes, out):
    pattern(tapes / "capture.001", "-f mpegts")
    clip(tapes / "LOUD.MOV")
    for name in ("notes.txt", "._LOUD.MOV", "LOUD.MOV.md5", "README"):
        (tapes / name).write_text("Good tape. " * 40)
    clip(tapes / "arriving.mov.part")
    clip(tapes / "@eaDir" / "thumbnail.mp4")
    report = batch(tapes, out)
    assert contents(out) == {"capture.001.mkv", "LOUD.mkv"}
    assert list(statuses(report).values()).count("ignored") == 6
    assert "1 .txt" in report.notices[0].message
    assert not report.failed


def test_a_folder_of_dpx_is_one_clip_that_is_redone_if_it_grows(tapes, out):
    (tapes / "reel.1").mkdir()
    pattern(tapes / "reel.1" / "scan_%03d.dpx", "-pix_fmt gbrp10le")
    assert outputs(batch(tapes, out)) == {"reel.1": "reel.1.mkv"}
    assert statuses(batch(tapes, out)) == {"reel.1": "skipped"}
    shutil.copy(tapes / "reel.1/scan_001.dpx", tapes / "reel.1/scan_006.dpx")
    batch(tapes, out)
    assert len(frame_facts(out / "reel.1.mkv")) == 6


def test_a_bad_file_spoils_no_other_and_leaves_nothing(tapes, out):
    clip(tapes / "good.y4m")
    (tapes / "box").mkdir()
    (tapes / "box" / "bad.mov").write_text("not a film")
    (tapes / "empty.avi").touch()
    report = batch(tapes, out)
    assert statuses(report) == {
        "box/bad.mov": "failed",
        "empty.avi": "failed",
        "good.y4m": "converted",
    }
    assert reasons(report).startswith("box/bad.mov is not a video")
    assert contents(out) == {"good.mkv"}
    assert not (out / "box").exists()


def test_rivals_for_a_name_are_all_kept(tapes, out):
    names = ["t.mov", "t.avi", "t.mkv", "t.mov.ts", "A.mov", "a.mov", "\xe9.dv", "e\u0301.dv"]
    names += ["d.mov", "d.mkv/inner.mov", "Box/x.mov", "box/x.mov"]
    for luma, name in enumerate(names, start=50):
        clip(tapes / name, luma)
    if len(contents(tapes)) < len(names):
        pytest.skip("this file system takes some of the names as one")
    named = outputs(batch(tapes, out, from_="ebu"))
    assert [named[name] for name in names] == [
        *("t.mov-2.mkv", "t.avi.mkv", "t.mkv", "t.mov.mkv", "A.mov.mkv", "a.mov-2.mkv"),
        *("\xe9.dv-2.mkv", "e\u0301.dv.mkv", "d.mov.mkv", "d.mkv/inner.mkv"),
        *("Box/x.mov.mkv", "box/x.mov-2.mkv"),
    ]
    for luma, name in enumerate(names, start=50):
        assert samples(out / named[name])[0] == luma


def test_a_name_stays_with_its_source_even_when_that_has_gone(tapes, out):
    clip(tapes / "t.mov", 50)
    batch(tapes, out)
    clip(tapes / "t.avi", 60)
    assert outputs(batch(tapes, out)) == {"t.mov": "t.mkv", "t.avi": "t.avi.mkv"}
    (tapes / "t.mov").unlink()
    clip(tapes / "T.dv", 70)
    assert outputs(batch(tapes, out, overwrite=True))["T.dv"] == "T.dv.mkv"
    assert samples(out / "t.mkv")[0] == 50


def test_the_same_path_on_another_disk_is_another_source(tmp_path, tapes, out):
    clip(tapes / "t.mov", 50)
    clip(tmp_path / "disk2" / "t.mov", 60)
    batch(tapes, out)
    assert outputs(batch(tmp_path / "disk2", out)) == {"t.mov": "t.mov.mkv"}
    assert (samples(out / "t.mkv")[0], samples(out / "t.mov.mkv")[0]) == (50, 60)


def test_the_summaries_keep_odd_names_as_text(tapes, out):
    names = ["=1+1.mov", "-y.mov", '@a,b;"c".mov', "new\nline.mov", "caf\udce9.mov", "50%d.mov"]
    names += ["\xe9" * 125 + ".ts", "a:b.ts"]
    try:
        for name in names:
            clip(tapes / name)
    except OSError:
        pytest.skip("this file system refuses such names")
    report = batch(tapes, out)
    summary = json.loads((out / "batch-summary.json").read_text("ascii"))
    assert summary == report.as_dict()
    assert (summary["version"], summary["counts"]["converted"]) == (1, len(names))
    for file in summary["files"]:
        for folder, end in ((tapes, "source"), (out, "output")):
            data = (folder / file[end]).read_bytes()
            assert file[f"{end}_sha256"] == hashlib.sha256(data).hexdigest()
    with open(out / "batch-summary.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    sources = {row["source"] for row in rows}
    assert sources > {"'=1+1.mov", "'-y.mov", '\'@a,b;"c".mov', r"new\nline.mov", r"caf\udce9.mov"}
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    assert {row["version"] for row in rows} == {"1"}
    assert set(statuses(batch(tapes, out)).values()) == {"skipped"}


@pytest.mark.parametrize("are_junctions", [False, True])
def test_links_are_followed_once_and_never_in_a_circle(
    tmp_path, tapes, out, monkeypatch, are_junctions
):
    if are_junctions:
        monkeypatch.setattr(os.path, "islink", lambda path: False)
    clip(tapes / "box" / "a.mov")
    clip(tmp_path / "shelf" / "b.mov")
    links = {"box/up": "..", "above": "..", "alias": "box", "self": "self", "far": "../shelf"}
    links |= {"far2": "../shelf", "far/back": str(tapes), "c.mov": "box/a.mov", "made": "../out"}
    out.mkdir()
    for name, target in (links | {"unmounted": "../nowhere", "gone.txt": "nowhere"}).items():
        (tapes / name).symlink_to(target)
    os.mkfifo(tapes / "pipe.mov")
    for _ in range(2):
        report = batch(tapes, out)
        assert contents(out) == {"box/a.mkv", "far/b.mkv", "c.mkv"}
    assert [name for name, status in statuses(report).items() if status == "failed"] == [
        "unmounted"
    ]


def test_outputs_within_the_sources_are_not_taken_for_sources(tapes):
    clip(tapes / "a.mov")
    batch(tapes, tapes / "masters")
    batch(tapes, tapes / "access", format="nut")
    assert statuses(batch(tapes, tapes / "masters")) == {"a.mov": "skipped", "access": "ignored"}
    assert "masters is ignored" in batch(tapes, tapes / "access", dry_run=True).notices[0].message
    assert contents(tapes / "access") == {"a.nut"}


@pytest.mark.parametrize("layout", ["out in in", "in in out", "linked folder", "linked source"])
def test_no_original_is_overwritten_even_with_y(tmp_path, tapes, out, layout):
    if layout == "out in in":
        clip(tapes / "a.mov")
        original, out = clip(tapes / "old" / "a.mkv"), tapes / "old"
    elif layout == "in in out":
        clip(tapes / "tapes" / "a.mov")
        original, out = clip(tapes / "a.mkv"), tmp_path
    elif layout == "linked folder":
        original = clip(tapes / "box" / "a.mkv")
        out.mkdir()
        (out / "box").symlink_to(tapes / "box")
    else:
        original = clip(out / "a.mkv")
        (tapes / "a.mkv").symlink_to(original)
    before = original.read_bytes()
    assert batch(tapes, out, overwrite=True).failed
    assert original.read_bytes() == before


def test_y_replaces_a_link_and_not_what_it_leads_to(tmp_path, tapes, out):
    clip(tapes / "a.mov", 77)
    (tmp_path / "precious").write_text("kept")
    out.mkdir()
    (out / "a.mkv").symlink_to(tmp_path / "precious")
    assert batch(tapes, out).failed
    batch(tapes, out, overwrite=True)
    assert ((tmp_path / "precious").read_text(), samples(out / "a.mkv")[0]) == ("kept", 77)


@pytest.mark.parametrize(
    ("ends", "options", "error", "words"),
    [
        (("tapes", "tapes/."), {}, UsageError, "is the folder of sources"),
        (("tapes/a.mov", "out"), {}, UsageError, "use convert"),
        (("tapes", "tapes/a.mov"), {}, UsageError, "not a folder"),
        (("tapes", ""), {}, UsageError, "empty"),
        (("nowhere", "out"), {}, InputError, "Cannot read nowhere"),
        (("tapes/empty", "out"), {}, InputError, "no video"),
        (("tapes", "out"), {"to": "bt790"}, UsageError, "Did you mean bt709"),
        (("tapes", "out"), {"too": "bt709"}, UsageError, "no option 'too'"),
        (("tapes", "out"), {"preset": "prores", "format": "y4m"}, UsageError, "cannot hold"),
        (("tapes", "out"), {"report": "r.json"}, UsageError, "for one file"),
        (("tapes", "out"), {"workers": 0}, UsageError, "--workers"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, tapes, monkeypatch, ends, options, error, words):
    clip(tapes / "a.mov")
    (tapes / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=words):
        batch(*ends, **options)
    assert contents(tmp_path) == {"tapes/a.mov"}
