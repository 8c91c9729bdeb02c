"""A minute of SD v210 to FFV1, from smpte-c to bt709, with the same encoder settings."""

from pathlib import Path

from benchmarks.tools import BROADCASTCS, FFMPEG, TO_709, footage, medians, shell, show_race, timed

SECONDS = 60
OURS = "--from smpte-c --to bt709 --preset ffv1"
FFV1 = "-c:v ffv1 -level 3 -g 1 -slicecrc 1 -slices 16 -coder 1 -context 1"


def run(folder: Path) -> None:
    source, out = folder / "tape.mov", folder / "out.mkv"
    picture = "-vf scale=720:486,format=yuv422p10le,setfield=bff -r 30000/1001 -c:v v210"
    sound = "-f lavfi -i sine=r=48000 -ac 2 -c:a pcm_s24le"
    clip = footage("gt_seeking_720x480p25.mp4")
    shell(f"{FFMPEG} {clip} {sound} {picture} -t {SECONDS} {source}; sync")
    commands = {
        "broadcastcs": f"{BROADCASTCS} convert -q {source} {out} {OURS}",
        "zscale": f"{FFMPEG} -i {source} -vf {TO_709['zscale']} {FFV1} -c:a copy {out}",
    }
    times = medians({name: timed(line, f"rm -f {out}") for name, line in commands.items()})
    show_race("v210 to FFV1", times, "s")
