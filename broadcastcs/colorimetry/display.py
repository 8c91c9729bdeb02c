"""A display's EOTF as gain, offset and gamma in each channel, as the colour FAQ models it."""

from dataclasses import dataclass

import numpy as np

from broadcastcs.colorimetry.arrays import Floats


@dataclass(frozen=True)
class Display:
    """light = gain * signal**gamma + offset, with the power mirrored below zero.

    Each field holds one figure for all channels, or one each for red, green and blue.
    """

    gamma: tuple[float, ...]
    gain: tuple[float, ...] = (1.0,)
    offset: tuple[float, ...] = (0.0,)

    def to_linear(self, signal: Floats) -> Floats:
        emitted: Floats = np.copysign(np.abs(signal) ** self.gamma, signal)
        return emitted * np.array(self.gain, np.float64) + np.array(self.offset, np.float64)

    def from_linear(self, light: Floats) -> Floats:
        emitted = (light - np.array(self.offset)) / np.array(self.gain)
        signal: Floats = np.copysign(np.abs(emitted) ** np.reciprocal(self.gamma), emitted)
        return signal
