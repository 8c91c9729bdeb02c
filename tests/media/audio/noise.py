"""Sources whose every sample differs, so that one out of place is seen."""

import numpy as np

from tests.support import ffmpeg, sound


def noisy(path, *streams, flags="-c:a pcm_s16le", seconds=1, rate=25):
    """Each stream is (channels, sample rate, further filters)."""
    inputs, maps = f"-f lavfi -i testsrc2=s=32x32:r={rate}:d={seconds}", "-map 0"
    for number, (channels, sample_rate, *filters) in enumerate(streams, start=1):
        noise = "|".join(f"0.5*sin(n*n*{number + channel / 7})" for channel in range(channels))
        graph = ",".join([f"aevalsrc={noise}:s={sample_rate}:d={seconds}", *filters])
        inputs, maps = f"{inputs} -f lavfi -i {graph}", f"{maps} -map {number}"
    ffmpeg(inputs, maps, "-c:v mpeg2video", flags, path)
    return path


def track(path, number=0, channels=1):
    return np.frombuffer(sound(path, number), "<i4").reshape(-1, channels)
