"""The kernels that measure and legalise, held to NumPy, and their guards."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broadcastcs.filters import _kernels
from broadcastcs.filters.kernels import NATIVE_KERNELS
from broadcastcs.filters.levels import r103
from broadcastcs.filters.levels.edges import EdgeLimiter
from broadcastcs.filters.levels.knee import Knee
from broadcastcs.filters.levels.meter import Meter, filtered_signals
from tests.filters.colour.test_kernel import awkward_planes
from tests.filters.levels.pictures import any_description, described, wild_planes

SEEDS = st.integers(0, 2**32)


def awkward_copy(description, planes, rng):
    made = [plane for _, plane in awkward_planes(description, rng)]
    for copy, plane in zip(made, planes, strict=True):
        copy[...] = plane
    return made[: description.storage.layout.colour_planes]


def measured(meter, kernel, planes, rows=None):
    meter.kernel, mask, excess = kernel, meter.clear_mask(), meter.clear_excess()
    return meter.measure(planes, mask, excess, rows), mask, excess


@settings(max_examples=100)
@given(any_description(), SEEDS)
def test_every_kernel_measures_as_numpy_does(description, seed):
    rng, meter = np.random.default_rng(seed), Meter(description)
    planes = awkward_copy(description, wild_planes(description, rng), rng)
    planes[0][0, 0] = np.iinfo(planes[0].dtype).max  # Unused bits may hold anything.
    rows = None if seed % 2 else rng.random(description.height) < 0.5
    if rows is not None:
        rows[-1] = True
    wanted, wanted_mask, wanted_excess = measured(meter, "numpy", planes, rows)
    scale, signals = meter.r103, filtered_signals(meter.r103, planes)
    distance = np.minimum(abs(signals - scale.low), abs(signals - scale.high))
    is_clear = distance.min(axis=0) > 2e-6 * scale.white
    for kernel in NATIVE_KERNELS:
        found, mask, excess = measured(meter, kernel, planes, rows)
        assert (mask == wanted_mask)[is_clear].all()
        assert found.outside == mask.mean()
        assert abs(found.luma_outside - wanted.luma_outside) <= (~is_clear).mean()
        assert found.lowest + found.highest == pytest.approx(
            wanted.lowest + wanted.highest, abs=2e-6
        )
        assert np.abs(excess - wanted_excess).max() < 2e-6 * scale.white


@settings(max_examples=100)
@given(any_description(), SEEDS)
def test_the_knee_and_the_edge_limiter_are_numpys_but_for_rounding(description, seed):
    rng, meter = np.random.default_rng(seed), Meter(description)
    wild = wild_planes(description, rng)
    source = awkward_copy(description, wild, rng)
    _, mask, excess = measured(meter, "numpy", source)
    knee, limiter = Knee(meter.r103), EdgeLimiter(meter.r103)
    eased, wanted_eased, limited, wanted_limited = (
        awkward_copy(description, wild, rng) for _ in range(4)
    )
    knee.native(eased, excess)
    knee.reference(wanted_eased, excess)
    limiter.native(source, limited, mask, 1.0)
    limiter.reference(source, wanted_limited, mask, 1.0)
    for found, wanted in zip(eased + limited, wanted_eased + wanted_limited, strict=True):
        differences = np.abs(found.astype(int) - wanted)
        assert differences.max() <= 2  # Chroma follows a luma that may have rounded the other way.
        assert np.count_nonzero(differences) <= 2 + differences.size / 8


def jobs():
    """For each function, arguments that it accepts."""
    planes = (np.full((8, 8), 255, np.uint8), *np.full((2, 4, 4), 128, np.uint8))
    meter = Meter(described(planes, sampling="420"))
    shared = {"code": meter.r103.code, "taps": meter.r103.row_taps, "planes": planes}
    return {
        "measure": {
            "kernel": "baseline",
            **shared,
            "rows": np.ones((1, 8), bool),
            "mask": meter.clear_mask(),
            "excess": np.zeros((4, 1), np.float32),
        },
        "apply_knee": {
            **shared,
            "cells": (Knee(meter.r103)._cell_taps,),
            "envelope": np.full((12, 3), 9, np.float32),
            "numbers": (219, 1, 2),
            "is_rgb": False,
        },
        "limit_edges": {
            **shared,
            "target": tuple(plane.copy() for plane in planes),
            "mask": ~meter.clear_mask(),
            "neutral": (126, 128, 128),
            "numbers": (1, 1, 0),
            "is_rgb": False,
        },
    }


def with_field(name, value):
    def spoil(code):
        fields = np.frombuffer(code, r103._STRUCT).copy()
        fields[name] = value
        return fields.tobytes()

    return spoil


def beyond(tables):
    first = tables[0].copy()
    first["index"] += 1
    return first, *tables[1:]


def read_only(array):
    return np.broadcast_to(array, array.shape)


def test_the_valid_jobs_run():
    assert _kernels.measure(*jobs()["measure"].values())[:2] == (64, 64)
    for name, changed in (("apply_knee", "planes"), ("limit_edges", "target")):
        arguments = jobs()[name]
        getattr(_kernels, name)(*arguments.values())
        assert arguments[changed][0].max() <= 246


SHARED_FAULTS = [
    ("code", lambda code: code[:-4]),
    ("code", with_field("phases", 3)),
    ("code", with_field("phases", 1)),
    ("code", with_field("largest", -1)),
    ("code", with_field("zero", -(2**31))),
    ("code", with_field("across", (5, 1.0))),
    ("taps", lambda taps: taps[:-1]),
    ("taps", beyond),
    ("taps", lambda taps: (taps[0], taps[0], taps[0])),
    ("planes", lambda planes: (planes[0][:7], *planes[1:])),
    ("planes", lambda planes: (planes[0], planes[1][:, :3], planes[2])),
]


@pytest.mark.parametrize(
    ("function", "name", "spoil"),
    [
        *(
            (function, *fault)
            for function in ("measure", "apply_knee", "limit_edges")
            for fault in SHARED_FAULTS
        ),
        ("measure", "kernel", lambda _: "sse9"),
        ("measure", "rows", lambda rows: rows[:, :7]),
        ("measure", "mask", lambda mask: mask[:7]),
        ("measure", "mask", lambda mask: mask.T),
        ("measure", "mask", read_only),
        ("measure", "excess", lambda excess: excess[:3]),
        ("measure", "excess", lambda excess: excess.astype(np.float16)),
        ("apply_knee", "planes", lambda planes: tuple(map(read_only, planes))),
        ("apply_knee", "cells", beyond),
        ("apply_knee", "cells", lambda _: ()),
        ("apply_knee", "envelope", lambda envelope: envelope[:11]),
        ("apply_knee", "is_rgb", lambda _: True),
        ("limit_edges", "target", lambda planes: planes[:1]),
        ("limit_edges", "target", lambda planes: (planes[0][:7], *planes[1:])),
        ("limit_edges", "target", lambda planes: tuple(map(read_only, planes))),
        ("limit_edges", "taps", lambda taps: (*taps[:2], taps[2][:, :1].copy())),
        ("limit_edges", "mask", lambda mask: mask[:7]),
        ("limit_edges", "neutral", lambda _: (2**31 - 1, 0, 0)),
        ("limit_edges", "is_rgb", lambda _: True),
    ],
)
def test_a_spoilt_job_is_refused(function, name, spoil):
    arguments = jobs()[function]
    arguments[name] = spoil(arguments[name])
    with pytest.raises(ValueError, match=r"\w"):
        getattr(_kernels, function)(*arguments.values())
