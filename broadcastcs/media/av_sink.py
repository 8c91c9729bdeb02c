"""Encodes and muxes with libav."""

import contextlib
import os
import threading
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from io import FileIO
from typing import Any

import av
import av.logging

from broadcastcs.errors import OutputError, UsageError
from broadcastcs.media import codes, matroska, nut, own_tag
from broadcastcs.media.audio import AudioTrack
from broadcastcs.media.av_frames import Marker, byte_planes
from broadcastcs.media.carrying import audio_route, lasting_tags
from broadcastcs.media.clock import Clock
from broadcastcs.media.containers import MATROSKA, MOV, MP4, MPEGTS, NUT
from broadcastcs.media.delivery import Delivery
from broadcastcs.media.libav import IS_AV_18, captured_log, reason
from broadcastcs.media.outlet import Mend, Outlet
from broadcastcs.media.source import Extras
from broadcastcs.names import suggestion
from broadcastcs.picture.description import Scan
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notify

_FIELD_ORDERS = {Scan.PROGRESSIVE: 1, Scan.TFF: 2, Scan.BFF: 3}
_SHORTEST_TS = 4096  # bytes that ffmpeg needs to recognise a transport stream
_NULL_TS_PACKET = b"G\x1f\xff\x10".ljust(188, b"\xff")
_LONGEST_MATROSKA_HEADER = 1 << 20


class AvSink:
    def __init__(
        self,
        file: FileIO | None,
        is_stream: bool,
        delivery: Delivery,
        extras: Extras,
        threads: int,
        notify: Notify,
    ) -> None:
        self._delivery, container = delivery, delivery.container
        # A broadcast clock starts anywhere, and other containers would show that as a wait.
        is_rebased = not container.has_timestamps or (
            extras.has_free_clock and container is not MPEGTS
        )
        self._origin = extras.start if is_rebased else Fraction(0)
        self._clock = Clock(delivery.description.rate, container, extras.time_base, self._origin)
        self._mark = Marker()
        self._lock = threading.Lock()
        self._is_open = True

        # A Matroska file's tracks are written again on closing, so they are mended after that.
        is_file = not is_stream and container is not NUT
        mend = _header_mend(delivery)
        self._mend_after = (file, mend) if is_file and file and mend else None
        self._outlet = Outlet(file, is_file, None if is_file else mend)
        lenient: dict[str, Any] = {"metadata_errors": "surrogateescape"} if IS_AV_18 else {}
        self._output = av.open(
            self._outlet,
            "w",
            format=container.libav_name,
            container_options=_container_options(delivery),
            buffer_size=1 << 18,
            **lenient,
        )
        try:
            with captured_log(av.logging.ERROR) as messages:
                self._start(extras, threads, notify)
        except (av.FFmpegError, ValueError) as error:
            self.close()
            raise self._refusal(reason(error, messages)) from None
        except BaseException:
            self.close()
            raise

    def _start(self, extras: Extras, threads: int, notify: Notify) -> None:
        delivery, output = self._delivery, self._output
        container = delivery.container
        self._video = self._add_video(threads)
        self._video.metadata.update(lasting_tags(extras.video_metadata))
        if container is MATROSKA and delivery.tags.pixel_shape:
            title = self._video.metadata.get("title", "")
            self._video.metadata["title"] = title + matroska.PADDING
        if extras.rotation and container.has_rotation:
            self._video.set_display_rotation(extras.rotation)
        self._tracks = {
            side.index: AudioTrack(output, side, route, self._origin, notify)
            for side in extras.side_streams
            if (route := audio_route(side, container))
        }
        output.metadata.update(lasting_tags(extras.metadata))
        if delivery.own.stated() and container.own_tag_key:
            output.metadata[container.own_tag_key] = own_tag.as_text(delivery.own)
        if container.has_chapters:
            output.set_chapters(extras.chapters)
        output.start_encoding()
        self._outlet.check()

    def _add_video(self, threads: int) -> av.VideoStream:
        delivery = self._delivery
        picture, tags = delivery.description, delivery.tags
        stream: Any = self._output.add_stream(delivery.codec.name, rate=picture.rate)
        context = stream.codec_context
        _check_option_names(context, delivery.codec_options)
        options = delivery.codec.options_for(picture)
        if siting := delivery.standard_siting:
            options["chroma_sample_location"] = siting.value
        context.options = _merged(options, dict(delivery.codec_options))
        context.width, context.height = picture.width, picture.height
        context.pix_fmt = delivery.pixel_format.name
        stream.time_base, context.time_base = self._clock.tick, self._clock.period
        context.thread_count = threads
        context.thread_type = "AUTO"
        codes.stamp(context, delivery.tag_codes)
        if tags.scan:
            context.field_order = _FIELD_ORDERS[tags.scan]
        if tags.pixel_shape:
            context.sample_aspect_ratio = tags.pixel_shape
        video: av.VideoStream = stream
        return video

    def write(self, frame: Frame) -> None:
        delivery = self._delivery
        picture = delivery.description
        # Always a new frame: a threaded encoder may still be reading the last.
        coded = av.VideoFrame(picture.width, picture.height, delivery.pixel_format.name)
        delivery.pixel_format.pack(frame.planes, byte_planes(coded))
        codes.stamp(coded, delivery.tag_codes)
        coded.time_base, coded.pts = self._clock.period, self._clock.number(frame)
        self._encode(self._mark(coded, picture.scan, delivery.standard_siting))

    def write_side_packet(self, packet: "av.Packet[Any]") -> None:
        if track := self._tracks.get(packet.stream_index):
            self._mux(track.packets(packet))

    def finish(self) -> None:
        self._encode(None)
        for track in self._tracks.values():
            self._mux(track.packets(None))
        with self._lock, self._reporting_failure():
            self._is_open = False
            self._output.close()
        while self._delivery.container is MPEGTS and self._outlet.bytes_written < _SHORTEST_TS:
            self._outlet.write(_NULL_TS_PACKET)
        if self._mend_after:
            file, mend = self._mend_after
            file.seek(0, os.SEEK_SET)
            mended = mend(file.read(_LONGEST_MATROSKA_HEADER))
            if mended is None:
                raise OutputError(
                    "Cannot write the pixel shape in the Matroska header. Write .mov."
                )
            file.seek(0, os.SEEK_SET)
            self._outlet.write(mended)
        self._outlet.check()

    def close(self) -> None:
        self._outlet.abandon()
        # The other thread may be stuck in a write to a full pipe, and then keeps the muxer.
        if self._lock.acquire(timeout=1):
            self._is_open = False
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
            self._lock.release()

    def _encode(self, frame: av.VideoFrame | None) -> None:
        try:
            packets = self._video.encode(frame)
        except av.FFmpegError as error:
            raise self._refusal(reason(error)) from None
        for packet in packets:
            self._clock.stamp(packet)
        self._mux(packets)

    def _mux(self, packets: Iterable["av.Packet[Any]"]) -> None:
        with self._lock, self._reporting_failure():
            for packet in packets if self._is_open else ():
                self._output.mux_one(packet)

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, ValueError) as error:
            self._outlet.check()
            raise OutputError(
                f"The {self._delivery.container} writer rejected a stream ({reason(error)}). "
                "Try .mkv, which holds the most."
            ) from None
        self._outlet.check()

    def _refusal(self, why: str) -> UsageError:
        delivery, picture = self._delivery, self._delivery.description
        return UsageError(
            f"Cannot write {picture.width}x{picture.height} {delivery.pixel_format} at "
            f"{picture.rate} fps as {delivery.codec.name} in {delivery.container}: {why}. "
            "Change --codec, --codec-option or --pix-fmt; .mkv's own codec takes any picture."
        )


