"""Carries one sound track into an output, by copying it or by encoding it again."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from broadcastcs.media.audio.resampler import Resampler
from broadcastcs.media.formats.containers import DV, MPEGTS, Container
from broadcastcs.media.libav import fraction
from broadcastcs.media.read.av_metadata import FREE_CLOCKS
from broadcastcs.media.write.mux_plan import COPY, AudioFormat, MuxPlan, Route
from broadcastcs.media.write.sink import AudioFormatChanged
from broadcastcs.media.write.tracks import Packets, Track
from broadcastcs.picture.notices import Notice, Notify

_AAC_BITS_PER_CHANNEL = 128_000
_DRIFT = Fraction(1, 60)  # seconds that sound may stray from its timestamps: about a field
_BROADCAST_DRIFT = Fraction(1, 200)  # whose timestamps are exact
_DV_RATES = (32000, 44100, 48000)


def audio_track(
    output: OutputContainer, route: Route, container: Container, mux_plan: MuxPlan, notify: Notify
) -> Track:
    if route.how == COPY:
        stream = output.add_stream_from_template(route.side.stream)
        return _Copy(stream, route, container, mux_plan, notify)
    return _Encode(output, route, container, mux_plan, notify)


class _Audio(Track):
    """Compressed sound is decoded even when it is copied, to find damage and changes of format."""

    def __init__(
        self, stream: Any, route: Route, container: Container, mux_plan: MuxPlan, notify: Notify
    ) -> None:
        super().__init__(stream, route, mux_plan.window)
        assert route.sound
        self._sound, self._container, self._notify = route.sound, container, notify
        self._can_restart = mux_plan.can_restart
        self._has_decoded = self._has_failed = False
        self._next_time = mux_plan.window.origin  # for a packet that has none
        source = route.side.stream.container
        self._is_multiplexed = source.format.name in FREE_CLOCKS
        is_dv = source.format.name == "dv"
        self._dv_frame_rate = fraction(source.streams.video[0].guessed_rate) if is_dv else None

    def _decode(self, packet: "av.Packet[Any] | None", time: Fraction) -> list[av.AudioFrame]:
        try:
            frames: list[av.AudioFrame] = self.side.stream.codec_context.decode(packet)
        except av.FFmpegError:
            # Before the first good frame it is only where a broadcast was joined.
            if self._has_decoded and not self._has_failed and self.window.holds(time):
                self._has_failed = True
                where = f"{float(time - self.window.origin):.2f} s"
                self._notify(
                    Notice("damage", f"{str(self.side).capitalize()} is damaged, first at {where}.")
                )
            return []
        self._has_decoded |= bool(frames)
        for frame in frames:
            if self._dv_frame_rate:  # DV can change rate, and libav goes on giving the first.
                rate = frame.samples * self._dv_frame_rate
                frame.sample_rate = min(_DV_RATES, key=lambda each: abs(each - rate))
        return frames

    def _outgrown(self, frame: av.AudioFrame, what: str) -> None:
        """Starts the job again with room for this frame, or says what is lost."""
        sound, layout = self._sound, frame.layout
        if self._can_restart:
            is_wider = layout.nb_channels > sound.channels
            shape = (
                (layout.name, layout.nb_channels) if is_wider else (sound.layout, sound.channels)
            )
            raise AudioFormatChanged(
                self.side.index, AudioFormat(max(sound.rate, frame.sample_rate), *shape)
            )
        message = (
            f"{str(self.side).capitalize()} changes to {layout.name} at {frame.sample_rate} Hz, "
            f"and {what}. Convert from a file to a file to keep it whole."
        )
        self._notify(Notice("loss", message))


class _Copy(_Audio):
    def packets(self, packet: "av.Packet[Any]") -> Packets:
        time = self._next_time if packet.pts is None else packet.pts * self.tick
        length = (packet.duration or 0) * self.tick
        self._next_time = time + length
        if not self.window.holds(time + length / 2):
            return
        is_plain = self.side.codec.startswith("pcm_") and not self._dv_frame_rate
        for frame in () if is_plain or self._container is MPEGTS else self._decode(packet, time):
            # Most codecs name their channels in every frame; AAC's are in the container's header.
            is_rearranged = (
                self.side.codec == "aac" and frame.layout.nb_channels != self._sound.channels
            )
            if frame.sample_rate != self._sound.rate or is_rearranged:
                self._outgrown(frame, "may play wrongly from there")
        yield self.restamped(packet, time - self.window.origin)


class _Encode(_Audio):
    """Counts samples, and fills or trims where the count strays from the timestamps."""

    def __init__(
        self,
        output: OutputContainer,
        route: Route,
        container: Container,
        mux_plan: MuxPlan,
        notify: Notify,
    ) -> None:
        assert route.sound
        super().__init__(
            _add_encoder(output, route, route.sound), route, container, mux_plan, notify
        )
        self._format = self.stream.codec_context.format.packed
        self._layout = self.stream.codec_context.layout
        self._step = self._format.bytes * self._sound.channels
        self._silence = {"pcm_u8": b"\x80"}.get(route.how, b"\0") * self._step
        self._position: int | None = None if container.has_timestamps else 0
        self._cursor, self._is_placed = 0, False  # where the source's next sample belongs
        self._resampler: Resampler | None = None
        self._holds_pitch = mux_plan.holds_pitch
        self._resampled_from: object = None
        self._filled = self._trimmed = 0

    def packets(self, packet: "av.Packet[Any] | None") -> Packets:
        drift = _BROADCAST_DRIFT if self._is_multiplexed else _DRIFT
        stamp = None if packet is None or packet.pts is None else packet.pts * self.tick
        # Within a broadcast packet libav counts on from the first frame, perhaps at an old rate.
        is_made_up = (
            self._is_placed and self._is_multiplexed and packet is not None and packet.pos is None
        )
        for frame in self._decode(packet, self._next_time if stamp is None else stamp):
            time = self._next_time if frame.pts is None or is_made_up else frame.pts * self.tick
            # Times are counted from the last believed timestamp, as containers round them.
            is_as_before = self._resampled_from == _format_of(frame)
            if self._is_placed and is_as_before and abs(time - self._next_time) <= drift:
                time = self._next_time
            elif self._is_placed:
                yield from self._drain()
                self._is_placed = False
            self._next_time = time + Fraction(frame.samples, frame.sample_rate)
            if not self._is_placed:
                self._cursor = self._sample_at(time)
                self._is_placed = True
            yield from self._convert(frame)
        if packet is None:
            yield from self._drain()

    def keep_up(self, time: Fraction) -> Packets:
        if not self._container.has_timestamps:
            yield from self._fill(round(time * self._sound.rate))

    def finish(self, end: Fraction) -> Packets:
        yield from self.packets(None)
        rate, name = self._sound.rate, str(self.side).capitalize()
        if self._filled > rate * _DRIFT:
            message = f"{name} has {self._filled / rate:.2f} s of gaps, filled with silence."
            self._notify(Notice("note", message))
        if self._container.ends_with_picture:
            self._trimmed += max(0, (self._position or 0) - round(end * rate))
            yield from self.keep_up(end)
        if self._trimmed > rate // 1000:
            message = (
                f"{name} loses {self._trimmed / rate:.3f} s that lies outside the picture or "
                "overlaps other sound. Write .mkv to keep it."
            )
            self._notify(Notice("loss", message))
        yield from self.stream.encode(None)

    def _convert(self, frame: av.AudioFrame) -> Packets:
        source = _format_of(frame)
        if source != self._resampled_from:
            yield from self._drain()
            sound = self._sound
            is_faster = frame.sample_rate > sound.rate and not self._container.sample_rate
            if is_faster or (
                frame.layout.nb_channels > sound.channels and self._container is not DV
            ):
                self._outgrown(frame, f"is mixed down to {sound.layout} at {sound.rate} Hz")
            self._resampled_from = source
        if self._resampler is None:
            # As many channels are kept in their order, whatever they are called.
            is_alike = frame.layout.nb_channels == self._sound.channels
            layout = frame.layout if is_alike else self._layout
            self._resampler = Resampler(
                frame,
                self._format,
                layout,
                self._sound.rate,
                self.window.stretch,
                self._holds_pitch,
            )
        for data in self._resampler(frame):
            yield from self._place(data)

    def _drain(self) -> Packets:
        resampler, self._resampler = self._resampler, None
        for data in resampler(None) if resampler else ():
            yield from self._place(data)

    def _sample_at(self, time: Fraction) -> int:
        return round(self.window.placed(time) * self._sound.rate)

    def _place(self, data: bytes) -> Packets:
        """Writes samples at the cursor, less what is before the output's own or past its end."""
        window = self.window
        start, self._cursor = self._cursor, self._cursor + len(data) // self._step
        if self._position is None:
            self._position = start if window.start is None else max(start, 0)
        end = self._cursor if window.end is None else min(self._cursor, self._sample_at(window.end))
        first = max(start, self._position)
        if first > 0 or not window.is_excerpt:
            self._trimmed += max(0, min(first, self._cursor) - start)
        if first < end:
            self._filled += first - self._position if self._position else 0
            yield from self._fill(first)
            yield from self._write(data[(first - start) * self._step : (end - start) * self._step])

    def _fill(self, position: int) -> Packets:
        while self._position is not None and (missing := position - self._position) > 0:
            yield from self._write(self._silence * min(missing, self._sound.rate // 10))

    def _write(self, data: bytes) -> Iterator["av.Packet[Any]"]:
        assert self._position is not None
        frame = av.AudioFrame(self._format.name, self._layout, len(data) // self._step)
        memoryview(frame.planes[0])[: len(data)] = data
        frame.sample_rate, frame.time_base = self._sound.rate, Fraction(1, self._sound.rate)
        frame.pts, self._position = self._position, self._position + frame.samples
        yield from self.stream.encode(frame)


def _format_of(frame: av.AudioFrame) -> object:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _add_encoder(output: OutputContainer, route: Route, sound: AudioFormat) -> Any:
    stream: Any = output.add_stream(route.how, rate=sound.rate)
    context = stream.codec_context
    needs_names = not route.how.startswith("pcm")
    is_usual = sound.layout in ("mono", "stereo", "5.1")
    context.layout = f"{sound.channels}c" if needs_names and not is_usual else sound.layout
    context.time_base = Fraction(1, sound.rate)
    if route.how == "flac" and route.side.stream.codec_context.format.bits > 16:
        context.format = "s32"
    if route.how == "aac":
        context.bit_rate = _AAC_BITS_PER_CHANNEL * sound.channels
    return stream
