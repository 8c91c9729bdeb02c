"""Where one raster's picture goes in another, so that circles stay round."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from broadcastcs.filters.resize.scale import Span
from broadcastcs.picture import Description

NARROW, WIDE = Fraction(4, 3), Fraction(16, 9)

_COMPROMISE = Fraction(14, 9)
_ALIKE = Fraction(3, 100)  # between the conventions for one aspect
_BT601_WIDTHS = range(702, 721)
_ACTIVE_WIDTH = 704
# Stored lines: those that make the picture's height, and how many are stored above them.
_LINES = {576: (576, 0), 608: (576, 32), 480: (480, 0), 486: (480, 4), 512: (480, 30)}


class Fit(StrEnum):
    PILLARBOX = "pillarbox"
    LETTERBOX = "letterbox"
    CROP = "crop"
    FOURTEEN_NINE = "14:9"
    STRETCH = "stretch"


@dataclass(frozen=True)
class Area:
    """A raster's picture proper: on BT.601 rasters, less the blanking and any spare lines."""

    width: int
    height: int
    sar: Fraction

    @classmethod
    def of(cls, picture: Description, sar: Fraction) -> "Area":
        area = cls(picture.width, picture.height, sar)
        if area.is_bt601 and picture.height != area.lines:
            # A 4:3 or 16:9 flag on IMX is read by libav as if of every stored line.
            flagged = sar * picture.width / picture.height
            if flagged in (NARROW, WIDE) and picture.height in (512, 608):
                return cls(picture.width, picture.height, flagged * area.lines / _ACTIVE_WIDTH)
        return area

    @property
    def is_bt601(self) -> bool:
        return self.width in _BT601_WIDTHS and self.height in _LINES

    @property
    def lines(self) -> int:
        return _LINES[self.height][0] if self.is_bt601 else self.height

    @property
    def top(self) -> int:
        return _LINES[self.height][1] if self.is_bt601 else 0

    @property
    def aspect(self) -> Fraction:
        whole = self.sar * self.width / self.lines
        near = (each for each in (NARROW, WIDE) if self.is_bt601 and abs(whole / each - 1) < _ALIKE)
        return next(near, whole)

    @property
    def columns(self) -> Fraction:
        return self.aspect * self.lines / self.sar


def target_area(
    source: Area, width: int, height: int, fit: Fit | None, aspect: Fraction | None
) -> Area:
    square = Area(width, height, Fraction(1))
    if square.is_bt601:
        is_wide = source.aspect > _COMPROMISE
        if aspect is None:  # A way to fit is asked for only where the shapes are to differ.
            narrows = fit in (Fit.CROP, Fit.FOURTEEN_NINE, Fit.LETTERBOX)
            turns = narrows if is_wide else fit is Fit.PILLARBOX
            aspect = WIDE if is_wide != turns else NARROW
        is_same_width = source.is_bt601 and source.width == width
        if is_same_width and (source.lines, source.aspect) == (square.lines, aspect):
            return Area(width, height, source.sar)
        # Some files take all 720 samples for the picture, and their copies do too.
        columns = width if is_same_width and source.columns == width else _ACTIVE_WIDTH
        return Area(width, height, aspect * square.lines / columns)
    if aspect is None and (width, height) == (1440, 1080):
        aspect = WIDE
    is_free = fit is None and abs(square.aspect / WIDE - 1) > _ALIKE
    if aspect is None and is_free and abs(square.aspect / source.aspect - 1) > _ALIKE:
        aspect = source.aspect
    return Area(width, height, (aspect or square.aspect) * height / width)


def spans(source: Area, target: Area, fit: Fit | None) -> tuple[Span, Span]:
    wider = source.aspect / target.aspect
    # The parts of the target that are filled.
    across, down = min(wider, Fraction(1)), min(1 / wider, Fraction(1))
    if fit is Fit.STRETCH:
        across = down = Fraction(1)
    elif fit in (Fit.CROP, Fit.FOURTEEN_NINE) and wider != 1:
        shown = target.aspect if fit is Fit.CROP else _COMPROMISE
        zoom = min(max(source.aspect / shown, shown / source.aspect), max(wider, 1 / wider))
        across, down = across * zoom, down * zoom
    columns, lines = target.columns * across, target.lines * down
    left = (source.width - source.columns) / 2
    x = Span(left, source.columns, (target.width - columns) / 2, columns)
    top = target.top + (target.lines - lines) / 2
    y = Span(Fraction(source.top), Fraction(source.lines), top, lines)
    # Between BT.601 rasters, what lies just outside the picture proper goes along with it.
    if source.is_bt601 and target.is_bt601 and across >= 1:
        x = x.widened(left, left)
    if source.is_bt601 and source.lines == 480 and source.top and down >= 1:
        y = y.widened(Fraction(4), Fraction(2))
    return x, y
