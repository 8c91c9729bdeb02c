"""Time and memory of standards conversion and of deinterlacing, on two cores.

`motion_speed=SECONDS` sets the clip's length.
"""

import compileall
from pathlib import Path
from shlex import quote

from benchmarks import qtgmc
from benchmarks.clips import Clip
from benchmarks.deinterlacing import TO_FIELD_RATE
from benchmarks.release import built_release, cache_folder
from benchmarks.scoring import filled, ours, print_table, released
from benchmarks.table import pinned_to
from benchmarks.tools import medians, peak_megabytes, timed

_TO_NTSC = "--from ebu --standard 480i59.94"
# Our time grows with the motion.
_FOOTAGE = {"Gentle": "gt_marathon_720x400p2997.mp4", "Violent": "gt_seeking_720x480p25.mp4"}
_LONGER = 6  # times, for the second peak of memory
_MAX_MEGABYTES = 300


def run(folder: Path, seconds: str = "10") -> None:
    compileall.compile_dir(built_release(cache_folder()) / "broadcastcs", quiet=2)
    races = [("576i50 to 480i59.94", _TO_NTSC, "release 0.1", released(_TO_NTSC), 2.5)]
    if peer := qtgmc.command():
        races.append(("Deinterlacing", TO_FIELD_RATE, "QTGMC", peer, 10))
    rows = []
    for motion, footage in _FOOTAGE.items():
        clip = Clip("SD", "4:2:2 10-bit", int(seconds), is_interlaced=True, footage=footage)
        source = clip.write(folder)
        for job, flags, name, peer, target in races:
            runs = {"ours": _discarding(ours(flags), source), name: _discarding(peer, source)}
            new, old = medians({key: timed(line) for key, line in runs.items()}, rounds=3).values()
            aim = f"{target}, {'met' if old / new >= target else '**missed**'}"
            times = f"{new:.2f} s", f"{clip.seconds / new:.2f}", f"{old:.2f} s, {name}"
            rows.append([job, motion, *times, f"**{old / new:.2f}**", aim])
    heads = "Motion", "broadcastcs", "Times real time", "Peer", "Ratio", "Target"
    print_table([str(clip), *heads], rows)
    _print_memory(clip, source)


def _discarding(command: str, source: Path | str) -> str:
    to_stdout = command.replace(" > $OUT", "").replace("$OUT", "-")
    return f"{pinned_to(2)} bash -c {quote(filled(to_stdout, source, ''))} > /dev/null"


def _print_memory(clip: Clip, source: Path) -> None:
    with source.open("rb") as file:
        frames = f"tail -c +{len(file.readline()) + 1} {source}"
    feeds = [f"cat {source}", f"(cat {source}{f'; {frames}' * (_LONGER - 1)})"]
    rows = []
    for job, flags in (("576i50 to 480i59.94", _TO_NTSC), ("Deinterlacing", TO_FIELD_RATE)):
        peaks = [peak_megabytes(f"{feed} | {_discarding(ours(flags), '-')}") for feed in feeds]
        aim = f"under {_MAX_MEGABYTES}, {'met' if max(peaks) < _MAX_MEGABYTES else '**missed**'}"
        rows.append([job, *(f"{peak:.0f} MB" for peak in peaks), aim])
    print_table(["Peak memory", f"{clip.seconds} s", f"{clip.seconds * _LONGER} s", "Target"], rows)
