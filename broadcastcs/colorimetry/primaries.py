"""Sets of primaries, and the matrices between them in linear light."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.names import Catalogue

Chromaticity = tuple[float, float]

D65 = (0.3127, 0.3290)  # ITU-R BT.709
ILLUMINANT_C = (0.310, 0.316)  # ITU-R BT.470 System M
D93 = (0.2831, 0.2971)
DCI_WHITE = (0.314, 0.351)  # SMPTE RP 431-2

_BRADFORD_CONES = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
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
class Primaries:
    name: str
    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity

    def __str__(self) -> str:
        return self.name

    def same_as(self, other: "Primaries") -> bool:
        """Whether the two are the same colours, whatever they are called."""
        corners = ("red", "green", "blue", "white")
        return all(getattr(self, corner) == getattr(other, corner) for corner in corners)

    def to_xyz(self) -> Floats:
        """The matrix from linear RGB to CIE XYZ, with white at Y = 1."""
        columns = np.column_stack([_xyz(self.red), _xyz(self.green), _xyz(self.blue)])
        return np.asarray(columns * np.linalg.solve(columns, _white_xyz(self.white)), np.float64)

    def from_xyz(self) -> Floats:
        return np.asarray(np.linalg.inv(self.to_xyz()), np.float64)


def bradford(source: Chromaticity, target: Chromaticity) -> Floats:
    """The XYZ matrix that carries one white to another."""
    gains = (_BRADFORD_CONES @ _white_xyz(target)) / (_BRADFORD_CONES @ _white_xyz(source))
    adapted = np.diag(gains) @ _BRADFORD_CONES
    return np.asarray(np.linalg.solve(_BRADFORD_CONES, adapted), np.float64)


_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))  # SMPTE RP 145
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))  # SMPTE RP 431-2

PRIMARIES = Catalogue(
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
        "bt470bg": "ebu",
        "pal": "ebu",
        "secam": "ebu",
        "bt470m": "ntsc1953",
        "ntsc": "ntsc1953",
        "smpte170m": "smpte-c",
        "709": "bt709",
        "rec709": "bt709",
        "srgb": "bt709",
        "smpte240m": "240m",
        "2020": "bt2020",
        "rec2020": "bt2020",
        "smpte431": "dci-p3",
        "smpte432": "display-p3",
        "jedec-p22": "ebu3213",
        "smpte428": "xyz",
    },
)
