"""One colour conversion, built once and run on any number of frames."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from broadcastcs.filters.colour.native import can_run
from broadcastcs.filters.colour.operations import Operation, PixelOperation
from broadcastcs.filters.colour.optimise import optimise
from broadcastcs.filters.colour.steps import ColourOptions, plain_steps
from broadcastcs.filters.kernels import NUMPY, Runner, Task, kernel_in_use
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Plane


class Conversion:
    """From frames of one description to frames of another of the same size. Thread-safe."""

    def __init__(
        self, source: Description, target: Description, colour_options: ColourOptions
    ) -> None:
        self.source, self.target = source, target
        self.plain_steps = plain_steps(source, target, colour_options)
        self.steps: Sequence[Operation] = optimise(self.plain_steps)
        old, new = source.storage.layout, target.storage.layout
        if not self.steps and (
            old.colour_planes != new.colour_planes or colour_options.always_limits
        ):
            self.steps = [each for each in self.plain_steps if not isinstance(each, PixelOperation)]
        self.kernel = kernel_in_use() if can_run(self.steps) else NUMPY
        self._runner = Runner(self.steps, source, self.kernel) if self.steps else None
        self.is_copy = not self.steps and old == new

    def run(self, source: Sequence[Plane], target: Sequence[Plane]) -> None:
        for task in self.tasks(source, target, most=1):
            task()

    def tasks(self, source: Sequence[Plane], target: Sequence[Plane], most: int) -> list[Task]:
        old, new = self.source.storage.layout, self.target.storage.layout
        colour = source[: old.colour_planes], target[: new.colour_planes]
        tasks: list[Task]
        if self._runner:
            tasks = self._runner.tasks(*colour, most)
        else:
            tasks = [partial(np.copyto, to, plane) for plane, to in zip(*colour, strict=True)]
        if new.alpha:
            tasks.append(partial(self._carry_alpha, source[-1], target[-1]))
        return tasks

    def _carry_alpha(self, source: Plane, target: Plane) -> None:
        old, new = self.source.storage.layout, self.target.storage.layout
        if not old.alpha:
            target[...] = new.largest_code
        elif old.depth == new.depth:
            target[...] = source
        else:  # Alpha is full range at every depth.
            codes = np.minimum(source, old.largest_code).astype(np.uint32)
            target[...] = (codes * new.largest_code + old.largest_code // 2) // old.largest_code
