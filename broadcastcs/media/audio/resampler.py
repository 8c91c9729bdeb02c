"""Converts a run of sound to a format, a rate and a speed, giving exactly the length due."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction

import av
import av.filter

_QUALITY = "filter_size=64:phase_shift=12:cutoff=0.97"


class Resampler:
    """For frames in the format of `first`. With no change but packing, samples stay exact."""

    def __init__(
        self,
        first: av.AudioFrame,
        packed: av.AudioFormat,
        layout: av.AudioLayout,
        rate: int,
        stretch: Fraction,
        holds_pitch: bool,
    ) -> None:
        self._ratio = stretch * rate / first.sample_rate  # samples out for one in
        self._step = packed.bytes * layout.nb_channels
        self._silence = (b"\x80" if packed.name == "u8" else b"\0") * self._step
        self._taken = self._given = 0
        self._held = b""
        old_rate, filters = first.sample_rate, []
        if holds_pitch and stretch != 1:
            # atempo runs half its window early; that is the power of two above 1/24 s.
            lead = 1 << (old_rate // 24 - 1).bit_length() >> 1
            filters.append(("adelay", f"{lead}S:all=1"))
            filters.append(("atempo", repr(float(1 / stretch))))
        elif stretch != 1:  # Only the ratio matters, so two whole rates are made up that have it.
            scale = max(1, first.sample_rate // self._ratio.denominator)
            old_rate, rate = self._ratio.denominator * scale, self._ratio.numerator * scale
            filters.append(("asetrate", str(old_rate)))
        if rate != old_rate:
            filters.append(("aresample", f"{rate}:{_QUALITY}"))
        filters.append(("aformat", f"{packed.name}:{rate}:{layout.name}"))
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        source = graph.add_abuffer(
            sample_rate=first.sample_rate,
            format=first.format,
            layout=first.layout,
            time_base=Fraction(1, first.sample_rate),
        )
        nodes = (graph.add(*each) for each in filters)
        graph.link_nodes(source, *nodes, graph.add("abuffersink")).configure()

    def __call__(self, frame: av.AudioFrame | None) -> Iterator[bytes]:
        """Interleaved samples. None ends the run."""
        if frame is not None:
            frame.time_base, frame.pts = Fraction(1, frame.sample_rate), self._taken
            self._taken += frame.samples
        self._graph.push(frame)
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while isinstance(made := self._graph.pull(), av.AudioFrame):
                self._held += bytes(made.planes[0])[: made.samples * self._step]
        due = round(self._taken * self._ratio) - self._given
        data, self._held = self._held[: due * self._step], self._held[due * self._step :]
        if frame is None:
            data += self._silence * (due - len(data) // self._step)
        self._given += len(data) // self._step
        if data:
            yield data
