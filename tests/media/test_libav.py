import ctypes
import threading

import av._core
import av.logging

from broadcastcs.media.libav import captured_log, errors_among

LIBAV = ctypes.CDLL(av._core.__file__)


def log_an_error():
    """As a decoder's thread does: without the GIL, which the log's callback then waits for."""
    LIBAV.av_log(None, av.logging.ERROR, b"a broken slice\n")


def test_a_thread_that_logs_as_listening_stops_prints_nothing(capfd):
    for _ in range(10):
        thread = threading.Thread(target=lambda: [log_an_error() for _ in range(100)])
        with captured_log():
            thread.start()
            thread.join(0.0001)
            sum(range(50_000))  # holds the GIL
        thread.join()
    assert capfd.readouterr().err == ""


def test_messages_are_heard_again_after_silence():
    for _ in range(2):
        log_an_error()
        with captured_log() as messages:
            log_an_error()
        assert errors_among(messages) == ["a broken slice"]
