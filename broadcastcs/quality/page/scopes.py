"""Gathers the pixels of a whole programme into the traces of four scopes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.colorimetry.cie import xyz_to_uvy1976
from broadcastcs.colorimetry.encodings import ENCODINGS, Encoding
from broadcastcs.colorimetry.primaries import Adaptation
from broadcastcs.colorimetry.systems import Colour, usual_colour
from broadcastcs.filters.colour.steps import ColourOptions
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Frame
from broadcastcs.quality import pixels

SIDE = 384  # of a trace, in bins
_FIRST_DRAW, _MIN_DRAW = 200_000, 4096  # pixels from a frame: a short clip needs more of each
_EVERY_FRAME_UNTIL = 2048  # Then frames are drawn ever more thinly.
_DARKEST = 0.01  # luminance under which chromaticity is mostly noise
_COMPONENT = ("ycbcr601", "ycbcr709", "ycbcr2020", "ypbpr240m", "fcc")


@dataclass(frozen=True)
class Screen:
    """The values at the edges of a scope."""

    left: float
    right: float
    bottom: float
    top: float

    def across(self, x: Floats) -> Floats:
        return (x - self.left) / (self.right - self.left)

    def down(self, y: Floats) -> Floats:
        return (self.top - y) / (self.top - self.bottom)


WAVEFORM = Screen(-0.14, 1.0, -0.25, 1.25)  # with a margin for its labels
VECTORS = Screen(-0.66, 0.66, -0.66, 0.66)
CHROMATICITY = Screen(-0.04, 0.66, -0.05, 0.65)


class Scopes:
    """Each part of the programme weighs the same, however many of its pixels are drawn."""

    def __init__(self, first: Description, method: ColourOptions) -> None:
        self.colour = first.colour
        self.encoding = _vector_encoding(first.colour)
        self._method = ColourOptions(light=method.light, adapt=Adaptation.NONE)
        self._frames = self._next = 0
        self.luma, self.parade, self.vectors, self.chromaticity = np.zeros((4, SIDE, SIDE))

    def add(self, frame: Frame) -> None:
        self._frames += 1
        if self._frames < self._next:
            return
        stride = 1 + self._frames // _EVERY_FRAME_UNTIL
        self._next, seed, picture = self._frames + stride, self._frames, frame.description
        count = max(_MIN_DRAW, _FIRST_DRAW // self._frames)
        places = pixels.scattered(picture.width * picture.height, count, seed)
        places = np.tile(places, -(-SIDE // picture.width))  # to fill a narrow picture's columns
        plot = partial(_plot, weight=stride / len(places))
        random = np.random.default_rng(seed)
        x = (places % picture.width + random.random(len(places))) / picture.width
        values = pixels.values_at(frame, places)
        # Spread over a bin, or the steps between 8-bit codes would beat with those between bins.
        blur = (random.random(len(places)) - 0.5) / 219
        if not picture.colour.encoding.rows:
            plot(self.luma, WAVEFORM, x, values[:, 0] + blur)
            return
        rgb = values @ picture.colour.encoding.to_rgb().T
        luma, cb, cr = self.encoding.from_rgb() @ rgb.T
        plot(self.luma, WAVEFORM, x, luma + blur)
        for index, channel in enumerate(rgb.T):
            plot(self.parade, WAVEFORM, (index + 0.02 + 0.96 * x) / 3, channel + blur)
        plot(self.vectors, VECTORS, cb + blur, cr + blur[::-1])
        if pixels.has_light(picture.colour):
            xyz = pixels.to_xyz(values, picture, self._method)
            u, v, _ = xyz_to_uvy1976(xyz[xyz[:, 1] > _DARKEST]).T
            plot(self.chromaticity, CHROMATICITY, u, v)


def _vector_encoding(colour: Colour) -> Encoding:
    """Whatever is not Y'CbCr is shown as the Y'CbCr that goes with its primaries."""
    for each in (colour.encoding, usual_colour(colour.primaries).encoding):
        if each.name in _COMPONENT:
            return each
    return ENCODINGS["ycbcr709"]


def _plot(trace: Floats, screen: Screen, x: Floats, y: Floats, weight: float) -> None:
    """Whatever is off the screen piles up at its edge."""
    columns, rows = (
        np.clip(part * SIDE, 0, SIDE - 1).astype(np.intp)
        for part in (screen.across(x), screen.down(y))
    )
    np.add.at(trace.ravel(), rows * SIDE + columns, weight)
