"""What FFmpeg finds in an output: its tags, and hashes of its pictures and audio."""

import hashlib
import re
import shlex
import subprocess
from fractions import Fraction
from pathlib import Path
from typing import Any

from benchmarks.tools import FFMPEG

Facts = dict[str, Any]

_FFPROBE_ENTRIES = (
    "stream=codec_name,profile,width,height,pix_fmt,color_range,color_space,color_transfer,"
    "color_primaries,chroma_location,field_order,sample_aspect_ratio,r_frame_rate,start_time,"
    "sample_fmt,sample_rate,channels,channel_layout:stream_side_data:stream_tags=timecode,language"
    ":format_tags=timecode,broadcastcs,comment_broadcastcs,encoded_by:program_tags=service_provider"
    ":frame=media_type,interlaced_frame,top_field_first:chapter=start_time,end_time"
)


def read_output(output: Path) -> Facts:
    facts: Facts = {"files": " ".join(sorted(path.name for path in output.parent.iterdir()))}
    for sidecar in output.parent.glob("*.mcc"):  # Its header has the date and a random number.
        facts["sidecar lines"] = re.findall(r"(?m)^(?:\d\d:|Time Code Rate).*", sidecar.read_text())
    if not output.exists():
        return facts
    if output.suffix == ".yuv":
        return facts | {"sha256": sha256(output)}
    if output.suffix == ".y4m":
        facts["header"] = output.read_bytes().partition(b"\n")[0].decode()
    facts |= _probed(output)
    return facts | _decoded(output, any(key.endswith(".sample_rate") for key in facts))


def _probed(output: Path) -> Facts:
    command = ["ffprobe", "-v", "quiet", "-of", "flat", "-show_entries", _FFPROBE_ENTRIES]
    command += ["-read_intervals", "%+#24", str(output)]
    text = subprocess.run(command, capture_output=True, text=True).stdout
    found = dict(line.split("=", 1) for line in text.splitlines())
    facts = {
        re.sub(r"^streams\.", "", key): value.strip('"')
        for key, value in found.items()
        if not key.startswith(("frames.", "programs.")) or key.endswith("service_provider")
    }
    # Of the first picture alone: how many are reached depends on the order of the packets.
    first = next((key for key, value in found.items() if value == '"video"'), "")
    for flag in ("interlaced_frame", "top_field_first"):
        facts[flag] = found.get(first.replace("media_type", flag))
    return facts


def _decoded(output: Path, has_audio: bool) -> Facts:
    frames, audio, packets = (output.with_name(name) for name in ("frames", "audio", "packets"))
    flags = (
        "-threads 1 -copyts -apply_cropping codec -noautorotate -i {} -map 0:v:0 -noautoscale "
        "-fps_mode passthrough -enc_time_base demux -f framemd5 {} -map 0:v:0 -c copy -f data {}"
    ) + " -map 0:a -c:a pcm_f64le -f streamhash -hash md5 {}" * has_audio
    paths = (shlex.quote(str(path)) for path in (output, frames, packets, audio))
    command = shlex.split(f"{FFMPEG} {flags.format(*paths)}")
    if subprocess.run(command, capture_output=True).returncode:
        return {"decodes": False}
    text = frames.read_text()
    time_base = Fraction(re.findall(r"#tb 0: (\S+)", text)[0])
    rows = [line.split(",") for line in text.splitlines() if not line.startswith("#")]
    captions = re.findall(rb"GA94\x03(.)(?=(.{0,94}))", packets.read_bytes(), re.DOTALL)
    return {
        "decodes": True,
        "frame hashes": [row[5].strip() for row in rows],
        "frame times": [str(int(row[2]) * time_base) for row in rows],
        "frame durations": [str(int(row[3]) * time_base) for row in rows],
        "audio hashes": audio.read_text().split() if has_audio else [],
        "captions": [data[: 1 + 3 * (count[0] & 31)].hex() for count, data in captions],
    }


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
