"""Files that release 0.1 wrote with our own tag still read as they did."""

import pytest

import broadcastcs
from tests.release import samples
from tests.support import flat, write_y4m

OURS = "broadcastcs tag"
CONTAINERS = ["mkv", "mov", "mp4", "mxf", "ts", "nut", "avi", "y4m"]


def from_our_tag(path, **options):
    found = broadcastcs.probe(path, **options)
    assert [notice for notice in found.notices if notice.kind in ("conflict", "damage")] == []
    return {key: each.value for key, each in found.properties.items() if each.origin == OURS}


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_yiq_and_ntsc_j(suffix):
    found = from_our_tag(samples.HERE / f"tagged/yiq.{suffix}")
    assert (found["primaries"], found["encoding"]) == ("ntsc-j", "yiq")


@pytest.mark.parametrize("suffix", CONTAINERS[:-1])
def test_own_primaries_and_transfer(suffix):
    found = from_our_tag(samples.HERE / f"tagged/own.{suffix}")
    assert found["primaries"] == "0.66,0.32,0.25,0.65,0.14,0.07,0.31,0.33"
    assert (found["transfer"], found["encoding"]) == ("gamma2.35", "yuv")


def test_y4m_says_that_it_has_no_room_for_own_primaries(tmp_path):
    path = samples.HERE / "tagged/own.y4m"
    with pytest.raises(broadcastcs.InputError, match="--in-primaries"):
        broadcastcs.convert(path, tmp_path / "out.y4m", to="bt709")
    assert from_our_tag(path, in_primaries="ebu", in_transfer="bt709")["encoding"] == "yuv"


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_dv_siting_and_aperture(suffix):
    path = samples.HERE / f"tagged/dv.{suffix}"
    found = from_our_tag(path)
    is_h264 = suffix in ("mov", "mp4", "ts")  # which cannot hold DV's siting
    assert (found["primaries"], found.get("siting")) == ("240m-wide", None if is_h264 else "dv")
    aperture = broadcastcs.probe(path).properties["aperture"]
    assert (aperture.value, aperture.origin) == ("2,4,6,8", "tag" if suffix == "mov" else OURS)


@pytest.mark.parametrize("suffix", ["nut", "avi"])
def test_what_other_containers_have_standard_tags_for(suffix):
    found = from_our_tag(samples.HERE / f"tagged/dv.{suffix}")
    assert (found["transfer"], found["encoding"], found["range"]) == ("240m", "ypbpr240m", "full")


@pytest.mark.parametrize(
    ("key", "token"),
    [("primaries", "{}---"), ("transfer", "-{}--"), ("encoding", "--{}-"), ("siting", "---{}")],
)
def test_y4m_letters(tmp_path, key, token):
    for pair in samples.pinned()["y4m letters"][key].split():
        letter, value = pair.split("=")
        header = f"F25:1 Ip A1:1 XBCS1={token.format(letter)}"
        path = write_y4m(tmp_path / "a.y4m", [flat((99, 99, 99), sampling="420")], "420p10", header)
        assert from_our_tag(path)[key] == value
