"""What a deinterlacer offers, and the one that drives libav's bwdif."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.filters.stage import with_neighbours
from broadcastcs.picture import Frame, Scan
from broadcastcs.picture.frame import Planes

# Takes frames of 16-bit planes, and gives a list for each: a progressive frame as it is, or else a
# whole picture for each field. It looks up to four frames either way. `str` gives its name.
Deinterlacer = Callable[[Iterator[Frame], ThreadPool], Iterator[list[Frame]]]


def field_picture(frame: Frame, field: int, planes: Planes) -> Frame:
    """These planes, timed as the frame's first field (0) or its second."""
    description, half = replace(frame.description, scan=Scan.PROGRESSIVE), frame.length / 2
    time = frame.time + field * half
    return replace(frame, description=description, planes=planes, time=time, duration=half)


@dataclass(frozen=True)
class BwdifDeinterlacer:
    # A filter takes a frame, and gives each field of the frame before as a whole picture.
    make_filter: Callable[[], Callable[[Frame], list[Planes]]]

    def __str__(self) -> str:
        return "bwdif"

    def __call__(self, frames: Iterator[Frame], pool: ThreadPool) -> Iterator[list[Frame]]:
        bwdif, is_primed = self.make_filter(), False
        for previous, frame, following in with_neighbours(frames):
            if frame.description.is_interlaced:
                # The ends are mirrored, or bwdif would halve their still detail.
                if not is_primed:
                    bwdif(previous or following or frame)
                    bwdif(frame)
                fields = bwdif(following or previous or frame)
                yield [field_picture(frame, *each) for each in enumerate(fields)]
            else:
                yield [frame]
            is_primed = frame.description.is_interlaced
