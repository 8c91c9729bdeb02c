from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from tests.filters.motion.scenes import (
    NTSC,
    PAL,
    block,
    centre_across,
    clip,
    converted,
    lumas,
    texture,
)
from tests.support import ffmpeg, frame_facts, messages, samples, tags


@pytest.mark.parametrize(
    ("standard", "source", "frames"),
    [("ntsc", (576, PAL, "t", "12:11", 25), 30), ("pal", (480, NTSC, "b", "10:11", 12), 10)],
)
def test_a_moving_object_is_within_half_a_pixel_in_every_field(tmp_path, standard, source, frames):
    height, rate, scan, shape, count = source
    speed = 16 * float(rate)  # 8 px a field
    moving = clip(
        tmp_path / "in.y4m", lambda t: block(720, height, 100 + speed * t), count, rate, scan, shape
    )
    out = converted(moving, "out.mkv", standard=standard)
    new_rate, first = (NTSC, 1) if standard == "ntsc" else (PAL, 0)
    pictures = lumas(out)
    assert (len(pictures), frame_facts(out)[0]["i"]) == (frames, "TB"[first])
    assert tags(out)[0] == {"ntsc": "smpte170m", "pal": "bt470bg"}[standard]
    fields = [luma[row::2] for luma in pictures for row in (first, 1 - first)]
    errors = [
        centre_across(field) - (124 + speed * n / 2 / new_rate) for n, field in enumerate(fields)
    ]
    assert np.abs(errors).max() < 0.5


def test_flow_rebuilds_a_pan_far_better_than_blending_and_at_full_depth(tmp_path):
    def scene(t):
        return 4 * texture(192, 128, 150 * t)

    source = clip(tmp_path / "in.y4m", scene, 3, chroma="422p10")
    truth = scene(0.02)[16:-16, 16:-16]
    drawn = {
        how: lumas(converted(source, rate=50, motion=how)) for how in ("flow", "blend", "nearest")
    }
    errors = {how: np.abs(each[1][16:-16, 16:-16] - truth).mean() for how, each in drawn.items()}
    assert errors["flow"] < 3
    assert errors["blend"] > 5 * errors["flow"]
    assert np.bincount(drawn["flow"][1].ravel() % 4).min() > 5000
    first, second, _ = lumas(source)
    assert np.abs(drawn["blend"][1] - (first + second) / 2).max() <= 0.5
    assert np.array_equal(drawn["nearest"][1], first)
    for each in drawn.values():
        assert len(each) == 6
        assert np.array_equal(each[2], second)


@pytest.mark.parametrize("event", ["cut", "flash"])
def test_nothing_is_mixed_across_a_cut_or_a_flash(tmp_path, event):
    def scene(t):
        if event == "cut":
            return texture(192, 128, 50 * t, seed=1 + (t > 0.07))
        return texture(192, 128, 50 * t) + 50 * (0.07 < t < 0.09)

    source = clip(tmp_path / "in.y4m", scene, 4)
    old, new = lumas(source), lumas(converted(source, rate=50))
    assert np.array_equal(new[3], old[1])
    assert not np.array_equal(new[1], old[0])


def test_a_caption_over_moving_pictures_stays_still(tmp_path):
    strokes = np.zeros((128, 192), bool)
    strokes[90:110, 40:150] = np.arange(110) % 11 < 2
    strokes[99:101, 40:150] = True

    def scene(t):
        return np.where(strokes, 235, texture(192, 128, 250 * t))

    drawn = lumas(converted(clip(tmp_path / "in.y4m", scene, 4), rate=60))
    assert min(np.mean(np.abs(luma[strokes] - 235) <= 2) for luma in drawn) > 0.98


@pytest.mark.parametrize("scan", ["t", "b"])
def test_still_detail_is_not_halved(tmp_path, scan):
    detail = np.random.default_rng(1).integers(30, 220, (64, 192)).astype(float)
    source = clip(
        tmp_path / "in.y4m",
        lambda t: np.vstack([detail, block(192, 96, 20 + 400 * t)]),
        4,
        scan=scan,
    )
    pictures = lumas(converted(source, rate=50))
    assert all(np.array_equal(luma[:56], detail[:56]) for luma in pictures)
    assert [centre_across(luma[64:]) for luma in pictures] == pytest.approx(
        range(44, 108, 8), abs=0.3
    )


def test_progressive_pictures_flagged_as_interlaced_are_not_harmed(tmp_path):
    source = clip(tmp_path / "in.y4m", lambda t: texture(192, 128, 150 * t), 5)
    assert samples(converted(source, in_scan="tff", scan="progressive")) == samples(source)


def test_a_small_interlaced_object_over_film_is_deinterlaced(tmp_path):
    def scene(t):
        film = texture(192, 128, 6 * int(t * 25 + 0.01))
        return np.where(block(192, 128, 20 + 400 * t, size=14) > 100, 235, film)

    for number, luma in enumerate(
        lumas(converted(clip(tmp_path / "in.y4m", scene, 5, scan="t"), rate=50))
    ):
        assert np.mean((luma > 225) != (scene(number / 50) > 225)) * luma.size < 50


