"""What `convert --legalise` writes, read back by `check` with no flags."""

import numpy as np
import pytest

import broadcastcs
from broadcastcs import check
from tests.support import BARS_576, flat, samples, write_y4m

OUTPUTS = {
    "same.y4m": {},
    "420.mkv": {"pix_fmt": "yuv420p", "to": "bt709"},
    "centred.y4m": {"pix_fmt": "yuv420p", "siting": "center", "range": "full"},
    "dv.y4m": {"pix_fmt": "yuv420p", "siting": "dv"},
    "411.mkv": {"pix_fmt": "yuv411p", "encoding": "yiq"},
    "v210.mov": {"codec": "v210", "to": "ntsc1953"},
    "rgb.mkv": {"pix_fmt": "gbrp10le", "range": "narrow"},
    "scaled.mkv": {"size": "96x64", "to": "bt2020"},
}


@pytest.mark.parametrize("scan", ["Ip", "Ib"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_whatever_is_legalised_passes(tmp_path, name, scan):
    rng = np.random.default_rng(list(OUTPUTS).index(name))
    frames = [
        rng.integers(4, 1020, (3, 32 // side, 48 // side)).repeat(side, 1).repeat(side, 2)
        for side in (1, 8)
    ]
    source = write_y4m(tmp_path / "in.y4m", frames, "444p10", f"F25:1 {scan} A1:1")
    for legalise, verdict in ((False, "fail"), (True, "pass")):
        out = tmp_path / name
        broadcastcs.convert(source, out, legalise=legalise, overwrite=True, **OUTPUTS[name])
        assert check(out, area=0).verdict == verdict


def test_the_patch_with_an_illegal_red_keeps_its_luma(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", [flat((235, 128, 160))], "444")
    broadcastcs.convert(source, tmp_path / "out.y4m", from_="bt709", legalise=True)
    assert samples(tmp_path / "out.y4m") == bytes([235] * 256 + [128] * 256 + [135] * 256)


def test_a_legal_file_is_bit_exact(tmp_path):
    broadcastcs.convert(BARS_576, tmp_path / "out.y4m", legalise=True)
    assert samples(tmp_path / "out.y4m") == samples(BARS_576)
