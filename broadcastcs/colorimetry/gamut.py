"""Compresses the colours of a wide gamut into a smaller one, keeping their hue.

Hue is measured in BT.2100's ICtCp, with a square root as the transfer function (as in the lower
half of HLG), so that it does not change with brightness. Desaturating in linear light would turn
deep red pink, and desaturating in Oklab would turn deep blue teal.
"""

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.colorimetry.ictcp import XYZ_TO_LMS
from broadcastcs.colorimetry.primaries import D65, Primaries, bradford

KNEE = 0.8  # of the way to the smaller gamut's edge. Colours nearer to grey or black are kept.
HUES = 512  # steps in the tables

# To I, T (half of Ct) and P.
_ROOTS_TO_ITP = np.array([[2048, 2048, 0], [3305, -6806.5, 3501.5], [17933, -17390, -543]]) / 4096
_TINY = 1e-12
_MAX_SATURATION = 4.0  # Imaginary primaries would have no bound.
_MAX_SLOPE = 0.03  # of a table's logarithm, per step. It smooths the gamut's sharp corner at blue.


class Compression:
    """Works on linear RGB of the smaller gamut, and brings the wide one's edge to its edge.

    A colour first loses chroma at its own lightness, and then moves straight towards black. What
    lay outside the wide gamut, such as super-white, stays outside in proportion.
    """

    def __init__(self, from_wide: Floats, small: Primaries) -> None:
        """`from_wide` is the matrix from the wide gamut's RGB to that of `small`."""
        cones = XYZ_TO_LMS @ bradford(small.white, D65) @ small.to_xyz()
        self.to_cones: Floats = cones / cones.sum(axis=1, keepdims=True)
        self.from_cones = np.asarray(np.linalg.inv(self.to_cones), np.float64)
        self.to_itp = _ROOTS_TO_ITP
        self.to_wide = np.asarray(np.linalg.inv(from_wide), np.float64)
        # By hue: the smaller gamut's greatest saturation, and the wide one's as a multiple of it.
        self.edges = self._edge(np.eye(3), side=1)
        self.limits = np.maximum(self._edge(from_wide, side=-1) / self.edges, 1.0)

    def __call__(self, rgb: Floats) -> Floats:
        roots = _signed_sqrt(rgb @ self.to_cones.T)
        lightness, chroma, hue = self._polar(roots)
        edge, limit = (np.interp(hue, np.arange(HUES + 1), t) for t in (self.edges, self.limits))
        gain = _gain(chroma / np.maximum(edge * np.abs(lightness), _TINY), limit)
        moved = roots + (gain[..., None] - 1.0) * (roots - lightness[..., None])
        compressed = rgb + (moved * np.abs(moved) - roots * np.abs(roots)) @ self.from_cones.T
        peak, wide_peak = (np.abs(each).max(axis=-1) for each in (compressed, rgb @ self.to_wide.T))
        limit = np.maximum(peak / np.maximum(wide_peak, _TINY), 1.0)
        return np.asarray(compressed * _gain(peak, limit)[..., None], np.float64)

    def _polar(self, roots: Floats) -> tuple[Floats, Floats, Floats]:
        """Chroma and hue are measured round a diamond, which needs no trigonometry."""
        lightness, a, b = np.moveaxis(roots @ self.to_itp.T, -1, 0)
        chroma = np.abs(a) + np.abs(b)
        half_turns = (1.0 - a / np.maximum(chroma, _TINY)) / 2
        return lightness, chroma, np.where(b < 0, 2 - half_turns, half_turns) * (HUES / 2)

    def _edge(self, corners: Floats, side: int) -> Floats:
        """A gamut's saturation at each hue, erring inside it (1) or outside it (-1)."""
        share = (1 - np.cos(np.linspace(0, np.pi, 8 * HUES)))[:, None, None] / 2
        rim = (corners.T * share + np.roll(corners.T, 1, axis=0) * (1 - share)).reshape(-1, 3)
        lightness, chroma, hue = self._polar(_signed_sqrt(rim @ self.to_cones.T))
        saturation = chroma / np.maximum(lightness, chroma / _MAX_SATURATION)
        table = np.full(HUES, np.inf)
        for step in (0, 1):
            np.minimum.at(table, (hue.astype(int) + step) % HUES, side * np.log(saturation))
        apart = np.abs(np.arange(HUES + 1)[:, None] - np.arange(HUES))
        smooth = (table + _MAX_SLOPE * np.minimum(apart, HUES - apart)).min(axis=1)
        return np.asarray(np.exp(side * smooth), np.float64)


def _signed_sqrt(cones: Floats) -> Floats:
    return np.copysign(np.sqrt(np.abs(cones)), cones)


def _gain(ratio: Floats, limit: Floats) -> Floats:
    """A soft knee: a hyperbola that leaves `KNEE` with a slope of 1, and maps `limit` to 1."""
    ratio = np.clip(ratio, KNEE, limit)
    past, bend = ratio - KNEE, 1.0 / (1.0 - KNEE) - 1.0 / (limit - KNEE)
    return np.asarray((KNEE + past / (1.0 + bend * past)) / ratio, np.float64)
