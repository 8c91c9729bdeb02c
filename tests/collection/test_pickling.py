"""Results can cross a process boundary, and importing starts nothing."""

import pickle
import subprocess
import sys

import pytest

import broadcastcs
from tests.collection.tools import clip, statuses


@pytest.mark.usefixtures("in_process")
def test_a_batch_report(tapes, out):
    clip(tapes / "a.y4m")
    (tapes / "broken.mov").write_bytes(b"not video")
    (tapes / "notes.txt").touch()
    report = broadcastcs.batch(tapes, out, to="bt709", codec_options={"g": 2})
    copy = pickle.loads(pickle.dumps(report))
    assert statuses(copy) == {"a.y4m": "converted", "broken.mov": "failed", "notes.txt": "ignored"}
    assert (copy, copy.as_dict()) == (report, report.as_dict())


def test_a_lut_report(tmp_path):
    report = broadcastcs.lut(tmp_path / "o.cube", from_="ntsc", to="bt709", size=2)
    assert report.notices
    assert pickle.loads(pickle.dumps(report)) == report


def test_importing_makes_no_worker_pool():
    script = """
import gc
from broadcastcs.collection import batch, cluster, worker_pool
print(sum(isinstance(each, worker_pool.WorkerPool) for each in gc.get_objects()))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"0"
