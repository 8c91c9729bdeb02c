"""Lowers a list of operations to a program for the native kernels (see filters/colour/job.h)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from broadcastcs.colorimetry.arrays import Floats
from broadcastcs.colorimetry.gamut import HUES, KNEE, Compression
from broadcastcs.colorimetry.transfer import TransferFunction
from broadcastcs.filters.colour.chroma_taps import CB, CR, LUMA_GRID, ChromaRoute, Taps
from broadcastcs.filters.colour.dither import SIDE, rounding_bias
from broadcastcs.filters.colour.operations import (
    Affine,
    Clip,
    Compress,
    FromLinear,
    Operation,
    PixelOperation,
    Quantise,
    ToLinear,
    linear_chroma_map,
)
from broadcastcs.filters.colour.optimise import snap
from broadcastcs.picture.description import Model, Storage

_MAX_STAGES, _MAX_PHASES, _MAX_TAPS, _POWER_TERMS = 4, 4, 16, 6
_TAP = np.dtype([("index", "i4"), ("weight", "f4")])
_LAW = np.dtype(
    [
        ("lookups", "i4"),
        ("is_convex", "i4"),
        ("term_count", "i4"),
        ("shift", "f4"),
        ("terms", "f4", _POWER_TERMS),
        ("octaves", "f4", (3, 4)),
    ]
)
_STAGE = np.dtype(
    [("matrix", "f4", (3, 4)), ("compressed_white", "f4"), ("law", _LAW), ("white", "f4")]
)
_COMPRESSION = np.dtype(
    [
        ("knee", "f4"),
        *((name, "f4", (3, 3)) for name in ("to_cones", "from_cones", "to_itp", "to_wide")),
        *((name, "f4", HUES + 1) for name in ("edges", "limits")),
    ]
)
_PROGRAM = np.dtype(
    [
        ("stage_count", "i4"),
        ("stages", _STAGE, _MAX_STAGES),
        ("compression", _COMPRESSION),
        ("source_largest", "i4"),
        ("source_zero", "i4", 3),
        ("target_zero", "f4", 3),
        ("target_limits", "f4", 2),
        ("bias", "f4", (SIDE, SIDE)),
        ("linear", "f4", (2, 2)),
        *((name, "i4") for name in ("has_direct", "has_remainder")),
        *((name, "i4") for name in ("phases", "source_phases", "target_phases")),
        *((name, _TAP, (_MAX_PHASES, _MAX_TAPS)) for name in ("up", "down", "direct")),
    ]
)

_KNEE = 2.0  # Its biased exponent, 128, has zeros in all the bits that are looked up.
_CUBIC_OVERSHOOT = 1.25**2  # the most that upsampling can add, across and down
# A pure power has no knee, so it is given one where the signal is under one 16-bit code.
_MIN_SIGNAL, _MIN_LIGHT = 2.0**-31, 2.0**-47


@dataclass(frozen=True, eq=False)
class Program:
    code: bytes
    row_taps: tuple[NDArray[Any], ...]


@dataclass
class _Stage:
    affine: Affine
    compression: Compression | None = None
    law: ToLinear | FromLinear | None = None
    clip: bool = False


def can_run(operations: Sequence[Operation]) -> bool:
    """A user's own law may be too steep for float32, or have a step or a hollow at its knee."""

    def fits(law: TransferFunction) -> bool:
        if not law.knee:
            return 1 / 3 <= law.exponent <= 0.9
        curve = law.gain * law.knee**law.exponent
        is_joined = abs(curve - (law.gain - 1.0) - law.slope * law.knee) < 1e-6
        is_concave = law.exponent * curve / law.knee < 1.001 * law.slope
        has_toe = law.knee > 1e-4 and law.slope * law.knee < 8 * (law.gain - 1.0)
        return 1 / 3 <= law.exponent <= 0.8 and is_joined and is_concave and has_toe

    return all(
        fits(each.function) for each in operations if isinstance(each, ToLinear | FromLinear)
    )


