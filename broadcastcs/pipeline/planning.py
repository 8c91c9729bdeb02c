"""Decides everything about a conversion of a file before any of it is written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from broadcastcs.errors import UsageError
from broadcastcs.filters.colour.bandwidth import BandwidthFilter
from broadcastcs.filters.colour.conversion import ColourFilter, Conversion
from broadcastcs.filters.colour.native import can_run
from broadcastcs.filters.colour.operations import Compress
from broadcastcs.filters.colour.steps import ColourOptions, Dither, Gamut
from broadcastcs.filters.kernels import NATIVE_KERNELS
from broadcastcs.filters.motion.conversion import StandardsConversion
from broadcastcs.media.formats import codecs, h273, presets
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.containers import MPEGTS, MXF
from broadcastcs.media.formats.presets import Preset, Raster
from broadcastcs.media.read.source import ContainerMetadata, Source
from broadcastcs.media.write import mux_plan
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.mux_plan import AudioFormat, MuxPlan
from broadcastcs.options.request import OutputSpec, Request
from broadcastcs.options.standards import RasterSpec
from broadcastcs.picture.description import Aperture, Description, Scan
from broadcastcs.picture.hdr import StaticHdr
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.resolve import ResolvedFormat
from broadcastcs.picture.tags import Tags
from broadcastcs.picture.timecode import Timecode
from broadcastcs.picture.window import Window
from broadcastcs.pipeline.chain import Chain
from broadcastcs.pipeline.following import Follower
from broadcastcs.pipeline.outputs import Outputs
from broadcastcs.pipeline.raster import plan_standards
from broadcastcs.pipeline.report import NoticeLog
from broadcastcs.pipeline.target import OutputCapabilities, Target, choose_target

NO_KERNEL = Notice(
    "note",
    "The native kernel is not built, so this runs on NumPy: as exact, but far slower. Install "
    "broadcastcs with a C compiler at hand. In its source folder, Python imports the source and "
    "not the installed copy: there, use pip install -e .",
)
_LOSSY_AFTER_LEGALISING = Notice(
    "note", "A lossy codec can ring past the limits again. Run broadcastcs check on the output."
)
_AWKWARD_LAW = Notice(
    "note",
    "The native kernel takes powers from 1.2 to 3, and offset laws whose toe meets their curve. "
    "This law runs on NumPy: as exact, but far slower.",
)


@dataclass(frozen=True)
class Plan:
    source: Source
    follower: Follower
    chain: Chain
    encode_plan: EncodePlan
    mux_plan: MuxPlan


def make_plan(
    source: Source,
    outputs: Outputs,
    request: Request,
    widest: Mapping[int, AudioFormat],
    log: NoticeLog,
) -> Plan:
    """`widest` has the sound streams that an earlier try found to change format."""
    follower = Follower(source, request.overrides, log)
    resolved, original = follower.resolved, follower.resolved.description
    window = _window(source.metadata, outputs, request, original.rate)
    standards = plan_standards(
        original,
        _raster_wishes(request.raster, outputs.preset),
        source.metadata.is_soft_film,
        window.origin,
        request.threads,
        log,
    )
    if standards:
        window = replace(window, stretch=standards.stretch)
        resolved = replace(resolved, description=standards.target)
    target, codec, raster = _target(source, resolved, standards, outputs, request)
    log(*request.notices, *resolved.notices, *target.notices)

    fed = standards.description if standards else original
    bandwidth = BandwidthFilter(fed, request.bandwidth) if request.bandwidth else None
    colour_options = _colour_options(request.colour_options, codec, original)
    colour = ColourFilter(target.description, colour_options, request.threads)
    conversion = colour.conversion_from(bandwidth.description if bandwidth else fed)
    above = None
    if raster and raster.vbi:
        height, above = raster.vbi[0], raster.vbi[1][target.description.scan]
        target = _with_vbi(target, height, above, log)
    finished, legaliser = target.description, None
    if request.legalise:
        from broadcastcs.filters.levels.legalise import Legaliser

        legaliser = Legaliser(finished, request.threads)
    chain = Chain(
        standards, bandwidth, colour, conversion, request.plugins, above, legaliser, finished
    )

    rates = original.rate, target.description.rate
    mux_plan = _mux_plan(source, outputs, request, window, rates, widest, log)
    # D-10's own wrapping takes a single sound track.
    is_d10 = codec.is_d10 and outputs.container is MXF and len(mux_plan.routes) <= 1
    encode_plan = EncodePlan(
        outputs.container,
        "mxf_d10" if is_d10 else outputs.container.libav_name,
        codec,
        target.pixel_format,
        outputs.codec_options,
        target.description,
        target.tags,
        _tag_codes(source, target.tags, request.output_spec),
        _carried_hdr(source.metadata.hdr, resolved.description, target.description, outputs, log),
    )
    if request.verify and not encode_plan.is_lossless:
        raise UsageError(
            f"--verify compares samples, and {codec.name} does not keep them exactly. "
            "Leave it out, or write a lossless codec such as ffv1 (.mkv)."
        )
    if legaliser and not encode_plan.is_lossless:
        log(_LOSSY_AFTER_LEGALISING)
    log(*encode_plan.notices(outputs.video.name), *conversion_notices(conversion, colour_options))
    return Plan(source, follower, chain, encode_plan, mux_plan)


def _raster_wishes(asked: RasterSpec, preset: Preset | None) -> RasterSpec:
    """A standard's usual field order gives way to the only one that a preset has."""
    standard = asked.standard
    if preset and standard and standard.scan not in (*preset.scans, Scan.PROGRESSIVE):
        return replace(asked, standard=replace(standard, scan=preset.scans[0]))
    return asked


