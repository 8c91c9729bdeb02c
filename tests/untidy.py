"""Small untidy sources whose truth is known, made from a seed, and a reading of what came out.

Each picture shows its number as eight stripes. Each audio channel has a tone of its own, which
grows four times louder at the start of picture `MARK`.
"""

import json
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from tests.support import ffmpeg, frame_facts, joined, tool

FRAMES, MARK, QUIET = 200, 160, 0.05
NTSC = Fraction(30000, 1001)

_LONG_GOP = ["mpeg2video -q:v 2 -g 12 -bf 2", "libx264 -preset ultrafast -crf 8 -g 30 -bf 3"]
_PCM = ["pcm_s16le", "pcm_s24le"]
CODECS = {
    "mov": ([*_LONG_GOP, "prores_ks", "v210"], [*_PCM, "aac", "pcm_s16be"]),
    "mp4": (_LONG_GOP[1:], ["aac", "ac3"]),
    "mkv": ([*_LONG_GOP, "ffv1 -g 1"], [*_PCM, "flac", "ac3", "aac"]),
    "ts": (_LONG_GOP, ["ac3", "aac", "mp2"]),
    "vob": (_LONG_GOP[:1], ["ac3", "mp2"]),
    "mxf": (_LONG_GOP[:1], _PCM),
    "avi": (["ffv1 -g 1", "mjpeg -q:v 2"], _PCM),
    "nut": (["ffv1 -g 1"], _PCM),
}
FAULTS = {
    "offset": ("ts", "mkv", "nut", "vob"),
    "late audio": ("ts", "mkv", "mov", "mp4", "nut"),
    "picture gap": ("ts", "mkv", "mov", "nut"),
    "audio gap": ("ts", "mkv", "nut"),
    "edit": ("mov", "mp4"),
    "clock restart": ("ts", "vob"),
    "new size": ("ts",),
}


@dataclass
class Untidy:
    suffix: str
    video: str
    audio: str
    rate: Fraction
    sample_rate: int
    tracks: tuple[int, ...]  # the channels in each
    scan: str | None
    fault: str | None
    timecode: str | None

    @classmethod
    def chosen(cls, rng):
        suffix = rng.choice(list(CODECS))
        video, audio = map(rng.choice, CODECS[suffix])
        layouts = [(1,), (2,), (1, 1), (2, 2)] + [(6,), (2, 1, 1)] * (audio != "mp2")
        return cls(
            suffix,
            video,
            audio,
            rng.choice([Fraction(25), NTSC]),
            48000 if suffix in ("mxf", "vob") else rng.choice([48000, 48000, 44100]),
            rng.choice(layouts + [(8,)] * audio.startswith("pcm")),
            rng.choice([None, "tff", "bff"]),
            rng.choice([None, *(name for name, where in FAULTS.items() if suffix in where)]),
            rng.choice([None, "10:20:30:04"]) if suffix in ("mov", "mxf") else None,
        )

    @property
    def numbers(self):
        """Those of the pictures that a player shows."""
        missing = {"picture gap": range(60, 75), "edit": range(17)}.get(self.fault, ())
        return [number for number in range(FRAMES) if number not in missing]

    def write(self, folder):
        path = folder / f"in.{self.suffix}"
        if self.fault in ("clock restart", "new size"):
            first = self._part(folder / f"0.{self.suffix}", range(120))
            second = self._part(
                folder / f"1.{self.suffix}", range(120, FRAMES), self.fault == "new size"
            )
            return joined(path, first, second)
        if self.fault == "edit":  # Copying from between key frames makes an edit list.
            whole = self._part(folder / f"whole.{self.suffix}", range(FRAMES))
            start = f"-ss {float(17 / self.rate):.6f}"
            timecode = f"-timecode {self.timecode}" if self.timecode else ""
            ffmpeg(start, "-i", whole, "-map 0:v -map 0:a -c copy", timecode, path)
            return path
        return self._part(path, range(FRAMES))

    def _part(self, path, numbers, is_larger=False):
        bits = np.array(numbers)[:, None] >> np.arange(8) & 1
        # Unless the height is a multiple of 32, interlaced MPEG-2 varies from run to run.
        pictures = np.broadcast_to((40 + 160 * bits).repeat(8, 1)[:, None], (len(numbers), 64, 64))
        samples = np.arange(
            *(round(n / self.rate * self.sample_rate) for n in (numbers.start, numbers.stop))
        )
        times = samples[:, None] / self.sample_rate
        level = QUIET * np.where(times < float(MARK / self.rate), 1, 4)
        inputs, first = [], 0
        for count in self.tracks:
            tones = np.array([tone_of(first + each, count, each) for each in range(count)])
            (level * np.sin(2 * np.pi * tones * times)).astype("<f4").tofile(
                raw := path.with_suffix(f".{first}")
            )
            inputs += [f"-f f32le -ar {self.sample_rate} -ac {count} -i", raw]
            first += count
        picture_filters = [
            "scale=128:128" if is_larger else "null",
            "select='not(between(n,60,74))'" if self.fault == "picture gap" else "null",
            f"format=yuv420p,setfield={self.scan or 'prog'}",
        ]
        audio_filter = {
            "late audio": "atrim=start=0.5",
            "audio gap": "asetnsamples=480,aselect='not(between(t,2,2.6))'",
        }
        ffmpeg(
            f"-f rawvideo -pix_fmt gray -s 64x64 -framerate {self.rate} -i -",
            *inputs,
            *(f"-map {index}" for index in range(1 + len(self.tracks))),
            f"-vf {','.join(picture_filters)} -af {audio_filter.get(self.fault, 'anull')}",
            f"-fps_mode passthrough -c:v {self.video} -c:a {self.audio}",
            "-flags:v +ildct" if self.scan and not self.video.startswith("mjpeg") else "",
            "-output_ts_offset 1234.5" if self.fault == "offset" else "",
            f"-timecode {self.timecode}" if self.timecode else "",
            path,
            stdin=pictures.astype("u1").tobytes(),
        )
        return path

    @property
    def tones(self):
        """For each track, its channels' frequencies."""
        starts = np.cumsum((0, *self.tracks))
        return [
            [tone_of(first + n, count, n) for n in range(count)]
            for first, count in zip(starts, self.tracks, strict=False)
        ]


