"""Sources whose every sample differs, so that one out of place is seen."""

import numpy as np

from tests.support import ffmpeg, generated, sound


def noisy(path, *streams, flags="-c:a pcm_s16le", seconds=1, rate=25):
    """Each stream is (channels, sample rate, further filters)."""
    inputs, maps = f"-f lavfi -i testsrc2=s=32x32:r={rate}:d={seconds}", "-map 0"
    for number, (channels, sample_rate, *filters) in enumerate(streams, start=1):
        noise = "|".join(f"0.5*sin(n*n*{number + channel / 7})" for channel in range(channels))
        graph = ",".join([f"aevalsrc={noise}:s={sample_rate}:d={seconds}", *filters])
        inputs, maps = f"{inputs} -f lavfi -i {graph}", f"{maps} -map {number}"
    return generated(path, inputs, maps, "-c:v mpeg2video", flags)


def track(path, number=0, channels=1):
    return np.frombuffer(sound(path, number), "<i4").reshape(-1, channels)


def with_pcm(path, *tracks, flags="-c:a pcm_s24le", layout=None):
    """Each track is an array of 32-bit samples at 48 kHz, a column for each channel."""
    inputs, maps = f"-f lavfi -i testsrc2=s=32x32:r=25:d={len(tracks[0]) / 48000}", "-map 0"
    for number, samples in enumerate(tracks, start=1):
        raw = path.with_suffix(f".{number}")
        raw.write_bytes(samples.astype("<i4").tobytes())
        channels = f"-channel_layout {layout}" if layout else "-guess_layout_max 0"
        inputs += f" -f s32le -ar 48000 -ac {samples.shape[1]} {channels} -i {raw}"
        maps += f" -map {number}"
    ffmpeg(inputs, maps, "-c:v mpeg2video", flags, path)
    return path


def tones(*pitches, length=19200, rate=48000):
    waves = np.sin(2 * np.pi * np.arange(length)[:, None] * pitches / rate)
    return (waves * 2**13).astype(np.int32) << 16


def pitches(samples, rate=48000):
    """Of each channel, to the nearest 10 Hz; 0 for silence."""
    spectra = abs(np.fft.rfft(samples.astype(float), axis=0)) / len(samples)
    found = spectra.argmax(axis=0) * rate / len(samples) * (spectra.max(axis=0) > 2**24)
    return [round(each, -1) for each in found]
