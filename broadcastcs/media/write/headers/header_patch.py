"""Chooses what an output's header needs, and applies it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from io import FileIO

from broadcastcs.media.formats.containers import AVI, MATROSKA, MOV, MP4, MXF, NUT
from broadcastcs.media.streams import write_all
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.headers import avi, matroska, mxf, nut, quicktime
from broadcastcs.picture.description import Scan

_MAX_HEAD = 4 << 20
_FIRST_FIELDS = {Scan.TFF: 1, Scan.BFF: 2}
_QUICKTIME_FIELDS = {Scan.PROGRESSIVE: b"\x01\x00", Scan.TFF: b"\x02\x09", Scan.BFF: b"\x02\x0e"}


def _head(file: FileIO) -> tuple[int, int]:
    return 0, _MAX_HEAD


@dataclass(frozen=True)
class HeaderPatch:
    mend: Callable[[bytes], bytes | None]  # None asks for more of the header
    placeholders: dict[str, str] = field(default_factory=dict)  # to end the video's tags with
    locate: Callable[[FileIO], tuple[int, int]] = _head

    def apply(self, file: FileIO) -> None:
        """To a finished file, as muxers write their headers again on closing."""
        start, size = self.locate(file)
        file.seek(start)
        old = file.read(size)
        new = self.mend(old)
        if new is None or len(new) != len(old):
            raise OSError(0, "its header could not be completed")
        file.seek(start)
        write_all(file, new)


def header_patch_for(encode_plan: EncodePlan) -> HeaderPatch | None:
    container, picture, hdr = encode_plan.container, encode_plan.description, encode_plan.hdr
    shape = encode_plan.tags.pixel_shape
    aspect = shape and shape * picture.width / picture.height
    if container is MATROSKA and (aspect or hdr):
        return HeaderPatch(
            partial(matroska.mend, aspect=aspect, hdr=hdr), {"title": matroska.PADDING}
        )
    if container in (MOV, MP4):
        aperture = encode_plan.tags.aperture if container is MOV else None
        atoms = quicktime.extra_atoms(picture.width, picture.height, aperture, hdr)
        if encode_plan.codec.name == "dnxhd":  # libav gives it none
            atoms[b"fiel"] = _QUICKTIME_FIELDS[picture.scan]
        if atoms:
            placeholders = {"handler_name": quicktime.HANDLER + quicktime.PADDING}
            return HeaderPatch(
                partial(quicktime.mend, atoms=atoms), placeholders, quicktime.find_movie
            )
    if shape and container is NUT:
        return HeaderPatch(partial(nut.mend, shape=shape))
    if shape and container is AVI:
        return HeaderPatch(partial(avi.mend, picture=picture, shape=shape))
    if container is MXF and not encode_plan.codec.has_standard_aspect:
        first_field = _FIRST_FIELDS.get(picture.scan) if encode_plan.codec.name == "ffv1" else None
        return HeaderPatch(partial(mxf.mend, aspect=aspect, first_field=first_field))
    return None
