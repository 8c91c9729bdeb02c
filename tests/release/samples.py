"""Runs the public interface on small inputs. The tests and remake.py both use it."""

import csv
import json
import os
import sys
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np

import broadcastcs
from tests.support import flat, pattern, run, write_y4m

HERE = Path(__file__).parent
PLUGIN = "release_filter"
# An excerpt's source has no checksum in the state, and is known by its size and date alone.
EXCERPT, EXCERPT_DATE = "excerpt.y4m", 1_700_000_000
_ENCODER_KEYS = ".plan.codec_options"  # The keys below this are FFmpeg's, not ours.


def pinned():
    return json.loads((HERE / "interface.json").read_text())


def make_inputs(folder):
    (folder / "tapes").mkdir()
    legal, illegal = flat((120, 110, 140), 32, 32), flat((250, 20, 240), 32, 32)
    write_y4m(folder / "tapes/a.y4m", [legal] * 4, "444")
    write_y4m(folder / "illegal.y4m", [legal, illegal, illegal, legal], "444")
    write_y4m(folder / "film.y4m", [legal] * 4, "444", "F24000:1001 Ip A1:1")
    write_y4m(folder / "full_range.y4m", [flat((0, 128, 128), 32, 32)] * 4, "444")
    (folder / "cut.y4m").write_bytes((folder / "tapes/a.y4m").read_bytes()[:-100])
    (folder / "a.yuv").write_bytes(bytes([128]) * 32 * 32 * 3)
    audio = "-f lavfi -i sine=d=0.2 -c:a pcm_s16le"
    pattern(folder / "audio.mov", audio, "-c:v ffv1 -timecode 10:00:00:00")

    (folder / "mixed").mkdir()
    (folder / "mixed/cut.y4m").write_bytes((folder / "cut.y4m").read_bytes())
    (folder / "mixed/empty.mov").write_bytes(b"")
    (folder / "mixed/notes.txt").write_text("not video")
    write_captioned(folder / "mixed/captions.m2v")

    package = folder / f"plugins/{PLUGIN}-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {PLUGIN}\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[broadcastcs.filters]\nkeep = {PLUGIN}:keep\n")
    (package.parent / f"{PLUGIN}.py").write_text(
        "seen = []\n"
        "def keep(pictures, label=''):\n"
        "    for picture in pictures:\n"
        "        seen.append(picture)\n"
        "        yield picture\n"
    )


def write_captioned(path):
    """MPEG-2 with one A/53 caption pair before the first slice of each picture."""
    pattern(path, "-c:v mpeg2video -q:v 31", size="32x32", rate="30000/1001", seconds=0.1)
    first_slice, user_data = b"\0\0\1\1", b"\0\0\1\xb2GA94\x03\x41\xff\xfc\xc1\xc2\xff"
    path.write_bytes(path.read_bytes().replace(first_slice, user_data + first_slice))


def plugin_on_path(folder):
    return mock.patch.object(sys, "path", [str(folder / "plugins"), *sys.path])


def results(folder):
    """Lists of each public result type, which between them fill every optional field."""
    tape, illegal = folder / "tapes/a.y4m", folder / "illegal.y4m"
    with plugin_on_path(folder):
        report = broadcastcs.convert(tape, folder / "result.y4m", to="bt709", filters=["keep"])
    batch = broadcastcs.batch(folder / "mixed", folder / "result", workers=1)
    return {
        "Report": [report, broadcastcs.bars(folder / "bars.y4m", size="64x48", duration=0.04)],
        "Notice": broadcastcs.convert(folder / "cut.y4m", folder / "uncut.y4m").notices,
        "Probe": [broadcastcs.probe(folder / "audio.mov", analyse=True), broadcastcs.probe(tape)],
        "Check": [broadcastcs.check(each) for each in (tape, illegal, folder / "full_range.y4m")],
        "Comparison": [
            broadcastcs.compare(tape, tape),
            broadcastcs.compare(tape, illegal, tolerance=1, b_options={"from_": "smpte-c"}),
        ],
        "BatchReport": [batch],
        "BatchFile": batch.files,
        "LutReport": [broadcastcs.lut(folder / "a.cube", from_="ntsc", to="bt709", size=2)],
        "Picture": sys.modules[PLUGIN].seen[-1:],
        "FrameConverter": [broadcastcs.FrameConverter(to="bt709")],
        "ArrayConverter": [broadcastcs.ArrayConverter(from_="ntsc", to="bt709")],
    }


_DOCUMENTS = {
    "report": [
        "convert audio.mov report.mkv --to bt709 --encoding yiq --preset ffv1 --verify --legalise "
        "--bandwidth pal --filter keep:label=a --start 0.04 --duration 0.08 --report -",
        "convert cut.y4m report.nut --pix-fmt rgb24 --report -",
        "convert mixed/captions.m2v captions.mkv --report -",
    ],
    "probe": ["probe audio.mov --analyse --json", "probe tapes/a.y4m --json"],
    "check": ["check full_range.y4m --json", "check tapes/a.y4m --json"],
    "compare": [
        "compare tapes/a.y4m illegal.y4m --b-from smpte-c --tolerance 1 --json",
        "compare report.nut report.nut --json",
    ],
    "batch": ["batch mixed summarised --to bt709 --verify --workers 1 --json"],
    "colour convert": ["colour convert rgb lab 0.2 0.4 0.6 --white d50 --json"],
    "colour difference": ["colour difference 0.2 0.4 0.6 0.2 0.4 0.5 --space rgb --json"],
    "colour matrix": ["colour matrix ebu bt709 --json"],
    "colour mix": ["colour mix rgb 20 0 0 0 1 0 --json"],
}


def documents(folder):
    """The JSON that the commands write, by name; and the headings of the batch's CSV."""
    paths = [str(folder / "plugins"), str(Path(broadcastcs.__file__).parent.parent)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    found = {
        name: [json.loads(run(*line.split(), cwd=folder, env=environment).stdout) for line in lines]
        for name, lines in _DOCUMENTS.items()
    }
    summary = folder / "summarised/batch-summary"
    found["batch-summary.json"] = [json.loads(summary.with_suffix(".json").read_text())]
    with open(summary.with_suffix(".csv"), encoding="utf-8-sig", newline="") as file:
        return found, next(csv.reader(file))


def shape(values, only=None):
    """The types found at each path, such as {".notices[].kind": {"str"}}.

    With `only`, other paths are not entered.
    """
    found = defaultdict(set)

    def visit(path, value):
        if path and only is not None and path not in only:
            return
        kind, children = _parts(value)
        found[path].add(kind)
        for step, child in children if path != _ENCODER_KEYS else ():
            visit(path + step, child)

    for value in values:
        visit("", value)
    del found[""]
    return dict(found)


def _parts(value):
    if value is None:
        return "null", ()
    for kind in (bool, int, float, str, np.ndarray):
        if isinstance(value, kind):
            return kind.__name__, ()
    if isinstance(value, Mapping):
        return "mapping", ((f".{key}", each) for key, each in value.items())
    if isinstance(value, list | tuple):
        return type(value).__name__, (("[]", each) for each in value)
    if type(value).__module__.startswith("broadcastcs"):
        names = (name for name in dir(value) if not name.startswith("_"))
        return "object", ((f".{name}", getattr(value, name)) for name in names)
    return "method" if callable(value) else type(value).__name__, ()
