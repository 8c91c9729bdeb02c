"""Film in video. `CADENCE_SEEDS=0:300` runs the edited programmes for longer."""

import os
from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from tests.filters.motion.scenes import NTSC, PAL, block, centre_across, clip, converted, texture
from tests.filters.motion.telecine import (
    VIDEO,
    Programme,
    edited,
    read,
    scene,
    ticker,
    with_chroma,
)
from tests.media.write.test_captions import triplets_by_frame, with_captions
from tests.pipeline.clips import film_and_video
from tests.support import ffmpeg, ffprobe, messages, planes, samples, write_y4m

SEEDS = range(*map(int, os.environ.get("CADENCE_SEEDS", "0:2").split(":")))
KINDS = {
    "2:3": {},
    "2:3:3:2": {"cadence": (2, 3, 3, 2)},
    "2:2": {"cadence": (2,), "rate": PAL},
    "with video": {"inserts": 0.3},
}


def removed(source, **options):
    out = source.with_name("out.y4m")
    report = broadcastcs.convert(source, out, overwrite=True, pulldown="remove", **options)
    return report, *read(out)


def told(report, words):
    return [n for each in report.notices if words in each.message for n in each.frames]


def drawn(kind, seed=0, size=(96, 64)):
    return scene(kind, np.random.default_rng(seed), size)


def bar(time):
    return block(192, 64, 8 + 5 * time, size=24)


def places(lumas):
    return np.array([centre_across(luma.astype(float)) for luma in lumas])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_film_frame_comes_back_through_edits(tmp_path, kind, seed):
    programme = edited(seed, **KINDS[kind])
    report, lumas, _ = removed(programme.write(tmp_path / "in.y4m"), threads=1)
    faults = programme.score(lumas)
    assert faults.pop("lost", 0) <= len(told(report, "more pictures"))
    assert faults.pop("repeated", 0) <= ("are repeated" in messages(report, "note"))
    assert not faults
    assert -0.5 <= len(lumas) - len(programme.fields) / (2 if kind == "2:2" else 2.5) < 1


