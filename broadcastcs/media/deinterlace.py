"""libav's bwdif, as the deinterlacer that the standards filters ask for."""

from fractions import Fraction

import av
import av.filter

from broadcastcs.media.av_frames import Marker, byte_planes, planes_of
from broadcastcs.media.pixel_formats import PIXEL_FORMATS
from broadcastcs.picture.description import Description, Layout, Model
from broadcastcs.picture.frame import Frame, Plane


class Bwdif:
    """Each plane goes through as a grey picture, so any layout will do. It runs a frame behind."""

    _format = PIXEL_FORMATS["gray16le"]

    def __init__(self, picture: Description) -> None:
        assert self._format.layout == Layout(Model.GREY, picture.storage.layout.depth)
        self._graphs, self._count = [], 0
        for rows, columns in picture.plane_shapes():
            graph = av.filter.Graph()
            graph.threads = 1
            source = graph.add(
                "buffer", video_size=f"{columns}x{rows}", pix_fmt="gray16le", time_base="1/25"
            )
            bwdif = graph.add("bwdif", "mode=send_field:parity=auto:deint=all")
            graph.link_nodes(source, bwdif, graph.add("buffersink")).configure()
            self._graphs.append((graph, Marker()))

    def __call__(self, source: Frame) -> list[tuple[Plane, ...]]:
        fields = []
        for (graph, mark), plane in zip(self._graphs, source.planes, strict=True):
            frame = av.VideoFrame(plane.shape[1], plane.shape[0], self._format.name)
            self._format.pack([plane], byte_planes(frame))
            frame.pts, frame.time_base = self._count, Fraction(1, 25)
            graph.vpush(mark(frame, source.description.scan, None))
            fields.append(
                [planes_of(graph.vpull(), self._format)[0] for _ in range(2 if self._count else 0)]
            )
        self._count += 1
        return list(zip(*fields, strict=True))
