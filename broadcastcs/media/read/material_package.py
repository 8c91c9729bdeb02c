"""Plays the part of an MXF file's essence that its material package names."""

import re
import struct
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import av
from av.container import InputContainer

from broadcastcs.media.libav import Packets
from broadcastcs.media.read.edits import Unedited, moved, trimmed

_MAX_REORDERING = 17
_MXF_HEADER_BYTES = 1 << 19
# SMPTE ST 377-1: the key of a timeline track, and its local tags
_TIMELINE_TRACK = re.escape(bytes.fromhex("060e2b34025301010d01010101013b00")) + rb"(?=[\0-\xff])"
_TRACK_NUMBER, _EDIT_RATE, _ORIGIN = 0x4804, 0x4B01, 0x4B02
_SOUND_ELEMENTS = (b"\x06", b"\x16")


class MaterialPackage(Unedited):
    """An MXF clip that starts some way into its essence, after precharge or a trim.

    libav reads the track's Origin and the clip's StartPosition, but applies neither.
    """

    is_edited = True

    def __init__(self, container: InputContainer, video: av.VideoStream, path: Path | None) -> None:
        super().__init__(container, video)
        self._length = video.duration * self._tick if video.duration else None
        start, origin = (
            self.frames_skipped(video) * self._tick,
            _audio_origin(path) if path else None,
        )
        audio = start if origin is None else origin + (video.start_time or 0) * self._tick
        self._starts = {s.index: audio if s.type == "audio" else start for s in container.streams}
        self._first_pts: int | None = None

    @staticmethod
    def frames_skipped(video: av.VideoStream) -> int:
        return int(video.metadata.get("source_track_origin", 0)) + (video.start_time or 0)

    def packets(self) -> Packets:
        packets = self._container.demux()
        if self._first_pts is None:  # With no index of reordering, libav counts from one.
            head = list(islice(packets, _MAX_REORDERING * len(self._starts)))
            stamps = (each.pts for each in head if each.stream_index == self._video.index)
            self._first_pts = min((each for each in stamps if each is not None), default=0)
            self._starts[self._video.index] += self._first_pts * self._tick
            packets = chain(iter(head), packets)
        for packet in packets:
            if packet.stream_index == self._video.index:
                yield moved(packet, -self._starts[packet.stream_index])
            elif packet.size:
                moved(packet, -self._starts[packet.stream_index])
                yield from trimmed(packet, Fraction(0), self._length)

    def seek(self, time: Fraction) -> None:
        super().seek(time + self._starts[self._video.index])

    def shows(self, frame: av.VideoFrame) -> bool:
        return frame.pts is None or 0 <= frame.pts < (self._video.duration or frame.pts + 1)


def _audio_origin(path: Path) -> Fraction | None:
    """In seconds, from the first track of sound essence. libav gives only the picture's."""
    with open(path, "rb") as file:
        header = file.read(_MXF_HEADER_BYTES)
    for track in re.finditer(_TIMELINE_TRACK, header):
        at, items = track.end() + 1, {}
        size_bytes = header[at - 1] - 0x80 if header[at - 1] > 0x80 else 0
        size = int.from_bytes(header[at : at + size_bytes]) if size_bytes else header[at - 1]
        rest = header[at + size_bytes :][: min(size, 1024)]
        while len(rest) >= 4:
            tag, length = struct.unpack_from(">HH", rest)
            items[tag], rest = rest[4 : 4 + length], rest[4 + length :]
        if items.get(_TRACK_NUMBER, b"").startswith(_SOUND_ELEMENTS):
            with suppress(KeyError, struct.error, ZeroDivisionError):
                rate = Fraction(*struct.unpack(">ii", items[_EDIT_RATE]))
                return int.from_bytes(items[_ORIGIN], signed=True) / rate
    return None
