"""Reads QuickTime's `gama` atom, which libav passes over."""

import io
from pathlib import Path

from broadcastcs.colorimetry import TRANSFERS, Transfer
from broadcastcs.media.read.inventory import atoms

_MIN_GAMMA, _MAX_GAMMA = 1, 4
_MAX_BYTES = 1 << 43


def transfer_in(movie: Path | bytes, track: int) -> Transfer | None:
    """The pure power that a track states, from the movie or from the head of a pipe."""
    tracks, gamma = 0, 0.0
    with open(movie, "rb") if isinstance(movie, Path) else io.BytesIO(movie) as file:
        for parent, kind, head in atoms(file, "file", 0, _MAX_BYTES, 0):
            tracks += kind == "tkhd"
            if (parent, kind, tracks) == ("stsd", "gama", track + 1):
                gamma = int.from_bytes(head[:4]) / 65536
    return TRANSFERS[f"gamma{gamma:.2f}"] if _MIN_GAMMA <= gamma <= _MAX_GAMMA else None
