"""Guesses the scan from the pictures, where a source does not give it."""

from collections import Counter

from broadcastcs.filters.motion.analysis import analyse
from broadcastcs.media.read.reader import FrameReader
from broadcastcs.picture import Scan

_PLACES, _FRAMES_A_PLACE = 6, 12


def detect_scan(reader: FrameReader) -> None:
    """Interlacing anywhere decides, since the deinterlacer leaves progressive frames whole.

    The places do not depend on --start, so an excerpt gets the guess that the whole job would.
    """
    results = [analyse(frames) for frames in reader.samples(_PLACES, _FRAMES_A_PLACE)]
    verdicts = {verdict for verdict, _ in results}
    orders = Counter(order for verdict, order in results if verdict in ("tff", "bff", "telecine"))
    if orders:
        reader.assume_scan(orders.most_common(1)[0][0], "its pictures look interlaced")
    elif "progressive" in verdicts:
        reader.assume_scan(Scan.PROGRESSIVE, "its pictures look progressive")
    else:
        reader.assume_scan(
            Scan.PROGRESSIVE, "neither its tags nor a sample of its pictures show it"
        )
