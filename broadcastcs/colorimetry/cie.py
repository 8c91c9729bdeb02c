"""The spaces of CIE 15, each converted to and from the space that defines it. White has Y = 1.

Black has no chromaticity of its own, and is given the white's.
"""

import numpy as np

from broadcastcs.colorimetry.arrays import ROUNDING_NOISE, Floats, hue, join, ratio, split
from broadcastcs.colorimetry.primaries import D65, Chromaticity

# The exact fractions behind 0.008856 and 7.787, with which the two parts of L* meet.
_KNEE = 6 / 29
_SLOPE = 1 / (3 * _KNEE**2)
_V_STRETCH: Floats = np.array([1.0, 1.5, 1.0])  # from 1960 to 1976


def white_xyz(white: Chromaticity) -> Floats:
    return xyy_to_xyz(np.array([*white, 1.0]))


def xyz_to_xyy(xyz: Floats, white: Chromaticity = D65) -> Floats:
    x, y, z = split(xyz)
    total = x + y + z
    return join(ratio(x, total, white[0]), ratio(y, total, white[1]), y)


def xyy_to_xyz(xyy: Floats) -> Floats:
    """A chromaticity with y = 0 can have no luminance, and is infinite if given one."""
    x, y, luminance = split(xyy)
    total = luminance / np.where(luminance == 0, 1.0, y)
    return join(x * total, luminance, (1.0 - x - y) * total)


def _white_uv(white: Chromaticity) -> Chromaticity:
    x, y = white
    total = 12.0 * y - 2.0 * x + 3.0
    return 4.0 * x / total, 9.0 * y / total


def xyz_to_uvy1976(xyz: Floats, white: Chromaticity = D65) -> Floats:
    """u', v' and Y."""
    x, y, z = split(xyz)
    total = x + 15.0 * y + 3.0 * z
    white_u, white_v = _white_uv(white)
    return join(ratio(4.0 * x, total, white_u), ratio(9.0 * y, total, white_v), y)


def uvy1976_to_xyz(uvy: Floats) -> Floats:
    u, v, luminance = split(uvy)
    quarter = luminance / np.where(luminance == 0, 1.0, 4.0 * v)
    return join(9.0 * u * quarter, luminance, (12.0 - 3.0 * u - 20.0 * v) * quarter)


def uvy1976_to_uvy1960(uvy: Floats) -> Floats:
    return uvy / _V_STRETCH


def uvy1960_to_uvy1976(uvy: Floats) -> Floats:
    return uvy * _V_STRETCH


def _response(light: Floats) -> Floats:
    """CIE 15's f(t), minus 16/116, so that black is exactly 0."""
    return np.where(light > _KNEE**3, np.cbrt(light) - 16 / 116, _SLOPE * light)


def _stimulus(response: Floats) -> Floats:
    root = response + 16 / 116
    return np.where(root > _KNEE, root * root * root, response / _SLOPE)


def xyz_to_lab(xyz: Floats, white: Chromaticity = D65) -> Floats:
    x, y, z = split(_response(xyz / white_xyz(white)))
    return join(116.0 * y, 500.0 * (x - y), 200.0 * (y - z))


def lab_to_xyz(lab: Floats, white: Chromaticity = D65) -> Floats:
    lightness, a, b = split(lab)
    y = lightness / 116.0
    return _stimulus(join(y + a / 500.0, y, y - b / 200.0)) * white_xyz(white)


def uvy1976_to_luv(uvy: Floats, white: Chromaticity = D65) -> Floats:
    u, v, luminance = split(uvy)
    white_u, white_v = _white_uv(white)
    lightness = 116.0 * _response(luminance)
    return join(lightness, 13.0 * lightness * (u - white_u), 13.0 * lightness * (v - white_v))


def luv_to_uvy1976(luv: Floats, white: Chromaticity = D65) -> Floats:
    lightness, u, v = split(luv)
    white_u, white_v = _white_uv(white)
    scale = 13.0 * lightness
    return join(ratio(u, scale) + white_u, ratio(v, scale) + white_v, _stimulus(lightness / 116.0))


def to_polar(colours: Floats) -> Floats:
    """Lightness, chroma and hue, from L*a*b* or L*u*v*."""
    lightness, across, up = split(colours)
    chroma = np.hypot(across, up)
    angle = hue(np.degrees(np.arctan2(up, across)), chroma)
    return join(lightness, np.where(chroma < ROUNDING_NOISE, 0.0, chroma), angle)


def from_polar(lch: Floats) -> Floats:
    lightness, chroma, degrees = split(lch)
    angle = np.radians(degrees)
    return join(lightness, chroma * np.cos(angle), chroma * np.sin(angle))


def lchuv_to_lshuv(lch: Floats) -> Floats:
    """Chroma becomes saturation, C* / L*."""
    lightness, chroma, degrees = split(lch)
    return join(lightness, ratio(chroma, lightness), degrees)


def lshuv_to_lchuv(lsh: Floats) -> Floats:
    lightness, saturation, degrees = split(lsh)
    return join(lightness, saturation * lightness, degrees)
