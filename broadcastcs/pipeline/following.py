"""Gives each decoded frame its description and its time, and notices when they change."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction

from broadcastcs.filters.motion.timing import excerpt, fix_timestamps
from broadcastcs.media.read.source import Decoded, Source
from broadcastcs.picture.description import Description, Scan
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notice, Notify, listed
from broadcastcs.picture.resolve import Overrides, resolve_format
from broadcastcs.picture.tags import SourceTags, Tags, spoken, value_text
from broadcastcs.picture.window import Window


class Follower:
    def __init__(
        self, source: Source, overrides: Overrides, notify: Notify, converts: bool = True
    ) -> None:
        """`converts` is whether frames that change will be made to match the first."""
        self._converts = converts
        self._name, self._overrides, self._notify = source.name, overrides, notify
        self.resolved = resolve_format(source.name, source.source_tags, overrides)
        self._descriptions = {source.source_tags: self.resolved.description}
        self._tick, self._first = (
            source.metadata.time_base or Fraction(0),
            source.metadata.first_time,
        )
        self._period = 1 / self.resolved.description.rate
        # Timestamps that keep another rate than the user's, or none, are not to be used.
        declared = source.source_tags.standard.rate
        self._is_retimed = (
            source.container != "images" and declared != self.resolved.description.rate
        )

    def __call__(self, decoded: Iterator[Decoded], window: Window) -> Generator[Frame, None, None]:
        first = self.resolved.description
        seen = {first}
        for frame in excerpt(
            fix_timestamps(self._stamped(decoded), self._first, self._notify), window
        ):
            if frame.description is not first and frame.description not in seen:
                seen.add(frame.description)
                number = round((frame.time - self._first) / self._period)
                self._notify(
                    _change_notice(self._name, first, frame.description, number, self._converts)
                )
            yield frame

    def _stamped(self, decoded: Iterator[Decoded]) -> Iterator[tuple[Fraction | None, Frame]]:
        source_tags, description = None, self.resolved.description
        for each in decoded:
            time, duration = None, self._period
            if not self._is_retimed and each.time is not None:
                time = self._on_grid(each.time - self._first) + self._first
            if not self._is_retimed and each.duration:
                duration = self._on_grid(each.duration)
                duration = duration if duration > self._period / 4 else self._period
            if each.source_tags is not source_tags:
                source_tags, description = each.source_tags, self._describe(each.source_tags)
            yield time, Frame(description, each.planes, duration=duration, captions=each.captions)

    def _on_grid(self, span: Fraction) -> Fraction:
        """Undoes a container's rounding of times, such as Matroska's to the millisecond."""
        nearest = round(span / self._period) * self._period
        return nearest if abs(nearest - span) < self._tick < self._period / 4 else span

    def _describe(self, source_tags: SourceTags) -> Description:
        if source_tags not in self._descriptions:
            # A guess stands for the whole source: a new size is no reason for new colours.
            guessed = Tags.of(self.resolved.description).only(self.resolved.guessed)
            steadied = replace(source_tags, implied=source_tags.implied.over(guessed))
            self._descriptions[source_tags] = resolve_format(
                self._name, steadied, self._overrides
            ).description
        return self._descriptions[source_tags]


def _change_notice(
    name: str, first: Description, now: Description, index: int, converts: bool
) -> Notice:
    before = Tags.of(first).stated()
    changes = [
        f"{spoken(key)} {value_text(key, value)}"
        for key, value in Tags.of(now).stated().items()
        if before.get(key) != value
    ]
    old, new = first.storage.layout, now.storage.layout
    is_resized = (now.width, now.height) != (first.width, first.height)
    changes += [f"{now.width}x{now.height}"] * is_resized + [str(new)] * (new != old)
    losses = {
        f"are scaled to {first.width}x{first.height}": is_resized,
        "will be shown in the wrong shape": not is_resized and now.sar != first.sar,
        f"are flagged {first.scan}": now.scan not in (first.scan, Scan.PROGRESSIVE),
        f"are stored as {old}": new.depth > old.depth
        or new.step_x * new.step_y < old.step_x * old.step_y
        or len(now.plane_shapes()) > len(first.plane_shapes()),
    }
    start = f"{name} changes to {listed(changes)} at frame {index}."
    if not converts:
        return Notice("conflict", start, (index,))
    if lost := [text for text, is_lost in losses.items() if is_lost]:
        cure = "To keep them as they are, convert that part alone with --start."
        return Notice("loss", f"{start} Those frames {listed(lost)}. {cure}", (index,))
    return Notice("conflict", f"{start} Those frames are converted to match the first.", (index,))
