import re
from fractions import Fraction

import pytest

import broadcastcs
from broadcastcs.media.write.captions import Pacer
from tests.support import ffmpeg, messages, pattern, real_clip, run


@pytest.fixture
def captioned():
    return real_clip("h264_cea608_multichannel.ts")


def text_of(path, field):
    """As ffmpeg decodes it, less the times."""
    source = ["-i", path] if path.suffix == ".mcc" else [f"-f lavfi -i movie={path}[out0+subcc]"]
    srt = ffmpeg(f"-data_field {field}", *source, "-map 0:s -f srt -").stdout.decode()
    return re.sub(r".*-->.*\n", "", srt)


@pytest.mark.parametrize(
    ("name", "codec", "holder"),
    [
        ("out.mp4", None, "out.mp4"),
        ("out.ts", "hevc", "out.ts"),
        ("out.mxf", None, "out.mxf"),
        ("out.mkv", None, "out.mkv.mcc"),
        ("out.y4m", None, "out.y4m.mcc"),
    ],
)
def test_both_languages_come_through_whole(tmp_path, captioned, name, codec, holder):
    fast = {"preset": "ultrafast"} if name[-2:] in ("p4", "ts") else {}
    report = broadcastcs.convert(
        captioned, tmp_path / name, to="709", codec=codec, codec_options=fast
    )
    assert {path.name for path in tmp_path.iterdir()} == {name, holder}
    assert not messages(report, "loss")
    for field, words in (("first", "LOSING TIME FROM QUESTION"), ("second", "chers députés")):
        assert words in text_of(captioned, field)
        assert text_of(tmp_path / holder, field) == text_of(captioned, field)


def test_a_sidecar_is_not_overwritten_unasked(tmp_path, captioned):
    (tmp_path / "out.mkv.mcc").write_text("corrected by hand")
    with pytest.raises(broadcastcs.UsageError, match="Add -y"):
        broadcastcs.convert(captioned, tmp_path / "out.mkv")


def test_a_pipe_that_cannot_hold_them_says_so(captioned):
    assert "loss: The closed captions" in run("convert", captioned, "-").stderr


def test_a_source_without_captions_gets_no_sidecar(tmp_path):
    broadcastcs.convert(pattern(tmp_path / "in.ts", "-c:v libx264"), tmp_path / "out.mkv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.ts", "out.mkv"]


def test_a_burst_is_paced_in_order_and_only_padding_is_dropped():
    pacer = Pacer(Fraction(30000, 1001))
    triplets = [bytes([0xFC + n % 4, n, n]) for n in range(70)]
    frames = [pacer(b"\xfa\0\0".join(triplets)), pacer(b""), pacer(b"\xfc\x01\x02"), pacer(b"")]
    assert [len(frame) // 3 for frame in frames] == [31, 31, 20, 0]
    assert b"".join(frames).removesuffix(b"\xfa\0\0" * 11) == b"".join(triplets) + b"\xfc\x01\x02"
