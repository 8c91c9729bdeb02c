"""Hands a plan's jobs to workers, and gives each finished output its name."""

import json
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import broadcastcs
from broadcastcs.collection import fingerprints
from broadcastcs.collection.folders import Folders
from broadcastcs.collection.ownership import Ownership
from broadcastcs.collection.planning import Job
from broadcastcs.collection.records import ENDINGS, Product, Record, product_from
from broadcastcs.collection.results import BatchFile, finished
from broadcastcs.collection.state import State
from broadcastcs.collection.worker_pool import PROGRESS_FILE, Workers
from broadcastcs.errors import UsageError

Progress = Callable[[int, int, float], None]

_SECONDS_A_WAIT = 0.25


@dataclass(frozen=True)
class Listeners:
    on_file: Callable[[BatchFile], None]
    on_progress: Progress | None


class Run:
    def __init__(
        self,
        folders: Folders,
        state: State,
        ownership: Ownership,
        threads: int,
        listeners: Listeners,
    ) -> None:
        self._folders, self._state, self._ownership = folders, state, ownership
        self._threads, self._listeners = threads, listeners
        self._running: dict[Future[str], Job] = {}
        self._scratch: dict[str, str] = {}  # by source
        self._made_folders: list[Path] = []
        self._files_done = self._bytes_done = 0
        self._share = 0.0  # It never falls, though a file may be begun again.

    def to_the_end(self, jobs: list[Job], workers: Workers) -> None:
        # The largest go first, so that no core is left alone with one at the end.
        waiting = sorted(jobs, key=lambda job: -job.size)[::-1]
        all_bytes = sum(job.size for job in jobs)
        while True:
            self._show_progress(len(jobs), all_bytes)
            if not (waiting or self._running):
                return
            room = workers.room()
            while waiting and len(self._running) < room:
                self._start(waiting.pop(), workers)
            if waiting and not self._running:
                time.sleep(_SECONDS_A_WAIT)
            for future in wait(self._running, _SECONDS_A_WAIT, FIRST_COMPLETED).done:
                job = self._running.pop(future)
                self._end(job, self._received(job, future.result()))

    def clear_up(self) -> None:
        """A worker on a cluster stops when it finds its scratch folder gone."""
        for scratch in self._scratch.values():
            for _ in range(2):  # A worker may have been writing its progress.
                shutil.rmtree(scratch, ignore_errors=True)
        for folder in reversed(self._made_folders):
            with suppress(OSError):
                folder.rmdir()  # only if it is empty

    def _start(self, job: Job, workers: Workers) -> None:
        # Beside the output, so that it is on the same disk, and inherits the same permissions.
        scratch = self._scratch[job.source] = self._state.new_scratch(os.path.dirname(job.output))
        self._made_folders += [p for p in reversed(Path(scratch).parents) if not os.path.lexists(p)]
        try:
            os.makedirs(scratch)
        except OSError as error:
            self._end(job, _unwritten(job, error))
            return
        task = {
            "version": broadcastcs.__version__,
            "source": job.source,
            "path": self._folders.source(job.source),
            "output": job.output,
            "scratch": scratch,
            "options": {**job.settings.options, "threads": self._threads},
            "is_excerpt": job.settings.is_excerpt,
        }
        self._running[workers.submit(json.dumps(task))] = job

    def _received(self, job: Job, text: str) -> BatchFile:
        reply = json.loads(text)
        if "error" in reply:
            return job.unfinished(reply["error"])
        try:
            record = self._publish(job, product_from(reply["product"]), reply["staged"])
        except UsageError as error:
            return job.unfinished(str(error))
        except OSError as error:
            return _unwritten(job, error)
        return finished(record, "converted")

    def _publish(self, job: Job, product: Product, staged: str) -> Record:
        self._ownership.check_place(job.output)  # Hours may have passed since the plan.
        self._ownership.check_replacement(job.output, product)
        origin, final = self._folders.real_sources, self._folders.output(job.output)
        record = Record(origin, job.source, job.output, job.settings.options, product)
        self._state.expect(record)
        files = {}
        for ending in ENDINGS:
            if ending in product.files:
                with suppress(OSError):
                    if not os.path.islink(final + ending):
                        shutil.copymode(final + ending, staged + ending)
                os.replace(staged + ending, final + ending)
                checksum = product.files[ending].sha256
                files[ending] = replace(fingerprints.glance(final + ending), sha256=checksum)
            elif self._ownership.is_ours(job.output, ending):
                os.unlink(final + ending)  # It belonged to the output that is being replaced.
        record = replace(record, product=replace(product, files=files))
        self._state.finish(record)
        return record

    def _end(self, job: Job, file: BatchFile) -> None:
        shutil.rmtree(self._scratch[job.source], ignore_errors=True)
        del self._scratch[job.source]
        self._files_done += 1
        self._bytes_done += job.size
        self._listeners.on_file(file)

    def _show_progress(self, all_files: int, all_bytes: int) -> None:
        if self._listeners.on_progress:
            done = self._bytes_done + sum(map(self._bytes_read, self._running.values()))
            share = done / all_bytes if all_bytes else self._files_done / all_files
            self._share = min(1, max(share, self._share))
            self._listeners.on_progress(self._files_done, all_files, self._share)

    def _bytes_read(self, job: Job) -> float:
        with suppress(OSError, ValueError):
            return job.size * float(Path(self._scratch[job.source], PROGRESS_FILE).read_text())
        return 0


def _unwritten(job: Job, error: OSError) -> BatchFile:
    return job.unfinished(
        f"Cannot write {job.output}: {error.strerror}. Check its folder and the free space."
    )
