"""The manual's Python examples run, and their own assertions hold."""

import re
import shutil

import pytest

from tests.support import ROOT

EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_example(code, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "testclips", tmp_path / "testclips")
    monkeypatch.chdir(tmp_path)
    assert "assert" in code
    exec(code, {})
