"""ICtCp on PQ (ITU-R BT.2100), in which BT.2124 measures colour differences."""

import numpy as np

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.colorimetry.primaries import PRIMARIES

_BT2020_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
XYZ_TO_LMS = _BT2020_TO_LMS @ PRIMARIES["bt2020"].from_xyz()
_LMS_TO_ICTCP = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096

_PEAK_NITS = 10000.0
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_BLACK = _C1**_M2  # PQ's signal for black is not quite 0. The curve is mirrored about it.


def _pq_inverse_eotf(light: Floats) -> Floats:
    power = np.abs(light) ** _M1
    signal: Floats = ((_C1 + _C2 * power) / (1.0 + _C3 * power)) ** _M2
    return np.where(light < 0, 2.0 * _BLACK - signal, signal)


def _pq_eotf(signal: Floats) -> Floats:
    root = (_BLACK + np.abs(signal - _BLACK)) ** (1.0 / _M2)
    light: Floats = (np.maximum(root - _C1, 0.0) / (_C2 - _C3 * root)) ** (1.0 / _M1)
    return np.where(signal < _BLACK, -light, light)


def xyz_to_ictcp(xyz: Floats, nits: float) -> Floats:
    """`nits` is the luminance of white, Y = 1, in cd/m2."""
    ictcp: Floats = _pq_inverse_eotf(xyz @ XYZ_TO_LMS.T * (nits / _PEAK_NITS)) @ _LMS_TO_ICTCP.T
    return ictcp


def ictcp_to_xyz(ictcp: Floats, nits: float) -> Floats:
    cones = _pq_eotf(ictcp @ np.linalg.inv(_LMS_TO_ICTCP).T)
    return cones @ np.linalg.inv(XYZ_TO_LMS).T * (_PEAK_NITS / nits)
