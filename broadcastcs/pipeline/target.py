"""Chooses the output picture: the source's, changed only as asked or as the codec needs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from broadcastcs.colorimetry.encodings import ENCODINGS, Encoding
from broadcastcs.colorimetry.systems import Colour, usual_colour
from broadcastcs.errors import UsageError
from broadcastcs.filters.colour.steps import ColourOptions, Gamut, Setup
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.options.request import OutputSpec
from broadcastcs.picture.description import Description, Layout, Model, Range, Siting, Storage
from broadcastcs.picture.guess import sar_guess, usual_sar
from broadcastcs.picture.notices import Notice, listed
from broadcastcs.picture.resolve import ResolvedFormat
from broadcastcs.picture.tags import COLOUR_PROPERTIES, Tags


@dataclass(frozen=True)
class OutputCapabilities:
    """What the output can hold."""

    name: str
    codec: Codec
    formats: Sequence[PixelFormat]


@dataclass(frozen=True)
class Target:
    description: Description
    pixel_format: PixelFormat
    tags: Tags
    notices: tuple[Notice, ...]


def choose_target(
    resolved: ResolvedFormat,
    source_format: str,
    spec: OutputSpec,
    colour_options: ColourOptions,
    limits: OutputCapabilities,
    filtered_by: Collection[str] = (),
) -> Target:
    """`filtered_by` has the properties that the job's other filters depend on."""
    source = resolved.description
    scan = spec.tags.scan or source.scan
    if scan is not source.scan and source.is_interlaced:
        raise UsageError(
            f"The frame is interlaced ({source.scan}), and making it {scan} needs its neighbours. "
            f"Convert the file; or, if it really is {scan}, say so with in_scan."
        )
    colour = replace(spec.system or source.colour, **spec.tags.only(COLOUR_PROPERTIES).stated())
    ideal = _ideal_layout(source.storage.layout, colour.encoding)
    pixel_format = _pixel_format(replace(source, scan=scan), ideal, source_format, spec, limits)
    layout = pixel_format.layout
    asked_encoding = colour.encoding
    colour = replace(colour, encoding=_encoding(colour, pixel_format, spec, limits))
    storage = Storage(
        layout,
        _range(source, colour.encoding, pixel_format, spec.tags.range, limits),
        _siting(source.storage, layout, spec.tags.siting, limits),
    )
    target = replace(source, colour=colour, storage=storage, scan=scan)
    # A guess that no sample depends on is not tagged, as it may be wrong.
    used = {"rate", *spec.tags.stated(), *filtered_by}
    if spec.system or colour != source.colour or limits.codec.encoding:
        used |= {*COLOUR_PROPERTIES, "range", "siting"}
    changes_levels = (colour_options.setup, colour_options.gamut) != (Setup.KEEP, Gamut.KEEP)
    if storage != source.storage or changes_levels:
        used |= {"range", "siting"}
    notices = list(_storage_notices(source.storage, ideal, storage, spec, limits))
    if limits.codec.encoding and colour.encoding != asked_encoding:
        notices.append(
            Notice("note", f"{limits.name} holds only {colour.encoding}, so that is used.")
        )
    if limits.codec.needs_sar and not target.sar:
        target = replace(target, sar=usual_sar(target.width, target.height))
        notices.append(sar_guess(target, f"{limits.name} must state one"))
    tags = Tags.of(target).without(resolved.guessed - used)
    return Target(target, pixel_format, tags, tuple(notices))


def _ideal_layout(source: Layout, encoding: Encoding) -> Layout:
    if encoding.is_rgb:
        return Layout(Model.RGB, source.depth, alpha=source.alpha)
    return replace(source, model=Model.YCC) if source.model is Model.RGB else source


def _pixel_format(
    picture: Description,
    ideal: Layout,
    source_format: str,
    spec: OutputSpec,
    limits: OutputCapabilities,
) -> PixelFormat:
    size = f"{picture.width}x{picture.height} {picture.scan}"
    formats = [each for each in limits.formats if limits.codec.fits(each.layout, picture)]
    if not formats:
        raise UsageError(
            f"{limits.name} cannot hold a {size} picture. Write .mkv, which holds any."
        )
    usual = [each for each in formats if not each.is_full_range] or formats
    if asked := spec.pixel_format:
        if asked in formats:
            return asked
        nearest = min(usual, key=lambda each: _cost(asked.layout, each.layout))
        raise UsageError(
            f"{limits.name} cannot hold {asked}{f' at {size}' * (asked in limits.formats)}. "
            f"The nearest is --pix-fmt {nearest}."
        )
    return min(usual, key=lambda each: (_cost(ideal, each.layout), each.name != source_format))


