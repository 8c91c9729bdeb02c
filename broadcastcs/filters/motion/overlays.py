"""Checks two fields that the cadence pairs, for video that lies over the film or passes for it."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from broadcastcs.filters.motion.evidence import FAINT, MAX_NOISE, TINY, Evidence, Span, weights

Mask = NDArray[np.bool_]

_CLEAR, _SURE = 40, 80  # mean squares, in 8-bit codes
_CLEAR_REPEAT = 0.3
_CUT = 8  # times the motion on the other side, which drowns what this side has to say
_WIDESPREAD = 0.4  # of the blocks
_FADE = 1  # code a field, in a fade that was made after the pulldown
_MAX_FILM_CHANGE = 0.15  # between its fields, as a share of the motion. Video has a half.


class Pair(NamedTuple):
    is_plain_film: bool = False
    overlay: Mask | None = None  # the blocks that show video, if any do
    is_overlay_sure: bool = False  # enough to speak for the pictures around
    traces: Mask | None = None  # the blocks that change as video does, though detail may explain it


def check_pair(first: Evidence, second: Evidence, repeats: Sequence[Evidence]) -> Pair:
    """`repeats` are the middles of three nearby, across which film does not change at all."""
    sides = [(each.span, sign) for each, sign in ((first, -1), (second, 1)) if each.span]
    if not sides:  # A lone frame has nothing to be compared with.
        return Pair()
    spans, step = [span for span, _ in sides], second.step
    motions, means = [span.motion for span in spans], [span.mean for span in spans]
    stills = [
        each.span
        for each in repeats
        if each.span and each.repeat > _CLEAR_REPEAT and each.span.mean < 0.75 * max(means)
    ]
    noise = min(3 * min(span.median * span.noisiness for span in stills or spans), MAX_NOISE)

    # Vertical detail parts any two fields. Each side tells how much of that its motion explains.
    parts = [np.abs(span.motion + sign * span.lean) / 2 for span, sign in sides]
    heard = [side for side, mean in enumerate(means) if mean <= _CUT * min(means)]
    least, most = (reduce(pick, (motions[n] for n in heard)) for pick in (np.minimum, np.maximum))
    change = reduce(np.minimum, [least, *(parts[n] for n in heard)])
    # Beside a repeated frame only one side can tell, so the fields must plainly comb as well.
    told = reduce(np.maximum, [p - m / 4 for p, m in zip(parts, motions, strict=True)])
    combing = step.combing(np.maximum(2 * told, least)) / 2
    excess = np.maximum(change - least / 4 - step.detail / 2, combing) - noise
    if len(stills) > 1:  # Video between two repeats would show in both.
        excess = np.minimum(excess, min(span.motion.max() for span in stills) - noise)
        # It then needs no allowance for detail, which hides small text. Coding changes a repeat
        # too, but by far less than the motion around it.
        repeated = reduce(np.minimum, (span.motion for span in stills))
        excess = np.where(repeated > _SURE + 4 * noise + least / 2, repeated, excess)

    is_video = excess > FAINT
    if is_video.mean() > _WIDESPREAD or _is_fading(step.brightening, spans, repeats):
        return Pair(False, np.ones_like(is_video), True)
    is_trace = change > np.maximum(least / 3, step.detail / 2) + _SURE + noise
    traces = is_trace if is_trace.any() else None
    if (strength := (excess - least / 8).max()) > _CLEAR:  # Coding leaves fainter traces.
        return Pair(False, is_video, bool(strength > _SURE), traces)
    if len(stills) > 1 or any(still is span for still in stills for span in spans):
        return Pair(True)
    shares, loudest = weights(most, noise), weights(reduce(np.maximum, motions), noise)
    total = shares.sum() + loudest.sum() / 20 + TINY  # The side that is heard may be only noise.
    is_plain = (shares * change / (most + TINY)).sum() / total < _MAX_FILM_CHANGE
    return Pair(bool(is_plain), traces=traces)


def widened(blocks: Mask) -> Mask:
    """The faint edges of an overlay lie in the blocks beside those where it was found."""
    around = sliding_window_view(np.pad(blocks, ((1, 1), (2, 2))), (3, 5))
    return np.asarray(around.any(axis=(2, 3)))


def _is_fading(rise: float, spans: list[Span], repeats: Sequence[Evidence]) -> bool:
    """Whether the level moves between the two fields, and on past them. That weaves to stripes."""
    is_steady = bool(repeats) and all(abs(e.span.brightening) < _FADE for e in repeats if e.span)
    if is_steady or abs(rise) <= _FADE:
        return False
    return any(1.25 < span.brightening / rise < 5 for span in spans)
