"""Everything is carried, or its loss is stated."""

import os
import re
from fractions import Fraction

import pytest

import broadcastcs
from broadcastcs.picture.timecode import Timecode
from tests.media.sync import assert_in_step, flash_and_beep
from tests.support import (
    ffmpeg,
    ffprobe,
    flat,
    frame_facts,
    frame_log,
    mediainfo,
    messages,
    pattern,
    real_clip,
    run,
    samples,
    sound,
    write_y4m,
)

SUBTITLES = (
    "1\n00:00:00,200 --> 00:00:00,600\nHéllo\n\n2\n00:00:01,000 --> 00:00:01,800\nGoodbye\n\n"
)
CHAPTERS = ";FFMETADATA1\ntitle=Tape 12\nbarcode=X-42\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={n}000\nEND={n + 1}000\ntitle=Part {n}\n" for n in (0, 1)
)
HDR = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
HDR += ":max-cll=1000,400"


@pytest.fixture
def laden(tmp_path):
    for name, text in (("in.srt", SUBTITLES), ("in.txt", CHAPTERS), ("log.xml", "<log/>")):
        (tmp_path / name).write_text(text, "utf-8")
    return pattern(
        tmp_path / "in.mkv", "-f lavfi -i sine=r=48000:d=2",
        "-i", tmp_path / "in.srt", "-i", tmp_path / "in.txt",
        "-map 0 -map 1 -map 1 -map 2 -map_metadata 3 -c:v ffv1 -c:a pcm_s24le -c:s srt -attach",
        tmp_path / "log.xml", "-metadata:s:t mimetype=text/xml -metadata timecode=10:00:00:00",
        "-metadata:s:a:1 language=fra -metadata:s:v title=Picture -disposition:a:1 comment",
        seconds=2,
    )  # fmt: skip


def subtitles(path):
    return ffmpeg("-i", path, "-map 0:s:0 -f srt -").stdout.decode().replace("\r", "")


def chapters(path):
    return [
        (float(c["start_time"]), float(c["end_time"]), c["tags"]["title"])
        for c in ffprobe(path)["chapters"]
    ]


def lower(tags):
    return {key.lower(): value for key, value in tags.items()}


def timecode(path):
    found = ffprobe(path)
    every = [lower(each.get("tags", {})) for each in (found["format"], *found["streams"])]
    return next(tags["timecode"] for tags in every if "timecode" in tags)


def test_matroska_keeps_everything(laden):
    out = laden.with_name("out.mkv")
    report = broadcastcs.convert(laden, out, to="bt709")
    picture, _, second, _, attachment = ffprobe(out)["streams"]
    assert not messages(report, "loss")
    assert (subtitles(out), chapters(out), timecode(out)) == (
        SUBTITLES,
        chapters(laden),
        "10:00:00:00",
    )
    assert (second["tags"]["language"], second["disposition"]["comment"]) == ("fra", 1)
    assert (picture["tags"]["title"], attachment["tags"]["filename"]) == ("Picture", "log.xml")
    assert b"<log/>" in out.read_bytes()
    assert (
        lower(ffprobe(out)["format"]["tags"]).items()
        >= {"title": "Tape 12", "barcode": "X-42"}.items()
    )


@pytest.mark.parametrize("suffix", ["mov", "mp4"])
def test_quicktime_keeps_all_but_the_attachment_and_gives_it_back(laden, suffix):
    out, back = laden.with_name(f"out.{suffix}"), laden.with_name("back.mkv")
    report = broadcastcs.convert(laden, out)
    assert "Stream 4 (attachment" in messages(report, "loss")
    assert not messages(broadcastcs.convert(out, back), "loss")
    for path in (out, back):
        text = re.sub("<.*?>", "", subtitles(path))
        assert (text, chapters(path), timecode(path)) == (SUBTITLES, chapters(laden), "10:00:00:00")
        assert lower(ffprobe(path)["format"]["tags"])["barcode"] == "X-42"
        assert sound(path, 1) == sound(laden, 1)


@pytest.mark.parametrize(
    ("suffix", "lost"),
    [
        ("mxf", ["subtitle", "attachment", "chapters", "language"]),
        ("avi", ["subtitle", "attachment", "chapters", "barcode"]),
        ("ts", ["subtitle", "attachment", "chapters", "timecode", "barcode", "aac"]),
        ("y4m", ["subtitle", "attachment", "chapters", "timecode", "barcode", "audio"]),
    ],
)
def test_other_formats_state_each_loss(laden, suffix, lost):
    said = messages(broadcastcs.convert(laden, laden.with_name(f"out.{suffix}")), "loss")
    assert [word for word in lost if word not in said] == []


