"""Finds colour bars in a frame, and works out the matrix and the black level that made them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from broadcastcs.colorimetry import ENCODINGS, Encoding, Floats
from broadcastcs.filters.colour.steps import pack
from broadcastcs.picture import Frame, Model

# Every pattern has these side by side: yellow, cyan, green, magenta, red and blue.
BAR_COLOURS = np.array([(1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1)], float)
# The commonest first, as fcc is within a code of ycbcr601.
_CANDIDATES = ("ycbcr601", "ycbcr709", "ycbcr2020", "ypbpr240m", "yuv", "yiq")
_HEIGHTS = (0.15, 0.3, 0.45)  # at which to look; a caption may cover one
_COLUMNS = 120
# In 8-bit codes:
_FLAT = 4.0  # the most that a bar changes from one column to the next
_EDGE = 16.0  # the least that two bars differ by
_MIN_AMPLITUDE = 90.0  # of luma
_MAX_ERROR = 2.5  # RMS
_CLEARLY_WORSE = 0.6
# Bars are still recognised with this much gain and phase error in chroma, as from analogue tape.
_SATURATIONS = (0.8, 1.2)
_MAX_PHASE_ERROR = np.radians(8)


@dataclass(frozen=True)
class Bars:
    encoding: Encoding  # the frame's own, unless another fits clearly better
    black: float  # as an 8-bit code
    error: float  # of the fit, in RMS 8-bit codes


def find_bars(frame: Frame) -> Bars | None:
    picture = frame.description
    if picture.storage.layout.model is not Model.YCC:
        return None
    for height in _HEIGHTS:
        patches = np.array(list(_patches(_profile(frame, height))))
        for first in range(len(patches) - len(BAR_COLOURS) + 1):
            codes = patches[first : first + len(BAR_COLOURS)]
            if (np.diff(codes[:, 0]) < 0).all() and (bars := _best_fit(frame, codes)):
                return bars
    return None


def _profile(frame: Frame, height: float) -> Floats:
    """The mean 8-bit codes of a few lines, in columns across the picture."""
    count = min(_COLUMNS, frame.planes[1].shape[1])
    means = []
    for plane in frame.planes[:3]:
        rows, columns = plane.shape
        line = plane[int(rows * height) :][: max(1, rows // 30)].mean(axis=0)
        edges = np.arange(count + 1) * columns // count
        means.append(np.add.reduceat(line, edges[:-1]) / np.diff(edges))
    scale = 1 << frame.description.storage.layout.depth - 8
    return np.asarray(np.column_stack(means) / scale, np.float64)


def _patches(profile: Floats) -> Iterator[Floats]:
    """The codes of each flat stretch that is wide enough to be a bar."""
    steps = np.abs(np.diff(profile, axis=0)).max(axis=1, initial=0)
    last = None
    for run in np.split(profile, np.flatnonzero(steps > _FLAT) + 1):
        if len(run) >= max(2, len(profile) // 30):
            codes = np.sort(run, axis=0)[len(run) // 2]
            if last is None or np.abs(codes - last).max() > _EDGE:
                yield codes
            last = codes


def _best_fit(frame: Frame, codes: Floats) -> Bars | None:
    as_tagged = _fit(frame, codes, frame.description.colour.encoding)
    others = [_fit(frame, codes, ENCODINGS[name]) for name in _CANDIDATES]
    best = min(as_tagged, *others, key=lambda fit: fit.error)
    if best.error > _MAX_ERROR:
        return None
    return as_tagged if as_tagged.error < 1.5 * best.error + _CLEARLY_WORSE else best


def _fit(frame: Frame, codes: Floats, encoding: Encoding) -> Bars:
    """Fits black, gain, saturation and phase, so that only luma steps and hues add to the error."""
    storage = frame.description.storage
    packing = pack(storage, encoding)
    ideal = BAR_COLOURS @ encoding.from_rgb().T * np.diag(packing.matrix) / packing.matrix[0, 0]
    luma, wanted = ideal[:, 0], ideal[:, 1] + 1j * ideal[:, 2]
    chroma = (codes[:, 1:] - packing.offset[1:] / (1 << storage.layout.depth - 8)) @ [1, 1j]
    amplitude = luma @ (codes[:, 0] - codes[:, 0].mean()) / (luma @ (luma - luma.mean()))
    black = float((codes[:, 0] - amplitude * luma).mean())
    gain = np.vdot(wanted, chroma) / np.vdot(wanted, wanted)
    residuals = np.concatenate([codes[:, 0] - black - amplitude * luma, chroma - gain * wanted])
    is_likely = (
        amplitude > _MIN_AMPLITUDE
        and _SATURATIONS[0] < abs(gain) / amplitude < _SATURATIONS[1]
        and abs(np.angle(gain)) < _MAX_PHASE_ERROR
    )
    error = float(np.sqrt(np.mean(np.abs(residuals) ** 2))) if is_likely else np.inf
    return Bars(encoding, black, error)
