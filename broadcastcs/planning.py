"""Decides everything about a conversion of a file before any of it is written."""

from collections.abc import Mapping
from dataclasses import dataclass

from broadcastcs.errors import UsageError
from broadcastcs.filters.colour import ColourFilter
from broadcastcs.filters.kernels import NATIVE_KERNELS
from broadcastcs.following import Follower
from broadcastcs.media import carrying, codecs, codes, containers
from broadcastcs.media.codecs import Codec
from broadcastcs.media.containers import CONTAINERS, Y4M, Container
from broadcastcs.media.delivery import Delivery
from broadcastcs.media.destination import Destination
from broadcastcs.media.source import Source
from broadcastcs.options import ConvertOptions, Request
from broadcastcs.picture.notices import Notice
from broadcastcs.report import NoticeLog, Report
from broadcastcs.target import Room, choose_target

NO_KERNEL = Notice(
    "note",
    "The native kernel is not built, so this runs on NumPy: as exact, but far slower. "
    "Install a C compiler, then install broadcastcs again.",
)


@dataclass(frozen=True)
class OutputFormat:
    container: Container
    codec: Codec
    codec_options: Mapping[str, str]


@dataclass(frozen=True)
class Plan:
    source: Source
    follower: Follower
    colour: ColourFilter
    delivery: Delivery
    destination: Destination

    def report(self, frames: int, log: NoticeLog) -> Report:
        source, picture = self.source, self.follower.reading.description
        conversion = self.colour.conversion_from(picture)
        wrapping = f"{source.container}, {source.codec}, {source.evidence.pixel_format}"
        return Report(
            f"{source.name} ({wrapping}): {picture}",
            f"{self.destination.name} ({self.delivery}): {self.delivery.description}",
            tuple(map(str, conversion.plain_steps)),
            tuple(map(str, conversion.steps)),
            conversion.kernel,
            frames,
            log.notices,
        )


def output_format(destination: Destination, options: ConvertOptions) -> OutputFormat:
    if (name := options.get("format")) is not None:
        container = CONTAINERS[name]
    else:
        container = containers.for_path(destination.name, Y4M if destination.is_stream else None)
    if destination.is_stream and not container.can_be_piped:
        pipeable = ", ".join(each.name for each in CONTAINERS if each.can_be_piped)
        raise UsageError(
            f"The {container} format cannot go down a pipe. Write a file, or give -f with one of "
            f"{pipeable}."
        )
    codec = codecs.choose(options.get("codec"), container)
    codec_options = {key: str(value) for key, value in (options.get("codec_options") or {}).items()}
    if codec_options and codec.name == "rawvideo":
        raise UsageError("Uncompressed video has no options. Leave out --codec-option.")
    return OutputFormat(container, codec, codec_options)


def make_plan(
    source: Source, destination: Destination, output: OutputFormat, request: Request, log: NoticeLog
) -> Plan:
    follower = Follower(source, request.overrides, log)
    reading, container, codec = follower.reading, output.container, output.codec
    holder = f"The {container} format" if codec.name == "rawvideo" else f"The {codec.name} encoder"
    room = Room(holder, codec, codecs.pixel_formats(codec, container))
    target = choose_target(
        reading, source.evidence.pixel_format, request.wishes, request.method, room
    )
    colour = ColourFilter(target.description, request.method, request.threads)
    conversion = colour.conversion_from(reading.description)

    tag_codes = codes.codes_for(target.tags)
    is_as_tagged = target.tags.encoding == source.evidence.standard.encoding
    if is_as_tagged and not request.wishes.system and source.extras.matrix_code in (5, 6):
        tag_codes["encoding"] = source.extras.matrix_code
    delivery = Delivery(
        container,
        codec,
        target.pixel_format,
        output.codec_options,
        target.description,
        target.tags,
        tag_codes,
    )
    log(*request.notices, *reading.notices, *target.notices)
    log(*carrying.notices(source.extras, container), *delivery.notices(destination.name))
    if conversion.steps and not NATIVE_KERNELS:
        log(NO_KERNEL)
    return Plan(source, follower, colour, delivery, destination)
