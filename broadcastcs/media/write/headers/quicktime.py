"""Writes the clean aperture and HDR metadata into a QuickTime or MP4 movie's sample description.

The muxer is given a long handler name as a placeholder, so the movie atom keeps its size.
"""

import struct
from collections.abc import Iterator
from io import FileIO

from broadcastcs.picture import Aperture, StaticHdr

HANDLER = "VideoHandler"
PADDING = "#" * 112

_PATH = (b"moov", b"trak", b"mdia", b"minf", b"stbl")
_STSD_FIELDS, _VIDEO_FIELDS = 8, 78  # bytes before the atoms within


def extra_atoms(
    width: int, height: int, aperture: Aperture | None, hdr: StaticHdr
) -> dict[bytes, bytes]:
    atoms = {}
    if aperture:
        left, right, top, bottom = aperture
        size = (width - left - right, 1, height - top - bottom, 1)
        atoms[b"clap"] = struct.pack(">8i", *size, left - right, 2, top - bottom, 2)
    if hdr.display:
        atoms[b"mdcv"] = struct.pack(">8H2I", *hdr.display.coded())
    if hdr.light_levels:
        atoms[b"clli"] = struct.pack(">2H", *hdr.light_levels)
    return atoms


def find_movie(file: FileIO) -> tuple[int, int]:
    """Where the movie atom starts, and its size."""
    start = 0
    while True:
        file.seek(start)
        size, kind, large_size = struct.unpack(">I4sQ", file.read(16))
        if kind == b"moov":
            return start, size
        start += large_size if size == 1 else size


def patched(movie: bytes, atoms: dict[bytes, bytes]) -> bytes:
    body = _patched_atom(b"moov", movie[8:], atoms)
    return _atom(b"moov", body + _atom(b"free", bytes(len(movie) - len(body) - 16)))


def _patched_atom(kind: bytes, body: bytes, atoms: dict[bytes, bytes]) -> bytes:
    if kind in _PATH:
        children = list(_children(body))
        # Only the first of each kind: the video is the first track.
        firsts = {name: index for index, (name, _) in reversed(list(enumerate(children)))}
        return b"".join(
            _atom(name, _patched_atom(name, data, atoms) if firsts[name] == index else data)
            for index, (name, data) in enumerate(children)
        )
    if kind == b"hdlr":
        name = HANDLER.encode()
        counted = bytes([len(name) + len(PADDING)]) + name
        return body.replace(counted, bytes([len(name)]) + name).replace(PADDING.encode(), b"")
    if kind == b"stsd":
        codec, entry = next(_children(body[_STSD_FIELDS:]))
        old = list(_children(entry[_VIDEO_FIELDS:]))
        ending = entry[_VIDEO_FIELDS + sum(len(data) + 8 for _, data in old) :]
        new = [*((name, data) for name, data in old if name not in atoms), *atoms.items()]
        entry = entry[:_VIDEO_FIELDS] + b"".join(_atom(*each) for each in new) + ending
        return body[:_STSD_FIELDS] + _atom(codec, entry)
    return body


def _children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = 0
    while start + 8 <= len(data) and (size := int.from_bytes(data[start : start + 4])) >= 8:
        yield data[start + 4 : start + 8], data[start + 8 : start + size]
        start += size


def _atom(kind: bytes, body: bytes) -> bytes:
    return (len(body) + 8).to_bytes(4) + kind + body
