import json

import numpy as np
import pytest

import broadcastcs
from broadcastcs import check
from broadcastcs.quality import verdict
from tests.support import BARS_486, BARS_576, ffmpeg, flat, pattern, real_clip, run, write_y4m

GREY, HOT_RED = (126, 128, 128), (235, 128, 160)


def clip(folder, *colours, chroma="444", **more):
    return write_y4m(folder / "in.y4m", [flat(codes) for codes in colours], chroma, **more)


def test_legal_planes_can_hide_an_illegal_red(tmp_path, kernel):
    result = check(clip(tmp_path, HOT_RED), from_="bt709")
    assert (result.verdict, result.passed, result.worst_area) == ("fail", False, 100)
    assert result.highest["y"] == 235
    assert result.highest["r"] == pytest.approx(235 + 1.5748 * 32 * 219 / 224, abs=1e-3)
    assert "R' up to 284.3" in str(result)


@pytest.mark.parametrize(
    ("depth", "low", "high"), [(8, 5, 246), (10, 20, 984), (12, 80, 3936), (16, 1280, 62976)]
)
def test_the_limits_themselves_are_legal(tmp_path, kernel, depth, low, high):
    colours = [(luma, *[1 << depth - 1] * 2) for luma in (low - 1, low, high, high + 1)]
    result = check(clip(tmp_path, *colours, chroma="444" + f"p{depth}" * (depth > 8)))
    assert result.limits == (low, high)
    assert [(s.first_frame, s.last_frame) for s in result.stretches] == [(0, 0), (3, 3)]


def test_a_frame_fails_only_over_one_per_cent(tmp_path):
    frames = [flat((246, 128, 128), 20, 400) for _ in range(2)]
    frames[0][0][100:102], frames[1][0][100:103] = 247, 247  # The filter adds a line each side.
    source = write_y4m(tmp_path / "in.y4m", frames, "444")
    (stretch,) = check(source).stretches
    assert (stretch.first_frame, stretch.worst_area) == (1, 1.25)
    assert [check(source, area=area).failing_frames for area in (0, "0.9%", 1.25)] == [2, 2, 0]


def test_the_filter_forgives_a_spike_and_keeps_fields_apart(tmp_path):
    planes = flat((200, 128, 128))
    planes[0][::2] = 254
    source = write_y4m(tmp_path / "in.y4m", [planes], "444")
    assert check(source).passed
    assert check(source, in_scan="tff").worst_area == 50


@pytest.mark.parametrize(
    "limits", ["16..235", "64..940", "64-940", "4096,60160", "0%..100%", "0:100%", (16, 235)]
)
def test_limits_are_codes_of_any_depth_or_levels(tmp_path, limits):
    result = check(clip(tmp_path, (235, 128, 128), (236, 128, 128)), limits=limits)
    assert (result.limits, result.failing_frames) == ((16, 235), 1)
    assert "R 103" not in str(result)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"limits": text}
            for text in ("", "246", "246..5", "0..100", "-5..240", "5%..246", "0..1e9")
        ),
        *({"area": text} for text in ("", "-1", "100", "nan", "much")),
        {"start": 9},
        {"to": "bt709"},
    ],
)
def test_wrong_options_are_refused(tmp_path, options):
    with pytest.raises(broadcastcs.UsageError, match=next(iter(options))):
        check(clip(tmp_path, GREY), **options)


def test_full_range_is_judged_by_its_own_black_and_white(tmp_path):
    colours = (0, 128, 128), (255, 128, 128), (255, 128, 160)
    result = check(clip(tmp_path, *colours), in_range="full")
    assert (result.lowest["y"], result.highest["y"], result.failing_frames) == (16, 235, 1)


@pytest.mark.parametrize(
    "name", ["uyvy422", "nv12", "p010le", "yuv410p", "yuva444p12be", "rgb24", "gbrp16le", "gray"]
)
def test_any_pixel_format_is_read(tmp_path, name):
    source = tmp_path / "in.raw"
    ffmpeg(
        f"-f lavfi -i color=0x808080:s=32x16:d=0.04,format=rgb24 -pix_fmt {name} -f rawvideo",
        source,
    )
    result = check(source, in_size="32x16", in_pix_fmt=name)
    codes = np.array([*result.lowest.values(), *result.highest.values()]) / 2 ** (result.depth - 8)
    assert result.passed
    assert codes == pytest.approx(126, abs=1)


