"""Looks at pictures to find how they were really scanned."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Literal

import numpy as np

from broadcastcs.filters.motion import combing
from broadcastcs.picture import Frame, Scan

Verdict = Literal["progressive", "tff", "bff", "telecine", "undetermined"]

_MIN_MOTION = 0.02  # mean difference between frames, in 8-bit codes
_REPEATED = 0.7  # A repeated field changes less than the other, by coding noise alone.
_CLEARLY = 0.75  # the share of the votes that decides


def analyse(frames: Iterable[Frame]) -> tuple[Verdict, Scan]:
    """What the pictures are, and which field order suits them better."""
    votes = {"progressive": 0, "tff": 0, "bff": 0}
    repeats: list[int] = []  # frames that repeat one field of the last, and not the other
    for index, (earlier, later) in enumerate(pairwise(map(combing.levels, frames))):
        if earlier.shape != later.shape or not earlier.size:
            continue
        changes = sorted(float(np.abs(earlier[row::2] - later[row::2]).mean()) for row in (0, 1))
        if changes[1] < _MIN_MOTION:
            continue
        if changes[0] < changes[1] * _REPEATED:
            repeats.append(index)
        own = (combing.combing(earlier, earlier) + combing.combing(later, later)) // 2
        # By the true order these fields are neighbours in time; by the false one, three apart.
        tff, bff = (combing.between(earlier, later, scan) for scan in (Scan.TFF, Scan.BFF))
        if combing.is_one_instant(own, np.minimum(tff, bff)):
            votes["progressive"] += 1
        elif abs(int(tff.sum()) - int(bff.sum())) > np.abs(tff - bff).sum() / 2:
            votes["tff" if tff.sum() < bff.sum() else "bff"] += 1
    order = Scan.BFF if votes["bff"] > votes["tff"] else Scan.TFF
    # Pulldown repeats a field in two frames of five, two and three frames apart by turns.
    steps = [later - earlier for earlier, later in pairwise(repeats)]
    if len(steps) >= 2 and sum({a, b} == {2, 3} for a, b in pairwise(steps)) > (len(steps) - 1) / 2:
        return "telecine", order
    for verdict in ("progressive", "tff", "bff"):
        if votes[verdict] >= max(2, _CLEARLY * sum(votes.values())):
            return verdict, order
    return "undetermined", order
