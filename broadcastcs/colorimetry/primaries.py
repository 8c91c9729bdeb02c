"""Sets of primaries, and the matrices between them in linear light."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.errors import UsageError
from broadcastcs.names import Catalogue, Named, fold, numbers_in, numbers_text, suggestion

Chromaticity = tuple[float, float]

D65 = (0.3127, 0.3290)  # ITU-R BT.709
ILLUMINANT_C = (0.310, 0.316)  # ITU-R BT.470 System M
D93 = (0.2831, 0.2971)
DCI_WHITE = (0.314, 0.351)  # SMPTE RP 431-2

_MIN_SHARE = 1e-3  # of each primary in a white; with less, the matrices blow up
_BRADFORD_CONES = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_WHITES: dict[str, Chromaticity] = {
    "d65": D65,
    "c": ILLUMINANT_C,
    "d93": D93,
    "d50": (0.3457, 0.3585),  # CIE 15
    "d55": (0.33243, 0.34744),
    "a": (0.44758, 0.40745),
    "e": (1 / 3, 1 / 3),
    "dci": DCI_WHITE,
}


def white_point(text: str) -> Chromaticity:
    """By name, or as "x,y"."""
    match numbers_in(text):
        case [x, y] if min(x, y, 1 - x - y) > _MIN_SHARE:
            return x, y
        case None if fold(text) in _WHITES:
            return _WHITES[fold(text)]
    raise UsageError(
        f"{text!r} is not a white point.{suggestion(text, _WHITES)} Choose from "
        f"{', '.join(_WHITES)}; or write its x,y, as 0.3127,0.329."
    )


class Adaptation(StrEnum):
    BRADFORD = "bradford"
    NONE = "none"


def _xyz(point: Chromaticity) -> Floats:
    x, y = point
    return np.array([x, y, 1.0 - x - y])


def _white_xyz(point: Chromaticity) -> Floats:
    return _xyz(point) / point[1]


@dataclass(frozen=True)
class Primaries(Named):
    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity

    def same_as(self, other: "Primaries") -> bool:
        """Whether the two are the same colours, whatever they are called."""
        return replace(self, name=other.name) == other

    def to_xyz(self) -> Floats:
        """The matrix from linear RGB to CIE XYZ, with white at Y = 1."""
        columns = np.column_stack([_xyz(self.red), _xyz(self.green), _xyz(self.blue)])
        return np.asarray(columns * np.linalg.solve(columns, _white_xyz(self.white)), np.float64)

    def from_xyz(self) -> Floats:
        return np.asarray(np.linalg.inv(self.to_xyz()), np.float64)


def bradford(source: Chromaticity, target: Chromaticity) -> Floats:
    """The Bradford chromatic adaptation from one white point to another, as a matrix on XYZ."""
    gains = (_BRADFORD_CONES @ _white_xyz(target)) / (_BRADFORD_CONES @ _white_xyz(source))
    adapted = np.diag(gains) @ _BRADFORD_CONES
    return np.asarray(np.linalg.solve(_BRADFORD_CONES, adapted), np.float64)


def _own_primaries(text: str) -> Primaries | None:
    if "," not in text:
        return None
    words = text.split(",", 6)
    corners = numbers_in(",".join(words[:6]))
    if not corners or len(corners) != 6 or max(map(abs, corners)) > 2:
        raise UsageError(f"{text!r} is not a set of chromaticities. Write {_OWN_FORM}.")
    white = white_point(words[6]) if words[6:] else D65
    red, green, blue = zip(corners[::2], corners[1::2], strict=True)
    columns = np.column_stack([_xyz(red), _xyz(green), _xyz(blue)])
    if abs(np.linalg.det(columns)) < _MIN_SHARE:
        raise UsageError(f"The primaries {text} lie on one line. Check the numbers.")
    if np.linalg.solve(columns, _xyz(white)).min() < _MIN_SHARE:
        raise UsageError(f"The white of {text} lies outside its primaries. Check the numbers.")
    own = Primaries(numbers_text([*corners, *white]), red, green, blue, white)
    return next((each for each in PRIMARIES if each.same_as(own)), own)


_OWN_FORM = "xr,yr,xg,yg,xb,yb and then any white but D65, as xw,yw or by name"
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))  # SMPTE RP 145
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))  # SMPTE RP 431-2

PRIMARIES: Catalogue[Primaries] = Catalogue(
    "primaries",
    [
        Primaries("ebu", (0.64, 0.33), (0.29, 0.60), (0.15, 0.06), D65),
        Primaries("ntsc1953", (0.67, 0.33), (0.21, 0.71), (0.14, 0.08), ILLUMINANT_C),
        Primaries("smpte-c", *_SMPTE_C, D65),
        Primaries("bt709", (0.64, 0.33), (0.30, 0.60), (0.15, 0.06), D65),
        Primaries("240m", *_SMPTE_C, D65),
        Primaries("240m-wide", (0.67, 0.33), (0.21, 0.71), (0.15, 0.06), D65),  # FAQ 6.6
        Primaries("ntsc-j", *_SMPTE_C, D93),
        Primaries("bt2020", (0.708, 0.292), (0.170, 0.797), (0.131, 0.046), D65),
        # The rest of ITU-T H.273's table, so that files tagged with them convert.
        Primaries("film", (0.681, 0.319), (0.243, 0.692), (0.145, 0.049), ILLUMINANT_C),
        Primaries("dci-p3", *_P3, DCI_WHITE),
        Primaries("display-p3", *_P3, D65),
        Primaries("ebu3213", (0.630, 0.340), (0.295, 0.605), (0.155, 0.077), D65),
        Primaries("xyz", (1.0, 0.0), (0.0, 1.0), (0.0, 0.0), (1 / 3, 1 / 3)),
    ],
    {
        "bt470bg pal secam": "ebu",
        "bt470m ntsc": "ntsc1953",
        "smpte170m": "smpte-c",
        "709 rec709 srgb": "bt709",
        "smpte240m": "240m",
        "2020 rec2020": "bt2020",
        "smpte431": "dci-p3",
        "smpte432": "display-p3",
        "jedec-p22": "ebu3213",
        "smpte428": "xyz",
    },
    _own_primaries,
    _OWN_FORM,
)
