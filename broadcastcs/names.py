"""Look-up by name that forgives case and punctuation, and suggests on a miss."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum
from typing import Generic, TypeVar

from broadcastcs.errors import UsageError

T = TypeVar("T")
E = TypeVar("E", bound=StrEnum)


def fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known name, with a leading space; or nothing."""
    spellings = {fold(each): each for each in known}
    close = difflib.get_close_matches(fold(name), spellings, n=1)
    return f" Did you mean {spellings[close[0]]}?" if close else ""


class Catalogue(Generic[T]):
    """Values that are found by their `str()`, or by an alias."""

    def __init__(self, kind: str, values: Iterable[T], aliases: Mapping[str, str] = {}) -> None:
        self._kind = kind
        self._values = {str(value): value for value in values}
        self._spellings = {name: name for name in self._values} | dict(aliases)
        self._folded = {fold(key): self._values[name] for key, name in self._spellings.items()}

    def __iter__(self) -> Iterator[T]:
        return iter(self._values.values())

    def __getitem__(self, name: str) -> T:
        try:
            return self._folded[fold(name)]
        except KeyError:
            raise UsageError(
                f"Unknown {self._kind} {name!r}.{suggestion(name, self._spellings)} "
                f"Choose from {', '.join(self._values)}."
            ) from None


def choices(kind: str, members: type[E], aliases: Mapping[str, str] = {}) -> Catalogue[E]:
    return Catalogue(kind, members, aliases)
