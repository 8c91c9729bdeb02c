"""The deinterlacer's kernels, on every instruction set, against their NumPy references."""

import numpy as np
import pytest

from broadcastcs.filters import kernels
from broadcastcs.filters.deinterlace.decomb import decomb
from broadcastcs.filters.deinterlace.features import FEATURES
from broadcastcs.filters.deinterlace.first_guess import Activity, first_guess
from broadcastcs.filters.deinterlace.lines import block_shape
from broadcastcs.filters.deinterlace.refine import Evidence, trained_networks
from broadcastcs.filters.deinterlace.warp import warp

SHAPES = [(2, 1), (3, 5), (8, 12), (17, 16), (33, 63), (24, 192), (40, 257)]
pytestmark = pytest.mark.parametrize("kernel", kernels.NATIVE_KERNELS)


def planes(shape, count, seed=0):
    """Alike in some parts and equal in others, with extreme codes, as views with gaps."""
    random = np.random.default_rng(seed)
    wider = shape[0], shape[1] + 3
    base = random.choice([0, 9000, 30000, 65535], wider)
    spread = random.choice([0, 0, 300, 30000], (1, wider[1] // 40 + 1)).repeat(40, 1)[:, : wider[1]]
    noisy = (base + spread * random.standard_normal(wider) for _ in range(count))
    return [each.clip(0, 65535).astype(np.uint16)[:, 1:-2] for each in noisy]


@pytest.fixture
def both(kernel, monkeypatch):
    """Runs something that fills a plane, in the kernel and in NumPy."""

    def run(shape, fill):
        for name in (kernel, kernels.NUMPY):
            monkeypatch.setenv("BROADCASTCS_KERNEL", name)
            target = np.full(shape, 12345, np.uint16)
            result = fill(target)
            yield target.astype(int), result

    return run


@pytest.mark.parametrize("row", [0, 1])
def test_first_guess(both, row):
    for seed, shape in enumerate(SHAPES):
        fields = planes(shape, 5, seed)
        for field in fields:  # still stripes
            field[4:14:2, 3:9], field[5:14:2, 3:9] = 100, 40000
        native, reference = both(shape, lambda target, f=fields: first_guess(f, row, target))
        assert np.array_equal(native[0], reference[0]), shape
        assert np.array_equal(native[1], reference[1]), shape
    assert native[1].may_blink.any()


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("block", [8, 16])
def test_warp(both, block, row):
    for seed, shape in enumerate(SHAPES):
        (source, guess), random = planes(shape, 2, seed), np.random.default_rng(seed)
        size = *block_shape(source, block), 2
        vectors = (random.normal(0, 1, size) * random.choice([0, 1, 9, 1e6], size)).astype("f")
        given = source, vectors, guess, row
        (native, _), (reference, _) = both(shape, lambda target, g=given: warp(*g, target))
        assert np.abs(native - reference).max() <= 1, shape


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("name", FEATURES)
def test_refine(both, name, row):
    network = trained_networks()[name]
    for seed, shape in enumerate(SHAPES):
        given, random = planes(shape, 9, seed), np.random.default_rng(seed)
        rows, columns = block_shape(given[0])
        cues = random.uniform(-1, 1, (rows, 2 * len(network.features.offsets) + 2, columns))
        cues[:, -1] = cues[:, -1] > -0.7
        evidence = Evidence(given, row, cues.astype("f"))
        (native, _), (reference, _) = both(shape, lambda out, e=evidence: network.refine(e, out))
        assert np.abs(native - reference).max() <= 2, shape
        assert np.array_equal(native[row::2], given[0][row::2])
    assert np.abs(native - given[0]).max() > 1000


@pytest.mark.parametrize("row", [0, 1])
def test_decomb(both, row):
    for seed, shape in enumerate(SHAPES):
        (combed,) = planes(shape, 1, seed)
        chances = np.random.default_rng(seed).random(block_shape(combed))
        blocks = Activity(chances < 1, chances < 0.3, chances < 0.7)

        def fill(target, combed=combed, blocks=blocks):
            target[...] = combed
            decomb(target, row, blocks)

        (native, _), (reference, _) = both(shape, fill)
        assert np.array_equal(native, reference), shape
    assert not np.array_equal(native, combed)


def test_arguments_that_would_lead_out_of_bounds_are_refused(kernel):
    compiled, plane = kernels.compiled, np.zeros((16, 16), np.uint16)
    cues, taps, layers = trained_networks()["draft"]._tables
    grid, filters = np.zeros((2, 4), np.uint16), np.zeros((64, 6), np.uint16)
    unaligned = np.zeros(513, np.uint8)[1:].view(np.uint16).reshape(16, 16)

    def refine(tables=(cues, taps, layers), count=6, shape=(2, 12)):
        compiled.refine_lines(kernel, (plane,) * 10, 0, np.zeros(shape, "f"), count, tables)

    refine()
    compiled.guess_lines(kernel, (plane,) * 6, 0, grid)
    for call in (
        lambda: compiled.guess_lines(kernel, (plane,) * 5, 0, grid),
        lambda: compiled.guess_lines(kernel, (plane,) * 6, 2, grid),
        lambda: compiled.guess_lines(kernel, (plane,) * 6, 0, grid[:1]),
        lambda: compiled.guess_lines(kernel, (plane[:1],) * 6, 0, grid[:1]),
        lambda: compiled.guess_lines(kernel, (*[plane] * 5, plane[:, :9]), 0, grid),
        lambda: compiled.guess_lines(kernel, (*[plane] * 5, unaligned), 0, grid),
        lambda: compiled.guess_lines(kernel, (plane.astype(np.uint8),) * 6, 0, grid),
        lambda: compiled.warp_neighbour(kernel, (plane,) * 3, 0, np.zeros((1, 2), "i"), filters, 1),
        lambda: compiled.decomb_lines(kernel, (plane,), 0, np.zeros((1, 2), bool)),
        lambda: refine(shape=(2, 8)),
        lambda: refine(count=4, shape=(2, 8)),
        lambda: refine((cues, taps * 2, layers)),
        lambda: refine((cues - 1, taps, layers)),
        lambda: refine((cues, taps, layers[:-1])),
        lambda: refine((cues, taps, ())),
    ):
        with pytest.raises(ValueError):  # noqa: PT011
            call()
