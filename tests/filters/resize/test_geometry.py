from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from tests.filters.motion.scenes import NTSC, PAL, clip, converted, lumas
from tests.support import BARS_576, flat, frame_facts, planes, run, write_y4m


def disc(path, width, height, shape, rate=PAL, scan="p"):
    """Round on the screen, 0.4 of the height across, on grey."""
    x = (np.arange(width) + 0.5 - width / 2) * float(Fraction(shape.replace(":", "/")))
    radius = np.hypot(x[None, :], np.arange(height)[:, None] + 0.5 - height / 2)
    return clip(
        path, lambda t: 100 + 100 * np.clip(height / 5 - radius + 0.5, 0, 1), 2, rate, scan, shape
    )


def roundness(path):
    """The disc's width over its height, as shown."""
    weights = np.clip(lumas(path)[0] - 100, 0, None) * (lumas(path)[0] > 115)
    spreads = []
    for profile in (weights.sum(axis=0), weights.sum(axis=1)):
        places = np.arange(len(profile))
        spreads.append(np.sqrt(np.cov(places, aweights=profile)))
    return spreads[0] * Fraction(frame_facts(path)[0]["sar"]) / spreads[1]


def lit(path):
    """The columns and rows that are not black bars."""
    picture = lumas(path)[0] > 58
    return int(picture.any(axis=0).sum()), int(picture.any(axis=1).sum())


@pytest.mark.parametrize("shape", ["128:117", "12:11", "59:54", "16:15", "64:45"])
@pytest.mark.parametrize(
    "wish", [{"standard": "480i59.94"}, {"standard": "720p25"}, {"size": "400x400"}], ids=str
)
def test_circles_stay_round(tmp_path, shape, wish):
    out = converted(disc(tmp_path / "in.y4m", 720, 576, shape), motion="nearest", **wish)
    assert roundness(out) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("fit", "area"),
    [
        (None, (1440, 1080)),
        ("pillarbox", (1440, 1080)),
        ("14:9", (1680, 1080)),
        ("crop", (1920, 1080)),
        ("stretch", (1920, 1080)),
    ],
)
def test_4_3_into_hd(tmp_path, fit, area):
    out = converted(
        disc(tmp_path / "in.y4m", 720, 576, "12:11", scan="t"), standard="1080i50", fit=fit
    )
    assert (lit(out), frame_facts(out)[0]["i"]) == (area, "T")
    assert roundness(out) == pytest.approx(4 / 3 if fit == "stretch" else 1, abs=0.002)


@pytest.mark.parametrize(
    ("fit", "area", "shape"),
    [
        (None, (704, 576), "16/11"),
        ("letterbox", (704, 432), "12/11"),
        ("14:9", (704, 494), "12/11"),
        ("crop", (720, 576), "12/11"),
    ],
)
def test_hd_into_sd(tmp_path, fit, area, shape):
    out = converted(disc(tmp_path / "in.y4m", 1280, 720, "1:1"), standard="576p25", fit=fit)
    width, height = lit(out)
    assert (width >= area[0], height, frame_facts(out)[0]["sar"]) == (True, area[1], shape)
    assert width == 704 or fit in ("crop", "14:9")
    assert roundness(out) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("height", "scan", "standard", "first_row"),
    [
        (486, "b", "480i59.94", 4),
        (480, "b", "486i59.94", -4),
        (608, "t", "576i50", 32),
        (512, "t", "486i59.94", 25),
        (512, "t", "480i59.94", 29),
        (576, "b", "576i50", 1),
    ],
)
def test_lines_are_cropped_or_padded_so_that_field_order_holds(
    tmp_path, height, scan, standard, first_row
):
    rows = np.tile(np.arange(height)[:, None] + 100.0, 720)
    rate, shape = (PAL, "12:11") if height > 512 else (NTSC, "10:11")
    out = converted(
        clip(tmp_path / "in.y4m", lambda t: rows.copy(), 2, rate, scan, shape, "422p10"),
        standard=standard,
    )
    wanted = np.arange(int(standard[:3])) + first_row
    assert (
        lumas(out)[1][:, 300].tolist()
        == np.where((wanted >= 0) & (wanted < height), wanted + 100, 64).tolist()
    )
    assert (frame_facts(out)[0]["i"], frame_facts(out)[0]["sar"]) == (
        "T" if height > 512 else "B",
        shape.replace(":", "/"),
    )


