"""The steps that a colour conversion is written in. Each works on three channels."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from broadcastcs.colorimetry import Floats, TransferFunction
from broadcastcs.colorimetry.gamut import Compression
from broadcastcs.picture import Siting, Storage


@dataclass(frozen=True, eq=False)
class Affine:
    label: str
    matrix: Floats
    offset: Floats = field(default_factory=lambda: np.zeros(3))

    def __str__(self) -> str:
        return self.label

    def then(self, after: "Affine") -> "Affine":
        matrix, offset = after.matrix @ self.matrix, after.matrix @ self.offset + after.offset
        return Affine(f"{self.label} + {after.label}", matrix, offset)


@dataclass(frozen=True)
class ToLinear:
    function: TransferFunction

    def __str__(self) -> str:
        return f"to linear light ({'inverse ' * (not self.function.is_eotf)}{self.function.name})"


@dataclass(frozen=True)
class FromLinear:
    function: TransferFunction

    def __str__(self) -> str:
        return f"from linear light ({'inverse ' * self.function.is_eotf}{self.function.name})"


@dataclass(frozen=True)
class Clip:
    def __str__(self) -> str:
        return "clip R'G'B' to 0..1"


@dataclass(frozen=True)
class Compress:
    compression: Compression

    def __str__(self) -> str:
        return "compress the gamut"


@dataclass(frozen=True)
class ChromaGrid:
    """Where a picture's chroma samples lie."""

    step_x: int = 1
    step_y: int = 1
    siting: Siting = Siting.LEFT

    @classmethod
    def of(cls, storage: Storage) -> "ChromaGrid":
        layout = storage.layout
        return cls(layout.step_x, layout.step_y, layout.plain_siting(storage.siting))


@dataclass(frozen=True)
class _Resampling:
    storage: Storage
    per_field: bool

    @property
    def grid(self) -> ChromaGrid:
        return ChromaGrid.of(self.storage)

    def _where(self) -> str:
        fields = ", per field" if self.per_field and self.grid.step_y > 1 else ""
        return f"{self.storage.layout.subsampling} sited {self.grid.siting}{fields}"


class ChromaUp(_Resampling):
    def __str__(self) -> str:
        return f"chroma up from {self._where()}"


class ChromaDown(_Resampling):
    """Downsamples only the non-linear remainder of the conversion. See `ChromaRoute`."""

    def __str__(self) -> str:
        return f"chroma down to {self._where()}"


@dataclass(frozen=True)
class Quantise:
    storage: Storage
    dither: bool

    def __str__(self) -> str:
        low, high = self.storage.allowed_codes()
        return f"{'dither' if self.dither else 'round'} to codes {low}..{high}"


TransferStep = ToLinear | FromLinear
PixelOperation = Affine | TransferStep | Clip | Compress
Operation = PixelOperation | ChromaUp | ChromaDown | Quantise


def pixel_operations(operations: Iterable[Operation]) -> list[PixelOperation]:
    return [each for each in operations if isinstance(each, PixelOperation)]


def linear_chroma_map(operations: Iterable[Operation]) -> Floats:
    """The 2x2 matrix on the chroma of a colour near grey, where transfer functions cancel."""
    product = np.eye(3)
    for operation in operations:
        if isinstance(operation, Affine):
            product = operation.matrix @ product
    return product[1:, 1:]
