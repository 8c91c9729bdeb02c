"""Static HDR metadata: SMPTE ST 2086's mastering display, and CTA-861.3's light levels."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class MasteringDisplay:
    chromaticities: tuple[Fraction, ...]  # x and y of red, green, blue and white
    darkest: Fraction  # in cd/m2
    brightest: Fraction

    def coded(self) -> list[int]:
        """In H.265's order and units: green, blue, red, white, brightest, darkest."""
        points = [round(value * 50000) for value in self.chromaticities]
        levels = [round(self.brightest * 10000), round(self.darkest * 10000)]
        return [*points[2:6], *points[:2], *points[6:], *levels]


@dataclass(frozen=True)
class StaticHdr:
    display: MasteringDisplay | None = None
    light_levels: tuple[int, int] | None = None  # MaxCLL, MaxFALL

    def __bool__(self) -> bool:
        return bool(self.display or self.light_levels)
