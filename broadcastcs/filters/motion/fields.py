"""The stage that gives a whole picture for each field of video."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from broadcastcs.filters.motion import combing
from broadcastcs.filters.motion.deinterlace import Deinterlacer
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.filters.stage import Stage, StageContext, with_neighbours
from broadcastcs.picture import Frame, Scan


@dataclass(frozen=True)
class Deinterlace(Stage):
    deinterlacer: Deinterlacer = field(compare=False)

    frames_before = frames_after = 5
    mixes_samples = True

    def __str__(self) -> str:
        return f"deinterlace to field rate ({self.deinterlacer}), except progressive frames"

    def __call__(self, frames: Iterator[Frame], context: StageContext) -> Iterator[Frame]:
        return deinterlace(frames, self.deinterlacer, context.pool)


def deinterlace(
    frames: Iterator[Frame], deinterlacer: Deinterlacer, pool: ThreadPool
) -> Iterator[Frame]:
    return chain.from_iterable(deinterlacer(_with_true_scan(frames), pool))


def _with_true_scan(frames: Iterator[Frame]) -> Iterator[Frame]:
    """A frame whose fields show one instant is progressive, whatever its flag."""
    after: combing.Blocks | None = None
    for previous, current, following in with_neighbours((f, combing.levels(f)) for f in frames):
        frame, levels = current
        before, after = after, None
        if following:
            order = (frame if frame.description.is_interlaced else following[0]).description.scan
            after = combing.between(levels, following[1], order)
        neighbours = [
            (other[1], blocks)
            for other, blocks in ((previous, before), (following, after))
            if other and blocks is not None
        ]
        if frame.description.is_interlaced and combing.is_progressive(levels, neighbours):
            frame = replace(frame, description=replace(frame.description, scan=Scan.PROGRESSIVE))
        yield frame
