"""What the networks see of the pictures (cues), and the samples that they weight (taps).

The weights were trained for these tables. After any change, run `python -m training`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

# Neighbouring fields, in the order of their planes.
OFFSETS = (-1, 1, -2, 2)
GUESS = 0
MOVED = dict(zip(OFFSETS, (1, 2, 3, 4), strict=True))  # warped onto this field
UNMOVED = dict(zip(OFFSETS, (5, 6, 7, 8), strict=True))


class Place(NamedTuple):
    """A sample near a missing one. In all planes but the guess, it is taken less the guess."""

    plane: int
    y: int = 0
    x: int = 0


class Measure(IntEnum):
    DIFFERENCE = 0  # |a - b|
    SUM = 1  # |a| + |b|
    CURVATURE = 2  # |2b - a - c|


class Cue(NamedTuple):
    """The logarithm of a measure, summed over a cell."""

    measure: Measure
    places: tuple[Place, ...]
    is_also_wide: bool = False  # whether it is given again, over the nine cells around


@dataclass(frozen=True)
class Features:
    offsets: tuple[int, ...]  # of the neighbours that are warped
    overlapped: tuple[int, ...]  # those of them that are worth overlapping windows
    cues: tuple[Cue, ...]
    taps: tuple[Place, ...]  # The first is the guess itself.


def _cue(measure: Measure, *places: tuple[int, ...], wide: bool = False) -> Cue:
    return Cue(measure, tuple(Place(*place) for place in places), wide)


def _features(
    offsets: tuple[int, ...], overlapped: tuple[int, ...], slopes: tuple[int, ...]
) -> Features:
    difference, total, curvature = Measure
    moved = [MOVED[offset] for offset in offsets]
    cues = [
        # What changes where it stands.
        _cue(difference, (UNMOVED[-1],), (UNMOVED[1],), wide=True),
        *(_cue(total, (UNMOVED[n], -1), (UNMOVED[n], 1), wide=True) for n in (-2, 2)),
        # How much detail there is, and which way its edges run.
        _cue(difference, (GUESS, -1), (GUESS, 1), wide=True),
        _cue(difference, (GUESS, 0, -1), (GUESS, 0, 1)),
        _cue(curvature, (GUESS, -1), (GUESS,), (GUESS, 1), wide=True),
        *(_cue(curvature, (GUESS, y - 2), (GUESS, y), (GUESS, y + 2)) for y in (-1, 0, 1)),
        *(_cue(difference, (GUESS, -1, x), (GUESS, 1, -x)) for x in slopes),
    ]
    for plane in moved:  # How well each neighbour fits the real lines, and the guess.
        cues.append(_cue(total, (plane, -1), (plane, 1), wide=True))
        cues.append(_cue(total, (plane,), (plane,)))
        cues.append(_cue(curvature, (plane, -1), (plane,), (plane, 1)))
    for a, b in _PAIRS:  # How well they fit each other.
        if a in offsets and b in offsets:
            cues.append(_cue(difference, (MOVED[a],), (MOVED[b],), wide=a == -b))
    taps = [
        *((GUESS, y) for y in (0, -1, 1, -2, 2, -3, 3, -5, 5)),
        *((GUESS, y, x) for y in (-1, 1) for x in slopes),
        *((UNMOVED[n],) for n in (-1, 1)),
        *((plane, y) for plane in moved for y in range(-2, 3)),
        *((MOVED[n], 0, x) for n in (-1, 1) for x in (-1, 1)),
    ]
    return Features(offsets, overlapped, tuple(cues), tuple(Place(*tap) for tap in taps))


_PAIRS = ((-1, 1), (-2, 2), (-1, -2), (1, 2))

_LIGHT = _features(OFFSETS[:2], overlapped=(), slopes=(-1, 1))
FEATURES = {
    "draft": _LIGHT,
    "final": _features(OFFSETS, overlapped=OFFSETS[:2], slopes=(-1, 1, -2, 2)),
    "chroma": _LIGHT,
}
