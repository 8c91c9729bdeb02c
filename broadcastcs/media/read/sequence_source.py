"""Reads numbered image files, such as a DPX scan, as one clip."""

import os
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from broadcastcs.errors import InputError
from broadcastcs.media.read.source import ContainerMetadata, Damage, Decoded, Source

IMAGE_SUFFIX = r"\.(?:dpx|tiff?|png|jpe?g|j2[kc]|jp2|bmp|tga|p[pg]m|sgi)"

_IMAGE = re.compile(rf"(.*?)([0-9]+)({IMAGE_SUFFIX})", re.I)
_PATTERN = re.compile(r"(.*)%([0-9]{0,2})d(.*)", re.S)


def numbered_files(path: str) -> dict[int, str] | None:
    """The sequence that a folder holds, or a pattern like scan_%06d.dpx names; else None."""
    folder, name = os.path.split(path)
    pattern = _PATTERN.fullmatch(name)
    if os.path.isdir(path):
        return _only_sequence(path)
    if not pattern or os.path.lexists(path) or not os.path.isdir(folder or "."):
        return None
    before, after = (pattern[part].replace("%%", "%") for part in (1, 3))
    files = {}
    for each in os.listdir(folder or "."):
        found = re.fullmatch(f"{re.escape(before)}([0-9]+){re.escape(after)}", each)
        if found and found[1] == str(int(found[1])).zfill(int(pattern[2] or 0)):
            files[int(found[1])] = os.path.join(folder, each)
    if not files:
        raise InputError(f"No file matches {path}. Check the name and the count of digits.")
    return files


def _only_sequence(folder: str) -> dict[int, str]:
    sequences: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for name in sorted(os.listdir(folder)):
        if (found := _IMAGE.fullmatch(name)) and not name.startswith("."):
            files = sequences[found[1], found[3]]
            if int(found[2]) in files:
                raise InputError(f"{folder} has two images numbered {int(found[2])}. Move one out.")
            files[int(found[2])] = os.path.join(folder, name)
    if len(sequences) != 1:
        raise InputError(
            f"{folder} is a folder with {len(sequences) or 'no'} sequences of images in it. Name a "
            f"video file, or one sequence, as {os.path.join(folder, 'scan_%06d.dpx')}."
        )
    return sequences.popitem()[1]


class SequenceSource(Source):
    """A missing or unreadable image is damage, and leaves a gap so that later ones keep time."""

    container = "images"
    is_file = True

    def __init__(
        self,
        name: str,
        files: dict[int, str],
        rate: Fraction | None,
        open_image: Callable[[str], Source],
    ) -> None:
        super().__init__(name)
        self._files, self._open_image, self._start = files, open_image, Fraction(0)
        with closing(open_image(files[min(files)])) as first:
            self.codec, self.source_tags = first.codec, first.source_tags
            self.metadata = ContainerMetadata(
                first_ancillary=first.metadata.first_ancillary, uncarried=first.metadata.uncarried
            )
        self._period = 1 / (rate or self.source_tags.standard.rate or Fraction(25))
        self.expected_frames = len(files)

    def seek(self, time: Fraction, may_jump: bool = True) -> None:
        self._start = time

    def frames(self) -> Iterator[Decoded]:
        numbers = sorted(self._files)
        skipped = bisect_right(numbers, numbers[0] + self._start / self._period) - 1
        for number in numbers[skipped:]:
            time = (number - numbers[0]) * self._period
            if time and number - 1 not in self._files:
                self.damage.append(Damage(time - self._period, 0))
            try:
                with closing(self._open_image(self._files[number])) as image:
                    decoded = next(image.frames())
            except InputError:
                self.damage.append(Damage(time, 0))
            else:
                # An image's date is when it was scanned or rendered, so the first stands for all.
                ancillary = decoded.ancillary._replace(recorded=None)
                yield replace(decoded, time=time, duration=self._period, ancillary=ancillary)

    def damage_message(self, places: str) -> str:
        return (
            f"Images of {self.name} are missing or unreadable at {places}, where frame 0 is image "
            f"{min(self._files)}."
        )
