"""Plans the conversion of frames that come one at a time, with no file around them."""

from collections.abc import Sequence
from functools import lru_cache

from broadcastcs.filters.colour.conversion import Conversion
from broadcastcs.media.formats import h273
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.options.request import Request
from broadcastcs.picture.notices import Notice, NoticeLog, Notify
from broadcastcs.picture.resolve import resolve_format
from broadcastcs.picture.tags import SourceTags
from broadcastcs.pipeline.plan import conversion_notices
from broadcastcs.pipeline.target import Target, TargetChooser


class FramePlanner:
    """Call it with what a frame says of itself. Threads may share it."""

    def __init__(
        self,
        name: str,
        request: Request,
        formats: Sequence[PixelFormat],
        listener: Notify | None = None,
    ) -> None:
        self._name, self._request = name, request
        self._chooser = TargetChooser(
            name.capitalize(), Codec("rawvideo"), formats, request.output_spec
        )
        self.log = NoticeLog(listener)
        self.log.go_live()
        self.log(*request.notices)
        self._plan = lru_cache(16)(self._make_plan)

    def __call__(self, source_tags: SourceTags) -> tuple[Target, Conversion]:
        return self._plan(source_tags)

    def _make_plan(self, source_tags: SourceTags) -> tuple[Target, Conversion]:
        request = self._request
        resolved = resolve_format(self._name, source_tags, request.overrides, unneeded=["rate"])
        target = self._chooser.choose(resolved, source_tags.pixel_format, request.colour_options)
        conversion = Conversion(resolved.description, target.description, request.colour_options)
        self.log(
            *resolved.notices,
            *target.notices,
            *conversion_notices(conversion, request.colour_options),
        )
        if h273.standard_form(target.tags).without(["siting"]) != target.tags.without(["siting"]):
            message = (
                f"A frame's tags cannot name {target.description.colour}. To read these frames "
                "again, say what they are."
            )
            self.log(Notice("note", message))
        return target, conversion
