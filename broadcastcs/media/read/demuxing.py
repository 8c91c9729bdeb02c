"""Reads the chosen programme's packets, edited and joined up on one timeline."""

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import av

from broadcastcs.media.libav import Messages, Packets, captured_log, reason
from broadcastcs.media.read.damage import DamageLog
from broadcastcs.media.read.discontinuities import DiscontinuityJoiner
from broadcastcs.media.read.dv_audio import DvAudio
from broadcastcs.media.read.edits import Unedited
from broadcastcs.media.read.programmes import Selection

_MAX_BYTES_AHEAD = 64 << 20

# A packet, or else the end, with the reason if it came early; and what libav logged meanwhile.
_Reading = tuple["av.Packet[Any] | str | None", Messages]


class Demuxer:
    def __init__(
        self, selection: Selection, edits: Unedited, damage: DamageLog, dv_audio: DvAudio
    ) -> None:
        self._dv_audio = dv_audio
        self._video, self._edits, self._damage = selection.video, edits, damage
        self._wanted = {each.index for each in selection.streams}
        self._ahead: deque[_Reading] = deque()
        self.restart()

    def restart(self) -> None:
        """After a seek."""
        self._stored, self.is_at_end = self._edits.packets(), False
        self._ahead.clear()

    def look_ahead(
        self, is_enough: Callable[[list["av.Packet[Any]"]], bool]
    ) -> list["av.Packet[Any]"]:
        """The picture's first packets, which `packets` still gives."""
        found: list[av.Packet[Any]] = []
        count = size = 0
        while size < _MAX_BYTES_AHEAD and not (found and is_enough(found)):
            if count == len(self._ahead):
                self._ahead.append(self._read())
            packet, count = self._ahead[count][0], count + 1
            if not isinstance(packet, av.Packet):
                break
            size += packet.size + 1024  # Even an empty one takes memory.
            found += [packet] if packet.size and packet.stream_index == self._video.index else []
        return found

    def packets(self, joiner: DiscontinuityJoiner) -> Packets:
        # Edits have been given their places, and the gaps between them are meant.
        packets = self._dv_audio(self._demuxed())
        for packet in packets if self._edits.is_edited else joiner(packets):
            self._damage.check_packet(packet)
            yield packet

    def _demuxed(self) -> Packets:
        while True:
            packet, messages = self._ahead.popleft() if self._ahead else self._read()
            if isinstance(packet, str):
                self._damage.cannot_go_on(packet)
                return
            if packet is None or not packet.size:
                self._damage.check_demuxer_log(messages)
                if packet is None:
                    self.is_at_end = True
                    return
            elif packet.stream_index in self._wanted:
                self._damage.count(packet, messages)
                yield packet

    def _read(self) -> _Reading:
        with captured_log() as messages:
            try:
                return next(self._stored, None), messages
            except IndexError:  # PyAV, flushing a stream that began after it looked
                return None, messages
            except (av.FFmpegError, OSError) as error:
                return reason(error, messages), messages


def times_of(packets: list["av.Packet[Any]"], tick: Fraction) -> list[Fraction]:
    has_pts = all(each.pts is not None for each in packets)
    stamps = (each.pts if has_pts else each.dts for each in packets)
    return [stamp * tick for stamp in stamps if stamp is not None]
