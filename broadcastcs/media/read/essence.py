"""Reads what each coded picture holds besides its samples: timecode, date, captions and more."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

import av

from broadcastcs.media.formats import dv_packs, gop_header
from broadcastcs.media.read import inventory
from broadcastcs.media.read.decoders import holds_alpha
from broadcastcs.media.read.source import Ancillary

_AVCHD = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_DPX_DATE, _DPX_EDGE_CODE, _DPX_HEADER = slice(136, 160), slice(1664, 1680), 2048


class EssenceReader:
    """What is in a packet travels through the decoder with it, and so lands on its own frame."""

    def __init__(self, video: av.VideoStream) -> None:
        self._video, self._context = video, video.codec_context
        readers = {"dvvideo": self._dv, "dpx": self._dpx}
        readers |= dict.fromkeys(("mpeg1video", "mpeg2video"), self._mpeg)
        self._read_packet = readers.get(self._context.name)
        if self._read_packet:
            self._context.copy_opaque = True
        self.counts_from_zero = False
        self._gop_timecode: str | None = None
        self._first_side_data: dict[str, bytes] | None = None
        self._first_stamps: list[int] = []  # of the packets up to the first picture
        self._has_alpha = False  # beside the picture, where only some decoders read it
        self._in_packets: tuple[str, ...] = ()

    def label(self, packet: "av.Packet[Any] | None") -> None:
        """Call it with each packet that is about to be decoded."""
        if not packet:
            return
        if self._read_packet:
            packet.opaque = labelled = self._read_packet(memoryview(packet))
            if self._first_side_data is None:
                self.counts_from_zero |= labelled[1].timecode in ("00:00:00:00", "00:00:00;00")
        elif packet.has_sidedata("matroska_block_additional"):
            if holds_alpha(self._video, packet):
                self._has_alpha = True
            else:
                self._in_packets = ("Matroska block additions",)
        if self._first_side_data is None and packet.pts is not None and not packet.is_discard:
            self._first_stamps.append(packet.pts)

    def frames_missed(self, first: av.VideoFrame) -> int:
        """How many that should be shown before the first picture could not be decoded."""
        return sum(0 <= stamp < (first.pts or 0) for stamp in self._first_stamps)

    def read(self, frame: av.VideoFrame) -> tuple[bytes, Ancillary]:
        """Its captions, and all else."""
        labelled: Any = frame.opaque if self._read_packet else None
        captions, found = labelled or (b"", Ancillary())
        every: Any = frame.side_data
        attached = [(each.type.name, bytes(each)) for each in every[:]]
        if self._first_side_data is None:
            self._first_side_data = dict(attached)
        uncarried = [*found.uncarried, *self._in_packets]
        if self._has_alpha and not any(each.is_alpha for each in frame.format.components):
            uncarried.append("alpha channel")
        for kind, data in attached:
            if kind == "A53_CC":
                captions = data
            elif kind == "S12M_TIMECODE":
                found = found._replace(timecode=frame.metadata.get("timecode"))
            elif data.startswith(_AVCHD):
                found = found._replace(recorded=_avchd_date(data))
                uncarried.append("camera settings")
            elif name := inventory.in_side_data(kind, data, frame.width, self._first_side_data):
                uncarried.append(name)
        uncarried += inventory.in_frame_tags(frame.metadata)
        return captions, found._replace(uncarried=tuple(uncarried))

    def _mpeg(self, packet: memoryview) -> tuple[bytes, Ancillary]:
        """libav gives a group's timecode to the frame that comes out next, which may be earlier."""
        timecode, place = gop_header.read(packet)
        self._gop_timecode = timecode or self._gop_timecode
        return b"", Ancillary(self._gop_timecode, place, is_of_gop=True)

    def _dv(self, packet: memoryview) -> tuple[bytes, Ancillary]:
        packs = dv_packs.read(packet)
        timecode = dv_packs.timecode_in(packs, 2 if self._context.height == 720 else 1)
        found = Ancillary(timecode, recorded=dv_packs.date_in(packs), uncarried=_dv_extras(packs))
        return dv_packs.captions_in(packs), found

    def _dpx(self, packet: memoryview) -> tuple[bytes, Ancillary]:
        header, date = bytes(packet[:_DPX_HEADER]), None
        with suppress(ValueError, TypeError):
            year, month, day, hour, minute, second = re.findall(rb"\d+", header[_DPX_DATE][:19])
            date = datetime(int(year), int(month), int(day), int(hour), int(minute), int(second))
        start = int.from_bytes(header[4:8], "big" if header.startswith(b"SDPX") else "little")
        has_edge_code = start >= _DPX_HEADER and re.search(rb"[1-9]", header[_DPX_EDGE_CODE])
        return b"", Ancillary(recorded=date, uncarried=("film edge code",) * bool(has_edge_code))


def _dv_extras(packs: Mapping[int, bytes]) -> tuple[str, ...]:
    held = {
        "camera settings": dv_packs.CAMERA in packs,
        "timecode user bits": any(packs.get(dv_packs.USER_BITS, b"")),
    }
    return tuple(name for name, is_held in held.items() if is_held)


def _avchd_date(data: bytes) -> datetime | None:
    packs = {data[at]: data[at + 1 : at + 5] for at in range(len(_AVCHD) + 1, len(data), 5)}
    try:
        digits = (packs[0x18][1:] + packs[0x19]).hex()
        return datetime.strptime(digits, "%Y%m%d%H%M%S")
    except (KeyError, ValueError):
        return None