def test_a_late_first_chapter_keeps_its_time_in_quicktime(tmp_path):
    (tmp_path / "in.txt").write_text(CHAPTERS.replace("START=0000", "START=0500"))
    source = pattern(tmp_path / "in.mkv", "-i", tmp_path / "in.txt", "-map_metadata 1", seconds=2)
    broadcastcs.convert(source, tmp_path / "out.mov")
    assert chapters(tmp_path / "out.mov")[1:] == chapters(source)


def test_a_cover_picture_is_kept_in_matroska(tmp_path):
    cover = pattern(tmp_path / "cover.png", "-frames:v 1")
    source = pattern(
        tmp_path / "in.mp4", "-i", cover, "-map 0 -map 1 -c:v:1 copy -disposition:v:1 attached_pic"
    )
    assert broadcastcs.convert(source, tmp_path / "out.mkv").frames == 5
    assert cover.read_bytes() in (tmp_path / "out.mkv").read_bytes()


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "mxf", "avi"])
def test_drop_frame_timecode_is_kept_and_follows_an_excerpt(tmp_path, suffix):
    source = pattern(
        tmp_path / "in.mov", "-c:v v210 -timecode 00:00:59;15", rate="30000/1001", seconds=1
    )
    out = tmp_path / f"out.{suffix}"
    broadcastcs.convert(source, out)
    assert timecode(out) == "00:00:59;15"
    broadcastcs.convert(source, out, start=0.5, overwrite=True)
    assert timecode(out) == "00:01:00;02"


@pytest.mark.parametrize(
    ("text", "rate", "frame"),
    [
        ("01:00:00;00", "30000/1001", 107892),
        ("00:10:00;00", "30000/1001", 17982),
        ("00:01:00;02", "30000/1001", 1800),
        ("00:01:00;04", "60000/1001", 3600),
        ("01:00:00:00", "30000/1001", 108000),
        ("23:59:59:24", "25", 2159999),
    ],
)
def test_timecode_counts_frames(text, rate, frame):
    assert Timecode.parse(text, Fraction(rate)).frame == frame
    assert str(Timecode(frame, Fraction(rate), ";" in text)) == text


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4"])
@pytest.mark.parametrize("turn", ["-display_rotation 90", "-display_hflip", "-display_vflip"])
def test_rotation_and_mirroring_are_shown_as_before(tmp_path, suffix, turn):
    source, out = tmp_path / "in.mov", tmp_path / f"out.{suffix}"
    ffmpeg(turn, "-i", pattern(tmp_path / "plain.mov", "-c:v libx264"), "-c copy", source)
    broadcastcs.convert(source, out, codec="h264", codec_options={"qp": 0})
    shown = [ffmpeg("-i", path, "-f rawvideo -").stdout for path in (source, out)]
    assert shown[0] == shown[1] != samples(out)
    assert "rotation" in messages(broadcastcs.convert(source, tmp_path / "out.mxf"), "loss")


@pytest.mark.parametrize("between", ["mkv", "mp4", "y4m", "mov"])
@pytest.mark.parametrize("codec", ["prores", "v210"])
def test_the_clean_aperture_comes_back_to_quicktime(tmp_path, between, codec):
    source = write_y4m(
        tmp_path / "in.y4m", [flat((99, 128, 128), 96, 64)], "444", "F25:1 XBCS1=----,8,6,4,2"
    )
    broadcastcs.convert(source, tmp_path / f"between.{between}")
    broadcastcs.convert(tmp_path / f"between.{between}", tmp_path / "out.mov", codec=codec)
    log = ffmpeg("-i", tmp_path / "out.mov", "-f null -", level="info").stderr.decode()
    assert re.search("(?i)Frame cropping: 8/6/4/2", log)
    assert "#" * 4 not in log


