"""Gives each decoded frame its description and its time, and notices when they change."""

from collections.abc import Generator, Iterator
from fractions import Fraction

from broadcastcs.errors import InputError
from broadcastcs.media.source import Decoded, Source
from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notice, Notify, listed
from broadcastcs.picture.reading import Overrides, read
from broadcastcs.picture.tags import Evidence, Tags, spoken, value_text


class Follower:
    def __init__(self, source: Source, overrides: Overrides, notify: Notify) -> None:
        self._name, self._overrides, self._notify = source.name, overrides, notify
        self.reading = read(source.name, source.evidence, overrides)
        self._descriptions = {source.evidence: self.reading.description}
        self._tick = source.extras.time_base or Fraction(0)
        self.first_irregular: int | None = None  # the first frame that is off the steady rate

    def __call__(self, decoded: Iterator[Decoded]) -> Generator[Frame, None, None]:
        period = 1 / self.reading.description.rate
        start, time, duration = Fraction(0), Fraction(0), period
        for index, each in enumerate(decoded):
            if index == 0:
                start = time = each.time or Fraction(0)
            elif each.time is None:
                time += duration
            else:
                time = self._on_grid(each.time - start, period) + start
            duration = self._on_grid(each.duration or period, period) or period
            if self.first_irregular is None and abs(time - start - index * period) > period / 2:
                self.first_irregular = index
            yield Frame(self._describe(each.evidence, index), each.planes, time, duration)

    def _on_grid(self, span: Fraction, period: Fraction) -> Fraction:
        """Undoes a container's rounding of times, such as Matroska's to the millisecond."""
        nearest = round(span / period) * period
        return nearest if abs(nearest - span) < self._tick < period / 4 else span

    def _describe(self, evidence: Evidence, index: int) -> Description:
        if evidence not in self._descriptions:
            first = self.reading.description
            now = read(self._name, evidence, self._overrides).description
            if (now.width, now.height) != (first.width, first.height):
                raise InputError(
                    f"{self._name} changes size from {first.width}x{first.height} to "
                    f"{now.width}x{now.height} at frame {index}, and broadcastcs does not scale. "
                    "Cut the file there, and convert the parts."
                )
            if now not in self._descriptions.values():
                self._notify(_change_notice(self._name, first, now, index))
            self._descriptions[evidence] = now
        return self._descriptions[evidence]


def _change_notice(name: str, first: Description, now: Description, index: int) -> Notice:
    before = Tags.of(first).stated()
    changes = [
        f"{spoken(key)} {value_text(key, value)}"
        for key, value in Tags.of(now).stated().items()
        if before.get(key) != value
    ]
    if now.storage.layout != first.storage.layout:
        changes.append(str(now.storage.layout))
    return Notice(
        "conflict",
        f"{name} changes to {listed(changes)} at frame {index}. Each frame is read as it says, "
        f"but the output keeps one description, and stays {first.scan}.",
    )
