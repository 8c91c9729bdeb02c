"""A loss is reported for what is lost, and for nothing that is kept."""

import subprocess

import pytest

import broadcastcs
from tests.support import ffprobe, mediainfo, messages, pattern, planes, real_clip, tool


def losses(source, name, **options):
    return messages(broadcastcs.convert(source, source.with_name(name), **options), "loss")


def test_a_date_that_dv_holds_is_no_loss(tmp_path):
    how = "-c:v dvvideo -pix_fmt yuv420p -metadata date=1999-05-04T12:00:00 -metadata title=Tape"
    source = pattern(tmp_path / "in.mov", how, size="720x576", seconds=0.04)
    broadcastcs.convert(source, source := tmp_path / "a.dv")
    assert "1999-05-04 12:00:00" in subprocess.getoutput(f"{tool('mediainfo')} {source}")
    assert "hold the tags title." in losses(tmp_path / "in.mov", "b.dv")


def test_a_tag_of_one_character_is_no_loss(tmp_path):
    source = pattern(tmp_path / "in.mov", "-metadata title=T -metadata comment=1")
    assert not losses(source, "out.mkv")
    assert ffprobe(tmp_path / "out.mkv")["format"]["tags"]["title"] == "T"


def test_alpha_is_read_without_its_flag(tmp_path):
    how = "-vf format=yuva420p,lutyuv=a=100 -c:v libvpx-vp9 -lossless 1"
    source = pattern(tmp_path / "in.mkv", how, seconds=0.08)
    alpha_mode, void = b"\x53\xc0\x81\x01", b"\xec\x82\0\0"
    source.write_bytes(source.read_bytes().replace(alpha_mode, void, 1))
    assert "alpha_mode" not in ffprobe(source)["streams"][0]["tags"]
    assert not losses(source, "out.mkv")
    assert [set(each[3].flat) for each in planes(tmp_path / "out.mkv")] == [{100}, {100}]


@pytest.mark.parametrize("mode", ["left_right", "top_bottom"])
def test_matroska_keeps_its_stereo_layout_and_aspect(tmp_path, mode):
    source = pattern(tmp_path / "in.mkv", f"-vf setsar=2 -metadata:s:v stereo_mode={mode}")
    assert not losses(source, "out.mkv")
    video = ffprobe(tmp_path / "out.mkv")["streams"][0]
    assert (video["sample_aspect_ratio"], video["tags"]["stereo_mode"]) == ("2:1", mode)
    aspects = {mediainfo(each)["DisplayAspectRatio"] for each in (source, tmp_path / "out.mkv")}
    assert len(aspects) == 1
    assert "stereoscopic layout" in losses(source, "out.mov")


def test_a_service_keeps_its_names(tmp_path):
    source = pattern(
        tmp_path / "in.ts", "-metadata service_name=News -metadata service_provider=TV"
    )
    assert not losses(source, "out.mkv") + losses(source, "out.ts")
    tags = ffprobe(tmp_path / "out.mkv")["format"]["tags"]
    assert (tags["SERVICE_NAME"], tags["SERVICE_PROVIDER"]) == ("News", "TV")
    listing = subprocess.getoutput(f"{tool('ffprobe')} -show_programs {tmp_path / 'out.ts'}")
    assert "service_name=News" in listing
    assert "service_provider=TV" in listing
    assert "provider, TV" in losses(source, "own.ts", to="ntsc1953", encoding="yiq")


def test_a_muxers_default_service_names_are_not_carried(tmp_path):
    assert not losses(pattern(tmp_path / "in.ts"), "out.mkv")
    assert "SERVICE_NAME" not in ffprobe(tmp_path / "out.mkv")["format"]["tags"]


def test_ffv1_without_crcs_is_announced(tmp_path):
    for size, has_crcs in (("12x12", False), ("16x16", True)):
        report = broadcastcs.convert(
            pattern(tmp_path / f"{size}.y4m", size=size), tmp_path / f"{size}.mkv"
        )
        assert ("no CRCs" not in messages(report, "note")) == has_crcs


def test_an_audio_service_type_is_a_loss_if_the_stream_is_decoded(tmp_path):
    how = "-f lavfi -i sine=r=48000:d=0.2 -map 0 -map 1 -map 1 -c:a ac3 -audio_service_type:a:1 vi"
    source = pattern(tmp_path / "in.mp4", how)
    assert "service type" not in losses(source, "a.mkv")
    lost = losses(source, "c.mxf", codec="ffv1")
    assert "Stream 2 (audio, ac3) is decoded, and loses its service type" in lost
    assert "Stream 1 (audio, ac3) is decoded" not in lost


def test_an_excerpt_says_that_captions_are_not_replayed(tmp_path):
    clip = real_clip("h264_cea608_multichannel.ts")
    for start in (0, 1):
        report = broadcastcs.convert(clip, tmp_path / f"{start}.y4m", start=start, duration=0.5)
        assert ("not replayed" in messages(report, "note")) == bool(start)
