"""Usage: python -m benchmarks.side_by_side [PNG]. Writes docs/deinterlacing.png by default.

All that it shows is drawn by formula, so the picture holds no one else's footage.
"""

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.deinterlacing import BWDIF, TO_FIELD_RATE
from benchmarks.drawn_scene import Picture, diagonals, ticker
from benchmarks.release import TREE
from benchmarks.scoring import fresh, interlaced, ours, read_y4m, write_luma

_FIELDS, _SHOWN = 24, 12
_DIAGONAL_ROWS = 88
_CROP = np.s_[16:, 180:290]
_ZOOM = 3


def _panel(title: str, pictures: Picture) -> np.ndarray:
    grey = ((pictures[_SHOWN][_CROP] - 16) * 255 / 219).clip(0, 255).round().astype(np.uint8)
    zoomed = grey.repeat(_ZOOM, axis=0).repeat(_ZOOM, axis=1)
    panel = np.pad(zoomed, ((28, 3), (3, 3)), constant_values=255)
    return cv2.putText(panel, title, (4, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 0, 1, cv2.LINE_AA)


def main(path: Path) -> None:
    truth = np.stack([np.vstack([diagonals(t, _DIAGONAL_ROWS), ticker(t)]) for t in range(_FIELDS)])
    panels = [_panel("Truth", truth)]
    with tempfile.TemporaryDirectory() as folder:
        source = write_luma(Path(folder) / "source.y4m", interlaced(truth))
        for title, command in (("bwdif", BWDIF), ("broadcastcs", ours(TO_FIELD_RATE))):
            panels.append(_panel(title, read_y4m(fresh(command, source))[0]))
    _, png = cv2.imencode(".png", np.hstack(panels), [cv2.IMWRITE_PNG_COMPRESSION, 9])
    path.write_bytes(png.tobytes())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else TREE / "docs" / "deinterlacing.png")
