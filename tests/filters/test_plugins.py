"""--filter, with a package that pip really installs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import broadcastcs
from tests.support import flat, planes, run, write_y4m


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(Path(__file__).with_name("sample"), folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "site", source], check=True, capture_output=True)
    return str(folder / "site")


@pytest.fixture
def clip(site, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", site, prepend=os.pathsep)
    frames = [flat([40 + 50 * n, 100, 150], sampling="420") for n in range(5)]
    return write_y4m(tmp_path / "in.y4m", frames, "420mpeg2")


def lumas(path):
    return [int(frame[0][0, 0]) for frame in planes(path)]


def test_the_command_runs_it_and_keeps_its_printing_out_of_the_pipe(clip, tmp_path):
    result = run("convert", clip, "-", "--filter", r"lift:codes=19.6:label=C:\x")
    assert (result.returncode, "C:\\x\n" in result.stderr) == (0, True)
    assert b"C:\\x" not in result.stdout
    (tmp_path / "out.y4m").write_bytes(result.stdout)
    assert lumas(tmp_path / "out.y4m") == [60, 110, 160, 210, 254]
    assert np.all(planes(tmp_path / "out.y4m")[0][1] == 100)


def test_filters_run_in_order_and_may_look_ahead(clip, tmp_path):
    out = tmp_path / "out.mkv"
    report = broadcastcs.convert(clip, out, filters=["echo", "lift:codes=-5"], verify=True)
    assert lumas(out) == [60, 110, 160, 210, 235]
    assert report.as_dict()["plan"]["filters"][1] == {
        "name": "lift", "package": "sample-filters 2.5", "options": {"codes": "-5"},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("faulty:how=raise", "BrokenPipeError: no licence"),
        ("faulty:how=exit", "SystemExit"),
        ("faulty:how=write", "read-only"),
        ("faulty:how=stop", "stopped before"),
        ("faulty:how=skip", "out of turn"),
        ("faulty:how=repeat", "out of turn"),
        ("faulty:how=crop", "planes of"),
        ("faulty:how=nan", "not numbers"),
        ("faulty:how=array", "not a Picture"),
        ("faulty", "'how'"),
        ("lift:code=3", "options are: codes, label"),
        ("lift:codes=many", "'many'"),
        ("absent", "cannot be loaded"),
    ],
)
def test_a_failing_plugin_is_named_and_leaves_no_file(clip, tmp_path, text, cause):
    with pytest.raises(broadcastcs.UsageError, match=cause) as caught:
        broadcastcs.convert(clip, tmp_path / "out.y4m", filters=[text])
    assert f"filter {text.split(':')[0]}" in str(caught.value)
    assert "sample-filters 2.5" in str(caught.value)
    assert os.listdir(tmp_path) == ["in.y4m"]


@pytest.mark.parametrize(("text", "cause"), [("lfit", "Did you mean lift"), ("lift:3", "no value")])
def test_a_misspelt_filter_is_refused(clip, tmp_path, text, cause):
    with pytest.raises(broadcastcs.UsageError, match=cause):
        broadcastcs.convert(clip, tmp_path / "out.y4m", filters=[text])


@pytest.mark.parametrize("text", ["lift", "faulty:how=swallow"])
def test_our_own_refusal_is_neither_blamed_on_a_plugin_nor_hidden_by_it(clip, tmp_path, text):
    def refuse(notice):
        if notice.kind == "damage":
            raise KeyError("stop")

    clip.write_bytes(clip.read_bytes()[:-9])
    with pytest.raises(KeyError):
        broadcastcs.convert(clip, tmp_path / "out.y4m", filters=[text], on_notice=refuse)
    assert os.listdir(tmp_path) == ["in.y4m"]