def lower(operations: Sequence[Operation], source: Storage, height: int) -> Program:
    quantise = operations[-1]
    assert isinstance(quantise, Quantise)
    program = np.zeros((), _PROGRAM)
    stages = _stages(operations, source)
    # The zero codes are added at the very end, so that sums of chroma stay small and exact.
    last = stages[-1].affine
    stages[-1].affine = Affine(last.label, last.matrix)
    _fill_stages(program, stages, source, _terms_needed(stages, quantise.storage))
    program["source_largest"] = source.layout.largest_code
    program["source_zero"] = source.zero_codes()
    program["target_zero"] = last.offset
    program["target_limits"] = quantise.storage.allowed_codes()
    program["bias"] = rounding_bias(quantise.dither)

    route = ChromaRoute.of(operations)
    is_chroma_linear = len(stages) == 1 and not last.matrix[1:, 0].any()
    # Where the chroma stays on its own pixels, the linear part would be taken off and put back.
    old, new = route.direct.source, route.direct.target
    stays = old == new and old.step_y == 1 and not old.siting.is_centred_across
    has_direct = is_chroma_linear or not (stays or LUMA_GRID in (old, new))
    program["has_direct"] = has_direct
    program["has_remainder"] = not is_chroma_linear and quantise.storage.layout.model != Model.GREY
    program["linear"] = linear_chroma_map(operations) * has_direct
    _fill_taps_across(program, route)
    tables = [
        *(
            move.down(c, c, height, route.per_field)
            for move in (route.up, route.down)
            for c in (CB, CR)
        ),
        *(route.direct.down(c, out, height, route.per_field) for out in (CB, CR) for c in (CB, CR)),
    ]
    return Program(program.tobytes(), tuple(map(_without_zeros, tables)))


def _stages(operations: Sequence[Operation], source: Storage) -> list[_Stage]:
    """The kernel subtracts the zero codes as integers, so that black stays exactly zero."""
    stages = [_Stage(Affine("restore zero", np.eye(3), np.array(source.zero_codes(), np.float64)))]
    for operation in operations:
        if not isinstance(operation, PixelOperation):
            continue
        last = stages[-1]
        if (
            last.clip
            or (last.law and not isinstance(operation, Clip))
            or (last.compression and isinstance(operation, Affine))
        ):
            stages.append(_Stage(Affine("identity", np.eye(3))))
        if isinstance(operation, Affine):
            stages[-1].affine = stages[-1].affine.then(operation)
        elif isinstance(operation, Compress):
            stages[-1].compression = operation.compression
        elif isinstance(operation, Clip):
            stages[-1].clip = True
        else:
            stages[-1].law = operation
    return stages


def _terms_needed(stages: list[_Stage], target: Storage) -> int:
    """One term fewer costs a few hundredths of a 10-bit code, where no law is steep near black."""
    laws = [stage.law.function for stage in stages if stage.law]
    is_gentle = all(law.knee and law.slope < 5 for law in laws)
    return _POWER_TERMS - (is_gentle and len(laws) == 2 and target.layout.depth <= 10)


def _fill_stages(program: NDArray[Any], stages: list[_Stage], source: Storage, terms: int) -> None:
    program["stage_count"] = len(stages)
    zeros = np.array(source.zero_codes())
    bound = np.maximum(zeros, source.layout.largest_code - zeros) * _CUBIC_OVERSHOOT
    unit = 1.0  # the kernel's number for a value of 1, as the stage before leaves it
    for stage, slot in zip(stages, program["stages"], strict=False):
        matrix, offset = stage.affine.matrix, snap(stage.affine.offset)
        bound = np.abs(matrix) @ bound + np.abs(offset)
        bound = np.full(3, 2 * bound.max()) if stage.compression else bound
        unit_in = unit_out = 1.0
        if stage.law:
            unit_in, unit_out = _fill_law(slot["law"], stage.law, float(bound.max()), terms)
            law = stage.law.function
            bound = law.to_light(bound) if isinstance(stage.law, ToLinear) else law.to_signal(bound)
        slot["matrix"] = np.column_stack([matrix / unit, offset]) * unit_in
        if how := stage.compression:
            slot["compressed_white"] = unit_in
            matrices = how.to_cones, how.from_cones, how.to_itp, how.to_wide
            program["compression"] = KNEE, *matrices, how.edges, how.limits
        slot["white"] = unit_out * stage.clip
        unit = unit_out


