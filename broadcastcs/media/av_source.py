"""Reads any container and codec that libav can."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from broadcastcs.errors import InputError
from broadcastcs.media import codes, own_tag
from broadcastcs.media.av_frames import Inspector, evidence_of, planes_of
from broadcastcs.media.damage import DamageLog
from broadcastcs.media.libav import IS_AV_18, fraction, reason
from broadcastcs.media.pixel_formats import PIXEL_FORMATS
from broadcastcs.media.source import Decoded, Extras, PacketHandler, SideStream, Source
from broadcastcs.media.streams import Reader
from broadcastcs.picture.description import Range, Scan, Siting, check_size
from broadcastcs.picture.notices import Notice, Notify
from broadcastcs.picture.tags import Evidence, Tags

# Only formats that stand alone: a playlist or a concat script could open other files or addresses.
_DEMUXERS = (
    "mov,matroska,mxf,mpegts,mpeg,avi,dv,nut,ivf,flv,asf,ogg,gxf,lxf,wtv,rm,"
    "h264,hevc,mpegvideo,m4v,vc1,obu,av1,dnxhd,dirac,mjpeg,gif,apng,"
    "png_pipe,dpx_pipe,tiff_pipe,jpeg_pipe,j2k_pipe,bmp_pipe,ppm_pipe,pgm_pipe"
)
_FIELD_ORDERS = {1: Scan.PROGRESSIVE, 2: Scan.TFF, 3: Scan.BFF, 4: Scan.TFF, 5: Scan.BFF}
_FLAGS_EVERY_FRAME = ("mpeg1video", "mpeg2video", "h264", "vp8", "vp9", "av1", "libdav1d")
_ALWAYS_NARROW = ("dvvideo", "v210", "prores", "dnxhd", "h264", "hevc", "mpeg4")
_FREE_CLOCKS = ("mpegts", "mpeg", "wtv")
_NTSC_RATES = tuple(Fraction(rate * 1000, 1001) for rate in (24, 30, 48, 60, 120))
_MOST_BYTES_BEFORE_A_PICTURE = 256 << 20


class AvSource(Source):
    def __init__(
        self,
        name: str,
        origin: Path | Reader,
        head: bytes,
        demuxer: str | None,
        threads: int,
        notify: Notify,
    ) -> None:
        self.name, self._notify = name, notify
        self._input = _open(name, origin, demuxer)
        self._reader = origin if isinstance(origin, Reader) else None
        try:
            self._start(head, threads)
        except BaseException:
            self.close()
            raise

    def _start(self, head: bytes, threads: int) -> None:
        self.container = self._input.format.name.split(",")[0]
        self._video = video = _main_video(self.name, self._input)
        context = video.codec_context
        self.codec = context.name
        if context.width:
            check_size(self.name, context.width, context.height)
        context.thread_count = threads
        # Decoding overwrites these, so the container's word is kept now.
        self._container_codes = codes.codes_of(context)
        self._container_scan = _FIELD_ORDERS.get(context.field_order)
        self._rate = _frame_rate(video)
        self._stream_tags = Tags(
            pixel_shape=fraction(video.sample_aspect_ratio)
            or fraction(context.sample_aspect_ratio),
            rate=self._rate,
        )
        self._inspector = Inspector()
        self._evidence: dict[object, Evidence] = {}
        self._damage = DamageLog(self.name, self._notify)
        self._own = own_tag.parse(self.name, self._own_tag_text(head), self._notify)
        self._items = self._demux_and_decode()
        self._held: deque[av.VideoFrame | av.Packet[Any]] = deque()
        first = self._hold_until_a_picture()
        self.evidence = self._evidence_of(first)
        self.extras = self._extras(first)
        self.expected_frames = video.frames or self._frames_in_duration()

    def frames(self, on_side_packet: PacketHandler) -> Generator[Decoded, None, None]:
        time_base = self.extras.time_base or Fraction(1)
        while (item := self._held.popleft() if self._held else next(self._items, None)) is not None:
            if isinstance(item, av.Packet):
                on_side_packet(item)
                continue
            evidence = self._evidence_of(item)
            yield Decoded(
                evidence,
                planes_of(item, PIXEL_FORMATS[evidence.pixel_format]),
                None if item.pts is None else item.pts * time_base,
                item.duration * time_base or None,
            )

    def close(self) -> None:
        self._input.close()
        if self._reader:
            self._reader.close()

    def _hold_until_a_picture(self) -> av.VideoFrame:
        held_bytes = 0
        for item in self._items:
            self._held.append(item)
            if isinstance(item, av.VideoFrame):
                return item
            held_bytes += item.size
            if held_bytes > _MOST_BYTES_BEFORE_A_PICTURE:
                break
        raise InputError(
            f"No picture in {self.name} ({self.codec}) can be decoded. Check that it is whole."
        )

    def _demux_and_decode(self) -> Iterator["av.VideoFrame | av.Packet[Any]"]:
        video, damage = self._video, self._damage
        try:
            for packet in self._input.demux():
                if not packet.size:
                    continue
                damage.met(packet, is_video=packet.stream_index == video.index)
                if packet.stream_index == video.index:
                    yield from self._decode(packet)
                else:
                    yield packet
        except (av.FFmpegError, OSError) as error:
            damage.cannot_go_on(reason(error))
        yield from self._decode(None)
        damage.finish(self._input, video, self._rate)

    def _decode(self, packet: "av.Packet[Any] | None") -> Iterator[av.VideoFrame]:
        try:
            frames = self._video.codec_context.decode(packet)
        except av.FFmpegError:
            self._damage.undecodable()
            return
        for frame in frames:
            self._damage.decoded(frame)
            yield frame

    def _evidence_of(self, frame: av.VideoFrame) -> Evidence:
        tag_codes = self._container_codes | codes.codes_of(frame)
        # The DNxHD decoder claims 709 for every frame, and the MPEG-2 one narrow range.
        if distrusted := {"dnxhd": "encoding", "mpeg2video": "range"}.get(self.codec):
            tag_codes |= {k: code for k, code in self._container_codes.items() if k == distrusted}
        unflagged = Scan.PROGRESSIVE if self.codec in _FLAGS_EVERY_FRAME else self._container_scan
        scan = self._inspector.scan(frame) or unflagged
        key = (frame.width, frame.height, frame.format.name, scan, *tag_codes.items())
        if key not in self._evidence:
            more = replace(self._stream_tags, scan=scan, siting=self._inspector.siting(frame))
            self._evidence[key] = self._with_context(evidence_of(self.name, frame, tag_codes, more))
        return self._evidence[key]

    def _with_context(self, evidence: Evidence) -> Evidence:
        standard = evidence.standard
        own = own_tag.still_true(self.name, self._own, evidence, self._notify)
        implied = Tags(
            range=Range.NARROW if self.codec in _ALWAYS_NARROW else None,
            scan=Scan.PROGRESSIVE if self.codec == "hevc" else None,
        )
        if self.codec == "dvvideo":  # libav has no name for PAL DV's siting, and says top-left.
            standard, implied = replace(standard, siting=None), replace(implied, siting=Siting.DV)
        return replace(evidence, standard=standard, own=own, implied=implied)

    def _own_tag_text(self, head: bytes) -> str | None:
        if self.container == "mpegts":  # PyAV does not show a programme's metadata.
            at = head.find(own_tag.PREFIX.encode())
            return head[at : at + head[at - 1]].decode("latin-1") if at > 0 else None
        text = own_tag.find(self._input.metadata)
        encoder = {key.lower(): value for key, value in self._video.metadata.items()}.get("encoder")
        if text and encoder and encoder.startswith("Lavc"):
            message = (
                f"{self.name} was encoded again after broadcastcs tagged it. If that changed its "
                f"colour, its tag ({text!r}) is out of date: override it with --from."
            )
            self._notify(Notice("guess", message))
        return text

    def _extras(self, first: av.VideoFrame) -> Extras:
        streams = [each for each in self._input.streams if each.index != self._video.index]
        metadata = dict(self._input.metadata)
        for stream in self._input.streams:
            for key, value in stream.metadata.items():
                if key.lower() == "timecode" and "timecode" not in map(str.lower, metadata):
                    metadata["timecode"] = value
        return Extras(
            side_streams=[
                SideStream(each.index, each.type, _codec_name(each), each)
                for each in streams
                if not (each.type == "data" and "timecode" in each.metadata)
            ],
            metadata=metadata,
            video_metadata=dict(self._video.metadata),
            chapters=self._input.chapters(),
            rotation=first.rotation,
            time_base=fraction(self._video.time_base),
            start=Fraction(self._input.start_time or 0, av.time_base),
            has_free_clock=self.container in _FREE_CLOCKS,
            matrix_code=(self._container_codes | codes.codes_of(first)).get("encoding"),
        )

    def _frames_in_duration(self) -> int | None:
        if not (self._input.duration and self._rate):
            return None
        return round(Fraction(self._input.duration, av.time_base) * self._rate)


def _open(name: str, origin: Path | Reader, demuxer: str | None) -> InputContainer:
    is_path = isinstance(origin, Path)
    options = {"format_whitelist": _DEMUXERS, "protocol_whitelist": "file" if is_path else "none"}
    lenient: dict[str, Any] = {"metadata_errors": "surrogateescape"} if IS_AV_18 else {}
    try:
        container: InputContainer = av.open(
            str(origin) if is_path else origin,
            "r",
            format=demuxer,
            container_options=options,
            buffer_size=1 << 18,
            **lenient,
        )
    except (av.FFmpegError, OSError) as error:
        raise InputError(
            f"{name} is not a video that broadcastcs can open ({reason(error)}). Check that it is "
            "whole and not a playlist; for raw frames, give --in-size and --in-pix-fmt."
        ) from None
    return container


def _main_video(name: str, container: InputContainer) -> av.VideoStream:
    videos = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not videos:
        raise InputError(f"{name} has no video stream. Give a file with pictures in it.")
    decodable = [stream for stream in videos if stream.codec_context is not None]
    if not decodable:
        raise InputError(
            f"The video in {name} is in a codec that PyAV cannot decode. Decode it with another "
            "tool, and pipe it in as y4m."
        )
    return max(decodable, key=lambda stream: bool(stream.codec_context.width))


def _codec_name(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name) if stream.codec_context else "unknown"


def _frame_rate(video: av.VideoStream) -> Fraction | None:
    """Matroska rounds a frame's duration, and turns 60000/1001 into 19001/317."""
    rate = fraction(video.guessed_rate) or fraction(video.average_rate)
    return rate and next((each for each in _NTSC_RATES if abs(rate / each - 1) < 1e-4), rate)
