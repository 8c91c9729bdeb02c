"""The test patterns, as bands of patches in R'G'B'. Black is 0 and white is 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from broadcastcs.colorimetry import ENCODINGS, Floats
from broadcastcs.filters.colour.steps import pack
from broadcastcs.names import Catalogue, Named
from broadcastcs.picture import Description

EBU_TONE, SMPTE_TONE = -18.0, -20.0  # dBFS: EBU R 68 and SMPTE RP 155


@dataclass(frozen=True, eq=False)
class Patch:
    width: float  # in proportion to the others in its band
    colour: Floats
    ramps_to: Floats | None = None


@dataclass(frozen=True, eq=False)
class Band:
    height: int  # in proportion to the others
    patches: Sequence[Patch]


@dataclass(frozen=True)
class Pattern(Named):
    bands: Callable[[Description], list[Band]]
    tone: float | None = None  # in dBFS, if the pattern's standard sets a level


WHITE, BLACK = np.ones(3), np.zeros(3)
_RED, _GREEN, _BLUE = np.eye(3)
_CYAN, _MAGENTA, _YELLOW = 1 - np.eye(3)
_HUES = (_YELLOW, _CYAN, _GREEN, _MAGENTA, _RED, _BLUE)
_IQ_AMPLITUDE = 20 / 92.5  # 40 IRE from peak to peak, where black to white is 92.5


def _bars(level: float, *colours: Floats) -> list[Patch]:
    return [Patch(1, level * colour) for colour in colours]


def _greys(width: float, *levels: float) -> list[Patch]:
    return [Patch(width, level * WHITE) for level in levels]


def _ebu(level: float) -> list[Band]:
    """ITU-R BT.471's 100/0/75/0 and 100/0/100/0."""
    return [Band(1, [Patch(1, WHITE), *_bars(level, *_HUES, BLACK)])]


def _eg1(picture: Description) -> list[Band]:
    """-I and +Q are subcarrier on black, and so lie outside the R'G'B' cube."""
    _, plus_i, plus_q = _IQ_AMPLITUDE * ENCODINGS["yiq"].to_rgb().T
    wide = [Patch(5 / 4, colour) for colour in (-plus_i, WHITE, plus_q, BLACK)]
    return [
        Band(8, _bars(0.75, WHITE, *_HUES)),
        Band(1, _bars(0.75, _BLUE, BLACK, _MAGENTA, BLACK, _CYAN, BLACK, WHITE)),
        Band(3, [*wide, *_greys(1 / 3, -0.04, 0, 0.04), Patch(1, BLACK)]),
    ]


def _rp219(picture: Description) -> list[Band]:
    """Widths are in bars. Seven make the middle three quarters, which is 4:3 within 16:9."""

    def flanked(height: int, left: Floats, middle: list[Patch], right: Floats) -> Band:
        return Band(height, [Patch(7 / 6, left), *middle, Patch(7 / 6, right)])

    pluge = [
        *(Patch(3 / 2, BLACK), Patch(2, WHITE), Patch(5 / 6, BLACK)),
        *_greys(1 / 3, -0.02, 0, 0.02, 0, 0.04),
        Patch(1, BLACK),
    ]
    return [
        flanked(7, 0.4 * WHITE, _bars(0.75, WHITE, *_HUES), 0.4 * WHITE),
        flanked(1, _CYAN, _greys(7, 0.75), _BLUE),
        flanked(1, _YELLOW, [Patch(1, BLACK), Patch(5, BLACK, WHITE), Patch(1, WHITE)], _RED),
        flanked(3, 0.15 * WHITE, pluge, 0.15 * WHITE),
    ]


def _ramps(start: Floats, *ends: Floats) -> list[Band]:
    return [Band(1, [Patch(1, start, end)]) for end in ends]


def _limit_ramp(picture: Description) -> list[Band]:
    storage = picture.storage
    packing = pack(storage, picture.colour.encoding)
    black, span = packing.offset[0], packing.matrix[0, 0]
    lowest, highest = ((code - black) / span * WHITE for code in storage.allowed_codes())
    return _ramps(lowest, highest)


# `smpte` is EG 1 until the raster is known to be larger than standard definition.
SMPTE = Pattern("smpte", _eg1, SMPTE_TONE)
ZONE_PLATE = Pattern("zone-plate", lambda _: [Band(1, [Patch(1, BLACK)])])  # under its rings

PATTERNS = Catalogue(
    "pattern",
    [
        Pattern("ebu75", lambda _: _ebu(0.75), EBU_TONE),
        Pattern("ebu100", lambda _: _ebu(1.0), EBU_TONE),
        SMPTE,
        Pattern("eg1", _eg1, SMPTE_TONE),
        Pattern("rp219", _rp219, SMPTE_TONE),
        Pattern("ramp", lambda _: _ramps(BLACK, WHITE)),
        Pattern("rgb-ramps", lambda _: _ramps(BLACK, WHITE, _RED, _GREEN, _BLUE)),
        Pattern("limit-ramp", _limit_ramp),
        ZONE_PLATE,
    ],
    {
        "ebu pal75bars": "ebu75",
        "pal100bars": "ebu100",
        "smptebars": "eg1",
        "smptehdbars": "rp219",
        "ramps": "rgb-ramps",
    },
)