def _target(
    source: Source,
    resolved: ResolvedFormat,
    standards: StandardsConversion | None,
    outputs: Outputs,
    request: Request,
) -> tuple[Target, Codec, Raster | None]:
    """The output's picture, and the codec as a preset fits it to that."""
    container, codec, preset, raster = outputs.container, outputs.codec, outputs.preset, None
    standard = _raster_wishes(request.raster, preset).standard
    scan = request.output_spec.tags.scan or (standard.scan if standard else None)
    if standards:
        scan = standards.target.scan
    holder = f"The {container} format" if codec.name == "rawvideo" else f"The {codec.name} encoder"
    if preset:
        picture = replace(resolved.description, scan=scan or resolved.description.scan)
        name = "The converted picture" if standards else source.name
        holder, (codec, raster) = f"The {preset} preset", preset.fitted(name, picture)
        if picture.scan is Scan.PROGRESSIVE and Scan.PROGRESSIVE not in preset.scans:
            scan = preset.scans[0]
    output_spec = replace(request.output_spec, tags=replace(request.output_spec.tags, scan=scan))
    capabilities = OutputCapabilities(holder, codec, codecs.pixel_formats(codec, container))
    filtered_by = {"encoding", "range", "siting"} if request.legalise or request.bandwidth else ()
    target = choose_target(
        resolved,
        source.source_tags.pixel_format,
        output_spec,
        request.colour_options,
        capabilities,
        filtered_by,
    )
    if preset:
        presets.check_colour(preset, target.description)
    return target, codec, raster


def _tag_codes(source: Source, tags: Tags, output_spec: OutputSpec) -> dict[str, int]:
    """Of BT.601's two matrix codes, the source's own is kept unless a system is asked for."""
    tag_codes = h273.codes_for(tags)
    is_as_tagged = tags.encoding == source.source_tags.standard.encoding
    if is_as_tagged and not output_spec.system and source.metadata.matrix_code in (5, 6):
        tag_codes["encoding"] = source.metadata.matrix_code
    return tag_codes


