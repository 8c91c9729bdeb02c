"""Makes whole pictures from fields: film's are woven, and video's are deinterlaced."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from broadcastcs.filters.motion.cadence import Field, Picture
from broadcastcs.filters.motion.deinterlace import Deinterlacer
from broadcastcs.filters.motion.differences import BLOCK
from broadcastcs.filters.motion.overlays import Mask, widened
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.picture import Frame, Plane, Scan

DEINTERLACER_REACH = 4  # frames either way
_DEPTH = 16


def whole_pictures(
    pictures: Iterator[Picture], deinterlacer: Deinterlacer | None, pool: ThreadPool
) -> Iterator[tuple[Picture, Frame]]:
    """Each picture, with a frame that shows it. Progressive frames need no deinterlacer."""
    if deinterlacer is None:
        yield from ((picture, _key(picture).frame) for picture in pictures)
        return
    waiting = deque[list[tuple[Field, Picture, Frame | None]]]()  # for each stored frame

    def fields() -> Iterator[tuple[Field, Picture, Frame | None]]:
        for picture in pictures:
            woven = _woven(picture) if picture.fields[1:] else None
            yield from ((each, picture, woven) for each in picture.fields)

    def stored() -> Iterator[Frame]:
        for frame, group in groupby(fields(), lambda item: item[0].frame):
            waiting.append(pair := list(group))
            wholes = [woven if each.overlay is None else None for _, each, woven in pair]
            if wholes[0] and wholes[-1]:  # It is then only a neighbour.
                frame = replace(wholes[0], time=frame.time, duration=frame.duration)
            yield _at_depth(frame, _DEPTH)

    for made in deinterlacer(stored(), pool):
        for (each, picture, woven), alone in zip(
            waiting.popleft(), (made[0], made[-1]), strict=True
        ):
            if each is not _key(picture):
                continue
            if woven is None or picture.overlay is not None:
                alone = _at_depth(alone, each.frame.description.storage.layout.depth)
                woven = alone if woven is None else _overlaid(woven, alone, picture.overlay)
            yield picture, woven


def _key(picture: Picture) -> Field:
    """The field in its middle, whose instant any video in it is shown at."""
    return picture.fields[len(picture.fields) // 2]


def _woven(picture: Picture) -> Frame:
    """From one stored frame if it can be, since that was coded as one."""
    key, at = _key(picture), len(picture.fields) // 2
    others = picture.fields[at - 1 :: 2]
    other = next((each for each in others if each.frame is key.frame), others[0])
    frame, planes = key.frame, key.frame.planes
    if other.frame is not frame:
        planes = tuple(plane.copy() for plane in planes)
        for source, target in zip(other.frame.planes, planes, strict=True):
            target[1 - key.row :: 2] = source[1 - key.row :: 2]
    return Frame(replace(frame.description, scan=Scan.PROGRESSIVE), planes, frame.time)


def _overlaid(film: Frame, video: Frame, blocks: Mask | None) -> Frame:
    assert blocks is not None
    wide = widened(blocks)
    height, width = film.planes[0].shape

    def mixed(woven: Plane, alone: Plane) -> Plane:
        rows, columns = (
            np.arange(size) * full // size // BLOCK
            for size, full in zip(woven.shape, (height, width), strict=True)
        )
        return np.where(wide[:, columns][rows], alone, woven)

    return replace(film, planes=tuple(map(mixed, film.planes, video.planes)))


def _at_depth(frame: Frame, depth: int) -> Frame:
    """By shifting, which is undone exactly at any range."""
    storage = frame.description.storage
    shift, layout = depth - storage.layout.depth, replace(storage.layout, depth=depth)
    if not shift:
        return frame

    def shifted(plane: Plane) -> Plane:
        if shift > 0:
            return np.left_shift(plane, shift, dtype=np.uint16)
        rounded: Plane = np.minimum(((plane >> (-shift - 1)) + 1) >> 1, layout.largest_code)
        return rounded.astype(layout.dtype)

    description = replace(frame.description, storage=replace(storage, layout=layout))
    return Frame(description, tuple(map(shifted, frame.planes)), frame.time, frame.duration)
