"""convert --preview"""

import os

import cv2
import numpy as np
import pytest

import broadcastcs
from tests.support import BARS_576, flat, run, write_y4m


def halves(path):
    """The colour at the middle of each picture."""
    image = cv2.imread(str(path))[..., ::-1]
    return [image[len(image) // 2, image.shape[1] * part // 4].tolist() for part in (1, 3)]


def test_it_shows_the_chosen_frame_before_and_after_and_writes_nothing_else(tmp_path):
    frames = [flat([235, 128, 128]), flat([32, 128, 128]), flat([235, 128, 128])]
    source, out = write_y4m(tmp_path / "in.y4m", frames, "444"), tmp_path / "out.mkv"
    out.write_bytes(b"kept")
    flags = ["--preview", tmp_path / "p.png", "--start", "0.04", "--setup", "remove"]
    assert run("convert", source, out, *flags).returncode == 0
    # Code 32 is 7.3%, which BT.1886 shows as 0.19% of white, and sRGB codes as 6.
    assert halves(tmp_path / "p.png") == [[6, 6, 6], [0, 0, 0]]
    assert out.read_bytes() == b"kept"
    assert sorted(os.listdir(tmp_path)) == ["in.y4m", "out.mkv", "p.png"]


def test_a_true_conversion_looks_the_same(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat([400, 450, 650])], "444p10")
    broadcastcs.convert(
        source, preview=tmp_path / "p.png", from_="ntsc1953", to="2020", light="display"
    )
    before, after = halves(tmp_path / "p.png")
    assert before[0] > 140 > 80 > before[2]
    assert np.allclose(before, after, atol=1)


def test_the_rest_of_the_source_is_not_read(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat([99, 128, 128])] * 40, "444")
    source.write_bytes(source.read_bytes()[:-9])
    result = run("convert", "-", "--preview", "-", stdin=source.read_bytes())
    assert (result.returncode, result.stdout[:4]) == (0, b"\x89PNG")


def test_a_new_raster_is_shown_in_its_true_shape(tmp_path):
    broadcastcs.convert(BARS_576, preview=tmp_path / "p.png", standard="1080i50")
    rows, columns, _ = cv2.imread(str(tmp_path / "p.png")).shape
    assert (columns - 36) / (rows - 44) == pytest.approx(720 * 59 / 54 / 576 + 16 / 9, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "Give OUT"),
        ({"preview": "p.jpg"}, r"\.png"),
        ({"preview": "taken.png"}, "-y"),
        ({"preview": "p.png", "start": 99}, "past the end"),
        ({"preview": "p.png", "report": "p.png"}, "another file"),
    ],
)
def test_refusals(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.png").touch()
    with pytest.raises(broadcastcs.UsageError, match=cause):
        broadcastcs.convert(BARS_576, **options)
    assert os.listdir() == ["taken.png"]
