"""Scenes drawn by formula, so that the truth is known at every instant."""

from fractions import Fraction

import numpy as np

import broadcastcs
from tests.support import planes, write_y4m

PAL, NTSC = Fraction(25), Fraction(30000, 1001)


def clip(path, scene, count, rate=PAL, scan="p", shape="1:1", chroma="422"):
    """`scene(seconds)` gives a luma plane. Each field is taken at its own instant."""
    frames = []
    for number in range(count):
        luma = scene(float(number / rate)).round()
        if scan != "p":
            late = int(scan == "t")
            luma[late::2] = scene(float((number + Fraction(1, 2)) / rate)).round()[late::2]
        rows = len(luma) // (2 if chroma.startswith("420") else 1)
        neutral = np.full((rows, luma.shape[1] // 2), 512 if "p10" in chroma else 128)
        frames.append([luma, neutral, neutral])
    header = f"F{rate.numerator}:{rate.denominator} I{scan} A{shape} XCOLORRANGE=LIMITED"
    return write_y4m(path, frames, chroma, header)


def converted(source, name="out.y4m", **options):
    out = source.with_name(name)
    broadcastcs.convert(source, out, overwrite=True, **options)
    return out


def lumas(path):
    return [frame[0] for frame in planes(path)]


def codes(picture):
    """From 8-bit levels to a 16-bit plane."""
    return (picture * 256).round().clip(0, 65535).astype(np.uint16)


def texture(width, height, left=0.0, seed=1):
    """Smooth random detail about 120, moved right by any amount."""
    rng = np.random.default_rng(seed)
    x, y = np.arange(width)[None, :] - left, np.arange(height)[:, None]
    waves = (np.sin(a * x + b * y + c) for a, b, c in rng.uniform(-0.5, 0.5, (24, 3)) * [1, 1, 12])
    return 120 + 7 * sum(waves)


def landscape(width, height, left=0.0, top=0.0, seed=1):
    """Like `texture`, but with detail at every scale, as a photograph has."""
    rng = np.random.default_rng(seed)
    waves = np.exp(rng.uniform(-4, 0.3, 60) + 2j * np.pi * rng.random(60))
    across = np.exp(1j * np.outer(waves.real, np.arange(width) - left))
    down = np.exp(1j * (np.outer(np.arange(height) - top, waves.imag) + rng.uniform(0, 7, 60)))
    return 120 + (down * 2.5 / abs(waves) ** 0.3 @ across).real


def ball(picture, x, y):
    """The picture with a white ball 12 pixels wide."""
    rows, columns = np.indices(picture.shape) + 0.5
    return picture + (235 - picture) * (6.5 - np.hypot(columns - x, rows - y)).clip(0, 1)


def block(width, height, left, size=48):
    """A bright square on black, with exact coverage at its edges."""
    cover = np.clip(np.minimum(np.arange(width) + 1 - left, left + size - np.arange(width)), 0, 1)
    picture = np.full((height, width), 16.0)
    picture[height // 2 - size // 2 :][:size] += 200 * cover
    return picture


def centre_across(luma):
    weights = (luma - 16).clip(0).sum(axis=0)
    return float(weights @ (np.arange(len(weights)) + 0.5) / weights.sum())