def test_a_repeated_interlaced_frame_is_deinterlaced(tmp_path):
    def scene(t):
        return block(192, 96, 20 + 400 * (t - 0.04 * (t > 0.11)))

    pictures = lumas(converted(clip(tmp_path / "in.y4m", scene, 6, scan="t"), rate=50))
    for luma in pictures:
        assert abs(centre_across(luma[0::2]) - centre_across(luma[1::2])) < 1


def test_each_frame_is_split_by_its_own_field_order(tmp_path):
    parts = []
    for scan, start in (("t", 20), ("b", 84)):
        part = clip(
            tmp_path / "part.y4m", lambda t, x=start: block(256, 96, x + 400 * t), 4, scan=scan
        )
        parts.append(ffmpeg("-i", part, "-flags +ildct+ilme -q:v 1 -f mpeg2video -").stdout)
    (tmp_path / "in.m2v").write_bytes(b"".join(parts))
    places = [centre_across(luma) for luma in lumas(converted(tmp_path / "in.m2v", rate=50))]
    assert places == pytest.approx(range(44, 172, 8), abs=1)


def test_removing_pulldown_from_video_is_a_loss(tmp_path):
    source = clip(tmp_path / "in.y4m", lambda t: texture(96, 64, 100 * t), 10, NTSC, "t")
    report = broadcastcs.convert(source, tmp_path / "out.y4m", pulldown="remove")
    assert "held no repeat" in messages(report, "loss")


def test_a_line_that_would_twitter_is_shared_between_the_fields(tmp_path):
    line = np.full((64, 64), 60.0)
    line[30] = 220
    out = converted(clip(tmp_path / "in.y4m", lambda t: line, 4, Fraction(50)), scan="tff")
    excess = lumas(out)[0] - 60
    assert (len(lumas(out)), frame_facts(out)[0]["i"]) == (2, "T")
    assert excess[0::2].sum() == pytest.approx(excess[1::2].sum(), rel=0.02)


@pytest.mark.parametrize("chroma", ["422p10", "420mpeg2"])
@pytest.mark.parametrize("scan", ["tff", "bff"])
def test_pulldown_is_added_and_removed_exactly(tmp_path, scan, chroma):
    gain = 4 if "p10" in chroma else 1
    film = clip(
        tmp_path / "in.y4m",
        lambda t: gain * texture(96, 64, 120 * t),
        16,
        NTSC * 4 / 5,
        chroma=chroma,
    )
    video = converted(film, "video.y4m", pulldown="add", scan=scan)
    frames, first = lumas(film), int(scan == "bff")
    fields = [(luma[row::2], row) for luma in lumas(video) for row in (first, 1 - first)]
    sources = [
        [np.array_equal(f, each[row::2]) for each in frames].index(True) for f, row in fields
    ]
    assert len(fields) == 40
    assert np.bincount(sources)[1:13].tolist() in ([2, 3] * 6, [3, 2] * 6)
    found = broadcastcs.probe(video, analyse=True)
    assert found.analysed_scan == "telecine"
    assert "--pulldown remove" in messages(found, "conflict")
    back = converted(video, "back.y4m", pulldown="remove")
    assert samples(back) == samples(film)
    assert broadcastcs.probe(back).properties["rate"].value == "24000/1001"
    for start in range(1, 5):  # joined at every point of the cadence
        part = lumas(converted(video, "part.y4m", pulldown="remove", start=start / NTSC))
        found_at = [[np.array_equal(luma, each) for each in frames].index(True) for luma in part]
        # A field whose partner was cut off leaves a frame's time to fill, at the very start.
        assert set(np.diff(found_at[:5])) <= {0, 1}
        assert set(np.diff(found_at[4:])) == {1}


def test_pulldown_that_runs_at_25_fps_is_removed_with_a_change_of_speed(tmp_path):
    film = clip(tmp_path / "in.y4m", lambda t: texture(96, 64, 120 * t), 16, NTSC * 4 / 5)
    video = converted(film, "video.y4m", pulldown="add")
    back = converted(video, in_rate=25, pulldown="remove", rate=24, motion="speed")
    assert samples(back) == samples(film)


@pytest.mark.parametrize("truth", ["t", "b", "p"])
@pytest.mark.parametrize("flagged", ["tff", "bff"])
def test_analysis_says_when_the_flag_is_wrong(tmp_path, truth, flagged):
    source = clip(tmp_path / "in.y4m", lambda t: texture(96, 64, 100 * t), 8, scan=truth)
    found = broadcastcs.probe(source, analyse=True, in_scan=flagged)
    verdict = {"t": "tff", "b": "bff", "p": "progressive"}[truth]
    assert found.analysed_scan == verdict
    assert (f"--in-scan {verdict}" in messages(found, "conflict")) == (
        truth not in ("p", flagged[0])
    )


def test_analysis_of_a_still_is_undetermined(tmp_path):
    still = clip(tmp_path / "in.y4m", lambda t: texture(96, 64), 8, scan="t")
    assert broadcastcs.probe(still, analyse=True).analysed_scan == "undetermined"