def tone_of(channel, count, place):
    is_lfe = count >= 6 and place == 3  # Lossy codecs pass only the lowest notes there.
    return 100 if is_lfe else 500 + 200 * channel


def pictures_in(path, first_row):
    """Each frame's time, and the number that its first field shows."""
    stripes = "crop=iw:2:0:ih/2,scale=8:2:flags=area:interl=1,format=gray"
    rows = f"-map 0:v -fps_mode passthrough -vf {stripes} -f rawvideo -"
    facts = frame_facts(path)
    stripes = np.frombuffer(ffmpeg("-i", Path(path), rows).stdout, "u1").reshape(-1, 2, 8)[
        :, first_row
    ]
    return [each["time"] for each in facts], ((stripes > 120) @ (1 << np.arange(8))).tolist()


def audio_in(path, track, channels, start):
    """A track at 8 kHz, placed by its timestamps, from this time on the file's clock."""
    placing = f"asetpts=PTS-({float(start):.6f})/TB,"
    placing += "aresample=8000:async=1:min_hard_comp=0.005:first_pts=0"
    data = ffmpeg("-copyts -i", Path(path), f"-map 0:a:{track} -af {placing} -f f32le -").stdout
    return np.frombuffer(data, "<f4").reshape(-1, channels)


def level_of(samples, tone):
    """The amplitude of one frequency at each sample, over the 20 ms around it."""
    mixed = samples * np.exp(2j * np.pi * tone * np.arange(len(samples)) / 8000)
    return 2 * np.abs(np.convolve(mixed, np.ones(160) / 160, "same"))


def mediainfo_tracks(path):
    result = subprocess.run(
        [tool("mediainfo"), "--Output=JSON", path], capture_output=True, check=True
    )
    return json.loads(result.stdout)["media"]["track"]


def mkvmerge_reading(path):
    return json.loads(subprocess.run([tool("mkvmerge"), "-J", path], capture_output=True).stdout)
