"""Decides everything about a conversion of a file before any of it is written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from broadcastcs.filters.colour.bandwidth import BandwidthFilter
from broadcastcs.filters.colour.conversion import ColourFilter, Conversion
from broadcastcs.filters.colour.native import can_run
from broadcastcs.filters.colour.operations import Compress
from broadcastcs.filters.colour.steps import ColourOptions, Dither, Gamut
from broadcastcs.filters.kernels import NATIVE_KERNELS
from broadcastcs.filters.motion.conversion import StandardsConversion
from broadcastcs.media.formats import codecs, presets
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.containers import MPEGTS
from broadcastcs.media.formats.presets import Preset, Raster
from broadcastcs.media.read.source import ContainerMetadata, Source
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.mux_plan import AudioFormat, MuxPlan
from broadcastcs.options.request import Request
from broadcastcs.options.standards import RasterSpec
from broadcastcs.picture.description import Aperture, Description, Scan
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.resolve import ResolvedFormat
from broadcastcs.picture.tags import Tags
from broadcastcs.picture.window import Window
from broadcastcs.pipeline.chain import Chain
from broadcastcs.pipeline.following import Follower
from broadcastcs.pipeline.output_planning import plan_encode, plan_mux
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
    mux_plan = plan_mux(source, outputs, request, window, rates, widest, log)
    encode_plan = plan_encode(
        source, outputs, request, target, codec, resolved.description, mux_plan, log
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
