"""The frame filter that converts colour, range, depth and chroma sampling."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import lru_cache, partial

import numpy as np

from broadcastcs.filters.colour.native import can_run
from broadcastcs.filters.colour.operations import Operation, PixelOperation
from broadcastcs.filters.colour.optimise import optimise
from broadcastcs.filters.colour.steps import ColourOptions, plain_steps
from broadcastcs.filters.kernels import NUMPY, Clipped, Runner, Task, kernel_in_use
from broadcastcs.filters.prefetch import in_lanes
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import BufferPool, Frame, Plane

_MAX_LANES = 3  # one frame being read, and two being converted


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


class ColourFilter:
    """Gives frames of `description`, following the source's own if that changes mid-stream."""

    def __init__(
        self, description: Description, colour_options: ColourOptions, threads: int
    ) -> None:
        self.description = description
        self.clipped = [0, 0, 0, 0]  # so far; see `Clipped`
        self._threads = threads
        self._pool = BufferPool()
        self.conversion_from = lru_cache(8)(
            partial(Conversion, target=description, colour_options=colour_options)
        )

    def __call__(self, frames: Iterator[Frame]) -> Generator[Frame, None, None]:
        lanes = min(self._threads, _MAX_LANES)
        with (
            ThreadPoolExecutor(self._threads, "broadcastcs") as helpers,
            closing(in_lanes(partial(_filled, helpers), self._unfilled(frames), lanes)) as filled,
        ):
            for frame, results in filled:
                for counts in filter(None, results):
                    self.clipped = [a + b for a, b in zip(self.clipped, counts, strict=True)]
                yield frame

    def _unfilled(self, frames: Iterator[Frame]) -> Iterator[tuple[Frame, list[Task]]]:
        """Two frames are converted at once, so each takes half of the threads."""
        bands, source = -(-self._threads // 2), None
        try:
            for frame in frames:
                if frame.description is not source:  # Even hashing one takes a while.
                    source = frame.description
                    conversion = self.conversion_from(source)
                planes, tasks = frame.planes, []
                if not conversion.is_copy:
                    planes = self._pool.take_planes(self.description)
                    tasks = conversion.tasks(frame.planes, planes, bands)
                frame = Frame(self.description, planes, frame.time, frame.duration, frame.captions)
                yield frame, tasks
        finally:
            if isinstance(frames, Generator):
                frames.close()


def _filled(
    helpers: ThreadPoolExecutor, unfilled: tuple[Frame, list[Task]]
) -> tuple[Frame, list[Clipped | None]]:
    frame, tasks = unfilled
    others = [helpers.submit(task) for task in tasks[1:]]
    return frame, [task() for task in tasks[:1]] + [each.result() for each in others]
