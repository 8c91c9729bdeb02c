"""Identical or not, where, and with what metadata."""

import json

import numpy as np
import pytest

from broadcastcs import InputError, UsageError, compare
from tests.quality.comparing.clips import grey_clip
from tests.support import ffmpeg, flat, messages, pattern, planes, run, write_y4m


def mattering(result):
    return {each.name: (each.a, each.b) for each in result.metadata if each.matters}


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    return pattern(tmp_path_factory.mktemp("packed") / "a.nut", "-pix_fmt uyvy422 -c:v rawvideo")


def test_a_planar_copy_of_packed_samples_is_identical(packed, tmp_path):
    ffmpeg("-i", packed, "-pix_fmt yuv422p -c:v ffv1", tmp_path / "b.mkv")
    result = compare(packed, tmp_path / "b.mkv")
    assert (result.verdict, result.passed, result.frames_compared) == ("identical", True, 5)
    assert ("pixel format", "uyvy422", "yuv422p") in [(m.name, m.a, m.b) for m in result.metadata]


def test_one_changed_sample_is_found(packed, tmp_path):
    ffmpeg("-i", packed, "-pix_fmt yuv422p", tmp_path / "b.y4m")
    frames = planes(tmp_path / "b.y4m")
    old = frames[3][2][17, 9]
    frames[3][2][17, 9] ^= 1
    result = compare(packed, write_y4m(tmp_path / "b.y4m", frames, "422"))
    first = result.first_difference
    assert (result.verdict, result.passed, result.differing_frames) == ("different", False, 1)
    assert (first.frame, first.timecode, first.plane) == (3, "00:00:00:03", "cr")
    assert (first.x, first.y, first.a, first.b, first.samples) == (9, 17, old, old ^ 1, 1)
    assert result.psnr.worst_frame == result.ciede2000.worst_frame == 3


def test_another_pixel_shape_is_other_metadata(packed, tmp_path):
    ffmpeg("-i", packed, "-vf setsar=10/11 -pix_fmt yuv422p -c:v ffv1", tmp_path / "b.nut")
    result = compare(packed, tmp_path / "b.nut")
    assert (result.verdict, result.passed, result.first_difference) == ("same-samples", False, None)
    assert mattering(result) == {"pixel shape": ("1:1", "10:11")}


@pytest.mark.parametrize(("extra", "name"), [("F30:1 Ip A1:1", "rate"), ("F25:1 It A1:1", "scan")])
def test_a_header_alone_does_not_change_the_samples(tmp_path, extra, name):
    moving = [(n, 0, np.s_[n], 200) for n in range(12)]
    a = grey_clip(tmp_path / "a.y4m", 12, moving)
    result = compare(a, grey_clip(tmp_path / "b.y4m", 12, moving, extra=extra), from_="ebu")
    assert (result.verdict, list(mattering(result))) == ("same-samples", [name])
    assert result.ciede2000.worst_mean == 0


def test_the_same_samples_under_other_tags_are_other_colours(tmp_path):
    a = write_y4m(tmp_path / "a.y4m", [flat((65, 100, 212))], "444")
    result = compare(a, a, a_options={"from_": "smpte-c"}, b_options={"from_": "bt709"})
    assert result.verdict == "same-samples"
    assert result.ciede2000.mean > 2


@pytest.mark.parametrize(
    ("range_", "deep"), [("LIMITED", (260, 400, 848)), ("FULL", (261, 400, 849))]
)
def test_the_same_values_at_another_depth(tmp_path, range_, deep):
    extra = f"F25:1 Ip XCOLORRANGE={range_}"
    a = write_y4m(tmp_path / "a.y4m", [flat((65, 100, 212))], "444", extra)
    b = write_y4m(tmp_path / "b.y4m", [flat(deep)], "444p10", extra)
    assert mattering(compare(a, b)) == {"depth": ("8-bit", "10-bit")}
    assert compare(b, a).verdict == "same-samples"
    write_y4m(b, [flat((deep[0] + 1, *deep[1:]))], "444p10", extra)
    assert (compare(a, b).first_difference.a, compare(a, b).first_difference.b) == (65, deep[0] + 1)


