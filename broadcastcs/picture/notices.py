"""What a job tells its user besides the result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """One thing to know about a job. Programs should test `kind`; the wording may change."""

    kind: Literal["guess", "conflict", "loss", "damage", "note"]
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


Notify = Callable[[Notice], None]


def listed(items: list[str]) -> str:
    """The items as a sentence lists them."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
