"""libav's bwdif, as the deinterlacer that the standards filters ask for."""

from collections.abc import Sequence
from fractions import Fraction

import av
import av.filter
import numpy as np

from broadcastcs.media.av_frames import Marker, planes_of
from broadcastcs.media.formats.pixel_formats import PIXEL_FORMATS
from broadcastcs.picture import Description, Frame, Plane, Range, Scan

_DEPTH = 16
_FAST_FORMATS = {(1, 1): "yuv444p12le", (2, 1): "yuv422p12le", (2, 2): "yuv420p12le"}


class Bwdif:
    """Takes and gives 16-bit planes, and runs a frame behind.

    Above 12 bits bwdif has no vector code, and is several times slower. Narrow-range codes of up
    to 10 bits fit in 12 exactly, with two bits to spare for the lines that it makes up.
    """

    def __init__(self, picture: Description, source_depth: int = _DEPTH) -> None:
        layout, shapes = picture.storage.layout, picture.plane_shapes()
        assert layout.depth == _DEPTH
        fits = source_depth <= 10 and picture.storage.range is Range.NARROW and len(shapes) == 3
        if fits and (name := _FAST_FORMATS.get((layout.step_x, layout.step_y))):
            self._parts = [(slice(None), _Graph(name, *shapes[0]))]
        else:  # Each plane goes through as a grey picture, so any layout will do.
            self._parts = [
                (slice(plane, plane + 1), _Graph("gray16le", *shape))
                for plane, shape in enumerate(shapes)
            ]

    def __call__(self, source: Frame) -> list[tuple[Plane, ...]]:
        scan = source.description.scan
        parts = (graph(source.planes[planes], scan) for planes, graph in self._parts)
        return [sum(field, ()) for field in zip(*parts, strict=True)]


class _Graph:
    def __init__(self, name: str, rows: int, columns: int) -> None:
        self._format, self._size = PIXEL_FORMATS[name], (columns, rows)
        self._shift = np.uint16(_DEPTH - self._format.layout.depth)
        self._mark, self._count = Marker(), 0
        graph = self._graph = av.filter.Graph()
        graph.threads = 1
        source = graph.add("buffer", video_size=f"{columns}x{rows}", pix_fmt=name, time_base="1/25")
        bwdif = graph.add("bwdif", "mode=send_field:parity=auto:deint=all")
        graph.link_nodes(source, bwdif, graph.add("buffersink")).configure()

    def __call__(self, planes: Sequence[Plane], scan: Scan) -> list[tuple[Plane, ...]]:
        frame = av.VideoFrame(*self._size, self._format.name)
        half = np.uint16((1 << int(self._shift)) // 2)
        for plane, target in zip(planes, planes_of(frame, self._format), strict=True):
            np.right_shift(np.add(plane, half, out=target), self._shift, out=target)
        frame.pts, frame.time_base = self._count, Fraction(1, 25)
        self._graph.vpush(self._mark(frame, scan, None))
        self._count += 1
        fields = (self._graph.vpull() for _ in range(2 if self._count > 1 else 0))
        return [tuple(p << self._shift for p in planes_of(each, self._format)) for each in fields]
