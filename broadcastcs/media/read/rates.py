"""Finds a stream's frame rate, when what it declares may be rounded, absurd or made up."""

import statistics
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import av

from broadcastcs.media.libav import fraction

PACKETS_TO_MEASURE = 24

_NTSC_RATES = tuple(Fraction(rate * 1000, 1001) for rate in (24, 30, 48, 60, 120))
_USUAL_RATES = (*_NTSC_RATES, *map(Fraction, (10, 12, 15, 24, 25, 30, 48, 50, 60, 100, 120, 240)))
_MAX_BELIEVED, _MAX_MEASURED = 125, 1000
# For these libav makes up 25, and only the bitstream knows.
_WITHOUT_TIMING = ("h264", "hevc", "m4v", "mjpeg", "obu", "av1", "dnxhd", "image2")


def declared_rate(video: av.VideoStream, container: str) -> Fraction | None:
    if container in _WITHOUT_TIMING or container.endswith("_pipe"):
        rate = fraction(video.codec_context.framerate)
    else:
        rate = fraction(video.guessed_rate) or fraction(video.average_rate)
    # Matroska rounds a frame's duration, and turns 60000/1001 into 19001/317.
    return rate and next((each for each in _NTSC_RATES if abs(rate / each - 1) < 1e-4), rate)


def is_doubtful(rate: Fraction, video: av.VideoStream) -> bool:
    average = fraction(video.average_rate) or rate
    return not 1 <= rate <= _MAX_BELIEVED or rate > average * Fraction(3, 2)


def measured_rate(times: Sequence[Fraction], declared: Fraction) -> Fraction | None:
    """The rate that most of these timestamps keep."""
    steps = [later - earlier for earlier, later in pairwise(sorted(set(times)))]
    if not steps:
        return declared if 1 <= declared <= _MAX_BELIEVED else None
    middle = statistics.median_low(steps)
    rate = 1 / statistics.mean(step for step in steps if abs(step / middle - 1) < 0.2)
    if rate > _MAX_MEASURED:
        return None
    nearest = min((declared, *_USUAL_RATES), key=lambda each: abs(rate / each - 1))
    return nearest if abs(rate / nearest - 1) < 0.01 else rate.limit_denominator(1001)