def test_alpha_counts_and_a_missing_one_is_opaque(tmp_path):
    (a := tmp_path / "a.raw").write_bytes(bytes([10, 20, 30] * 4))
    (b := tmp_path / "b.raw").write_bytes(bytes([30, 20, 10, 255] * 4))
    raw = {"in_size": "2x2", "in_pix_fmt": "rgb24", "b_options": {"in_pix_fmt": "bgra"}}
    assert compare(a, b, **raw).verdict == "identical"
    b.write_bytes(b.read_bytes()[:-1] + b"\x80")
    first = compare(a, b, **raw).first_difference
    assert (first.plane, first.x, first.y, first.a, first.b) == ("alpha", 1, 1, 255, 128)


@pytest.mark.parametrize("lengths", [(5, 3), (3, 5)])
def test_a_shorter_file_never_passes(tmp_path, lengths):
    a, b = (grey_clip(tmp_path / f"{n}.y4m", n) for n in lengths)
    result = compare(a, b, tolerance=10)
    assert (result.verdict, result.passed, result.same_length) == ("different", False, False)
    assert (result.first_difference.frame, result.first_difference.cause) == (3, "length")
    assert (result.a.frames, result.b.frames) == lengths


def test_frames_after_a_gap_are_paired_by_time(tmp_path):
    a = pattern(tmp_path / "a.mkv", "-c:v ffv1", seconds=0.6)
    b = tmp_path / "b.mkv"
    ffmpeg("-i", a, r"-vf select=not(between(n\,5\,6)) -fps_mode passthrough -c:v ffv1", b)
    result = compare(a, b)
    assert (result.first_difference.frame, result.differing_frames, result.b.frames) == (5, 2, 13)
    assert compare(a, b, pair="order").differing_frames == 8


def with_gap(folder, name, first_lost, changes=()):
    """Twelve frames of grey, less two."""
    whole, lost = grey_clip(folder / f"{name}.y4m", 12, changes), f"{first_lost}\\,{first_lost + 1}"
    path = folder / f"{name}.mkv"
    ffmpeg(
        "-i", whole, f"-vf select=not(between(n\\,{lost})) -fps_mode passthrough -c:v ffv1", path
    )
    return path


@pytest.mark.parametrize("flash", [3, 4])
@pytest.mark.parametrize("way", [1, -1])
def test_a_fault_in_the_other_files_gap_is_measured(tmp_path, flash, way):
    files = with_gap(tmp_path, "a", 3), with_gap(tmp_path, "b", 7, [(flash, 0, ..., 235)])
    result = compare(*files[::way], tolerance=1)
    assert (result.same_length, result.passed, result.differing_frames) == (True, False, 1)
    assert result.psnr.worst == pytest.approx(10 * np.log10(3 * 255**2 / (235 - 126) ** 2))


@pytest.mark.parametrize("way", [1, -1])
def test_as_many_frames_over_a_longer_time_are_not_the_same_length(tmp_path, way):
    longer = with_gap(tmp_path, "a", 3, [(0, 0, (0, 0), 127), (11, 0, ..., 235)])
    result = compare(*[longer, with_gap(tmp_path, "b", 10)][::way], tolerance=1)
    assert (result.same_length, result.passed) == (False, False)
    assert "A lasts {} s and B {} s".format(*["0.48", "0.40"][::way]) in str(result)


def test_the_same_frames_at_other_times(tmp_path):
    a = pattern(tmp_path / "a.mkv", "-c:v ffv1", seconds=0.6)
    b = tmp_path / "b.mkv"
    ffmpeg("-i", a, r"-vf setpts=PTS+gte(N\,9)*0.4/TB -fps_mode passthrough -c:v ffv1", b)
    assert mattering(compare(a, b))["timing at frame 9"] == ("0.360 s", "0.760 s")