def _fill_law(
    slot: NDArray[Any], step: ToLinear | FromLinear, largest: float, terms: int
) -> tuple[float, float]:
    """Returns the kernel's units before and after the law.

    They put the knee at the start of an octave, so that the octaves alone tell toe from curve.
    """
    law, lift = step.function, step.function.gain - 1.0
    if is_convex := isinstance(step, ToLinear):
        exponent = 1.0 / law.exponent
        knee = law.knee * law.slope or _MIN_SIGNAL
        shift = lift or knee / 4  # keeps zero in the octaves just under the knee
        unit_in = _KNEE / (knee + shift)
        unit_out = unit_in * (law.slope if law.knee else knee ** (1.0 - exponent))
        slot["shift"], gain = shift * unit_in, law.gain**-exponent
    else:
        exponent = law.exponent
        knee = law.knee or _MIN_LIGHT
        unit_in = _KNEE / knee
        unit_out = unit_in / (law.slope if law.knee else knee ** (exponent - 1.0))
        slot["shift"], gain = -lift * unit_out, law.gain
    slot["is_convex"] = is_convex
    slot["term_count"] = terms
    slot["terms"][:terms] = (
        _power_terms(exponent, terms) * gain * unit_out * (_KNEE / unit_in) ** exponent
    )

    # Each lookup tells four times as many octaves apart. Under the knee they wrap round: a concave
    # curve then comes out above the toe, and a convex one is given a factor of zero.
    octaves_in_two_lookups = 12 if is_convex else 16
    fits = (largest + lift) * unit_in < _KNEE * 2.0**octaves_in_two_lookups
    lookups = slot["lookups"] = 2 if fits else 3
    for level in range(lookups):
        digits = np.arange(3 if is_convex and level == lookups - 1 else 4)
        slot["octaves"][level, digits] = 2.0 ** (digits * 4**level * exponent)
    return unit_in, unit_out


def _power_terms(exponent: float, count: int) -> Floats:
    """The polynomial that meets m**exponent at the Chebyshev points of 1..2, lowest term first."""
    points = 1.5 + 0.5 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    terms = np.linalg.solve(np.vander(points, increasing=True), points**exponent)
    return np.asarray(terms, np.float64)


def _fill_taps_across(program: NDArray[Any], route: ChromaRoute) -> None:
    source, target = route.direct.source, route.direct.target
    phases = program["phases"] = max(source.step_x, target.step_x)
    program["source_phases"] = phases // source.step_x
    program["target_phases"] = phases // target.step_x
    for name, move in (("up", route.up), ("down", route.down), ("direct", route.direct)):
        table = _without_zeros(move.across(phases // move.target.step_x))
        program[name][: table.shape[0], : table.shape[1]] = table


def _without_zeros(taps: Taps) -> NDArray[Any]:
    """The taps as the kernel takes them, with each row's zero weights moved to its end."""
    is_zero = taps.weight == 0
    order = np.argsort(is_zero, axis=1, kind="stable")[:, : (~is_zero).sum(axis=1).max()]
    table = np.empty(order.shape, _TAP)
    table["index"] = np.take_along_axis(taps.index, order, axis=1)
    table["weight"] = np.take_along_axis(taps.weight, order, axis=1)
    return table
