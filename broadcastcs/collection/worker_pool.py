"""Worker processes on this machine.

They are started afresh, not by multiprocessing, which would run the user's script again in each,
and whose pools fail every file when one worker dies.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Protocol

REPLY_MARK = b"\x1ebroadcastcs "  # Libraries and plugins may print, too.
PROGRESS_FILE = "progress"

_TRIES = 2
# Ctrl-C reaches every process of a terminal, and it is the batch that stops its workers.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from broadcastcs.collection.worker import serve; serve()"
)
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}


class Workers(Protocol):
    """Tasks and replies are JSON, whose escapes carry any file name."""

    def room(self) -> int:
        """How many tasks to have in hand."""

    def submit(self, task: str) -> Future[str]: ...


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
            last_words = b""
            with suppress(OSError):
                process.stdin.write(task.encode() + b"\n")
                process.stdin.flush()
            for line in process.stdout:
                if line.startswith(REPLY_MARK) and line.endswith(b"\n"):
                    self._idle.append(process)
                    return line.removeprefix(REPLY_MARK).decode()
                last_words = line.strip() or last_words
            self._bury(process)
        said = f": {last_words.decode(errors='replace')[-200:]}" if last_words else ""
        return failure(
            f"Its worker died twice ({_cause(process.returncode)}{said}). If memory ran out, lower "
            "--workers. Otherwise run convert on this file."
        )

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for process in self._all:
                process.kill()

    def close(self) -> None:
        """Once it is stopped, and no thread is running a task."""
        for process in list(self._all):
            self._bury(process)

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_stopped:
                raise InterruptedError(0, "the batch has stopped")
            while self._idle:
                if (idle := self._idle.pop()).poll() is None:
                    return idle
                self._bury(idle)
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**_ONE_THREAD, **os.environ},
            )
            self._all.add(process)
            return process

    def _bury(self, process: subprocess.Popen[bytes]) -> None:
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


class _Local:
    def __init__(self, crew: WorkerPool, threads: ThreadPoolExecutor, count: int) -> None:
        self._crew, self._threads, self._count = crew, threads, count

    def room(self) -> int:
        return 2 * self._count  # so that none waits while an output is given its name

    def submit(self, task: str) -> Future[str]:
        return self._threads.submit(self._crew.run, task)


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    crew, threads = WorkerPool(), ThreadPoolExecutor(count, "broadcastcs")
    try:
        yield _Local(crew, threads, count)
    finally:
        crew.stop()
        threads.shutdown(cancel_futures=True)
        crew.close()
