"""Writes a colour conversion as a plain list of operations, with no thought for speed."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce

import numpy as np

from broadcastcs.colorimetry.encodings import Encoding
from broadcastcs.colorimetry.gamut import Compression
from broadcastcs.colorimetry.primaries import Adaptation, Primaries, bradford
from broadcastcs.colorimetry.systems import Colour
from broadcastcs.colorimetry.transfer import Light
from broadcastcs.errors import InputError, UsageError
from broadcastcs.filters.colour.operations import (
    Affine,
    ChromaDown,
    ChromaUp,
    Clip,
    Compress,
    FromLinear,
    Operation,
    PixelOperation,
    Quantise,
    ToLinear,
)
from broadcastcs.picture.description import Description, Scan, Siting, Storage

_SETUP = 0.075  # 7.5 IRE, SMPTE 170M
_UNSEEN = 1e-9


class Gamut(StrEnum):
    KEEP = "keep"
    CLIP = "clip"
    COMPRESS = "compress"


class Setup(StrEnum):
    KEEP = "keep"
    REMOVE = "remove"
    ADD = "add"


class Dither(StrEnum):
    AUTO = "auto"
    NONE = "none"
    ORDERED = "ordered"


@dataclass(frozen=True)
class ColourOptions:
    """The choices in a conversion that its two ends leave open."""

    light: Light = Light.SCENE
    adapt: Adaptation = Adaptation.BRADFORD
    gamut: Gamut = Gamut.KEEP
    setup: Setup = Setup.KEEP
    dither: Dither = Dither.AUTO
    always_limits: bool = False  # to the allowed codes, even with nothing else to change


def plain_steps(
    source: Description, target: Description, colour_options: ColourOptions
) -> list[Operation]:
    """From the source's codes to the target's."""
    old, new = source.storage, target.storage
    per_field = source.scan is not Scan.PROGRESSIVE or Siting.DV in (old.siting, new.siting)
    falls_to_8_bits = new.layout.depth == 8 < old.layout.depth
    dither = colour_options.dither is Dither.ORDERED or (
        colour_options.dither is Dither.AUTO and falls_to_8_bits
    )
    return [
        *([ChromaUp(old, per_field)] if old.layout.is_subsampled else []),
        unpack(old, source.colour.encoding),
        *value_steps(source.colour, target.colour, colour_options),
        pack(new, target.colour.encoding),
        *([ChromaDown(new, per_field)] if new.layout.is_subsampled else []),
        Quantise(new, dither),
    ]


def pack(storage: Storage, encoding: Encoding) -> Affine:
    spans = np.array(storage.code_spans()) / [1.0, encoding.chroma_span, encoding.chroma_span]
    zeros, coding = np.array(storage.zero_codes(), np.float64), str(storage.range)
    if encoding.fixed_codes:
        # Grey has no chroma planes, and the kernels stand in for them with the usual zero.
        planes, coding = storage.layout.colour_planes, encoding.name
        fixed = np.array(encoding.fixed_codes)[:, :planes] * 2 ** (storage.layout.depth - 8)
        spans[:planes], zeros[:planes] = fixed
    return Affine(f"pack {storage.layout.depth}-bit {coding}", np.diag(spans), zeros)


def unpack(storage: Storage, encoding: Encoding) -> Affine:
    packing = pack(storage, encoding)
    spans = np.diag(packing.matrix)
    return Affine("un" + packing.label, np.diag(1.0 / spans), -packing.offset / spans)


def value_steps(
    source: Colour, target: Colour, colour_options: ColourOptions
) -> list[PixelOperation]:
    """From the source's true values to the target's."""
    if not (source.transfer.function and source.encoding.rows):
        if _changes_colour(source, target, colour_options):
            raise InputError(_cannot_convert(source))
        if source.encoding == target.encoding:
            return []
    if not target.encoding.rows or (source.transfer.function and not target.transfer.function):
        part = target.transfer if target.encoding.rows else target.encoding
        raise UsageError(f"broadcastcs cannot convert to {part}. Name an SDR system with --to.")

    steps: list[PixelOperation] = [Affine(f"decode {source.encoding}", source.encoding.to_rgb())]
    if colour_options.setup is Setup.REMOVE:
        gain = 1.0 / (1.0 - _SETUP)
        steps.append(Affine("remove setup", np.eye(3) * gain, np.full(3, -_SETUP * gain)))
    old_law, new_law = (
        source.transfer.function_for(colour_options.light),
        target.transfer.function_for(colour_options.light),
    )
    if old_law and new_law:
        steps.append(ToLinear(old_law))
        matrices = list(_primaries_steps(source.primaries, target.primaries, colour_options.adapt))
        steps.extend(matrices)
        if colour_options.gamut is Gamut.COMPRESS:
            steps.extend(_compression_steps(reduce(Affine.then, matrices), target.primaries))
        steps.append(FromLinear(new_law))
    if colour_options.gamut is Gamut.CLIP:
        steps.append(Clip())  # Every law fixes 0 and 1, so this also clips the light.
    if colour_options.setup is Setup.ADD:
        steps.append(Affine("add setup", np.eye(3) * (1.0 - _SETUP), np.full(3, _SETUP)))
    return [*steps, Affine(f"encode {target.encoding}", target.encoding.from_rgb())]


def _primaries_steps(source: Primaries, target: Primaries, adapt: Adaptation) -> Iterator[Affine]:
    yield Affine(f"{source} to XYZ", source.to_xyz())
    if adapt is Adaptation.BRADFORD and source.white != target.white:
        yield Affine("adapt white (Bradford)", bradford(source.white, target.white))
    yield Affine(f"XYZ to {target}", target.from_xyz())


def _compression_steps(change: Affine, target: Primaries) -> Iterator[Compress]:
    fits = change.matrix.min() > -_UNSEEN and change.matrix.sum(axis=1).max() < 1 + _UNSEEN
    if not fits:
        yield Compress(Compression(change.matrix, target))


def _changes_colour(source: Colour, target: Colour, colour_options: ColourOptions) -> bool:
    """Whether more is asked than other packing; unpacking to R'G'B' needs no law."""
    is_repacked = source.encoding == target.encoding or bool(
        source.encoding.rows and (source.encoding.is_rgb or target.encoding.is_rgb)
    )
    return not (
        is_repacked
        and source.primaries.same_as(target.primaries)
        and source.transfer == target.transfer
        and (colour_options.setup, colour_options.gamut) == (Setup.KEEP, Gamut.KEEP)
    )


def _cannot_convert(source: Colour) -> str:
    if source.transfer.is_hdr:
        found = f"{source.transfer.name.upper()} (HDR), and broadcastcs does no tone mapping"
    elif source.transfer.function:
        found = f"encoded as {source.encoding}, which broadcastcs cannot decode"
    else:
        found = f"in the {source.transfer} transfer, which broadcastcs cannot undo"
    return (
        f"The source is {found}, so its colour cannot be converted. "
        "Leave out --to and --standard to keep it; --size and --rate still work."
    )
