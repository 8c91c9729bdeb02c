"""The jobs that are compared with release 0.1, and how their inputs are made."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from benchmarks.tools import CLIPS, FFMPEG

_EBU = "color_primaries=bt470bg:color_trc=bt709:colorspace=bt470bg:range=tv"
_SMPTE_C = "color_primaries=smpte170m:color_trc=smpte170m:colorspace=smpte170m:range=tv"
_BT709 = "color_primaries=bt709:color_trc=bt709:colorspace=bt709:range=tv"
_BT2020 = "color_primaries=bt2020:color_trc=bt2020-10:colorspace=bt2020nc:range=tv"
_SRGB = "color_primaries=bt709:color_trc=iec61966-2-1"
_FFV1 = "-c:v ffv1 -c:a pcm_s16le"
_TIMECODE = "-timecode 10:00:00:00"
_STEREO = ("stereo", 48000)


def _video(
    size: str = "192x144",
    rate: str = "25",
    frames: int = 8,
    pix_fmt: str = "yuv420p",
    scan: str = "",
    tags: str = _EBU,
    sar: str = "1",
    then: str = "null",
) -> str:
    """ffmpeg's flags to read a pattern in which everything moves, on every field."""
    graph = f"testsrc2=s={size}:r={Fraction(rate) * (2 if scan else 1)},format=yuva444p,"
    graph += "scroll=h=0.01,format=yuva444p16le,gblur=sigma=0.6"  # The blur fills the low bits.
    graph += f",interlace=scan={scan}:lowpass=0" if scan else ""
    graph += f",trim=end_frame={frames},{then},format={pix_fmt},setsar={sar},setparams={tags}"
    return f'-f lavfi -i "{graph}"'


def _with_audio(video: str, seconds: float, *tracks: tuple[str, int]) -> str:
    """Each channel is a rising tone of its own, so that a swap or a shift shows."""
    words = [video]
    for number, (layout, rate) in enumerate(tracks):
        count = {"mono": 1, "stereo": 2, "quad": 4, "5.1": 6, "7.1": 8}[layout]
        tones = "|".join(f"sin(t*(t+1)*{900 + 310 * n + 70 * number})/4" for n in range(count))
        words.append(f'-f lavfi -i "aevalsrc={tones}:c={layout}:s={rate}:d={seconds}"')
    return " ".join(words + [f"-map {n}" for n in range(len(words))])


