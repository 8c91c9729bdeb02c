from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broadcastcs.filters.levels.legalise import Legalise, Legaliser
from broadcastcs.filters.levels.meter import offending_pixels
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.filters.stage import StageContext
from broadcastcs.picture.description import Model, Scan
from broadcastcs.picture.frame import Frame
from tests.filters.levels.pictures import (
    BARS,
    any_description,
    described,
    encoded,
    outside,
    r103_signals,
    wild_planes,
)
from tests.support import STEPS, flat


def frame_of(planes, depth=8, **kind):
    description = described(planes, depth, **kind)
    dtype = description.storage.layout.dtype
    return Frame(description, tuple(np.round(plane).astype(dtype) for plane in planes))


def legalised(planes, depth=8, **kind):
    frame = frame_of(planes, depth, **kind)
    result, _ = Legaliser(frame.description)(frame)
    return [plane.astype(int) for plane in result.planes]


def through_the_stage(frames, threads):
    with closing(ThreadPool(threads)) as pool:
        context = StageContext(pool, print)
        return list(Legalise(frames[0].description)(iter(frames), context)), context.counts


def grey(luma, depth=8):
    luma = np.broadcast_to(luma, (24, np.shape(luma)[-1]))
    return [luma, *np.full((2, *luma.shape), 128 << depth - 8)]


@settings(max_examples=80)
@given(any_description(), st.integers(0, 2**32))
def test_whatever_is_legalised_has_no_pixel_outside(kernel, description, seed):
    planes = wild_planes(description, np.random.default_rng(seed))
    before = [plane.copy() for plane in planes]
    legaliser = Legaliser(description)
    once, _ = legaliser(Frame(description, planes))
    assert not offending_pixels(once).any()
    assert all(map(np.array_equal, planes, before))
    assert not description.storage.layout.alpha or once.planes[-1] is planes[-1]
    assert legaliser(once) == (once, 0)


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("scan", [Scan.PROGRESSIVE, Scan.TFF])
def test_legalised_noise_passes_a_plain_reading_of_r103(depth, scan):
    planes = np.random.default_rng(1).integers(0, 1 << depth, (3, 12, 12)).repeat(3, 1).repeat(4, 2)
    fields = 1 + (scan is Scan.TFF)
    assert outside(r103_signals(planes, depth, "ycbcr709", fields)).mean() > 0.3
    result = legalised(planes, depth, scan=scan)
    assert not outside(r103_signals(result, depth, "ycbcr709", fields)).any()


@pytest.mark.parametrize("sampling", STEPS)
@pytest.mark.parametrize(
    ("codes", "wanted"),
    [
        ((235, 128, 160), (235, 128, 135)),  # R' is 235 + 1.54 (Cr - 128)
        ((255, 128, 128), (246, 128, 128)),
        ((0, 128, 128), (5, 128, 128)),
        ((255, 90, 200), (246, 128, 128)),
        ((40, 88, 128), (40, 109, 128)),  # B' is 40 + 1.81 (Cb - 128)
    ],
)
def test_a_flat_colour_keeps_all_the_luma_that_is_legal(kernel, sampling, codes, wanted):
    result = legalised(flat(codes, sampling=sampling), sampling=sampling)
    assert [np.unique(plane).tolist() for plane in result] == [[code] for code in wanted]


@pytest.mark.parametrize("luma", [100, 500, 900])
def test_every_hue_is_kept_and_its_colour_reaches_the_limit(luma):
    angles = np.linspace(0, 2 * np.pi, 1440)[None].repeat(8, axis=0)
    planes = [np.full(angles.shape, luma), 512 + 500 * np.cos(angles), 512 + 500 * np.sin(angles)]
    new_luma, cb, cr = result = legalised(planes, 10)
    assert (new_luma == luma).all()
    off_hue = (cr - 512) * np.cos(angles) - (cb - 512) * np.sin(angles)
    assert np.abs(off_hue).max() < 1.5  # codes, from two roundings
    signals = r103_signals(result, 10, "ycbcr709")
    assert np.minimum(signals.min(axis=0) - 5, 246 - signals.max(axis=0)).max() < 6


def test_narrow_range_rgb_keeps_its_luma_and_hue(kernel):
    red, green, blue = (p[8, 8] for p in legalised(flat((1019, 600, 400)), 10, model=Model.RGB))
    assert 982 <= red <= 984
    assert np.dot([0.2126, 0.7152, 0.0722], [red - 1019, green - 600, blue - 400]) == pytest.approx(
        0, abs=0.5
    )
    assert (green - blue) / (red - blue) == pytest.approx(200 / 619, abs=0.003)


