"""Says what a file holds, what would be assumed of it, and why."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import Any, Unpack

from broadcastcs.colorimetry import SYSTEMS, Colour
from broadcastcs.filters.motion import analysis
from broadcastcs.media.read.reader import FrameReader
from broadcastcs.options.request import Request, parse, switch
from broadcastcs.options.table import InputOptions
from broadcastcs.picture import Finding, Notice, NoticeLog, same_meaning
from broadcastcs.picture.tags import COLOUR_PROPERTIES, spoken
from broadcastcs.pipeline.opening import cued_reader
from broadcastcs.pipeline.supervision import Supervisor

_JSON_VERSION = 1
_FRAMES_ANALYSED = 1500  # a minute, to get past bars and a clock


@dataclass(frozen=True)
class Probe:
    name: str
    container: str
    codec: str
    width: int
    height: int
    pixel_format: str
    frames: int | None  # as the header gives or implies it; they are not counted
    system: str | None  # the named system that the colour amounts to, if any
    properties: Mapping[str, Finding]
    timecode: str | None
    analysed_scan: str | None  # progressive, tff, bff, telecine or undetermined
    other_streams: tuple[str, ...]
    notices: tuple[Notice, ...]

    def as_dict(self) -> dict[str, Any]:
        """What `probe --json` prints."""
        return {"version": _JSON_VERSION, **asdict(self)}

    def __str__(self) -> str:
        frames = f", {self.frames} frames" if self.frames else ""
        lines = [
            f"{self.name}: {self.container}, {self.codec}, {self.width}x{self.height}, "
            f"{self.pixel_format}{frames}",
            f"  {'system':12} {self.system or 'none by name'}",
        ]
        for key, finding in self.properties.items():
            origin = finding.origin + (f", as {finding.reason}" if finding.reason else "")
            lines.append(f"  {spoken(key):12} {finding.value or '-':12} {origin}")
        lines += [f"  {'timecode':12} {self.timecode}"] if self.timecode else []
        lines += [f"  {'pictures':12} {self.analysed_scan}"] if self.analysed_scan else []
        return "\n".join([*lines, *(f"  also {stream}" for stream in self.other_streams)])


def probe(
    src: str | os.PathLike[str], *, analyse: bool = False, **options: Unpack[InputOptions]
) -> Probe:
    """Describes a video file from its header and its first frame; "-" is standard input.

    With `analyse` it also looks at the pictures, to see how they were really scanned.
    """
    request = parse(options, InputOptions)
    path, analyse = os.fspath(src), switch("analyse", analyse)
    return Supervisor().run(lambda: _probe(path, request, analyse), f"read {path}")


def _probe(src: str, request: Request, analyse: bool) -> Probe:
    log = NoticeLog()
    with cued_reader(src, replace(request, threads=1), log) as reader:
        source, source_tags, resolved = reader.source, reader.source_tags, reader.resolved
        verdict = _analysed(reader, log) if analyse else None
        return Probe(
            source.name,
            source.container,
            source.codec,
            source_tags.width,
            source_tags.height,
            source_tags.pixel_format,
            source.expected_frames,
            system_name(resolved.description.colour),
            resolved.findings,
            reader.ancillary.start,
            verdict,
            tuple(map(str, source.metadata.side_streams)),
            log.notices,
        )


def _analysed(reader: FrameReader, log: NoticeLog) -> str:
    flagged, name = reader.description.scan, reader.name
    verdict, _ = analysis.analyse(
        each.frame for each in islice(reader.numbered(), _FRAMES_ANALYSED)
    )
    if reader.description.is_soft_film:
        verdict = "telecine"
        log(Notice("note", f"{name} is film with soft pulldown. --pulldown remove evens its rate."))
    elif verdict == "telecine":
        log(Notice("conflict", f"{name} is telecined film. --pulldown remove recovers its frames."))
    elif verdict == "progressive" and flagged != verdict:
        log(Notice("note", f"{name} is flagged {flagged}, but its pictures are progressive."))
    elif verdict not in ("undetermined", flagged):
        message = f"{name} is taken as {flagged}, which is wrong: its pictures are {verdict}."
        log(Notice("conflict", f"{message} Give --in-scan {verdict}."))
    return verdict


def system_name(colour: Colour) -> str | None:
    compared = COLOUR_PROPERTIES[:2] if colour.encoding.is_rgb else COLOUR_PROPERTIES
    for system in SYSTEMS:
        if all(same_meaning(getattr(colour, key), getattr(system.colour, key)) for key in compared):
            return system.name
    return None
