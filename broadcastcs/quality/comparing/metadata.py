"""How two files' metadata differ."""

import math
from collections.abc import Iterator
from fractions import Fraction

from broadcastcs.media.read.reader import FrameReader
from broadcastcs.media.write.mux_plan import notable_tags
from broadcastcs.picture import Description, StaticHdr, Tags, same_meaning
from broadcastcs.picture.tags import PROPERTIES, spoken, value_text
from broadcastcs.quality.comparing.result import MetadataDifference

_NO_ROTATION = (1 << 16, 0, 0, 1 << 16)


def of_files(a: FrameReader, b: FrameReader) -> list[MetadataDifference]:
    found = list(_of_properties(a, b))
    facts = [_facts(each) for each in (a, b)]
    for name in facts[0] | facts[1]:
        one, other = (each.get(name) for each in facts)
        matters = name in ("size", "depth", "planes", "rotation", "HDR") or (
            name == "timecode" and None not in (one, other)
        )
        if one != other:
            found.append(MetadataDifference(name, one, other, matters))
    return sorted(found, key=lambda each: not each.matters)


def of_frames(a: Description, b: Description) -> Iterator[MetadataDifference]:
    """Only the differences that affect the pictures."""
    one, other = Tags.of(a).stated(), Tags.of(b).stated()
    for key in PROPERTIES:
        if not _mean_the_same(key, one.get(key), other.get(key)):
            texts = [value_text(key, each[key]) if key in each else None for each in (one, other)]
            yield MetadataDifference(spoken(key), texts[0], texts[1], matters=True)


def _mean_the_same(key: str, one: object, other: object) -> bool:
    if key == "pixel_shape":  # Players take pixels to be square unless told.
        return (one or Fraction(1)) == (other or Fraction(1))
    return same_meaning(one, other) or (key == "siting" and None in (one, other))


def _of_properties(a: FrameReader, b: FrameReader) -> Iterator[MetadataDifference]:
    """A guess that agrees with the other file's tag is listed, but does not matter."""
    mattering = {each.name for each in of_frames(a.description, b.description)}
    for key in PROPERTIES:
        one, other = (
            finding.value and finding.value + " (guessed)" * (finding.origin == "guess")
            for finding in (a.resolved.findings[key], b.resolved.findings[key])
        )
        if one != other and (key != "siting" or spoken(key) in mattering):
            yield MetadataDifference(spoken(key), one, other, spoken(key) in mattering)


def _facts(reader: FrameReader) -> dict[str, str | None]:
    source, picture = reader.source, reader.description
    metadata, layout = source.metadata, picture.storage.layout
    tags = notable_tags(metadata.video_tags | metadata.tags)
    timecode = reader.ancillary.start
    if timecode and reader.window.is_excerpt:
        timecode = str(reader.timecode(reader.number_at(reader.window.origin)))
    streams = [f"{each.kind} ({each.codec})" for each in metadata.side_streams]
    return {
        "size": f"{picture.width}x{picture.height}",
        "depth": f"{layout.depth}-bit",
        "planes": str(layout).split()[1],
        "rotation": _rotation(metadata.display_matrix),
        "HDR": _hdr(reader.source_tags.hdr),
        "timecode": timecode,
        "container": source.container,
        "codec": source.codec,
        "pixel format": source.source_tags.pixel_format,
        "other streams": ", ".join(streams) or None,
        "chapters": str(len(metadata.chapters)) if metadata.chapters else None,
        **{f"tag {key}": value for key, value in sorted(tags.items())},
    }


def _rotation(matrix: tuple[int, ...] | None) -> str | None:
    if not matrix or (corners := (*matrix[:2], *matrix[3:5])) == _NO_ROTATION:
        return None
    a, b, c, d = corners
    degrees = round(math.degrees(math.atan2(b, a))) % 360
    return f"{degrees} degrees clockwise" + ", mirrored" * (a * d < b * c)


def _hdr(hdr: StaticHdr) -> str | None:
    parts = []
    if hdr.display:
        parts.append("display " + " ".join(map(str, hdr.display.coded())))
    if hdr.light_levels:
        parts.append("MaxCLL {}, MaxFALL {}".format(*hdr.light_levels))
    return "; ".join(parts) or None