def input_recipes() -> dict[str, list[str]]:
    """ffmpeg's flags for each input. The outputs of several commands are joined end to end."""
    ntsc, film, deep = "30000/1001", "24000/1001", "yuv422p10le"
    pal = _video("720x576", "25", 5, deep, "tff", sar="12/11")
    gaps = "setpts='(N+3*gte(N,5)+0.4*gte(N,9)+9*gte(N,14))/25/TB'"
    alpha = "geq=lum='p(X,Y)':cb='p(X,Y)':cr='p(X,Y)':a='mod(X*700+Y*300+N*999,65536)'"
    long = _with_audio(_video("96x72", frames=500), 20, _STEREO)
    h264, mpeg2 = "-c:v libx264 -threads 1 -g 25", "-c:v mpeg2video -q:v 3"

    def lines_525(lines: int, pix_fmt: str, scan: str) -> str:
        return _video(f"720x{lines}", ntsc, 5, pix_fmt, scan, _SMPTE_C, "10/11")

    def audio(codec: str, *tracks: tuple[str, int]) -> str:
        return f"{_with_audio(_video('96x72', frames=25), 1, *tracks)} {h264} -c:a {codec}"

    single = {
        "p25.mkv": f"{_with_audio(_video(), 0.32, _STEREO)} {_FFV1} {_TIMECODE}",
        "p50.mkv": f"{_video(rate='50', frames=12, tags=_BT709)} {_FFV1}",
        "tff.mkv": f"{_with_audio(_video(pix_fmt=deep, scan='tff'), 0.32, _STEREO)} {_FFV1}",
        "tff420.mkv": f"{_video(scan='tff')} {_FFV1}",
        "bff411.mkv": f"{_video('192x144', ntsc, 8, 'yuv411p', 'bff', _SMPTE_C)} {_FFV1}",
        "film.mkv": f"{_with_audio(_video(rate=film, frames=24), 1.001, _STEREO)} {_FFV1}",
        "telecine.mkv": _video(rate=film, frames=16, then="telecine,setfield=tff") + f" {_FFV1}",
        "rgb.mkv": f"{_video(pix_fmt='gbrp10le', tags=_SRGB)} {_FFV1}",
        "alpha.mkv": f"{_video(pix_fmt='yuva444p10le', tags=_BT709, then=alpha)} {_FFV1}",
        "grey.mkv": f"{_video(pix_fmt='gray')} {_FFV1}",
        "wide_gamut.mkv": f"{_video(pix_fmt='yuv420p10le', tags=_BT2020)} {_FFV1}",
        "hot.mkv": f"{_video(pix_fmt=deep, then='eq=contrast=1.25:saturation=1.3')} {_FFV1}",
        "untagged.y4m": _video(tags="color_primaries=unknown", then="scale=191:143"),
        "576i.mov": f"{_with_audio(pal, 0.2, _STEREO)} -c:v v210 -c:a pcm_s24le {_TIMECODE}",
        "480i.mkv": f"{lines_525(480, 'yuv420p', 'bff')} {_FFV1} -timecode '01:00:00;02'",
        "486i.mkv": f"{lines_525(486, deep, 'bff')} {_FFV1}",
        "512i.mkv": f"{lines_525(512, 'yuv422p', 'tff')} {_FFV1}",
        "608i.mkv": f"{_video('720x608', '25', 4, 'yuv422p', 'tff', sar='12/11')} {_FFV1}",
        "pal.dv": _video("720x576", "25", 4, "yuv420p", "bff", sar="16/15"),
        "ntsc.dv": lines_525(480, "yuv411p", "bff"),
        "720p.mkv": f"{_video('1280x720', '50', 4, 'yuv422p', tags=_BT709)} {_FFV1}",
        "1080i.mkv": f"{_video('1920x1080', '25', 2, 'yuv422p', 'tff', _BT709)} {_FFV1}",
        "gaps.mkv": _with_audio(_video(frames=20, then=f"settb=1/1000,{gaps}"), 1.3, _STEREO)
        + f" {_FFV1} -fps_mode passthrough -enc_time_base:v 1/1000",
        "long.mp4": f"{long} {h264} -c:a aac {_TIMECODE}",
        "long.ts": f"{long} {mpeg2} -bf 2 -c:a mp2",
        "long.mkv": f"{long} {_FFV1}",
        "mono.mov": audio("pcm_s16be", ("mono", 44100)),
        "surround.mkv": audio("ac3", ("5.1", 48000)),
        "eight.mkv": audio("flac", ("7.1", 96000)),
        "tracks.mov": audio("pcm_s24le", ("mono", 48000), _STEREO, ("quad", 48000)),
        "float.mkv": audio("pcm_f32le", ("stereo", 32000)),
        "captions.m2v": f"{_video(rate=ntsc, frames=12, tags=_SMPTE_C)} {mpeg2}",
        "soft.m2v": f"{_video(rate=ntsc, frames=16, tags=_SMPTE_C)} {mpeg2} -flags +ildct",
        "cut.mkv": f"{_video()} {_FFV1}",
    }
    first = f"{_video()} {h264}"
    later = f"{h264} -output_ts_offset 0.32"
    return {name: [flags] for name, flags in single.items()} | {
        "new_size.ts": [first, f"{_video('256x144')} {later}"],
        "new_colour.ts": [first, f"{_video(pix_fmt='yuv422p', tags=_BT709)} {later}"],
        "new_audio.ts": [audio("mp2", ("mono", 32000)), audio("mp2", _STEREO)],
    }


