"""Counts an audio or subtitle stream's packets, as they are written and as they are read back."""

import re
from dataclasses import dataclass
from math import inf
from typing import Any

_PCM_SLACK = 0.001  # seconds
_CODED_SLACK = 0.25  # A muxer may regroup frames, and a demuxer hide the priming or a torn end.
_SELF_DESCRIBING = "e?ac3|mp[23]|dts|truehd"  # Each frame names its own channels.
_MPEG_AUDIO = {"mp2", "mp3"}  # MP4 has one code for both.


@dataclass
class Tally:
    kind: str
    codec: str
    channels: int
    rate: int
    may_change: bool = False
    packets: int = 0
    size: int = 0
    start: float = inf
    end: float = -inf

    @classmethod
    def of(cls, stream: Any, may_change: bool = False) -> "Tally":
        context = stream.codec_context
        codec = context.codec.canonical_name if context else "unknown"
        channels, rate = (getattr(context, key, 0) or 0 for key in ("channels", "sample_rate"))
        return cls(stream.type, codec, channels, rate, may_change)

    def add(self, packet: Any) -> None:
        self.packets, self.size = self.packets + 1, self.size + packet.size
        if packet.pts is not None and not self._is_pcm and packet.time_base:
            tick = packet.time_base.numerator / packet.time_base.denominator
            self.start = min(self.start, packet.pts * tick)
            self.end = max(self.end, (packet.pts + (packet.duration or 0)) * tick)

    @property
    def seconds(self) -> float:
        if not self._is_pcm:
            return max(0, self.end - self.start)
        bits = int(re.sub(r"\D", "", self.codec) or 8)
        return self.size * 8 / max(1, bits * self.channels * self.rate)

    def holds(self, sent: "Tally", max_seconds: float) -> bool:
        """Whether this, as read back, has all that was sent."""
        if self.kind != "audio":
            return self.codec == sent.codec
        if self._is_pcm and sent._is_pcm:
            # MXF's D-10 mapping pads a track with silent channels.
            is_same = self.codec[:7] == sent.codec[:7] and self.rate == sent.rate
            is_same &= self.channels == sent.channels or (
                max_seconds < inf and self.channels > sent.channels
            )
            return is_same and self.seconds >= min(sent.seconds, max_seconds) - _PCM_SLACK
        # Where channels may change, their number depends on where the reader first looks.
        may_change = sent.may_change or re.fullmatch(_SELF_DESCRIBING, sent.codec)
        is_same = self.codec == sent.codec or {self.codec, sent.codec} == _MPEG_AUDIO
        is_same &= self.channels == sent.channels or bool(may_change)
        return is_same and self.seconds >= sent.seconds - _CODED_SLACK

    @property
    def _is_pcm(self) -> bool:
        return self.codec.startswith("pcm_")

    def __str__(self) -> str:
        if self.kind != "audio":
            return f"{self.codec} subtitles"
        return f"{self.seconds:.3f} s of {self.channels}-channel {self.codec} at {self.rate} Hz"