def test_a_real_clean_aperture_is_read(tmp_path):
    assert (
        broadcastcs.probe(real_clip("hdv_1080i50.mov")).properties["aperture"].value == "12,12,9,9"
    )


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [("mkv", None), ("mov", None), ("mp4", "hevc"), ("ts", "hevc"), ("ts", None)],
)
def test_hdr_metadata_survives_a_pass_through(tmp_path, suffix, codec):
    marks = "-vf format=yuv420p10le,setparams=colorspace=bt2020nc:color_primaries=bt2020"
    marks += ":color_trc=smpte2084"
    source = pattern(
        tmp_path / "in.mp4", marks, f"-c:v libx265 -x265-params log-level=none:{HDR}", size="128x96"
    )
    out = tmp_path / f"out.{suffix}"
    assert not messages(broadcastcs.convert(source, out, codec=codec), "loss")
    log = frame_log(out)
    assert re.search(
        r"r\(0.6800,0.3200\) g\(0.2650,0.6900\) b\(0.1500.0.0600\) wp\(0.3127, 0.3290\)", log
    )
    assert "min_luminance=0.005000, max_luminance=1000.0" in log
    assert "MaxCLL=1000, MaxFALL=400" in log
    assert "HDR" in messages(broadcastcs.convert(source, tmp_path / "out.nut"), "loss")


@pytest.mark.parametrize("suffix", ["mkv", "mov", "mp4", "mxf", "ts", "avi", "y4m"])
@pytest.mark.parametrize(
    ("scan", "shape"), [("tff", "59:54"), ("bff", "128:117"), ("tff", "16:11")]
)
def test_ffprobe_and_mediainfo_read_order_shape_and_colour(tmp_path, suffix, scan, shape):
    source = write_y4m(
        tmp_path / "in.y4m",
        [flat((99, 90, 170), 720, 576, "422")] * 2,
        "422",
        f"F25:1 I{scan[0]} A{shape}",
    )
    out = tmp_path / f"out.{suffix}"
    broadcastcs.convert(source, out, to="bt709")
    probed, info = ffprobe(out)["streams"][0], mediainfo(out)
    assert probed["sample_aspect_ratio"] == shape
    assert float(info["PixelAspectRatio"]) == pytest.approx(
        Fraction(shape.replace(":", "/")), abs=0.001
    )
    assert (info["ScanOrder"], frame_facts(out)[0]["i"]) == (scan.upper(), scan[0].upper())
    if suffix not in ("avi", "y4m"):  # which have no place for colour tags
        assert {probed[key] for key in ("color_primaries", "color_transfer", "color_space")} == {
            "bt709"
        }
        assert {info[key] for key in ("colour_primaries", "matrix_coefficients")} == {"BT.709"}


@pytest.mark.parametrize("container", ["mkv", "mov", "ts"])
@pytest.mark.parametrize("suffix", ["mkv", "mov", "mxf"])
def test_an_excerpt_starts_at_zero_in_step(tmp_path, container, suffix):
    codecs = "-c:v libx264 -g 50 -c:a " + ("mp2" if container == "ts" else "pcm_s16le")
    source = flash_and_beep(tmp_path / f"in.{container}", codecs, at=7, seconds=12)
    out = tmp_path / f"out.{suffix}"
    report = broadcastcs.convert(source, out, start="0:06.4", duration=1)
    assert (report.frames, report.damaged) == (25, False)
    assert "loses" not in messages(report, "loss")
    assert assert_in_step(out) == pytest.approx([0.6], abs=0.013)
    assert len(sound(out)) / (4 * 48000) == pytest.approx(1, abs=0.03)


def test_an_excerpt_has_exactly_its_frames_subtitles_and_chapters(laden):
    out = laden.with_name("out.mkv")
    broadcastcs.convert(laden, out, start=0.4, duration=0.8)
    assert samples(out) == samples(laden)[64 * 72 * 10 : 64 * 72 * 30]
    assert sound(out) == sound(laden)[4 * 19200 : 4 * 57600]
    assert chapters(out) == [(0, 0.6, "Part 0"), (0.6, 0.8, "Part 1")]
    assert re.findall(r"00,(\d+)", subtitles(out)) == ["000", "200", "600", "800"]
    with pytest.raises(broadcastcs.UsageError, match="past the end"):
        broadcastcs.convert(laden, laden.with_name("late.mkv"), start=60)
    assert not laden.with_name("late.mkv").exists()


def test_a_date_that_only_the_picture_has_is_kept(tmp_path):
    source, out = real_clip("ffv1_ntsc_720x486_10bit.mkv"), tmp_path / "out.mkv"
    run("convert", source, out, "--duration", 0.03, env=os.environ | {"TZ": "JST-9"})
    assert ffprobe(out)["format"]["tags"]["creation_time"].startswith("2015-10-26T17:28:18")
