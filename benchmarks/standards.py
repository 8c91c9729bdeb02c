"""Motion-compensated rate conversion, beside ffmpeg's minterpolate."""

import statistics
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.tools import (
    BROADCASTCS,
    CLIPS,
    FFMPEG,
    footage,
    medians,
    peak_megabytes,
    shell,
    show,
    show_race,
    timed,
)
from tests.filters.motion import scenes

OURS = f"{BROADCASTCS} convert -q -y"
SD = "scale=720:480,format=yuv420p,setsar=1,settb=1/50,setpts=N"
SECONDS = 10


def run(folder: Path) -> None:
    clips = sorted(CLIPS.glob("gt_*"))
    gains = [_doubling(folder, clip) for clip in clips]
    print(
        f"Mean gain over minterpolate: {statistics.mean(gains):.2f} dB"
        if gains
        else "No gt_* clips"
    )
    _timing(folder)
    _pal_to_ntsc(folder)


def _luma(path: Path, lines: int = 480) -> NDArray[np.float64]:
    data = shell(f"{FFMPEG} -i {path} -fps_mode passthrough -vf extractplanes=y -f rawvideo -")
    return np.frombuffer(data, np.uint8).reshape(-1, lines, 720).astype(np.float64)


def _doubling(folder: Path, clip: Path) -> float:
    truth, half = folder / "truth.y4m", folder / "half.y4m"
    shell(f"{FFMPEG} -i {clip} -vf {SD} -r 50 {truth}")
    shell(f"{FFMPEG} -i {truth} -vf framestep=2 {half}")
    commands = {
        "broadcastcs": f"{OURS} {half} {folder}/broadcastcs.y4m --rate 50",
        "minterpolate": f"{FFMPEG} -i {half} -vf minterpolate=fps=50 {folder}/minterpolate.y4m",
    }
    times = medians({name: timed(line) for name, line in commands.items()}, rounds=3)
    show_race(f"Doubling {clip.name}", times, "s")
    true, rebuilt = _luma(truth), {name: _luma(folder / f"{name}.y4m") for name in commands}
    odd = slice(1, min(len(true) - 1, *map(len, rebuilt.values())), 2)
    errors = {
        name: ((each[odd] - true[odd]) ** 2).mean(axis=(1, 2)) for name, each in rebuilt.items()
    }
    scores = {name: float(np.mean(10 * np.log10(255**2 / each))) for name, each in errors.items()}
    show("  luma PSNR of the rebuilt frames", {n: f"{score:.2f} dB" for n, score in scores.items()})
    return scores["broadcastcs"] - scores["minterpolate"]


def _timing(folder: Path) -> None:
    source = scenes.clip(
        folder / "block.y4m",
        lambda t: scenes.block(720, 576, 100 + 400 * t),
        25,
        scan="t",
        shape="12:11",
    )
    ours, peer = folder / "ours.y4m", folder / "peer.y4m"
    shell(f"{OURS} {source} {ours} --standard 480i59.94")
    chain = "bwdif=1,minterpolate=fps=60000/1001,scale=720:480,interlace=bff:lowpass=0"
    shell(f"{FFMPEG} -i {source} -vf {chain} {peer}")
    worst = {}
    for name, path in (("broadcastcs", ours), ("bwdif and minterpolate", peer)):
        fields = [luma[row::2] for luma in _luma(path) for row in (1, 0)]
        errors = (
            scenes.centre_across(f) - 124 - 400 * n * 1001 / 60000 for n, f in enumerate(fields)
        )
        worst[name] = f"{max(map(abs, errors)):.2f} px over {len(fields)} fields"
    show("Worst place of an object moving 8 px a field", worst)


def _pal_to_ntsc(folder: Path) -> None:
    source = folder / "pal.y4m"
    fields = "scale=720:576,format=yuv422p10le,setsar=12/11,setpts=N/50/TB,fps=50,interlace"
    clip = footage("gt_marathon_720x400p2997.mp4")
    shell(f"{FFMPEG} {clip} -vf {fields} -frames:v {25 * SECONDS} -strict -1 {source}")
    command = f"{OURS} {source} - --standard 480i59.94"
    seconds = timed(f"{command} > /dev/null")()
    print(f"576i50 to 480i59.94: {SECONDS / seconds:.2f} times real time")
    peaks = {
        f"{n} s": f"{peak_megabytes(f'{command} --duration {n} > /dev/null'):.0f} MB"
        for n in (2, SECONDS)
    }
    show("  peak memory", peaks)
