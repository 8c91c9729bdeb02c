"""What earlier runs wrote into a folder of outputs, kept there as a journal of JSON lines.

An output is logged as "coming" before it is renamed into place, and as "finished" after. So
whenever a run is killed, the next knows every file that is ours. Losing a line is safe: its file
is then treated as someone else's, and is not overwritten.
"""

import errno
import json
import os
import posixpath
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from typing import Any

from broadcastcs.collection.folders import STATE_FOLDER, Folders, is_within
from broadcastcs.collection.records import Record, as_json, record_from
from broadcastcs.errors import OutputError, UsageError
from broadcastcs.media.streams import write_all
from broadcastcs.media.write.destination import Destination
from broadcastcs.picture import Notice, Notify

_VERSION = 1
_JOURNAL = "state.jsonl"
_SCRATCH = re.compile(r"\.broadcastcs-[0-9a-f]{16}\.part")


class State:
    """Until it is `opened`, it changes nothing on the disk."""

    def __init__(self, folders: Folders) -> None:
        self.folders = folders
        self.folder = folders.output(STATE_FOLDER)
        self._path = os.path.join(self.folder, _JOURNAL)
        self._file: FileIO | None = None
        self._scratch: list[str] = []
        self._is_torn = False  # whether the last line was cut short, as by a full disk
        # By output. After a kill there may be several, as any of them could be on the disk.
        self.records: dict[str, list[Record]] = {}
        self.summaries: dict[str, list[str]] = {}  # the checksums that each may have

    def load(self) -> None:
        try:
            with open(self._path, "rb") as file:
                self._check_version(file.readline())
                for line in file:
                    with suppress(ValueError, KeyError, TypeError, AttributeError):
                        self._replay(json.loads(line))
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            raise OutputError(
                f"Cannot read {self._path}: {error.strerror}. Check its permissions."
            ) from None

    @contextmanager
    def opened(self, notify: Notify) -> Iterator[None]:
        """Locks the folder, loads the journal, and removes what a killed run left."""
        with ExitStack() as stack:
            with self._writing():
                os.makedirs(self.folder, exist_ok=True)
                lock = stack.enter_context(FileIO(os.path.join(self.folder, "lock"), "a"))
                self._lock(lock, notify)
                self.load()
                self._remove_leftovers()
                self._compact()
                self._file = stack.enter_context(FileIO(self._path, "a"))
            yield

    def new_scratch(self, folder: str) -> str:
        """The name for a folder of unfinished work, which the next run removes if it is left."""
        path = posixpath.join(folder, f".broadcastcs-{os.urandom(8).hex()}.part")
        self._append({"scratch": path})
        return self.folders.output(path)

    def expect(self, record: Record) -> None:
        self._append({"coming": as_json(record)}, durable=True)
        self.records.setdefault(record.output, []).append(record)

    def finish(self, record: Record) -> None:
        self._append({"finished": as_json(record)})
        self.records[record.output] = [record]

    def expect_summary(self, name: str, checksums: list[str]) -> None:
        self._append({"summary": name, "sha256": checksums}, durable=True)

    def _check_version(self, line: bytes) -> None:
        try:
            version = json.loads(line)["version"]
        except (ValueError, KeyError, TypeError):
            raise UsageError(
                f"{self._path} is damaged. Delete it; the outputs that are there will then be "
                "overwritten only with -y."
            ) from None
        if version != _VERSION:
            raise UsageError(
                f"{self._path} is in format {version}, from a newer broadcastcs. Upgrade, or name "
                "another folder for the outputs."
            )

    def _replay(self, entry: dict[str, Any]) -> None:
        if "scratch" in entry:
            self._scratch.append(str(entry["scratch"]))
        elif "summary" in entry:
            self.summaries[entry["summary"]] = list(entry["sha256"])
        elif "coming" in entry:
            record = record_from(entry["coming"])
            self.records.setdefault(record.output, []).append(record)
        else:
            record = record_from(entry["finished"])
            self.records[record.output] = [record]

    def _remove_leftovers(self) -> None:
        folders = self.folders
        for path in map(folders.output, self._scratch):
            is_there = _SCRATCH.fullmatch(os.path.basename(path)) and os.path.lexists(path)
            if is_there and is_within(os.path.realpath(path), folders.real_outputs):
                shutil.rmtree(path, ignore_errors=True)
        self._scratch = [each for each in self._scratch if os.path.lexists(folders.output(each))]
        for name in os.listdir(self.folder):
            if name.endswith(".part"):
                os.unlink(os.path.join(self.folder, name))

    def _compact(self) -> None:
        def entries() -> Iterator[dict[str, Any]]:
            yield {"version": _VERSION}
            yield from ({"scratch": path} for path in self._scratch)
            yield from ({"summary": name, "sha256": sums} for name, sums in self.summaries.items())
            for first, *later in self.records.values():
                yield {"finished": as_json(first)}
                yield from ({"coming": as_json(record)} for record in later)

        with Destination(self._path, "", overwrite=True).writing(durable=True) as file:
            for entry in entries():
                write_all(file, json.dumps(entry).encode() + b"\n")

    def _append(self, entry: dict[str, Any], durable: bool = False) -> None:
        if self._file:
            with self._writing():
                line = json.dumps(entry).encode() + b"\n"
                line, self._is_torn = b"\n" * self._is_torn + line, True
                write_all(self._file, line)
                self._is_torn = False
                if durable:
                    os.fsync(self._file.fileno())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(
                f"Cannot write in {self.folders.outputs}: {error.strerror}. Check its permissions "
                "and the free space, and run the batch again."
            ) from None

    def _lock(self, lock: FileIO, notify: Notify) -> None:
        """The operating system releases the lock when this process ends, even by a kill."""
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise UsageError(
                    f"Another batch is writing to {self.folders.outputs}. Wait for it to end, or "
                    "name another folder."
                ) from None
            advice = "Run only one batch in it at a time."
            notify(Notice("note", f"{self.folders.outputs} cannot be locked. {advice}"))
