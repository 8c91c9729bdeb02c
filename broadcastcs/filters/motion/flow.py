"""Draws the picture at any instant between two others, from two-way optical flow.

At reduced size, several motions are tried at each pixel: the forward and backward flow, those of
its neighbours, and none. Each is weighted by how well the two pictures agree under it. The full
picture is warped by the flow, and leans on that mixture as far as the two differ. So where no flow
can be trusted the result drifts to a blend.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from broadcastcs.picture import Plane

Image = NDArray[Any]

# Levels below are 8-bit codes, and distances are pixels of the reduced picture.
_MATCHED_PIXELS = 360 * 288  # at most, for SD; larger pictures get four times as many
_MIN_SIDE = 32  # that DIS accepts
_NEIGHBOUR = 5
_NOISE = 0.5  # Errors smaller than this do not tell two motions apart.
_HALF_TRUSTED = 12.0  # the disagreement at which the warp and the mixture count alike
_MAX_HIDDEN = 4.0
_STILL_LEVEL, _STILL_EDGE, _STILL_DENSITY = 3, 40, 0.25
_CUT_ERROR, _CUT_SHARE, _FLASH = 8.0, 0.7, 30.0


@cache
def _keep_heap_memory() -> None:
    """Once glibc has freed a block this large, it keeps smaller ones for reuse.

    Until then it returns each picture's temporaries to the system, which costs 5% of the time.
    """
    np.empty(30 << 20, np.uint8)


class Motion:
    """Between two pictures of 16-bit planes. `guide` is the plane that motion is found in."""

    def __init__(self, first: Sequence[Plane], second: Sequence[Plane], guide: int) -> None:
        _keep_heap_memory()
        self._planes, self._guide = (first, second), guide
        rows, columns = first[guide].shape
        most = _MATCHED_PIXELS * (4 if rows > 640 else 1)
        shrink = min(1.0, max(0.25, (most / (rows * columns)) ** 0.5))
        shrink = 0.5 if 0.5 < shrink < 0.7 else shrink
        size = tuple(max(_MIN_SIDE, round(side * shrink)) for side in (columns, rows))
        guides = first[guide], second[guide]
        self._small = [
            cv2.resize(each, size, interpolation=cv2.INTER_AREA).astype(np.float32) / 256
            for each in guides
        ]
        coarse = [cv2.convertScaleAbs(each) for each in self._small]
        finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        finder.setFinestScale(0)
        finder.setPatchStride(4)
        finder.setGradientDescentIterations(25)
        finder.setVariationalRefinementIterations(0)  # It gains little, for a third more time.
        nothing: Any = None
        forward, backward = (finder.calc(a, b, nothing) for a, b in (coarse, coarse[::-1]))
        self._flows = forward, -backward
        # Where the two flows disagree, a pixel is hidden in the other picture.
        misses = (forward + _warp(backward, forward, 1), backward + _warp(forward, backward, 1))
        hidden = [np.minimum(cv2.magnitude(*cv2.split(miss)), _MAX_HIDDEN) for miss in misses]
        self._claims = [1 + 0.5 * each for each in hidden]
        before, after = self._small
        error = cv2.mean(cv2.absdiff(before, _warp(after, forward, 1)))[0]
        unmatched = float(np.mean(hidden[0] > 1.5))
        contrast = max(float(before.std()), float(after.std()))
        is_new = error > _CUT_ERROR and (unmatched > _CUT_SHARE or error > 0.6 * contrast)
        self.is_cut = is_new or abs(cv2.mean(before)[0] - cv2.mean(after)[0]) > _FLASH
        self._still = _still_detail(*guides)

    def at(self, t: float) -> tuple[Plane, ...]:
        """The picture at a fraction of the way from the first to the second."""
        before, after = self._small
        flows = (
            _warp(self._flows[0], self._flows[0], -t),
            _warp(self._flows[1], self._flows[1], 1 - t),
        )
        unmoved = _trust(before, after)
        total = unmoved.copy()
        mixture: Image = unmoved * cv2.addWeighted(before, 1 - t, after, t, 0)
        trusts, shares, pictures = [], [], []
        for flow, turn in zip(flows, (1, -1), strict=True):
            share = self._share_of_second(flow, t)
            near = (_shifted(flow, offset, offset * turn) for offset in (_NEIGHBOUR, -_NEIGHBOUR))
            for tried in (flow, *near):
                start, end = _warp(before, tried, -t), _warp(after, tried, 1 - t)
                trust, picture = _trust(start, end), _mix(start, end, share)
                cv2.accumulateProduct(trust, picture, mixture)
                total += trust
                if tried is flow:
                    trusts.append(trust)
                    shares.append(share)
                    pictures.append(picture)
        mixture /= total
        lean = trusts[1] / (trusts[0] + trusts[1])
        flow = _mix(flows[0], flows[1], cv2.merge([lean, lean]))
        share = _mix(shares[0], shares[1], lean)
        doubt: Image = cv2.blur(
            cv2.absdiff(pictures[0], mixture) + cv2.absdiff(pictures[1], mixture), (3, 3)
        )
        doubt /= doubt + _HALF_TRUSTED
        correction = (mixture - (1 - doubt) * _mix(pictures[0], pictures[1], lean)) * 256

        def warped(index: int, flow: Image, share: Image, how: int) -> Image:
            start, end = (each[index].astype(np.float32) for each in self._planes)
            flow = _fitted_flow(flow, start)
            ends = _at(start, _places(flow, -t), how), _at(end, _places(flow, 1 - t), how)
            return _mix(*ends, _fitted(share, start))

        drawn = []
        for index, (first, second) in enumerate(zip(*self._planes, strict=True)):
            blend = cv2.addWeighted(first, 1 - t, second, t, 0)
            if index == self._guide == 0:  # luma; R'G'B' must all be drawn alike
                one, other = (
                    warped(0, *each, cv2.INTER_CUBIC) for each in zip(flows, shares, strict=True)
                )
                plane = _mix(one, other, _fitted(lean, one))
                plane *= _fitted(1 - doubt, plane)
                plane += _fitted(correction, plane)
            else:
                plane = warped(
                    index, flow, share, cv2.INTER_CUBIC if self._guide else cv2.INTER_LINEAR
                )
                plane = _mix(plane, blend.astype(np.float32), _fitted(unmoved / total, plane))
            drawn.append(self._with_still(cv2.add(plane, 0.0, dtype=cv2.CV_16U), blend))
        return tuple(drawn)

    def beyond(self, t: float) -> tuple[Plane, ...]:
        """The second picture, moved on for a fraction of the time between the two."""
        drawn = []
        for plane in self._planes[1]:
            places = _places(_fitted_flow(self._flows[1], plane), -t)
            drawn.append(self._with_still(_at(plane, places, cv2.INTER_CUBIC), plane))
        return tuple(drawn)

    def _with_still(self, drawn: Image, unmoved: Image) -> Plane:
        if self._still is not None:
            mask = cv2.resize(self._still, drawn.shape[::-1], interpolation=cv2.INTER_NEAREST)
            cv2.copyTo(unmoved, mask, drawn)
        return np.asarray(drawn, np.uint16)

    def _share_of_second(self, flow: Image, t: float) -> Image:
        """What only one picture shows, by occlusion or at the frame's edge, is taken from it."""
        outside = {"borderMode": cv2.BORDER_CONSTANT, "borderValue": 0.01}
        remap: Any = cv2.remap
        first = remap(self._claims[0], _places(flow, -t), None, cv2.INTER_LINEAR, **outside) * (
            1 - t
        )
        second: Image = (
            remap(self._claims[1], _places(flow, 1 - t), None, cv2.INTER_LINEAR, **outside) * t
        )
        second /= first + second
        return second


