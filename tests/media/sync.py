"""Clips with a flash and a beep at the same instant, and a reading of when each comes."""

import re
from fractions import Fraction

import pytest

from tests.support import ffmpeg, frame_facts, generated

FIELD = 0.02


def flash_and_beep(
    path, *arguments, at=1.6, seconds=2, size="64x48", rate=25, sound_rate=48000, video="", audio=""
):
    picture = (
        f"color=black:s={size}:r={rate}:d={seconds},drawbox=c=white:t=fill:enable='gte(t,{at})'"
    )
    tone = f"aevalsrc='gte(t,{at})*0.5*cos(6283*t)':s={sound_rate}:d={seconds}:n=480"
    inputs = f"-f lavfi -i {picture}{video} -f lavfi -i {tone}{audio} -fps_mode passthrough"
    return generated(path, inputs, *arguments)


def flashes(path):
    facts = frame_facts(path)
    levels = [int(each["mean"].lstrip("[")) for each in facts]
    bright = [level > (min(levels) + max(levels)) / 2 for level in levels]
    return [
        float(each["time"])
        for each, now, before in zip(facts[1:], bright[1:], bright, strict=False)
        if now > before
    ]


def beeps(path):
    detect = "-map 0:a:0 -af silencedetect=n=0.1:d=0.1 -f null -"
    log = ffmpeg("-copyts -i", path, detect, level="info").stderr.decode(errors="replace")
    return [float(Fraction(time)) for time in re.findall(r"silence_end: (\S+)", log)]


def assert_in_step(path, count=1):
    seen, heard = flashes(path), beeps(path)
    assert len(seen) == count
    assert heard == pytest.approx(seen, abs=FIELD)
    return seen
