"""Channel labels are kept or reordered, and never invented."""

from pathlib import PurePath

import av
import numpy as np
import pytest

import broadcastcs
from tests.media.audio.noise import pitches, tones, track, with_pcm
from tests.support import ffmpeg, ffprobe, messages

PITCHES = [300, 400, 500, 600, 700, 800, 900, 1000]


def labelled(path, layout, samples):
    """ffmpeg 5 cannot write channels in any order."""
    with av.open(path, "w") as file:
        video = file.add_stream("mpeg4", rate=25, width=32, height=32)
        audio = file.add_stream("pcm_s32le", rate=48000, layout=layout)
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s32", layout)
        frame.sample_rate, frame.pts = 48000, 0
        file.mux(audio.encode(frame))
        for _ in range(10):
            file.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32), "u1"), "gray")))
        file.mux(video.encode())
    return path


@pytest.mark.parametrize("options", [{"preset": "h264"}, {}], ids=["aac", "flac"])
def test_unlabelled_channels_stay_discrete(tmp_path, options):
    source = with_pcm(tmp_path / "in.mkv", tones(*PITCHES[:6]))
    broadcastcs.convert(source, out := tmp_path / "out.mp4", **options)
    assert [each["channels"] for each in ffprobe(out)["streams"][1:]] == [1] * 6
    assert [pitches(track(out, n))[0] for n in (0, 3, 5)] == [300, 600, 800]


@pytest.mark.parametrize(
    ("layout", "name", "expected"),
    [
        ("FL+FC+FR+SL+SR+LFE", "out.ts", [300, 500, 400, 50, 600, 700]),
        ("FL+FC+FR+SL+SR+LFE", "out.mkv", [300, 500, 400, 50, 600, 700]),
        ("FL+FR+LFE", "out.ts", [300, 400, 0, 50, 0, 0]),
    ],
)
def test_labelled_channels_reach_their_own_speakers(tmp_path, layout, name, expected):
    samples = tones(*PITCHES[: layout.count("+")], 50)
    broadcastcs.convert(labelled(tmp_path / "in.mov", layout, samples), tmp_path / name)
    assert pitches(track(tmp_path / name, 0, 6)[:19200]) == expected


def test_labels_that_the_container_drops_are_a_loss(tmp_path):
    source = labelled(tmp_path / "in.mov", "FL+FR+DL+DR", tones(*PITCHES[:4]))
    assert "layout" in messages(broadcastcs.convert(source, tmp_path / "out.avi"), "loss")


@pytest.mark.parametrize("name", ["mid.mkv", "mid.mxf", "mid.nut"])
@pytest.mark.parametrize(
    ("layout", "known_as"),
    [("FL+FR+FC+LFE+SL+SR", "5.1(side)"), ("DL+DR", "downmix"), ("LFE", "1 channels (LFE)")],
)
def test_labels_of_pcm_come_back_from_a_tag(tmp_path, name, layout, known_as):
    source = labelled(tmp_path / "in.mov", layout, tones(*PITCHES[: layout.count("+") + 1]))
    report = broadcastcs.convert(source, mid := tmp_path / name, codec="ffv1")
    assert "in a tag" in messages(report, "note")
    assert "layout" not in messages(report, "loss")
    broadcastcs.convert(mid, out := tmp_path / "out.mov")
    assert ffprobe(out)["streams"][1]["channel_layout"] == known_as


@pytest.mark.parametrize(("text", "known_as"), [("v1 DL+DR", "downmix"), ("v9 DL+DR", "stereo")])
def test_version_1_of_our_channel_tag_is_read(tmp_path, text, known_as):
    plain, source = with_pcm(tmp_path / "plain.mkv", tones(*PITCHES[:2])), tmp_path / "in.mkv"
    tag = PurePath(f"BROADCASTCS_CHANNELS={text}")  # A string would be split at its space.
    ffmpeg("-i", plain, "-c copy -metadata:s:a", tag, source)
    broadcastcs.convert(source, out := tmp_path / "out.mov")
    assert ffprobe(out)["streams"][1].get("channel_layout", "stereo") == known_as


@pytest.mark.parametrize(
    ("mask", "widths"), [("0x60f", [6]), ("0x3", [1] * 6), ("5.1?", [1] * 6)], ids=str
)
def test_a_channel_mask_counts_only_if_it_fits(tmp_path, mask, widths):
    plain, source = with_pcm(tmp_path / "plain.mkv", tones(*PITCHES[:6])), tmp_path / "in.mkv"
    tag = f"WAVEFORMATEXTENSIBLE_CHANNEL_MASK={mask}"
    ffmpeg("-i", plain, "-c", "copy", "-metadata:s:a", tag, source)
    report = broadcastcs.convert(source, out := tmp_path / "out.mp4")
    assert [each["channels"] for each in ffprobe(out)["streams"][1:]] == widths
    assert ("play only the first" in messages(report, "note")) == (len(widths) > 1)


@pytest.mark.parametrize(("layout", "name"), [("FR", "out.mp4"), ("DL+DR", "out.ts")])
def test_a_label_that_becomes_mono_or_stereo_is_a_loss(tmp_path, layout, name):
    source = labelled(tmp_path / "in.mov", layout, tones(*PITCHES[: layout.count("+") + 1]))
    assert "is labelled" in messages(broadcastcs.convert(source, tmp_path / name), "loss")


def test_a_downmix_is_named(tmp_path):
    source = labelled(tmp_path / "in.mov", "5.1", tones(*PITCHES[:6]))
    report = broadcastcs.convert(source, tmp_path / "out.dv", standard="576i50", duration=0.08)
    assert "mixed down from 5.1 to stereo, without its LFE" in messages(report, "loss")


def test_dv_takes_the_first_pair_of_unlabelled_channels(tmp_path):
    source = with_pcm(tmp_path / "in.mkv", tones(*PITCHES[:4], length=3840))
    report = broadcastcs.convert(source, out := tmp_path / "out.dv", standard="576i50")
    assert "first 2" in messages(report, "loss")
    assert np.array_equal(track(out, 0, 2), tones(300, 400, length=3840))


@pytest.mark.parametrize(
    ("tracks", "pix_fmt", "kept", "loss"),
    [
        ([(300, 400), (500, 600)], "yuv420p", [(300, 400)], "Leaving out stream 2"),
        ([(300,), (400,)], "yuv420p", [(300, 400)], "left and right"),
        ([(300,), (400,), (500, 600), (700,)], "yuv422p", [(300, 400), (500, 600)], "out stream 4"),
    ],
)
def test_dv_takes_the_pairs_that_it_has_room_for(tmp_path, tracks, pix_fmt, kept, loss):
    source = with_pcm(tmp_path / "in.mkv", *(tones(*each, length=3840) for each in tracks))
    out = tmp_path / "out.dv"
    report = broadcastcs.convert(source, out, standard="576i50", pix_fmt=pix_fmt)
    assert loss in messages(report, "loss")
    for number, pair in enumerate(kept):
        assert np.array_equal(track(out, number, 2), tones(*pair, length=3840))
