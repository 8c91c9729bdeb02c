"""Filters as a third party would write them, and some that misbehave."""

import contextlib
import sys

import numpy as np


def lift(pictures, codes="1", label=""):
    print(label)
    for picture in pictures:
        luma, *others = picture.planes
        yield picture.with_planes([luma + float(codes), *others])


def echo(pictures):
    """Looks a frame ahead, and reuses its own array."""
    held = next(pictures)
    mean = np.empty_like(held.planes[0])
    for picture in pictures:
        mean[...] = held.planes[0] // 2 + picture.planes[0] // 2
        yield held.with_planes([mean, *held.planes[1:]])
        held = picture
    yield held


def faulty(pictures, how):
    if how == "swallow":
        with contextlib.suppress(BaseException):
            yield from pictures
        return
    for picture in pictures:
        match how if picture.number == 2 else None:
            case "raise":
                raise BrokenPipeError("no licence")
            case "exit":
                sys.exit(0)
            case "write":
                picture.planes[0][...] = 0
            case "stop":
                return
            case "skip":
                continue
            case "repeat":
                yield picture
            case "crop":
                picture = picture.with_planes([plane[1:] for plane in picture.planes])
            case "nan":
                picture = picture.with_planes([plane * np.nan for plane in picture.planes])
            case "array":
                picture = picture.planes[0]
        yield picture
