"""Look-up by name that forgives case and punctuation, and suggests on a miss."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

from broadcastcs.errors import UsageError

T = TypeVar("T")


def fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known name, with a leading space; or nothing."""
    import difflib

    spellings = {fold(each): each for each in known}
    close = difflib.get_close_matches(fold(name), spellings, n=1)
    return f" Did you mean {spellings[close[0]]}?" if close else ""


def numbers_in(text: str) -> list[float] | None:
    """The numbers of a list such as "0.3127,0.329"; or None if it is anything else."""
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def ratio_text(ratio: Fraction) -> str:
    return f"{ratio.numerator}:{ratio.denominator}"


def numbers_text(numbers: Iterable[float]) -> str:
    return ",".join(f"{number + 0.0:.10g}" for number in numbers)


@dataclass(frozen=True, eq=False)
class Named:
    """A value that is shown by its name, and so found by it in a `Catalogue`."""

    name: str

    def __str__(self) -> str:
        return self.name


class Catalogue(Generic[T]):
    """Values that are found by their `str()`, or by an alias. A key of `aliases` may list several.

    `made_from` builds a user's own value from a text in `own_form`, and gives None for any other.
    """

    def __init__(
        self,
        kind: str,
        values: Iterable[T],
        aliases: Mapping[str, str] = {},
        made_from: Callable[[str], T | None] = lambda text: None,
        own_form: str = "",
    ) -> None:
        self._kind, self._made_from, self._own_form = kind, made_from, own_form
        self._values = {str(value): value for value in values}
        others = {alias: name for words, name in aliases.items() for alias in words.split()}
        self._spellings = {name: name for name in self._values} | others
        self._folded = {fold(key): self._values[name] for key, name in self._spellings.items()}

    def __iter__(self) -> Iterator[T]:
        return iter(self._values.values())

    def __contains__(self, value: object) -> bool:
        """Whether it has a name here, and is not a user's own."""
        return str(value) in self._values

    def __getitem__(self, name: str) -> T:
        if (own := self._made_from(name)) is not None:
            return own
        try:
            return self._folded[fold(name)]
        except KeyError:
            raise UsageError(
                f"Unknown {self._kind} {name!r}.{suggestion(name, self._spellings)} "
                f"Choose from {', '.join(self._values)}{self._own_form and '; or write '}"
                f"{self._own_form}."
            ) from None
