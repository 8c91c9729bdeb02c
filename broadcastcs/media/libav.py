"""Small things that smooth over PyAV's versions and its logging."""

import contextlib
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import av.logging

IS_AV_18 = av.__version__.startswith("18.")

_log_lock = threading.RLock()


def fraction(value: Any) -> Fraction | None:
    """An unset rational is None in PyAV 18, and a falsy AVRational in 19."""
    if not value or value.numerator <= 0 or value.denominator <= 0:
        return None
    return Fraction(value.numerator, value.denominator)


@contextlib.contextmanager
def captured_log(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Collects this thread's libav messages. The level is global, so it is put back."""
    with _log_lock:
        before, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(max(level, before or 0))
        av.logging.set_skip_repeated(False)
        try:
            with av.logging.Capture() as messages:
                yield messages
        finally:
            av.logging.set_level(before)
            av.logging.set_skip_repeated(skipping)


def reason(error: Exception, messages: list[tuple[int, str, str]] | None = None) -> str:
    """libav's own explanation if it logged one, as its error codes say little."""
    said = [text.strip() for level, _, text in messages or [] if level <= av.logging.ERROR]
    said = [text for text in said if "constant or missing" not in text] or said
    return (said[0] if said else getattr(error, "strerror", None) or str(error)).rstrip(".!")
