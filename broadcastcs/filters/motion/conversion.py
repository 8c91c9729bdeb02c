"""The frame filter that joins the others into one standards conversion."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction

from broadcastcs.filters.colour.conversion import ColourFilter
from broadcastcs.filters.colour.steps import ColourOptions
from broadcastcs.filters.motion import fields
from broadcastcs.filters.motion.retime import MotionMethod, retime
from broadcastcs.filters.prefetch import prefetch
from broadcastcs.filters.resize.scale import Scaler, Span, shift_lines
from broadcastcs.filters.side_by_side import side_by_side
from broadcastcs.picture.description import Description, Scan, Siting, Storage
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notify

_MAX_AT_ONCE = 4  # pictures being scaled or woven; more would only wait on the deinterlacer


class Pulldown(StrEnum):
    ADD = "add"
    REMOVE = "remove"


@dataclass(frozen=True)
class StandardsConversion:
    """`target` has the source's colour and storage. The frames given out may be stored finer."""

    source: Description
    target: Description
    stretch: Fraction  # of time, by a change of speed
    origin: Fraction  # the time that the stretch leaves in place
    spans: tuple[Span, Span] | None  # None where the picture only moves by whole lines
    lines_down: int
    motion_method: MotionMethod
    pulldown: Pulldown | None
    deinterlacer: Callable[[Description, int], fields.Deinterlacer]  # given the source's depth
    threads: int
    notify: Notify
    is_soft_film: bool

    @property
    def _rate(self) -> Fraction:
        """Of the frames that enter the later steps."""
        return (
            self.target.rate
            if self.pulldown is Pulldown.REMOVE
            else self.source.rate / self.stretch
        )

    @property
    def _scan(self) -> Scan:
        return Scan.PROGRESSIVE if self.pulldown is Pulldown.REMOVE else self.source.scan

    @property
    def _is_retimed(self) -> bool:
        return self._rate != self.target.rate or self._splits_fields

    @property
    def _splits_fields(self) -> bool:
        is_remade = (
            self.spans or self._rate != self.target.rate or self.target.scan is Scan.PROGRESSIVE
        )
        return self._scan is not Scan.PROGRESSIVE and bool(is_remade)

    @property
    def _weaves(self) -> bool:
        return self._is_retimed and self.target.scan is not Scan.PROGRESSIVE

    @property
    def _is_shifted(self) -> bool:
        return not self.spans and (
            bool(self.lines_down) or self.source.height != self.target.height
        )

    @property
    def _softens(self) -> bool:
        """Interlaced pictures are free of twitter already, unless they lose lines."""
        is_smaller = bool(self.spans and self.spans[1].size < self.spans[1].source_size)
        is_film = (
            self._scan is Scan.PROGRESSIVE
            and not self.pulldown
            and self.motion_method is not MotionMethod.NEAREST
        )
        return self.target.scan is not Scan.PROGRESSIVE and (
            is_smaller or (is_film and self._weaves)
        )

    @property
    def storage(self) -> Storage:
        """16 bits where samples are worked out, and full-height chroma where fields are."""
        old, layout = self.source.storage, self.source.storage.layout
        is_drawn = self._is_retimed and self.motion_method in (
            MotionMethod.FLOW,
            MotionMethod.BLEND,
        )
        if self.spans or is_drawn or self._splits_fields or self._softens:
            layout = replace(layout, depth=16)
        is_woven = self._weaves and layout.depth == 16
        is_off_grid = self._is_shifted and (self.lines_down % 4 or self.source.height % 4)
        if (
            self._splits_fields
            or is_woven
            or self._softens
            or is_off_grid
            or old.siting is Siting.DV
        ):
            layout = replace(layout, step_y=1) if self._changes_samples else layout
        return Storage(layout, old.range, layout.plain_siting(old.siting))

    @property
    def _changes_samples(self) -> bool:
        return bool(self.spans or self._is_retimed or self._is_shifted)

    @property
    def description(self) -> Description:
        return replace(self.target, storage=self.storage)

    def steps(self) -> list[str]:
        source, target = self.source, self.target
        instants = target.rate * (2 if self._weaves else 1)
        how = "as 2:3 pulldown" if self.pulldown is Pulldown.ADD else f"by {self.motion_method}"
        chosen = {
            f"take the soft pulldown's film frames, at {source.rate} fps": self.is_soft_film,
            f"play {float(1 / self.stretch):.5f} times as fast": self.stretch != 1,
            f"work in {self.storage.layout}": self.storage != source.storage,
            "remove 3:2 pulldown": self.pulldown is Pulldown.REMOVE,
            f"move {self.lines_down} lines down, in {target.height}": self._is_shifted,
            "deinterlace to field rate (bwdif), except progressive frames": self._splits_fields,
            f"scale (Lanczos) into {target.width}x{target.height}": self.spans,
            f"draw {instants} pictures a second {how}": self._is_retimed,
            "filter against twitter": self._softens,
            f"interlace, {target.scan}": self._weaves or self._softens,
        }
        return [step for step, is_taken in chosen.items() if is_taken]

    def __call__(self, frames: Iterator[Frame]) -> Generator[Frame, None, None]:
        captions: deque[tuple[Fraction, bytes]] = deque()
        if self.is_soft_film:
            frames = fields.evened(frames, self.source.rate)
        with ExitStack() as stack:
            output = self._converted(self._stretched(frames, captions), stack)
            for _, frame, following in fields.with_neighbours(output):
                due = b""
                while captions and (following is None or captions[0][0] < following.time):
                    due += captions.popleft()[1]
                yield replace(frame, captions=due)

    def _stretched(
        self, frames: Iterator[Frame], captions: deque[tuple[Fraction, bytes]]
    ) -> Iterator[Frame]:
        for frame in frames:
            time = self.origin + (frame.time - self.origin) * self.stretch
            if frame.captions:
                captions.append((time, frame.captions))
            duration = (frame.duration or 1 / self.source.rate) * self.stretch
            yield replace(frame, time=time, duration=duration)

    def _converted(self, frames: Iterator[Frame], stack: ExitStack) -> Iterator[Frame]:
        now = replace(self.source, storage=self.storage, rate=self.source.rate / self.stretch)
        frames = stack.enter_context(closing(self._stored_as(now, frames)))
        if self.pulldown is Pulldown.REMOVE:
            now = replace(now, rate=self._rate, scan=Scan.PROGRESSIVE)
            frames = fields.remove_pulldown(frames, now, self.notify)
        if self._splits_fields:
            frames = fields.to_pictures(
                frames, self.deinterlacer(now, self.source.storage.layout.depth)
            )
            now = replace(now, scan=Scan.PROGRESSIVE)
        final = self.description
        resized = replace(final, scan=now.scan, rate=now.rate)
        if self._is_shifted:
            frames = shift_lines(frames, resized, self.lines_down)
        scaler = self.spans and Scaler(now, resized, *self.spans)
        # Motion is the dear part, so it is found at the smaller size.
        scales_first = final.width * final.height <= now.width * now.height
        if scaler and scales_first:
            frames, scaler = self._scaled(scaler, frames, stack), None
        if self._is_retimed:
            frames = self._retimed(stack.enter_context(closing(prefetch(frames))), stack)
        take: fields.FieldTaker = fields.copy_field
        if scaler and self._weaves and not self._softens:  # Half its lines would be thrown away.
            take = scaler.draw
        elif scaler:
            frames = self._scaled(scaler, frames, stack)
        if self._softens:
            take = fields.steadier(self.storage.layout.largest_code)
        if self._softens and not self._weaves:  # Both fields come from the one picture.
            frames = (twin for frame in frames for twin in (frame, frame))
        if self._weaves or self._softens:
            woven = fields.to_frames(frames, final, take, min(self.threads, _MAX_AT_ONCE))
            return stack.enter_context(closing(woven))
        return (replace(frame, description=final) for frame in frames)

    def _scaled(self, scaler: Scaler, frames: Iterator[Frame], stack: ExitStack) -> Iterator[Frame]:
        threads = min(self.threads, _MAX_AT_ONCE)
        return stack.enter_context(closing(side_by_side(scaler, frames, threads)))

    def _stored_as(self, now: Description, frames: Iterator[Frame]) -> Generator[Frame, None, None]:
        """Each frame keeps its own field order, if it is to be split by it."""
        scans: deque[Scan] = deque()

        def noted() -> Iterator[Frame]:
            for frame in frames:
                scan = frame.description.scan
                scans.append(
                    scan if self._splits_fields and scan is not Scan.PROGRESSIVE else now.scan
                )
                yield frame

        with closing(ColourFilter(now, ColourOptions(), self.threads)(noted())) as stored:
            for frame in stored:
                yield replace(frame, description=replace(now, scan=scans.popleft()))

    def _retimed(self, pictures: Iterator[Frame], stack: ExitStack) -> Iterator[Frame]:
        fields_a_frame = 2 if self._weaves else 1
        period = 1 / self.target.rate / fields_a_frame
        return stack.enter_context(
            closing(retime(pictures, period, fields_a_frame, self.motion_method, self.threads))
        )
