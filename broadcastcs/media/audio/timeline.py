"""Places one stream's samples on the output's timeline, and hands them to the tracks."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any

import av

from broadcastcs.media.audio.decoder import AudioDecoder
from broadcastcs.media.audio.resampler import Resampler, SampleFormat, Samples
from broadcastcs.media.formats.containers import Container
from broadcastcs.media.libav import Packets, fraction
from broadcastcs.media.read.av_metadata import FREE_CLOCKS

MAX_DRIFT = Fraction(1, 60)  # seconds between the sample count and the timestamps: about a field
_MAX_BROADCAST_DRIFT = Fraction(1, 200)  # A broadcast's timestamps are exact.
_SEQUENCE = 5  # At 29.97 fps, packets of one frame's audio repeat their lengths every five.


class AudioTimeline:
    """Containers round timestamps, so samples are counted, in runs.

    A new run starts, at its timestamp, where the format changes or the count drifts too far.
    """

    def __init__(self, decoder: AudioDecoder, container: Container, holds_pitch: bool) -> None:
        self._decoder, self._container, self._holds_pitch = decoder, container, holds_pitch
        self._window, stream = decoder.window, decoder.stream
        self._tick = fraction(stream.time_base) or Fraction(1)
        self._is_broadcast = stream.container.format.name in FREE_CLOCKS
        # Tracks that take the same format share one resampler.
        self.tracks = defaultdict[SampleFormat, list[Callable[[int, Samples], Packets]]](list)
        self._resamplers: dict[SampleFormat, Resampler] = {}
        self._format: object = None  # of the run
        self._next_time = self._window.origin
        self._first_time: Fraction | None = None  # of the first packet that the reader gave
        self._held: list[av.AudioFrame] = []  # an excerpt's first frames, until they are located

    def packets(self, packet: "av.Packet[Any] | None") -> Packets:
        """What the tracks encode from this packet. None ends the stream."""
        time = self._next_time if packet is None or packet.pts is None else packet.pts * self._tick
        self._first_time = time if self._first_time is None else self._first_time
        frames = self._decoder.decode(packet, time)
        # Within a PES packet libav extrapolates timestamps, perhaps at an old sample rate.
        if self._is_broadcast and packet and packet.pos is None and (self._format or self._held):
            for frame in frames:
                frame.pts = None
        frames, self._held = self._held + frames, []
        if frames and not self._format and self._starts_mid_stream(frames[0]):
            if packet and len(frames) < 3 * _SEQUENCE and not self._window.holds(time):
                self._held = frames
                return
            skipped = self._samples_before(frames)
            start = self._decoder.stream.start_time * self._tick
            self._start_run(frames[0], start + Fraction(skipped, frames[0].sample_rate), skipped)
            frames[0].pts = None
        max_drift = _MAX_BROADCAST_DRIFT if self._is_broadcast else MAX_DRIFT
        for frame in frames:
            time = self._next_time if frame.pts is None else frame.pts * self._tick
            if self._format != _format_of(frame) or abs(time - self._next_time) > max_drift:
                yield from self._resample(None)
                self._start_run(frame, time, 0)
            self._next_time += Fraction(frame.samples, frame.sample_rate)
            yield from self._resample(frame)
        if packet is None:
            yield from self._resample(None)

    def _starts_mid_stream(self, first: av.AudioFrame) -> bool:
        """Whether the reader has skipped audio, and this is the pre-roll of an excerpt."""
        start, cut = self._decoder.stream.start_time, self._window.start
        if start is None or cut is None or first.pts is None:
            return False
        return bool((start + 1) * self._tick < self._first_time and first.pts * self._tick < cut)

    def _samples_before(self, frames: list[av.AudioFrame]) -> int:
        """The count that the whole job has reached at the first of these frames.

        A timestamp gives it only roughly, but packets of regular length can start in few places.
        """
        stream, rate = self._decoder.stream, frames[0].sample_rate
        estimate: Fraction = (frames[0].pts - stream.start_time) * self._tick * rate
        first, *lengths = (frame.samples for frame in frames)  # A decoder may shorten its first.
        if self._tick * rate == 1 or not lengths or lengths[_SEQUENCE:] != lengths[:-_SEQUENCE]:
            return round(estimate)
        # The first packet starts before the stream does, by the codec's delay.
        *offsets, period = accumulate(lengths[:_SEQUENCE], initial=0)
        offsets = [first + offset + stream.codec_context.delay for offset in offsets]
        starts = (round((estimate + offset) / period) * period - offset for offset in offsets)
        nearest = min(starts, key=lambda start: abs(start - estimate))
        rounding = min(self._tick, Fraction(1, 1000)) * rate
        return nearest if abs(nearest - estimate) <= 1.5 * rounding else round(estimate)

    def _start_run(self, frame: av.AudioFrame, time: Fraction, skipped: int) -> None:
        planned, container = self._decoder.input.format, self._container
        is_faster = frame.sample_rate > planned.rate and not container.sample_rate
        is_wider = frame.layout.nb_channels > planned.channels and not container.audio_channels
        if (is_faster or is_wider) and self._format != _format_of(frame):
            rate = container.sample_rate or planned.rate
            self._decoder.format_changed(frame, f"is mixed down to {planned.layout} at {rate} Hz")
        self._format, self._next_time = _format_of(frame), time
        self._resamplers = {
            target: Resampler(frame, time, skipped, target, self._window, self._holds_pitch)
            for target in self.tracks
        }

    def _resample(self, frame: av.AudioFrame | None) -> Packets:
        for target, resampler in self._resamplers.items():
            position, samples = resampler(frame)
            for add_samples in self.tracks[target] if len(samples) else ():
                yield from add_samples(position, samples)


def _format_of(frame: av.AudioFrame) -> object:
    return frame.format.name, frame.layout.name, frame.sample_rate
