"""--in-sar is another name for --in-pixel-shape, wherever that is taken."""

import json
from fractions import Fraction

import pytest

import broadcastcs
from broadcastcs import UsageError
from broadcastcs.options.request import parse
from broadcastcs.options.table import InputOptions
from tests.support import flat, run, write_y4m


@pytest.fixture
def tape(tmp_path):
    (tmp_path / "tapes").mkdir()
    write_y4m(tmp_path / "tapes/a.y4m", [flat((260, 399, 848))], "444p10")
    return tmp_path / "tapes/a.y4m"


@pytest.mark.parametrize("other", [None, "118:108"])
def test_the_keyword(other):
    request = parse({"in_sar": "59:54", "in_pixel_shape": other}, InputOptions)
    assert request["in_pixel_shape"] == Fraction(59, 54)


def test_the_flag(tape):
    found = json.loads(run("probe", tape, "--in-sar", "59:54", "--json").stdout)
    assert found["properties"]["pixel_shape"]["value"] == "59:54"
    result = run("probe", tape, "--in-sar", "59:54", "--in-pixel-shape", "1:1")
    assert (result.returncode, "different values" in result.stderr) == (2, True)


def test_a_bad_value_is_reported_under_the_name_that_was_used():
    with pytest.raises(UsageError, match="--in-sar: 'wide'"):
        parse({"in_sar": "wide"}, InputOptions)


@pytest.mark.parametrize(
    ("both", "own"), [("in_sar", "in_pixel_shape"), ("in_pixel_shape", "in_sar")]
)
def test_one_side_of_a_comparison_overrides_either_name(tape, both, own):
    result = broadcastcs.compare(tape, tape, b_options={own: "10:11"}, **{both: "59:54"})
    ratios = [side.properties["pixel_shape"].value for side in (result.a, result.b)]
    assert ratios == ["59:54", "10:11"]


def test_the_column_overrides_the_flag_and_is_stored_under_the_main_name(tape, tmp_path):
    def settings(text):
        (jobs := tmp_path / "list.csv").write_text(text)
        options = {"jobs": jobs, "dry_run": True, "in_pixel_shape": "1:1"}
        return broadcastcs.batch(tape.parent, tmp_path / "out", **options).files[0].settings

    assert settings("path,in-sar\na.y4m,59:54:00") == {
        "in_pixel_shape": "59:54",
        "format": "matroska",
    }
    with pytest.raises(UsageError, match=r"row 2, column in-pixel-shape .*different values"):
        settings("path,in-sar,in-pixel-shape\na.y4m,59:54,10:11")
