"""Whether two frames hold the same samples, and where they first do not."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from broadcastcs.media.read.reader import NumberedFrame
from broadcastcs.picture import Frame, Layout, Model, Plane, Range
from broadcastcs.quality.comparing.result import FirstDifference


def plane_names(layout: Layout) -> tuple[str, ...]:
    names = ("r", "g", "b") if layout.model is Model.RGB else ("y", "cb", "cr")
    return names[: layout.colour_planes]


def are_same(a: Frame, b: Frame) -> bool:
    return _are_alike(a, b) and all(np.array_equal(x, y) for _, x, y in _planes(a, b))


def first_difference(numbered: NumberedFrame, b: Frame) -> FirstDifference:
    """The frames must differ. The search goes plane by plane, each in raster order."""
    a, where = numbered.frame, (numbered.number, str(numbered.timecode))
    if not _are_alike(a, b):
        is_same_size = a.description.size == b.description.size
        return FirstDifference(*where, "layout" if is_same_size else "size")
    unequal = [(name, x != y) for name, x, y in _planes(a, b)]
    index, (name, mask) = next(each for each in enumerate(unequal) if each[1][1].any())
    y, x = divmod(int(mask.argmax()), mask.shape[1])
    codes = [int(_with_alpha(frame)[index][y, x]) for frame in (a, b)]
    count = sum(int(np.count_nonzero(mask)) for _, mask in unequal)
    return FirstDifference(*where, "samples", name, x, y, codes[0], codes[1], count)


def _are_alike(a: Frame, b: Frame) -> bool:
    one, other = a.description.storage.layout, b.description.storage.layout
    has_same_planes = one == replace(other, depth=one.depth, alpha=one.alpha)
    return has_same_planes and a.description.size == b.description.size


def _with_alpha(frame: Frame) -> tuple[Plane, ...]:
    """A picture with no alpha is opaque."""
    layout = frame.description.storage.layout
    if layout.alpha:
        return frame.planes
    return *frame.planes, np.broadcast_to(layout.dtype(layout.largest_code), frame.planes[0].shape)


def _planes(a: Frame, b: Frame) -> Iterator[tuple[str, Plane, Plane]]:
    """Each pair of planes, at the greater depth."""
    layouts = [frame.description.storage.layout for frame in (a, b)]
    deepest = max(layouts, key=lambda layout: layout.depth)
    names = [*plane_names(deepest), *["alpha"] * any(layout.alpha for layout in layouts)]
    for name, x, y in zip(names, _with_alpha(a), _with_alpha(b), strict=False):
        yield name, _deepened(x, name, a, deepest), _deepened(y, name, b, deepest)


def _deepened(plane: Plane, name: str, frame: Frame, deeper: Layout) -> Plane:
    """The codes that stand for the same values (ITU-R BT.2100 table 9)."""
    storage = frame.description.storage
    layout = storage.layout
    if layout.depth == deeper.depth:
        return plane
    shift = deeper.depth - layout.depth
    if storage.range is Range.NARROW and name != "alpha":
        return plane.astype(np.uint32) << np.uint32(shift)
    zero = storage.zero_codes()[1] if name in ("cb", "cr") else 0
    gain = deeper.largest_code / layout.largest_code
    codes: Plane = np.rint(np.maximum((plane - float(zero)) * gain + (zero << shift), 0))
    return codes.astype(np.uint32)
