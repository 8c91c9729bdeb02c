"""Plans each output audio track as a list of source channels, with its codec and format."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice

from broadcastcs.errors import UsageError
from broadcastcs.media.audio import layouts
from broadcastcs.media.formats.channel_tags import goes_without_saying
from broadcastcs.media.formats.containers import Container
from broadcastcs.media.read.source import SideStream
from broadcastcs.picture import Notice, Notify, Window, listed

COPY = "copy"
KEEP_DATA = "To keep it, write .mkv, .mov or .mxf with PCM audio at the same speed and sample rate."

Channels = tuple[int, ...]  # They count from 1 across all audio streams, and 0 is silence.

_AT_MOST_24_BITS = ("s302m", "pcm_bluray", "pcm_dvd", "truehd", "flac", "alac")
_BIT_EXACT = ("pcm_", "s302m", "flac", "alac", "truehd", "wavpack")


@dataclass(frozen=True)
class AudioFormat:
    rate: int
    layout: str
    channels: int
    # What only decoding shows:
    has_changed: bool = field(default=False, compare=False)
    data: frozenset[int] = field(default=frozenset(), compare=False)  # places with SMPTE 337 data
    data_name: str = field(default="", compare=False)


class AudioFormatChanged(Exception):
    """A stream is not what its header said, so the job must start again and plan for `format`."""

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
    is_resampled: bool  # wherever it drifts against the picture

    @property
    def may_hold_data(self) -> bool:
        return self.source.codec.startswith(_BIT_EXACT) and self.bits >= 16


@dataclass(frozen=True)
class AudioTrack:
    channels: Channels
    inputs: tuple[AudioInput, ...]  # that the channels come from
    codec: str  # COPY, or the name of an encoder
    format: AudioFormat  # If it has another number of channels, they are mixed to fit.
    is_exact: bool = False  # whether data among its samples is still data afterwards

    @property
    def source(self) -> SideStream | None:
        """The stream whose tags it takes."""
        return self.inputs[0].source if self.inputs else None

    @property
    def is_whole_stream(self) -> bool:
        return bool(self.inputs) and self.channels == self.inputs[0].channels

    @property
    def pcm_labels(self) -> list[str]:
        """Its speakers, if it is PCM. Other codecs state their own."""
        codec = self.inputs[0].source.codec if self.codec == COPY else self.codec
        return layouts.labels_of(self.format.layout) if codec.startswith("pcm_") else []


def find_inputs(
    streams: Sequence[SideStream],
    container: Container,
    widest: Mapping[int, AudioFormat],
    notify: Notify,
    resamples_drift: bool = False,
) -> Iterator[AudioInput]:
    """`widest` has the streams that an earlier attempt found to change format."""
    usable = []
    for source in streams:
        context = source.stream.codec_context
        if not container.copied_audio:
            why = f"the {container} format holds no audio. Write .mkv, or pipe with -f nut"
        elif not (context and context.sample_rate and context.channels and context.format):
            why = "it may begin part-way, be empty, or be in a codec that cannot be decoded"
        else:
            usable.append((source, context))
            continue
        notify(Notice("loss", f"Leaving out {source}: {why}."))
    # Channels that appear part-way are numbered last, so that the others keep their numbers.
    numbers, later_numbers = count(1), count(1 + sum(context.channels for _, context in usable))
    for source, context in usable:
        declared = AudioFormat(context.sample_rate, context.layout.name, context.channels)
        found = widest.get(source.index, declared)
        channels = tuple(islice(numbers, context.channels))
        channels += tuple(islice(later_numbers, found.channels - context.channels))
        max_bits = 24 if "24" in source.codec or source.codec in _AT_MOST_24_BITS else 32
        bits, is_float = context.format.bits, context.format.name.startswith(("flt", "dbl"))
        is_resampled = resamples_drift and not found.data
        yield AudioInput(source, channels, found, min(bits, max_bits), is_float, is_resampled)


def default_mapping(inputs: Sequence[AudioInput]) -> list[Channels]:
    """One track for each stream."""
    return [each.channels for each in inputs]


def first_pairs(
    mapping: list[Channels], inputs: Sequence[AudioInput], room: int, notify: Notify
) -> list[Channels]:
    """As many tracks as DV has room for. If there are more, neighbouring mono tracks share one."""
    if len(mapping) <= room:
        return mapping
    pairs: list[Channels] = []
    for channels in mapping:
        if pairs and len(pairs[-1]) == len(channels) == 1:
            pairs[-1] += channels
        else:
            pairs.append(channels)
    why = f"this DV holds only {'one stereo pair' if room == 1 else 'two stereo pairs'}"
    for at, pair in enumerate(pairs):
        names = listed([str(each.source) for each in inputs if each.channels[0] in pair])
        if at >= room:
            notify(Notice("loss", f"Leaving out {names}: {why}. Write .mkv or .mov to keep all."))
        elif pair not in mapping:
            message = f"{names.capitalize()} become left and right of one track, as {why}."
            notify(Notice("loss", f"{message} Write .mkv or .mov to keep them apart."))
    return pairs[:room]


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
            if audio.format.has_changed:
                why = "changes format"
            elif audio.source.is_cut:
                why = "is cut by an edit list"
            elif not is_allowed or track.format != audio.format:
                why = f"does not suit {'the preset' if preset_codec else container}"
            elif audio.is_resampled:
                why = "is resampled wherever it drifts"
            elif _is_out_of_order(audio, container):
                why = f"has a channel order that {container} cannot state"
            elif window.time_scale == 1 and (
                codec := _same_codec(audio, is_shared, container, window)
            ):
                yield replace(track, codec=codec, is_exact=True)
                continue
        is_unchanged = window.time_scale == 1 and not any(a.is_resampled for a in track.inputs)
        is_exact = is_unchanged and track.codec.startswith("pcm_") and _is_lossless(track)
        track = replace(track, is_exact=is_exact)
        if not _without_data([track], notify):
            continue
        parts = _without_data(_labelled(track, name, container, notify), notify)
        if len(parts) == 1:
            _report_lost_speakers(track, parts[0], name, container, notify)
        what = f"{name} {why}, so it becomes {track.codec} at {track.format.rate} Hz"
        if window.time_scale != 1:
            notify(Notice("note", f"{name} is resampled to the new speed, as {track.codec}."))
        elif _is_lossless(track):
            notify(Notice("note", f"{what}, losing nothing." if is_unchanged else f"{what}."))
        else:
            notify(Notice("loss", f"{what}. Write .mkv with no preset to keep it exactly."))
        yield from parts


def _report_lost_speakers(
    track: AudioTrack, made: AudioTrack, name: str, container: Container, notify: Notify
) -> None:
    """For a downmix, and for labels that become plain mono or stereo."""
    layout = track.inputs[0].format.layout if track.is_whole_stream else ""
    labels, new = layouts.labels_of(layout), layouts.labels_of(made.format.layout)
    old_name, new_name = layouts.spoken(layout), layouts.spoken(made.format.layout)
    if len(labels) > made.format.channels:
        without = ", without its LFE channel" * ("LFE" in labels)
        message = f"{name} is mixed down from {old_name} to {new_name}{without}"
        notify(Notice("loss", f"{message}, as {container} holds no more. Write .mkv to keep all."))
    elif goes_without_saying(new) and not goes_without_saying(labels):
        holder = container if container.audio_channels else made.codec
        message = f"{name} is labelled {old_name}, which {holder} cannot state, so it becomes"
        notify(Notice("loss", f"{message} plain {new_name}. PCM in .mov or .mkv keeps the label."))


def _without_data(tracks: Sequence[AudioTrack], notify: Notify) -> list[AudioTrack]:
    """Leaves out any track that holds only data, and would spoil it."""
    kept = []
    for track in tracks:
        data = {each.channels[at] for each in track.inputs for at in each.format.data}
        if track.is_exact or not data or set(track.channels) - data - {0}:
            kept.append(track)
            continue
        part = "" if track.is_whole_stream else f"audio channel {max(track.channels)} in "
        why = f"it is {track.inputs[0].format.data_name}, which would play as noise"
        notify(Notice("loss", f"Leaving out {part}{track.source}: {why}. {KEEP_DATA}"))
    return kept


def _is_out_of_order(audio: AudioInput, container: Container) -> bool:
    """Only QuickTime can state any order for PCM."""
    if container.is_quicktime or not audio.source.codec.startswith("pcm_"):
        return False
    found = layouts.in_wave_order(layouts.labels_of(audio.format.layout))
    return bool(found and found[1] != list(range(audio.format.channels)))


def _labelled(
    track: AudioTrack, name: str, container: Container, notify: Notify
) -> list[AudioTrack]:
    """The track with its channels where the output's labels are true of them, or else apart."""
    channels, width = track.channels, track.format.channels
    labels = layouts.labels_of(track.inputs[0].format.layout) if track.is_whole_stream else []

    def remade(channels: Channels, layout: str) -> AudioTrack:
        inputs = tuple(each for each in track.inputs if not set(channels).isdisjoint(each.channels))
        format = AudioFormat(track.format.rate, layout, len(channels))
        return replace(track, channels=channels, inputs=inputs, format=format)

    if len(channels) > width and not labels:  # A downmix would have to guess the speakers.
        message = f"{name} has unlabelled channels, and {container} holds only the first {width}."
        notify(Notice("loss", f"{message} Write .mkv to keep all."))
        return [remade(channels[:width], track.format.layout)]
    if len(channels) != width:
        return [track]
    if track.codec not in layouts.FIXED_LAYOUTS:
        found = None if container.is_quicktime else layouts.in_wave_order(labels)
    elif width == 1 or (width == 2 and not labels):
        return [remade(channels, "mono" if width == 1 else "stereo")]
    elif not (found := layouts.fitted(labels, track.codec)):
        layout = layouts.spoken(track.format.layout)
        what = f"the layout {layout}" if labels else f"{width} unlabelled channels"
        message = (
            f"{name} has {what}, which {track.codec} cannot state, so each channel becomes a mono "
            "track. Players play only the first. PCM in .mov or .mkv keeps them in one track."
        )
        notify(Notice("loss" if labels else "note", message))
        return [remade((channel,), "mono") for channel in channels]
    if not found or (found[1] == list(range(width)) and track.codec.startswith("pcm_")):
        return [track]
    layout, places = found
    return [remade(tuple(0 if at is None else channels[at] for at in places), layout)]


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
