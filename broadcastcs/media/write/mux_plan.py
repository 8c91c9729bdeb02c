"""Decides what becomes of everything in a file besides its pictures."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from broadcastcs.errors import UsageError
from broadcastcs.media.formats import own_tag
from broadcastcs.media.formats.containers import DV, MATROSKA, MOV, MP4, Container
from broadcastcs.media.read.source import ContainerMetadata, SideStream
from broadcastcs.picture.notices import Notice, listed
from broadcastcs.picture.window import Window

COPY, SIDECAR, ATTACH = "copy", "sidecar", "attach"

# Tags that describe the old file's making, and would be false of the new one.
_STALE_TAGS = re.compile(
    r"encoder|duration|handler_name|vendor_id|major_brand|minor_version|compatible_brands|"
    r"(bps|number_of_\w+|_statistics_\w+)(-\w+)?|\w*(uid|umid|_ul)|(product|toolkit)_\w+|"
    r"company_name|application_platform|modification_date|r_frame_rate|timecode|software|"
    r"(file|material)_package_name|track_name",
    re.IGNORECASE,
)
_DATE = "creation_time"
_AT_MOST_24_BITS = ("s302m", "pcm_bluray", "pcm_dvd", "truehd", "flac", "alac")
_MAX_CHANNELS = 8  # of FLAC and AAC
_TEXT_SUBTITLES = ("subrip", "ass", "ssa", "mov_text", "webvtt", "text")


@dataclass(frozen=True)
class AudioFormat:
    rate: int
    layout: str
    channels: int


@dataclass(frozen=True)
class Route:
    """`how` is COPY, SIDECAR, ATTACH or the name of an encoder."""

    side: SideStream
    how: str
    sound: AudioFormat | None = None


@dataclass(frozen=True)
class MuxPlan:
    """What the output is to hold besides its pictures."""

    window: Window = field(default_factory=Window)
    routes: tuple[Route, ...] = ()
    metadata: Mapping[str, str] = field(default_factory=dict)
    video_tags: Mapping[str, str] = field(default_factory=dict)
    chapters: tuple[Any, ...] = ()
    timecode: str | None = None
    display_matrix: tuple[int, ...] | None = None
    time_base: Fraction | None = None
    holds_pitch: bool = False
    can_restart: bool = False


def lasting_tags(metadata: Mapping[str, str]) -> dict[str, str]:
    return {
        key: value
        for key, value in metadata.items()
        if not _STALE_TAGS.fullmatch(key) and not value.startswith(own_tag.PREFIX)
    }


def file_tags(extras: ContainerMetadata) -> dict[str, str]:
    """Matroska drops a stream's date, so the picture's stands in for a file that has none."""
    tags = lasting_tags(extras.tags)
    dates = [value for key, value in extras.video_tags.items() if key.lower() == _DATE]
    if dates and _DATE not in map(str.lower, tags):
        # Dates in tags are UTC, and libav would take one that does not say so for local time.
        tags[_DATE] = re.sub(r"(?<=\d\d:\d\d:\d\d)$", "Z", dates[0])
    return tags


def telling_tags(metadata: Mapping[str, str]) -> dict[str, str]:
    """The lasting tags that a person would miss; every muxer writes some others unasked."""
    return {
        key.lower(): value
        for key, value in lasting_tags(metadata).items()
        if key.lower() != _DATE and value not in ("", "und")
    }


def chapters_in(extras: ContainerMetadata, window: Window, container: Container) -> tuple[Any, ...]:
    kept = []
    for chapter in extras.chapters:
        tick = Fraction(str(chapter["time_base"] or 1))
        if span := window.clipped(chapter["start"] * tick, chapter["end"] * tick):
            start, end = (max(0, round(time / tick)) for time in span)
            kept.append({**chapter, "start": start, "end": end})
    # QuickTime's chapters follow one another from zero, so a late first one needs one before it.
    if kept and kept[0]["start"] and container in (MOV, MP4):
        lead = {"id": max(each["id"] for each in kept) + 1, "start": 0, "end": kept[0]["start"]}
        kept.insert(0, {**kept[0], **lead, "metadata": {"title": "Start"}})
    return tuple(kept)


def route(
    side: SideStream,
    container: Container,
    only_audio: str | None,
    widest: AudioFormat | None,
    window: Window,
) -> tuple[Route | None, Notice | None]:
    """`widest` is given for sound that was found to change format, and so cannot be copied."""
    if side.kind == "audio":
        return _audio_route(side, container, only_audio, widest, window)
    how, cure = None, "Write .mkv to keep it"
    if side.codec == "eia_608":
        how = SIDECAR
    elif side.kind == "subtitle":
        if re.fullmatch(container.copied_subtitles, side.codec):
            how = COPY
        elif side.codec in _TEXT_SUBTITLES:
            how = container.text_subtitles
        if side.stream.codec_context is None:
            how, cure = None, "broadcastcs cannot carry it"
    elif side.kind in ("attachment", "cover"):
        how = ATTACH if container is MATROSKA else None
    else:
        cure = "broadcastcs carries one picture stream, and no data streams"
    if how is None:
        return None, Notice(
            "loss", f"{str(side).capitalize()} is left out of the {container} output. {cure}."
        )
    if how in (COPY, ATTACH, SIDECAR):
        return Route(side, how), None
    if side.codec in ("ass", "ssa"):
        return Route(side, how), Notice(
            "loss", f"{str(side).capitalize()} becomes {how}, and loses its styling. {cure}."
        )
    return Route(side, how), Notice("note", f"{str(side).capitalize()} becomes {how}.")


def _audio_route(
    side: SideStream,
    container: Container,
    only: str | None,
    widest: AudioFormat | None,
    window: Window,
) -> tuple[Route | None, Notice | None]:
    context = side.stream.codec_context
    if container.copied_audio is None:
        why = f"the {container} format holds no sound. Write .mkv, or pipe with -f nut"
        return None, Notice("loss", f"Leaving out {side}: {why}.")
    if context is None or not (context.sample_rate and context.channels and context.format):
        return None, Notice("loss", f"Leaving out {side}: it is empty, or cannot be decoded.")
    found = widest or AudioFormat(context.sample_rate, context.layout.name, context.channels)
    sound = AudioFormat(container.sample_rate or found.rate, found.layout, found.channels)
    if container is DV:
        sound = AudioFormat(sound.rate, "stereo", 2)
    is_unchanged = not widest and window.stretch == 1
    if re.fullmatch(only or container.copied_audio, side.codec) and sound == found and is_unchanged:
        # PCM is rewritten, sample for sample, to cut an excerpt or to fill a gap that would close.
        is_verbatim = container.times_every_packet and not window.is_excerpt
        is_rewritten = side.codec.startswith("pcm_") and not is_verbatim
        return Route(side, side.codec if is_rewritten else COPY, sound), None

    bits = 24 if "24" in side.codec or side.codec in _AT_MOST_24_BITS else 32
    bits = min(context.format.bits, bits)
    encoder = only or container.other_audio
    if encoder == "pcm":
        kinds = ["s16"] * (bits <= 16) + ["s24"] * (bits <= 24)
        kinds += ["f32" if context.format.name.startswith(("flt", "dbl")) else "s32", "s24", "s16"]
        names = (f"pcm_{kind}le" for kind in kinds)
        encoder = next(name for name in names if re.fullmatch(container.copied_audio, name))
    if encoder in ("flac", "aac") and sound.channels > _MAX_CHANNELS:
        raise UsageError(
            f"{str(side).capitalize()} has {sound.channels} channels, and {encoder} in {container} "
            f"holds {_MAX_CHANNELS}. Write .mkv, .mov or .mxf."
        )
    held_bits = {"aac": 0, "flac": 24}.get(encoder, int(re.sub(r"\D", "", encoder) or 0))
    is_exact = bits <= held_bits and sound.rate == found.rate and sound.channels >= found.channels
    if window.stretch != 1:
        message = f"{str(side).capitalize()} is resampled to the new speed, as {encoder}."
        return Route(side, encoder, sound), Notice("note", message)
    why = "changes format" if widest else f"does not suit {'the preset' if only else container}"
    what = f"{str(side).capitalize()} {why}, so it becomes {encoder} at {sound.rate} Hz"
    if is_exact:
        return Route(side, encoder, sound), Notice("note", f"{what}, losing nothing.")
    return Route(side, encoder, sound), Notice(
        "loss", f"{what}. Write .mkv with no preset to keep it exactly."
    )


def notices(extras: ContainerMetadata, container: Container) -> Iterator[Notice]:
    """For what the container is known not to hold. Reading back finds any tags that it drops."""
    lost = {
        "the rotation": extras.display_matrix and not container.has_picture_boxes,
        "the chapters": extras.chapters and not container.has_chapters,
        f"the timecode {extras.timecode}": extras.timecode and not container.timecode_key,
    }
    if not container.holds_tags and (tags := telling_tags(extras.tags)):
        lost[f"the tags {listed(list(tags))}"] = True
    if names := [name for name, is_lost in lost.items() if is_lost]:
        yield Notice(
            "loss", f"The {container} format cannot hold {listed(names)}. Write .mkv to keep all."
        )
    if extras.uncarried:
        yield Notice("loss", f"The source's {listed(extras.uncarried)} cannot be carried.")
