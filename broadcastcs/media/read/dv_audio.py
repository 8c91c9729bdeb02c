"""Times DV's audio by the frames that hold it, and finds its rate frame by frame (IEC 61834).

libav counts samples at the first rate, and so hides both drift and changes of rate. Each packet
given here has its frame's time, and its sample rate as `opaque`.
"""

import re
from collections.abc import Iterable
from contextlib import closing, suppress
from fractions import Fraction
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from broadcastcs.errors import InputError
from broadcastcs.media.libav import Packets, fraction, new_packet
from broadcastcs.media.read.av_open import Input
from broadcastcs.picture import Notice, Notify

_RATES = (48000, 44100, 32000)
_SEQUENCE, _BLOCK = 12000, 80  # bytes
_MIN_SAMPLES = {10: (1580, 1452, 1053), 12: (1896, 1742, 1264)}  # by the sequences in a frame
_SOURCE_PACK, _SOURCE_PACK_AT = 0x50, (6 + 16 * 3) * _BLOCK + 3
_DEMUXER_TICK = Fraction(1, 14_112_000)  # of the streams that libav takes out of DV frames
_MAX_SILENT_FRAMES, _PLACES_SAMPLED = 750, 16
_TAIL = 4  # seconds
_BYTES = 4  # in a sample of a stereo pair


class DvAudio:
    def __init__(self, name: str, path: Path | None, video: Any, notify: Notify) -> None:
        self._video, self._embedded = video, None
        is_dv = video.codec_context.name == "dvvideo" and video.codec_context.height <= 576
        streams = video.container.streams.audio if is_dv else ()
        audio = [
            each for each in streams if each.codec_context and each.codec_context.channels == 2
        ]
        self._demuxed = {each.index for each in audio if fraction(each.time_base) == _DEMUXER_TICK}
        self._framed = {s.index for s in audio if s.codec_context.codec_tag in ("dvca", "vdva")}
        has_track = audio and audio[0].codec_context.name.startswith("pcm_s16")
        if has_track and path and not self._demuxed | self._framed:
            with suppress(av.FFmpegError, InputError):
                if _is_mistimed_copy(name, path, audio[0].index):
                    self._embedded = audio[0]
                    message = (
                        f"Stream {audio[0].index} is the DV frames' own audio, but does not follow "
                        "their sample rate or clock. The audio is taken from the frames."
                    )
                    notify(Notice("note", message))

    def __call__(self, packets: Packets) -> Packets:
        return self._timed(packets) if self._demuxed or self._framed or self._embedded else packets

    def _timed(self, packets: Packets) -> Packets:
        time, period, rate = None, Fraction(1, 25), None
        for packet in packets:
            if packet.stream_index == self._video.index:
                period = Fraction(1, 25) if packet.size % 144_000 == 0 else Fraction(1001, 30000)
                time = _time_of(packet)
                found = self._embedded and embedded_audio(packet)
                yield packet
                if not (found and self._embedded and time is not None):
                    continue
                order = ">i2" if self._embedded.codec_context.name.endswith("be") else "<i2"
                tick = fraction(self._embedded.time_base) or Fraction(1)
                packet = new_packet(found[1].astype(order).tobytes(), 0, tick, self._embedded)
            elif self._embedded and packet.stream_index == self._embedded.index:
                continue
            elif packet.stream_index not in self._demuxed | self._framed:
                yield packet
                continue
            tick, found_rate = (
                fraction(packet.time_base) or Fraction(1),
                packet.size / _BYTES / period,
            )
            # A packet that an edit has cut short says nothing, so the last rate stands.
            rate = next((each for each in _RATES if abs(found_rate / each - 1) < 0.03), rate)
            packet.opaque = rate
            if time is not None and packet.stream_index not in self._framed:
                packet.pts = packet.dts = round(time / tick)
                packet.duration = round(period / tick)
            yield packet


