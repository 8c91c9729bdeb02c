"""Decodes one audio stream, and reports its damage and its changes of format."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import av

from broadcastcs.media.audio.plan import AudioFormatChanged, AudioInput
from broadcastcs.media.libav import fraction
from broadcastcs.picture import Notice, Notify, Window

_DV_RATES = (32000, 44100, 48000)


class AudioDecoder:
    def __init__(self, audio: AudioInput, window: Window, can_restart: bool, notify: Notify):
        self.input, self.window, self.stream = audio, window, audio.source.stream
        self._name = str(audio.source).capitalize()
        self._can_restart, self._notify = can_restart, notify
        self._has_decoded = self._has_failed = False
        file = self.stream.container
        is_dv = file.format.name == "dv"
        self.dv_frame_rate = fraction(file.streams.video[0].guessed_rate) if is_dv else None

    def decode(self, packet: "av.Packet[Any] | None", time: Fraction) -> list[av.AudioFrame]:
        try:
            frames: list[av.AudioFrame] = self.stream.codec_context.decode(packet)
        except av.FFmpegError:
            # An error before the first good frame only means that the stream starts mid-frame.
            if self._has_decoded and not self._has_failed and self.window.holds(time):
                self._has_failed = True
                where = f"{float(time - self.window.origin):.2f} s"
                self._notify(Notice("damage", f"{self._name} is damaged, first at {where}."))
            return []
        self._has_decoded |= bool(frames)
        for frame in frames:
            if self.dv_frame_rate:  # DV can change rate, but libav goes on reporting the first.
                rate = frame.samples * self.dv_frame_rate
                frame.sample_rate = min(_DV_RATES, key=lambda each: abs(each - rate))
        return frames

    def format_changed(self, frame: av.AudioFrame, consequence: str) -> None:
        """Restarts the job with room for this frame or, if it cannot, reports what is lost."""
        old, layout = self.input.format, frame.layout
        if self._can_restart:
            new = replace(old, rate=max(old.rate, frame.sample_rate))
            if layout.nb_channels > old.channels:
                new = replace(new, layout=layout.name, channels=layout.nb_channels)
            raise AudioFormatChanged(self.input.source.index, new)
        message = (
            f"{self._name} changes to {layout.name} at {frame.sample_rate} Hz, and {consequence}. "
            "Convert from a file to a file to keep it whole."
        )
        self._notify(Notice("loss", message))
