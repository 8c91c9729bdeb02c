"""Plans, as the text that --dry-run prints."""

import pytest

import broadcastcs
from tests.support import BARS_486


def optimised(tmp_path, **options):
    report = broadcastcs.convert(BARS_486, tmp_path / "out.mkv", dry_run=True, **options)
    return list(report.optimised_steps)


def test_a_full_conversion_keeps_three_matrices(tmp_path):
    assert optimised(tmp_path, to="bt709") == [
        "chroma up from 4:2:2 sited left",
        "unpack 10-bit narrow + decode ycbcr601",
        "to linear light (inverse BT.709 OETF)",
        "smpte-c to XYZ + XYZ to bt709",
        "from linear light (BT.709 OETF)",
        "encode ycbcr709 + pack 10-bit narrow",
        "chroma down to 4:2:2 sited left",
        "round to codes 4..1019",
    ]


def test_a_change_of_encoding_is_one_matrix(tmp_path):
    assert optimised(tmp_path, encoding="709")[1:-2] == [
        "unpack 10-bit narrow + decode ycbcr601 + encode ycbcr709 + pack 10-bit narrow"
    ]


def test_240m_changes_the_oetf_but_not_the_primaries(tmp_path):
    assert optimised(tmp_path, to="240m")[2:4] == [
        "to linear light (inverse BT.709 OETF)",
        "from linear light (240M OETF)",
    ]


def test_display_light_names_the_eotfs(tmp_path):
    steps = optimised(tmp_path, transfer="srgb", light="display")
    assert steps[2:4] == ["to linear light (BT.1886 EOTF)", "from linear light (inverse sRGB EOTF)"]


@pytest.mark.parametrize(
    "options",
    [{}, {"to": "smpte-c"}, {"transfer": "bt709", "light": "display"}, {"primaries": "240m"}],
)
def test_what_cancels_leaves_a_copy(tmp_path, options):
    assert optimised(tmp_path, **options) == []
