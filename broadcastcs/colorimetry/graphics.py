"""The computer graphics spaces, each to and from R'G'B'. Hue is in degrees, and nothing is clipped.

Grey has hue 0 and saturation 0. In CMYK, black is K alone.
"""

import numpy as np

from broadcastcs.colorimetry.arrays import ROUNDING_NOISE, Floats, hue, join, ratio, split

_PRIMARY_HUES = np.array([0.0, 120.0, 240.0])


def complement(colours: Floats) -> Floats:
    """R'G'B' to CMY, and back."""
    return 1.0 - colours


def cmy_to_cmyk(cmy: Floats) -> Floats:
    black = cmy.min(axis=-1, keepdims=True)
    return np.concatenate([ratio(cmy - black, 1.0 - black), black], axis=-1)


def cmyk_to_cmy(cmyk: Floats) -> Floats:
    black = cmyk[..., 3:]
    return cmyk[..., :3] * (1.0 - black) + black


def _extremes(rgb: Floats) -> tuple[Floats, Floats]:
    """The largest channel, and how far the smallest lies below it."""
    red, green, blue = split(rgb)
    largest = np.maximum(np.maximum(red, green), blue)
    spread = largest - np.minimum(np.minimum(red, green), blue)
    return largest, np.where(spread < ROUNDING_NOISE, 0.0, spread)


def _hexagon_hue(rgb: Floats, largest: Floats, spread: Floats) -> Floats:
    red, green, blue = split(rgb)
    position = np.select(
        [red == largest, green == largest],
        [green - blue, 2.0 * spread + blue - red],
        4.0 * spread + red - green,
    )
    return hue(60.0 * ratio(position, spread), spread)


def _from_hexagon(degrees: Floats, largest: Floats, spread: Floats) -> Floats:
    """Each channel is largest within 60 degrees of its own hue, and smallest beyond 120."""
    away = np.abs((degrees[..., None] - _PRIMARY_HUES + 180.0) % 360.0 - 180.0)
    fall: Floats = np.clip(away / 60.0 - 1.0, 0.0, 1.0)
    return largest[..., None] - spread[..., None] * fall


def rgb_to_hsv(rgb: Floats) -> Floats:
    value, spread = _extremes(rgb)
    return join(_hexagon_hue(rgb, value, spread), ratio(spread, value), value)


def hsv_to_rgb(hsv: Floats) -> Floats:
    degrees, saturation, value = split(hsv)
    return _from_hexagon(degrees, value, value * saturation)


def _max_spread(lightness: Floats) -> Floats:
    return 2.0 * np.minimum(lightness, 1.0 - lightness)


def rgb_to_hsl(rgb: Floats) -> Floats:
    largest, spread = _extremes(rgb)
    lightness = largest - spread / 2.0
    saturation = ratio(spread, _max_spread(lightness))
    return join(_hexagon_hue(rgb, largest, spread), saturation, lightness)


def hsl_to_rgb(hsl: Floats) -> Floats:
    degrees, saturation, lightness = split(hsl)
    spread = saturation * _max_spread(lightness)
    return _from_hexagon(degrees, lightness + spread / 2.0, spread)


def rgb_to_hsi(rgb: Floats) -> Floats:
    red, green, blue = split(rgb)
    largest, spread = _extremes(rgb)
    intensity = (red + green + blue) / 3.0
    # The angle whose cosine the FAQ gives, in all four quadrants.
    angle = np.arctan2(np.sqrt(3.0) * (green - blue), 2.0 * red - green - blue)
    saturation = np.where(spread == 0, 0.0, ratio(intensity - largest + spread, intensity))
    return join(hue(np.degrees(angle), spread), saturation, intensity)


def hsi_to_rgb(hsi: Floats) -> Floats:
    degrees, saturation, intensity = (channel[..., None] for channel in split(hsi))
    # The three cosines sum to 0. They are scaled so that the smallest channel is I (1 - S).
    swings = np.cos(np.radians(degrees - _PRIMARY_HUES))
    deepest: Floats = swings.min(axis=-1, keepdims=True)
    rgb: Floats = intensity * (1.0 - saturation * swings / deepest)
    return rgb