@pytest.mark.parametrize(("chroma", "first"), [("420mpeg2", 0), ("420jpeg", 0.5)])
def test_scaling_keeps_headroom_and_chroma_in_its_place(tmp_path, chroma, first):
    frame = flat((250, 128, 128), 64, 48, "420")
    frame[0][24:], frame[1][:] = 5, 20 + 2 * (np.arange(0, 64, 2) + first)
    out = converted(write_y4m(tmp_path / "in.y4m", [frame], chroma), size="160x120")
    luma, cb, _ = planes(out)[0]
    assert (luma[10, 80], luma[110, 80]) == (250, 5)
    places = (np.arange(0, 160, 2) + first + 0.5) * 0.4 - 0.5
    assert np.abs(cb[30] - (20 + 2 * places))[8:-8].max() < 0.6


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["576i50", "576i25", "PAL"], "720x576 tff at 25 fps"),
        (["480i59.94", "480i29.97", "ntsc"], "720x480 bff at 30000/1001 fps"),
        (["720p59.94"], "1280x720 progressive at 60000/1001 fps"),
        (["1080p23.976", "1080p23.98"], "1920x1080 progressive at 24000/1001 fps"),
        (["2160p", "2160p50"], "3840x2160 progressive at 50 fps"),
    ],
)
def test_spellings_of_standards(tmp_path, names, expected):
    for name in names:
        assert (
            expected
            in broadcastcs.convert(
                BARS_576, tmp_path / "out.mkv", standard=name, dry_run=True
            ).output
        )


def test_a_preset_chooses_the_field_order_that_a_standard_only_implies(tmp_path):
    plan = broadcastcs.convert(
        BARS_576, tmp_path / "out.dv", standard="pal", preset="dv", dry_run=True
    )
    assert "720x576 bff" in plan.output


def test_flags_beat_what_a_standard_implies(tmp_path):
    plan = broadcastcs.convert(
        BARS_576, tmp_path / "out.mkv", standard="ntsc", scan="tff", to="bt709", dry_run=True
    )
    assert "720x480 tff" in plan.output
    assert "bt709 primaries" in plan.output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--standard 1080i51", "Did you mean"),
        ("--size 720x481", "even --size"),
        ("--size 99999x2", "16384"),
        ("--rate 100 --motion speed --scan progressive --in-scan progressive", "--motion flow"),
        ("--rate 50 --scan tff", "--rate 25"),
        ("--rate 5000", "1 to 300"),
        ("--pitch hold", "--motion speed"),
        ("--pulldown add --rate 29.97 --motion speed", "--in-scan progressive"),
        ("--pulldown add", "about 24 fps"),
        ("--standard 1080p24 --pulldown remove", "about 30 fps"),
    ],
)
def test_an_impossible_request_is_refused_saying_why(tmp_path, flags, words):
    result = run("convert", BARS_576, tmp_path / "out.mkv", *flags.split())
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert words in result.stderr


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv411p", "gbrp10le", "gray", "yuva444p"])
def test_any_layout_converts_through_a_pipe_and_keeps_its_colour(tmp_path, pix_fmt):
    first = run("convert", BARS_576, "-", "-f", "nut", "--pix-fmt", pix_fmt, "--duration", 0.08)
    flags = ["--size", "360x240", "--rate", "29.97", "-f", "nut"]
    (tmp_path / "in.nut").write_bytes(first.stdout)
    (tmp_path / "out.nut").write_bytes(run("convert", "-", "-", *flags, stdin=first.stdout).stdout)
    old, new = planes(tmp_path / "in.nut")[0], planes(tmp_path / "out.nut")[1]
    for before, after in zip(old, new, strict=True):
        assert after[len(after) // 4, after.shape[1] * 7 // 16] == pytest.approx(
            before[len(before) // 4, before.shape[1] * 7 // 16], abs=1
        )
