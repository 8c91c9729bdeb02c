"""Weaves the fields of interlaced HEVC, which its decoder gives as pictures of half the height."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from broadcastcs.media.read.source import Decoded
from broadcastcs.picture import Scan, SourceTags

_MIN_FIELD_RATE, _MAX_LINES = 40, 544


class FieldWeaver:
    """The first field of the stream gives the order, which then holds after any seek."""

    def __init__(self) -> None:
        self._order: Scan | None = None

    def frame_tags(self, tags: SourceTags) -> SourceTags:
        """The decoder flags a top field as top field first, and a bottom one as bottom first."""
        if not _is_field(tags):
            return tags
        self._order = self._order or tags.standard.scan
        return _frame_tags(tags, self._order)

    def __call__(self, pictures: Iterator[Decoded]) -> Iterator[Decoded]:
        first: Decoded | None = None
        for picture in pictures:
            if first:
                is_pair = _are_a_pair(first, picture)
                yield self._woven(first, picture if is_pair else first)
                first = None
                if is_pair:
                    continue
            tags = picture.source_tags
            if not _is_field(tags):
                yield picture
            elif self.frame_tags(tags).standard.scan is tags.standard.scan:
                first = picture
            else:  # Its first field is lost, so it stands for both.
                time = picture.time and picture.time - _field_period(picture)
                yield self._woven(replace(picture, time=time), picture)
        if first:
            yield self._woven(first, first)

    def _woven(self, first: Decoded, second: Decoded) -> Decoded:
        top, bottom = (first, second) if self._order is Scan.TFF else (second, first)
        planes = tuple(
            np.stack(pair, axis=1).reshape(-1, pair[0].shape[1])
            for pair in zip(top.planes, bottom.planes, strict=True)
        )
        return replace(
            first,
            source_tags=self.frame_tags(first.source_tags),
            planes=planes,
            duration=None,
            captions=first.captions + (b"" if second.planes is first.planes else second.captions),
        )


def _is_field(tags: SourceTags) -> bool:
    """x265 also flags whole interlaced frames as fields. They come at half the rate."""
    is_flagged = tags.standard.scan in (Scan.TFF, Scan.BFF)
    return is_flagged and (tags.standard.rate or 0) > _MIN_FIELD_RATE and tags.height <= _MAX_LINES


def _field_period(field: Decoded) -> Fraction:
    return 1 / (field.source_tags.standard.rate or Fraction(50))


def _are_a_pair(first: Decoded, second: Decoded) -> bool:
    one, other = first.source_tags, second.source_tags
    is_next = (second.time or 0) - (first.time or 0) < 2 * _field_period(first)
    is_alike = (one.width, one.height, one.layout) == (other.width, other.height, other.layout)
    return is_next and is_alike and _is_field(other) and other.standard.scan != one.standard.scan


@lru_cache(maxsize=16)
def _frame_tags(field: SourceTags, order: Scan) -> SourceTags:
    rate = field.standard.rate
    standard = replace(field.standard, scan=order, rate=rate and rate / 2)
    header = replace(field.header, scan=None)  # Muxers take fields for progressive pictures.
    return replace(field, height=2 * field.height, standard=standard, header=header)
