"""A real Dask scheduler and two workers, each a process of its own, on loopback alone."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from broadcastcs import OutputError, UsageError, batch
from tests.collection.tools import (
    SLOW_FLAGS,
    SLOWLY,
    clip,
    contents,
    has_ended,
    long_clip,
    stalling,
    stalls_left,
    statuses,
    until,
    writer_of,
)
from tests.support import COMMAND, run, samples

PRIVATE = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    env = stalling(tmp_path / "stalls") | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with ExitStack() as stack:

        def start(*words):
            log = tmp_path / f"dask-{os.urandom(4).hex()}.log"
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *PRIVATE],
                stderr=stack.enter_context(log.open("w")),
                cwd=tmp_path,
                env=env,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process, log

        def logged(log, pattern):
            return until(lambda: re.search(pattern, log.read_text()))

        scheduler, log = start("scheduler", "--port=0")
        address = logged(log, r"Scheduler at: +(\S+)\n")[1]
        workers = dict(start("worker", address, "--nthreads=1", "--no-nanny") for _ in range(2))
        for log in workers.values():
            logged(log, "Registered to")
        for process in (scheduler, *workers):
            assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {
                "127.0.0.1"
            }
        yield address, scheduler, list(workers)


def test_a_worker_killed_mid_file_changes_no_frame(tmp_path, tapes, out, cluster):
    address, _, workers = cluster
    long_clip(tapes / "long.y4m")
    for luma, name in enumerate(("a.y4m", "box/b.y4m", "caf\xe9.y4m"), start=60):
        clip(tapes / name, luma, chroma=(100, 170))
    (tapes / "bad.mov").write_text("no film")
    flags = ["--from=smpte-c", "--to=bt709", *SLOW_FLAGS, "--json", "--scheduler", address]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "batch", tapes, out, *flags], **pipes) as process:
        try:
            until(lambda: not stalls_left(tmp_path / "stalls"))
            victim, child = until(
                lambda: next(((w, c) for w in workers if (c := writer_of("long.mp4", w))), None)
            )
            victim.kill()
            assert not (out / "long.mp4").exists()
            summary, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in errors, has_ended(child)) == (1, False, True)
    local = batch(tapes, tmp_path / "local", from_="smpte-c", to="bt709", **SLOWLY)
    assert {f["source"]: f["status"] for f in json.loads(summary)["files"]} == statuses(local)
    assert contents(out) == {"long.mp4", "a.mp4", "box/b.mp4", "caf\xe9.mp4"}
    assert len(samples(out / "long.mp4")) == len(samples(tapes / "long.y4m"))
    for name in contents(out):
        assert samples(out / name) == samples(tmp_path / "local" / name)


def test_a_lost_scheduler_stops_the_batch_and_blames_no_file(tapes, out, cluster):
    address, scheduler, workers = cluster
    clip(tapes / "a.y4m")
    for worker in workers:
        psutil.Process(worker.pid).suspend()  # so that the file stays in hand

    def kill_it_mid_file(*_):
        if any(out.glob(".broadcastcs-*.part")):
            scheduler.kill()

    impatient = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"})
    with impatient, pytest.raises(OutputError, match="is lost"):
        batch(tapes, out, scheduler=address, on_progress=kill_it_mid_file)
    (file,) = json.loads((out / "batch-summary.json").read_text())["files"]
    assert (file["status"], contents(out)) == ("pending", set())


def test_without_dask_the_error_says_what_to_install(tapes, out, monkeypatch):
    clip(tapes / "a.y4m")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r"broadcastcs\[cluster\].*pip install distributed"):
        batch(tapes, out, scheduler="unused")
    assert not out.exists()


@pytest.mark.parametrize(("scheme", "advice"), [("tcp", "Start one"), ("tls", "certificates")])
def test_a_scheduler_that_cannot_be_reached_is_named(tapes, out, scheme, advice):
    pytest.importorskip("distributed")
    clip(tapes / "a.y4m")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{closed.getsockname()[1]}"
        impatient = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "0.2s"}
        result = run("batch", tapes, out, "--scheduler", address, env=impatient)
    assert (result.returncode, out.exists()) == (2, False)
    (line,) = result.stderr.splitlines()
    assert f"Cannot reach a Dask scheduler at {address}" in line
    assert advice in line