def edited_input(name: str, data: bytes) -> bytes:
    """Makes what ffmpeg cannot: A/53 captions, soft pulldown flags and a truncated file."""
    if name == "captions.m2v":
        first_slice = b"\0\0\1\1"
        head, *pictures = data.split(first_slice)
        user_data = b"\0\0\1\xb2GA94\x03\x41\xff\xfc\xc1%c\xff"
        return head + b"".join(
            user_data % (0xC1 + n) + first_slice + each for n, each in enumerate(pictures)
        )
    if name == "soft.m2v":
        edited = bytearray(data)
        for n, coding_extension in enumerate(re.finditer(rb"\0\0\x01\xb5[\x80-\x8f]", data)):
            at = coding_extension.start() + 7
            top_first_and_repeat = (0x82, 0x00, 0x02, 0x80)[n % 4]
            edited[at] = edited[at] & ~0x82 | top_first_and_repeat
            edited[at + 1] |= 0x80  # progressive_frame
        return bytes(edited)
    return data[: len(data) * 2 // 3] if name == "cut.mkv" else data


# Each line is an input, the output's suffix, and options. clips/ is the folder of public clips.
# The release cannot write IMX on one thread.
_JOBS = """
[container]
p25.mkv mkv verify
p25.mkv mov
p25.mkv mp4
p25.mkv ts
p25.mkv mxf
p25.mkv avi
p25.mkv nut
p25.mkv y4m
p25.mkv yuv
pal.dv dv
tff.mkv mp4 codec=hevc
alpha.mkv mov
[preset]
tff.mkv mxf preset=ffv1
tff.mkv mxf encoding=yuv
tff.mkv mov preset=v210
tff.mkv mov preset=prores
tff.mkv mp4 preset=h264
720p.mkv mxf preset=dnxhd duration=0.04
1080i.mkv mxf preset=xdcam
576i.mov mxf preset=imx threads=2
486i.mkv mov preset=imx threads=2
576i.mov dv preset=dv scan=bff
480i.mkv avi preset=dv
[colour]
p25.mkv mkv to=bt709
tff420.mkv mkv to=smpte-c light=display
bff411.mkv nut to=bt709 setup=remove
tff.mkv mkv to=ntsc-j adapt=none setup=add
tff.mkv y4m to=ntsc1953 encoding=yiq
tff.mkv mkv to=240m range=full
wide_gamut.mkv mkv to=bt709 gamut=clip
wide_gamut.mkv mkv to=ebu gamut=compress
p50.mkv mkv to=bt2020 pix_fmt=yuv444p12le
p25.mkv mkv primaries=0.66,0.32,0.25,0.65,0.14,0.07,d50 transfer=gamma2.35
tff.mkv mkv pix_fmt=yuv420p
tff.mkv nut pix_fmt=uyvy422 dither=none to=bt709
p25.mkv mkv encoding=ycbcr709 dither=ordered
p25.mkv nut to=srgb pix_fmt=rgb24
rgb.mkv mkv to=bt709 pix_fmt=yuv422p10le
alpha.mkv mkv to=ebu pix_fmt=yuva420p
grey.mkv mkv transfer=srgb pix_fmt=gray16le
untagged.y4m mkv to=bt709 siting=topleft
pal.dv mkv to=bt709 siting=left
[legalise]
hot.mkv mkv legalise
hot.mkv mkv legalise to=bt709 pix_fmt=yuv420p
tff420.mkv mkv legalise rate=29.97 size=256x192
[bandwidth]
576i.mov nut bandwidth=pal duration=0.08
480i.mkv nut bandwidth=vhs to=bt709 duration=0.06
486i.mkv nut bandwidth=ntsc1953 standard=480i59.94 duration=0.06
[standard]
576i.mov mkv standard=480i59.94
576i.mov nut standard=1080i50 duration=0.08
576i.mov nut standard=720p50 fit=14:9 duration=0.08
486i.mkv nut standard=576i50
480i.mkv mov standard=576p25 motion=blend codec=v210
pal.dv dv standard=480i59.94 motion=blend
ntsc.dv nut standard=576i50 motion=nearest
720p.mkv nut standard=576i50 fit=letterbox
1080i.mkv nut standard=576i50
1080i.mkv nut standard=720p59.94 motion=blend
[lines]
486i.mkv nut standard=480i59.94
480i.mkv nut standard=486i59.94
512i.mkv nut standard=486i59.94
512i.mkv nut standard=480i59.94 scan=tff
608i.mkv nut standard=576i50
608i.mkv nut standard=480i59.94 motion=nearest
[scale]
p25.mkv mkv size=320x180 fit=pillarbox
p25.mkv mkv size=128x128 fit=letterbox
tff.mkv mkv size=320x180 fit=crop
p25.mkv mkv size=320x180 fit=14:9
tff420.mkv mkv size=128x72 fit=stretch
bff411.mkv mkv size=384x288 aspect=16:9
rgb.mkv mkv size=100x76 to=bt709
alpha.mkv mkv size=320x180 fit=pillarbox
[scan]
tff.mkv mkv scan=bff
tff420.mkv mkv scan=bff
bff411.mkv mkv scan=progressive
tff420.mkv mkv scan=progressive rate=50
p50.mkv mkv scan=tff
p25.mkv mkv scan=bff
[motion]
p25.mkv mkv rate=29.97 motion=flow
tff.mkv mkv rate=29.97 motion=flow
bff411.mkv mkv rate=25 motion=blend scan=tff
p50.mkv mkv rate=24 motion=nearest
rgb.mkv mkv rate=60
alpha.mkv mkv rate=30
film.mkv mkv rate=25 motion=speed
film.mkv mov rate=25 motion=speed pitch=hold
[pulldown]
film.mkv mkv pulldown=add
p25.mkv mkv pulldown=add motion=speed rate=29.97
telecine.mkv mkv pulldown=remove
soft.m2v mkv
soft.m2v avi
soft.m2v mkv pulldown=remove
soft.m2v mkv rate=25 motion=speed
[gaps]
gaps.mkv mkv to=bt709
gaps.mkv avi
gaps.mkv mxf
gaps.mkv mkv rate=30
[change]
new_size.ts mkv
new_size.ts mkv rate=50 motion=blend size=128x96
new_colour.ts mkv
new_colour.ts mkv to=bt2020 scan=tff rate=29.97
new_audio.ts mkv
[excerpt]
long.mp4 mkv start=0.2 duration=0.5
long.mp4 mov start=18.3 duration=0.7
long.ts mkv start=0.5 duration=0.5
long.ts ts start=19.1
long.mkv mkv duration=0.3
long.mkv mxf start=17.02 duration=0.4
[captions]
captions.m2v mkv
captions.m2v mp4 to=bt709
captions.m2v ts codec=mpeg2video rate=59.94 motion=nearest
[audio]
mono.mov mxf
surround.mkv mp4
surround.mkv mov rate=24 motion=speed
eight.mkv mov
tracks.mov mxf
tracks.mov ts
float.mkv mp4 preset=h264
[threads]
576i.mov mkv to=bt709 legalise threads=2
576i.mov mkv to=bt709 legalise threads=5
tff420.mkv mkv rate=29.97 size=256x192 to=smpte-c threads=2
tff420.mkv mkv rate=29.97 size=256x192 to=smpte-c threads=5
tff.mkv mov threads=5
long.mp4 mkv start=9 duration=1 threads=2
[status]
cut.mkv mkv to=bt709
untagged.y4m mkv strict
486i.mkv mp4 preset=h264
[clip]
clips/dv_ntsc_411_25fps.mov nut to=bt709 duration=0.12
clips/dv_pal_timecode.mov mov standard=576p50
clips/ffv1_ntsc_720x486_10bit.mkv mkv standard=576i50 duration=0.15
clips/gt_parkjoy_480x270p50.y4m nut rate=59.94
clips/gt_seeking_720x480p25.mp4 nut rate=29.97 start=2 duration=0.2
clips/h264_cea608_multichannel.ts mkv duration=1
clips/hevc_hlg_1080p.mov nut pix_fmt=yuv422p10le duration=0.03
clips/imx_720x512_25fps.mov nut size=720x480 duration=0.12
clips/mpeg2_422_1080i2997.ts nut standard=480i59.94 duration=0.07
clips/mpeg2_ntsc_720x480.mov mp4 preset=h264 start=3 duration=0.2
clips/qtrle_alpha_1080p.mov mov size=480x270 duration=0.08
clips/vp9_resolution_change.ivf nut size=160x90 start=1.6 duration=1
"""


@dataclass(frozen=True)
class Job:
    title: str
    source: Path
    suffix: str
    options: dict[str, Any]


def listed_jobs(inputs: Path) -> list[Job]:
    jobs, group = [], ""
    for line in _JOBS.strip().splitlines():
        if line.startswith("["):
            group = line.strip("[]")
            continue
        name, suffix, *words = line.split()
        source = CLIPS / Path(name).name if name.startswith("clips/") else inputs / name
        options = {key: value or True for key, _, value in (w.partition("=") for w in words)}
        title = " ".join([f"{group}: {name} to {suffix}", *words])
        # One thread unless said, because lossy encoders give other frames with other counts.
        usual: dict[str, Any] = {"threads": "1"}
        if suffix in ("mp4", "ts") and "codec" not in options:
            # With AVX-512, x264's macroblock tree gives other frames from one run to the next.
            usual["codec_options"] = {"mbtree": "0"}
        jobs.append(Job(title, source, suffix, usual | options))
    return jobs


def make_input(path: Path, commands: list[str]) -> None:
    path.parent.mkdir(exist_ok=True)
    part, data = path.with_stem("part"), b""
    for flags in commands:
        subprocess.run([*shlex.split(f"{FFMPEG} {flags}"), part], check=True)
        data += part.read_bytes()
    part.write_bytes(edited_input(path.name, data))
    part.rename(path)
