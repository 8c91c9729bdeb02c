"""What the benchmarks of motion share: the footage, a cache, PSNR and Markdown tables."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from shlex import quote

import numpy as np
from numpy.typing import NDArray

from benchmarks.output_facts import sha256
from benchmarks.release import TREE, built_release, cache_folder
from benchmarks.tools import BROADCASTCS, CLIPS, FFMPEG, shell

Planes = list[NDArray[np.float32]]  # each of (frames, rows, columns), in 8-bit codes

# Progressive camera footage. Nothing may be trained or tuned on it.
_PUBLIC = CLIPS.parent / "cases" / "public"
FOOTAGE = {
    "Marathon": CLIPS / "gt_marathon_720x400p2997.mp4",
    "Park Joy": CLIPS / "gt_parkjoy_480x270p50.y4m",
    "Seeking": CLIPS / "gt_seeking_720x480p25.mp4",
    "Foreman": CLIPS / "y4m_foreman_cif.y4m",
    "Pegboard": _PUBLIC / "gt_pegboard_2160p60.mp4",
    "Campus": CLIPS / "hevc_hlg_1080p.mov",
    "Colour chart": _PUBLIC / "hevc_hlg10_phone.mp4",
    "Crossroads": CLIPS / "vp9_resolution_change.ivf",
}
# Its defaults, and two settings that are slower and usually better.
MINTERPOLATE = (
    "mc_mode=obmc",
    "mc_mode=aobmc:vsbmc=1:scd=none",
    "mc_mode=aobmc:me_mode=bidir:vsbmc=1",
)
_MIN_FRAMES = 4
_AT_MOST_SD = (
    "scale='min(iw,720)':'min(ih,480)':flags=lanczos,format=yuv420p,"
    "crop='iw-mod(iw,4)':'ih-mod(ih,4)':0:0,setsar=1,settb=1/50,setpts=N"
)


def scoring_clips(more: str, frames: int) -> dict[str, Planes]:
    """The public clips and those in `more`, a list with commas, as 8-bit 4:2:0 of at most SD."""
    named = {Path(name).name: Path(name).resolve() for name in more.split(",") if name}
    if absent := [str(path) for path in named.values() if not path.is_file()]:
        raise SystemExit(f"There is no clip named {absent[0]}.")
    found = {name: path for name, path in FOOTAGE.items() if path.exists()}
    if absent := [name for name in FOOTAGE if name not in found]:
        print(f"(Left out, as the public clips are absent: {', '.join(absent)})\n")
    scaling = (
        f"{FFMPEG} -noautorotate -i $IN -vf {quote(_AT_MOST_SD)} "
        f"-fps_mode passthrough -frames:v {frames} $OUT"
    )
    clips = {name: read_y4m(cached(scaling, path)) for name, path in (found | named).items()}
    if short := [name for name, planes in clips.items() if len(planes[0]) < _MIN_FRAMES]:
        raise SystemExit(f"{short[0]} is too short to score. It needs {_MIN_FRAMES} frames.")
    return clips


def ours(flags: str) -> str:
    return _convert(TREE, flags)


def released(flags: str) -> str:
    return _convert(built_release(cache_folder()), flags)


def _convert(tree: Path, flags: str) -> str:
    return f"cd {quote(str(tree))}; {BROADCASTCS} convert -q -y $IN $OUT {flags}"


def filled(command: str, source: Path | str, out: Path | str) -> str:
    return command.replace("$IN", quote(str(source))).replace("$OUT", quote(str(out)))


def fresh(command: str, source: Path) -> Path:
    """The y4m file that a command makes, with $IN and $OUT for the two paths."""
    out = source.with_name("out.y4m")
    shell(filled(command, source, out))
    return out


def cached(command: str, source: Path) -> Path:
    """As `fresh`, but run only once for the same command and contents. Not for this tree."""
    name = hashlib.sha256(f"{command} {sha256(source)}".encode()).hexdigest()[:16]
    out = cache_folder() / "motion" / f"{name}.y4m"
    if not out.exists():
        out.parent.mkdir(exist_ok=True)
        part = out.with_suffix(".part.y4m")
        shell(filled(command, source, part))
        part.rename(out)
    return out


def read_y4m(path: Path) -> Planes:
    """4:2:0 or 4:2:2, of 8 or 10 bits."""
    header, _, body = path.read_bytes().partition(b"\n")
    width, height = (int(re.search(rb" %b(\d+)" % letter, header)[1]) for letter in (b"W", b"H"))
    chroma = (height // 2 if b" C420" in header else height, width // 2)
    kind, scale = ("<u2", 4) if re.search(rb" C\d+p10", header) else ("u1", 1)
    layout = [
        ("mark", "S6"),
        ("y", kind, (height, width)),
        ("u", kind, chroma),
        ("v", kind, chroma),
    ]
    frames = np.frombuffer(body, layout)
    return [frames[plane].astype(np.float32) / scale for plane in "yuv"]


def write_y4m(path: Path, planes: Planes, tags: str) -> Path:
    kind, scale = ("<u2", 4) if "p10" in tags else ("u1", 1)
    _, height, width = planes[0].shape
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} {tags} XCOLORRANGE=LIMITED\n".encode())
        for frame in zip(*planes, strict=True):
            codes = ((plane.clip(0, 255) * scale).round().astype(kind) for plane in frame)
            file.write(b"FRAME\n" + b"".join(plane.tobytes() for plane in codes))
    return path


def write_luma(path: Path, frames: NDArray[np.float32]) -> Path:
    """As grey 4:2:2 10-bit frames of the 625-line system, top field first."""
    neutral = np.full_like(frames[..., ::2], 128)
    return write_y4m(path, [frames, neutral, neutral], "F25:1 It A12:11 C422p10")


def interlaced(pictures: NDArray[np.float32]) -> NDArray[np.float32]:
    """Top field first, by dropping lines with no filter."""
    frames = pictures[0:-1:2].copy()
    frames[:, 1::2] = pictures[1::2, 1::2]
    return frames


def psnr(errors: NDArray[np.float32]) -> float:
    """Of the mean square over all pictures, so that one easy picture cannot lift the score."""
    return float(10 * np.log10(255**2 / max(np.square(errors).mean(dtype=np.float64), 1e-5)))


def verdict(figure: float, target: float) -> str:
    return f"{target:+g}, {'met' if figure >= target else '**missed**'}"


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in (heads, *rows)]
    print(lines[0], "|---" * len(heads) + "|", *lines[1:], "", sep="\n", flush=True)
