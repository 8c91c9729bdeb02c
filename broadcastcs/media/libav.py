"""Small things that smooth over PyAV's versions and its logging."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import av.logging

Messages = list[tuple[int, str, str]]
Packets = Iterator["av.Packet[Any]"]

_QUIET = -8  # AV_LOG_QUIET

# PyAV 18 raises on a tag that is not UTF-8 unless told this; 19 does it unasked, and refuses it.
LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)

# While we listen, libav's other threads log too, and Python would print that for want of a handler.
logging.getLogger("libav").addHandler(logging.NullHandler())


def fraction(value: Any) -> Fraction | None:
    """An unset rational is None in PyAV 18, and a falsy AVRational in 19."""
    if not value or value.numerator <= 0 or value.denominator <= 0:
        return None
    if isinstance(value, Fraction):
        return value
    return Fraction(value.numerator, value.denominator)


class _Listeners:
    """libav has one log level. It is the highest that anyone wants, and is put back after."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._levels: list[int] = []
        self._before: tuple[int | None, bool] = None, True

    def add(self, level: int) -> None:
        with self._lock:
            if not self._levels:
                self._before = av.logging.get_level(), av.logging.get_skip_repeated()
            self._levels.append(level)
            self._apply()

    def remove(self, level: int) -> None:
        with self._lock:
            self._levels.remove(level)
            self._apply()

    def _apply(self) -> None:
        level, skips = self._before
        if self._levels or level not in (None, _QUIET):
            av.logging.set_level(max([*self._levels, level or 0]))
            av.logging.set_libav_level(av.logging.INFO)
        else:
            # `set_level(None)` would give a traceback in any thread that is just then logging.
            av.logging.set_libav_level(_QUIET)
            av.logging.set_level(_QUIET)
            av.logging.restore_default_callback()
        av.logging.set_skip_repeated(skips and not self._levels)


_listeners = _Listeners()


@contextlib.contextmanager
def captured_log(level: int = av.logging.ERROR) -> Iterator[Messages]:
    """Collects this thread's libav messages."""
    _listeners.add(level)
    try:
        with av.logging.Capture() as messages:
            yield messages
    finally:
        _listeners.remove(level)


def errors_among(messages: Messages) -> list[str]:
    return [text.strip() for level, _, text in messages if level <= av.logging.ERROR]


def reason(error: Exception, messages: Messages | None = None) -> str:
    """libav's own explanation if it logged one, as its error codes say little."""
    said = errors_among(messages or [])
    said = [text for text in said if "constant or missing" not in text] or said
    return (said[0] if said else getattr(error, "strerror", None) or str(error)).rstrip(".!")


def dump(container: Any) -> str:
    """What ffprobe would print of a file; PyAV 18 shows some things in no other way."""
    with captured_log(av.logging.INFO):
        return str(container.dumps_format())


def new_packet(data: bytes, time: int, tick: Fraction, stream: Any) -> "av.Packet[Any]":
    packet: av.Packet[Any] = av.Packet(data)
    packet.stream, packet.time_base = stream, tick
    packet.pts = packet.dts = time
    packet.is_keyframe = True
    return packet


def with_data(packet: "av.Packet[Any]", data: bytes) -> "av.Packet[Any]":
    """A copy with other bytes. A packet's own may be shared, or read-only."""
    copy: av.Packet[Any] = av.Packet(data)
    for name in ("stream", "time_base", "pts", "dts", "duration", "is_keyframe"):
        setattr(copy, name, getattr(packet, name))
    return copy
