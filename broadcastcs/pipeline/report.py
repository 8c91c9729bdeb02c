"""What a conversion did, or would do."""

import platform
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import broadcastcs
from broadcastcs.errors import UsageError
from broadcastcs.media.read.source import library_versions
from broadcastcs.picture.notices import Notice


@dataclass(frozen=True)
class Report:
    """The texts are for people, and their wording may change."""

    source: str
    output: str
    steps: tuple[str, ...]  # the conversion, written plainly
    optimised_steps: tuple[str, ...]  # what is run; none where the samples are copied
    kernel: str
    frames: int
    verified: bool
    notices: tuple[Notice, ...]
    _details: dict[str, Any] = field(repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        """What `--report` writes."""
        return deepcopy(self._details) | {"versions": _versions()}

    @property
    def damaged(self) -> bool:
        return any(notice.kind == "damage" for notice in self.notices)

    def __str__(self) -> str:
        def numbered(steps: Iterable[str]) -> list[str]:
            return [f"  {number:2}. {step}" for number, step in enumerate(steps, start=1)]

        return "\n".join(
            [
                f"Source: {self.source}",
                f"Output: {self.output}",
                "Steps:",
                *numbered(self.steps),
                f"What runs, optimised for the {self.kernel} kernel:",
                *numbered(self._details["plan"]["stages"]),
            ]
        )


def _versions() -> dict[str, str]:
    """Found only on request, as y4m and raw jobs do not otherwise load PyAV."""
    return {
        "broadcastcs": broadcastcs.__version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        **library_versions(),
    }


class NoticeLog:
    """Keeps each notice once, and passes it on as it comes. If strict, a guess or a loss raises."""

    def __init__(
        self, listener: Callable[[Notice], None] | None = None, strict: bool = False
    ) -> None:
        self._listener, self._is_strict = listener, strict
        self._held: dict[Notice, None] = {}
        self._told: set[Notice] = set()
        self._is_live = False

    def __call__(self, *notices: Notice) -> None:
        fresh = [notice for notice in dict.fromkeys(notices) if notice not in self._held]
        self._held.update(dict.fromkeys(fresh))
        if self._is_live:
            self._tell(fresh)

    def go_live(self) -> None:
        """Until now they were held back, so that a refusal comes as one message."""
        self._is_live = True
        self._tell(list(self._held))

    def start_again(self) -> None:
        self._held, self._is_live = {}, False

    def _tell(self, notices: list[Notice]) -> None:
        refused = [each.message for each in notices if each.kind in ("guess", "loss")]
        if self._is_strict and refused:
            raise UsageError(f"--strict refuses every guess and loss. {' '.join(refused)}")
        for notice in notices:
            if self._listener and notice not in self._told:
                self._told.add(notice)
                self._listener(notice)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._held)
