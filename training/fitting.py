"""Fits one network to samples, by Adam."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from broadcastcs.filters.deinterlace.features import GUESS, Features
from broadcastcs.filters.deinterlace.refine import Floats

_BATCH, _RATE = 384, 0.006
_ERROR_FLOOR = 0.15  # squared 8-bit codes; rounding leaves about as much
_OUTLIER = 100  # times a sequence's mean squared error, above which the loss is linear
_VISIBLE, _COMB_PENALTY = 4, 0.2
_UNIT_STEP = 8  # The kernel's layers have outputs in multiples of this.


class Samples(NamedTuple):
    """By cell, in 8-bit codes. The taps leave out the guess, and are all differences."""

    inputs: NDArray[np.float16]
    taps: NDArray[np.float16]  # (cell, sample, tap)
    errors: Floats  # the truth less the guess: (cell, sample)
    weights: Floats  # which undo the bias of the sampling
    sequences: NDArray[np.int32]


def fit(
    random: Generator, samples: Samples, features: Features, hidden: tuple[int, ...], steps: int
) -> list[Floats]:
    """The layers that give the best mean PSNR over the sequences."""
    some = random.integers(len(samples.errors), size=100_000)
    inputs, taps = samples.inputs[some].astype(np.float32), samples.taps[some].astype(np.float32)
    # Both are much alike among themselves, and are learnt far sooner once decorrelated.
    mean = inputs.mean(axis=0)
    first = _whitening(inputs - mean, 0.003)
    taps /= np.sqrt((taps**2).mean(axis=(1, 2), keepdims=True) + 0.1)
    last = _whitening(taps.reshape(-1, taps.shape[2]), 0.02)
    last /= 4 * np.diag(last).mean()

    sizes = pairwise((len(first), *hidden, len(last)))
    layers = [(random.standard_normal((a + 1, b)) / a**0.5).astype(np.float32) for a, b in sizes]
    layers[-1] /= 100
    for layer in layers:
        layer[-1] = 0

    def run(cells: NDArray[np.intp] | slice) -> tuple[list[Floats], Floats, Floats]:
        units, taps = [(samples.inputs[cells] - mean) @ first], samples.taps[cells].astype("f")
        for layer in layers[:-1]:
            units.append(np.maximum(units[-1] @ layer[:-1] + layer[-1], 0))
        weights = (units[-1] @ layers[-1][:-1] + layers[-1][-1]) @ last
        return units, taps, np.einsum("cst,ct->cs", taps, weights) - samples.errors[cells]

    def mean_squares() -> Floats:
        parts = (slice(at, at + 2**14, 4) for at in range(0, len(samples.errors), 2**14))
        squares = np.concatenate([(run(part)[2] ** 2).mean(axis=1) for part in parts])
        by, weights = samples.sequences[::4], samples.weights[::4]
        means = np.bincount(by, squares * weights) / np.bincount(by, weights).clip(1e-9)
        return np.asarray(means + _ERROR_FLOOR, np.float32)

    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(steps):
        if step in (0, steps // 20, steps // 4, steps // 2):
            scales = mean_squares()
        cells = random.integers(len(samples.errors), size=_BATCH)
        units, taps, misses = run(cells)
        scale = scales[samples.sequences[cells], None]
        slopes = misses / np.sqrt(scale * (scale + misses**2 / _OUTLIER))
        # Doing worse than the lines above and below would is what shows as combing.
        one_field = abs((taps[..., 0] + taps[..., 1]) / 2 - samples.errors[cells])
        # In texture they are sometimes right by luck.
        one_field += 3 * one_field.reshape(_BATCH, 2, -1).mean(axis=2).min(axis=1, keepdims=True)
        excess = (abs(misses) - one_field - _VISIBLE - 2 * np.sqrt(scale.clip(0, 9))).clip(0, 40)
        slopes += _COMB_PENALTY * np.sign(misses) * excess
        slopes = np.einsum("cst,cs->ct", taps, slopes * samples.weights[cells, None]) @ last
        rate = _RATE * min((step + 1) / 200, 1 - step / steps)
        for layer, (drift, square), unit in reversed([*zip(layers, moments, units, strict=True)]):
            gradient = np.vstack([unit.T @ slopes, slopes.sum(axis=0)])
            slopes = slopes @ layer[:-1].T * (unit > 0)
            drift += 0.1 * (gradient - drift)
            square += 0.01 * (gradient**2 - square)
            layer -= rate * (drift / (np.sqrt(square) + 1e-8) + 0.01 * layer)
    print(f"  {np.mean(10 * np.log10(255**2 / mean_squares())):.2f} dB on its own samples")

    weights = first @ layers[0][:-1]
    layers[0] = np.vstack([weights, layers[0][-1] - mean @ weights])
    # The kernel takes the guess's own taps as they are, so the guess gets their weights' negative.
    weights = layers[-1] @ last
    own = weights[:, [tap.plane == GUESS for tap in features.taps[1:]]].sum(axis=1, keepdims=True)
    layers[-1] = np.pad(np.hstack([-own, weights]), ((0, 0), (0, -len(features.taps) % _UNIT_STEP)))
    return [np.ascontiguousarray(layer, np.float32) for layer in layers]


def _whitening(values: Floats, floor: float) -> Floats:
    variances, axes = np.linalg.eigh(values.T @ values / len(values))
    return np.asarray(axes / np.sqrt(variances + floor * variances.mean()) @ axes.T, np.float32)
