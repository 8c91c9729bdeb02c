"""Which stored rows of an SD raster are picture, and which are spare or vertical blanking (VBI)."""

from dataclasses import replace
from fractions import Fraction

from broadcastcs.picture.description import Description
from broadcastcs.picture.frame import Frame

NARROW, WIDE = Fraction(4, 3), Fraction(16, 9)
BT601_WIDTHS = range(702, 721)
# Stored lines: those that make the picture's height, and how many are stored above them.
# 488 is ld-decode's, 512 and 608 are IMX's, and 508, 514, 598 and 612 are AJA's tall frames.
LINES = {
    **{height: (576, height - 576) for height in (576, 598, 608, 612)},
    **{height: (480, height - 482) for height in (486, 508, 512, 514)},
    480: (480, 0),
    488: (480, 5),
}
# ld-decode's rasters, sampled at four times the subcarrier, with their 4:3 sample aspect ratios.
FOUR_FSC = {
    **dict.fromkeys([(928, 576), (928, 608)], Fraction(259, 311)),
    **dict.fromkeys([(760, 488), (760, 508)], Fraction(352, 413)),
}
# IMX's aspect and aperture are stated for the last 576 or 486 lines. These lie above them.
IMX_VBI = {(720, 608): 32, (720, 512): 26}
_MAX_SPARE = 5  # More rows than this above the picture are VBI.


def sar_without_vbi(sar: Fraction, width: int, height: int) -> Fraction:
    """libav reads IMX's 4:3 or 16:9 flag as if it were of every stored line."""
    if sar * width / height in (NARROW, WIDE):
        return sar * (height - IMX_VBI.get((width, height), 0)) / height
    return sar


def vbi_rows(picture: Description) -> int:
    """The rows above the picture, which may hold captions, timecode or teletext."""
    top = LINES.get(picture.height, (0, 0))[1]
    is_sd = picture.width in BT601_WIDTHS or picture.size in FOUR_FSC
    return top if is_sd and top > _MAX_SPARE else 0


def active_picture(picture: Description) -> Description:
    """Without its VBI. The cut falls between whole lines of both fields' chroma."""
    if not (rows := vbi_rows(picture)):
        return picture
    rows += -rows % (2 * picture.storage.layout.step_y)
    return replace(picture, height=picture.height - rows, aperture=None)


def without_vbi(frame: Frame) -> Frame:
    active = active_picture(frame.description)
    if active is frame.description:
        return frame
    shapes = zip(frame.planes, active.plane_shapes(), strict=True)
    return replace(frame, description=active, planes=tuple(p[-rows:] for p, (rows, _) in shapes))