def test_timecode_and_rotation_matter_and_a_title_is_only_listed(tmp_path):
    a = pattern(tmp_path / "a.mov", "-c:v v210 -timecode 10:00:00:00 -metadata title=One")
    b = tmp_path / "b.mov"
    ffmpeg("-display_rotation 90 -i", a, "-c copy -timecode 01:00:00:00 -metadata title=Two", b)
    result = compare(a, b)
    assert mattering(result) == {
        "rotation": (None, "270 degrees clockwise"),
        "timecode": ("10:00:00:00", "01:00:00:00"),
    }
    assert ("tag title", "One", "Two") in [(m.name, m.a, m.b) for m in result.metadata]


def test_an_excerpt_is_found_in_its_source(tmp_path):
    a = grey_clip(tmp_path / "a.y4m", 9, [(6, 0, 0, 200)])
    b = grey_clip(tmp_path / "b.y4m", 3, [(1, 0, 0, 200)])
    assert compare(a, b, a_options={"start": 0.2}, duration=0.12).verdict == "identical"


def test_damage_is_never_a_clean_result(tmp_path):
    a = grey_clip(tmp_path / "a.y4m")
    a.write_bytes(a.read_bytes()[:-10])
    result = compare(a, a, tolerance=5)
    assert (result.damaged, result.passed) == (True, False)
    assert str(result).startswith("Damaged")
    assert run("compare", a, a).returncode == 3


def test_advice_names_the_flag_for_that_file(tmp_path):
    a, b = grey_clip(tmp_path / "a.y4m"), grey_clip(tmp_path / "b.y4m")
    guesses = messages(compare(a, b, a_options={"from_": "ebu"}), "guess")
    assert "--b-from" in guesses
    assert "a.y4m" not in guesses


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerance": "nan"}, "--tolerance"),
        ({"tolerance": -1}, "--tolerance"),
        ({"pair": "tme"}, "Did you mean time"),
        ({"b_options": {"from_": "plaid"}}, "--b-from"),
        ({"a_options": {"light": "scene"}}, "no option 'light'"),
        ({"to": "bt709"}, "no option 'to'"),
        ({"start": 100}, "past the end"),
    ],
)
def test_wrong_options(tmp_path, options, words):
    a = grey_clip(tmp_path / "a.y4m")
    with pytest.raises(UsageError, match=words):
        compare(a, a, **options)


@pytest.mark.parametrize("content", [b"", b"no video at all", b"YUV4MPEG2 W16 H16 F25:1 C444\n"])
def test_unreadable_input_is_refused_and_leaves_no_page(tmp_path, content):
    a = grey_clip(tmp_path / "a.y4m")
    (b := tmp_path / "b.y4m").write_bytes(content)
    for pair in ((a, b), (b, b)):
        with pytest.raises(InputError):
            compare(*pair, html=tmp_path / "page.html")
    assert sorted(tmp_path.iterdir()) == [a, b]


def test_the_command_reads_a_pipe_and_prints_strict_json(tmp_path):
    a = grey_clip(tmp_path / "a.y4m")
    b = grey_clip(tmp_path / "b.y4m", changes=[(2, 0, (1, 3), 127)])
    done = run("compare", a, "-", "--json", "--b-from", "ebu", stdin=b.read_bytes())
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.returncode, found["version"], found["verdict"]) == (1, 1, "different")
    assert (found["first_difference"]["frame"], found["psnr"]["planes"]["cb"]) == (2, None)
    assert found["b"]["properties"]["primaries"]["origin"] == "flag"
    assert found["a"]["properties"]["primaries"]["origin"] == "guess"
    assert run("compare", a, b, "--tolerance", "1").returncode == 0
    assert run("compare", "-", "-").returncode == 2


@pytest.mark.parametrize(
    ("frames", "rows", "words"),
    [([7], 16, "but frame 7 has a mean of"), (range(50), 1, "but parts differ by")],
)
def test_the_headline_does_not_let_a_mean_hide_a_fault(tmp_path, frames, rows, words):
    a = grey_clip(tmp_path / "a.y4m", 50)
    b = grey_clip(tmp_path / "b.y4m", 50, [(each, 0, np.s_[:rows], 200) for each in frames])
    assert words in str(compare(a, b)).splitlines()[0]
