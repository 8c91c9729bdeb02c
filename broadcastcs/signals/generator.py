"""A source whose frames are drawn, not read."""

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.media.read.source import ContainerMetadata, Decoded, PacketHandler, Source
from broadcastcs.picture.frame import Plane
from broadcastcs.picture.tags import SourceTags, Tags
from broadcastcs.picture.window import Window

if TYPE_CHECKING:
    from broadcastcs.media.audio.tone import Tone


class SignalSource(Source):
    """It goes on until the window ends."""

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
        self.name, self._draw, self._tone, self._period = name, draw, tone, 1 / tags.rate
        self.source_tags = SourceTags(*size, pixel_format.name, pixel_format.layout, tags)
        self.metadata = ContainerMetadata(side_streams=[tone.side] if tone else [])

    def frames(
        self, window: Window, on_side_packet: PacketHandler
    ) -> Generator[Decoded, None, None]:
        number = 0
        while not window.is_over(time := number * self._period):
            if self._tone:
                on_side_packet(self._tone.packet(time, time + self._period))
            yield Decoded(self.source_tags, self._draw(number), time)
            number += 1

    def count_frames(self) -> int:
        raise TypeError("a test signal has no end to count to")

    def close(self) -> None:
        if self._tone:
            self._tone.close()
