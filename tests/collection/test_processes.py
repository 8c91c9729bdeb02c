"""The command, its real workers, and real kills."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from broadcastcs import batch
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
from tests.support import COMMAND, ROOT, run, samples

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@contextmanager
def slow_batch(tapes, out, stalls=1):
    """Caught with a.mp4 finished, b.mp4 half written, and c.mp4 not begun."""
    clip(tapes / "a.y4m", frames=1500)  # the largest goes first
    long_clip(tapes / "b.y4m")
    clip(tapes / "c.y4m")
    command = [*COMMAND, "batch", tapes, out, "--workers=1", "--duration=1", *SLOW_FLAGS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    env = stalling(out.with_name("stalls"), stalls)
    with subprocess.Popen(command, start_new_session=True, env=env, **pipes) as process:
        try:
            until(lambda: stalls_left(out.with_name("stalls")) < stalls)
            worker = until(lambda: writer_of("b.mp4", process))
            yield process, worker
        finally:
            process.kill()


def resumed(tapes, out):
    report = batch(tapes, out, duration=1, **SLOWLY)
    assert contents(out) == {"a.mp4", "b.mp4", "c.mp4"}
    assert samples(out / "b.mp4") == samples(tapes / "b.y4m")
    return list(statuses(report).values())


def test_the_command_reports_and_exits_by_the_worst_file(tapes, out):
    cut = clip(tapes / "cut.y4m", frames=3)
    cut.write_bytes(cut.read_bytes()[:-9])
    (tapes / "bad\x1b[2J.mov").write_text("no film")
    first = run("batch", tapes, out, "--to", "bt709")
    assert (first.returncode, first.stdout) == (1, b"1 converted, 1 failed, 1 damaged\n")
    for words in ("/2] converted: cut.y4m -> cut.mkv", "cut.y4m: damage:", "cut.y4m: guess:"):
        assert words in first.stderr
    assert r"/2] failed: bad\x1b[2J.mov is not" in first.stderr
    (tapes / "bad\x1b[2J.mov").unlink()
    second = run("batch", tapes, out, "--to", "bt709", "--json", "-q")
    assert second.returncode == 3
    assert json.loads(second.stdout) == json.loads((out / "batch-summary.json").read_text())
    clip(cut)
    plan = run("batch", tapes, out, "--dry-run")
    assert (plan.returncode, plan.stdout) == (0, b"pending: cut.y4m -> cut.mkv\n1 pending\n")


def test_each_fault_of_a_list_has_its_own_line(tmp_path, tapes, out):
    (tmp_path / "list.csv").write_text("path,to\na.mov,x")
    result = run("batch", tapes, out, "--jobs", tmp_path / "list.csv")
    assert (result.returncode, result.stderr.count("\nbroadcastcs: error: ")) == (2, 1)


def test_a_script_without_a_main_guard_runs_once(tmp_path, tapes):
    clip(tapes / "a.y4m")
    clip(tapes / "caf\xe9.y4m")
    (tmp_path / "script.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r}); print('begun')\n"
        "from broadcastcs import batch\n"
        "print(batch('tapes', 'out', workers=2))"
    )
    result = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (result.stdout, result.stderr) == ("begun\n2 converted\n", "")


@posix_only
def test_a_killed_batch_leaves_no_worker_and_is_resumed(tapes, out):
    with slow_batch(tapes, out) as (process, worker):
        process.kill()
        until(lambda: has_ended(worker))
    assert not list(out.glob("[bc].mp4"))
    assert resumed(tapes, out) == ["skipped", "converted", "converted"]


@posix_only
def test_ctrl_c_leaves_only_whole_files_and_a_summary(tapes, out):
    with slow_batch(tapes, out) as (process, worker):
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, has_ended(worker)) == (130, True)
    assert errors.endswith("broadcastcs: interrupted\n")
    assert "Traceback" not in errors
    assert contents(out) == {"a.mp4"}
    assert json.loads((out / "batch-summary.json").read_text())["counts"]["failed"] == 0


@pytest.mark.parametrize("deaths", [1, 2])
def test_a_worker_that_dies_costs_at_most_its_own_file(tapes, out, deaths):
    with slow_batch(tapes, out, deaths) as (process, worker):
        worker.kill()
        if deaths == 2:
            until(lambda: not stalls_left(out.with_name("stalls")))
            until(lambda: writer_of("b.mp4", process)).kill()
        errors = process.communicate(timeout=60)[1]
    if deaths == 1:
        assert (process.returncode, resumed(tapes, out)) == (0, ["skipped"] * 3)
    else:
        assert (process.returncode, contents(out)) == (1, {"a.mp4", "c.mp4"})
        assert "failed: b.y4m: Its worker died twice" in errors


@posix_only
def test_a_file_that_does_not_fit_fails_alone(tapes, out):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    long_clip(tapes / "big.y4m")
    clip(tapes / "small.y4m")
    result = run("batch", tapes, out, "-f", "y4m", "--workers", 1, preexec_fn=limit)
    assert (result.returncode, contents(out)) == (1, {"small.y4m"})
    assert "Cannot write big.y4m" in result.stderr


def test_progress_rises_to_the_whole_and_a_callbacks_error_stops_the_workers(tapes, out):
    def stop(file):
        raise ZeroDivisionError

    for name in "abc":
        clip(tapes / f"{name}.y4m")
    children, heard = set(psutil.Process().children()), []
    with pytest.raises(ZeroDivisionError):
        batch(tapes, out, format="y4m", workers=1, on_file=stop)
    assert (len(contents(out)), set(psutil.Process().children()) - children) == (1, set())
    batch(tapes, out, format="y4m", workers=1, on_progress=lambda *now: heard.append(now))
    assert (heard[0], heard[-1], heard) == ((0, 2, 0), (2, 2, 1), sorted(heard))
