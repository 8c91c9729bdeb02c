"""Transfer laws between linear light and signal, mirrored below zero and continued above one."""

import re
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.errors import UsageError
from broadcastcs.names import Catalogue, numbers_in, numbers_text


class Light(StrEnum):
    SCENE = "scene"
    DISPLAY = "display"


@dataclass(frozen=True)
class TransferFunction:
    """signal = gain * light**exponent - (gain - 1), or slope * light below the knee."""

    name: str
    exponent: float
    gain: float = 1.0
    knee: float = 0.0
    slope: float = 1.0

    def to_signal(self, light: Floats) -> Floats:
        size = np.abs(light)
        curve = self.gain * size**self.exponent - (self.gain - 1.0)
        return np.where(size < self.knee, self.slope * light, np.sign(light) * curve)

    def to_light(self, signal: Floats) -> Floats:
        size = np.abs(signal)
        curve = ((size + (self.gain - 1.0)) / self.gain) ** (1.0 / self.exponent)
        return np.where(size < self.knee * self.slope, signal / self.slope, np.sign(signal) * curve)


# The camera laws have the constants that make them continuous, not the rounded printed ones.
BT709_CAMERA = TransferFunction("709 camera law", 0.45, 1.09929682680944, 0.018053968510807, 4.5)
SMPTE240M_CAMERA = TransferFunction(
    "240M camera law", 0.45, 1.111572195921731, 0.022821585529445, 4.0
)
BT1886_DISPLAY = TransferFunction("BT.1886 display law (2.4)", 1 / 2.4)
SRGB = TransferFunction("sRGB law", 1 / 2.4, 1.055, 0.0031308, 12.92)  # IEC 61966-2-1
LINEAR = TransferFunction("linear law", 1.0)


@dataclass(frozen=True)
class Transfer:
    """What a transfer tag names. Without a law, pictures can be carried but not converted."""

    name: str
    function: TransferFunction | None

    def __str__(self) -> str:
        return self.name

    @property
    def is_hdr(self) -> bool:
        return self.name in ("pq", "hlg")

    def function_for(self, light: Light) -> TransferFunction | None:
        if light is Light.DISPLAY and self.function in (BT709_CAMERA, SMPTE240M_CAMERA):
            return BT1886_DISPLAY
        return self.function


_OWN_FORM = "any power, as gamma2.35, or an offset law, as offset:0.45,0.099[,KNEE,SLOPE]"
_WIDEST_STEP = 0.005  # in the signal at a knee; BT.709's printed constants leave 0.00025


def _own_transfer(text: str) -> Transfer | None:
    text = text.strip().lower().replace("gamma235", "gamma2.35")  # as gamma22 is spelt
    if text.startswith("offset") and text != "offset":
        return _offset_law(text)
    if not (match := re.fullmatch(r"(?:gamma[ :=_-]?)?([0-9](?:\.[0-9]+)?)", text)):
        return None
    if (gamma := float(match[1])) < 0.1:
        raise UsageError(f"A power of {match[1]} is too flat to undo. Give 0.1 to 9.9, as 2.35.")
    name = numbers_text([gamma])
    known = (each for each in TRANSFERS if each.function and not each.function.knee)
    own = Transfer(f"gamma{name}", TransferFunction(f"power {name}", 1 / gamma))
    return next(
        (each for each in known if each.function and each.function.exponent == 1 / gamma), own
    )


def _offset_law(text: str) -> Transfer:
    """Volts = (1 + offset) * Light ** exponent - offset, with a straight toe (FAQ section 6)."""
    match numbers := numbers_in(text.removeprefix("offset:")):
        case [exponent, offset, *toe] if (
            0.1 <= exponent < 1 and 0 < offset <= 1 and len(toe) in (0, 2) and min(toe or [1]) > 0
        ):
            # Unless it is given, the toe is the curve's tangent through black.
            knee = toe[0] if toe else (offset / (1 + offset) / (1 - exponent)) ** (1 / exponent)
        case _:
            raise UsageError(
                f"{text!r} is no offset law. Write offset:EXPONENT,OFFSET with each between 0 "
                "and 1, as offset:0.45,0.099; and, to fix the toe, add its knee and slope."
            )
    if not 0 < knee < 1:
        raise UsageError(f"{text} has no knee between black and white. Check the numbers.")
    at_knee = (1 + offset) * knee**exponent - offset
    slope = toe[1] if toe else at_knee / knee
    if abs(slope * knee - at_knee) > _WIDEST_STEP:
        raise UsageError(
            f"The toe of {text} ends at {slope * knee:.4f}, but its curve begins at "
            f"{at_knee:.4f}. Correct the knee and slope, or leave them out."
        )
    name = numbers_text(numbers)
    return Transfer(
        f"offset:{name}", TransferFunction(f"offset law {name}", exponent, 1 + offset, knee, slope)
    )


TRANSFERS: Catalogue[Transfer] = Catalogue(
    "transfer",
    [
        Transfer("bt709", BT709_CAMERA),
        Transfer("smpte170m", BT709_CAMERA),
        # These two name an assumed display; the camera law was still about 0.45.
        Transfer("bt470bg", BT709_CAMERA),
        Transfer("bt470m", BT709_CAMERA),
        Transfer("bt2020-10", BT709_CAMERA),
        Transfer("bt2020-12", BT709_CAMERA),
        Transfer("xvycc", BT709_CAMERA),
        Transfer("240m", SMPTE240M_CAMERA),
        Transfer("srgb", SRGB),
        Transfer("gamma22", TransferFunction("power 2.2", 1 / 2.2)),
        Transfer("gamma24", BT1886_DISPLAY),
        Transfer("gamma28", TransferFunction("power 2.8", 1 / 2.8)),
        Transfer("linear", LINEAR),
        *(Transfer(name, None) for name in ("pq", "hlg", "log100", "log316", "bt1361", "smpte428")),
    ],
    {
        "709": "bt709",
        "rec709": "bt709",
        "601": "smpte170m",
        "bt601": "smpte170m",
        "ebu": "smpte170m",
        "smpte-c": "smpte170m",
        "2020": "bt2020-10",
        "bt2020": "bt2020-10",
        "iec61966-2-4": "xvycc",
        "smpte240m": "240m",
        "iec61966-2-1": "srgb",
        "bt1886": "gamma24",
        "smpte2084": "pq",
        "arib-std-b67": "hlg",
        "bt1361e": "bt1361",
    },
    _own_transfer,
    _OWN_FORM,
)
