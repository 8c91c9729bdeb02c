import pytest

from broadcastcs import UsageError, batch
from broadcastcs.filters import plugins
from tests.collection.tools import clip, statuses
from tests.support import centre, flat, frame_facts, run, write_y4m

LIST = "path,from,to,rate,verify\nbox/caf\xe9.mov,smpte-c,bt709,29.97,yes\nb.mov,ebu,,,\n"
MEANING = {
    "b.mov": {"from_": "ebu"},
    "box/caf\xe9.mov": {"from_": "smpte-c", "to": "bt709", "rate": "29.97", "verify": True},
}


@pytest.fixture
def read(tmp_path, tapes, out):
    def read(text, **options):
        (tmp_path / "list.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        report = batch(tapes, out, jobs=tmp_path / "list.csv", dry_run=True, **options)
        return {
            file.source: {key: value for key, value in file.settings.items() if key != "format"}
            for file in report.files
            if file.status == "pending"
        }

    for name in MEANING:
        clip(tapes / name)
    return read


@pytest.mark.usefixtures("in_process")
def test_each_tape_gets_its_own_settings(tmp_path, tapes, out):
    for name in "abc":
        write_y4m(tapes / f"{name}.y4m", [flat((260, 399, 848))], "444p10")
    (tmp_path / "list.csv").write_text("path,light,to,size\na.y4m,display\nb.y4m,,,32x16")
    report = batch(tapes, out, jobs=tmp_path / "list.csv", from_="smpte-c", to="709", light="scene")
    assert (centre(out / "a.mkv"), centre(out / "b.mkv")) == ([284, 366, 784], [227, 420, 819])
    assert frame_facts(out / "b.mkv")[0]["s"] == "32x16"
    assert statuses(report)["c.y4m"] == "ignored"
    assert "not converted: c.y4m" in report.notices[-1].message


@pytest.mark.parametrize(
    "saved",
    [
        *(
            LIST.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(LIST.encode(name) for name in ("cp1252", "cp850", "mac_roman")),
        LIST.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        LIST.replace(",", ";").replace("29.97", "29,97").replace("yes", "WAHR"),
        LIST.replace("ebu", "\uff45\uff42\uff55"),
        b"Tapes \xff\n" + LIST.encode(),
        "sep=;\n" + LIST.replace(",", ";"),
        LIST.replace("\n", "\r"),
        LIST.replace(",", " ,\xa0").replace("\n", " \n "),
        LIST.replace("\n", "\n,,,,\n\n"),
        LIST.replace("path,from,to", "File Name,FROM,--To").replace("b.mov", "B.MOV"),
        LIST.replace("box/caf\xe9", ".\\Box\\cafe\u0301"),
        "Tapes; spring, 1987,,,\n\npath\n" + LIST,
        "".join(f",{line},\n" for line in LIST.splitlines()),
        LIST.replace("b.mov", LIST.splitlines()[0] + "\n# the rest, from Leeds\nb.mov"),
        LIST.replace("verify", "verify,Notes,Date,# Size").replace(
            "yes", 'yes,"a\n""b""",1987,2 GB'
        ),
    ],
)
def test_it_is_read_as_spreadsheets_save_it(read, saved):
    assert read(saved) == MEANING


def test_the_code_page_is_told_by_the_files_that_exist(read, tapes):
    clip(tapes / "\u0439.mov")
    assert read("path\n\u0439.mov".encode("cp1251")) == {"\u0439.mov": {}}
    clip(tapes / "\xe9.mov")  # the same byte, in cp1252
    with pytest.raises(UsageError, match=r"row 2, column path: .*cp1252.*cp1251"):
        read("path\n\u0439.mov".encode("cp1251"))


def test_cells_of_every_kind(read, tapes):
    clip(tapes / "x, y.mov")
    text = f'path,strict,codec option,aspect\n"{tapes}/x, y.mov",no,slices=4; g=1,16:09:00'
    options = {"aspect": "16:09", "codec_options": {"slices": "4", "g": "1"}}
    assert read(text, strict=True) == {"x, y.mov": options}
    assert read("path\nx, y.mov") == {"x, y.mov": {}}


@pytest.mark.parametrize(
    ("heading", "cell", "meaning"),
    [
        ("rate", "29,970", "29.97"),  # which is 30000/1001, and 29.970 is not
        ("rate", "2.5E+01", "25"),
        ("start", "1200,00", "1200"),
        ("start", "00:01:30,50", "00:01:30.50"),
        ("to", "709.0", "709"),
        ("transfer", "gamma2,35", "gamma2.35"),
        ("in-transfer", "2,40", "2.4"),
        ("transfer", "offset:0.45,0.099", "offset:0.45,0.099"),
        ("bandwidth", "3,1", "3,1"),
        ("bandwidth", "4.2,1,0.5", "4.2,1,0.5"),
        ("size", "720 \xd7 576", "720x576"),
        ("Legalize", "Ja", True),
        ("legalise", "1.0", True),
        ("codec-option", "a=Tom's b=Ann's", {"a": "Tom's", "b": "Ann's"}),
        ("codec-option", "a='x y' b=1", {"a": "x y", "b": "1"}),
    ],
)
def test_a_cell_is_read_as_it_was_meant(read, heading, cell, meaning):
    assert list(read(f"path;{heading}\nb.mov;{cell}")["b.mov"].values()) == [meaning]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Tapes\n\npath,to\n\nb.mov,bt790", r"row 5, column to \(B\): .*Did you mean bt709"),
        ("path,to\nc.mov,709", r"row 2, column path \(A\): .*Did you mean b.mov"),
        ("path,to\n,709", "row 2, column path .*empty"),
        ("path\n../outside.mov", "row 2, column path .*is outside"),
        ("path\nbox/../../outside.mov", "is outside"),
        ("path\n{tmp}/outside.mov", "is outside"),
        ("path\nD:\\tapes\\b.mov", "is outside"),
        ("path\nbox", "is a folder"),
        ("path\nb.mov\n./B.mov", "row 3, .*also in row 2"),
        ("path,form\nb.mov,ebu", r"row 1, column form \(B\): .*Write from,"),
        ("path,Recorded as\nb.mov,PAL", "row 1, column Recorded as .*names colour systems"),
        ("path,to,TO\nb.mov,ebu,709", r"column TO \(C\): There are two"),
        ("path,report\nb.mov,r.json", "column report .*cannot be set"),
        ("path,rate\nb.mov,29,97", "row 2, column C: .*no heading"),
        ("path,verify\nb.mov,perhaps", "column verify .*neither yes nor no"),
        ('path,start\nb.mov,"1,500"', "column start .*1500, or 1.500s"),
        ("path;start\nb.mov;1.500", "column start .*1500, or 1.500s"),
        ("path;bandwidth\nb.mov;3,1,5", "column bandwidth .*two ways"),
        ("path,preset,codec,to\nb.mov,dv,ffv1,ebu", "row 2, column codec .*chooses the codec"),
        ('path,notes\nb.mov,"open\nbox/caf\xe9.mov,', "row 2, column B: a quotation mark"),
        (
            "path,to,size\nb.mov,x,y\nz,,",
            r"(?s)row 2, column to.*row 2, column size.*row 3, column path",
        ),
        ("name,to\nb.mov,ebu", "no header row"),
        ("", "no header row"),
        ("path,to\n", "lists no files"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_fault_is_placed_before_any_work(read, tmp_path, tapes, out, text, words):
    clip(tmp_path / "outside.mov")
    (tmp_path / "list.csv").write_text(text.format(tmp=tmp_path), "utf-8")
    with pytest.raises(UsageError, match=words):
        batch(tapes, out, jobs=tmp_path / "list.csv")
    assert not out.exists()


def test_a_plugin_is_not_looked_up_for_each_file(tmp_path, tapes, out, in_process, monkeypatch):
    loads = []
    monkeypatch.setattr(plugins, "load", lambda text: loads.append(text) or text)
    names = [clip(tapes / f"{number}.y4m").name for number in range(8)]
    batch(tapes, out)
    rows = (f"{name},wash,{number + 1}" for number, name in enumerate(names))
    (tmp_path / "list.csv").write_text("\n".join(["path,filter,rate", *rows]))
    report = batch(tapes, out, jobs=tmp_path / "list.csv", dry_run=True)
    assert set(statuses(report).values()) == {"pending"}
    assert len(loads) <= 2


def test_a_catalogues_columns_are_a_guess_that_says_what_it_removes(tmp_path, tapes, out):
    for name in "ab":
        clip(tapes / f"{name}.y4m", frames=50)
    jobs = tmp_path / "list.csv"
    jobs.write_text("File,Title,Duration,Size,to\na.y4m,News,0.4,8x8,709\nb.y4m,Sport,,,709")
    assert "a.y4m: guess" in run("batch", tapes, out, "--jobs", jobs, "--dry-run", "-q").stderr
    refused = batch(tapes, out, jobs=jobs, strict=True).files[0]
    assert (refused.status, "catalogue" in refused.reason) == ("failed", True)

    (line,) = run("batch", tapes, out, "--jobs", jobs, "-q").stderr.splitlines()
    assert line.startswith("broadcastcs: a.y4m: guess:")
    assert "Taking Duration (0.4) and Size (8x8) as settings" in line
    assert "16x16 becomes 8x8" in line
    assert "the last 1.60 s are left out" in line

    jobs.write_text(jobs.read_text().replace("Title", "#Title"))
    assert not batch(tapes, tmp_path / "new", jobs=jobs, dry_run=True).files[0].notices


@pytest.mark.parametrize(
    "text",
    [
        "path\n" + "a\n" * 200_001,
        "path" + "," * 5_000_001,
        "path,to" + "," * 9999 + "\nb.mov" * 999,
    ],
    ids=["rows", "cells", "one wide row"],
)
def test_an_absurdly_large_list_is_refused_by_a_stated_limit(read, text):
    with pytest.raises(UsageError, match="200,000 rows and 5,000,000 cells"):
        read(text)