def _still_detail(first: Plane, second: Plane) -> Image | None:
    """A mask of captions and logos: sharp detail that is the same in both pictures."""
    one, two = (cv2.convertScaleAbs(each, alpha=1 / 256) for each in (first, second))
    box = np.ones((3, 3), np.uint8)
    edges = cv2.min(*(cv2.morphologyEx(each, cv2.MORPH_GRADIENT, box) for each in (one, two)))
    is_same = cv2.absdiff(one, two) <= _STILL_LEVEL
    candidates = (is_same & (edges >= _STILL_EDGE)).view(np.uint8) * np.uint8(255)
    # Moving texture matches itself by chance, but not densely.
    dense = (cv2.blur(candidates, (7, 7)) >= 255 * _STILL_DENSITY).view(np.uint8)
    near: Image = cv2.dilate(dense, np.ones((7, 7), np.uint8))
    mask = near & is_same
    return mask if mask.any() else None


def _trust(start: Image, end: Image) -> Image:
    error: Image = cv2.blur(cv2.absdiff(start, end), (5, 5))
    error += _NOISE
    error *= error
    return np.reciprocal(error, out=error)


def _mix(first: Image, second: Image, share: Image) -> Image:
    result: Image = second - first
    result *= share
    result += first
    return result


@lru_cache(8)
def _grid(rows: int, columns: int) -> Image:
    return np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype(np.float32)


def _places(flow: Image, scale: float) -> Image:
    return cv2.scaleAdd(flow, scale, _grid(*flow.shape[:2]))


def _at(image: Image, places: Image, how: int) -> Image:
    nothing: Any = None
    return cv2.remap(image, places, nothing, how, borderMode=cv2.BORDER_REPLICATE)


def _warp(image: Image, flow: Image, scale: float) -> Image:
    return _at(image, _places(flow, scale), cv2.INTER_LINEAR)


def _shifted(flow: Image, x: int, y: int) -> Image:
    (rows, columns), edge = flow.shape[:2], _NEIGHBOUR
    padded = cv2.copyMakeBorder(flow, edge, edge, edge, edge, cv2.BORDER_REPLICATE)
    moved: Image = padded[_NEIGHBOUR + y :, _NEIGHBOUR + x :][:rows, :columns]
    return moved


def _fitted(image: Image, like: Image) -> Image:
    return image if image.shape[:2] == like.shape else cv2.resize(image, like.shape[::-1])


def _fitted_flow(flow: Image, like: Image) -> Image:
    scales: Any = (like.shape[1] / flow.shape[1], like.shape[0] / flow.shape[0], 0, 0)
    return _fitted(cv2.multiply(flow, scales), like)
