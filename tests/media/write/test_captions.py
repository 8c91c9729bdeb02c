import re
from fractions import Fraction

import av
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


def with_captions(path, rate, timecode):
    """Every frame has a pair for each field and five triplets of CEA-708, which all differ."""
    plain = pattern(path, f"-g 1 -gop_timecode {timecode}", rate=rate, seconds=0.8).read_bytes()
    head, *pictures = plain.split(b"\0\0\1\1")
    for number, picture in enumerate(pictures, start=32):
        data = bytes([0xFC, number, 65, 0xFD, number, 66])
        data += b"".join(bytes([0xFE + (n == 0), number, n + 1]) for n in range(5))
        head += b"\0\0\1\xb2GA94\3\x54\xff" + data + b"\xfa\0\0" * 13 + b"\xff\0\0\1\1" + picture
    path.write_bytes(head)
    return path


def triplets_by_frame(path):
    with av.open(str(path)) as container:
        every = [bytes(frame.side_data.get("A53_CC", b"")) for frame in container.decode(video=0)]
    return [[data[at : at + 3] for at in range(0, len(data), 3)] for data in every]


@pytest.mark.parametrize(("rate", "count"), [("59.94", 10), ("50", 12), ("25", 24), ("23.976", 25)])
def test_captions_are_paced_at_600_a_second_at_any_rate(tmp_path, rate, count):
    source = with_captions(tmp_path / "in.m2v", "30000/1001", "00:00:00:00")
    options = {"rate": rate, "motion": "nearest", "codec": "mpeg2video"}
    broadcastcs.convert(source, tmp_path / "out.ts", **options)
    old, new = triplets_by_frame(source), triplets_by_frame(tmp_path / "out.ts")
    assert {len(frame) for frame in new} == {count}
    for kinds in (b"\xfc", b"\xfd", b"\xfe\xff"):
        sent, kept = (
            [t for frame in frames for t in frame if t[0] in kinds and t[1] != 0x80]
            for frames in (old, new)
        )
        assert kept == sent
    broadcastcs.convert(source, tmp_path / "part.ts", start=0.4, duration=0.2, **options)
    part = triplets_by_frame(tmp_path / "part.ts")
    assert part == new[new.index(part[0]) :][: len(part)]


@pytest.mark.parametrize(
    ("rate", "timecode", "named"),
    [
        ("24000/1001", "01:00:00:05", "24"),
        ("30000/1001", "01:00:00:05", "30"),
        ("30000/1001", "01:00:00;05", "30DF"),
    ],
)
def test_a_sidecar_starts_at_the_videos_timecode(tmp_path, rate, timecode, named):
    broadcastcs.convert(with_captions(tmp_path / "in.m2v", rate, timecode), tmp_path / "out.mkv")
    text = (tmp_path / "out.mkv.mcc").read_text()
    assert f"Time Code Rate={named}\n" in text
    assert re.findall(r"(?m)^(\d\d:\d\d:\d\d).(\d\d)", text)[:2] == [
        ("01:00:00", "05"),
        ("01:00:00", "06"),
    ]
