"""Tuned QTGMC, from top-field-first y4m to field-rate y4m on standard output.

It runs in the environment that qtgmc.py sets up, which has nothing of broadcastcs.
"""

import re
import sys

import numpy as np
import vapoursynth as vs
from vsdeinterlace import QTempGaussMC


def read_y4m(path: str) -> vs.VideoNode:
    with open(path, "rb") as file:
        header = file.readline()
    width, height = (int(re.search(rb" %b(\d+)" % letter, header)[1]) for letter in (b"W", b"H"))
    form, kind, rows = (
        (vs.YUV422P10, "<u2", height) if b" C422p10" in header else (vs.YUV420P8, "u1", height // 2)
    )
    chroma = (rows, width // 2)
    layout = [
        ("mark", "S6"),
        ("y", kind, (height, width)),
        ("u", kind, chroma),
        ("v", kind, chroma),
    ]
    frames = np.memmap(path, layout, "r", len(header))

    def fill(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for number, plane in enumerate("yuv"):
            np.asarray(frame[number])[:] = frames[n][plane]
        return frame

    blank = vs.core.std.BlankClip(None, width, height, form, len(frames), fpsnum=25)
    return blank.std.ModifyFrame(blank, fill).std.SetFieldBased(vs.FIELD_TOP)


# With its own thresholds, it takes fine moving detail for a cut and loses 3 dB on Park Joy.
qtgmc = (
    QTempGaussMC()
    .prefilter(sc_threshold=1)
    .analyze(thscd=(1000, 90))
    .basic(thsad=1500)
    .source_match(mode=QTempGaussMC.SourceMatchMode.TWICE_REFINED)
    .lossless(mode=QTempGaussMC.LosslessMode.POSTSMOOTH)
)
qtgmc.bob(read_y4m(sys.argv[1]), tff=True).output(sys.stdout.buffer, y4m=True)
