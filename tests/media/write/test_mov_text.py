"""Overlapping subtitles keep their own times in a format that shows one at a time."""

import re

import pytest

import broadcastcs
from broadcastcs.media.write.mov_text import Cue, CueMerger
from tests.support import ffmpeg, messages, pattern

CUES = [(0.2, 4, "Été"), (0.5, 1.5, "<i>b</i>"), (2, 3, "c"), (2, 2.5, "d"), (4.2, 5, "e")]


@pytest.fixture(scope="module")
def overlapping(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overlapping")
    cues = (f"1\n00:00:{a:06.3f} --> 00:00:{b:06.3f}\n{text}\n\n" for a, b, text in CUES)
    (folder / "in.srt").write_text("".join(cues), "utf-8")
    inputs = "-f lavfi -i sine=r=48000:d=6 -i", folder / "in.srt"
    return pattern(folder / "in.mkv", *inputs, "-c:v ffv1 -c:a flac -c:s srt", rate=5, seconds=6)


def shown(path):
    text = ffmpeg("-copyts -i", path, "-map 0:s:0 -f srt -").stdout.decode().replace("\r", "")
    text = re.sub("</?font.*?>", "", text)
    cues = re.findall(r"(?s)(\d\d),(\d+) --> 00:00:(\d\d),(\d+)\n(.*?)\n\n", text)
    return [(float(f"{a}.{b}"), float(f"{c}.{d}"), words) for a, b, c, d, words in cues]


@pytest.mark.parametrize("name", ["out.mp4", "out.mov"])
def test_overlapping_subtitles_are_shown_together(overlapping, tmp_path, name):
    report = broadcastcs.convert(overlapping, tmp_path / name)
    assert shown(tmp_path / name) == [
        (0.2, 0.5, "Été"), (0.5, 1.5, "Été\n<i>b</i>"), (1.5, 2, "Été"), (2, 2.5, "Été\nc\nd"),
        (2.5, 3, "Été\nc"), (3, 4, "Été"), (4.2, 5, "e"),
    ]  # fmt: skip
    assert "ubtitle" not in messages(report, "loss")


def test_an_excerpt_opens_with_all_that_is_on_show(overlapping, tmp_path):
    for name in ("out.mp4", "out.mkv"):
        broadcastcs.convert(overlapping, tmp_path / name, start=1, duration=0.8)
    assert shown(tmp_path / "out.mp4") == [(0, 0.5, "Été\n<i>b</i>"), (0.5, 0.8, "Été")]
    assert shown(tmp_path / "out.mkv") == [(0, 0.8, "Été"), (0, 0.5, "<i>b</i>")]


def test_a_subtitle_that_comes_too_late_is_cut_and_reported():
    cuts = []
    merger = CueMerger(lambda: cuts.append(True))
    given = [*merger.add(Cue(5, 9, b"\0\1a")), *merger.add(Cue(2, 7, b"\0\1b")), *merger.finish()]
    assert (given, cuts) == ([(5, 7, b"\0\3a\nb"), (7, 9, b"\0\1a")], [True])
