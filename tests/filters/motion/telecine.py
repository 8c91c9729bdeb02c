"""Telecined and edited programmes made from a seed, in which every field's picture is known."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import cycle, islice, pairwise

import numpy as np

from tests.support import write_y4m

NTSC = Fraction(30000, 1001)
VIDEO = (1,)
SCENES = ("pan", "tilt", "slow detail", "small part", "fade", "twos", "threes", "stop and go")


def scene(kind, rng, size=(96, 64)):
    """A function from the time, in film frames, to a luma plane."""
    x, y = np.arange(size[0])[None, :], np.arange(size[1])[:, None]
    fineness = 2.2 if kind == "slow detail" else rng.uniform(0.3, 1)
    waves = rng.uniform(-1, 1, (16, 3)) * [fineness, fineness, 9]
    level, speed = rng.uniform(100, 150), rng.uniform(1.5, 6) * rng.choice([-1, 1])

    def texture(across, down=0.0):
        return level + 8 * sum(np.sin(a * (x - across) + b * (y - down) + c) for a, b, c in waves)

    def small_part(time):
        left = size[0] / 2 + size[0] / 3 * np.sin(time * speed / 40)
        cover = np.clip(4 - np.abs(x - left), 0, 1) * (np.abs(y - size[1] * 0.4) < 5)
        return texture(0) * (1 - cover) + 230 * cover

    return {
        "pan": lambda time: texture(time * speed),
        "tilt": lambda time: texture(time / 3, time * speed / 2),
        "slow detail": lambda time: texture(time * speed / 25, time * speed / 40),
        "small part": small_part,
        "fade": lambda time: 16 + (texture(0) - 16) * (0.55 + 0.45 * np.cos(time / 12 + 0.3)),
        "twos": lambda time: texture(time // 2 * speed),
        "threes": lambda time: texture(time // 3 * speed),
        "stop and go": lambda time: texture(speed * (time // 10 * 5 + min(time % 10, 5))),
    }[kind]


@dataclass
class Programme:
    scan: str = "t"
    rate: Fraction = NTSC
    pictures: list = field(default_factory=list)  # each different luma plane
    fields: list = field(default_factory=list)  # the number of each one's picture
    film: list = field(default_factory=list)  # (picture, fields that are left) for each film frame

    def add(self, draw, frames, cadence=(2, 3), skip=0):
        """A shot, which starts `skip` fields into its cadence."""
        step = 0.4 if cadence == VIDEO else 1
        times = (n * step for n, count in enumerate(cycle(cadence)) for _ in range(count))
        for time, count in Counter(islice(times, skip, skip + 2 * frames)).items():
            luma = draw(time).round().clip(1, 254).astype(np.uint8)
            if not (self.pictures and np.array_equal(luma, self.pictures[-1])):
                self.pictures.append(luma)
            self.fields += [len(self.pictures) - 1] * count
            self.film += [(len(self.pictures) - 1, count)] * (cadence != VIDEO)
        return self

    def frames(self, overlay=None):
        """`overlay(luma, field number)` draws video over a picture."""
        first = int(self.scan == "b")
        shown = [self.pictures[number] for number in self.fields]
        shown = [overlay(luma, n) for n, luma in enumerate(shown)] if overlay else shown
        for early, late in zip(shown[::2], shown[1::2], strict=True):
            planes = with_chroma(early)
            for plane, other in zip(planes, with_chroma(late), strict=True):
                plane[1 - first :: 2] = other[1 - first :: 2]
            yield planes

    def write(self, path, overlay=None, noise=0, flag=None):
        rng, frames = np.random.default_rng(1), list(self.frames(overlay))
        for planes in frames if noise else ():
            planes[:] = ((p + rng.normal(0, noise, p.shape)).round().clip(1, 254) for p in planes)
        rate = f"F{self.rate.numerator}:{self.rate.denominator}"
        return write_y4m(path, frames, "420mpeg2", f"{rate} I{flag or self.scan} A1:1")

    def score(self, lumas, rows=slice(None)):
        """Counts the output's faults. Only film frames with both fields can be lost or inexact."""
        truth = np.array(self.pictures, np.float32)[:, rows]
        wanted, whole = Counter(n for n, _ in self.film), {n for n, c in self.film if c > 1}
        faults, found = Counter(), []
        for luma in lumas:
            errors = ((truth - luma[rows].astype(np.float32)) ** 2).mean(axis=2)
            found.append(number := int(errors.mean(axis=1).argmin()))
            apart = sum(errors[:, row::2].mean(axis=1).min() for row in (0, 1)) / 2
            faults["combed"] += bool(apart < errors[number].mean() / 2 - 0.5)
            faults["inexact"] += bool(number in whole and errors[number].any())
        faults["lost"] = len(whole - set(found))
        faults["repeated"] = sum(a == b and wanted[a] < 2 for a, b in pairwise(found))
        faults["out of order"] = sum(a > b for a, b in pairwise(found))
        return +faults


def with_chroma(luma):
    return [luma.copy(), 112 + luma[::2, ::2] // 8, 144 - luma[1::2, 1::2] // 8]


def read(path):
    """The luma and the chroma of each frame of an 8-bit 4:2:0 y4m file."""
    header, _, data = path.read_bytes().partition(b"\n")
    width, height = (int(word[1:]) for word in header.split()[1:3])
    frames = np.frombuffer(data, np.uint8).reshape(-1, len("FRAME\n") + width * height * 3 // 2)
    lumas, chromas = np.split(frames[:, len("FRAME\n") :], [width * height], axis=1)
    return lumas.reshape(-1, height, width), chromas.reshape(-1, 2, height // 2, width // 2)


def edited(seed, shots=6, cadence=(2, 3), kinds=SCENES, frames=(6, 20), rate=NTSC, inserts=0.0):
    """Shots of film, cut together after the pulldown at any phase."""
    rng = np.random.default_rng(seed)
    programme = Programme(rng.choice(["t", "b"]), rate)
    for _ in range(shots):
        is_video = rng.random() < inserts
        draw = scene("pan" if is_video else rng.choice(kinds), rng)
        length, skip = int(rng.integers(*frames)), int(rng.integers(10))
        programme.add(draw, length, VIDEO if is_video else cadence, skip)
    return programme


def ticker(luma, number, speed=3):
    """Bright strokes that cross the bottom quarter of the picture, and move in every field."""
    height, width = luma.shape
    luma, place = luma.copy(), np.arange(width) + speed * number
    luma[height * 13 // 16 : height * 15 // 16, (place % 23 < 4) | (place % 37 < 3)] = 235
    return luma