def _header_mend(delivery: Delivery) -> Mend | None:
    picture, shape = delivery.description, delivery.tags.pixel_shape
    if shape and delivery.container is MATROSKA:
        return partial(matroska.with_display_aspect, aspect=shape * picture.width / picture.height)
    if shape and delivery.container is NUT:
        return partial(nut.with_pixel_shape, shape=shape)
    return None


def _container_options(delivery: Delivery) -> dict[str, str]:
    options = dict(delivery.container.options)
    if delivery.container in (MOV, MP4):
        # Unasked, libav writes colour tags only when it has all three.
        flags = "+write_colr" * bool(delivery.tag_codes.keys() - {"range"})
        flags += "+use_metadata_tags" * bool(delivery.own.stated())
        options |= {"movflags": flags} if flags else {}
    return options


def _check_option_names(context: Any, options: Iterable[str]) -> None:
    """libav ignores a misspelt option."""
    supported = context.supported_options
    known = [option.name for option in (*supported.private, *supported.generic)]
    for name in options:
        if name not in known:
            raise UsageError(
                f"The {context.name} encoder has no option {name!r}.{suggestion(name, known)} "
                "Correct --codec-option, or leave it out."
            )


def _merged(ours: dict[str, str], users: dict[str, str]) -> dict[str, str]:
    """The user's options win, but add to our lists, which carry the field order."""
    if "b" in users:
        ours = {key: value for key, value in ours.items() if key not in ("crf", "maxrate")}
    if "qp" in users:
        ours.pop("crf", None)
    options = ours | users
    if "flags" in ours and "flags" in users:
        options["flags"] = users["flags"] + ours["flags"]
    for key in ("x264-params", "x265-params"):
        if key in ours and key in users:
            options[key] = f"{ours[key]}:{users[key]}"
    return options
