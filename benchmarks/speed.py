"""400 frames of 1080p 4:2:2 10-bit y4m, from smpte-c to bt709: time and memory."""

import os
import time
from contextlib import closing
from itertools import islice
from pathlib import Path

from benchmarks.tools import (
    BROADCASTCS,
    FFMPEG,
    TO_709,
    footage,
    medians,
    peak_megabytes,
    shell,
    show,
    show_race,
    timed,
    usable_cores,
)
from broadcastcs.colorimetry.systems import SYSTEMS
from broadcastcs.filters.colour import Conversion
from broadcastcs.filters.steps import Method
from broadcastcs.media.opening import InputFormat, open_source
from broadcastcs.picture.description import Description, Range, Storage
from broadcastcs.picture.frame import BufferPool
from broadcastcs.picture.window import Window

FRAMES = 400
KERNEL_FRAMES = 100
OURS = f"{BROADCASTCS} convert -q --from smpte-c --to bt709"
Y4M = "-strict -1 -f yuv4mpegpipe"


def run(folder: Path) -> None:
    source, out = folder / "hd.y4m", folder / "out.y4m"
    picture = "-vf scale=1920:1080,format=yuv422p10le"
    clip = footage("gt_seeking_720x480p25.mp4")
    shell(f"{FFMPEG} {clip} {picture} -frames:v {FRAMES} {Y4M} {source}; sync")
    for title, ending in {
        "discarded": "- > /dev/null",
        "into a pipe": "- | cat > /dev/null",
        "into a file": str(out),
    }.items():
        commands = {"broadcastcs": f"{OURS} {source} {ending}"} | {
            name: f"{FFMPEG} -i {source} -vf {chain} {Y4M} {ending}"
            for name, chain in TO_709.items()
        }
        times = medians({name: timed(line, f"rm -f {out}") for name, line in commands.items()})
        show_race(f"Whole process, {title}", times, "s")
    out.unlink()
    _kernel_alone(source)
    _memory(source)


def _kernel_alone(source: Path) -> None:
    """A peer's filter is timed as a run with it, less a run without."""
    with closing(open_source(str(source), InputFormat(), 1, print)) as opened:
        frames = [each.planes for each in islice(opened.frames(Window(), print), KERNEL_FRAMES)]
    storage = Storage(opened.evidence.layout, Range.NARROW)
    old, new = (Description(1920, 1080, SYSTEMS[n].colour, storage) for n in ("smpte-c", "bt709"))
    conversion, target = Conversion(old, new, Method()), BufferPool().take_planes(new)

    def ours() -> float:
        start = time.perf_counter()
        for planes in frames:
            conversion.run(planes, target)
        return time.perf_counter() - start

    one_thread = f"{FFMPEG} -filter_threads 1 -threads 1 -i {source} -frames:v {KERNEL_FRAMES}"
    chains = {**TO_709, "null": "null"}
    peers = {name: timed(f"{one_thread} -vf {chain} -f null -") for name, chain in chains.items()}
    cores = usable_cores()
    os.sched_setaffinity(0, {min(cores)})
    times = medians({"broadcastcs": ours, **peers})
    os.sched_setaffinity(0, cores)
    overhead = times.pop("null")
    each = {n: (t - overhead * (n in peers)) * 1000 / KERNEL_FRAMES for n, t in times.items()}
    show_race(f"Kernel alone ({conversion.kernel}), one core", each, "ms")


def _memory(source: Path) -> None:
    with source.open("rb") as file:
        header = len(file.readline())
    longer = f"(cat {source}; for i in $(seq 9); do tail -c +{header + 1} {source}; done)"
    commands = {
        "broadcastcs": f"{OURS} {source} -",
        "broadcastcs on ten times the length": f"{longer} | {OURS} - -",
        **{name: f"{FFMPEG} -i {source} -vf {chain} {Y4M} -" for name, chain in TO_709.items()},
    }
    peaks = {name: peak_megabytes(f"{line} > /dev/null") for name, line in commands.items()}
    show("Peak memory", {name: f"{peak:.0f} MB" for name, peak in peaks.items()})
