"""Workers on a Dask cluster that shares this machine's storage."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from broadcastcs.collection.worker_pool import WorkerPool, Workers, failure
from broadcastcs.errors import OutputError, UsageError
from broadcastcs.picture import Notice, Notify

_SECONDS_BETWEEN_COUNTS = 1
_SECONDS_TO_CLOSE = 3
_worker_pool = cache(WorkerPool)  # made on first use; its processes end with the Dask worker


def convert_file(task: str) -> str:
    """Runs on a Dask worker, in a subprocess so that a crash in libav fails only this file."""
    return _worker_pool().run(task)


class _Cluster:
    def __init__(self, client: Any, address: str, limit: int | None, notify: Notify) -> None:
        self._client, self._address, self._limit, self._notify = client, address, limit, notify
        self._threads, self._next_count = 0, 0.0

    def capacity(self) -> int:
        """Counted again every second, because workers may join and leave."""
        if time.monotonic() >= self._next_count:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS
            if not self._threads:
                message = f"{self._address} has no workers. Waiting for one: start dask worker."
                self._notify(Notice("note", message))
        return min(self._threads, self._limit or self._threads)

    def submit(self, task: str) -> Future[str]:
        reply: Future[str] = Future()

        def relay(done: Any) -> None:
            try:
                reply.set_result(done.result())
            except BaseException as error:
                if getattr(error, "reason", None) == "scheduler-connection-lost":
                    reply.set_exception(self._lost("its connection closed"))
                else:
                    reply.set_result(failure(_explained(error)))

        with self._connected():
            remote = self._client.submit(convert_file, task, pure=False)
            remote.add_done_callback(relay)
        return reply

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises many types for a lost connection.
            raise self._lost(error) from None

    def _lost(self, cause: object) -> OutputError:
        return OutputError(
            f"The scheduler at {self._address} is lost ({cause}). Start it, and run the batch "
            "again: what is finished is kept."
        )


def _explained(error: BaseException) -> str:
    if type(error).__name__ == "KilledWorker":
        return "Every Dask worker that tried it died. See their logs, and run the batch again."
    why = str(error).strip().partition("\n")[0][:200]
    return (
        f"The cluster could not run it ({type(error).__name__}: {why}). Check that the scheduler "
        "and every worker are running, with this version of broadcastcs installed."
    )


@contextmanager
def cluster_workers(address: str, limit: int | None, notify: Notify) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask, which is the extra broadcastcs[cluster]. "
            "Install it with: pip install distributed"
        ) from None
    if not address.strip():
        raise UsageError("--scheduler is empty. Give its address, as tcp://10.0.0.1:8786.")
    # Made in two steps, because a client that fails to connect hangs at exit unless closed.
    client: Any = Client.__new__(Client)
    with _quiet_dask():
        try:
            _connect(client, address)
            cluster = _Cluster(client, address, limit, notify)
            yield Workers(cluster.capacity, cluster.submit)
        finally:
            with suppress(Exception):
                client.close(timeout=_SECONDS_TO_CLOSE)


def _connect(client: Any, address: str) -> None:
    try:
        client.__init__(address, set_as_default=False, direct_to_workers=False)
    except Exception as error:
        advice = "Start one with dask scheduler, and give the address that it prints."
        if address.startswith("tls:"):
            advice += " Check the certificates that DASK_DISTRIBUTED__COMM__TLS__* name."
        problem = f"Cannot reach a Dask scheduler at {address} ({error})."
        raise UsageError(f"{problem} {advice}") from None


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Silences Dask's log, which has tracebacks for errors that we report ourselves."""
    logs = map(logging.getLogger, ("distributed", "distributed.client"))
    levels = {log: log.level for log in logs}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
