"""The measurement, against R 103 written out plainly and against ffmpeg's chroma."""

import numpy as np
import pytest

from broadcastcs import check
from broadcastcs.filters.levels.meter import Meter, offending_pixels
from broadcastcs.filters.levels.r103 import code_of
from broadcastcs.picture.description import Scan
from broadcastcs.picture.frame import Frame
from tests import support
from tests.filters.levels.pictures import described, outside, r103_signals
from tests.support import ffmpeg, flat, write_y4m


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize("scan", Scan)
def test_masks_areas_and_levels_are_those_of_the_plain_filter(kernel, depth, scan):
    codes = np.random.default_rng(4).integers(0, 1 << depth, (3, 8, 12)).repeat(3, 1).repeat(5, 2)
    picture = described(codes, depth, scan=scan)
    frame = Frame(picture, tuple(codes.astype(picture.storage.layout.dtype)))
    signals = r103_signals(codes, depth, "ycbcr709", 1 if scan is Scan.PROGRESSIVE else 2)
    measured = Meter(picture).measure(frame.planes)
    assert (offending_pixels(frame) == outside(signals)).all()
    assert 0.2 < measured.outside == outside(signals).mean() < 0.9
    assert measured.luma_outside == outside(signals[:1]).mean()
    assert list(map(code_of, measured.lowest)) == pytest.approx(signals.min((1, 2)), abs=1e-3)
    assert list(map(code_of, measured.highest)) == pytest.approx(signals.max((1, 2)), abs=1e-3)


@pytest.mark.parametrize(
    ("sampling", "siting"),
    [("422", "left"), ("411", "left"), ("420", "left"), ("420", "center"), ("420", "topleft")],
)
def test_chroma_is_read_where_zscale_reads_it(tmp_path, sampling, siting):
    planes = flat((128, 128, 128), 96, 48, sampling)
    for plane in planes:
        middle = plane[6:-6, 6:-6]
        middle[...] = np.random.default_rng(plane.size).integers(30, 226, middle.shape)
    planes[2] = planes[2][::-1]
    source = write_y4m(tmp_path / "in.y4m", [planes], sampling)
    cubic = "filter=bicubic:param_a=0:param_b=0.5:rin=tv:r=tv"
    chain = f"-vf zscale={cubic}:cin={siting},format=yuv444p16le -strict -1"
    ffmpeg("-i", source, chain, tmp_path / "444.y4m")
    signals = r103_signals(support.planes(tmp_path / "444.y4m")[0], 16, "ycbcr601")
    result = check(source, from_="ebu", in_siting=siting, limits="70..190")
    assert list(result.lowest.values()) == pytest.approx(signals.min((1, 2)), abs=0.02)
    assert list(result.highest.values()) == pytest.approx(signals.max((1, 2)), abs=0.02)
    share = ((signals < 70) | (signals > 190)).any(axis=0).mean()
    assert result.worst_area == pytest.approx(100 * share, abs=0.05)


def test_interlaced_chroma_stays_in_its_own_field(tmp_path):
    planes = flat((63, 102, 240), sampling="420")  # red, and then cyan in the other field
    for plane, code in zip(planes, (188, 154, 16), strict=True):
        plane[1::2] = code
    source = write_y4m(tmp_path / "in.y4m", [planes], "420mpeg2", "F25:1 It")
    result = check(source, from_="bt709")
    assert result.worst_area == 0
    assert (result.lowest["r"], result.highest["r"]) == pytest.approx((16, 235), abs=1)
