import os
import time

import numpy as np
import psutil

from tests.support import ROOT, flat, write_y4m

SUMMARIES = {"batch-summary.csv", "batch-summary.json"}
# Lossless, so that its frames do not hang on the threads.
SLOWLY = {"codec": "h264", "codec_options": {"qp": "0", "preset": "veryslow"}}
SLOW_FLAGS = ["--codec=h264", "--codec-option=qp=0", "--codec-option=preset=veryslow"]


def clip(path, luma=100, frames=2, chroma=(128, 128)):
    """A flat y4m clip, whatever its name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_y4m(path, [flat((luma, *chroma))] * frames, "444")


def long_clip(path, seed=0):
    noise = np.random.default_rng(seed).integers(16, 235, (24, 3, 96, 128))
    return write_y4m(path, list(noise), "444")


STALLING = """
import time
from pathlib import Path
from broadcastcs.media.write.avio import AvioWriter

def write(self, data, write=AvioWriter.write):
    if self.bytes_written > 100_000:
        for token in Path(__file__).parent.glob("*.token"):
            token.unlink()
            time.sleep(100)
    return write(self, data)

AvioWriter.write = write
"""


def stalling(folder, times=1):
    """An environment in which the writing of a long clip stands still part-way, so many times."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(STALLING)
    for number in range(times):
        (folder / f"{number}.token").touch()
    return os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}


def stalls_left(folder):
    return len(list(folder.glob("*.token")))


def contents(folder):
    """Every file and hidden folder, less the state and the summaries."""
    paths = (p for p in folder.rglob("*") if not p.is_dir() or p.name.startswith("."))
    names = {path.relative_to(folder).as_posix() for path in paths}
    return names - SUMMARIES - {".broadcastcs", ".broadcastcs/lock", ".broadcastcs/state.jsonl"}


def statuses(report):
    return {file.source: file.status for file in report.files}


def outputs(report):
    return {file.source: file.output for file in report.files if file.output}


def reasons(report):
    return " ".join(file.reason for file in report.files if file.status == "failed")


def rewrite_unseen(path, old, new):
    """Changes its bytes, and keeps its size and date."""
    status = path.stat()
    time.sleep(0.02)  # The file system's clock moves in steps.
    path.write_bytes(path.read_bytes().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def writer_of(name, parent):
    """The child of `parent` that is in the middle of writing `name`."""
    for child in psutil.Process(parent.pid).children():
        try:
            if any(os.path.basename(f.path).startswith(f".{name}.") for f in child.open_files()):
                return child
        except psutil.Error:
            continue
    return None


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
