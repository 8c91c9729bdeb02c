"""SMPTE timecode, drop-frame included."""

import re
from dataclasses import dataclass
from fractions import Fraction

_SECONDS_A_DAY = 86400


@dataclass(frozen=True)
class Timecode:
    frame: int  # since midnight
    rate: Fraction
    drops: bool = False

    @classmethod
    def parse(cls, text: str, rate: Fraction) -> "Timecode | None":
        """None if it is no timecode at this rate."""
        match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])([:;.,])([0-9]{1,3})", text)
        if not match or int(match[5]) >= round(rate):
            return None
        minutes, seconds = int(match[1]) * 60 + int(match[2]), int(match[3])
        drops = match[4] != ":" and round(rate) % 30 == 0
        label = (minutes * 60 + seconds) * round(rate) + int(match[5])
        return cls(label - _skipped(rate, drops) * (minutes - minutes // 10), rate, drops)

    def at_rate(self, rate: Fraction) -> "Timecode":
        """The same hours, minutes and seconds. At 29.97 they keep to the clock if these did."""
        if rate == self.rate:
            return self
        text, keeps_time = str(self), self.drops or self.rate.denominator == 1
        drops = keeps_time and rate.denominator == 1001 and round(rate) % 30 == 0
        frames = int(text[9:]) * round(rate) // round(self.rate)
        if text[6:8] == "00" and text[4] != "0":
            frames = max(frames, _skipped(rate, drops))
        converted = Timecode.parse(f"{text[:8]}{';' if drops else ':'}{frames}", rate)
        assert converted
        return converted

    @property
    def parts(self) -> tuple[int, ...]:
        """Hours, minutes, seconds and frames."""
        return tuple(map(int, re.split("[:;]", str(self))))

    def distance(self, other: "Timecode") -> int:
        """In frames, the shorter way round the clock."""
        day = _SECONDS_A_DAY * round(self.rate) - _skipped(self.rate, self.drops) * 24 * 54
        return min((self.frame - other.frame) % day, (other.frame - self.frame) % day)

    def __add__(self, frames: int) -> "Timecode":
        return Timecode(self.frame + frames, self.rate, self.drops)

    def __str__(self) -> str:
        nominal, skipped = round(self.rate), _skipped(self.rate, self.drops)
        minute = 60 * nominal - skipped
        tens, rest = divmod(self.frame, 10 * minute + skipped)
        label = self.frame + skipped * (9 * tens + max(0, rest - skipped) // minute)
        seconds, frames = divmod(label, nominal)
        minutes, seconds = divmod(seconds % _SECONDS_A_DAY, 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        return f"{clock}{';' if self.drops else ':'}{frames:02}"


def _skipped(rate: Fraction, drops: bool) -> int:
    """The labels left out of nine minutes in ten."""
    return round(rate) // 15 if drops else 0
