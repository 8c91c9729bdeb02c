"""Takes out any combing that a network left, so that failed motion falls back to the one field.

A tooth is a made-up sample far outside the real lines around it. One may be a thin line. Two in a
column, on the same side, are a comb. Where a stroke may blink, any distance makes a tooth.
"""

import numpy as np

from broadcastcs.filters import kernels
from broadcastcs.filters.deinterlace.first_guess import Activity
from broadcastcs.filters.deinterlace.lines import BLOCK, Neighbourhood
from broadcastcs.picture import Plane

_TOOTH, _TOOTH_RATIO = 6 << 8, 2  # to the difference between the real lines


def decomb(plane: Plane, real_row: int, activity: Activity) -> None:
    suspicions = np.add(activity.may_comb, activity.may_blink, dtype=np.uint8)
    if (kernel := kernels.kernel_in_use()) != kernels.NUMPY:
        kernels.compiled.decomb_lines(kernel, (plane,), real_row, suspicions)
        return
    near = Neighbourhood(plane.astype(np.int32), real_row)
    low, high = np.minimum(near(-1), near(1)), np.maximum(near(-1), near(1))
    suspicion = suspicions.repeat(BLOCK // 2, 0).repeat(BLOCK, 1)[: len(low), : low.shape[1]]
    is_comb = np.zeros(low.shape, np.bool_)
    for least, limit in ((1, _TOOTH + _TOOTH_RATIO * np.minimum(high - low, 0x4000)), (2, 0)):
        teeth = np.pad([near() - high > limit, low - near() > limit], ((0, 0), (1, 1), (0, 0)))
        pairs = teeth[:, 1:-1] & (teeth[:, :-2] | teeth[:, 2:])
        is_comb |= pairs.any(axis=0) & (suspicion >= least)
    plane[1 - real_row :: 2] = np.where(is_comb, (low + high + 1) >> 1, near())
