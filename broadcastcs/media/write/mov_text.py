"""Shows overlapping subtitles together, since a mov_text track has one sample at a time."""

import struct
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_MAX_ON_SHOW, _MAX_BYTES = 64, 0xFFFF  # A sample gives the length of its text in 16 bits.
_STYLE = struct.Struct(">HH8s")  # first character, end, and then font, face, size and colour


class Cue(NamedTuple):
    start: int
    end: int
    sample: bytes


class CueMerger:
    """Is given cues in order of start, and gives a new one wherever any of them starts or ends."""

    def __init__(self, on_cut: Callable[[], None]) -> None:
        self._on_cut = on_cut
        self._on_show: list[Cue] = []
        self._now: int | None = None  # All before this has been given out.

    def add(self, cue: Cue) -> Iterator[Cue]:
        if self._now is not None and cue.start < self._now:
            self._on_cut()
            if cue.end <= self._now:
                return
            cue = cue._replace(start=self._now)
        yield from self._until(cue.start)
        self._on_show.append(cue)
        while len(self._on_show) > 1 and self._is_crowded():
            self._on_cut()
            del self._on_show[0]

    def finish(self) -> Iterator[Cue]:
        if self._on_show:
            yield from self._until(max(each.end for each in self._on_show))

    def _is_crowded(self) -> bool:
        size = sum(len(each.sample) for each in self._on_show)
        return len(self._on_show) > _MAX_ON_SHOW or size > _MAX_BYTES

    def _until(self, time: int) -> Iterator[Cue]:
        while self._on_show and self._now is not None:
            first_end = min(each.end for each in self._on_show)
            if self._now == time < first_end:
                break
            end = min(time, first_end)
            yield Cue(self._now, end, _joined([each.sample for each in self._on_show]))
            self._now, self._on_show = end, [each for each in self._on_show if each.end > end]
        self._now = time


def _joined(samples: Sequence[bytes]) -> bytes:
    """One under another. The layout is 3GPP TS 26.245's, in which styles count characters."""
    if len(samples) == 1:
        return samples[0]
    texts, styles, offset = [], [], 0
    for sample in samples:
        at = 2 + int.from_bytes(sample[:2])
        texts.append(sample[2:at])
        while size := int.from_bytes(sample[at : at + 4]):
            if sample[at + 4 : at + 8] == b"styl":
                for first, end, style in _STYLE.iter_unpack(sample[at + 10 : at + size]):
                    styles.append(_STYLE.pack(first + offset, end + offset, style))
            at += size
        offset += len(texts[-1].decode(errors="replace")) + 1
    text = b"\n".join(texts)
    box = struct.pack(">I4sH", 10 + _STYLE.size * len(styles), b"styl", len(styles))
    return len(text).to_bytes(2) + text + (box + b"".join(styles) if styles else b"")
