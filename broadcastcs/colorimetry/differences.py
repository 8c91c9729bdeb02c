"""Colour differences. The reference comes first, and the two arrays broadcast."""

import numpy as np

from broadcastcs.colorimetry.arrays import ROUNDING_NOISE, Floats, hue, split
from broadcastcs.colorimetry.cie import to_polar


def _length(first: Floats, second: Floats, third: Floats) -> Floats:
    return np.sqrt(first * first + second * second + third * third)


def _cos(degrees: Floats) -> Floats:
    return np.cos(np.radians(degrees))


def _sin(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def cie76(reference: Floats, sample: Floats) -> Floats:
    """The distance in L*a*b*."""
    return _length(*split(sample - reference))


def cmc(reference: Floats, sample: Floats, lightness: float = 1.0, chroma: float = 1.0) -> Floats:
    """CMC(l:c) of ISO 105-J03, on L*a*b*. The reference alone sets the tolerances."""
    l1, c1, h1 = split(to_polar(reference))
    l2, c2, h2 = split(to_polar(sample))
    above_16 = np.maximum(l1, 16.0)
    s_l = np.where(l1 < 16.0, 0.511, 0.040975 * above_16 / (1.0 + 0.01765 * above_16))
    s_c = 0.0638 * c1 / (1.0 + 0.0131 * c1) + 0.638
    f = c1 * c1 / np.sqrt(c1**4 + 1900.0)
    t = np.where(
        (h1 >= 164.0) & (h1 <= 345.0),
        0.56 + np.abs(0.2 * _cos(h1 + 168.0)),
        0.36 + np.abs(0.4 * _cos(h1 + 35.0)),
    )
    s_h = (f * t + 1.0 - f) * s_c
    delta_h = 2.0 * np.sqrt(c1 * c2) * _sin((h2 - h1) / 2.0)
    return _length((l2 - l1) / (lightness * s_l), (c2 - c1) / (chroma * s_c), delta_h / s_h)


def _chroma_weight(chroma: Floats) -> Floats:
    power = chroma**7
    return np.sqrt(power / (power + 25.0**7))


def ciede2000(reference: Floats, sample: Floats) -> Floats:
    """CIE 142's formula on L*a*b*, with its three weights at 1."""
    (l1, a1, b1), (l2, a2, b2) = split(reference), split(sample)
    stretch = 1.5 - 0.5 * _chroma_weight((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2.0)
    c1, c2 = np.hypot(stretch * a1, b1), np.hypot(stretch * a2, b2)
    h1 = hue(np.degrees(np.arctan2(b1, stretch * a1)), c1)
    h2 = hue(np.degrees(np.arctan2(b2, stretch * a2)), c2)

    # Opposite hues count as within 180 degrees, however their angles were rounded.
    wraps = np.abs(h2 - h1) > 180.0 + ROUNDING_NOISE
    turn = np.where(wraps, h2 - h1 - np.copysign(360.0, h2 - h1), h2 - h1)
    # If either colour is grey the mean hue does not matter, as the hue difference is zero.
    h, c, from_mid_grey = (h1 + turn / 2.0) % 360.0, (c1 + c2) / 2.0, (l1 + l2) / 2.0 - 50.0

    t = (
        1.0
        - 0.17 * _cos(h - 30.0)
        + 0.24 * _cos(2.0 * h)
        + 0.32 * _cos(3.0 * h + 6.0)
        - 0.20 * _cos(4.0 * h - 63.0)
    )
    by_lightness = (l2 - l1) / (1.0 + 0.015 * from_mid_grey**2 / np.sqrt(20.0 + from_mid_grey**2))
    by_chroma = (c2 - c1) / (1.0 + 0.045 * c)
    by_hue = 2.0 * np.sqrt(c1 * c2) * _sin(turn / 2.0) / (1.0 + 0.015 * c * t)
    rotation = -2.0 * _chroma_weight(c) * _sin(60.0 * np.exp(-(((h - 275.0) / 25.0) ** 2)))
    square: Floats = by_lightness**2 + by_chroma**2 + by_hue**2 + rotation * by_chroma * by_hue
    return np.sqrt(square)


def itp(reference: Floats, sample: Floats) -> Floats:
    """Delta E ITP of ITU-R BT.2124, on ICtCp. 1 is a just-noticeable difference."""
    intensity, ct, cp = split(sample - reference)
    return 720.0 * _length(intensity, 0.5 * ct, cp)
