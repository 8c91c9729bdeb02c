from typing import Any

from numpy.typing import NDArray

def available() -> tuple[str, ...]: ...
def convert_band(
    kernel: str,
    program: bytes,
    row_taps: tuple[NDArray[Any], ...],
    source: tuple[NDArray[Any], ...],
    target: tuple[NDArray[Any], ...],
    rows: tuple[int, int],
    chroma_rows: tuple[int, int],
    /,
) -> tuple[int, int, int, int]: ...
