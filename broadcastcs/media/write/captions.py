"""CEA-608 and 708 captions: into the video stream, or into a MacCaption file beside it."""

import contextlib
import threading
from collections.abc import Callable
from fractions import Fraction
from io import FileIO
from typing import Any

from broadcastcs.media.write.avio import AvioWriter

SIDECAR_SUFFIX = ".mcc"

_MAX_TRIPLETS = 31  # The count has five bits, and libx264 silently wraps it.
_TRIPLETS_A_SECOND = 600
_PADDING = b"\xfa\x00\x00"
_IS_VALID = 0x04
_SIDECAR_RATES = (24, 25, 30, 50, 60, *(Fraction(1000 * rate, 1001) for rate in (24, 30, 60)))


class Pacer:
    """Delays caption data that does not fit in its frame. Only padding is dropped."""

    def __init__(self, rate: Fraction) -> None:
        self._usual = min(_MAX_TRIPLETS, int(_TRIPLETS_A_SECOND / round(rate) if rate > 1 else 31))
        self.waiting = b""

    def __call__(self, data: bytes) -> bytes:
        if not self.waiting and len(data) <= 3 * _MAX_TRIPLETS:
            return data
        triplets = (data[at : at + 3] for at in range(0, len(data) - 2, 3))
        self.waiting += b"".join(each for each in triplets if each[0] & _IS_VALID)
        due, self.waiting = self.waiting[: 3 * _MAX_TRIPLETS], self.waiting[3 * _MAX_TRIPLETS :]
        return due + _PADDING * (self._usual - len(due) // 3)


def frame_with_captions(width: int, height: int, pixel_format: str, size: int, data: bytes) -> Any:
    """A blank frame. PyAV cannot attach side data to one, but a decoder copies it from a packet."""
    import av
    from av.packet import PacketSideData, packet_sidedata_type_from_literal

    make: Any = PacketSideData
    side_data = make(packet_sidedata_type_from_literal("a53_cc"), len(data))
    side_data.update(data)
    packet: av.Packet[Any] = av.Packet(size)
    packet.set_sidedata(side_data)
    decoder: Any = av.CodecContext.create("rawvideo", "r")
    decoder.width, decoder.height, decoder.pix_fmt = width, height, pixel_format
    (frame,) = decoder.decode(packet)
    frame.make_writable()  # which also aligns it
    return frame


class Sidecar:
    """Opens its file only when there is a caption to put in it. Threads may share it."""

    def __init__(self, open_file: Callable[[], FileIO], rate: Fraction) -> None:
        self._open_file = open_file
        self._rate = rate if rate in _SIDECAR_RATES else Fraction(30000, 1001)
        self._pacer, self._lock = Pacer(self._rate), threading.Lock()
        self._output: Any = None
        self._next = 0

    def write(self, time: Fraction, data: bytes) -> None:
        with self._lock:
            if self._output is None and has_content(data):
                self._start()
            if self._output is not None:
                self._next = max(self._next, round(time * self._rate))
                self._mux(self._pacer(data))

    def finish(self) -> None:
        if self._output is not None:
            while self._pacer.waiting:
                self._mux(self._pacer(b""))
            self._output.close()
            self._writer.check()

    def close(self) -> None:
        with self._lock:
            if self._output is not None:
                self._writer.abandon()
                with contextlib.suppress(OSError, ValueError):
                    self._output.close()

    def _start(self) -> None:
        import av

        self._writer = AvioWriter(self._open_file(), can_seek=False, patch=None)
        options = {"override_time_code_rate": str(self._rate), "creation_program": "broadcastcs"}
        self._output = av.open(self._writer, "w", format="mcc", container_options=options)
        self._stream = self._output.add_mux_stream("eia_608", time_base=1 / self._rate)

    def _mux(self, data: bytes) -> None:
        from broadcastcs.media.libav import new_packet

        if data:
            self._output.mux(new_packet(data, self._next, 1 / self._rate, self._stream))
            self._next += 1


def has_content(data: bytes) -> bool:
    """Whether it is more than padding and CEA-608's nulls."""
    triplets = zip(data[::3], data[1::3], data[2::3], strict=False)
    return any(flags & _IS_VALID and (one | two) & 0x7F for flags, one, two in triplets)
