"""Runs short jobs with release 0.1 and with this tree, and lists those whose outputs differ.

Both sides use only the public API, and FFmpeg reads what they write. The release, the inputs and
the release's results are cached in the system's temporary folder. `release=TEXT` runs the jobs
whose titles hold TEXT. The exit status is 1 if any differs. Build this tree's kernel first.
"""

import faulthandler
import fcntl
import hashlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks import output_facts
from benchmarks.output_facts import Facts, read_output, sha256
from benchmarks.release_jobs import Job, edited_input, input_recipes, listed_jobs, make_input

RELEASE = "0b02046"
TREE = Path(__file__).resolve().parent.parent

_TIMEOUT = 120  # seconds for one job
_DIED = "crash or hang"
_LIBRARIES = ("av", "numpy", "opencv-python-headless", "imageio-ffmpeg")


def run(folder: Path, only: str = "") -> None:
    if not shutil.which("ffprobe"):
        sys.exit("ffprobe is not installed. It is needed to read the outputs' tags.")
    cache = cache_folder()
    recipes = input_recipes()
    made_by = _digest(recipes, version("imageio-ffmpeg"), inspect.getsource(edited_input))
    inputs = cache / f"inputs-{made_by}"
    chosen = [job for job in listed_jobs(inputs) if only in job.title]
    jobs = [job for job in chosen if job.source.parent == inputs or job.source.exists()]
    if len(jobs) < len(chosen):
        print(f"({len(chosen) - len(jobs)} jobs are left out, as their public clips are absent)")
    if not jobs:
        sys.exit(f"There is no job to run whose title holds {only!r}.")

    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Runs from other trees share the cache.
        release = built_release(cache)
        if (ours := _kernel(TREE)) != (kernel := _kernel(release)):
            sys.exit(
                f"This tree runs the {ours} kernel and the release {kernel}, and they round "
                "differently. Build it: python setup.py build_ext --inplace"
            )
        for name in {job.source.name for job in jobs if not job.source.exists()}:
            make_input(inputs / name, recipes[name])
        expected = _release_results(release, kernel, jobs, cache, folder)

    differing = 0
    for job, old, new in zip(jobs, expected, _results(TREE, jobs, folder), strict=True):
        if differences := _differences(old, new):
            differing += 1
            print(job.title, *differences, sep="\n    ", flush=True)
    print(f"{differing} of {len(jobs)} jobs differ from release 0.1.")
    if differing:
        sys.exit(1)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def cache_folder() -> Path:
    cache = Path(tempfile.gettempdir()) / f"broadcastcs-{RELEASE}-{os.getuid()}"
    cache.mkdir(mode=0o700, exist_ok=True)
    return cache


def built_release(cache: Path) -> Path:
    release = cache / "release"
    if not (release / "built").exists():
        paths = ["broadcastcs", "filters", "setup.py", "pyproject.toml", "README.md"]
        archive = subprocess.run(["git", "archive", RELEASE, *paths], cwd=TREE, capture_output=True)
        if archive.returncode:
            sys.exit(f"git cannot find release 0.1 ({RELEASE}). Use a clone with its history.")
        shutil.rmtree(release, ignore_errors=True)
        release.mkdir()
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=release, check=True)
        subprocess.run(
            [sys.executable, "setup.py", "-q", "build_ext", "--inplace"],
            cwd=release,
            env=os.environ | {"BROADCASTCS_REQUIRE_KERNELS": "1"},
            check=True,
        )
        (release / "built").touch()
    return release


