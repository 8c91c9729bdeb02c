"""The motion-compensated deinterlacer, on scenes whose every line is known."""

import numpy as np
import pytest

import broadcastcs
from tests.filters.motion.scenes import clip, converted, lumas
from tests.support import ffmpeg, messages, planes, run, samples, write_y4m

# The steps of chroma down and across, and the depth.
FORMATS = {"420mpeg2": (2, 2, 8), "411": (1, 4, 8), "422p10": (1, 2, 10), "444p16": (1, 1, 16)}
SEGMENTS = ["abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg"]


def detail(width, height, left=0.0, top=0.0, seed=1):
    """Waves up to nearly the pitch of the lines, which one field cannot hold."""
    random = np.random.default_rng(seed)
    x, y = np.arange(width)[None, :] - left, np.arange(height)[:, None] - top
    waves = random.uniform(-1, 1, (40, 3)) * [1.2, 2.4, 4] * random.random((40, 1))
    return 125 + sum(5 * np.sin(a * x + b * y + c) for a, b, c in waves)


def pan(t):
    return detail(128, 96, 130 * t, 15 * t)


def psnr(pictures, truths, peak=255):
    return 10 * np.log10(peak**2 / np.mean((np.array(pictures, float) - truths) ** 2))


def test_a_pan_is_far_nearer_the_truth_than_by_bwdif(tmp_path):
    source = clip(tmp_path / "in.y4m", pan, 5, scan="b")
    truths = [pan(n / 50) for n in range(10)]
    ours, bwdif = (lumas(converted(source, rate=50, deinterlace=how)) for how in (None, "bwdif"))
    assert psnr(ours, truths) > max(40, psnr(bwdif, truths) + 8)


def test_the_method_alone_says_how_to_deinterlace(tmp_path):
    source, out = clip(tmp_path / "in.y4m", pan, 2, scan="t"), tmp_path / "out.y4m"
    for scan, is_told in ((None, True), ("progressive", False)):
        report = broadcastcs.convert(source, out, deinterlace="motion", scan=scan, overwrite=True)
        assert ("add --scan progressive" in messages(report, "note")) == is_told


def test_bwdif_is_ffmpegs(tmp_path):
    source = clip(tmp_path / "in.y4m", pan, 4, scan="t")
    ffmpeg("-i", source, "-vf", "bwdif=1", theirs := tmp_path / "theirs.y4m")
    ours = lumas(converted(source, rate=50, deinterlace="bwdif"))
    assert np.abs(np.array(ours, int) - lumas(theirs))[2:-2].max() <= 1


