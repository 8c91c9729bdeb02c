"""Chroma is resampled where it really lies, and is not softened."""

import numpy as np
import pytest

import broadcastcs
from tests.support import STEPS, ffmpeg, pattern, planes, real_clip, write_y4m

SIZE = 48
# The column and line, in luma samples, of the first chroma sample of 4:2:0.
PLACES = {
    "left": (0, 0.5),
    "center": (0.5, 0.5),
    "topleft": (0, 0),
    "top": (0.5, 0),
    "bottomleft": (0, 1),
    "bottom": (0.5, 1),
}


def slope(columns, lines):
    """A tilted plane, which any correct interpolation gives back exactly."""
    return 8000 + 400 * columns[None, :] + 200 * lines[:, None]


def sampled(sampling, siting):
    step_x, step_y = STEPS[sampling]
    across, down = PLACES.get(siting, (0, 0))
    columns = np.arange(0, SIZE, step_x) + across * (step_x - 1)
    if siting == "dv":  # Cr on lines 0, 1, 4, 5, ...; Cb on the pairs between.
        cr_lines = np.array([line for line in range(SIZE) if line % 4 < 2])
        return [slope(columns, cr_lines + 2), slope(columns, cr_lines)]
    return [slope(columns, np.arange(0, SIZE, step_y) + down * (step_y - 1))] * 2


GRIDS = [
    *(("420", siting) for siting in [*PLACES, "dv"]),
    *((sampling, siting) for sampling in ("422", "411") for siting in ("left", "center")),
    ("444", "left"),
]


@pytest.mark.parametrize("scan", ["progressive", "bff"])
@pytest.mark.parametrize("old", GRIDS, ids="-".join)
def test_chroma_moves_between_any_two_grids_without_shifting(tmp_path, old, scan, kernel):
    # 4:1:1 exists only at 8 bits, so there the slope is coarser and so is the check.
    def pixel_format(sampling):
        return ("yuv411p", "u1", 200) if sampling == "411" else (f"yuv{sampling}p16le", "<u2", 1)

    name, dtype, unit = pixel_format(old[0])
    frame = [np.full((SIZE, SIZE), 20000), *sampled(*old)]
    (tmp_path / "in.yuv").write_bytes(
        b"".join((p / unit).round().astype(dtype).tobytes() for p in frame)
    )
    for new in GRIDS:
        new_name, new_dtype, new_unit = pixel_format(new[0])
        broadcastcs.convert(
            tmp_path / "in.yuv", tmp_path / "out.yuv", overwrite=True, dither="none",
            in_size=(SIZE, SIZE), in_pix_fmt=name, in_siting=old[1], in_scan=scan,
            pix_fmt=new_name, siting=new[1],
        )  # fmt: skip
        expected = np.array(sampled(*new)) / unit * (256 if unit > 1 else 1)
        found = np.fromfile(tmp_path / "out.yuv", new_dtype)[SIZE * SIZE :].reshape(expected.shape)
        error = np.abs(found * (256.0 if new_unit > 1 else 1) - expected)
        rows, columns = (slice(side // 4, -side // 4) for side in expected.shape[1:])
        assert error[:, rows, columns].max() <= (129 if new_unit > 1 else 1), new


def test_zscale_agrees_on_where_chroma_lies(tmp_path):
    source = pattern(
        tmp_path / "in.y4m", "-vf gblur=sigma=1,format=yuv420p10le -strict -1", size="128x96"
    )
    for siting in ("left", "center", "topleft"):
        out = tmp_path / f"{siting}.y4m"
        broadcastcs.convert(source, out, in_siting=siting, pix_fmt="yuv444p10")
        peer = f"-vf zscale=cin={siting}:f=bicubic:param_a=0:param_b=0.5,format=yuv444p10le"
        ffmpeg("-i", source, peer, "-strict -1", tmp_path / "peer.y4m")
        difference = np.array(planes(out)) - np.array(planes(tmp_path / "peer.y4m"))
        assert np.abs(difference[..., 4:-4, 4:-4]).max() <= 1


def test_fine_chroma_does_not_alias_when_it_is_halved(tmp_path):
    stripes = np.tile([400, 600], (16, 16))
    source = write_y4m(tmp_path / "in.y4m", [[np.full((16, 32), 500), stripes, stripes]], "444p10")
    broadcastcs.convert(source, tmp_path / "out.y4m", pix_fmt="yuv422p10")
    assert (planes(tmp_path / "out.y4m")[0][1][:, 2:-2] == 500).all()


@pytest.mark.parametrize("clip", [None, "gt_parkjoy_480x270p50.y4m", "prores_hq_320x240.mov"])
def test_422_chroma_keeps_68_db_through_ten_conversions(tmp_path, clip):
    source = ["-i", real_clip(clip)] if clip else ["-f lavfi -i testsrc2=s=320x240"]
    ffmpeg(*source, "-frames:v 2 -pix_fmt yuv422p10le -strict -1", tmp_path / "0.y4m")
    systems = ["smpte-c", "bt709"]
    for step in range(10):
        paths = (tmp_path / f"{step + n}.y4m" for n in (0, 1))
        broadcastcs.convert(*paths, from_=systems[step % 2], to=systems[1 - step % 2])
    first, last = (
        np.array([frame[1:] for frame in planes(tmp_path / f"{n}.y4m")]) for n in (0, 10)
    )
    assert 10 * np.log10(1023**2 / np.mean((first - last) ** 2)) >= 68
