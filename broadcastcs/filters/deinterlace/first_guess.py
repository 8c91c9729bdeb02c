"""Fills in a field's missing lines without knowing the motion.

A missing sample is interpolated from the lines around it. It is then held as near to the fields
before and after as those are to each other, so that what is still is exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from broadcastcs.filters import kernels
from broadcastcs.filters.deinterlace.lines import BLOCK, Neighbourhood, block_shape
from broadcastcs.picture import Plane

Blocks = NDArray[np.bool_]

_PLAIN = 16 << 8  # a difference that is no noise
_DIGIT = 7  # blocks, from a stroke of a large digit to its other strokes


class Activity(NamedTuple):
    is_moving: Blocks  # Elsewhere the guess is exact.
    # A stroke that is lit in every other field looks like still stripes, but for the change nearby.
    may_blink: Blocks
    may_comb: Blocks  # those, and where the change is plain


def first_guess(fields: Sequence[Plane], real_row: int, target: Plane) -> Activity:
    """`fields` are the frames' planes that hold this field, and those at -1, 1, -2 and 2."""
    rows, columns = block_shape(target)
    peaks = np.zeros((rows, 2 * columns), np.uint16)
    if (kernel := kernels.kernel_in_use()) == kernels.NUMPY:
        peaks[...] = np.hstack(_in_numpy(fields, real_row, target))
    else:
        kernels.compiled.guess_lines(kernel, (*fields, target), real_row, peaks)
    changes, may_blink = peaks[:, :columns], peaks[:, columns:] > _PLAIN
    if may_blink.any():
        may_blink = _grown(may_blink & _grown(changes > _PLAIN, _DIGIT), 1)
    may_comb = _grown(changes > _PLAIN, 1) | may_blink
    return Activity(_grown(changes > 0, 1) | may_blink, may_blink, may_comb)


def _grown(blocks: Blocks, reach: int) -> Blocks:
    """In place, by 1, 3, 7 or 15 blocks each way."""
    for lines in (blocks, blocks.T):
        for step in (1, 2, 4, 8)[: reach.bit_length()]:
            lines[step:] |= lines[:-step]
            lines[:-step] |= lines[step:]
    return blocks


def _in_numpy(fields: Sequence[Plane], real_row: int, target: Plane) -> Sequence[NDArray[np.int32]]:
    """Gives each block's largest change, and its deepest stripes."""
    rows, columns = target.shape
    own, before, after, *far = (Neighbourhood(f.astype(np.int32), real_row) for f in fields)
    changes = [(abs(each(-1) - own(-1)) + abs(each(1) - own(1)) + 1) >> 1 for each in far]
    own_change = np.maximum.reduce([abs(before() - after()), *changes])
    change = np.pad(own_change, ((1, 1), (2, 2)))
    change = np.maximum.reduce([change[:-2], change[1:-1], change[2:]])
    most = np.maximum.reduce([change[:, x : x + columns] for x in range(5)])
    woven = (before() + after() + 1) >> 1
    cubic = (9 * (own(-1) + own(1)) - own(-3) - own(3) + 8) >> 4
    target[...] = fields[0]
    target[1 - real_row :: 2] = cubic.clip(woven - most, woven + most).clip(0, 0xFFFF)

    lines = np.array([(own if y % 2 else before)(y) for y in range(-3, 2)])
    spread, depth = abs(lines[2:] - lines[:-2]).max(axis=0), abs(lines[2] - lines[3])
    depth *= np.maximum(spread, own_change) < depth // 4
    # Fine detail makes stripes by chance, but seldom two samples wide.
    stripes = np.pad(np.minimum(depth[:, :-1], depth[:, 1:]), ((0, 0), (0, 1)))
    down, across = block_shape(target)
    peaks = np.zeros((2, down * BLOCK, across * BLOCK), np.int32)
    peaks[:, 1 - real_row : rows : 2, :columns] = change[:, 2:-2], stripes
    return list(peaks.reshape(2, down, BLOCK, across, BLOCK).max(axis=(2, 4)))
