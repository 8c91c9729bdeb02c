"""Sets up tuned QTGMC from PyPI, in a virtual environment of its own in the cache."""

import hashlib
import subprocess
from functools import cache
from pathlib import Path
from shlex import quote

from benchmarks.release import TREE, cache_folder

_PACKAGES = (
    "vsjetpack==2.2.6",
    "vapoursynth==81",
    "vapoursynth-mvutensils==9",
    "vapoursynth-resize2==0.5.1",
    "vapoursynth-znedi3==3.3",
    "vapoursynth-zsmooth==0.20.0",
    "scipy",
)


@cache
def command() -> str | None:
    """With $IN and $OUT for the paths. Where QTGMC cannot be had, says why and gives None."""
    script = Path(__file__).with_name("qtgmc_script.py").read_text()
    # The cache of its results goes by the command, so that names all that they depend on.
    venv = cache_folder() / f"qtgmc-{_digest(repr(_PACKAGES))}"
    if not (venv / "built").exists() and (reason := _set_up(venv)):
        print(f"(QTGMC is left out: {reason})\n")
        return None
    copy = venv / f"{_digest(script)}.py"
    copy.write_text(script)
    return f"{quote(str(venv / 'bin' / 'python'))} -I {quote(str(copy))} $IN > $OUT"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _set_up(venv: Path) -> str | None:
    """The reason, if it fails."""
    python = subprocess.check_output([TREE / ".ci" / "newer-python"], text=True).strip()
    if not python:
        return "it needs Python 3.12 or 3.13, and there is neither here"
    install = [venv / "bin" / "python", "-I", "-m", "pip", "install", "-q", *_PACKAGES]
    for step in ([python, "-m", "venv", venv], install):
        result = subprocess.run(step, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if result.returncode:
            return f"it could not be installed. {' '.join(result.stdout.splitlines()[-1:])}"
    (venv / "built").touch()
    return None
