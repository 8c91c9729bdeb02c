"""--bandwidth: its response to sine waves, in MHz."""

import numpy as np
import pytest

import broadcastcs
from tests.support import centre, flat, pattern, planes, write_y4m

# The directions of I' and Q' in Cb and Cr, from the FAQ's U' = 0.493 (B'-Y'), V' = 0.877 (R'-Y').
SIN, COS = np.sin(np.radians(33)), np.cos(np.radians(33))
TO_CBCR = np.array([1, 1 / (0.493 * 1.772), 1 / (0.877 * 1.402)])
AXES = {
    "y": (1, 0, 0),
    "i": TO_CBCR * (0, -SIN, COS),
    "q": TO_CBCR * (0, COS, SIN),
    "cb": (0, 1, 0),
}


def losses(tmp_path, bandwidth, axis, frequencies, width=720, sampling=13.5, chroma="422"):
    """In dB, with one frequency on each line."""
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(width)) / sampling)
    steps = [1, *[{"444": 1, "422": 2}[chroma]] * 2]
    parts = list(zip(AXES[axis], steps, strict=True))
    frame = [np.round(32768 + 9000 * gain * waves.real[:, ::step]) for gain, step in parts]
    source, out = write_y4m(tmp_path / "in.y4m", [frame], f"{chroma}p16"), tmp_path / "out.y4m"
    broadcastcs.convert(source, out, from_="smpte-c", bandwidth=bandwidth, overwrite=True)
    plane = int(np.argmax(np.abs(AXES[axis])))
    middle = slice(width // 4 // steps[plane], 3 * width // 4 // steps[plane])
    old, new = (each[plane][:, middle] - 32768 for each in (frame, planes(out)[0]))
    return -20 * np.log10(np.abs((old * new).sum(axis=1) / (old * old).sum(axis=1)))


@pytest.mark.parametrize("chroma", ["422", "444"])
@pytest.mark.parametrize(
    ("bandwidth", "axis", "megahertz"),
    [
        ("pal", "y", 5.0),
        ("pal-uk", "y", 5.5),
        ("pal", "cb", 2.5),
        ("ntsc", "y", 4.2),
        ("ntsc", "i", 1.0),
        ("ntsc", "q", 1.0),
        ("ntsc1953", "i", 1.5),
        ("ntsc1953", "q", 0.5),
        ("vhs", "cb", 0.6),
        ("2,0.8", "y", 2.0),
        ("4,0.3,1.2", "q", 1.2),
    ],
)
def test_each_channel_is_3_db_down_at_its_bandwidth(tmp_path, bandwidth, axis, megahertz, chroma):
    frequencies = np.array([0.4, 1, 1.2]) * megahertz
    low, at, above = losses(tmp_path, bandwidth, axis, frequencies, chroma=chroma)
    assert abs(low) < 0.05
    assert at == pytest.approx(3.01, abs=0.05)
    assert above > 5.9


def test_unequal_i_and_q_meet_the_masks_of_bt470_system_m(tmp_path):
    i = losses(tmp_path, "ntsc1953", "i", [1.3, 3.6], chroma="444")
    q = losses(tmp_path, "ntsc1953", "q", [0.4, 0.5, 0.6], chroma="444")
    assert (i[0] < 2, i[1] >= 20, q[0] < 2, q[1] < 6, q[2] >= 5.99) == (True,) * 5


def test_megahertz_follow_the_width(tmp_path):
    at = losses(tmp_path, "vhs", "cb", [0.6], width=1440, sampling=1440 / 52)
    assert at == pytest.approx([3.01], abs=0.05)


@pytest.mark.parametrize("codes", [(4, 512, 512), (1019, 512, 512), (260, 399, 848), (64, 4, 1019)])
@pytest.mark.parametrize("system", ["ebu", "bt709"])
def test_flat_colour_is_unchanged_to_the_edges(tmp_path, codes, system):
    source = write_y4m(tmp_path / "in.y4m", [flat(codes, sampling="420")], "420p10")
    broadcastcs.convert(source, tmp_path / "out.y4m", from_=system, bandwidth="vhs")
    assert [np.unique(each).tolist() for each in planes(tmp_path / "out.y4m")[0]] == [
        [code] for code in codes
    ]


@pytest.mark.parametrize("form", ["gray", "gbrp10le", "yuva444p", "yuv411p"])
def test_any_layout_is_filtered_and_keeps_its_format(tmp_path, form):
    source, out = pattern(tmp_path / "in.mkv", f"-c:v ffv1 -vf format={form}"), tmp_path / "o.mkv"
    broadcastcs.convert(source, out, bandwidth="0.2,0.1", rate=50, motion="blend")
    assert broadcastcs.probe(out).pixel_format == broadcastcs.probe(source).pixel_format
    assert centre(out) != centre(source)


@pytest.mark.parametrize(
    ("text", "cause"), [("vsh", "Did you mean vhs"), ("5", "Y,C"), ("0,1", "0.1")]
)
def test_wrong_bandwidths_are_refused(tmp_path, text, cause):
    with pytest.raises(broadcastcs.UsageError, match=cause):
        broadcastcs.convert("in.y4m", tmp_path / "out.y4m", bandwidth=text)