def embedded_audio(packet: "av.Packet[Any]") -> tuple[int, NDArray[np.int16]] | None:
    """The rate and the samples of a frame's first pair, if it has any."""
    data = np.frombuffer(packet, np.uint8)  # type: ignore[call-overload]
    sequences = 12 if len(data) > 3 and data[3] & 0x80 else 10
    if len(data) < sequences * _SEQUENCE:
        return None
    # Every other sequence repeats the pack, which matters after a dropout.
    starts = range(_SOURCE_PACK_AT, sequences * _SEQUENCE // 2, 2 * _SEQUENCE)
    pack = next((bytes(data[at : at + 5]) for at in starts if data[at] == _SOURCE_PACK), None)
    if not pack or (rate := pack[4] >> 3 & 7) >= len(_RATES) or pack[4] & 7 > 1:
        return None
    is_12_bit = bool(pack[4] & 7)
    at = _shuffle(sequences, 3 if is_12_bit else 2)[: _MIN_SAMPLES[sequences][rate] + pack[1] % 64]
    if is_12_bit:
        high, low = data[at[:, None] + (0, 1)].astype(np.int32), data[at[:, None] + 2] >> (4, 0)
        codes = ((high << 4 | low & 15) ^ 0x800) - 0x800
        size = np.where(codes < 0, ~codes, codes)
        shift = np.maximum((size >> 8) - 1, 0)  # Each segment has twice the step of the last.
        size = size - 256 * shift << shift
        samples = np.where(codes == -0x800, 0, np.where(codes < 0, ~size, size))
    else:
        at = at[:, None] + (0, sequences // 2 * _SEQUENCE)
        samples = data[at].astype(np.int32) << 8 | data[at + 1]
        samples[samples == 0x8000] = 0  # the code for an error
    return _RATES[rate], samples.astype(np.int16)


@cache
def _shuffle(sequences: int, width: int) -> NDArray[np.int64]:
    """Where each sample of the first channel lies in a frame."""
    half = sequences // 2
    n = np.arange(9 * half * (72 // width))
    sequence, block = (n // 3 + 2 * (n % 3)) % half, 3 * (n % 3) + n % (9 * half) // (3 * half)
    at = sequence * _SEQUENCE + (6 + 16 * block) * _BLOCK + 8 + width * (n // (9 * half))
    return np.array(at, np.int64)


def _time_of(packet: "av.Packet[Any]") -> Fraction | None:
    stamp = packet.dts if packet.pts is None else packet.pts
    return None if stamp is None else stamp * (fraction(packet.time_base) or Fraction(1))


def _is_mistimed_copy(name: str, path: Path, index: int) -> bool:
    """Whether a PCM track holds the frames' samples, but at a rate or a length that is wrong.

    A track that was dubbed, edited or resampled has other samples, and is left alone.
    """
    with closing(Input(name, path, None, None)) as opened:
        file, video = opened.container, opened.selection.video
        audio: Any = file.streams[index]
        rate, tick = audio.codec_context.sample_rate, fraction(video.time_base) or Fraction(1)
        order = ">i2" if audio.codec_context.name.endswith("be") else "<i2"
        track, frames = bytearray(), bytearray()
        wanted = empty = 0  # bytes up to the first sound; frames with no audio
        for packet in islice(file.demux(video, audio), 8 * _MAX_SILENT_FRAMES):
            if packet.stream_index == index:
                track += bytes(packet)
            elif not wanted:
                if not (found := embedded_audio(packet)):
                    empty += 1
                    if empty > _PLACES_SAMPLED:
                        return False
                    continue
                frames += found[1].astype(order).tobytes()
                wanted = len(frames) * bool(found[1].any())
            if wanted and len(track) >= wanted:
                break
        if not frames or not track.startswith(frames[: wanted or len(track)]):
            return False
        length = video.duration or int(Fraction(file.duration or 0, av.time_base) / tick)
        for place in range(_PLACES_SAMPLED + 1):
            file.seek(max(0, length - 1) * place // _PLACES_SAMPLED, stream=video)
            found = embedded_audio(next(file.demux(video)))
            if found and found[0] != rate:
                return True
        file.seek(max(0, length - round(_TAIL / tick)), stream=video)
        return bool(wanted) and _has_drifted(islice(file.demux(video, audio), 1000), audio, order)


def _has_drifted(packets: Iterable["av.Packet[Any]"], audio: Any, order: str) -> bool:
    """Whether the last frames' samples are in the track, but at another time."""
    rate, track, start = audio.codec_context.sample_rate, bytearray(), None
    frames: list[tuple[Fraction, bytes]] = []
    for packet in packets:
        if packet.size and (time := _time_of(packet)) is not None:
            if packet.stream_index == audio.index:
                track += bytes(packet)
                start = time + Fraction(packet.size - len(track), _BYTES * rate)
            elif (found := embedded_audio(packet)) and found[1].any():
                frames.append((time, found[1].astype(order).tobytes()))
    if start is None or not frames:
        return False
    if track.endswith(frames[-1][1]):  # which is sure even of a tone that repeats
        time, places = frames[-1][0], [len(track) - len(frames[-1][1])]
    else:  # The track may have been cut or padded to the picture's length.
        time, samples = frames[len(frames) // 2]
        places = [each.start() for each in re.finditer(b"(?=%s)" % re.escape(samples), track)]
    offsets = [abs(start + Fraction(place, _BYTES * rate) - time) for place in places]
    return min(offsets, default=0) > Fraction(1, 500)
