"""Chooses the programme, and with it the picture and the streams that belong to the picture."""

import re
from dataclasses import dataclass
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from broadcastcs.errors import InputError, UsageError
from broadcastcs.media.libav import dump
from broadcastcs.media.read.programme_tables import TableFollower
from broadcastcs.media.read.source import Programme
from broadcastcs.picture.notices import listed


@dataclass(frozen=True)
class Selection:
    video: av.VideoStream
    streams: list[Any]  # with the video
    programmes: tuple[Programme, ...]


def select(
    name: str, container: InputContainer, tables: TableFollower | None, wanted: int | None
) -> Selection:
    every: list[Any] = list(container.streams)
    pattern = r"(?m)^  Program (\d+) .*(?:\n +Metadata:\n +service_name *: (.*))?"
    names = {int(n): text for n, text in re.findall(pattern, dump(container))} if tables else {}
    members = {n: [s for s in every if s.id in tables.pids(n)] for n in names} if tables else {}
    pictures = {number: _pictures(streams) for number, streams in members.items()}
    choices = [number for number in names if pictures[number]]
    if wanted and names and wanted not in choices:
        advice = f"Give one of {listed(list(map(str, choices)))}" if choices else "Leave it out"
        raise UsageError(f"--program: {name} has no programme {wanted} with a picture. {advice}.")
    # A multiplex's tables may list programmes that were not recorded.
    recorded = (number for number in choices if any(map(_has_size, pictures[number])))
    chosen = wanted or next(recorded, None) or next(iter(choices), None)
    streams = members[chosen] if chosen and len(names) > 1 else every
    programmes = tuple(
        Programme(n, text or None, tuple(s.index for s in members[n]), n in choices, n == chosen)
        for n, text in names.items()
    )
    return Selection(_main_video(name, _pictures(streams)), streams, programmes)


def _pictures(streams: list[Any]) -> list[av.VideoStream]:
    return [
        s for s in streams if s.type == "video" and not s.disposition & Disposition.attached_pic
    ]


def _has_size(video: av.VideoStream) -> bool:
    return bool(video.codec_context and video.codec_context.width)


def _main_video(name: str, videos: list[av.VideoStream]) -> av.VideoStream:
    if not videos:
        raise InputError(f"{name} has no video stream. Give a file with pictures in it.")
    decodable = [stream for stream in videos if stream.codec_context is not None]
    if not decodable:
        raise InputError(
            f"The video in {name} is in a codec that PyAV cannot decode. Decode it with another "
            "tool, and pipe it in as y4m."
        )
    return max(decodable, key=_has_size)
