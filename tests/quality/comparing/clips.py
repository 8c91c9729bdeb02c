"""Small inputs, and colour-science's word on their colours."""

import colour
import numpy as np

from tests.support import flat, write_y4m

WEIGHTS = {"smpte-c": (0.299, 0.114), "bt709": (0.2126, 0.0722)}
SPACES = {"smpte-c": "SMPTE C", "bt709": "ITU-R BT.709"}


def grey_clip(path, frames=5, changes=(), size=(16, 16), extra="F25:1 Ip A1:1"):
    """8-bit 4:4:4. Each change is a frame, a plane, a place in it and a code."""
    pictures = [flat((126, 128, 128), *size) for _ in range(frames)]
    for frame, plane, place, code in changes:
        pictures[frame][plane][place] = code
    return write_y4m(path, pictures, "444", f"{extra} XCOLORRANGE=LIMITED")


def waves(width, height, shift=0):
    """Smooth, legal, and different everywhere, as 10-bit 4:4:4."""
    x, y = np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height)
    return [
        np.rint(500 + 120 * np.sin(14 * x + shift) + 120 * np.cos(11 * y + 5 * x)),
        np.rint(512 + 50 * np.sin(5 * x + 3 * y)),
        np.rint(512 + 50 * np.cos(4 * x - 6 * y + shift)),
    ]


def lab(planes, system):
    """Of 10-bit narrow-range 4:4:4."""
    codes = np.stack(planes, axis=-1)
    signal = colour.YCbCr_to_RGB(codes, K=np.array(WEIGHTS[system]), in_bits=10, in_int=True)
    light = colour.models.oetf_inverse_BT2020(signal, constants=_PRECISE)
    space = colour.RGB_COLOURSPACES[SPACES[system]]
    xyz = light @ colour.normalised_primary_matrix(space.primaries, space.whitepoint).T
    return colour.XYZ_to_Lab(xyz)


_PRECISE = colour.models.rgb.transfer_functions.itur_bt_2020.CONSTANTS_BT2020_PRECISE
