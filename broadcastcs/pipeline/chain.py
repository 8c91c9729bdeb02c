"""The frame filters of one job, in their order."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

from broadcastcs.filters.colour.conversion import ColourFilter, Conversion
from broadcastcs.filters.prefetch import prefetch
from broadcastcs.filters.resize import scale
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Frame

if TYPE_CHECKING:
    from broadcastcs.filters.colour.bandwidth import BandwidthFilter
    from broadcastcs.filters.levels.legalise import Legaliser
    from broadcastcs.filters.motion.conversion import StandardsConversion
    from broadcastcs.filters.plugins import Plugin


@dataclass(frozen=True)
class Chain:
    standards: "StandardsConversion | None"
    bandwidth: "BandwidthFilter | None"
    colour: ColourFilter
    conversion: Conversion  # of the first frame's colour
    plugins: tuple["Plugin", ...]
    lines_added_above: int | None
    legaliser: "Legaliser | None"
    description: Description  # of what it gives

    def __call__(self, source: Generator[Frame, None, None]) -> Generator[Frame, None, None]:
        """Closing this closes `source`."""
        with closing(self.colour(self._before_colour(source))) as converted:
            frames: Iterator[Frame] = converted
            for plugin in self.plugins:
                frames = plugin(frames)
            if self.lines_added_above is not None:
                frames = scale.shift_lines(frames, self.description, self.lines_added_above)
            yield from self.legaliser(frames) if self.legaliser else frames

    def _before_colour(self, source: Generator[Frame, None, None]) -> Generator[Frame, None, None]:
        if self.standards or self.bandwidth:  # so that decoding does not wait for these
            source = prefetch(source)
        with closing(source):
            frames = self.standards(source) if self.standards else source
            with closing(frames):
                yield from self.bandwidth(frames) if self.bandwidth else frames

    def steps(self, optimised: bool) -> tuple[str, ...]:
        return (
            *(self.standards.steps() if self.standards else []),
            *([str(self.bandwidth)] if self.bandwidth else []),
            *map(str, self.conversion.steps if optimised else self.conversion.plain_steps),
            *(f"run {plugin}" for plugin in self.plugins),
            *(["legalise to EBU R 103"] if self.legaliser else []),
        )
