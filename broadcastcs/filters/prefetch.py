"""Runs an iterator ahead of its consumer, on a thread, behind a bounded queue."""

import contextlib
import queue
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

# A producer that is blocked reading a silent pipe cannot be woken, and must not hold up an exit.
_SECONDS_TO_STOP = 1.0


@dataclass
class _End:
    error: BaseException | None = None


def prefetch(items: Iterator[T], depth: int = 1) -> Generator[T, None, None]:
    """The same items, and the same error. Closing this closes `items`, on its own thread."""
    waiting: queue.Queue[T | _End] = queue.Queue(depth)
    stop = threading.Event()

    def produce() -> None:
        end = _End()
        try:
            with contextlib.ExitStack() as stack:
                if isinstance(items, Generator):
                    stack.callback(items.close)
                for item in items:
                    if not stop.is_set():
                        waiting.put(item)
                    del item  # or its memory is held while the next is made
                    if stop.is_set():
                        return
        except BaseException as error:
            end.error = error
        if not stop.is_set():
            waiting.put(end)

    thread = threading.Thread(target=produce, name="broadcastcs", daemon=True)
    thread.start()
    try:
        while not isinstance(item := waiting.get(), _End):
            yield item
            del item
        if item.error:
            raise item.error
    finally:
        stop.set()
        with contextlib.suppress(queue.Empty):
            waiting.get_nowait()  # frees a producer that is waiting to put
        thread.join(_SECONDS_TO_STOP)
