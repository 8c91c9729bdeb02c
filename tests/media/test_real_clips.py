"""Public files made by other people's equipment. They skip where the clips are absent."""

import numpy as np
import pytest

import broadcastcs
from tests import oracle
from tests.support import frame_facts, planes, real_clip, run, samples, tags


def test_pal_dv_converts_to_709(tmp_path):
    source, out = real_clip("dv_pal_420.mov"), tmp_path / "out.mkv"
    assert run("convert", source, out, "--to", "bt709").returncode == 0
    facts = frame_facts(out)
    assert len(facts) == 25
    assert (facts[0]["fmt"], facts[0]["i"], facts[0]["sar"]) == ("yuv420p", "B", "59/54")
    assert tags(out) == ("bt709", "bt709", "bt709", "tv")
    assert broadcastcs.probe(out).properties["siting"].value == "dv"

    def bars(path):
        luma, cb, cr = planes(path)[0]
        return np.stack([luma[192, 136:600:90], cb[96, 68:300:45], cr[96, 68:300:45]], axis=-1)

    assert np.abs(bars(out) - oracle.convert(bars(source), "ebu", "bt709", bits=8)).max() < 0.6


@pytest.mark.parametrize(
    "name",
    [
        "dv_ntsc_411_25fps.mov",
        "dv_pal_timecode.mov",
        "ffv1_ntsc_720x486_10bit.mkv",
        "h264_cea608_multichannel.ts",
        "hevc_hlg_1080p.mov",
        "y4m_foreman_cif.y4m",
    ],
)
def test_with_nothing_to_change_samples_pass_bit_exact(tmp_path, name):
    report = broadcastcs.convert(real_clip(name), tmp_path / "out.mkv")
    assert samples(tmp_path / "out.mkv") == samples(real_clip(name))
    assert tags(tmp_path / "out.mkv")[:3] == tags(real_clip(name))[:3]
    assert not report.damaged


@pytest.mark.parametrize(
    ("name", "system", "scan", "shape"),
    [
        ("dv_ntsc_411_25fps.mov", "smpte-c", "bff", "10:11"),
        ("hdv_1080i50.mov", "bt709", "tff", "4:3"),
        ("imx_720x512_25fps.mov", "smpte-c", "tff", "10:11"),
        ("mpeg2_422_1080i2997.ts", "bt709", "tff", "1:1"),
        ("mpeg2_ntsc_720x480.mov", "smpte-c", "bff", "8:9"),
        ("mpeg2_pal_op1a.mxf", "ebu", "progressive", "16:15"),
    ],
)
def test_probe_reads_real_files(name, system, scan, shape):
    found = broadcastcs.probe(real_clip(name))
    values = found.system, found.properties["scan"].value, found.properties["pixel_shape"].value
    assert values == (system, scan, shape)
