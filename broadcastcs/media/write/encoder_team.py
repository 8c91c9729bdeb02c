"""Encodes independent frames side by side.

libav's FFV1 shares out only the slices of one frame, so every thread waits for the slowest.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import av

from broadcastcs.media.formats import h273

_MAX_FRAMES_AT_ONCE = 4
_COPIED = ("width", "height", "pix_fmt", "time_base", "framerate", "field_order", "flags")


class EncoderTeam:
    """Encoders set up as `model` is, before it is opened. They give the packets that it would."""

    def __init__(self, model: Any, threads: int) -> None:
        count = min(threads, _MAX_FRAMES_AT_ONCE)
        self._idle: deque[Any] = deque()
        for _ in range(count):
            context: Any = av.CodecContext.create(model.name, "w")
            for name in (*_COPIED, *h273.ATTRIBUTES.values()):
                setattr(context, name, getattr(model, name))
            context.options, context.thread_count = dict(model.options), threads // count
            self._idle.append(context)
        self._workers = ThreadPoolExecutor(count, "broadcastcs")
        self._pending: deque[Future[list[av.Packet[Any]]]] = deque()
        self._most_pending = count + 1

    def encode(self, frame: av.VideoFrame | None) -> list["av.Packet[Any]"]:
        if frame is not None:
            self._pending.append(self._workers.submit(self._encode_one, frame))
        packets = []
        while self._pending and (frame is None or len(self._pending) > self._most_pending):
            packets += self._pending.popleft().result()
        return packets

    def close(self) -> None:
        self._workers.shutdown(cancel_futures=True)

    def _encode_one(self, frame: av.VideoFrame) -> list["av.Packet[Any]"]:
        context = self._idle.pop()
        try:
            return list(context.encode(frame))
        finally:
            self._idle.append(context)