@pytest.mark.parametrize("skip", range(0, 10, 2))
@pytest.mark.parametrize("cadence", [(2, 3), (2, 3, 3, 2)], ids=str)
def test_slow_fine_detail_from_any_phase_is_exact_in_every_plane(tmp_path, cadence, skip):
    programme = Programme("tb"[skip % 4 // 2]).add(drawn("slow detail"), 13, cadence, skip)
    report, lumas, chromas = removed(programme.write(tmp_path / "in.y4m"))
    found = [luma.tobytes() + chroma.tobytes() for luma, chroma in zip(lumas, chromas, strict=True)]
    for number, fields in programme.film:
        whole = b"".join(plane.tobytes() for plane in with_chroma(programme.pictures[number]))
        assert found.count(whole) == (fields > 1)
    assert not told(report, "more pictures") + told(report, "no repeat")


def test_repeats_alone_show_the_cadence_of_pure_noise(tmp_path):
    rng = np.random.default_rng(1)
    programme = Programme().add(lambda _: rng.uniform(16, 235, (64, 96)), 20)
    assert np.array_equal(removed(programme.write(tmp_path / "in.y4m"))[1], programme.pictures)


def test_a_repeated_frame_is_removed_too(tmp_path):
    programme = Programme().add(drawn("pan"), 30, (2, 2, 2, 4))
    report, lumas, _ = removed(programme.write(tmp_path / "in.y4m", flag="p"))
    assert np.array_equal(lumas, programme.pictures)
    assert not messages(report, "loss")


@pytest.mark.parametrize(("scan", "flag"), [("b", "p"), ("b", "t"), ("t", "b")])
def test_the_pictures_overrule_a_wrong_flag(tmp_path, scan, flag):
    programme = Programme(scan).add(drawn("pan"), 15)
    source = programme.write(tmp_path / "in.y4m", flag=flag)
    assert np.array_equal(removed(source)[1], programme.pictures)


def test_through_noise_and_mpeg2(tmp_path):
    programme = edited(3, kinds=("pan", "tilt", "small part", "twos"), shots=4)
    programme.scan = "t"
    source = programme.write(tmp_path / "in.y4m", noise=3)
    ffmpeg("-i", source, "-flags +ildct+ilme -q:v 6 -g 15 -bf 2", tmp_path / "in.m2v")
    assert set(programme.score(removed(tmp_path / "in.m2v")[1])) == {"inexact"}


@pytest.mark.parametrize(("cadence", "rate"), [((2, 3), NTSC), ((2,), PAL)])
def test_a_ticker_is_deinterlaced_and_the_film_is_woven(tmp_path, cadence, rate):
    programme = Programme(rate=rate).add(drawn("pan", size=(96, 128)), 15, cadence)
    report, lumas, _ = removed(programme.write(tmp_path / "in.y4m", ticker))
    assert np.array_equal(lumas[:, :80], np.array(programme.pictures)[:, :80])
    strokes = lumas[:, 108:116] > 215
    assert np.mean(strokes[:, 1:] != strokes[:, :-1]) < 0.02  # Woven, it is 0.35.
    assert told(report, "lies over the film") == list(range(len(lumas)))


def test_a_fade_that_was_made_after_the_pulldown_leaves_no_stripes(tmp_path):
    def fade(luma, number):
        return (16 + (luma - 16.0) * min(1, (48 - number) / 40)).round()

    programme = Programme().add(drawn("pan"), 20)
    lumas = removed(programme.write(tmp_path / "in.y4m", fade))[1]
    assert np.array_equal(lumas[:3], programme.pictures[:3])
    stripes = lumas[:, 1:-1:2] - (lumas[:, :-2:2] / 2 + lumas[:, 2::2] / 2)
    assert np.abs(stripes.mean(axis=(1, 2))).max() < 0.7  # Woven, it is 2.5.


def test_a_video_insert_is_deinterlaced_and_reported(tmp_path):
    programme = Programme().add(bar, 10).add(lambda t: bar(8 + t), 10, VIDEO)
    report, lumas, _ = removed(programme.add(lambda t: bar(16 + t), 10).write(tmp_path / "in.y4m"))
    assert places(lumas[:, ::2]) == pytest.approx(places(lumas[:, 1::2]), abs=0.2)
    assert np.diff(places(lumas)) == pytest.approx([5] * 23, abs=2.1)
    assert sorted(told(report, "no repeat")) == list(range(8, 16))


def test_many_edits_leave_it_in_step_and_every_drop_is_reported(tmp_path):
    programme = Programme()
    for shot in range(12):  # Each has one repeat too few.
        programme.add(drawn("pan", shot, (48, 32)), 7)
    report, lumas, _ = removed(programme.write(tmp_path / "in.y4m"))
    numbers = [[np.array_equal(luma, p) for p in programme.pictures].index(True) for luma in lumas]
    assert max(abs(programme.fields.index(n) / 2.5 - slot) for slot, n in enumerate(numbers)) <= 1
    dropped = sorted(set(range(72)) - set(numbers))
    assert len(dropped) == len(told(report, "more pictures")) == 72 - 68
    assert {number % 6 for number in dropped} == {5}  # the last of a shot


@pytest.mark.parametrize(("rate", "cadence"), [("60000:1001", (3, 2)), ("50:1", (2,))])
def test_film_in_progressive_frames_at_field_rate(tmp_path, rate, cadence):
    programme = Programme().add(bar, 20, cadence)
    frames = [with_chroma(programme.pictures[number]) for number in programme.fields]
    source = write_y4m(tmp_path / "in.y4m", frames, "420mpeg2", f"F{rate} Ip A1:1")
    assert np.array_equal(removed(source)[1], programme.pictures)
    steps = np.diff(places(read(converted(source, rate=40, motion="blend"))[0]))[1:-2]
    assert steps == pytest.approx([steps.mean()] * len(steps), abs=0.1)


@pytest.mark.parametrize("pix_fmt", ["gbrp10le", "yuva444p", "yuv411p", "gray"])
def test_any_layout_comes_back_exactly(tmp_path, pix_fmt):
    film, video = tmp_path / "film.nut", tmp_path / "video.nut"
    source = "testsrc2=s=96x64:r=24000/1001:d=0.5,scroll=h=0.03"
    ffmpeg(f"-f lavfi -i {source} -pix_fmt {pix_fmt} -c:v rawvideo", film)
    ffmpeg("-i", film, "-vf telecine -c:v rawvideo", video)
    assert samples(converted(video, "out.nut", pulldown="remove", in_range="full")) == samples(film)


@pytest.mark.parametrize(
    ("size", "count"), [((2, 2), 5), ((12, 8), 7), ((33, 17), 7), ((96, 64), 1)]
)
def test_tiny_and_short_sources(tmp_path, size, count):
    frames = [[texture(*size, left=n)] for n in range(count)]
    source = write_y4m(tmp_path / "in.y4m", frames, "mono", "F30000:1001 It")
    report = broadcastcs.convert(source, tmp_path / "out.y4m", pulldown="remove")
    assert report.frames == -(-count * 4 // 5)


@pytest.mark.parametrize("options", [{"pulldown": "remove"}, {"rate": 50, "motion": "blend"}])
def test_an_excerpt_of_an_edited_programme_is_that_stretch_of_the_whole(tmp_path, options):
    source = edited(5, shots=9, inserts=0.2).write(tmp_path / "in.y4m", noise=2)
    whole, rate = (
        read(converted(source, threads=1, **options))[0],
        options.get("rate", NTSC * 4 / 5),
    )
    for first in (len(whole) * part // 8 for part in (4, 5, 7)):
        part = converted(source, start=first / Fraction(rate), duration=0.2, threads=3, **options)
        assert np.array_equal(read(part)[0][:5], whole[first : first + 5])


def test_captions_and_timecode_arrive(tmp_path):
    source = with_captions(tmp_path / "in.m2v", "30000/1001", "01:00:00:00")
    out = converted(source, "out.mxf", pulldown="remove", codec="mpeg2video")
    sent, kept = (
        [t for frame in triplets_by_frame(path) for t in frame if t[0] == 0xFC and t[1] != 0x80]
        for path in (source, out)
    )
    assert (len(kept), kept) == (24, sent)
    assert ffprobe(out)["format"]["tags"]["timecode"] == "01:00:00:00"


class TestInAStandardsConversion:
    def test_film_moves_evenly_and_video_stays_video(self, tmp_path):
        programme = Programme().add(bar, 10).add(lambda t: bar(8 + 1.5 * t), 10, VIDEO)
        source = programme.add(lambda t: bar(20 + t), 10).write(tmp_path / "in.y4m")
        steps = np.diff(places(read(converted(source, rate=50, motion="blend"))[0]))
        assert steps[:15] == pytest.approx([2.4] * 15, abs=0.1)
        assert steps[18:32] == pytest.approx([3.6] * 14, abs=0.3)
        assert steps[35:46] == pytest.approx([2.4] * 11, abs=0.1)

    @pytest.mark.parametrize(
        ("cadence", "rate", "skip"), [((2,), PAL, 1), ((2, 3), NTSC, 2), ((2, 3), NTSC, 6)]
    )
    def test_at_its_own_rate_film_comes_back_exactly(self, tmp_path, cadence, rate, skip):
        programme = Programme(rate=rate).add(drawn("pan"), 15, cadence, skip)
        source, film_rate = (
            programme.write(tmp_path / "in.y4m"),
            rate * 2 / Fraction(np.mean(cadence)),
        )
        lumas, chromas = read(converted(source, scan="progressive", rate=film_rate))
        assert np.array_equal(lumas[1:11], programme.pictures[1:11])
        assert np.array_equal(chromas[5], with_chroma(programme.pictures[5])[1:])

    def test_at_the_same_field_rate_it_keeps_its_cadence(self, tmp_path):
        programme = Programme().add(bar, 10)
        lumas = read(converted(programme.write(tmp_path / "in.y4m"), size="192x128"))[0]
        fields = [luma[32 + row : 96 : 2] for luma in lumas for row in (0, 1)]
        assert places(fields) == pytest.approx(20 + 5 * np.array(programme.fields), abs=0.6)

    @pytest.mark.parametrize("speed", [0.15, 1, 9])
    @pytest.mark.parametrize("rate", [PAL, NTSC], ids=str)
    def test_video_is_never_taken_for_film(self, tmp_path, rate, speed):
        def pan(time):  # with a cut
            return texture(96, 64, 2 * speed * time * float(rate), seed=1 + (time > 0.25))

        source = clip(tmp_path / "in.y4m", pan, 12, rate, "t", chroma="420mpeg2")
        stored, lumas = read(source)[0], read(converted(source, rate=2 * rate))[0]
        for row in (0, 1):
            assert np.array_equal(lumas[row::2, row::2], stored[:, row::2])
        assert not any(map(np.array_equal, lumas[1:], lumas))

    def test_a_still_is_held_until_the_field_that_changes(self, tmp_path):
        programme = Programme(rate=PAL).add(lambda _: bar(0), 6, VIDEO)
        source = programme.add(lambda t: bar(1 + t), 6, VIDEO).write(tmp_path / "in.y4m")
        lumas = read(converted(source, rate=50, motion="blend"))[0]
        assert places(lumas[:13]) == pytest.approx([20] * 12 + [25], abs=0.1)

    def test_soft_pulldown_plays_its_flagged_fields(self, tmp_path):
        source = film_and_video(tmp_path, "f")
        film = np.array([frame[0] for frame in planes(source)])
        lumas = read(converted(source, rate="29.97", scan="bff"))[0]
        shown = [
            [np.array_equal(luma[row::2], each[row::2]) for each in film].index(True)
            for luma in lumas
            for row in (1, 0)
        ]
        assert np.bincount(shown).tolist() == [3, 2] * 12


def test_analysis_finds_pulldown_where_only_a_small_part_changes(tmp_path):
    source = (
        Programme("b").add(drawn("small part"), 15).write(tmp_path / "in.y4m", noise=1, flag="p")
    )
    assert broadcastcs.probe(source, analyse=True).analysed_scan == "telecine"


def keeps_its_fields(source, rate=50):
    stored, lumas = read(source)[0], read(converted(source, rate=rate))[0]
    return all(np.array_equal(lumas[row::2, row::2], stored[:, row::2]) for row in (0, 1))


def fine_print(luma, count):
    """A counter of thin strokes, whose own detail hides most of what changes in it."""
    luma = luma.copy()
    luma[32:48, 32:48] = 16
    luma[32:48:4, 32:48] = luma[33:48:4, 32:48] = 235
    luma[34:46, 33 + count % 7 * 2] = 235
    return luma


class TestRuns:
    @pytest.mark.parametrize("frames", [1, 3, 6])
    def test_a_short_run_of_whole_frames_amid_video_stays_video(self, tmp_path, frames):
        programme = Programme(rate=PAL).add(drawn("pan"), 4, VIDEO)
        programme.add(lambda t: drawn("pan")(3.2 + t), frames, (2,))
        programme.add(lambda t: drawn("pan")(3.2 + frames + t), 4, VIDEO)
        assert keeps_its_fields(programme.write(tmp_path / "in.y4m"))

    @pytest.mark.parametrize("frames", [2, 3, 8])
    def test_a_short_clip_of_film_comes_back_exactly(self, tmp_path, frames):
        programme = Programme(rate=PAL).add(drawn("pan"), frames, (2,))
        lumas = read(converted(programme.write(tmp_path / "in.y4m"), scan="progressive"))[0]
        assert np.array_equal(lumas, programme.pictures)

    def test_an_overlay_lasts_through_its_lulls(self, tmp_path):
        def pausing(luma, number):
            return ticker(luma, number - number % 2 * (number % 12 >= 6))

        programme = Programme(rate=PAL).add(drawn("pan", size=(96, 128)), 15, (2,))
        source = programme.write(tmp_path / "in.y4m", pausing)
        assert keeps_its_fields(source)
        report, lumas, _ = removed(source)
        assert told(report, "lies over the film") == list(range(15))
        assert np.array_equal(lumas[:, :80], np.array(programme.pictures)[:, :80])

    def test_film_under_small_timecode_has_one_treatment(self, tmp_path):
        programme = Programme().add(drawn("pan", size=(160, 128)), 20)
        source = programme.write(tmp_path / "in.y4m", lambda luma, n: fine_print(luma, n // 2))
        assert told(removed(source)[0], "lies over the film") == list(range(16))
        stored, lumas = read(source)[0], read(converted(source, rate=2 * NTSC, motion="blend"))[0]
        for row in (0, 1):
            assert np.array_equal(lumas[row::2, row::2], stored[:, row::2])

    def test_a_faint_ticker_is_found_because_it_lasts(self, tmp_path):
        def faint(luma, number):
            luma, place = luma.copy(), np.arange(160) + 2 * number
            luma[96:112] = 16
            luma[96:112:4] = luma[97:112:4] = 120
            luma[98:110, place % 11 < 1] = 235
            return luma

        programme = Programme(rate=PAL).add(drawn("pan", size=(160, 128)), 12, (2,))
        assert keeps_its_fields(programme.write(tmp_path / "in.y4m", faint))


@pytest.mark.parametrize("cadence", [VIDEO, (2, 3), (2,)], ids=str)
@pytest.mark.parametrize(("scan", "flag"), ["tt", "tb", "bt"])
def test_a_conversion_reports_a_wrong_field_order_once(tmp_path, cadence, scan, flag):
    programme = Programme(scan).add(drawn("pan", size=(48, 32)), 24, cadence)
    source = programme.write(tmp_path / "in.y4m", flag=flag)
    report = broadcastcs.convert(source, tmp_path / "out.y4m", rate=2 * NTSC, motion="nearest")
    conflicts = [each.message for each in report.notices if each.kind == "conflict"]
    is_wrong = scan != flag and cadence != (2,)  # Whole frames suit either order.
    assert [f"--in-scan {scan}ff" in each for each in conflicts] == [True] * is_wrong


def test_notices_do_not_say_of_film_what_holds_only_for_video(tmp_path):
    source = Programme(rate=PAL).add(bar, 4, (2,), 1).write(tmp_path / "in.y4m")
    report = broadcastcs.convert(source, tmp_path / "out.y4m", scan="progressive")
    assert "left out wherever the source is video" in messages(report, "loss")
    source = Programme(rate=PAL).add(bar, 6, VIDEO).write(tmp_path / "video.y4m")
    assert "film shows each in two or more fields" in messages(removed(source)[0], "loss")


@pytest.mark.parametrize("options", [{"pulldown": "remove"}, {"rate": 25, "motion": "blend"}])
def test_an_excerpt_agrees_on_an_overlay_that_comes_and_goes(tmp_path, options):
    def now_and_then(luma, number):
        return ticker(luma, number) if number % 46 in (*range(4), *range(16, 20)) else luma

    programme = Programme(rate=PAL).add(drawn("pan", size=(48, 64)), 70, (2,))
    source = programme.write(tmp_path / "in.y4m", now_and_then)
    whole = read(converted(source, scan="progressive", **options))[0]
    for first in (38, 47, 53):
        start = Fraction(first, 25)
        part = converted(source, scan="progressive", start=start, duration=0.2, **options)
        assert np.array_equal(read(part)[0], whole[first : first + 5])