@pytest.mark.parametrize("sampling", STEPS)
def test_legal_areas_stay_bit_exact(sampling):
    """Those from black to white up to the filter's reach, and the rest up to the knee's."""
    step_x, step_y = STEPS[sampling]
    rng = np.random.default_rng(2)
    luma, cb, cr = encoded(rng.uniform(0.3, 0.7, (64, 128, 3)))
    luma[32:], cb[32:], cr[32:] = rng.integers(238, 247, (32, 128)), 128, 128
    luma[28:36], cb[20:32], cr[20:32] = 200, 128, 128
    luma[:, 96:], cr[:, 96:] = 250, 200
    planes = [np.round(p) for p in (luma, cb[::step_y, ::step_x], cr[::step_y, ::step_x])]
    result = legalised(planes, sampling=sampling)
    for old, new, (x, y) in zip(planes, result, [(1, 1), *[STEPS[sampling]] * 2], strict=True):
        assert (new == old)[:, : 72 // x].all()
        assert (new == old)[: 20 // y, : (96 if sampling == "444" else 88) // x].all()
    assert (result[0][:, 100:] <= 246).all()


def test_full_bars_beside_an_illegal_patch_are_untouched():
    planes = np.array(encoded(np.tile(np.repeat(BARS, 16, axis=0), (32, 1, 1)))).round()
    planes[:, 16:] = np.reshape([250, 128, 128], (3, 1, 1))
    assert (np.array(legalised(planes))[:, :16] == planes[:, :16]).all()


def test_one_field_is_legalised_without_the_other():
    planes = flat((100, 110, 140), 32, 32, "420")
    planes[0][1::2], planes[2][1::2] = 235, 200
    result = legalised(planes, sampling="420", scan=Scan.BFF)
    assert [np.unique(plane[::2]).tolist() for plane in result] == [[100], [110], [140]]
    assert result[2][1::2].max() <= 135


def test_the_knee_keeps_detail_that_a_clip_would_flatten():
    stripes = np.tile(np.repeat([990, 1019], 4), 8)
    luma = legalised(grey(stripes, 10), 10)[0][12]
    assert luma[stripes == 1019].min() - luma[stripes == 990].max() >= 8


@pytest.mark.parametrize(
    ("depth", "width"), [(10, 256), (10, 1016), (10, 1920), (8, 720), (8, 1920)]
)
def test_a_ramp_rises_smoothly_through_the_limits(depth, width):
    unit = 1 << depth - 8
    ramp = np.linspace(unit, 255 * unit - 1, width).round()
    luma = legalised(grey(ramp, depth), depth)[0][12]
    assert np.diff(luma).max() <= np.diff(ramp).max()
    # Where a code lasts for several pixels, the knee may move on and round it the other way.
    assert (np.maximum.accumulate(luma) - luma).max() <= (np.diff(ramp).min() == 0)
    assert (luma == ramp)[(ramp >= 16 * unit) & (ramp <= 235 * unit)].all()
    assert len(set(luma[ramp > 246 * unit])) >= unit


@pytest.mark.parametrize("sampling", ["444", "422", "420"])
def test_a_fade_through_the_limit_does_not_flicker(sampling):
    """As a picture grows a code at a time, no sample of the result jumps."""
    step_x, step_y = STEPS[sampling]
    rng = np.random.default_rng(3)
    luma = rng.integers(-40, 40, (32, 48))
    cb, cr = rng.integers(452, 572, (2, 8, 8)).repeat(4, 1).repeat(6, 2)[:, ::step_y, ::step_x]
    frames = [frame_of([luma + level, cb, cr], 10, sampling=sampling) for level in range(860, 980)]
    results, counts = through_the_stage(frames, 1)
    results = [frame.planes for frame in results]
    assert 0 < counts.legalised_frames < len(frames)
    for plane in zip(*results, strict=True):
        assert np.abs(np.diff(np.array(plane, int), axis=0)).max() <= 6


@pytest.mark.parametrize("threads", [1, 3])
def test_frames_keep_their_order_and_changes_are_counted(threads):
    legal = frame_of(flat((200, 128, 128), 15, 9, "420"), sampling="420")
    illegal = frame_of(flat((235, 128, 160), 15, 9, "420"), sampling="420")
    frames = [replace(illegal if n % 3 else legal, time=n, captions=b"cc") for n in range(9)]
    results, counts = through_the_stage(frames, threads)
    assert [(frame.time, frame.captions) for frame in results] == [(n, b"cc") for n in range(9)]
    assert results[::3] == frames[::3]
    assert (counts.legalised_frames, counts.legalised_pixels) == (6, 6 * 15 * 9)
