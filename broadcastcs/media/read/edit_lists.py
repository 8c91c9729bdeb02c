"""Plays the edit lists of a QuickTime or MP4 movie (ISO/IEC 14496-12, 8.6.6).

libav plays a single edit well, but for the audio that it hands over from outside it. It cuts audio
only between packets, takes a later empty edit for the start of the media, and ignores speed.
"""

import heapq
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import av
from av.container import InputContainer

from broadcastcs.errors import InputError
from broadcastcs.media.libav import Packets
from broadcastcs.media.read.av_open import open_unedited
from broadcastcs.media.read.edits import (
    MAX_PRIMING,
    Unedited,
    end_of,
    moved,
    pcm_width,
    tick_of,
    trimmed,
)
from broadcastcs.picture import Notice, Notify

_MAX_EDITS, _MAX_TRACKS = 100_000, 128
_MAX_SECONDS = 48 * 3600
_MAX_CODEC_DELAY = 2112  # samples; Apple's AAC
_SEEK_ATTEMPTS = 4
_ROUNDING = Fraction(1, 500)  # seconds; an edit's length is in the movie's coarse time scale


class Edit(NamedTuple):
    start: Fraction  # in the movie, in seconds
    end: Fraction
    media_time: int  # in the track's ticks
    speed: Fraction


class EditStart:
    """Marks the packet at which the picture's decoder must start afresh."""


def movie_edits(
    name: str, path: Path | None, container: InputContainer, video: av.VideoStream, notify: Notify
) -> Unedited:
    lists: dict[int, list[Edit]] = {}
    if path:
        with suppress(OSError, struct.error, ZeroDivisionError), open(path, "rb") as file:
            lists = dict(enumerate(_edit_lists(file)))
    played = [lists.get(each.index, []) for each in (video, *container.streams.audio)]
    edits: Unedited
    if path and any(len(each) > 1 or (each and each[0].speed != 1) for each in played):
        if len(lists) > _MAX_TRACKS or any(e[-1].end > _MAX_SECONDS for e in played if e):
            raise InputError(
                f"{name} has edits over more than {_MAX_TRACKS} tracks or {_MAX_SECONDS // 3600} "
                "hours. Check that it is whole."
            )
        edits = _EditedMovie(name, path, container, video, lists, notify)
    else:
        edits = _TrimmedMovie(name, container, video, lists, notify)
    for stream in container.streams.audio:
        # PyAV 19 takes all that is trimmed for the codec's delay, but those packets are dropped.
        context: Any = stream.codec_context
        if padding := getattr(context, "initial_padding", 0):
            is_priming = not pcm_width(stream) and padding <= _MAX_CODEC_DELAY
            context.initial_padding = padding if is_priming else 0
    for track in container.streams.data:
        if "timecode" in track.metadata and lists.get(track.index):
            edits.skipped_timecode = lists[track.index][0].media_time * tick_of(track)
            if len(lists[track.index]) > 1:
                message = f"The timecode of {name} runs on through its edits, and does not jump."
                notify(Notice("loss", message))
            break
    return edits


