"""The limits that `check` tests each frame against."""

import re
from dataclasses import dataclass
from fractions import Fraction

from broadcastcs.errors import UsageError
from broadcastcs.filters.levels.meter import Measurement
from broadcastcs.filters.levels.r103 import R103, Limits, level_of
from broadcastcs.options.request import Request

_NUMBER = r"(?:[0-9]{1,9}(?:\.[0-9]{1,20})?|\.[0-9]{1,20})(?:e-[0-9]{1,2})?"
_DEPTHS = (8, 10, 12, 16)


@dataclass(frozen=True)
class Criteria:
    limits: Limits = R103
    area: float = 0.01  # the share of a frame that may be outside

    @classmethod
    def of(cls, request: Request) -> "Criteria":
        area = request["area"]
        return cls(request["limits"] or cls.limits, cls.area if area is None else area)

    def fails(self, measurement: Measurement) -> bool:
        return measurement.outside > self.area


def parse_limits(text: str) -> Limits:
    match = re.fullmatch(rf"([-+]?{_NUMBER})(%?) ?(?:\.\.|[-,:]) ?\+?({_NUMBER})(%?)", text)
    if not match or (match[2] and not match[4]):
        raise UsageError(
            f"{text!r} is not a pair of limits. Write narrow-range codes, as 16..235 "
            "or 64..940, or levels, as -1%..103%."
        )
    low, high = float(match[1]), float(match[3])
    if match[4]:
        limits = Limits(low / 100, high / 100)
    else:
        # White lies near the top of the codes, so the high limit shows which depth is meant.
        depth = next((depth for depth in _DEPTHS if high <= 1 << depth), _DEPTHS[-1])
        limits = Limits(level_of(low, depth), level_of(high, depth))
    if not -1 <= limits.low < 0.5 < limits.high <= 2 or (low < 0 and not match[4]):
        raise UsageError(
            f"{text} would mean {limits.low:.0%} to {limits.high:.0%} of white. Give one "
            "near black and then one near white, in codes of 8, 10, 12 or 16 bits or with %."
        )
    return limits


def parse_area(text: str) -> float:
    match = re.fullmatch(rf"({_NUMBER})%?", text)
    if not match or Fraction(match[1]) >= 100:
        raise UsageError(
            f"{text!r} is not a share of the picture. Give a percentage under 100, such "
            "as 1 or 0.5; 0 allows no pixel outside."
        )
    return float(Fraction(match[1]) / 100)
