"""The file object that libav writes through."""

import os
from collections.abc import Callable
from io import FileIO

from broadcastcs.media.streams import write_all

Patch = Callable[[bytes], bytes | None]  # None asks for more of the header


class AvioWriter:
    """Patches the header as it is written, and keeps write errors from passing through libav.

    PyAV would wrap them, print them, and raise them again on closing; so `check` raises them.
    """

    def __init__(self, file: FileIO | None, can_seek: bool, patch: Patch | None) -> None:
        self._file, self._can_seek, self._patch = file, can_seek, patch
        self._head = b""
        self.rewrite: Callable[[bytes], bytes] | None = None  # for a stream that never seeks
        self.bytes_written = 0
        self.name = str(file.name) if file else "dry run"  # The MP4 muxer reopens it by name.
        self._error: Exception | None = None

    def write(self, data: bytes) -> int:
        count = len(data)
        self.bytes_written += count
        if self.rewrite:
            data = self.rewrite(data)
        if self._patch:
            self._head += data
            if (patched := self._patch(self._head)) is None:
                return count
            data, self._patch, self._head = patched, None, b""
        if self._file and not self._error:
            try:
                write_all(self._file, data)
            except Exception as error:
                self._error = error
        return count

    def seekable(self) -> bool:
        return self._can_seek

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence) if self._file else offset

    def tell(self) -> int:
        return self._file.tell() if self._file else 0

    def check(self) -> None:
        if self._error:
            raise self._error

    def abandon(self) -> None:
        """From now on, drops what is written."""
        self._file = None
