"""Fits the network that weighs the retimer's hypotheses: python -m training.retimer FOOTAGE"""

import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from broadcastcs.filters.motion import drawing, weighing
from broadcastcs.filters.motion.estimate import estimate, pyramid
from broadcastcs.filters.motion.hypotheses import Ints, arrivals, hypotheses, tiles_along
from broadcastcs.filters.motion.warping import warped
from broadcastcs.filters.motion.weighing import CUES, OUTPUTS, UNITS
from broadcastcs.picture.frame import Floats
from training.footage import Footage
from training.scenes import sequence

_SEED, _EXAMPLES, _TILES_AN_EXAMPLE, _TILES_A_BATCH = 1, 1500, 48, 64
_STEPS, _RATE, _DECAY = 12000, 0.01, 0.01
_POWER = 0.7  # of a tile's squared error. At 1, the worst tiles would buy a blur everywhere.
_CROP = 256
_ROWS = slice(0, None, 1), slice(0, None, 2), slice(1, None, 2)


class Example(NamedTuple):
    pictures: NDArray[np.uint8]  # four, evenly spaced
    truth: NDArray[np.uint8]
    instant: float  # between the middle two


class Tiles(NamedTuple):
    # By layer:
    cues: Floats
    seen: Floats
    claims: Floats
    errors: Floats
    # By tile:
    layers: Ints
    truth: Floats
    typical_error: Floats  # of its picture, so that clean pictures count as much as hard ones
    importance: Floats


def examples(random: Generator, footage: Footage) -> Iterator[Example]:
    for number in range(_EXAMPLES):
        step = int(random.choice([2, 2, 2, 3] if number % 2 else [2, 2, 3, 3, 5]))
        lumas = (_filmed if number % 2 else _drawn)(random, footage, step)
        between = int(random.integers(1, step))
        lumas = lumas[[0, step, 2 * step, 3 * step, step + between]]
        if random.random() < 0.1:
            gains = 1 - random.uniform(0, 0.25) * np.array([0, 1, 2, 3, 1 + between / step])
            gains = gains if random.random() < 0.5 else gains[0] + gains[3] - gains
            lumas = 16 + (lumas - 16) * gains[:, None, None]
        if random.random() < 0.2:
            _add_logo(random, lumas)
        if random.random() < 0.15:
            lumas[:4] += random.normal(0, random.uniform(0.5, 3), lumas[:4].shape)
        codes = lumas.round().clip(0, 255).astype(np.uint8)
        yield Example(codes[:4], codes[4], between / step)


