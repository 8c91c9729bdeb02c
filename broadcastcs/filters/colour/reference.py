"""Runs a list of operations in NumPy float64. The native kernels are held to this."""

from collections.abc import Callable, Sequence

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.filters.colour.chroma_taps import CB, CR, LUMA_GRID, ChromaRoute, Move, Taps
from broadcastcs.filters.colour.dither import SIDE, rounding_bias
from broadcastcs.filters.colour.operations import (
    Affine,
    Clip,
    Compress,
    FromLinear,
    Operation,
    PixelOperation,
    Quantise,
    ToLinear,
    linear_chroma_map,
)
from broadcastcs.picture.description import Storage
from broadcastcs.picture.frame import Plane

_UNSEEN = 2.0**-12  # A smaller excursion is not counted as clipped.

OnClip = Callable[[int], None] | None


def apply(operations: Sequence[PixelOperation], values: Floats, on_clip: OnClip = None) -> Floats:
    """Runs the operations on an array whose last axis is the three channels."""
    for operation in operations:
        match operation:
            case Affine():
                values = values @ operation.matrix.T + operation.offset
            case ToLinear():
                values = operation.function.to_light(values)
            case FromLinear():
                values = operation.function.to_signal(values)
            case Compress():
                values = operation.compression(values)
            case Clip():
                if on_clip:
                    on_clip(int((np.abs(values - 0.5) > 0.5 + _UNSEEN).sum()))
                values = np.clip(values, 0.0, 1.0)
    return values


def unrounded(
    operations: Sequence[Operation],
    storage: Storage,
    planes: Sequence[Plane],
    on_clip: OnClip = None,
) -> list[Floats]:
    """The three planes of codes that the operations give, before the last one quantises them."""
    largest = storage.layout.largest_code
    luma, *chroma = (np.minimum(plane, largest).astype(np.float64) for plane in planes)
    chroma = chroma or [np.full_like(luma, code) for code in storage.zero_codes()[1:]]
    route = ChromaRoute.of(operations)
    height, width = luma.shape

    def moved(plane: Floats, move: Move, old: int, new: int) -> Floats:
        if move.source == move.target == LUMA_GRID:
            return plane
        plane = _filter_rows(plane, move.down(old, new, height, route.per_field))
        return _filter_rows(plane.T, move.across(-(-width // move.target.step_x))).T

    pixels = np.stack([luma, *(moved(chroma[c], route.up, c, c) for c in (CB, CR))], axis=-1)
    result = apply(
        [each for each in operations if isinstance(each, PixelOperation)], pixels, on_clip
    )
    if route.down.target == LUMA_GRID:
        return list(np.moveaxis(result, -1, 0))

    linear = linear_chroma_map(operations)
    remainder = result[..., 1:] - pixels[..., 1:] @ linear.T
    converted = [result[..., 0]]
    for out in (CB, CR):
        plane = moved(remainder[..., out], route.down, out, out)
        for c in (CB, CR):
            plane += linear[out, c] * moved(chroma[c], route.direct, c, out)
        converted.append(plane)
    return converted


def rounded(step: Quantise, codes: Floats) -> Floats:
    rows, columns = codes.shape
    tiles = (-(-rows // SIDE), -(-columns // SIDE))
    bias = np.tile(rounding_bias(step.dither), tiles)[:rows, :columns]
    return np.floor(codes + bias)


def _filter_rows(plane: Floats, taps: Taps) -> Floats:
    result = np.zeros((len(taps.index), plane.shape[1]))
    for index, weight in zip(taps.index.T, taps.weight.T, strict=True):
        if weight.any():
            result += weight[:, None] * plane.take(index, axis=0, mode="clip")
    return result
