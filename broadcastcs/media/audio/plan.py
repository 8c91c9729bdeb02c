"""Plans each output audio track as a list of source channels, with its codec and format."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

from broadcastcs.errors import UsageError
from broadcastcs.media.formats.containers import Container
from broadcastcs.media.read.source import SideStream
from broadcastcs.picture import Notice, Notify, Window

COPY = "copy"

Channels = tuple[int, ...]  # They count from 1 across all audio streams, and 0 is silence.

_AT_MOST_24_BITS = ("s302m", "pcm_bluray", "pcm_dvd", "truehd", "flac", "alac")
_MAX_CHANNELS = 8  # of FLAC and AAC


@dataclass(frozen=True)
class AudioFormat:
    rate: int
    layout: str
    channels: int


class AudioFormatChanged(Exception):
    """A stream changed format part-way, so the job must start again with room for `format`."""

    def __init__(self, index: int, format: AudioFormat) -> None:
        self.index, self.format = index, format


@dataclass(frozen=True)
class AudioInput:
    """An audio stream of the source."""

    source: SideStream
    channels: Channels
    format: AudioFormat
    bits: int
    is_float: bool
    changes_format: bool


@dataclass(frozen=True)
class AudioTrack:
    channels: Channels
    inputs: tuple[AudioInput, ...]  # that the channels come from
    codec: str  # COPY, or the name of an encoder
    format: AudioFormat  # If it has another number of channels, they are mixed to fit.

    @property
    def source(self) -> SideStream | None:
        """The stream whose tags it takes."""
        return self.inputs[0].source if self.inputs else None

    @property
    def is_whole_stream(self) -> bool:
        return bool(self.inputs) and self.channels == self.inputs[0].channels


def find_inputs(
    streams: Sequence[SideStream],
    container: Container,
    widest: Mapping[int, AudioFormat],
    notify: Notify,
) -> Iterator[AudioInput]:
    """`widest` has the streams that an earlier attempt found to change format."""
    usable = []
    for source in streams:
        context = source.stream.codec_context
        if not container.copied_audio:
            why = f"the {container} format holds no audio. Write .mkv, or pipe with -f nut"
        elif not (context and context.sample_rate and context.channels and context.format):
            why = "it is empty, or cannot be decoded"
        else:
            usable.append((source, context))
            continue
        notify(Notice("loss", f"Leaving out {source}: {why}."))
    # Channels that appear part-way are numbered last, so that the others keep their numbers.
    numbers, later_numbers = count(1), count(1 + sum(context.channels for _, context in usable))
    for source, context in usable:
        changed = widest.get(source.index)
        found = changed or AudioFormat(context.sample_rate, context.layout.name, context.channels)
        channels = tuple(islice(numbers, context.channels))
        channels += tuple(islice(later_numbers, found.channels - context.channels))
        max_bits = 24 if "24" in source.codec or source.codec in _AT_MOST_24_BITS else 32
        bits, is_float = context.format.bits, context.format.name.startswith(("flt", "dbl"))
        yield AudioInput(source, channels, found, min(bits, max_bits), is_float, bool(changed))


def default_mapping(inputs: Sequence[AudioInput]) -> list[Channels]:
    """One track for each stream."""
    return [each.channels for each in inputs]


def plan_tracks(
    mapping: Sequence[Channels],
    inputs: Sequence[AudioInput],
    container: Container,
    preset_codec: str | None,
    window: Window,
    notify: Notify,
) -> Iterator[AudioTrack]:
    total = sum(len(each.channels) for each in inputs)
    for number, channels in enumerate(mapping, start=1):
        if max(channels) > total:
            raise UsageError(f"There is no audio channel {max(channels)}: the source has {total}.")
        track = _encoded_track(channels, inputs, container, preset_codec)
        name, why = f"Audio track {number}", "is not a plain copy of a stream"
        is_shared = sum(not set(channels).isdisjoint(other) for other in mapping) > 1
        if track.is_whole_stream:
            audio, name = track.inputs[0], str(track.source).capitalize()
            is_allowed = re.fullmatch(preset_codec or container.copied_audio, audio.source.codec)
            if audio.changes_format:
                why = "changes format"
            elif audio.source.is_cut:
                why = "is cut by an edit list"
            elif not is_allowed or track.format != audio.format:
                why = f"does not suit {'the preset' if preset_codec else container}"
            elif window.time_scale == 1 and (
                codec := _same_codec(audio, is_shared, container, window)
            ):
                yield replace(track, codec=codec)
                continue
        if track.codec in ("flac", "aac") and len(channels) > _MAX_CHANNELS:
            raise UsageError(
                f"{name} has {len(channels)} channels, and {track.codec} in {container} holds "
                f"{_MAX_CHANNELS}. Write .mkv, .mov or .mxf."
            )
        what = f"{name} {why}, so it becomes {track.codec} at {track.format.rate} Hz"
        if window.time_scale != 1:
            notify(Notice("note", f"{name} is resampled to the new speed, as {track.codec}."))
        elif _is_lossless(track):
            notify(Notice("note", f"{what}, losing nothing."))
        else:
            notify(Notice("loss", f"{what}. Write .mkv with no preset to keep it exactly."))
        yield track


def _same_codec(audio: AudioInput, is_shared: bool, container: Container, window: Window) -> str:
    """COPY, or PCM to be rewritten sample for sample, or "" if the codec cannot be kept."""
    if not audio.source.codec.startswith("pcm_"):
        return "" if is_shared else COPY
    must_cut_or_fill = window.is_excerpt or not container.times_every_packet
    return audio.source.codec if is_shared or must_cut_or_fill else COPY


def _encoded_track(
    channels: Channels, inputs: Sequence[AudioInput], container: Container, codec: str | None
) -> AudioTrack:
    used = tuple(each for each in inputs if not set(channels).isdisjoint(each.channels))
    inputs = used or inputs  # A silent track takes its rate and depth from the others.
    rate = container.sample_rate or max((each.format.rate for each in inputs), default=48000)
    width = container.audio_channels or len(channels)
    layout = {1: "mono", 2: "stereo"}.get(width, f"{width} channels")
    if used and channels == used[0].channels and not container.audio_channels:
        layout = used[0].format.layout
    if (codec := codec or container.other_audio) == "pcm":
        bits = max((each.bits for each in inputs), default=16)
        kinds = ["s16"] * (bits <= 16) + ["s24"] * (bits <= 24)
        kinds += ["f32" if any(each.is_float for each in inputs) else "s32", "s24", "s16"]
        names = (f"pcm_{kind}le" for kind in kinds)
        codec = next(name for name in names if re.fullmatch(container.copied_audio, name))
    return AudioTrack(channels, used, codec, AudioFormat(rate, layout, width))


def _is_lossless(track: AudioTrack) -> bool:
    bits = 24 if track.codec == "flac" else int(re.sub(r"\D", "", track.codec) or 0)
    return track.format.channels >= len(track.channels) and all(
        each.format.rate == track.format.rate
        and each.bits <= (24 if "f32" in track.codec and not each.is_float else bits)
        for each in track.inputs
    )
