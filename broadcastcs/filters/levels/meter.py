"""Measures a frame's levels as EBU R 103 asks, on a native kernel or on NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from broadcastcs.colorimetry import Floats
from broadcastcs.filters import kernels
from broadcastcs.filters.kernels import NUMPY, kernel_in_use, with_adjacent_samples
from broadcastcs.filters.levels.r103 import R103, Limits, R103Filter
from broadcastcs.picture import Description, Frame, Plane

SIGNALS = ("Y'", "R'", "G'", "B'")
TILE = 8  # pixels along a side, as in filters/levels/job.h

Mask = NDArray[np.bool_]
# For each tile, how far Y' goes below and above the limits, and then how far R', G' or B' does.
Excess = NDArray[np.float32]
_Counts = tuple[int, int, Sequence[float], Sequence[float]]


@dataclass(frozen=True)
class Measurement:
    """Of the filtered signals. Levels are in the order of `SIGNALS`; black is 0 and white 1."""

    outside: float  # the share of the area in which any signal is outside the limits
    luma_outside: float  # the share in which Y' itself is
    lowest: tuple[float, ...]
    highest: tuple[float, ...]


class Meter:
    """Measures frames of one description. Thread-safe."""

    def __init__(self, description: Description, limits: Limits = R103) -> None:
        self.r103, self.kernel = R103Filter(description, limits), kernel_in_use()

    def measure(
        self,
        planes: Sequence[Plane],
        mask: Mask | None = None,
        excess: Excess | None = None,
        rows: Mask | None = None,
    ) -> Measurement:
        """Fills in `mask` and `excess`, which must be zeroed. `rows` picks the rows to measure."""
        r103 = self.r103
        planes = planes[: len(r103.down)]
        counts: _Counts
        if self.kernel == NUMPY:
            counts = _reference(r103, planes, mask, excess, rows)
        else:
            counts = kernels.compiled.measure(
                self.kernel,
                r103.code,
                r103.row_taps,
                tuple(map(with_adjacent_samples, planes)),
                None if rows is None else rows[None],
                mask,
                None if excess is None else excess.reshape(-1, excess.shape[-1]),
            )
        outside, luma_outside, lowest, highest = counts
        return Measurement(
            outside / planes[0].size,
            luma_outside / planes[0].size,
            tuple(code / r103.white for code in lowest),
            tuple(code / r103.white for code in highest),
        )

    def clear_mask(self) -> Mask:
        return np.zeros((self.r103.description.height, self.r103.description.width), np.bool_)

    def clear_excess(self) -> Excess:
        picture = self.r103.description
        return np.zeros((4, -(-picture.height // TILE), -(-picture.width // TILE)), np.float32)


def offending_pixels(frame: Frame, limits: Limits = R103) -> Mask:
    """True for each pixel at which a filtered signal is outside the limits."""
    meter = Meter(frame.description, limits)
    mask = meter.clear_mask()
    meter.measure(frame.planes, mask)
    return mask


def filtered_signals(r103: R103Filter, planes: Sequence[Plane]) -> Floats:
    """Y', R', G' and B' as `R103Filter` defines them, along the first axis."""
    filtered = []
    for plane, zero, down, across in zip(planes, r103.zeros, r103.down, r103.across, strict=False):
        rows = down.filter_rows(np.minimum(plane, r103.largest) - float(zero))
        filtered.append(across.filter_rows(rows.T).T)
    return np.tensordot(r103.matrix[:, : len(filtered)], filtered, 1)


def _reference(
    r103: R103Filter,
    planes: Sequence[Plane],
    mask: Mask | None,
    excess: Excess | None,
    rows: Mask | None,
) -> _Counts:
    """The native kernels are tested against this."""
    chosen = slice(None) if rows is None else rows
    signals = filtered_signals(r103, planes)[:, chosen]
    low, high = r103.low, r103.high
    luma, min_rgb, max_rgb = signals[0], signals[1:].min(axis=0), signals[1:].max(axis=0)
    is_outside = (min_rgb < low) | (max_rgb > high)
    if mask is not None:
        mask[chosen] = is_outside
    if excess is not None and is_outside.any():
        _, down, across = excess.shape
        beyond = np.zeros((down * TILE, across * TILE))
        picture = beyond[: planes[0].shape[0], : planes[0].shape[1]]
        amounts = low - luma, luma - high, low - min_rgb, max_rgb - high
        for tiles, amount in zip(excess, amounts, strict=True):
            picture[chosen] = np.maximum(amount, 0)
            tiles[...] = beyond.reshape(down, TILE, across, TILE).max(axis=(1, 3))
    return (
        int(is_outside.sum()),
        int(((luma < low) | (luma > high)).sum()),
        signals.min(axis=(1, 2), initial=np.inf).tolist(),
        signals.max(axis=(1, 2), initial=-np.inf).tolist(),
    )