def _release_results(
    release: Path, kernel: str, jobs: list[Job], cache: Path, folder: Path
) -> list[Facts]:
    """Each is cached under a name that changes with anything it depends on."""
    setting = (
        kernel,
        sys.version,
        [version(name) for name in _LIBRARIES],
        subprocess.check_output(["ffprobe", "-version"]),
        [inspect.getsource(each) for each in (_outcome, output_facts)],
    )
    (cache / "results").mkdir(exist_ok=True)
    paths = {
        job.title: cache / "results" / _digest(setting, job.title, job.options, sha256(job.source))
        for job in jobs
    }
    missing = [job for job in jobs if not paths[job.title].exists()]
    for job, facts in zip(missing, _results(release, missing, folder), strict=True):
        if facts["exit status"] == _DIED:
            sys.exit(f"The release crashed or hung at {job.title}.")
        (cache / "part").write_text(json.dumps(facts))
        (cache / "part").rename(paths[job.title])
    return [json.loads(path.read_text()) for path in paths.values()]


def _python_in(tree: Path, code: str, *arguments: object) -> subprocess.Popen[str]:
    """Runs code with that tree's broadcastcs, whichever one is installed."""
    environment = os.environ | {
        "PYTHONPATH": f"{tree}{os.pathsep}{TREE}",
        "OPENBLAS_NUM_THREADS": "1",  # as the command sets them
        "OPENCV_FOR_THREADS_NUM": "1",
    }
    check = f"import broadcastcs; assert broadcastcs.__file__.startswith({str(tree)!r})"
    command = [sys.executable, "-P", "-c", f"{check}; {code}", *map(str, arguments)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def _kernel(tree: Path) -> str:
    name = _python_in(tree, "print(broadcastcs.kernel_in_use())").communicate()[0].strip()
    return name or sys.exit(f"broadcastcs cannot be imported from {tree}.")


def _results(tree: Path, jobs: list[Job], folder: Path) -> Iterator[Facts]:
    """One process runs them all. If it dies, another goes on from the next job."""
    waiting = [[str(job.source), job.suffix, job.options] for job in jobs]
    while waiting:
        code = "from benchmarks.release import work; work()"
        with _python_in(tree, code, json.dumps(waiting), folder) as process:
            for line in process.stdout or ():
                del waiting[0]
                yield json.loads(line)
        if waiting:
            del waiting[0]
            yield {"exit status": _DIED}


def work() -> None:
    """The child's part: prints a line of JSON for each job."""
    faulthandler.enable()
    for source, suffix, options in json.loads(sys.argv[1]):
        faulthandler.dump_traceback_later(_TIMEOUT, exit=True)
        with tempfile.TemporaryDirectory(dir=sys.argv[2]) as folder:
            output = Path(folder) / f"out.{suffix}"
            print(json.dumps(_outcome(source, output, options) | read_output(output)), flush=True)


def _outcome(source: str, output: Path, options: dict[str, Any]) -> Facts:
    """The status that the command would exit with."""
    import broadcastcs

    if (Path(broadcastcs.__file__).parent / "filters" / "deinterlace").is_dir():
        options = options | {"deinterlace": "bwdif"}  # as the release does, so that they compare
    try:
        return {"exit status": 3 if broadcastcs.convert(source, output, **options).damaged else 0}
    except broadcastcs.BroadcastcsError as error:
        statuses = {broadcastcs.VerifyError: 1, broadcastcs.OutputError: 4}
        status = next((n for kind, n in statuses.items() if isinstance(error, kind)), 2)
        return {"exit status": status, "error": str(error)}
    except Exception as error:
        return {"exit status": "traceback", "error": repr(error)}


def _differences(old: Facts, new: Facts) -> list[str]:
    if old["exit status"] != new["exit status"]:
        said = new.get("error") or old.get("error", "")
        return [f"exit status: was {old['exit status']}, is {new['exit status']}. {said}"]
    lines = []
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if was == now or key == "error":  # Wording may change.
            continue
        if not (isinstance(was, list) and isinstance(now, list)):
            lines.append(f"{key}: was {was}, is {now}")
            continue
        if len(was) != len(now):
            lines.append(f"{key}: were {len(was)}, are {len(now)}")
        if places := [n for n, (a, b) in enumerate(zip(was, now, strict=False)) if a != b]:
            n = places[0]
            count = f"{len(places)} of {len(was)} differ"
            lines.append(f"{key}: {count}; number {n} was {was[n]}, is {now[n]}")
    return lines
