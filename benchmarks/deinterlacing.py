"""Deinterlacing to field rate, beside ffmpeg's bwdif and tuned QTGMC.

`deinterlacing=A.mov,B.y4m` scores those progressive clips too.
"""

from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks import qtgmc
from benchmarks.scoring import (
    Planes,
    cached,
    fresh,
    interlaced,
    ours,
    print_table,
    psnr,
    read_y4m,
    scoring_clips,
    verdict,
    write_y4m,
)
from benchmarks.tools import FFMPEG

TO_FIELD_RATE = "--scan progressive --rate 50"
BWDIF = f"{FFMPEG} -i $IN -vf bwdif=1:tff -strict -1 -f yuv4mpegpipe $OUT"

_FRAMES = 24
_TAGS = "F25:1 It A1:1 C420mpeg2"
_NOISE = 2  # standard deviation, in 8-bit codes
_THROUGH_MPEG2 = (
    f"{FFMPEG} -i $IN -c:v mpeg2video -q:v 3 -g 12 -bf 2 -flags +ildct+ilme -threads 1 "
    f"-f mpeg2video - | {FFMPEG} -i - -fps_mode passthrough -vf setfield=tff $OUT"
)


class _Score(NamedTuple):
    luma: float
    flicker: float
    chroma: float
    missing_lines: float


# Each row of the summary: its title, the measure, how clips are pooled, and the target in dB.
_CLEAN = (
    ("Luma, mean", "luma", mean, 5),
    ("Luma, worst clip", "luma", min, 3),
    ("Flicker, mean", "flicker", mean, 5),
    ("Flicker, worst clip", "flicker", min, 3),
    ("Chroma, mean", "chroma", mean, None),
)
_CODED = (
    ("Luma, mean", "luma", mean, 2.5),
    ("Luma, worst clip", "luma", min, None),
    ("Luma of the missing lines, mean", "missing_lines", mean, None),
    ("Flicker, mean", "flicker", mean, None),
    ("Chroma, mean", "chroma", mean, None),
)


def run(folder: Path, more: str = "") -> None:
    if not (clips := scoring_clips(more, _FRAMES)):
        return
    peers = {"bwdif": BWDIF} | ({"QTGMC": line} if (line := qtgmc.command()) else {})
    for title, make_source, summary in (
        ("Clean", _clean, _CLEAN),
        ("With noise and MPEG-2", _coded, _CODED),
    ):
        scores = {name: [] for name in (*peers, "broadcastcs")}
        for truth in clips.values():
            source = make_source(folder / "source.y4m", [interlaced(plane) for plane in truth])
            for name, command in peers.items():
                scores[name].append(_score(cached(command, source), truth))
            scores["broadcastcs"].append(_score(fresh(ours(TO_FIELD_RATE), source), truth))
        _print_clips(title, list(clips), scores)
        _print_summary(summary, scores)


def _clean(path: Path, frames: Planes) -> Path:
    return write_y4m(path, frames, _TAGS)


def _coded(path: Path, frames: Planes) -> Path:
    rng = np.random.default_rng(1)
    noisy = [plane + _NOISE * rng.standard_normal(plane.shape, np.float32) for plane in frames]
    path.write_bytes(cached(_THROUGH_MPEG2, write_y4m(path, noisy, _TAGS)).read_bytes())
    return path


def _score(output: Path, truth: Planes) -> _Score:
    """Without the first and last pictures, where bwdif gives up looking at other fields."""
    count = len(truth[0]) // 2 * 2
    luma, *chroma = (
        (made - true[:count])[1:-1] for made, true in zip(read_y4m(output), truth, strict=True)
    )
    missing = np.stack([luma[0::2, 0::2], luma[1::2, 1::2]])
    return _Score(psnr(luma), psnr(np.diff(luma, axis=0)), psnr(np.stack(chroma)), psnr(missing))


def _gains(scores: dict[str, list[_Score]], name: str, measure: str) -> list[float]:
    pairs = zip(scores[name], scores["bwdif"], strict=True)
    return [getattr(score, measure) - getattr(bwdif, measure) for score, bwdif in pairs]


def _print_clips(title: str, clips: list[str], scores: dict[str, list[_Score]]) -> None:
    columns = {name: [f"{each.luma:.2f}" for each in row] for name, row in scores.items()}
    for head, measure in (("Gain", "luma"), ("In flicker", "flicker"), ("In chroma", "chroma")):
        columns[head] = [f"{gain:+.2f}" for gain in _gains(scores, "broadcastcs", measure)]
    print_table([f"{title}, luma dB", *columns], zip(clips, *columns.values(), strict=True))


def _print_summary(summary: tuple, scores: dict[str, list[_Score]]) -> None:
    names = [name for name in scores if name != "bwdif"]
    rows = []
    for title, measure, pooled, target in summary:
        *peers, gain = (pooled(_gains(scores, name, measure)) for name in names)
        aims = [verdict(gain, target)] if target else []
        aims += ["ahead of QTGMC" if gain > peer else "**behind QTGMC**" for peer in peers]
        rows.append([title, *(f"{each:+.2f}" for each in (*peers, gain)), "; ".join(aims)])
    print_table(["Gain over bwdif, dB", *names, "Target"], rows)
