"""Reads uncompressed frames, bare or in y4m, straight into pooled memory."""

from collections.abc import Generator
from fractions import Fraction

from broadcastcs.errors import InputError
from broadcastcs.media.formats import y4m
from broadcastcs.media.formats.pixel_formats import PIXEL_FORMATS
from broadcastcs.media.read.source import ContainerMetadata, Decoded, PacketHandler, Source
from broadcastcs.media.streams import Reader
from broadcastcs.picture.frame import BufferPool
from broadcastcs.picture.notices import Notice, Notify
from broadcastcs.picture.tags import SourceTags
from broadcastcs.picture.window import Window


class RawSource(Source):
    codec = "rawvideo"

    def __init__(
        self,
        name: str,
        reader: Reader,
        source_tags: SourceTags,
        container: str,
        rate: Fraction | None,
        notify: Notify,
    ) -> None:
        self.name, self.container, self.source_tags = name, container, source_tags
        self.metadata, self.is_file = ContainerMetadata(), reader.size is not None
        self._period = 1 / (rate or source_tags.standard.rate or Fraction(25))
        self._reader, self._notify = reader, notify
        self._format = PIXEL_FORMATS[source_tags.pixel_format]
        self._shapes = self._format.byte_shapes(source_tags.width, source_tags.height)
        self._frame_bytes = sum(rows * size for rows, size in self._shapes)
        self._is_marked = container == "y4m"
        stride = self._frame_bytes + self._is_marked * (len(y4m.FRAME_MARK) + 1)
        self.expected_frames = None if reader.size is None else reader.remaining() // stride
        self._pool = BufferPool()
        first = self._read_frame()
        if not isinstance(first, Decoded):
            cure = "Make it again" if self._is_marked else "Check --in-size and --in-pix-fmt"
            raise InputError(
                f"{name} holds no whole frame: it {first or 'ends after its header'}. {cure}."
            )
        self._first = [first]

    def frames(
        self, window: Window, on_side_packet: PacketHandler
    ) -> Generator[Decoded, None, None]:
        yield self._first.pop()
        count = 1
        while isinstance(result := self._read_frame(), Decoded):
            if window.is_excerpt and window.is_over(count * self._period):
                return
            yield result
            count += 1
        if result:
            hint = "" if self._is_marked else " Check --in-size and --in-pix-fmt."
            message = f"After {count} whole frames, {self.name} {result}. The rest is lost.{hint}"
            self._notify(Notice("damage", message, (count,)))

    def count_frames(self) -> int:
        """Only for a file of ours, whose FRAME lines are bare."""
        return self.expected_frames or 0

    def close(self) -> None:
        self._reader.close()

    def _read_frame(self) -> Decoded | str | None:
        """The next frame, or what is wrong with it, or None at a clean end."""
        try:
            if self._is_marked:
                line = self._reader.read_line(y4m.MAX_LINE_BYTES)
                if not line:
                    return None
                if not (line.startswith(y4m.FRAME_MARK) and line.endswith(b"\n")):
                    return "has something else where a FRAME line belongs"
            block = self._pool.take(self._frame_bytes)
            filled = self._reader.fill(block.data)
        except OSError as error:
            return f"cannot be read ({error.strerror})"
        if filled < block.size:
            is_clean = not (filled or self._is_marked)
            return None if is_clean else f"ends {filled} bytes into a frame of {block.size}"
        packed = []
        for rows, size in self._shapes:
            packed.append(block[: rows * size].reshape(rows, size))
            block = block[rows * size :]
        source_tags = self.source_tags
        return Decoded(
            source_tags, self._format.unpack(packed, source_tags.width, source_tags.height), None
        )
