"""python -m training FOOTAGE: trains the deinterlacer's networks, and saves their weights."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from broadcastcs.filters.deinterlace.features import FEATURES
from broadcastcs.filters.deinterlace.refine import WEIGHTS, Floats, Network
from training import scenes
from training.fitting import Samples, fit
from training.footage import Footage
from training.sampling import Sequence, sample

# For each network: its hidden layers, the sequences that it sees, and its steps of training.
NETWORKS = {
    "draft": ((16, 16), 1200, 30_000),
    "final": ((32, 32), 2400, 120_000),
    "chroma": ((16, 16), 900, 30_000),
}


def draw_sequences(footage: Footage, seed: int, count: int) -> Iterator[Sequence]:
    for number in range(count):
        random = np.random.default_rng([seed, number])
        planes = scenes.subsampled(random, scenes.sequence(random, footage))
        truth = [np.rint(plane * 256).astype(np.uint16) for plane in planes]
        yield Sequence(truth, scenes.recorded(random, planes))


def gather(
    sequences: list[Sequence], name: str, networks: dict[str, Network], seed: int
) -> Samples:
    random, parts = np.random.default_rng(seed), list[Samples]()
    for number, sequence in enumerate(sequences):
        passes = sequence.passes(networks)
        steps = passes.guess, passes.match_coarsely, passes.draft, passes.match
        prepared = list(sequence.after(steps[:2] if name == "draft" else steps))
        parts += sample(random, sequence, number, prepared, FEATURES[name], name == "chroma")
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path, help="the folder that training/fetch.sh filled")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    count = max(count for _, count, _ in NETWORKS.values())
    sequences = list(draw_sequences(Footage(arguments.footage), arguments.seed, count))
    networks, weights = dict[str, Network](), dict[str, Floats]()
    for name, (hidden, count, steps) in NETWORKS.items():
        print(name)
        samples = gather(sequences[:count], name, networks, arguments.seed)
        layers = fit(np.random.default_rng(arguments.seed), samples, FEATURES[name], hidden, steps)
        networks[name] = Network(FEATURES[name], layers)
        weights |= {f"{name}{number}": layer for number, layer in enumerate(layers)}
    np.savez(WEIGHTS, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