def _filmed(random: Generator, footage: Footage, step: int) -> Floats:
    lumas = [frame[..., 0] for frame in footage.shot(random, 3 * step + 1)]
    if len(lumas[0]) > 400 and random.random() < 0.3:
        lumas = [cv2.resize(x, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for x in lumas]
    top, left = (random.integers(max(1, side - _CROP)) for side in lumas[0].shape)
    return np.array([luma[top : top + _CROP, left : left + _CROP] for luma in lumas], np.float32)


def _drawn(random: Generator, footage: Footage, step: int) -> Floats:
    """A scene, often with small fast balls."""
    lumas = sequence(random, footage)[: 3 * step + 1, ..., 0].copy()
    y, x = np.indices(lumas.shape[1:], np.float32)
    for _ in range(random.choice([0, 0, 0, 1, 2, 3])):
        radius, level = random.uniform(3, 11), random.choice([235, random.uniform(16, 235)])
        start = complex(*random.uniform(0.15, 0.85, 2) * x.shape[::-1])
        velocity = random.uniform(4, 30) / step * np.exp(2j * np.pi * random.random())
        for time, luma in enumerate(lumas, -len(lumas) // 2):
            luma += (level - luma) * (radius - abs(x + 1j * y - start - velocity * time)).clip(0, 1)
    return lumas


def _add_logo(random: Generator, lumas: Floats) -> None:
    """Thin still strokes, too slight to have vectors of their own."""
    matte, edges = np.zeros(lumas.shape[1:], np.uint8), random.choice([cv2.LINE_8, cv2.LINE_AA])
    size, stroke = random.uniform(0.4, 1.3), int(random.integers(1, 4))
    for top in random.integers(20, len(matte), 2):
        text = "".join(map(chr, random.integers(48, 123, 16)))
        cv2.putText(matte, text, (int(random.integers(60)), int(top)), 0, size, 255, stroke, edges)
    lumas += (random.choice([235, 235, random.uniform(16, 235)]) - lumas) * (matte / 255)


def _sampled(random: Generator, example: Example, rows: slice) -> Iterator[Tiles]:
    """Single tiles, the badly drawn more often."""
    planes, t = example.pictures.astype(np.uint16) << 8, example.instant
    before, motion, after = (estimate(*pair) for pair in pairwise(map(pyramid, planes)))
    if motion.is_cut:
        return
    earlier, later = (None if m.is_cut or random.random() < 0.15 else m for m in (before, after))
    motions = earlier, motion, later
    tall, wide = map(tiles_along, example.truth.shape)
    corners = drawing.tile_corners(range(tall), wide)
    found = hypotheses(arrivals(motions, t), range(tall), wide)
    common = drawing.common_vector(motion)
    layers, is_plain = drawing.fetch_layers(list(planes[1:3]), found, corners, common, t, rows)
    unmoved = np.zeros(corners.shape, np.float32)
    truth = warped(example.truth.astype(np.uint16) << 8, corners, unmoved, rows)
    starts, claims = weighing.firsts(layers.tile), weighing.claims(layers.inside, t)
    plain = (layers.seen * claims)[starts].sum(1) / claims[starts].sum(1)
    errors = ((plain - truth) ** 2).mean((1, 2))
    typical = np.sqrt(errors).mean() ** 2 + 0.5
    chances = np.sqrt(errors / typical + 0.05) * ~is_plain
    if not chances.any():
        return
    cues, counts = weighing.cues(layers, common), np.bincount(layers.tile)
    for tile in random.choice(len(starts), _TILES_AN_EXAMPLE, p=chances / chances.sum()):
        own = np.arange(counts[tile]) + starts[tile]
        yield Tiles(
            *(each[own] for each in (cues, layers.seen, claims, layers.errors)),
            *(each[[tile]] for each in (counts, truth)),
            np.array([typical], np.float32),
            chances.mean() / chances[[tile]],
        )


def batches(random: Generator, all_examples: Iterable[Example]) -> list[tuple[slice, Tiles]]:
    """Some of whole pictures, and some of each field."""
    tiles: list[list[Tiles]] = [[] for _ in _ROWS]
    for example in all_examples:
        kind = random.integers(len(_ROWS))
        tiles[kind] += _sampled(random, example, _ROWS[kind])
    made = []
    for rows, some in zip(_ROWS, tiles, strict=True):
        random.shuffle(some)
        while len(some) >= _TILES_A_BATCH:
            chosen = [some.pop() for _ in range(_TILES_A_BATCH)]
            made.append((rows, Tiles._make(map(np.concatenate, zip(*chosen, strict=True)))))
    random.shuffle(made)
    return made


def _loss_and_gradient(weights: Floats, rows: slice, batch: Tiles) -> tuple[float, Floats]:
    first = np.cumsum(batch.layers) - batch.layers
    tile = np.repeat(np.arange(len(first)), batch.layers)
    errors, smooth, spread = batch.errors, weighing.smoothed(batch.errors), weighing.spreading(rows)
    units, terms = weighing.judged(batch.cues, weights)
    floor, around, here, lean = (terms @ spread).reshape(-1, *errors.shape)
    doubt = floor + around * smooth + here * errors
    weight = 1 / doubt**2
    weight /= np.add.reduceat(weight, first)[tile]
    (earlier, later), (early, late) = batch.seen.swapaxes(0, 1), batch.claims.swapaxes(0, 1)
    owed = (1 - lean) * early + lean * late
    value = earlier + (later - earlier) * lean * late / owed
    drawn = np.add.reduceat(weight * value, first)
    miss, window = drawn - batch.truth, drawing.CROSSFADE[rows] / drawing.CROSSFADE[rows].sum()
    relative = (miss**2 * window).sum((1, 2)) / batch.typical_error + 0.05

    scale = batch.importance * relative ** (_POWER - 1) / batch.typical_error
    by_value = (miss * window * scale[:, None, None])[tile] * weight
    by_doubt = -2 * by_value * (value - drawn[tile]) / doubt
    by_lean = by_value * (later - earlier) * early * late / owed**2
    by_pixels = np.stack([by_doubt, by_doubt * smooth, by_doubt * errors, by_lean])
    by_outputs = by_pixels.reshape(OUTPUTS, len(tile), -1) @ spread.T * terms
    by_outputs[-1] *= 1 - terms[-1]
    by_outputs = by_outputs.reshape(OUTPUTS, -1)
    by_units = (by_outputs.T @ weights[UNITS:, :-1] * (units > 0)).T
    pairs = (by_units, batch.cues.reshape(-1, CUES)), (by_outputs, units)
    gradient = np.vstack([np.column_stack([by @ inputs, by.sum(1)]) for by, inputs in pairs])
    return float(np.mean(batch.importance * relative**_POWER)), gradient


def fit(random: Generator, data: list[tuple[slice, Tiles]]) -> Floats:
    """By Adam, with the rare huge gradient clipped."""
    weights = random.normal(0, 0.1, (UNITS + OUTPUTS, CUES + 1)).astype(np.float32)
    weights[UNITS:] /= 3
    mean, variance, losses, usual = np.zeros_like(weights), np.zeros_like(weights), [], 0.0
    for step in range(_STEPS):
        loss, gradient = _loss_and_gradient(weights, *data[step % len(data)])
        size = float(np.linalg.norm(gradient))
        limit = 2 * usual or size
        usual += (min(size, limit) - usual) / min(step + 1, 50)
        gradient *= min(1, limit / size)
        mean += (gradient - mean) / 10
        variance += (gradient**2 - variance) / 100
        rate = _RATE * min(1, step / 100, 1.5 * (1 - step / _STEPS))
        weights -= rate * (mean / (np.sqrt(variance) + 1e-8) + _DECAY * weights)
        losses.append(loss)
    print(f"loss {np.mean(losses[-len(data) :]):.4f}")
    return weights


def save(weights: Floats) -> None:
    header = "Written by training/retimer.py. weighing.py says what the rows are."
    np.savetxt(weighing.WEIGHTS_FILE, weights, "%7.3f", header=header)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    generator = np.random.default_rng(_SEED)
    save(fit(generator, batches(generator, examples(generator, Footage(Path(sys.argv[1]))))))
