"""Line-up tone, as an audio stream like any that a file holds."""

import io
from fractions import Fraction
from typing import Any

import av
import numpy as np

from broadcastcs.media.libav import new_packet
from broadcastcs.media.read.source import SideStream

_RATE = 48000
_CYCLE = _RATE // 1000  # samples
_CHANNELS = 2


class Tone:
    """1 kHz on both channels of a stereo pair, in phase. `level` is its peak in dBFS."""

    def __init__(self, level: float, bits: int) -> None:
        peak = 10 ** (level / 20) * (2 ** (bits - 1) - 1)
        samples = np.round(peak * np.sin(2 * np.pi * np.arange(_CYCLE) / _CYCLE)).astype("<i4")
        self._cycle = np.tile(samples[:, None].view(np.uint8)[:, : bits // 8], _CHANNELS)
        # Tracks are made from a demuxer's stream, so one is opened on a single cycle.
        self._file = av.open(
            io.BytesIO(self._cycle.tobytes()),
            "r",
            format=f"s{bits}le",
            container_options={"sample_rate": str(_RATE), "ch_layout": "stereo"},
        )
        self.source = SideStream(0, "audio", f"pcm_s{bits}le", self._file.streams.audio[0], {})

    def packet(self, start: Fraction, end: Fraction) -> "av.Packet[Any]":
        """The audio between two times."""
        first, last = round(start * _RATE), round(end * _RATE)
        data = self._cycle[np.arange(first, last) % _CYCLE].tobytes()
        return new_packet(data, first, Fraction(1, _RATE), self.source.stream)

    def close(self) -> None:
        self._file.close()
