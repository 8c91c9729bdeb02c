"""FFmpeg's pixel formats, and exact repacking between them and our planes.

Repacking is done here because swscale, asked to repack, may also filter or change the range.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from broadcastcs.errors import UsageError
from broadcastcs.names import Named, suggestion
from broadcastcs.picture import Bytes, Layout, Model, Plane

_STEPS = {"444": (1, 1), "422": (2, 1), "420": (2, 2), "411": (4, 1), "440": (1, 2), "410": (4, 4)}
_BYTE_ORDERS = {"le": "<", "be": ">"}


@dataclass(frozen=True)
class Component:
    """Where one of our planes lies: in every `step`th word from `offset`, at bit `shift`."""

    plane: int
    word: str
    offset: int = 0
    step: int = 1
    shift: int = 0
    bits: int | None = None  # given only where the word holds other things too


@dataclass(frozen=True)
class PixelFormat(Named):
    layout: Layout
    components: tuple[Component, ...]

    @property
    def is_full_range(self) -> bool:
        return self.name.startswith("yuvj")

    @cached_property
    def is_plain(self) -> bool:
        """Whether its planes are ours, with no repacking."""
        word = np.dtype(self.layout.dtype)
        return self.name not in _INDEXED and all(
            (np.dtype(each.word), each.step, each.bits) == (word, 1, None)
            for each in self.components
        )

    @property
    def is_writable(self) -> bool:
        depth = self.layout.depth
        return self.name not in _INDEXED and all(c.bits in (None, depth) for c in self.components)

    def byte_shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        """The rows, and bytes in a row, of each of its planes without padding."""
        shapes: dict[int, tuple[int, int]] = {}
        for each, (rows, columns) in self._with_shapes(width, height):
            shape = (rows, columns * each.step * np.dtype(each.word).itemsize)
            shapes[each.plane] = max(shape, shapes.get(each.plane, shape))
        return [shapes[plane] for plane in sorted(shapes)]

    def unpack(self, packed: Sequence[Bytes], width: int, height: int) -> tuple[Plane, ...]:
        """Our planes, from rows of bytes. They are views where no repacking is needed."""
        if self.name == "pal8":
            bgra = packed[1].reshape(256, 4)
            return tuple(bgra[:, channel][packed[0][:, :width]] for channel in (2, 1, 0, 3))
        if self.name in _INDEXED:
            bits = np.unpackbits(packed[0], axis=1, count=width)
            return ((bits ^ (self.name == "monow")) * np.uint8(255),)
        planes: list[Plane] = []
        for each, (_, columns) in self._with_shapes(width, height):
            words: NDArray[Any] = _words(packed, each, columns)
            if each.bits:
                largest = (1 << each.bits) - 1
                words = words >> each.shift & largest
                if each.bits < self.layout.depth:
                    words = (words.astype(np.uint32) * 255 + largest // 2) // largest
            plane: Plane = words.astype(self.layout.dtype, copy=False)
            planes.append(plane if each.step == 1 else np.ascontiguousarray(plane))
        return tuple(planes)

    def pack(self, planes: Sequence[Plane], packed: Sequence[Bytes]) -> None:
        if not self.is_plain:
            for rows in packed:
                rows[...] = 0
        for each, plane in zip(self.components, planes, strict=True):
            words = _words(packed, each, plane.shape[1])
            if each.bits:
                words |= plane.astype(words.dtype) << each.shift
            else:
                words[...] = plane

    def _with_shapes(self, width: int, height: int) -> Iterator[tuple[Component, tuple[int, int]]]:
        return zip(self.components, self.layout.plane_shapes(width, height), strict=True)


def _words(packed: Sequence[Bytes], component: Component, columns: int) -> Plane:
    rows, size = packed[component.plane], np.dtype(component.word).itemsize
    words: Plane = rows[:, : rows.shape[1] // size * size].view(component.word)
    return words[:, component.offset :: component.step][:, :columns]


def _depths(depths: Sequence[int]) -> Iterator[tuple[int, str, str]]:
    """Each depth in each byte order, with the ending of its name and its word type."""
    for depth in depths:
        if depth == 8:
            yield depth, "", "u1"
        else:
            yield from ((depth, end, order + "u2") for end, order in _BYTE_ORDERS.items())


def _planar_formats() -> Iterator[PixelFormat]:
    families = [("gray", Layout(Model.GREY, 8))]
    for alpha, letter in ((False, ""), (True, "a")):
        families.append((f"gbr{letter}p", Layout(Model.RGB, 8, alpha=alpha)))
        for digits, steps in _STEPS.items():
            families.append((f"yuv{letter}{digits}p", Layout(Model.YCC, 8, *steps, alpha)))
    for stem, base in families:
        order = [2, 0, 1, 3] if base.model is Model.RGB else [0, 1, 2, 3]
        order = order[: base.colour_planes + base.alpha]
        for depth, end, word in _depths((8, 9, 10, 12, 14, 16)):
            layout, components = replace(base, depth=depth), [Component(p, word) for p in order]
            name = f"{stem}{depth if end else ''}{end}"
            if not re.match(_NO_SUCH_PLANAR, name):
                yield PixelFormat(name, layout, tuple(components))
            if re.fullmatch(r"yuv4(44|22|20|11|40)p", name):
                yield PixelFormat(name.replace("yuv", "yuvj"), layout, tuple(components))
            if stem in ("gbrp", "yuv444p") and depth in (10, 12):
                high = (replace(each, shift=16 - depth, bits=depth) for each in components)
                yield PixelFormat(f"{stem}{depth}msb{end}", layout, tuple(high))


_NO_SUCH_PLANAR = r"yuva(41|440)|yuv41.p\d|yuv440p(9|14|16)|yuva...p14|yuva420p12|gbrap9"


def _interleaved(name: str, order: str, depth: int, word: str, step_y: int = 1) -> PixelFormat:
    """`order` spells the words of each plane, as "uyvy" or "y|uv"; samples fill the high bits."""
    planes = order.split("|")
    model = Model.RGB if "r" in order else Model.YCC if "u" in order else Model.GREY
    letters = {Model.RGB: "rgba", Model.YCC: "yuva", Model.GREY: "ya"}[model]
    shift, bits = (0, None) if depth in (8, 16) else (16 - depth, depth)
    components = tuple(
        Component(index, word, words.index(letter), len(words) // words.count(letter), shift, bits)
        for letter in letters
        for index, words in enumerate(planes)
        if letter in words
    )
    layout = Layout(model, depth, max(1, order.count("y")), step_y, "a" in order)
    return PixelFormat(name, layout, components)


def _interleaved_formats() -> Iterator[PixelFormat]:
    for name in (
        *("rgb24", "bgr24", "rgba", "bgra", "argb", "abgr", "rgb0", "bgr0", "0rgb", "0bgr", "ya8"),
        *("yuyv422", "uyvy422", "yvyu422", "vuya", "vuyx", "uyva", "ayuv", "vyu444"),
    ):
        yield _interleaved(name, re.sub(r"[1-9]\d*", "", name), 8, "u1")
    for name, order, step_y in (("nv12", "yy|uv", 2), ("nv21", "yy|vu", 2), ("nv16", "yy|uv", 1)):
        yield _interleaved(name, order, 8, "u1", step_y)
    yield _interleaved("nv24", "y|uv", 8, "u1")
    yield _interleaved("nv42", "y|vu", 8, "u1")
    for depth, end, word in _depths((10, 12, 16)):
        yield _interleaved(f"p0{depth}{end}", "yy|uv", depth, word, step_y=2)
        yield _interleaved(f"p2{depth}{end}", "yy|uv", depth, word)
        yield _interleaved(f"p4{depth}{end}", "y|uv", depth, word)
        yield _interleaved(f"y2{depth}{end}", "yuyv", depth, word)
        if depth > 10:
            yield _interleaved(f"xv{3 * depth}{end}", "uyvx", depth, word)
        if depth == 16:
            for stem in ("rgb48", "bgr48", "rgba64", "bgra64", "ayuv64", "ya16"):
                yield _interleaved(stem + end, stem[:-2], depth, word)


def _bit_field_formats() -> Iterator[PixelFormat]:
    """Formats with a pixel in each word: the shift and width of R, G, B or Y, U, V."""
    fields = {
        "xv30": ((10, 10), (0, 10), (20, 10)),
        "v30x": ((12, 10), (2, 10), (22, 10)),
        "x2rgb10": ((20, 10), (10, 10), (0, 10)),
        "rgb565": ((11, 5), (5, 6), (0, 5)),
        "rgb555": ((10, 5), (5, 5), (0, 5)),
        "rgb444": ((8, 4), (4, 4), (0, 4)),
    }
    fields |= {k.replace("rgb", "bgr"): (b, g, r) for k, (r, g, b) in fields.items() if "rgb" in k}
    for stem, places in fields.items():
        depth = max(8, places[0][1])
        layout = Layout(Model.YCC if "v" in stem else Model.RGB, depth)
        for end, order in _BYTE_ORDERS.items():
            word = order + ("u4" if depth == 10 else "u2")
            components = (Component(0, word, shift=shift, bits=bits) for shift, bits in places)
            yield PixelFormat(stem + end, layout, tuple(components))


_INDEXED = {
    "pal8": Layout(Model.RGB, 8, alpha=True),
    "monob": Layout(Model.GREY, 8),
    "monow": Layout(Model.GREY, 8),
}

PIXEL_FORMATS = {
    each.name: each
    for each in (
        *_planar_formats(),
        *_interleaved_formats(),
        *_bit_field_formats(),
        *(PixelFormat(name, layout, ()) for name, layout in _INDEXED.items()),
    )
}


def named(name: str) -> PixelFormat:
    """The format that a flag names. As in ffmpeg, a name with no byte order is little-endian."""
    key = name.lower().replace("grey", "gray")
    found = PIXEL_FORMATS.get(key) or PIXEL_FORMATS.get(key + "le")
    if not found or not found.components:
        raise UsageError(
            f"{name!r} is not a pixel format that broadcastcs supports."
            f"{suggestion(name, PIXEL_FORMATS)} Use FFmpeg's name for an integer format, "
            "such as yuv420p, yuv422p10le, uyvy422, gbrp12le or rgb24."
        )
    return found
