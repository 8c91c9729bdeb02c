"""Worker processes on this machine.

They are plain subprocesses. multiprocessing would run the user's script again in each, and its
pools fail every task when one worker dies.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

REPLY_PREFIX = b"\x1ebroadcastcs "  # tells a reply from what libraries and plugins print
PROGRESS_FILE = "progress"

_TRIES = 2
# Ctrl-C reaches every process of a terminal. Workers ignore it, and the batch stops them.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from broadcastcs.collection.worker import serve; serve()"
)
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}


class Workers(NamedTuple):
    capacity: Callable[[], int]  # how many tasks to keep submitted
    submit: Callable[[str], Future[str]]  # Tasks and replies are JSON, which can hold any path.


class WorkerPool:
    """Runs each task in an idle process, or in a new one. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._all: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._is_stopped = False

    def run(self, task: str) -> str:
        for _ in range(_TRIES):
            try:
                process = self._take()
            except OSError as error:
                return failure(f"Cannot start a worker: {error.strerror}. Lower --workers.")
            assert process.stdin
            assert process.stdout
            last_line = b""
            with suppress(OSError):
                process.stdin.write(task.encode() + b"\n")
                process.stdin.flush()
            for line in process.stdout:
                if line.startswith(REPLY_PREFIX) and line.endswith(b"\n"):
                    self._idle.append(process)
                    return line.removeprefix(REPLY_PREFIX).decode()
                last_line = line.strip() or last_line
            self._reap(process)
        detail = f": {last_line.decode(errors='replace')[-200:]}" if last_line else ""
        return failure(
            f"Its worker died twice ({_cause(process.returncode)}{detail}). If memory ran out, "
            "lower --workers. Otherwise run convert on this file."
        )

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for process in self._all:
                process.kill()

    def close(self) -> None:
        """Call it after `stop`, once no thread is running a task."""
        for process in list(self._all):
            self._reap(process)

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_stopped:
                raise InterruptedError(0, "the batch has stopped")
            while self._idle:
                if (idle := self._idle.pop()).poll() is None:
                    return idle
                self._reap(idle)
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**_ONE_THREAD, **os.environ},
            )
            self._all.add(process)
            return process

    def _reap(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(OSError), process:  # closes its pipes
            pass
        process.wait()
        with self._lock:
            self._all.discard(process)


def failure(why: str) -> str:
    return json.dumps({"error": why})


def _cause(status: int) -> str:
    with suppress(ValueError):
        return signal.Signals(-status).name
    return f"exit status {status}"


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    pool, threads = WorkerPool(), ThreadPoolExecutor(count, "broadcastcs")
    try:
        # Two tasks a worker, so that none is idle while an output is renamed into place.
        yield Workers(lambda: 2 * count, lambda task: threads.submit(pool.run, task))
    finally:
        pool.stop()
        threads.shutdown(cancel_futures=True)
        pool.close()
