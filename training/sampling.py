"""Takes training samples from sequences, through the deinterlacer's own passes."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from broadcastcs.filters.deinterlace.features import GUESS, Features
from broadcastcs.filters.deinterlace.lines import by_cell
from broadcastcs.filters.deinterlace.passes import Field, Passes, Window
from broadcastcs.filters.deinterlace.refine import Network, inputs_and_taps
from broadcastcs.filters.deinterlace.streaming import by_offset
from broadcastcs.picture import Layout, Model, Plane
from training.fitting import Samples

_FIELDS, _CELLS = 4, 300  # sampled from each sequence, and from each of those fields


class Sequence(NamedTuple):
    truth: list[Plane]  # by plane and field
    frames: list[Plane]  # by plane and frame, top field first

    def passes(self, networks: dict[str, Network]) -> Passes:
        step_y = self.frames[0].shape[1] // self.frames[1].shape[1]
        return Passes(Layout(Model.YCC, 16, 2, step_y), networks)

    def after(self, steps: Iterable[Callable[[Window], Field]]) -> Iterator[Window]:
        frames = zip(*self.frames, strict=True)
        fields = (Field(planes, row, planes) for planes in frames for row in (0, 1))
        for step in steps:
            fields = map(step, by_offset(fields, 3, 3))
        return by_offset(fields, 2, 2)


def sample(
    random: Generator,
    sequence: Sequence,
    number: int,
    prepared: list[Window],
    features: Features,
    is_chroma: bool,
) -> Iterator[Samples]:
    """Cells are picked more often where the guess is poor, and weighted less to match."""
    chances = np.array([0.8, 0.5, *[1] * (len(prepared) - 4), 0.5, 0.8])
    for time in random.choice(len(prepared), _FIELDS, replace=False, p=chances / chances.sum()):
        index = int(random.integers(1, 3)) if is_chroma else 0
        evidence = sequence.passes({}).evidence(prepared[time], index, features)
        inputs, taps = inputs_and_taps(features, evidence)
        truth = sequence.truth[index][time, 1 - evidence.real_row :: 2]
        errors = (by_cell(truth) - taps[0]) / 256
        poorness = cv2.blur(abs(errors).mean(axis=2), (3, 3))
        shares = ((poorness + 0.3 * poorness.mean() + 1e-3) * inputs[-1]).astype(float).ravel()
        if not shares.any():
            continue
        shares /= shares.sum()
        picked = random.choice(len(shares), _CELLS, p=shares)
        cells = np.unravel_index(picked, poorness.shape)
        values = np.stack([tap[cells] for tap in taps], axis=-1)
        values -= values[..., :1] * np.array([tap.plane == GUESS for tap in features.taps])
        yield Samples(
            np.stack([each[cells] for each in inputs], axis=-1).astype(np.float16),
            (values[..., 1:] / 256).astype(np.float16),
            errors[cells],
            (1 / (shares[picked] * np.count_nonzero(shares))).astype(np.float32),
            np.full(_CELLS, number, np.int32),
        )
