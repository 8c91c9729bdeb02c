"""Colour under transparent pixels must not bleed into what is seen."""

import numpy as np
import pytest

import broadcastcs
from tests.support import ffmpeg, flat, messages, planes, samples, write_y4m

RED, GREEN = (81, 90, 240), (145, 54, 34)


def keyed(path, scan="p"):
    """A moving red box, over green that is wholly transparent."""
    frames = []
    for number in range(3):
        frame = [*flat(GREEN, 64, 48), np.zeros((48, 64))]
        for plane, code in zip(frame, (*RED, 255), strict=True):
            for row in (0, 1):
                left = 11 + 6 * number + 3 * row * (scan == "t")
                plane[11 + 1 - row : 33 : 2, left : left + 20] = code
        frames.append(frame)
    return write_y4m(path, frames, "444alpha", f"F25:1 I{scan} A1:1 XCOLORRANGE=LIMITED")


@pytest.mark.parametrize(
    ("scan", "options"),
    [
        ("p", {"size": "148x111"}),
        ("p", {"size": "40x30", "scan": "tff", "rate": 30, "motion": "blend"}),
        ("t", {"rate": 50}),
        ("p", {"pix_fmt": "yuva420p"}),
    ],
    ids=str,
)
def test_edges_keep_their_colour(tmp_path, scan, options):
    out = tmp_path / "out.mkv"
    broadcastcs.convert(keyed(tmp_path / "in.y4m", scan), out, **options)
    *colour, alpha = planes(out)[1]
    assert (alpha.min(), alpha.max()) == (0, 255)
    for plane, code in zip(colour, RED, strict=True):
        step = len(alpha) // len(plane)
        assert np.abs(plane[alpha[::step, ::step] > 8] - code).max() <= 1


def test_bars_are_black_and_a_spare_line_is_clear(tmp_path):
    source, out = keyed(tmp_path / "in.y4m", "t"), tmp_path / "out.mkv"
    broadcastcs.convert(source, out, size="128x72")
    assert [plane[36, 2] for plane in planes(out)[0]] == [16, 128, 128, 255]
    broadcastcs.convert(source, out, scan="bff", overwrite=True)
    assert not planes(out)[0][3][[0, -1]].any()


@pytest.mark.parametrize(("decoder", "suffix"), [("libvpx", "webm"), ("libvpx-vp9", "mkv")])
def test_alpha_is_read_from_webm(tmp_path, decoder, suffix):
    source, out = tmp_path / f"in.{suffix}", tmp_path / "out.mkv"
    ffmpeg(
        "-i",
        keyed(tmp_path / "in.y4m"),
        f"-pix_fmt yuva420p -auto-alt-ref 0 -c:v {decoder}",
        source,
    )
    assert not messages(broadcastcs.convert(source, out), "loss")
    assert samples(out) == ffmpeg(f"-c:v {decoder} -i", source, "-f rawvideo -").stdout
    assert planes(out)[0][3][20, 20] > 250