@pytest.mark.parametrize("chroma", FORMATS)
def test_every_plane_keeps_its_real_lines_and_gains_the_rest(tmp_path, chroma):
    down, across, depth = FORMATS[chroma]
    scale = 1 << (depth - 8)

    def picture(n):
        steps = (1, 1), (down, across), (down, across)
        scenes = (detail(128 // x, 96 // y, 4 * n / x, seed=i) for i, (y, x) in enumerate(steps))
        return [np.rint(scale * scene) for scene in scenes]

    truths, frames = [picture(n) for n in range(8)], [picture(n) for n in range(0, 8, 2)]
    for frame, late in zip(frames, truths[1::2], strict=True):
        for plane, second in zip(frame, late, strict=True):
            plane[1::2] = second[1::2]
    source = write_y4m(tmp_path / "in.y4m", frames, chroma, "F25:1 It A1:1 XCOLORRANGE=LIMITED")
    out = planes(converted(source, rate=50))
    for index in range(3):
        ours, true = (np.array([each[index] for each in all_]) for all_ in (out, truths))
        for row in (0, 1):
            assert np.array_equal(ours[row::2, row::2], true[row::2, row::2])
        assert psnr(ours, true, 255 * scale) > 39


@pytest.mark.parametrize(
    "options", [{"size": "192x144", "rate": 50}, {"size": "96x72", "rate": 30, "scan": "bff"}]
)
def test_still_420_chroma_is_as_sharp_as_a_progressive_pictures(tmp_path, options):
    chroma = [detail(64, 48, seed=seed).round() for seed in (2, 3)]
    frames = [[pan(n / 25).round(), *chroma] for n in range(4)]
    whole = write_y4m(tmp_path / "p.y4m", frames, "420mpeg2", "F50:1 Ip A1:1")
    for n, frame in enumerate(frames):
        frame[0][1::2] = pan((n + 0.5) / 25).round()[1::2]
    fields = write_y4m(tmp_path / "i.y4m", frames, "420mpeg2", "F25:1 It A1:1")
    ours, best = (
        planes(converted(each, motion="nearest", **options))[1] for each in (fields, whole)
    )
    assert np.array_equal(ours[1:], best[1:])


def test_excursions_are_kept_and_a_moving_edge_does_not_wrap_round(tmp_path):
    def scene(t):
        y, x = np.indices((64, 96))
        return np.where((x + y - 150 * t) % 48 < 24, 1019.0, 4.0)

    source = clip(tmp_path / "in.y4m", scene, 4, scan="t", chroma="422p10")
    errors = np.abs(np.array(lumas(converted(source, rate=50))) - [scene(n / 50) for n in range(8)])
    assert np.median(errors) == 0
    assert np.percentile(errors, 90) < 20
    is_flat = np.array([scene((n - 0.7) / 50) == scene((n + 0.7) / 50) for n in range(8)])
    assert errors[is_flat].max() < 300  # A sample that wrapped round would be 1,000 out.


def digit(number, stroke, length):
    lit, far = np.zeros((2 * length + stroke, length + stroke), bool), length + stroke
    for name in SEGMENTS[number % 10]:
        if name in "agd":
            lit["agd".index(name) * length :][:stroke] = True
        else:
            lit[(name in "ce") * length :, (name in "bc") * length :][:far, :stroke] = True
    return lit


@pytest.mark.parametrize(("stroke", "length"), [(3, 8), (5, 20), (8, 44)])
@pytest.mark.parametrize("speed", [0, 100])
def test_a_digit_that_changes_in_every_field_never_combs(tmp_path, stroke, length, speed):
    def lit(t):
        mask, shape = np.zeros((128, 128), bool), digit(round(t * 50), stroke, length)
        mask[15:, 37:][: len(shape), : shape.shape[1]] = shape
        return mask

    def scene(t):
        return np.where(lit(t), 235, detail(128, 128, speed * t) / 4 + 10)

    pictures = lumas(converted(clip(tmp_path / "in.y4m", scene, 7, scan="t"), rate=50))
    for n, picture in enumerate(pictures):
        mask = lit(n / 50)
        # At a stroke's top or bottom, one field cannot tell which side a line is on.
        is_known = (mask[:-2] == mask[1:-1]) & (mask[2:] == mask[1:-1])
        errors = np.abs(picture - scene(n / 50))[1:-1] * is_known  # A woven stroke is 190 out.
        assert np.count_nonzero(errors > 48) <= stroke, n
        assert np.minimum(errors[:-2], errors[2:]).max() < 38, n


def test_nothing_of_one_shot_shows_in_the_next(tmp_path):
    def scene(t):
        return pan(t) if t < 0.09 else np.full((96, 128), 60.0)

    pictures = lumas(converted(clip(tmp_path / "in.y4m", scene, 5, scan="t"), rate=50))
    assert np.abs(np.array(pictures[5:], int) - 60).max() <= 3
    assert psnr(pictures[4], pan(0.08)) > 36


def test_a_lone_frame_does_not_comb(tmp_path):
    source = clip(tmp_path / "in.y4m", lambda t: np.full((32, 32), 50 + 5000 * t), 1, scan="t")
    first, second = lumas(converted(source, rate=50))
    assert np.abs(first - 50.0).max() <= 3
    assert np.abs(second - 150.0).max() <= 3


def test_threads_pipes_and_excerpts_give_the_same_pictures(tmp_path):
    source = clip(tmp_path / "in.y4m", pan, 30, scan="t")
    whole = converted(source, "whole.y4m", rate=50, threads=1)
    assert samples(converted(source, rate=50, threads=7)) == samples(whole)
    piped = run("convert", "-", "-", "--rate", 50, stdin=source.read_bytes())
    assert piped.stdout == whole.read_bytes()
    excerpt = lumas(converted(source, rate=50, start="0.92", duration="0.08"))
    assert np.array_equal(excerpt, lumas(whole)[46:50])


def test_the_install_with_no_compiler_gives_the_same_quality(tmp_path, monkeypatch):
    source = clip(tmp_path / "in.y4m", pan, 3, scan="t")
    native = lumas(converted(source, rate=50))
    monkeypatch.setenv("BROADCASTCS_KERNEL", "numpy")
    assert np.abs(np.array(lumas(converted(source, rate=50)), int) - native).mean() < 0.1
