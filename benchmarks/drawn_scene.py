"""Luma at 720x576, drawn for any instant. Time is counted in fields, 50 to the second.

Nothing may be trained or tuned on these scenes.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

Picture = NDArray[np.float32]

WIDTH, HEIGHT = 720, 576
FIELDS = 64
CUT = 29.5
FADE = (40, 60)
BALL_ROWS = (60, 180)
TICKER_ROWS = (496, 536)
PHOTOGRAPH_SIZE = (1152, 720)

_BLACK, _WHITE = 16, 235
_BALL_RADIUS = 6
_LENS = 0.8  # the standard deviation of its blur, in pixels
_TEXT = "Markets close 2.47% higher; WAVY weather expected over Zanzibar by 18:30, says Kew office"
_TEXT_SCALE = 4


def lanczos(centres: NDArray[np.float64], length: int, shrink: float = 1) -> Picture:
    """The matrix that samples `length` values at `centres`, with three lobes and edges repeated."""
    reach = int(np.ceil(3 * shrink))
    taps = np.floor(centres).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    distance = (taps - centres[:, None]) / shrink
    weights = np.sinc(distance) * np.sinc(distance / 3) * (abs(distance) < 3)
    matrix = np.zeros((len(centres), length), np.float32)
    places = np.arange(len(centres))[:, None], taps.clip(0, length - 1)
    np.add.at(matrix, places, weights / weights.sum(axis=1, keepdims=True))
    return matrix


def softened(picture: Picture, scale: int = 1) -> Picture:
    """As by a lens. Detail right up to the sampling limit is more than a camera gives."""
    return cv2.GaussianBlur(picture, (0, 0), _LENS * scale)


@dataclass(frozen=True)
class Scene:
    """A photograph pans under a ticker and a ball. Then a cut to it upside down, and a fade."""

    photograph: Picture

    def at(self, time: float) -> Picture:
        if time > CUT:
            light = np.interp(time, FADE, (1, 0.2))
            later = time - CUT
            picture = _window(self.photograph[::-1, ::-1], 400 - 2.6 * later, 100 - 0.7 * later)
            return _BLACK + (picture - _BLACK) * np.float32(light)
        picture = _window(self.photograph, 150 + 3.3 * time, 60 + 1.3 * time)
        picture[slice(*TICKER_ROWS)] = ticker(time)
        x, y = ball_centre(time)
        distance = np.hypot(np.arange(WIDTH) - x, np.arange(HEIGHT)[:, None] - y)
        cover = (_BALL_RADIUS + 0.5 - distance).clip(0, 1).astype(np.float32)
        return picture + cover * (_WHITE - picture)


def ball_centre(time: float) -> tuple[float, float]:
    """At its fastest it moves 24 pixels a field, which is twice its width."""
    return 360 + 150 * np.sin(0.16 * time - 1.2), np.mean(BALL_ROWS) + 25 * np.sin(0.11 * time)


def ticker(time: float) -> Picture:
    strip = _ticker_strip()
    columns = (np.arange(WIDTH) + 3.7 * time) * _TEXT_SCALE
    return strip @ lanczos(columns, strip.shape[1], _TEXT_SCALE).T


def diagonals(time: float, rows: int) -> Picture:
    """A fan of thin lines at shallow angles, drifting down."""
    x, y = np.arange(WIDTH) - 100 - 1.1 * time, np.arange(rows)[:, None] - 10 - 0.6 * time
    angles = np.radians([4, 9, 15, 22, 30])
    distance = np.min([abs(y * np.cos(angle) - x * np.sin(angle)) for angle in angles], axis=0)
    return (50 + 160 * np.exp(-((distance / 1.2) ** 2))).astype(np.float32)


def _window(photograph: Picture, left: float, top: float) -> Picture:
    rows, columns = photograph.shape
    down, across = np.arange(HEIGHT) + top, np.arange(WIDTH) + left
    return lanczos(down, rows) @ photograph @ lanczos(across, columns).T


@cache
def _ticker_strip() -> Picture:
    """At the ticker's height, and still `_TEXT_SCALE` times too wide."""
    rows = TICKER_ROWS[1] - TICKER_ROWS[0]
    large = np.full((rows * _TEXT_SCALE, 1000 * _TEXT_SCALE), 40, np.uint8)
    cv2.putText(large, _TEXT, (0, 110), cv2.FONT_HERSHEY_SIMPLEX, 3, 215, 8, cv2.LINE_AA)
    down = lanczos((np.arange(rows) + 0.5) * _TEXT_SCALE, len(large), _TEXT_SCALE)
    return down @ softened(large.astype(np.float32), _TEXT_SCALE)
