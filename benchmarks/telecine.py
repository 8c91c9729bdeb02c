"""Inverse telecine through edits and under a ticker, beside ffmpeg's fieldmatch and decimate."""

from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.tools import BROADCASTCS, FFMPEG, shell
from tests.filters.motion.telecine import SCENES, Programme, read, scene, ticker

SIZE, SEEDS, SHOTS = (320, 240), range(1000, 1020), 6
FILM_ROWS, TICKER_ROWS = slice(0, 176), slice(200, 220)
PEERS = {
    "`fieldmatch,decimate`": "fieldmatch,decimate",
    "The same, with `yadif` on what stays combed": "fieldmatch=combmatch=full,"
    "yadif=deint=interlaced,decimate",
}
MPEG2 = "-c:v mpeg2video -flags +ildct+ilme -q:v 3 -g 15 -bf 2"
FAULTS = ("combed", "lost", "repeated")


def run(folder: Path) -> None:
    source, coded, out = folder / "in.y4m", folder / "in.m2v", folder / "out.y4m"
    commands = {"broadcastcs": f"{BROADCASTCS} convert -q -y {{}} {out} --pulldown remove 2>&1"}
    commands |= {name: f"{FFMPEG} -i {{}} -vf {chain} {out}" for name, chain in PEERS.items()}
    print("| Source | Method | Frames | Combed | Lost | Repeated |\n|---|---|---|---|---|---|")
    for case in ("With edits", "With noise and MPEG-2 too", "With edits, under a ticker"):
        totals = {name: Counter[str]() for name in commands}
        for programme in map(_programme, SEEDS):
            has_ticker, is_coded = "ticker" in case, "MPEG-2" in case
            programme.write(source, ticker if has_ticker else None, noise=2 * is_coded)
            if is_coded:
                shell(f"{FFMPEG} -i {source} {MPEG2} {coded}")
            for name, command in commands.items():
                shell(command.format(coded if is_coded else source))
                totals[name] += _faults(programme, read(out)[0], has_ticker)
        for name, total in totals.items():
            counts = " | ".join(str(total[key]) for key in ("frames", *FAULTS))
            print(f"| {case} | {name} | {counts} |", flush=True)


def _programme(seed: int) -> Programme:
    """About 60 film frames, with five edits at any phase."""
    rng = np.random.default_rng(seed)
    programme = Programme(rng.choice(["t", "b"]))
    for kind in rng.choice(SCENES, SHOTS):
        programme.add(scene(kind, rng, SIZE), int(rng.integers(6, 20)), skip=int(rng.integers(10)))
    return programme


def _faults(programme: Programme, lumas: np.ndarray, has_ticker: bool) -> Counter[str]:
    faults = programme.score(lumas, FILM_ROWS) + Counter(frames=len(lumas))
    if has_ticker:
        strokes = lumas[:, TICKER_ROWS] > 215
        is_combed = (strokes[:, 1:] != strokes[:, :-1]).mean(axis=(1, 2)) > 0.1
        faults["combed"] = (
            int(is_combed.sum()) + programme.score(lumas[~is_combed], FILM_ROWS)["combed"]
        )
    return faults
