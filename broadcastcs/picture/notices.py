"""What a job tells its user besides the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """One thing to know about a job. Programs should test `kind`; the wording may change."""

    kind: Literal["guess", "conflict", "loss", "damage", "note"]
    message: str
    frames: tuple[int, ...] = ()  # all concerned, counted from 0; the message has the first few

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


Notify = Callable[[Notice], None]

_MAX_PLACES = 10


def places(frames: Sequence[int], period: Fraction) -> str:
    """Ascending frame numbers as runs, each with the time at which it starts."""
    runs: list[list[int]] = []
    for frame in frames:
        if runs and frame <= runs[-1][1] + 1:
            runs[-1][1] = frame
        else:
            runs.append([frame, frame])
    texts = [
        f"{first}{f'-{last}' if last > first else ''} ({float(first * period):.2f} s)"
        for first, last in runs[:_MAX_PLACES]
    ]
    if len(runs) > _MAX_PLACES:
        texts.append(f"{len(runs) - _MAX_PLACES} more places")
    return f"frame{'s' * (len(frames) > 1)} {listed(texts)}"


def listed(items: list[str], last: str = "and") -> str:
    """The items as a sentence lists them."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
