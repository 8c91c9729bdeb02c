"""Which picture of one file is held against which of the other.

Frames go in order for as long as their samples are the same, whatever the clocks say. After that
they go by time, unless they are to stay in order.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from broadcastcs.filters.motion.deinterlace import BwdifDeinterlacer
from broadcastcs.filters.motion.film import field_pictures
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.filters.resize.scale import Scaler, fitted_spans
from broadcastcs.media.read.reader import FrameReader, NumberedFrame
from broadcastcs.picture import Description, Frame
from broadcastcs.quality.comparing import metadata, samples
from broadcastcs.quality.comparing.result import FirstDifference, MetadataDifference, Side
from broadcastcs.quality.pixels import Recoder, storage_444

_MIN_INTERLACED = 12  # columns and lines, for the deinterlacer
_OUT_OF_STEP = Fraction(3, 4)  # of a period; at steady rates the nearest picture is within a half


@dataclass(frozen=True, eq=False)
class Picture(Frame):
    """A frame, or one instant of it. Its time is on the clock that the two files share."""

    numbered: NumberedFrame = field(kw_only=True)
    index: int = field(kw_only=True)  # of its frame, among those decoded
    frame_length: Fraction = field(kw_only=True)


class Pair(NamedTuple):
    a: Picture
    b: Picture
    is_same: bool  # in every sample


class CountedFrames:
    """One file's frames, counted as they go by."""

    def __init__(self, reader: FrameReader, frames: Iterator[NumberedFrame]) -> None:
        self.reader, self._frames = reader, frames
        self.frames, self.seconds = 0, Fraction(0)
        self.last_time = Fraction(0)  # Unlike `seconds`, it needs no word on a frame's length.
        self._start: Fraction | None = None

    def __iter__(self) -> "CountedFrames":
        return self

    def __next__(self) -> Picture:
        numbered = next(self._frames)
        frame = numbered.frame
        self._start = frame.time if self._start is None else self._start
        time = frame.time - self._start
        self.frames, self.seconds, self.last_time = self.frames + 1, time + frame.length, time
        return Picture(
            frame.description, frame.planes, time, frame.length,
            numbered=numbered, index=self.frames - 1, frame_length=frame.length,
        )  # fmt: skip

    def side(self) -> Side:
        """What is known of the file, once its frames have run out."""
        source, tags = self.reader.source, self.reader.source_tags
        file = source.name, source.container, source.codec
        picture = tags.width, tags.height, tags.pixel_format
        length = self.frames, float(self.seconds)
        return Side(*file, *picture, *length, self.reader.resolved.findings)


