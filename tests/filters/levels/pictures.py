"""Pictures of every kind, and R 103 written out plainly to judge them by."""

import numpy as np
from hypothesis import strategies as st

from broadcastcs.colorimetry.encodings import ENCODINGS
from broadcastcs.colorimetry.systems import SYSTEMS, Colour
from broadcastcs.picture.description import Description, Layout, Model, Range, Scan, Siting, Storage
from tests.support import STEPS

WEIGHTS = {"ycbcr601": (0.299, 0.114), "ycbcr709": (0.2126, 0.0722), "ycbcr2020": (0.2627, 0.0593)}
BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]


def among(values):
    return st.sampled_from(list(values))


def described(planes, depth=8, sampling="444", scan=Scan.PROGRESSIVE, model=Model.YCC):
    """As narrow-range 709."""
    height, width = planes[0].shape
    storage = Storage(Layout(model, depth, *STEPS[sampling]), Range.NARROW)
    colour = SYSTEMS["srgb" if model is Model.RGB else "bt709"].colour
    return Description(width, height, colour, storage, scan)


@st.composite
def any_description(draw):
    model = draw(among([Model.YCC] * 5 + [Model.RGB, Model.GREY]))
    steps = draw(among(STEPS.values())) if model is Model.YCC else (1, 1)
    layout = Layout(model, draw(among([8, 8, 10, 10, 9, 12, 16])), *steps, draw(st.booleans()))
    encoding = draw(among(e for e in ENCODINGS if e.rows and e.is_rgb == (model is Model.RGB)))
    system = SYSTEMS["bt709"].colour
    span = draw(among([Range.NARROW, Range.NARROW, Range.FULL]))
    return Description(
        draw(st.integers(1, 75)),
        draw(st.integers(1, 27)),
        Colour(system.primaries, system.transfer, encoding),
        Storage(layout, span, layout.plain_siting(draw(among(Siting)))),
        draw(among(Scan)),
    )


def wild_planes(description, rng):
    """Noise, patches or slopes, from nearly legal to the furthest codes."""
    layout, kind = description.storage.layout, rng.integers(4)
    planes = []
    for shape in description.plane_shapes():
        rows, columns = np.indices(shape)
        if kind == 0:
            values = rng.uniform(-1, 1, shape)
        elif kind == 1:
            values = np.sin(rows * rng.uniform(0, 0.5) + columns * rng.uniform(0, 0.5))
        else:
            patches = rng.uniform(-1, 1, shape)
            values = patches[rows // rng.integers(1, 9), columns // rng.integers(1, 12)]
            values = np.sign(values) if kind == 2 else values
        codes = (values * rng.choice([0.1, 0.5, 0.9, 1, 1]) + 1) / 2 * layout.largest_code
        planes.append(np.round(codes).astype(layout.dtype))
    return tuple(planes)


def encoded(rgb, encoding="ycbcr709"):
    """Unrounded 8-bit narrow-range planes."""
    red, green, blue = np.moveaxis(np.asarray(rgb, float), -1, 0)
    kr, kb = WEIGHTS[encoding]
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    chroma = (blue - luma) / (1 - kb), (red - luma) / (1 - kr)
    return [16 + 219 * luma, *(128 + 112 * each for each in chroma)]


def r103_signals(planes, depth, encoding, fields=1):
    """Y', R', G' and B' as filtered 8-bit codes, from narrow-range 4:4:4."""
    luma, cb, cr = (np.asarray(plane, float) / 2 ** (depth - 8) for plane in planes)
    kr, kb = WEIGHTS[encoding]
    red, blue = (luma + (c - 128) * 219 / 112 * (1 - k) for c, k in ((cr, kr), (cb, kb)))
    signals = np.array([luma, red, (luma - kr * red - kb * blue) / (1 - kr - kb), blue])
    kernel = np.outer([1, 2, 1], [1, 2, 3, 4, 3, 2, 1]) / 64
    for field in range(fields):
        padded = np.pad(signals[:, field::fields], ((0, 0), (1, 1), (3, 3)), "edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, kernel.shape, (1, 2))
        signals[:, field::fields] = np.einsum("syxij,ij->syx", windows, kernel)
    return signals


def outside(signals):
    return ((signals < 4.998) | (signals > 246.002)).any(axis=0)
