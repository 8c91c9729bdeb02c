"""Draws the clips in this folder. Run it as `python testclips/draw.py`."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import broadcastcs

FRAMES = 10
WIDTH = 720
PIXELS_A_FIELD = 8
BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
CLIPS = {
    "bars_576i_ebu.mkv": ("ebu", 576, "tff", "25", "59:54"),
    "bars_486i_smpte-c.mkv": ("smpte-c", 486, "bff", "30000/1001", "10:11"),
}


def picture(height: int, scan: str, number: int) -> NDArray[np.float64]:
    """75% bars, a grey ramp, and a block that moves on every field."""
    image = np.zeros((height, WIDTH, 3))
    ramp_top, block_top = height // 6 * 4, height // 6 * 5
    image[:ramp_top] = np.repeat(0.75 * np.array(BARS), WIDTH // len(BARS), axis=0)
    image[ramp_top:block_top] = np.linspace(0, 1, WIDTH)[:, None]
    for row in range(block_top, height):
        field = 2 * number + (row % 2 != (scan == "bff"))
        image[row, field * PIXELS_A_FIELD :][:64] = (0.9, 0.5, 0.1)
    return image


def main() -> None:
    for name, (system, height, scan, rate, shape) in CLIPS.items():
        frames = np.stack([picture(height, scan, number) for number in range(FRAMES)])
        with tempfile.TemporaryDirectory() as folder:
            raw = Path(folder, "drawn.rgb")
            np.round(frames * 65535).astype("<u2").tofile(raw)
            broadcastcs.convert(
                raw,
                Path(__file__).with_name(name),
                in_size=(WIDTH, height),
                in_pix_fmt="rgb48le",
                in_rate=rate,
                in_scan=scan,
                in_pixel_shape=shape,
                from_=system,
                to=system,
                pix_fmt="yuv422p10le",
                overwrite=True,
            )


if __name__ == "__main__":
    main()