class Pairing:
    def __init__(
        self, a: CountedFrames, b: CountedFrames, in_order: bool, is_rescaled: bool, recode: Recoder
    ) -> None:
        """`is_rescaled` says that the lines of one picture fall between those of the other."""
        self._a, self._b, self._recode = a, b, recode
        self._descriptions = a.reader.description, b.reader.description
        self._length_slack = Fraction(3, 2) / min(each.rate for each in self._descriptions)
        self._in_order, self._is_rescaled = in_order, is_rescaled
        self.first_difference: FirstDifference | None = None
        self.later_metadata: dict[str, MetadataDifference] = {}
        self.method: list[str] = []

    @property
    def is_same_length(self) -> bool:
        """Once the pairs have run out."""
        one, other = (each.rate for each in self._descriptions)
        is_same_count = self._a.frames == self._b.frames
        if self._in_order or not self.first_difference:
            return is_same_count
        if one == other:
            return is_same_count and abs(self._a.last_time - self._b.last_time) * one < _OUT_OF_STEP
        return abs(self._a.seconds - self._b.seconds) <= self._length_slack

    def __iter__(self) -> Iterator[Pair]:
        """It reads both files to their ends, to count their frames and to find any damage."""
        a, b = next(self._a, None), next(self._b, None)
        last: Pair | None = None
        while a and b and samples.are_same(a, b):
            self._watch_metadata(a, b)
            yield (last := Pair(a, b, is_same=True))
            a, b = next(self._a, None), next(self._b, None)
        if a and b:
            self.first_difference = samples.first_difference(a.numbered, b)
            rest = self._rest(chain([a], self._a), chain([b], self._b), last)
            del a, b, last
            yield from rest
        elif a or b:
            after = last.a.numbered.number + 1 if last else 0
            timecode = str(self._a.reader.timecode(after))
            self.first_difference = FirstDifference(after, timecode, "length")
            if last:
                yield from self._against_the_last(a, b, last)
        for _ in chain(self._a, self._b):
            pass

    def _against_the_last(self, a: Picture | None, b: Picture | None, last: Pair) -> Iterator[Pair]:
        """A still at two rates matches in order until the file with fewer frames runs out."""
        one, other = self._descriptions
        if self._in_order or one.rate == other.rate:
            return
        ended, going = (self._b, self._a) if a else (self._a, self._b)
        for picture in chain(filter(None, (a, b)), going):
            if picture.time > ended.seconds + self._length_slack:
                return
            x, y = (picture, last.b) if a else (last.a, picture)
            yield Pair(x, y, samples.are_same(x, y))

    def _watch_metadata(self, a: Picture, b: Picture) -> None:
        """Tags and times may part company in the middle of a stream."""
        found: list[MetadataDifference] = []
        if (a.description, b.description) != self._descriptions:
            found += metadata.of_frames(a.description, b.description)
        rate = a.description.rate
        if rate == b.description.rate and abs(a.time - b.time) * rate > _OUT_OF_STEP:
            times = [f"{float(each.time):.3f} s" for each in (a, b)]
            found.append(MetadataDifference("timing", times[0], times[1], matters=True))
        for each in found:
            name = f"{each.name} at frame {a.numbered.number}"
            self.later_metadata.setdefault(each.name, replace(each, name=name))

    def _rest(
        self, a: Iterator[Picture], b: Iterator[Picture], last: Pair | None
    ) -> Iterator[Pair]:
        one, other = self._descriptions
        is_retimed = one.rate != other.rate and not self._in_order
        if one.rate != other.rate:
            self.method.append(
                "The rates differ, and frames are paired in order. --pair time goes by the clock."
                if self._in_order
                else "The rates differ, so each picture of the slower file is paired with the "
                "nearest in time, and motion counts as a difference. --pair order goes frame by "
                "frame."
            )
        if self._in_order:
            a, b = (_counted(each, 1 / one.rate) for each in (a, b))
        rates = [one.rate, other.rate if is_retimed else one.rate]
        streams = [a, b]
        for index, picture in enumerate(self._descriptions):
            if (is_retimed or self._is_rescaled) and _has_fields(picture):
                streams[index] = _instants(streams[index], picture, self._recode)
                rates[index] *= 2
                self.method.append(f"{'AB'[index]} is deinterlaced, to a picture for each field.")
        slower = int(rates[1] < rates[0])
        held = last and (last.b if slower else last.a)
        for slow, fast in _nearest(streams[slower], streams[1 - slower], held, 1 / rates[slower]):
            x, y = (fast, slow) if slower else (slow, fast)
            yield Pair(x, y, samples.are_same(x, y))


def _has_fields(picture: Description) -> bool:
    return picture.is_interlaced and min(picture.size) >= _MIN_INTERLACED


def _counted(pictures: Iterator[Picture], period: Fraction) -> Iterator[Picture]:
    return (
        replace(each, time=each.index * period, duration=period, frame_length=period)
        for each in pictures
    )


def _instants(frames: Iterator[Picture], first: Description, recode: Recoder) -> Iterator[Picture]:
    from broadcastcs.media.bwdif import Bwdif

    @lru_cache(4)
    def scaler(now: Description) -> Scaler:
        resized = replace(now, width=first.width, height=first.height)
        return Scaler(now, resized, *fitted_spans(now, first))

    def whole() -> Iterator[Frame]:
        for frame in map(recode.to_444, frames):
            is_resized = frame.description.size != first.size
            yield scaler(frame.description)(frame) if is_resized else frame

    planes = replace(first, storage=storage_444(first.storage))
    bwdif = BwdifDeinterlacer(lambda: Bwdif(planes))
    for picture in field_pictures(whole(), bwdif, ThreadPool(1)):
        assert isinstance(picture, Picture)
        yield picture


def _nearest(
    slow: Iterator[Picture], fast: Iterator[Picture], held: Picture | None, period: Fraction
) -> Iterator[tuple[Picture, Picture]]:
    """Pictures that fall in a gap of `slow` meet the one `held` on screen, so none goes unseen."""
    now, following, reach = next(fast), next(fast, None), period * _OUT_OF_STEP
    met: Picture | None = None
    for picture in slow:
        while following and abs(following.time - picture.time) < abs(now.time - picture.time):
            is_left_out = now is not met and picture.time - now.time > reach
            if held and is_left_out and abs(now.time - held.time) > reach:
                yield held, now
            now, following = following, next(fast, None)
        if not following and picture.time >= now.time + now.length * _OUT_OF_STEP:
            return
        yield picture, now
        held, met = picture, now
