"""Makes inputs and reads outputs without using broadcastcs, so that the judge is independent."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import wraps
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest

from tests import fork_server

ROOT = Path(__file__).resolve().parent.parent
FFMPEG = imageio_ffmpeg.get_ffmpeg_exe()
COMMAND = [sys.executable, "-m", "broadcastcs"]
WITH_SCRIPT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}
BARS_576 = ROOT / "testclips" / "bars_576i_ebu.mkv"
BARS_486 = ROOT / "testclips" / "bars_486i_smpte-c.mkv"
SYSTEMS = ["ebu", "ntsc1953", "smpte-c", "bt709", "240m", "240m-wide", "ntsc-j", "bt2020", "srgb"]
UNTOUCHED = "-apply_cropping codec -noautorotate"
STEPS = {"444": (1, 1), "422": (2, 1), "420": (2, 2), "411": (4, 1), "440": (1, 2), "410": (4, 4)}

_GENERATED = {}
_MAX_KEPT_BYTES = 2 << 20
_RECENT_READINGS = 8


def real_clip(name):
    path = ROOT.parent / "shared" / "clips" / name
    if not path.exists():
        pytest.skip(f"the real clip {name} is not in ../shared/clips")
    return path


def tool(name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return name


def run(*arguments, stdin=b"", **more):
    words = list(map(str, arguments))
    if more.keys() <= {"cwd"} and fork_server.is_usable():
        result = fork_server.run(words, stdin, **more)
    else:
        result = subprocess.run(
            [*COMMAND, *words], input=stdin, capture_output=True, timeout=120, **more
        )
    result.stderr = result.stderr.decode()
    assert "Traceback" not in result.stderr
    return result


def ffmpeg(*arguments, stdin=b"", level="error", binary=FFMPEG):
    words = [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]
    command = [binary, "-nostdin", "-y", "-hide_banner", "-v", level, *words]
    result = subprocess.run(command, input=stdin, capture_output=True, timeout=120)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result


def generated(path, *arguments):
    """What ffmpeg makes from nothing but these words. Many tests want the same, so it is kept."""
    words = " ".join(map(str, arguments))
    if (kept := _GENERATED.get((words, path.suffix))) and "%" not in path.name:
        path.write_bytes(kept)
        return path
    ffmpeg(*arguments, path)
    reads_a_file = re.search(r"[ =]/", words) or words.count("-i ") != words.count("lavfi -i ")
    if not reads_a_file and path.is_file() and path.stat().st_size < _MAX_KEPT_BYTES:
        _GENERATED[words, path.suffix] = path.read_bytes()
    return path


def _once_for_a_file(read):
    """Gives a recent result again if the file's name and bytes are the same as they were then."""
    recent = {}

    @wraps(read)
    def reading(path, *arguments):
        if not (path := Path(path)).is_file():
            return read(path, *arguments)
        key = path.name, hashlib.sha1(path.read_bytes()).digest(), arguments
        recent[key] = recent.pop(key) if key in recent else read(path, *arguments)
        if len(recent) > _RECENT_READINGS:
            del recent[next(iter(recent))]
        return recent[key]

    return reading


def pattern(path, *arguments, size="64x48", rate=25, seconds=0.2):
    """A moving test picture, made by ffmpeg."""
    return generated(path, f"-f lavfi -i testsrc2=s={size}:r={rate}:d={seconds}", *arguments)


def write_y4m(path, frames, chroma, extra="F25:1 Ip A1:1 XCOLORRANGE=LIMITED"):
    height, width = frames[0][0].shape
    dtype = "<u2" if re.search(r"(p|mono)\d", chroma) else "u1"
    with open(path, "wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} C{chroma} {extra}\n".encode())
        for planes in frames:
            file.write(b"FRAME\n" + b"".join(np.asarray(p).astype(dtype).tobytes() for p in planes))
    return path


