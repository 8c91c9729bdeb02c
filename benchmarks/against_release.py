"""The rows of the speed table, timed in this tree and in release 0.1 by turns."""

import compileall
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from shlex import quote

from benchmarks.release import TREE, built_release, cache_folder
from benchmarks.table import pinned_to, rows
from benchmarks.tools import medians, timed

_SHORTER = 3  # than the table's clips, which gives start-up more weight


def run(folder: Path, only: str = "") -> None:
    """Each ratio is the release's time over this tree's."""
    release = built_release(cache_folder())
    compileall.compile_dir(release / "broadcastcs", quiet=2)
    clean = f"rm -f {folder}/out.*; sync"
    for clip, group in groupby((row for row in rows() if only in str(row)), lambda row: row.clip):
        source = replace(clip, seconds=max(1, clip.seconds // _SHORTER)).write(folder)
        for row in group:
            command = quote(row.commands(source, folder / "out")["broadcastcs"])
            figures = []
            for cores in (1, 2):
                shell = f"{pinned_to(cores)} bash -o pipefail -c {command}"
                trees = {str(each): timed(f"cd {each}; {shell}", clean) for each in (release, TREE)}
                old, new = medians(trees).values()
                figures.append(f"{old:.2f} s, now {new:.2f} s: {old / new:.2f}")
            print(f"{row} | {' | '.join(figures)}", flush=True)
        source.unlink()
