"""A source whose frames are drawn, not read."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import TYPE_CHECKING

from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.media.read.source import ContainerMetadata, Decoded, Source
from broadcastcs.picture import Plane, SourceTags, Tags

if TYPE_CHECKING:
    from broadcastcs.media.audio.tone import Tone


class SignalSource(Source):
    """It never ends."""

    container, codec = "generator", "rawvideo"
    expected_frames, is_file = None, False

    def __init__(
        self,
        name: str,
        size: tuple[int, int],
        pixel_format: PixelFormat,
        tags: Tags,
        draw: Callable[[int], tuple[Plane, ...]] = lambda number: (),
        tone: "Tone | None" = None,
    ) -> None:
        assert tags.rate
        super().__init__(name)
        self._draw, self._tone, self._period = draw, tone, 1 / tags.rate
        self.source_tags = SourceTags(*size, pixel_format.name, pixel_format.layout, tags)
        self.metadata = ContainerMetadata(side_streams=[tone.source] if tone else [])

    def frames(self) -> Iterator[Decoded]:
        for number in count():
            time = number * self._period
            if self._tone:
                self.on_packet(self._tone.packet(time, time + self._period))
            yield Decoded(self.source_tags, self._draw(number), time)

    def close(self) -> None:
        if self._tone:
            self._tone.close()