class _TrimmedMovie(Unedited):
    """Each track has one edit at most, which libav has applied to its timestamps."""

    def __init__(
        self,
        name: str,
        container: InputContainer,
        video: av.VideoStream,
        lists: dict[int, list[Edit]],
        notify: Notify,
    ) -> None:
        super().__init__(container, video)
        self._name, self._notify, self._lists = name, notify, lists
        self._audio = {each.index: each for each in container.streams.audio}

    def packets(self) -> Packets:
        spans = {index: self._span(stream) for index, stream in self._audio.items()}
        has_shown, has_hidden = set(), set()
        for packet in self._container.demux():
            index = packet.stream_index
            if not self._lists and index in spans:  # A pipe's edit lists have gone by unread.
                if not packet.is_discard and index in has_hidden and packet.size:
                    self._notify(Notice("loss", self._piped_cuts()))
                if packet.is_discard and index in has_shown:
                    has_hidden.add(index)
                    continue
                has_shown |= set() if packet.is_discard else {index}
            if index not in spans or packet.pts is None:
                yield packet
                continue
            start, end, first_tick, last_tick = spans[index]
            if first_tick <= packet.pts < last_tick - (packet.duration or 0):
                yield packet
            else:
                is_rounded = end is None or end_of(packet) <= end + _ROUNDING
                yield from trimmed(packet, start, None if is_rounded else end)

    def shows(self, frame: av.VideoFrame) -> bool:
        """libav does not discard what is trimmed from a fragmented movie."""
        return frame.pts is None or 2 * frame.pts + frame.duration >= 0

    def _span(self, stream: Any) -> tuple[Fraction, Fraction | None, int, int]:
        """Its start and end, and the ticks between which a packet is left alone."""
        tick, edits = tick_of(stream), self._lists.get(stream.index)
        first = max(0, stream.start_time or 0)
        if not edits:
            return first * tick, None, first, 1 << 63
        start, end = edits[0][:2]
        return start, end, round(start / tick), int(end / tick) - 1

    def _piped_cuts(self) -> str:
        return (
            f"{self._name} is an edited movie, whose audio cannot be cut exactly in a pipe. "
            "Name the file."
        )


class _EditedMovie(Unedited):
    """Tracks are cut in different places, so each is read through a demuxer of its own."""

    is_edited = True

    def __init__(
        self,
        name: str,
        path: Path,
        container: InputContainer,
        video: av.VideoStream,
        lists: dict[int, list[Edit]],
        notify: Notify,
    ) -> None:
        super().__init__(container, video)
        self._name, self._path, self._lists, self._notify = name, path, lists, notify
        self._from = Fraction(0)
        self._demuxers = ExitStack()
        self.cut_streams = frozenset(
            stream.index
            for stream in container.streams.audio
            for before, after in pairwise(lists.get(stream.index, []))
            if not pcm_width(stream) or before.end != after.start or after.speed != 1
        )

    def packets(self) -> Packets:
        self.close()
        tracks = [self._track(each) for each in self._container.streams]
        return heapq.merge(*tracks, key=lambda packet: (packet.dts or 0) * tick_of(packet))

    def seek(self, time: Fraction) -> None:
        self._from = time

    def shows(self, frame: av.VideoFrame) -> bool:
        return frame.pts is not None

    def close(self) -> None:
        self._demuxers.close()

    def _track(self, stream: Any) -> Packets:
        own = self._demuxers.enter_context(open_unedited(self._name, self._path))
        for other in own.streams:
            if other.index != stream.index:
                other.discard = av.stream.Discard.all
        is_picture, tick = stream.index == self._video.index, tick_of(stream)
        whole = Edit(Fraction(0), Fraction(_MAX_SECONDS), 0, Fraction(1))
        lead = 2 * MAX_PRIMING if stream.type == "audio" else 0
        for edit in self._lists.get(stream.index) or [whole]:
            if edit.end <= self._from:
                continue
            if edit.speed != 1 and not is_picture:
                message = f"{self._name} plays part of stream {stream.index} at another speed."
                self._notify(Notice("loss", f"{message} That part is left out."))
                continue
            skipped = max(Fraction(0), self._from - edit.start) * edit.speed - lead
            packets = self._stored_from(own, stream, edit.media_time + int(skipped / tick))
            if is_picture:
                yield from self._pictures(packets, edit)
                continue
            start, end = (round(each / tick) * tick for each in edit[:2])
            for packet in packets:
                moved(packet, start - edit.media_time * tick)
                if (packet.dts or 0) * tick >= end:
                    break
                yield from trimmed(packet, start, end)

    def _stored_from(self, own: InputContainer, stream: Any, ticks: int) -> Packets:
        """From the key frame that this time needs. One stored before it may be shown after it."""
        track, target = own.streams[stream.index], ticks
        entries = track.index_entries
        for _ in range(_SEEK_ATTEMPTS):
            if len(entries):
                own.seek(max(target, entries[0].timestamp), stream=track)
            packets = (each for each in own.demux(track) if each.size)
            head = list(islice(packets, 1))
            if not head or (head[0].pts or 0) <= ticks or stream.type != "video":
                break
            target = min(target, head[0].dts or 0) - 1
        for packet in chain(head, packets):
            packet.stream = stream
            yield packet
        if len(entries) and entries[-1].pos + entries[-1].size > (own.size or 0):
            self._notify(Notice("damage", f"{self._name} ends before its last edit does."))

    def _pictures(self, packets: Packets, edit: Edit) -> Packets:
        """Those outside the edit lose their times, and so are decoded but not shown."""
        start, end = round(edit.start / self._tick), round(edit.end / self._tick)
        length, slack = (end - start) * edit.speed, _ROUNDING / self._tick
        speed = edit.speed or Fraction(1, end - start or 1)  # At speed 0, one picture is held.
        for count, packet in enumerate(packets):
            shown, stored = ((each or 0) - edit.media_time for each in (packet.pts, packet.dts))
            if stored >= max(length, Fraction(1)):
                return
            duration = packet.duration or 0
            is_on_show = shown < 0 and 2 * (shown + duration) > (duration if edit.speed else 0)
            last = max(Fraction(1), length - min(slack, Fraction(duration, 4)))
            is_shown = is_on_show or 0 <= shown < last
            packet.pts = start + round(max(0, shown) / speed) if is_shown else None
            packet.dts = min(end, start + round(max(0, stored) / speed))
            if packet.pts is not None:
                packet.duration = min(end - packet.pts, round((duration + min(0, shown)) / speed))
            if not count:
                packet.opaque = EditStart()
            yield packet


