"""Seeded untidy sources, run with varied flags, and held to what is known to be in them.

UNTIDY_SEEDS=0:2000 runs those seeds in place of the usual few.
"""

import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest

import broadcastcs
from tests import untidy
from tests.untidy import MARK, QUIET, Untidy

SEEDS = range(*map(int, os.environ.get("UNTIDY_SEEDS", "0:16").split(":")))
OUTPUTS = [
    ("mkv", {}),
    ("mkv", {"verify": True}),
    ("mov", {"codec": "v210"}),
    ("nut", {}),
    ("avi", {}),
    ("mxf", {}),
    ("mp4", {"preset": "h264", "codec_options": {"preset": "ultrafast"}}),
    ("ts", {"codec": "mpeg2video"}),
]
FLAGS = [{}, {}, {"to": "bt709"}, {"size": "96x64"}, {"rate": 50, "motion": "nearest"}]
EXCERPTS = [{}, {}, {"start": "0.7"}, {"start": "4.45", "duration": "2.1"}, {"duration": "6.5"}]


@pytest.mark.parametrize("seed", SEEDS)
def test_pictures_audio_and_timecode_stay_together(tmp_path, seed):
    rng = random.Random(seed)
    source, (suffix, options) = Untidy.chosen(rng), rng.choice(OUTPUTS)
    options = (
        options | rng.choice(FLAGS) | rng.choice(EXCERPTS) | {"threads": rng.choice([1, 2, 5])}
    )
    print(source, suffix, options)
    out = tmp_path / f"out.{suffix}"
    if source.fault == "edit" and "start" in options:
        options["start"] = "3.9"  # so that it still takes in the mark
    report = broadcastcs.convert(source.write(tmp_path), out, **options)
    print(*report.notices, sep="\n")
    assert not report.damaged

    times, numbers = untidy.pictures_in(out, first_row=int(source.scan == "bff"))
    rate = Fraction(options.get("rate", source.rate))
    assert len(numbers) == report.frames
    assert_frame_order(source, options, numbers, rate)
    tracks = output_tracks(source, report)
    assert_in_sync(tracks, out, times[numbers.index(MARK)] - times[0], times[0])
    assert_others_agree(source, list(map(len, tracks)), out, numbers, times[0], rate)


def output_tracks(source, report):
    """The tones of each. A track that the report says was split has one for each channel."""
    split = " ".join(each.message for each in report.notices if "a mono track" in each.message)
    return [
        track
        for index, tones in enumerate(source.tones, 1)
        for track in ([[tone] for tone in tones] if f"Stream {index} " in split else [tones])
    ]


def assert_frame_order(source, options, numbers, rate):
    first = source.numbers[0]
    start = Fraction(options.get("start", 0)) * source.rate
    length = Fraction(options.get("duration", 99)) * source.rate
    start, length = (math.ceil(each - Fraction(1, 20)) for each in (start, length))
    wanted = [number for number in source.numbers if 0 <= number - first - start < length]
    shown = list(dict.fromkeys(numbers))
    assert numbers == sorted(numbers)
    if rate == source.rate:
        assert shown == wanted
    else:  # The excerpt's ends lie on the new grid.
        assert wanted[1:-1] == [number for number in shown if wanted[0] < number < wanted[-1]]
        assert (shown[0], shown[-1]) == pytest.approx((wanted[0], wanted[-1]), abs=1)


def assert_in_sync(tracks, out, mark, first_time):
    """Every channel has its own tone, at its own level, and grows louder within a field or so."""
    for track, tones in enumerate(tracks):
        audio = untidy.audio_in(out, track, len(tones), first_time)
        for channel, tone in enumerate(tones):
            level = untidy.level_of(audio[:, channel], tone)
            at = round(mark * 8000)
            before, after = (
                np.median(level[at - 1600 : at - 400]),
                np.median(level[at + 400 : at + 1200]),
            )
            assert (before, after) == pytest.approx((QUIET, 4 * QUIET), rel=0.25), (track, channel)
            heard = at - 1600 + np.argmax(level[at - 1600 :] > 2.5 * QUIET)
            assert heard / 8000 == pytest.approx(float(mark), abs=0.03), (track, channel)


def assert_others_agree(source, channels, out, numbers, first_time, rate):
    frames, first_number = len(numbers), numbers[0]
    tracks = untidy.mediainfo_tracks(out) if out.suffix != ".nut" else []
    if tracks:
        assert [int(each["Channels"]) for each in tracks if each["@type"] == "Audio"] == channels
    if out.suffix in (".mov", ".mxf", ".mp4", ".avi"):
        # It counts by the duration, and the audio of a joined part may outlast its pictures.
        is_joined = source.fault in ("clock restart", "new size")
        empty_edit = math.ceil(first_time * rate)
        assert 0 <= int(tracks[1]["FrameCount"]) - frames <= empty_edit + is_joined
    if out.suffix == ".mkv":
        found = untidy.mkvmerge_reading(out)
        assert (found["errors"], found["warnings"]) == ([], [])
        assert [
            each["properties"].get("audio_channels") for each in found["tracks"][1:]
        ] == channels
    if source.timecode and out.suffix in (".mov", ".mxf") and rate == source.rate:
        seconds, frame = divmod(4 + first_number - source.numbers[0], round(rate))
        timecodes = {each.get("TimeCode_FirstFrame") for each in tracks if each["@type"] == "Other"}
        assert f"10:20:{30 + seconds}:{frame:02}" in timecodes


def test_the_first_picture_after_a_gap_survives_a_higher_rate(tmp_path):
    source = Untidy("nut", "ffv1", "pcm_s16le", untidy.NTSC, 48000, (1,), None, "picture gap", None)
    out = tmp_path / "out.nut"
    broadcastcs.convert(source.write(tmp_path), out, rate=50, motion="nearest")
    numbers = untidy.pictures_in(out, first_row=0)[1]
    assert numbers[124:127] == [59, 75, 76]  # 75 is at 2.5025 s, and 76 at 2.5359 s
