"""EBU R 103's limits, and its measurement filter as taps on each stored plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from broadcastcs.colorimetry import Floats, usual_ycbcr
from broadcastcs.errors import InputError
from broadcastcs.filters.colour.chroma_taps import CB, CR, LUMA_GRID, Resampler, Taps
from broadcastcs.filters.colour.native import HORIZONTAL_TAPS, fill_horizontal_taps, tap_table
from broadcastcs.filters.colour.operations import ChromaGrid
from broadcastcs.filters.colour.optimise import snap
from broadcastcs.filters.colour.steps import pack
from broadcastcs.picture import Description, Model, Scan, Siting

_ACROSS = np.array([1, 2, 3, 4, 3, 2, 1]) / 16
_DOWN = np.array([1, 2, 1]) / 4
_BLACK, _SPAN = 16, 219  # in 8-bit narrow-range codes
# A signal exactly on a limit is legal. This quarter of a 16-bit code covers float32's error.
_SLACK = 2.0**-10 / _SPAN
_STRUCT = np.dtype(  # R103Filter in filters/levels/job.h
    [
        ("phases", "i4"),
        ("largest", "i4"),
        ("zero", "i4", 3),
        ("matrix", "f4", (4, 3)),
        ("limits", "f4", 2),
        ("across", HORIZONTAL_TAPS, 2),
    ]
)


def level_of(code: float, depth: int = 8) -> float:
    """The level of a narrow-range code, where black is 0 and white 1."""
    return (code / (1 << depth - 8) - _BLACK) / _SPAN


def code_of(level: float, depth: int = 8) -> float:
    return (level * _SPAN + _BLACK) * (1 << depth - 8)


@dataclass(frozen=True)
class Limits:
    """Levels, where black is 0 and white 1. By default they are R 103's preferred range."""

    low: float = level_of(5)
    high: float = level_of(246)


R103 = Limits()


class R103Filter:
    """Gives filtered Y', R', G' and B', in the first plane's codes with black at 0.

    Chroma is upsampled as in a conversion. The edge samples of the picture, or of each field, are
    repeated.
    """

    def __init__(self, description: Description, limits: Limits = R103) -> None:
        storage, layout = description.storage, description.storage.layout
        self.description = description
        self.largest = layout.largest_code
        self.zeros, self.white, self.matrix = _decoding(description)
        self.slack = _SLACK * self.white
        self.low = limits.low * self.white - self.slack
        self.high = limits.high * self.white + self.slack
        self.fields = 1 if description.scan is Scan.PROGRESSIVE else 2
        self.chroma_is_per_field = self.fields == 2 or storage.siting is Siting.DV

        grid, height = ChromaGrid.of(storage), description.height
        resamplers = Resampler(LUMA_GRID, LUMA_GRID, LUMA_GRID), Resampler(grid, LUMA_GRID, grid)
        luma, chroma = (_across(resampler, description.width) for resampler in resamplers)
        ups = [resamplers[1].down(c, c, height, self.chroma_is_per_field) for c in (CB, CR)]
        luma_rows = resamplers[0].down(0, 0, height, False)
        down = _down([luma_rows], self.fields) + _down(ups, self.fields)
        # By plane. The two chroma planes have the same indices.
        self.across = [luma, chroma, chroma][: layout.colour_planes]
        self.down = down[: layout.colour_planes]

        code = np.zeros((), _STRUCT)
        code["phases"], code["largest"], code["zero"] = grid.step_x, self.largest, self.zeros
        code["matrix"] = self.matrix
        code["limits"] = self.low, self.high
        for slot, resampler in zip(code["across"], resamplers, strict=True):
            fill_horizontal_taps(slot, _across(resampler, grid.step_x))
        self.code, self.row_taps = code.tobytes(), tuple(map(tap_table, self.down))


def _decoding(description: Description) -> tuple[NDArray[np.int64], float, Floats]:
    """Each plane's zero code, the codes from black to white, and the matrix to the signals."""
    encoding, model = description.colour.encoding, description.storage.layout.model
    if not encoding.rows:
        raise InputError(
            f"The pictures are encoded as {encoding}, which broadcastcs cannot decode, so their "
            "R'G'B' levels are unknown. If that tag is wrong, give --in-encoding."
        )
    for_luma = usual_ycbcr(description.colour.primaries) if model is Model.RGB else encoding
    packing = pack(description.storage, encoding)
    spans = np.diag(packing.matrix)
    primaries = encoding.to_rgb() * spans[0] / spans
    matrix = snap(np.vstack([for_luma.from_rgb()[0] @ primaries, primaries]))
    return packing.offset.astype(np.int64), float(spans[0]), matrix


def _across(resampler: Resampler, count: int) -> Taps:
    """For the first `count` pixels of a row. Indices run past the row's ends."""
    step, reach = resampler.source.step_x, len(_ACROSS) // 2
    up = resampler.across(count + reach * step + reach)  # begun early, to have taps left of the row
    pixels = np.arange(count)[:, None] + np.arange(-reach, reach + 1) + reach * step
    (taps,) = _filtered([Taps(up.index - reach, up.weight)], pixels, _ACROSS)
    return taps


def _down(ups: Sequence[Taps], fields: int) -> list[Taps]:
    rows = np.arange(len(ups[0].index))[:, None]
    near = rows + fields * np.arange(-1, 2)
    return _filtered(ups, np.where((near >= 0) & (near < len(rows)), near, rows), _DOWN)


def _filtered(ups: Sequence[Taps], pixels: NDArray[np.int64], weights: Floats) -> list[Taps]:
    """Combines upsampling with a low-pass filter: `weights` on each row of `pixels`."""
    count = len(pixels)
    indices = np.stack([up.index[pixels].reshape(count, -1) for up in ups])
    first = indices.min(axis=(0, 2))[:, None]
    dense = np.zeros((len(ups), count, (indices - first).max() + 1))
    for sums, index, up in zip(dense, indices, ups, strict=True):
        terms = (up.weight[pixels] * weights[:, None]).reshape(count, -1)
        np.add.at(sums, (np.arange(count)[:, None], index - first), terms)
    is_used = dense.any(axis=0)
    order = np.argsort(~is_used, axis=1, kind="stable")[:, : is_used.sum(axis=1).max()]
    index = first + np.where(np.take_along_axis(is_used, order, axis=1), order, order[:, :1])
    return [Taps(index, np.take_along_axis(sums, order, axis=1)) for sums in dense]
