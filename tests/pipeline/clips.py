"""Small moving sources, and parts that can be joined into one that changes format."""

import numpy as np

import broadcastcs
from tests.support import frame_facts, generated, joined, samples, with_soft_pulldown

INTERLACED = "interlace=scan={}:lowpass=0"


def moving(path, *arguments, scan=None, rate=25, seconds=1, size="96x64", filters="null"):
    """A texture that pans by two samples a picture."""
    width, height = size.split("x")
    pictures = f"{rate}*2" if scan else rate
    waves = "128+50*sin((X-2*N)/3)+50*sin((X-2*N)/17+Y/9)"
    chain = (
        f"color=s={width}x{height}:r={pictures}:d={seconds},format=yuv420p,"
        f"geq=lum='{waves}':cb='128+40*sin((X-N)/5)':cr='128+40*sin(Y/4+N/7)',"
        f"{INTERLACED.format(scan) if scan else 'null'},{filters}"
    )
    return generated(path, "-f lavfi -i", chain, *arguments)


def mpeg2(path, *arguments, scan=None, **more):
    flags = "-flags +ildct+ilme" if scan else ""
    return moving(path, "-c:v mpeg2video -q:v 2", flags, *arguments, scan=scan, **more)


def film_and_video(folder, order):
    """MPEG-2 as on a DVD: "f" is a second of film with soft pulldown, "v" of interlaced video."""
    ntsc = "30000/1001"
    film = mpeg2(folder / "f.m2v", "-frames:v 24 -g 1 -flags +ildct+ilme", rate=ntsc)
    video = mpeg2(folder / "v.m2v", "-frames:v 30 -g 1", scan="tff", rate=ntsc, seconds=1.1)
    parts = {"f": with_soft_pulldown(film), "v": video}
    return joined(folder / "dvd.m2v", *(parts[letter] for letter in order))


def converted(source, suffix="nut", **options):
    """The report, and each frame's bytes and time, as ffmpeg reads them."""
    out = source.with_name(f"out.{suffix}")
    report = broadcastcs.convert(source, out, overwrite=True, **options)
    frames = np.split(np.frombuffer(samples(out), np.uint8), report.frames)
    return report, [each.tobytes() for each in frames], [each["time"] for each in frame_facts(out)]


def is_combed(luma):
    """The texture varies far more across than down, unless two instants are woven together."""
    luma = luma[8:-8].astype(float)
    return np.abs(luma[1:-1] - (luma[:-2] + luma[2:]) / 2).mean() > 3
