"""Finds the likeliest way through the phases of film's cadences, where each edit has a cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice
from statistics import mean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters.motion.evidence import Evidence

Cadence = tuple[int, ...]  # the fields of each picture in turn
Costs = NDArray[np.float32]

VIDEO, TWO_TWO = (1,), (2,)
# Costs are in fields of plain evidence. Each field's own settles what stills leave open.
_WITH_PULLDOWN = {(2, 3): 0.0, TWO_TWO: 0.12, (2, 3, 3, 2): 0.08, VIDEO: 0.03}
_WITHOUT_PULLDOWN: dict[Cadence, float] = {TWO_TWO: 0.01, VIDEO: 0.03}
_EDIT, _NEW_CADENCE = 1.75, 3.4
_MID_FRAME = 1.2  # Most edits fall between frames.
_CONTRADICTION, _REPEAT, _COMBED = 6, 2, 2
_DOUBT = 0.13  # Motion that shows no cadence is video.
_HELD = 0.1  # Weaving does a still no harm.
_TIE = 0.002


class Phase(NamedTuple):
    cadence: Cadence
    place: int  # of the field, in the cadence
    starts: bool  # whether it is a picture's first field, by the cadence or after an edit
    middle: Fraction  # of its picture if those were evenly spaced, in fields from this one's start


@dataclass(frozen=True)
class Phases:
    """Every state that a field can be in."""

    has_pulldown: bool  # 50 fields a second have only 2:2

    @property
    def _field_costs(self) -> dict[Cadence, float]:
        return _WITH_PULLDOWN if self.has_pulldown else _WITHOUT_PULLDOWN

    @cached_property
    def _states(self) -> list[Phase]:
        states = []
        for cadence in self._field_costs:
            period = Fraction(sum(cadence), len(cadence))
            spans = list(zip(accumulate(cadence, initial=0), cadence, strict=False))
            offsets = [first + Fraction(n, 2) - k * period for k, (first, n) in enumerate(spans)]
            for k, (first, count) in enumerate(spans):
                for place in range(first, first + count):
                    middle = k * period + mean(offsets) - place
                    states += [Phase(cadence, place, s, middle) for s in {place == first, True}]
        return states

    @cached_property
    def _moves(self) -> tuple[Costs, NDArray[np.intp]]:
        """To each state from each: the cost after either field, and which start a picture."""

        def cost(old: Phase, new: Phase, extra: float) -> float:
            follows = new.cadence == old.cadence and new.place == (old.place + 1) % sum(old.cadence)
            if follows and new.starts == (new.place in accumulate(new.cadence, initial=0)):
                return self._field_costs[new.cadence]
            if not new.starts:
                return np.inf
            is_usual = new.cadence == old.cadence or VIDEO in (old.cadence, new.cadence)
            return (_EDIT if is_usual else _NEW_CADENCE) + extra

        states = self._states
        costs = [[[cost(a, b, extra) for a in states] for b in states] for extra in (_MID_FRAME, 0)]
        return np.array(costs, np.float32), np.array(
            [[2 * old.starts + new.starts for old in states] for new in states]
        )

    @cached_property
    def _ties(self) -> Costs:
        """By a field's number. Where nothing shows the phase, every window must choose alike."""
        return np.array(
            [[_TIE * ((s.place - n) % sum(s.cadence)) for s in self._states] for n in range(10)],
            np.float32,
        )

    def costs(self, field: Evidence, number: int, is_second: bool) -> Costs:
        """Of each state of the next field, given each of this one."""
        lean, repeat = field.lean, field.repeat
        doubt = _DOUBT * (field.activity + 8 * field.spread)
        against = _CONTRADICTION * lean**2
        middle = (2 * doubt + against + abs(lean)) * (1 - repeat) - _REPEAT * repeat
        last, first = (doubt + 0.6 * repeat + each + against * (each > 0) for each in (lean, -lean))
        alone = repeat + _HELD * (1 - field.activity)
        moves, kinds = self._moves
        combed = _COMBED * field.combed
        by_kind = np.array([middle + combed, last + combed, first, alone], np.float32)
        costs: Costs = moves[int(is_second)] + by_kind[kinds] + self._ties[number % 10]
        return costs

    def best(self, costs: Sequence[Costs]) -> list[Phase]:
        """The state of each of these fields, by Viterbi's algorithm."""
        totals, steps = np.zeros(len(self._states), np.float32), []
        for each in islice(costs, len(costs) - 1):
            steps.append(each + totals)
            totals = steps[-1].min(axis=1)
        path = [int(totals.argmin())]
        for step in reversed(steps):
            path.append(int(step[path[-1]].argmin()))
        return [self._states[state] for state in reversed(path)]