def _edit_lists(file: BinaryIO) -> Iterator[list[Edit]]:
    """For each track, the edits that are not empty."""
    for movie in islice(_boxes(file, (0, file.seek(0, 2)), b"moov"), 1):
        scale = 0
        for header, _ in _boxes(file, movie, b"mvhd"):
            file.seek(header)
            (scale,) = struct.unpack_from(">19xI" if any(file.read(1)) else ">11xI", file.read(23))
        is_fragmented = any(_boxes(file, movie, b"mvex"))  # Its lists cover only the first part.
        for track in _boxes(file, movie, b"trak"):
            tables = (t for box in _boxes(file, track, b"edts") for t in _boxes(file, box, b"elst"))
            table = next(tables, None)
            yield list(_edits(file, table, scale)) if table and not is_fragmented else []


def _edits(file: BinaryIO, table: tuple[int, int], scale: int) -> Iterator[Edit]:
    file.seek(table[0])
    version, count = struct.unpack(">B3xI", file.read(8))
    entry, time = struct.Struct(">Qqi" if version else ">Iii"), Fraction(0)
    count = min(count, (table[1] - table[0] - 8) // entry.size)
    if count > _MAX_EDITS:
        raise InputError(f"A track has {count} edits, and the limit is {_MAX_EDITS}.")
    for length, media_time, speed in entry.iter_unpack(file.read(max(0, count) * entry.size)):
        start, time = time, time + Fraction(length, scale)
        if media_time >= 0 and length:
            yield Edit(start, time, media_time, Fraction(max(0, speed), 1 << 16))


def _boxes(file: BinaryIO, within: tuple[int, int], kind: bytes) -> Iterator[tuple[int, int]]:
    """Where the contents of each box of this kind start and end."""
    at, end = within
    while at + 8 <= end:
        file.seek(at)
        size, found = struct.unpack(">I4s", file.read(8))
        size = struct.unpack(">Q", file.read(8))[0] if size == 1 else size or end - at
        if found == kind:
            yield file.tell(), min(at + size, end)
        at += max(size, 8)
