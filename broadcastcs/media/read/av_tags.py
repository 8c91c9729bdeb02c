"""Works out what a libav stream says of each frame, and which of its voices to believe."""

from dataclasses import replace

import av

from broadcastcs.media.av_frames import Inspector, source_tags_of
from broadcastcs.media.formats import h273, own_tag
from broadcastcs.media.libav import fraction
from broadcastcs.picture.description import Range, Scan, Siting
from broadcastcs.picture.notices import Notify
from broadcastcs.picture.tags import SourceTags, Tags

_FIELD_ORDERS = {1: Scan.PROGRESSIVE, 2: Scan.TFF, 3: Scan.BFF, 4: Scan.TFF, 5: Scan.BFF}
_FLAGS_EVERY_FRAME = ("mpeg1video", "mpeg2video", "h264", "vp8", "vp9", "av1", "libdav1d")
_ALWAYS_NARROW = ("dvvideo", "v210", "prores", "dnxhd", "h264", "hevc", "mpeg4")
# The DNxHD decoder claims 709 for every frame, and the MPEG-2 one narrow range.
_DISTRUSTED = {"dnxhd": "encoding", "mpeg2video": "range"}
# In the others, what libav gives as the container's word is that of some frame that it probed.
_HAVE_HEADERS = ("mov", "matroska", "mxf", "avi")
_MAX_REORDERING = 17  # frames


class TagReader:
    """Make it before any decoding, which overwrites what the container said."""

    def __init__(self, name: str, video: av.VideoStream, own: Tags, notify: Notify) -> None:
        self._name, self._own, self._notify = name, own, notify
        self._context = context = video.codec_context
        self._container_codes = h273.codes_of(context)
        self._container_scan = _FIELD_ORDERS.get(context.field_order)
        self._header = Tags()
        if video.container.format.name.startswith(_HAVE_HEADERS):
            self._header = replace(h273.tags_of(self._container_codes), scan=self._container_scan)
        # Where the container has none, libav gives the shape of the last frame that it probed.
        shape = fraction(video.sample_aspect_ratio)
        self._container_shape = None if shape == fraction(context.sample_aspect_ratio) else shape
        self._first_shape = self._frame_shape = self._decoder_shape = fraction(
            context.sample_aspect_ratio
        )
        self._frames_to_inspect = 0
        self._inspector = Inspector()
        self._known: dict[object, SourceTags] = {}
        self.stream_tags = Tags()

    def codes_of(self, frame: av.VideoFrame) -> dict[str, int]:
        distrusted = _DISTRUSTED.get(self._context.name)
        trusted = {key: code for key, code in self._container_codes.items() if key == distrusted}
        return self._container_codes | h273.codes_of(frame) | trusted

    def source_tags(self, frame: av.VideoFrame) -> SourceTags:
        tag_codes = self.codes_of(frame)
        is_flagged = self._context.name in _FLAGS_EVERY_FRAME
        scan = self._inspector.scan(frame) or (
            Scan.PROGRESSIVE if is_flagged else self._container_scan
        )
        self._follow_shape(frame)
        # The container's shape is the exact one, for as long as the bitstream's stays as it began.
        is_as_first = self._frame_shape == self._first_shape
        shape = (is_as_first and self._container_shape) or self._frame_shape
        key = (frame.width, frame.height, frame.format.name, scan, shape, *tag_codes.items())
        if key not in self._known:
            siting = self._inspector.siting(frame)
            more = replace(self.stream_tags, scan=scan, siting=siting, pixel_shape=shape)
            self._known[key] = self._with_context(
                source_tags_of(self._name, frame, tag_codes, more)
            )
        return self._known[key]

    def _follow_shape(self, frame: av.VideoFrame) -> None:
        """The decoder shows a new shape some frames early; only a filter shows a frame's own."""
        shape = fraction(self._context.sample_aspect_ratio)
        if shape != self._decoder_shape:
            self._decoder_shape, self._frames_to_inspect = shape, _MAX_REORDERING
        if self._frames_to_inspect or not self._known:
            self._frames_to_inspect = max(0, self._frames_to_inspect - 1)
            self._frame_shape = self._inspector.pixel_shape(frame) or self._frame_shape
        if not self._known:
            self._first_shape = self._frame_shape

    def _with_context(self, source_tags: SourceTags) -> SourceTags:
        codec, standard = self._context.name, source_tags.standard
        own = own_tag.still_true(self._name, self._own, source_tags, self._notify)
        implied = Tags(
            range=Range.NARROW if codec in _ALWAYS_NARROW else None,
            scan=Scan.PROGRESSIVE if codec == "hevc" else None,
        )
        if codec == "dvvideo":  # libav has no name for PAL DV's siting, and says top-left.
            standard, implied = replace(standard, siting=None), replace(implied, siting=Siting.DV)
        return replace(
            source_tags, standard=standard, own=own, implied=implied, header=self._header
        )