def _cost(ideal: Layout, layout: Layout) -> tuple[int, ...]:
    """Sorts layouts by what they lose, worst loss first, and then by what they waste."""
    samples, ideal_samples = (16 // (each.step_x * each.step_y) for each in (layout, ideal))
    is_grey = ideal.model is Model.GREY
    return (
        layout.model is Model.GREY and not is_grey,
        layout.model is Model.RGB and ideal.model is not Model.RGB,
        not is_grey and (layout.step_x > ideal.step_x) + (layout.step_y > ideal.step_y),
        max(0, ideal.depth - layout.depth),
        ideal.alpha and not layout.alpha,
        layout.model is not ideal.model,
        layout.alpha and not ideal.alpha,
        samples if is_grey else abs(samples - ideal_samples),
        layout.depth,
    )


def _encoding(
    colour: Colour, pixel_format: PixelFormat, spec: OutputSpec, limits: OutputCapabilities
) -> Encoding:
    is_rgb = pixel_format.layout.model is Model.RGB
    if limits.codec.encoding and not is_rgb:
        if spec.tags.encoding not in (None, ENCODINGS[limits.codec.encoding]):
            raise UsageError(
                f"{limits.name} holds only {limits.codec.encoding}. Leave out --encoding."
            )
        return ENCODINGS[limits.codec.encoding]
    if colour.encoding.is_rgb == is_rgb:
        return colour.encoding
    if spec.tags.encoding:
        holder = f"--pix-fmt {pixel_format}" if spec.pixel_format else limits.name
        raise UsageError(
            f"{holder} cannot hold the encoding {colour.encoding}. Leave out --encoding, or "
            f"{'--pix-fmt' if spec.pixel_format else 'write .mkv'}."
        )
    return ENCODINGS["rgb"] if is_rgb else usual_colour(colour.primaries).encoding


def _range(
    source: Description,
    encoding: Encoding,
    pixel_format: PixelFormat,
    asked: Range | None,
    limits: OutputCapabilities,
) -> Range:
    fixed = Range.FULL if pixel_format.is_full_range else limits.codec.range
    if encoding.fixed_codes:
        if Range.NARROW in (asked, fixed):
            advice = "Leave out --range" if asked else "Write .mkv, or change --encoding"
            raise UsageError(f"{encoding} uses every code, and cannot be narrow range. {advice}.")
        return Range.FULL
    if asked and fixed and asked != fixed:
        holder = limits.name if limits.codec.range else f"--pix-fmt {pixel_format}"
        raise UsageError(
            f"{holder} is always {fixed} range. Leave out --range, or change the format."
        )
    old, new = source.storage.layout.model, pixel_format.layout.model
    usual = source.storage.range
    if (old is Model.RGB) != (new is Model.RGB) or source.colour.encoding.fixed_codes:
        usual = Range.NARROW if new is Model.YCC else Range.FULL
    return asked or fixed or usual


def _siting(
    source: Storage, layout: Layout, asked: Siting | None, limits: OutputCapabilities
) -> Siting:
    possible = [layout.plain_siting(each) for each in limits.codec.sitings_for(layout)]
    if asked is Siting.DV and layout.subsampling != "4:2:0":
        raise UsageError(
            "Only 4:2:0 can be sited dv. Leave out --siting, or use --pix-fmt yuv420p."
        )
    if asked and layout.plain_siting(asked) not in possible:
        raise UsageError(
            f"{limits.name} cannot hold {layout.subsampling} sited {asked}. Leave out --siting, "
            "or write .mkv."
        )
    is_same_grid = source.layout.subsampling == layout.subsampling
    siting = layout.plain_siting(asked or (source.siting if is_same_grid else Siting.LEFT))
    return siting if siting in possible else possible[0]


def _storage_notices(
    source: Storage, ideal: Layout, target: Storage, spec: OutputSpec, limits: OutputCapabilities
) -> Iterator[Notice]:
    layout = target.layout
    if layout != ideal and not spec.pixel_format:
        is_coarser = layout.step_x > ideal.step_x or layout.step_y > ideal.step_y
        losses = {
            "colour detail": is_coarser and ideal.model is not Model.GREY,
            "depth": layout.depth < ideal.depth,
            "the alpha": ideal.alpha and not layout.alpha,
        }
        message = f"{limits.name} cannot hold this picture as {ideal}, so it becomes {layout}"
        if lost := [name for name, is_lost in losses.items() if is_lost]:
            yield Notice("loss", f"{message}, losing {listed(lost)}. Write .mkv to keep it all.")
        else:
            yield Notice("note", f"{limits.name} stores this {ideal} picture as {layout}.")
    elif source.layout.alpha and not layout.alpha:
        yield Notice("loss", f"{spec.pixel_format} has no alpha, so the source's is left out.")
    if limits.codec.range and target.range != source.range and source.layout.model is not Model.RGB:
        yield Notice("note", f"{limits.name} is always {target.range} range, so levels are scaled.")
    is_same_grid = source.layout.subsampling == layout.subsampling
    if is_same_grid and target.siting != source.siting and not spec.tags.siting:
        yield Notice("note", f"{limits.name} needs chroma sited {target.siting}, so it is moved.")
