"""Runs a job on its own thread, while the caller's waits, runs callbacks and takes Ctrl-C.

Python raises KeyboardInterrupt only on the main thread. Inside one of libav's read or write
callbacks PyAV would swallow it, and go on with a hole in the file.
"""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, ParamSpec, TypeVar

from broadcastcs.errors import InputError

T = TypeVar("T")
P = ParamSpec("P")

_SECONDS_TO_STOP = 2.0  # A job blocked on a pipe cannot be woken, and is left behind.
_SECONDS_A_WAIT = 0.2  # A signal may go to another thread, and then does not end a wait.


class Cancelled(BaseException):
    """Unwinds a job whose caller has gone."""


class Supervisor:
    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._is_cancelled = False
        self._clean_ups: list[Callable[[], None]] = []

    def checkpoint(self) -> None:
        if self._is_cancelled:
            raise Cancelled

    def if_left_behind(self, clean_up: Callable[[], None]) -> None:
        self._clean_ups.append(clean_up)

    def relayed(self, callback: Callable[P, Any] | None) -> Callable[P, None]:
        """Makes the call on the caller's thread, and waits, so that an error stops the job."""

        def relay(*args: P.args, **kwargs: P.kwargs) -> None:
            if callback:
                done = threading.Event()
                self._calls.put(partial(callback, *args, **kwargs))
                self._calls.put(done.set)
                while not (self._is_cancelled or done.wait(_SECONDS_A_WAIT)):
                    pass
            self.checkpoint()

        return relay

    def run(self, job: Callable[[], T], what: str) -> T:
        """`what` ends the sentence "There is not enough memory to"."""
        result: Future[T] = Future()

        def work() -> None:
            try:
                result.set_result(job())
            except MemoryError:
                message = f"There is not enough memory to {what}. Free some, or lower --threads."
                result.set_exception(InputError(message))
            except BaseException as error:
                result.set_exception(error)
            self._calls.put(None)

        thread = threading.Thread(target=work, name="broadcastcs", daemon=True)
        try:
            thread.start()
            while True:
                try:
                    call = self._calls.get(timeout=_SECONDS_A_WAIT)
                except queue.Empty:
                    continue
                if call is None:
                    break
                call()
        except BaseException:
            self._is_cancelled = True
            try:
                with contextlib.suppress(RuntimeError):  # interrupted before it began
                    thread.join(_SECONDS_TO_STOP)
            finally:
                for clean_up in self._clean_ups:
                    clean_up()
            raise
        thread.join()
        return result.result()
