"""Looks at pictures to find how they were really scanned."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Literal

from broadcastcs.filters.motion.cadence import Picture, Tracker
from broadcastcs.filters.motion.differences import Differences, differences
from broadcastcs.filters.motion.evidence import field_order
from broadcastcs.filters.motion.phases import TWO_TWO, Phases
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.picture import Frame, Scan

Verdict = Literal["progressive", "tff", "bff", "telecine", "undetermined"]

_MIN_CHANGE = 0.05  # a mean square, in 8-bit codes
_CLEAR_ORDER = 0.2
_CLEARLY = 0.75  # the share of the votes that decides
_MIN_VOTES = 4  # fields
_TICKER = 0.3  # of the height, at most
_TRACKER = Tracker(Phases(has_pulldown=True), doubts_flags=True)


def analyse(frames: Iterable[Frame]) -> tuple[Verdict, Scan]:
    """What the pictures are, and which field order suits them better."""
    votes = Counter[str]()
    in_pulldown = others = 0  # fields
    for picture, order in _with_orders(frames):
        if not picture.moves or picture.change < _MIN_CHANGE:
            continue
        count = len(picture.fields)
        is_frame = picture.cadence == TWO_TWO and count > 1 and not picture.fields[0].is_second
        if is_frame and (picture.is_plain_film or abs(order) <= _CLEAR_ORDER):
            votes["progressive"] += count
        elif abs(order) > _CLEAR_ORDER:
            votes["tff" if order > 0 else "bff"] += count
        if 3 in picture.cadence and _is_film(picture):
            in_pulldown += count
        else:  # Edits orphan only a few fields, so each counts heavily.
            others += 4 if count == 1 and 3 in picture.cadence else count
    scan = Scan.BFF if votes["bff"] > votes["tff"] else Scan.TFF
    if in_pulldown >= max(2 * _MIN_VOTES, others):
        return "telecine", scan
    for verdict in ("progressive", "tff", "bff"):
        if votes[verdict] >= max(_MIN_VOTES, _CLEARLY * votes.total()):
            return verdict, scan
    return "undetermined", scan


def _with_orders(frames: Iterable[Frame]) -> Iterator[tuple[Picture, float]]:
    """Each picture, with the clearest sign of the field order in the frames that start in it."""
    orders = deque[float]()

    def noting_order(measured: Differences) -> Differences:
        orders.append(field_order(measured))
        return measured

    for _, alike in groupby(_unflagged(frames), lambda frame: frame.description.size):
        signs = [0.0]
        for picture in _TRACKER.pictures(
            map(noting_order, differences(alike, ThreadPool(1), True))
        ):
            signs = [orders.popleft() for each in picture.fields if not each.is_second] or signs
            yield picture, max(signs, key=abs)


def _is_film(picture: Picture) -> bool:
    """Perhaps under a ticker."""
    if picture.overlay is None:
        return picture.is_plain_film
    return bool(picture.overlay.any(axis=1).mean() <= _TICKER)


def _unflagged(frames: Iterable[Frame]) -> Iterator[Frame]:
    for number, frame in enumerate(frames):
        description = replace(frame.description, scan=Scan.PROGRESSIVE)
        yield Frame(description, frame.planes, number / description.rate)
