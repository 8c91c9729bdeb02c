import json
from concurrent.futures import Future
from contextlib import nullcontext

import pytest

from broadcastcs.collection import worker

pytest.register_assert_rewrite("tests.collection.tools")


class _InProcess:
    def capacity(self):
        return 1

    def submit(self, task):
        future, task = Future(), json.loads(task)
        future.set_result(json.dumps(worker.answer(task, worker.new_attempt(task))))
        return future


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test the start of worker processes, where they are not its subject."""
    monkeypatch.setattr(
        "broadcastcs.collection.batch.local_workers", lambda count: nullcontext(_InProcess())
    )


@pytest.fixture
def tapes(tmp_path):
    (tmp_path / "tapes").mkdir()
    return tmp_path / "tapes"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
