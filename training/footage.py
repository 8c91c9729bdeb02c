"""The public clips and photographs that the deinterlacer learns from."""

from pathlib import Path

import av
import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Picture = NDArray[np.uint8]  # Y'CbCr 4:4:4

# By each clip's share of the sequences, which follows its detail and its variety.
CLIPS = {
    "bigbuckbunny.mp4": 3,
    "bikes.mp4": 4,
    "box.mp4": 1,
    "carphone_pristine.mp4": 2,
    "cityCC0.mpg": 2,
    "cockatoo.mp4": 2,
    "cup.mp4": 1,
    "Megamind.avi": 1,
    "realshort.mp4": 1,
    "vtest.avi": 1,
}
PHOTOGRAPHS = [
    "aero1.jpg",
    "aloeL.jpg",
    "astronaut.png",
    "baboon.jpg",
    "board.jpg",
    "brick.png",
    "building.jpg",
    "camera.png",
    "chelsea.png",
    "coffee.png",
    "graf1.png",
    "grass.png",
    "gravel.png",
    "home.jpg",
    "ihc.png",
    "leuvenA.jpg",
    "motorcycle_left.png",
    "page.png",
    "rocket.jpg",
    "starry_night.jpg",
    "text.png",
]
_MAX_FRAMES, _MAX_WIDTH = 250, 960


class Footage:
    def __init__(self, folder: Path) -> None:
        self._clips = [_decoded(folder / name) for name in CLIPS]
        self._photographs = [_photograph(folder / name) for name in PHOTOGRAPHS]

    def shot(self, random: Generator, count: int) -> list[Picture]:
        """Consecutive frames, which may be reversed, mirrored or on their side."""
        shares = np.array(list(CLIPS.values()))
        clip = self._clips[random.choice(len(shares), p=shares / shares.sum())]
        step = random.choice([1, 1, 1, 2])
        start = random.integers(len(clip) - count * step)
        return _turned(random, clip[start::step][:count][:: random.choice([1, -1])])

    def photograph(self, random: Generator) -> Picture:
        return _turned(random, [self._photographs[random.integers(len(PHOTOGRAPHS))]])[0]


def _turned(random: Generator, frames: list[Picture]) -> list[Picture]:
    if random.random() < 0.35:
        frames = [cv2.transpose(frame) for frame in frames]
    axes = int(random.integers(-1, 3))
    return frames if axes == 2 else [cv2.flip(frame, axes) for frame in frames]


def _decoded(path: Path) -> list[Picture]:
    with av.open(path) as clip:
        frames = []
        for _, frame in zip(range(_MAX_FRAMES), clip.decode(video=0), strict=False):
            width = min(frame.width, _MAX_WIDTH)
            size = {"width": width, "height": frame.height * width // frame.width}
            planes = frame.to_ndarray(format="yuv444p", interpolation="LANCZOS", **size)
            frames.append(cv2.merge(list(planes)))
        return frames


def _photograph(path: Path) -> Picture:
    full = cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2YCrCb)
    return np.rint(full * (219 / 255) + 17).astype(np.uint8)
