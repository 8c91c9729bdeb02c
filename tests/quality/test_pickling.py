"""Results can be sent between processes."""

import pickle

import pytest

from broadcastcs import check, compare
from tests.quality.comparing.clips import grey_clip


def assert_survives(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert (copy.as_dict(), str(copy)) == (result.as_dict(), str(result))


def test_a_check(tmp_path):
    source = grey_clip(tmp_path / "a.y4m", changes=[(n, 0, ..., 2) for n in (1, 2)])
    result = check(source, html=tmp_path / "page.html")
    assert all([result.stretches, result.contradictions, result.notices])
    assert_survives(result)


@pytest.mark.parametrize("changes", [[], [(2, 0, (3, 4), 200)]])
def test_a_comparison(tmp_path, changes):
    a, b = grey_clip(tmp_path / "a.y4m"), grey_clip(tmp_path / "b.y4m", changes=changes)
    result = compare(a, b, b_options={"in_scan": "tff"})
    assert all([result.metadata, result.psnr, result.ciede2000, result.notices])
    assert bool(result.first_difference) == bool(changes)
    assert_survives(result)