def test_an_encoding_that_cannot_be_decoded_is_no_pass(tmp_path):
    with pytest.raises(broadcastcs.InputError, match="ictcp"):
        check(clip(tmp_path, GREY), in_encoding="ictcp")


def test_stretches_follow_the_files_own_timecode(tmp_path):
    colours = [GREY, HOT_RED, HOT_RED, HOT_RED, GREY, (1, 128, 128)]
    source = clip(tmp_path, *colours, extra="F30000:1001 Ip")
    ffmpeg("-i", source, "-c:v ffv1 -timecode 10:00:59;28", tmp_path / "in.mov")
    result = check(tmp_path / "in.mov")
    assert [(s.start, s.end, s.failing_frames) for s in result.stretches] == [
        ("10:00:59;29", "10:01:00;03", 3),
        ("10:01:00;05", "10:01:00;05", 1),
    ]
    excerpt = check(tmp_path / "in.mov", start="2002/30000", duration="0.1")
    assert (excerpt.frames, [(s.first_frame, s.start) for s in excerpt.stretches]) == (
        3,
        [(2, "10:01:00;02")],
    )


def test_too_many_stretches_are_joined_and_none_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(verdict, "_MAX_STRETCHES", 4)
    result = check(clip(tmp_path, *([HOT_RED, GREY] * 6 + [GREY] * 9) * 2))
    found = [(s.first_frame, s.last_frame, s.failing_frames) for s in result.stretches]
    assert found == [(0, 10, 6), (21, 31, 6)]


def test_a_change_of_size_is_followed(tmp_path):
    parts = [pattern(tmp_path / f"{n}.m2v", size=size) for n, size in enumerate(("64x48", "96x64"))]
    (tmp_path / "in.m2v").write_bytes(b"".join(part.read_bytes() for part in parts))
    result = check(tmp_path / "in.m2v")
    assert result.frames >= 9
    assert any("changes to 96x64" in n.message for n in result.notices)
    assert not any(n.kind == "loss" or "scaled" in n.message for n in result.notices)


def test_callbacks_are_heard_and_can_stop_the_job(tmp_path):
    source, steps, notices = clip(tmp_path, *[GREY] * 5), [], []
    result = check(
        source, start=0.08, on_progress=lambda *step: steps.append(step), on_notice=notices.append
    )
    assert steps == [(1, 3), (2, 3), (3, 3)]
    assert tuple(notices) == result.notices != ()
    with pytest.raises(ZeroDivisionError):
        check(source, on_progress=lambda done, expected: 1 / 0)


@pytest.mark.parametrize("path", [BARS_486, BARS_576])
def test_our_own_bars_are_clean(path):
    result = check(path, duration=0.1)
    assert (result.passed, result.worst_frame, result.contradictions) == (True, None, ())


@pytest.mark.parametrize(
    ("name", "wanted"),
    [("gt_parkjoy_480x270p50.y4m", "pass"), ("mpeg2_422_1080i2997.ts", "damaged")],
)
def test_real_clips(name, wanted):
    result = check(real_clip(name))
    assert (result.verdict, result.contradictions) == (wanted, ())


@pytest.mark.parametrize(
    ("colour", "cut", "status", "wanted"),
    [
        (GREY, 0, 0, "pass"),
        (HOT_RED, 0, 1, "fail"),
        (GREY, 9, 3, "damaged"),
        (HOT_RED, 9, 1, "fail"),
    ],
)
def test_the_command_on_a_pipe(tmp_path, colour, cut, status, wanted):
    data = clip(tmp_path, colour, colour).read_bytes()
    done = run("check", "-", "--json", "-q", stdin=data[: len(data) - cut])
    facts = json.loads(done.stdout)
    assert (done.returncode, facts["version"], facts["verdict"]) == (status, 1, wanted)
    assert (facts["passed"], facts["damaged"]) == (status == 0, cut > 0)
    assert ("damage:" in done.stderr) == (cut > 0)


def test_unreadable_input_exits_2_and_prints_no_verdict():
    done = run("check", "-", stdin=b"YUV4MPEG2 W16 H16 C444\nFRAME\n123")
    assert (done.returncode, done.stdout) == (2, b"")