def conversion_notices(conversion: Conversion, colour_options: ColourOptions) -> Iterator[Notice]:
    if conversion.steps and not NATIVE_KERNELS:
        yield NO_KERNEL
    elif not can_run(conversion.steps):
        yield _AWKWARD_LAW
    is_compressed = any(isinstance(step, Compress) for step in conversion.steps)
    if colour_options.gamut is Gamut.COMPRESS and not is_compressed:
        message = "The source's gamut fits in the output's, so --gamut compress changes nothing."
        yield Notice("note", f"{message} --legalise brings levels inside EBU R 103.")


def _colour_options(asked: ColourOptions, codec: Codec, source: Description) -> ColourOptions:
    """An 8-bit source has no depth to lose, however finely it was worked on."""
    is_shallow = asked.dither is Dither.AUTO and source.storage.layout.depth == 8
    return replace(
        asked, dither=Dither.NONE if is_shallow else asked.dither, always_limits=codec.limits_codes
    )


def _with_vbi(target: Target, height: int, above: int, log: NoticeLog) -> Target:
    old = target.description
    below = height - old.height - above
    edges = old.aperture and Aperture(
        *old.aperture[:2], old.aperture.top + above, old.aperture.bottom + below
    )
    new = replace(old, height=height, scan=Scan.TFF, aperture=edges)
    message = (
        f"IMX stores {height} lines, top field first, so {above} black lines are added above "
        f"the picture and {below} below."
    )
    log(Notice("note", message))
    return replace(target, description=new, tags=Tags.of(new).only(target.tags.stated()))


def _mux_plan(
    source: Source,
    outputs: Outputs,
    request: Request,
    window: Window,
    rates: tuple[Fraction, Fraction],
    widest: Mapping[int, AudioFormat],
    log: NoticeLog,
) -> MuxPlan:
    extras, container = source.metadata, outputs.container
    old_rate, new_rate = rates
    only_audio = outputs.preset.audio if outputs.preset else None
    routes = []
    for side in extras.side_streams:
        route, notice = mux_plan.route(side, container, only_audio, widest.get(side.index), window)
        routes += [route] if route else []
        log(*filter(None, [notice]))
    log(*mux_plan.notices(extras, container))
    timecode = None
    if extras.timecode and container.timecode_key:
        if timecode := Timecode.parse(extras.timecode, old_rate):
            skipped = window.origin - extras.first_time if window.is_excerpt else 0
            timecode = (timecode + round(skipped * old_rate)).at_rate(new_rate)
        else:
            log(
                Notice(
                    "loss",
                    f"{extras.timecode!r} is no timecode at {old_rate} fps, and is left out.",
                )
            )
    return MuxPlan(
        window,
        tuple(routes),
        mux_plan.file_tags(extras),
        mux_plan.lasting_tags(extras.video_tags),
        mux_plan.chapters_in(extras, window, container),
        str(timecode) if timecode else None,
        extras.display_matrix,
        extras.time_base,
        holds_pitch=request.raster.holds_pitch,
        can_restart=source.is_file and not outputs.video.is_stream,
    )


def _window(
    extras: ContainerMetadata, outputs: Outputs, request: Request, rate: Fraction
) -> Window:
    first = extras.first_time
    if excerpt := request.excerpt(first, rate):
        return excerpt
    if not outputs.container.has_timestamps:
        return Window(first)
    # A broadcast clock starts anywhere, and other containers would show that as a wait.
    is_rebased = extras.has_free_clock and outputs.container is not MPEGTS
    return Window(min(first, extras.start) if is_rebased else Fraction(0))


def _carried_hdr(
    hdr: StaticHdr, source: Description, target: Description, outputs: Outputs, log: NoticeLog
) -> StaticHdr:
    if not hdr:
        return hdr
    old, new = source.colour, target.colour
    if (old.primaries, old.transfer) != (new.primaries, new.transfer):
        why = "it would be untrue of the converted picture"
    elif outputs.container.has_picture_boxes or outputs.codec.name in ("libx264", "libx265"):
        return hdr
    else:
        why = f"the {outputs.container} format has no place for it. Write .mkv or .mov"
    log(Notice("loss", f"The HDR mastering metadata is left out: {why}."))
    return StaticHdr()
