"""Conversions between systems worked out by colour-science, with none of our code."""

import colour
import numpy as np
from colour.models.rgb.transfer_functions.itur_bt_2020 import CONSTANTS_BT2020_PRECISE

D65 = (0.3127, 0.3290)
WEIGHTS = {
    "ycbcr601": colour.WEIGHTS_YCBCR["ITU-R BT.601"],
    "ycbcr709": colour.WEIGHTS_YCBCR["ITU-R BT.709"],
    "ycbcr2020": colour.WEIGHTS_YCBCR["ITU-R BT.2020"],
    "ypbpr240m": np.array([0.212, 0.087]),
    "fcc": np.array([0.30, 0.11]),
}


def _primaries(name):
    return colour.RGB_COLOURSPACES[name].primaries


def _camera_240m(light):
    # colour-science has only the rounded constants; test_laws holds this to them.
    curve = 1.111572195921731 * light**0.45 - 0.111572195921731
    return np.where(light < 0.022821585529445, 4 * light, curve)


def _camera_240m_inverse(signal):
    curve = ((signal + 0.111572195921731) / 1.111572195921731) ** (1 / 0.45)
    return np.where(signal < 4 * 0.022821585529445, signal / 4, curve)


# BT.2020's precise constants are the ones that make the 709 law continuous.
LAWS = {
    "709": (
        lambda x: colour.models.oetf_inverse_BT2020(x, constants=CONSTANTS_BT2020_PRECISE),
        lambda x: colour.models.oetf_BT2020(x, constants=CONSTANTS_BT2020_PRECISE),
    ),
    "240m": (_camera_240m_inverse, _camera_240m),
    "1886": (colour.models.eotf_BT1886, colour.models.eotf_inverse_BT1886),
    "srgb": (colour.models.eotf_sRGB, colour.models.eotf_inverse_sRGB),
}
SYSTEMS = {
    "ebu": (_primaries("Pal/Secam"), D65, "709", "ycbcr601"),
    "ntsc1953": (_primaries("NTSC (1953)"), (0.310, 0.316), "709", "ycbcr601"),
    "smpte-c": (_primaries("SMPTE C"), D65, "709", "ycbcr601"),
    "bt709": (_primaries("ITU-R BT.709"), D65, "709", "ycbcr709"),
    "240m": (_primaries("SMPTE 240M"), D65, "240m", "ypbpr240m"),
    "240m-wide": (np.array([[0.67, 0.33], [0.21, 0.71], [0.15, 0.06]]), D65, "240m", "ypbpr240m"),
    "ntsc-j": (_primaries("SMPTE C"), (0.2831, 0.2971), "709", "ycbcr601"),
    "bt2020": (_primaries("ITU-R BT.2020"), D65, "709", "ycbcr2020"),
    "srgb": (_primaries("sRGB"), D65, "srgb", "rgb"),
}


def decode(codes, encoding, bits=10):
    if encoding == "rgb":
        return codes / (2**bits - 1)
    values = codes / (2**bits - 1)
    return colour.YCbCr_to_RGB(values, WEIGHTS[encoding], in_bits=bits, in_legal=True, in_int=False)


def encode(rgb, encoding, bits=10):
    """Codes, limited to those allowed, but not rounded."""
    if encoding == "rgb":
        return np.clip(rgb, 0, 1) * (2**bits - 1)
    values = colour.RGB_to_YCbCr(
        rgb, WEIGHTS[encoding], out_bits=bits, out_legal=True, out_int=False
    )
    reserved = 2 ** (bits - 8)
    return np.clip(values * (2**bits - 1), reserved, 2**bits - 1 - reserved)


def convert_rgb(rgb, source, target, light="scene", adapt="Bradford"):
    def space(name):
        return colour.RGB_Colourspace(name, SYSTEMS[name][0], np.array(SYSTEMS[name][1]))

    def law(name, direction, values):
        key = SYSTEMS[name][2]
        function = LAWS["1886" if light == "display" and key != "srgb" else key][direction]
        return np.sign(values) * function(np.abs(values))

    matrix = colour.matrix_RGB_to_RGB(space(source), space(target), adapt)
    return law(target, 1, law(source, 0, rgb) @ matrix.T)


def convert(codes, source, target, bits=10, **how):
    rgb = convert_rgb(decode(codes, SYSTEMS[source][3], bits), source, target, **how)
    return encode(rgb, SYSTEMS[target][3], bits)
