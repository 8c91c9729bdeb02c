"""Converts `av.VideoFrame`s, for use in a PyAV loop."""

import threading
from functools import lru_cache
from typing import Unpack

import av

from broadcastcs.errors import UsageError
from broadcastcs.filters.colour import Conversion
from broadcastcs.filters.kernels import NATIVE_KERNELS
from broadcastcs.media import av_frames, codes
from broadcastcs.media.codecs import Codec
from broadcastcs.media.pixel_formats import PIXEL_FORMATS
from broadcastcs.options import FrameOptions, parse
from broadcastcs.picture.frame import BufferPool
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.reading import read
from broadcastcs.picture.tags import Evidence
from broadcastcs.planning import NO_KERNEL
from broadcastcs.report import NoticeLog
from broadcastcs.target import Room, Target, choose_target

_NAME = "the frame"
_ANY_FRAME = Room(
    "A frame", Codec("rawvideo"), [each for each in PIXEL_FORMATS.values() if each.is_writable]
)


class _Tools(threading.local):
    def __init__(self) -> None:
        self.inspector = av_frames.Inspector()
        self.mark = av_frames.Marker()


class FrameConverter:
    """Call it with a frame to get a new, converted and tagged one. Threads may share it.

    Each frame is read by its own tags, unless the options (the command's flags) say otherwise.
    """

    def __init__(self, **options: Unpack[FrameOptions]) -> None:
        self._request = parse(options, FrameOptions)
        self._log = NoticeLog()
        self._log(*self._request.notices)
        self._tools = _Tools()
        self._pool = BufferPool()
        self._plan = lru_cache(16)(self._make_plan)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Every guess, conflict and loss so far, each once."""
        return self._log.notices

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        if not isinstance(frame, av.VideoFrame):
            raise UsageError(
                f"FrameConverter takes an av.VideoFrame, not {type(frame).__name__}. "
                "For arrays, use ArrayConverter."
            )
        evidence = self._tools.inspector.lone_evidence(_NAME, frame)
        target, conversion = self._plan(evidence)
        planes = av_frames.planes_of(frame, PIXEL_FORMATS[evidence.pixel_format])
        pixel_format = target.pixel_format
        result = av.VideoFrame(frame.width, frame.height, pixel_format.name)
        if pixel_format.is_plain:
            conversion.run(planes, av_frames.planes_of(result, pixel_format))
        else:
            converted = self._pool.take_planes(target.description)
            conversion.run(planes, converted)
            pixel_format.pack(converted, av_frames.byte_planes(result))
        codes.stamp(result, codes.codes_for(target.tags))
        result = self._tools.mark(result, target.description.scan, target.tags.siting)
        av_frames.copy_timing(frame, result)
        return result

    def _make_plan(self, evidence: Evidence) -> tuple[Target, Conversion]:
        request = self._request
        reading = read(_NAME, evidence, request.overrides, unneeded=["rate"])
        target = choose_target(
            reading, evidence.pixel_format, request.wishes, request.method, _ANY_FRAME
        )
        conversion = Conversion(reading.description, target.description, request.method)
        self._log(*reading.notices, *target.notices, *([] if NATIVE_KERNELS else [NO_KERNEL]))
        if codes.standard_form(target.tags).without(["siting"]) != target.tags.without(["siting"]):
            message = (
                f"A frame's tags cannot name {target.description.colour}. To read these frames "
                "again, say what they are."
            )
            self._log(Notice("note", message))
        return target, conversion
