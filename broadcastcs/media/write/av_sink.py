"""Muxes with libav."""

import contextlib
import threading
from collections.abc import Iterable, Iterator
from fractions import Fraction
from io import FileIO
from typing import Any

import av

from broadcastcs.errors import OutputError
from broadcastcs.media.audio.track import audio_track
from broadcastcs.media.formats import own_tag
from broadcastcs.media.formats.containers import DV, MOV, MP4, MPEGTS, MXF, NUT
from broadcastcs.media.libav import LENIENT_TAGS, captured_log, reason
from broadcastcs.media.write.avio import AvioWriter
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.encoder import VideoEncoder, refusal
from broadcastcs.media.write.headers.header_patch import header_patch_for
from broadcastcs.media.write.mux_plan import ATTACH, SIDECAR, MuxPlan, Route, telling_tags
from broadcastcs.media.write.sink import OrderedMap
from broadcastcs.media.write.tracks import SubtitleTrack, Track
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notify

_SHORTEST_TS = 4096  # bytes that ffmpeg needs to recognise a transport stream
_NULL_TS_PACKET = b"G\x1f\xff\x10".ljust(188, b"\xff")
_MAX_WAIT = 3  # seconds of pictures that the muxer holds back for a quiet stream
_QUICKTIME_KEYS = {"title", "artist", "album", "comment", "copyright", "date", "genre"}


class AvSink:
    def __init__(
        self,
        file: FileIO | None,
        is_stream: bool,
        encode_plan: EncodePlan,
        mux_plan: MuxPlan,
        threads: int,
        notify: Notify,
    ) -> None:
        self._encode_plan, self._mux_plan, self._file = encode_plan, mux_plan, file
        self._lock = threading.Lock()
        self._is_open = True
        self._end = Fraction(0)
        self._mending = header_patch_for(encode_plan)
        self._can_seek = not is_stream and encode_plan.container is not NUT
        mend_now = self._mending.mend if self._mending and not self._can_seek else None
        self._outlet = AvioWriter(file, self._can_seek, mend_now)
        self._output = av.open(
            self._outlet,
            "w",
            format=encode_plan.muxer,
            container_options=_container_options(
                encode_plan, mux_plan, is_real=file is not None, is_stream=is_stream
            ),
            buffer_size=1 << 18,
            **LENIENT_TAGS,
        )
        try:
            with captured_log() as messages:
                self._start(threads, notify)
        except (av.FFmpegError, ValueError) as error:
            self.close()
            raise refusal(encode_plan, reason(error, messages)) from None
        except BaseException:
            self.close()
            raise

    def _start(self, threads: int, notify: Notify) -> None:
        encode_plan, mux_plan, output = self._encode_plan, self._mux_plan, self._output
        container = encode_plan.container
        self._encoder = VideoEncoder(output, encode_plan, mux_plan, threads, notify)
        tags = self._encoder.stream.metadata
        tags.update(mux_plan.video_tags)
        for key, ending in self._mending.placeholders.items() if self._mending else ():
            tags[key] = tags.get(key, "") + ending
        self._tracks: dict[int, Track] = {}
        for route in sorted(mux_plan.routes, key=lambda route: route.how == ATTACH):
            if route.how == ATTACH:
                self._attach(route)
            elif route.side.kind == "audio":
                self._tracks[route.side.index] = audio_track(
                    output, route, container, mux_plan, notify
                )
            elif route.how != SIDECAR:
                self._tracks[route.side.index] = SubtitleTrack(
                    output, route, mux_plan.window, notify
                )
        prefix = "comment_" if container is MXF else ""
        for key, value in mux_plan.metadata.items():
            is_own_key = key.startswith(prefix) or key.lower() == "creation_time"
            output.metadata[key if is_own_key else prefix + key] = value
        if mux_plan.timecode and container.timecode_key:
            output.metadata[container.timecode_key] = mux_plan.timecode
        if encode_plan.own.stated() and container.own_tag_key:
            output.metadata[container.own_tag_key] = own_tag.as_text(encode_plan.own)
        if container.has_chapters:
            output.set_chapters(list(mux_plan.chapters))
        output.start_encoding()
        self._outlet.check()

    def _attach(self, route: Route) -> None:
        side = route.side
        kind = {"mjpeg": "jpeg"}.get(side.codec, side.codec)
        is_cover = side.kind == "cover"
        name = side.metadata.get("filename", f"cover.{kind}" if is_cover else "attachment")
        usual = f"image/{kind}" if is_cover else "application/octet-stream"
        stream = self._output.add_attachment(name, side.metadata.get("mimetype", usual), side.data)
        stream.metadata.update(side.metadata)

    def write(self, frames: Iterator[Frame], ordered_map: OrderedMap) -> None:
        for packets in self._encoder.encode(map(self._noting_end, frames), ordered_map):
            self._mux(packets)
            for track in self._tracks.values():
                self._mux(track.keep_up(self._end - _MAX_WAIT))

    def _noting_end(self, frame: Frame) -> Frame:
        self._end = frame.time + frame.length - self._mux_plan.window.origin
        return frame

    def write_side_packet(self, packet: "av.Packet[Any]") -> None:
        if track := self._tracks.get(packet.stream_index):
            self._mux(track.packets(packet))

    def finish(self) -> None:
        for track in self._tracks.values():
            self._mux(track.finish(self._end))
        with self._lock, self._reporting_failure():
            self._is_open = False
            self._output.close()
        while self._encode_plan.container is MPEGTS and self._outlet.bytes_written < _SHORTEST_TS:
            self._outlet.write(_NULL_TS_PACKET)
        self._outlet.check()
        if self._mending and self._can_seek and self._file:
            self._mending.apply(self._file)

    def close(self) -> None:
        self._outlet.abandon()
        # The other thread may be stuck in a write to a full pipe, and then keeps the muxer.
        if self._lock.acquire(timeout=1):
            self._is_open = False
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
            self._lock.release()

    def _mux(self, packets: Iterable["av.Packet[Any]"]) -> None:
        with self._lock, self._reporting_failure():
            for packet in packets if self._is_open else ():
                self._output.mux_one(packet)

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        with captured_log() as messages:
            try:
                yield
            except av.FFmpegError as error:
                self._outlet.check()
                raise OutputError(
                    f"The {self._encode_plan.container} writer failed ({reason(error, messages)}). "
                    "Check the free space, or try .mkv, which holds the most."
                ) from None
        self._outlet.check()


def _container_options(
    encode_plan: EncodePlan, mux_plan: MuxPlan, is_real: bool, is_stream: bool
) -> dict[str, str]:
    container = encode_plan.container
    options = {**container.options}
    if container is not DV:
        options["max_interleave_delta"] = str(_MAX_WAIT * av.time_base)
    if container is MXF:
        options["store_user_comments"] = "1"
    if container is NUT and is_stream:
        options["write_index"] = "0"  # which would grow for as long as the stream
    if container in (MOV, MP4):
        has_other_keys = (
            encode_plan.own.stated() or telling_tags(mux_plan.metadata).keys() - _QUICKTIME_KEYS
        )
        flags = {
            # Unasked, libav writes colour tags only when it has all three.
            "write_colr": encode_plan.tag_codes.keys() - {"range"},
            "use_metadata_tags": has_other_keys,
            "faststart": container is MP4 and is_real,  # so that it plays while it downloads
        }
        if chosen := "".join(f"+{flag}" for flag, is_wanted in flags.items() if is_wanted):
            options["movflags"] = chosen
    return options
