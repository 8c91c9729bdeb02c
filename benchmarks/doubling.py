"""Doubling the frame rate, beside ffmpeg's minterpolate and release 0.1.

`doubling=A.mov,B.y4m` scores those progressive clips too.
"""

from pathlib import Path

import numpy as np

from benchmarks.scoring import (
    MINTERPOLATE,
    Planes,
    cached,
    fresh,
    ours,
    print_table,
    psnr,
    read_y4m,
    released,
    scoring_clips,
    verdict,
    write_y4m,
)
from benchmarks.tools import FFMPEG

_FRAMES = 24
_TARGET = 1
# It stops two frames short of the end, so it is given two more.
_PEERS = [
    f"{FFMPEG} -i $IN -vf tpad=stop=2:stop_mode=clone,minterpolate=fps=50:{settings} $OUT"
    for settings in MINTERPOLATE
]


def run(folder: Path, more: str = "") -> None:
    scores = {}
    for name, truth in scoring_clips(more, _FRAMES).items():
        half = [plane[::2] for plane in truth]
        source = write_y4m(folder / "source.y4m", half, "F25:1 Ip A1:1 C420mpeg2")
        scores[name] = (
            max(_score(cached(command, source), truth) for command in _PEERS),
            _score(cached(released("--rate 50"), source), truth),
            _score(fresh(ours("--rate 50"), source), truth),
        )
    if not scores:
        return
    scores["Mean"] = np.mean(list(scores.values()), axis=0)
    rows = [
        [name, f"{peer:.2f}", f"{old:.2f}", f"{new:.2f}", f"{new - peer:+.2f}", ""]
        for name, (peer, old, new) in scores.items()
    ]
    peer, _, new = scores["Mean"]
    rows[-1][-1] = verdict(new - peer, _TARGET)
    heads = ["`minterpolate`", "Release 0.1", "broadcastcs", "Gain over `minterpolate`", "Target"]
    print_table(["Doubling, luma dB", *heads], rows)


def _score(output: Path, truth: Planes) -> float:
    rebuilt = slice(1, len(truth[0]) - 1, 2)
    return psnr(read_y4m(output)[0][rebuilt] - truth[0][rebuilt])
