"""Absurd rates and ratios are refused at once, by a stated limit."""

import pytest

import broadcastcs
from tests.support import flat, write_y4m


@pytest.mark.parametrize(
    ("header", "options", "limit"),
    [
        ("F1:4000000000", {}, "from 1/1000 to 100000"),
        ("F1:100000", {"rate": 25}, "from 1/1000 to 100000"),
        ("F1:100", {"rate": 25}, "limit of 1000"),
        ("F4000000001:160000000", {}, "2147483647"),
        ("F25:1", {"in_rate": "0.000001"}, "from 1/1000 to 100000"),
        ("F25:1", {"in_rate": 2000000000}, "from 1/1000 to 100000"),
        ("F25:1 A4000000000:1", {}, "from 1/1000 to 1000"),
        ("F25:1 A4000000001:4000000000", {}, "2147483647"),
        ("F25:1", {"in_sar": "1:2000000000", "size": "64x64"}, "from 1/1000 to 1000"),
        ("F25:1 A1:1", {"size": "16384x2"}, "from 1/1000 to 1000"),
        ("F25:1 A2000000001:2000000000", {"size": "14x26"}, "2147483647"),
    ],
    ids=str,
)
def test_a_refusal_names_the_limit(tmp_path, header, options, limit):
    source = write_y4m(tmp_path / "in.y4m", [flat((99, 128, 128))] * 2, "444", header)
    with pytest.raises(broadcastcs.BroadcastcsError, match=limit):
        broadcastcs.convert(source, tmp_path / "out.mkv", **options)
    assert list(tmp_path.iterdir()) == [source]


def test_a_flag_overrides_an_absurd_header(tmp_path):
    header = "F1:4000000000 A4000000000:1"
    source = write_y4m(tmp_path / "in.y4m", [flat((99, 128, 128))] * 2, "444", header)
    assert broadcastcs.convert(source, tmp_path / "out.mkv", in_rate=25, in_sar="1:1").frames == 2
