"""Text for a switch is read as in a job list."""

import numpy as np
import pytest

import broadcastcs
from broadcastcs import UsageError
from broadcastcs.options.request import parse, switch
from broadcastcs.options.table import CompareOptions, ConvertOptions
from tests.support import flat, write_y4m

BARS = {"size": "64x48", "duration": 0.08}


@pytest.fixture
def tape(tmp_path):
    (tmp_path / "tapes").mkdir()
    write_y4m(tmp_path / "tapes/a.y4m", [flat((260, 399, 848))], "444p10")
    return tmp_path / "tapes/a.y4m"


@pytest.mark.parametrize("value", [True, np.True_, 1, 1.0, "1", "yes", " On ", "TRUE", "ja"])
def test_on(value):
    assert switch("verify", value) is True


@pytest.mark.parametrize("value", [False, np.False_, None, 0, 0.0, "", "0", "no", "Off", "false"])
def test_off(value):
    assert switch("verify", value) is False


@pytest.mark.parametrize("value", ["perhaps", "10", "yesno", b"no", ["no"]])
def test_anything_else_is_refused_by_name(value):
    with pytest.raises(UsageError, match=r"--dry-run: .* neither yes nor no"):
        switch("dry_run", value)


def test_the_tables_switches():
    request = parse({"verify": "no", "legalise": "false", "strict": "0"}, ConvertOptions)
    assert (request["verify"], request["legalise"], request["strict"]) == (False, False, False)
    assert parse({"every_pixel": "no"}, CompareOptions)["every_pixel"] is False
    with pytest.raises(UsageError, match="--legalise"):
        parse({"legalise": "softly"}, ConvertOptions)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("o.y4m", lambda tape, path, **o: broadcastcs.bars(path, **BARS, **o)),
        ("o.cube", lambda tape, path, **o: broadcastcs.lut(path, from_="ebu", size=2, **o)),
        ("o.html", lambda tape, path, **o: broadcastcs.compare(tape, tape, html=path, **o)),
    ],
)
def test_overwrite_no_never_overwrites(tape, tmp_path, name, write):
    (path := tmp_path / name).write_bytes(b"mine")
    with pytest.raises(UsageError, match="-y"):
        write(tape, path, overwrite="no")
    assert path.read_bytes() == b"mine"
    write(tape, path, overwrite="yes")
    assert path.read_bytes() != b"mine"


def test_bars(tmp_path):
    broadcastcs.bars(tmp_path / "plain.y4m", **BARS)
    report = broadcastcs.bars(tmp_path / "o.y4m", moving="no", dry_run="no", verify="no", **BARS)
    assert not report.verified
    assert (tmp_path / "o.y4m").read_bytes() == (tmp_path / "plain.y4m").read_bytes()


def test_a_batch_stores_and_compares_the_meaning(tape, tmp_path):
    def only_file(**options):
        return broadcastcs.batch(tape.parent, tmp_path / "out", **options).files[0]

    (tmp_path / "out").mkdir()
    (mine := tmp_path / "out/a.mkv").write_bytes(b"mine")
    assert (only_file(overwrite="no").status, mine.read_bytes()) == ("failed", b"mine")
    file = only_file(overwrite="yes", dry_run="no", verify="no", legalise="false")
    assert (file.status, file.verified) == ("converted", False)
    assert file.settings == {"format": "matroska"}
    assert only_file().status == "skipped"
    file = only_file(legalise="yes", dry_run="yes")
    assert (file.status, file.settings["legalise"]) == ("pending", True)