def flat(codes, width=16, height=16, sampling="444"):
    step_x, step_y = STEPS[sampling]
    chroma = (-(-height // step_y), -(-width // step_x))
    return [
        np.full(shape, c) for c, shape in zip(codes, [(height, width), chroma, chroma], strict=True)
    ]


@_once_for_a_file
def _decoded(path):
    output = "-map 0:v:0 -fps_mode passthrough -f rawvideo -"
    return ffmpeg(UNTOUCHED, "-nostats -i", path, output, level="info")


def samples(path):
    """Every frame's bytes, in the file's own pixel format."""
    return _decoded(path).stdout


def sound(path, track=0, form="s32le"):
    return ffmpeg("-i", Path(path), f"-map 0:a:{track} -f {form} -").stdout


@_once_for_a_file
def frame_log(path, before="", stdin=b""):
    """The log of ffmpeg 9's showinfo, which writes each line in pieces.

    Another thread's words would land between them. So there is no progress line, and no frame goes
    on to wake the encoder and the muxer. A decoder may still speak of damage, so only the count and
    times of a damaged file's frames can be trusted.
    """
    return ffmpeg(
        UNTOUCHED,
        before,
        "-nostats -copyts -i",
        Path(path),
        "-map 0:v:0 -vf showinfo,select=0 -f null -",
        level="info",
        stdin=stdin,
    ).stderr.decode(errors="replace")


def frame_facts(path, before="", stdin=b""):
    """What ffmpeg 9 says of each decoded frame."""
    log = frame_log(path, before, stdin)
    time_base = Fraction(re.search(r"config in time_base: (\S+),", log)[1])
    frames = []
    for text in re.split(r"\] n: *\d+ ", log)[1:]:
        facts = dict(re.findall(r"(\w+): *([^\s\]]+)", text)[::-1])
        facts["time"] = int(facts["pts"]) * time_base
        frames.append(facts)
    return frames


def tags(path, **more):
    first = frame_facts(path, **more)[0]
    return first["color_primaries"], first["color_trc"], first["color_space"], first["color_range"]


def planes(path):
    """Each frame as a list of integer planes, for planar formats."""
    decoded = _decoded(path)
    output = decoded.stderr.decode(errors="replace").rpartition("Output #0")[2]
    name, *size = re.search(r"Video: rawvideo.*?, (\w+).*?, (\d+)x(\d+)", output).groups()
    width, height = map(int, size)
    step_x, step_y = STEPS[m[0]] if (m := re.search("4[124][0124]", name)) else (1, 1)
    chroma = [] if "gray" in name else [(-(-height // step_y), -(-width // step_x))] * 2
    shapes = [(height, width), *chroma] + [(height, width)] * name.startswith(("yuva", "gbrap"))
    data = np.frombuffer(decoded.stdout, "<u2" if name.endswith("le") else "u1").astype(int)
    sizes = [rows * columns for rows, columns in shapes]
    return [
        [
            part.reshape(s)
            for part, s in zip(np.split(frame, np.cumsum(sizes)[:-1]), shapes, strict=True)
        ]
        for frame in data.reshape(-1, sum(sizes))
    ]


def centre(path):
    return [int(plane[len(plane) // 2, plane.shape[1] // 2]) for plane in planes(path)[0]]


def ffprobe(path):
    command = [tool("ffprobe"), "-v", "error", "-of", "json", "-show_streams", "-show_format"]
    result = subprocess.run([*command, "-show_chapters", path], capture_output=True, check=True)
    return json.loads(result.stdout)


def mediainfo(path):
    command = [tool("mediainfo"), "--Output=JSON", path]
    tracks = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return next(track for track in tracks["media"]["track"] if track["@type"] == "Video")


def messages(result, kind):
    return " ".join(notice.message for notice in result.notices if notice.kind == kind)


def joined(path, *parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def with_soft_pulldown(source):
    """Flags the frames of an MPEG-2 elementary stream as film, in place."""
    data = bytearray(source.read_bytes())
    extensions = [
        at
        for at in range(len(data) - 5)
        if data[at : at + 4] == b"\0\0\1\xb5" and data[at + 4] >> 4 == 8
    ]
    for number, at in enumerate(extensions):  # top field first, repeat first field, progressive
        data[at + 7] = data[at + 7] & 0x7D | (0x82, 0x00, 0x02, 0x80)[number % 4]
        data[at + 8] |= 0x80
    source.write_bytes(data)
    return source
