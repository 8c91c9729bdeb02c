"""576i50 to 480i59.94 on the drawn scene, beside release 0.1 and bwdif with minterpolate."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import drawn_scene
from benchmarks.drawn_scene import BALL_ROWS, CUT, FADE, FIELDS, HEIGHT, TICKER_ROWS, Picture, Scene
from benchmarks.scoring import (
    FOOTAGE,
    MINTERPOLATE,
    cached,
    fresh,
    interlaced,
    ours,
    print_table,
    psnr,
    read_y4m,
    released,
    verdict,
    write_luma,
)
from benchmarks.tools import FFMPEG

_TARGETS = {"Pan": 5, "Ticker": 8, "Ball": 4, "Near the cut": 3, "Fade": 3.5}  # over release 0.1

_FLAGS = "--standard 480i59.94 --from ebu --to ebu"  # The colour stays, so that luma has a truth.
_PEER = (
    f"{FFMPEG} -i $IN -vf 'bwdif=1,minterpolate=fps=60000/1001:{MINTERPOLATE[-1]},"
    "scale=720:480:flags=lanczos,convolution=0m=-1 2 6 2 -1:0rdiv=1/8:0mode=column,"
    "interlace=bff:lowpass=0' $OUT"
)
_LINES = 480
_STEP = 50 * 1001 / 60000  # source fields to an output field
_SCORED = range(4, int((FIELDS - 4) / _STEP))  # output fields
_MARGIN = 16  # pixels at the picture's edges, where the pan brings in what no field has shown
_BALL_REACH = 24


def run(folder: Path) -> None:
    if not (clip := FOOTAGE["Campus"]).exists():
        print(f"(The drawn scene is left out, as the public clip {clip.name} is absent)\n")
        return
    scene = Scene(_photograph(clip))
    fields = np.stack([scene.at(time) for time in range(FIELDS)])
    source = write_luma(folder / "source.y4m", interlaced(fields))
    truth = _truth(scene)
    scores = {
        "bwdif and `minterpolate`": _score(cached(_PEER, source), truth),
        "Release 0.1": (old := _score(cached(released(_FLAGS), source), truth)),
        "broadcastcs": (new := _score(fresh(ours(_FLAGS), source), truth)),
    }
    rows = [[name, *(f"{each:.1f}" for each in row)] for name, row in scores.items()]
    rows.append(["Gain over release 0.1", *(f"{gain:+.1f}" for gain in new - old)])
    rows.append(["Target", *map(verdict, new - old, _TARGETS.values())])
    print_table(["576i50 to 480i59.94, luma dB", *_TARGETS], rows)


def _photograph(clip: Path) -> Picture:
    width, height = drawn_scene.PHOTOGRAPH_SIZE
    chain = f"scale={width}:{height}:flags=lanczos,format=yuv420p10le"
    command = f"{FFMPEG} -noautorotate -i $IN -vf {chain} -frames:v 1 -strict -1 $OUT"
    return drawn_scene.softened(read_y4m(cached(command, clip))[0][0])


def _source_rows(field: int) -> NDArray[np.float64]:
    """Where the lines of an output field lie in the source. The bottom field comes first."""
    return (np.arange(1 - field % 2, _LINES, 2) + 0.5) * HEIGHT / _LINES - 0.5


def _truth(scene: Scene) -> list[Picture]:
    """Each field from the scene at its own instant, scaled and filtered against twitter."""
    shrink = HEIGHT / _LINES
    scaling = drawn_scene.lanczos((np.arange(_LINES) + 0.5) * shrink - 0.5, HEIGHT, shrink)
    padded = np.pad(scaling, ((2, 2), (0, 0)), "edge")
    taps = enumerate((-1, 2, 6, 2, -1))
    filtered = sum(tap / 8 * padded[offset:][:_LINES] for offset, tap in taps)
    return [filtered[1 - field % 2 :: 2] @ scene.at(field * _STEP) for field in _SCORED]


def _score(output: Path, truth: list[Picture]) -> NDArray[np.float64]:
    frames = read_y4m(output)[0]
    errors = {name: [] for name in _TARGETS}
    for field, true in zip(_SCORED, truth, strict=True):
        error = frames[field // 2, 1 - field % 2 :: 2] - true
        for name, region in _regions(field).items():
            errors[name].append(error[region])
    return np.array([psnr(np.concatenate(each)) for each in errors.values()])


def _regions(field: int) -> dict[str, NDArray[np.bool_]]:
    time = field * _STEP
    rows, columns = _source_rows(field)[:, None], np.arange(drawn_scene.WIDTH)
    inside = (columns >= _MARGIN) & (columns < drawn_scene.WIDTH - _MARGIN)

    def band(top: int, bottom: int) -> NDArray[np.bool_]:
        return (rows >= top) & (rows < bottom) & inside

    pan = band(BALL_ROWS[1], TICKER_ROWS[0] - _MARGIN)
    if abs(time - CUT) < 0.5:  # No converter can know when, between two fields, the cut came.
        return {}
    if abs(time - CUT) < 2.5:
        return {"Near the cut": pan}
    if time > CUT:
        return {"Fade": band(_MARGIN, HEIGHT - _MARGIN)} if FADE[0] < time < FADE[1] else {}
    x, y = drawn_scene.ball_centre(time)
    ball = (abs(columns - x) < _BALL_REACH) & (abs(rows - y) < _BALL_REACH)
    return {"Pan": pan, "Ticker": band(*TICKER_ROWS), "Ball": ball}
