"""The television standards, and the plan for getting a picture into one."""

from dataclasses import replace
from fractions import Fraction

from broadcastcs.errors import UsageError
from broadcastcs.filters.motion.conversion import Pulldown, StandardsConversion
from broadcastcs.filters.motion.fields import Deinterlacer
from broadcastcs.filters.motion.retime import MotionMethod
from broadcastcs.filters.resize import geometry
from broadcastcs.filters.resize.geometry import Area
from broadcastcs.filters.resize.scale import Span
from broadcastcs.options.standards import MAX_INTERLACED_RATE, RasterSpec
from broadcastcs.picture.description import Description, Scan
from broadcastcs.picture.guess import sar_guess, usual_sar
from broadcastcs.picture.notices import Notice, Notify

_FRAMES_MADE = {Pulldown.ADD: Fraction(5, 4), Pulldown.REMOVE: Fraction(4, 5)}  # from each
_MAX_RATE = 300
_MIN_INTERLACED = (12, 8)  # columns and lines that the deinterlacer needs


def plan_standards(
    source: Description,
    spec: RasterSpec,
    is_soft_film: bool,
    origin: Fraction,
    threads: int,
    notify: Notify,
) -> StandardsConversion | None:
    """None where the frames need nothing but their colour converted."""
    if spec == RasterSpec():
        return None
    if is_soft_film := is_soft_film and source.scan is Scan.PROGRESSIVE:
        source = replace(source, rate=source.rate * 4 / 5)
        if spec.pulldown is Pulldown.REMOVE:
            spec = replace(spec, pulldown=None)
    scan, rate = _scan_and_rate(source, spec, notify)
    stretch = _stretch(source, spec, rate)
    if spec.pulldown:
        _check_pulldown(source, scan, rate * stretch / _FRAMES_MADE[spec.pulldown], spec.pulldown)
    motion_method = spec.motion_method or MotionMethod.FLOW
    if spec.pulldown or motion_method is MotionMethod.SPEED:
        motion_method = MotionMethod.NEAREST

    target, spans, lines_down = _placed(source, spec, notify)
    target = replace(target, scan=scan, rate=rate)
    is_interlaced = Scan.PROGRESSIVE not in (source.scan, scan)
    keeps_fields = is_interlaced and not spans and rate * stretch == source.rate
    if keeps_fields and (lines_down % 2 == 1) == (source.scan == scan):
        lines_down += -1 if source.scan is Scan.BFF else 1  # An odd move swaps the fields.
        notify(Notice("note", f"The picture moves one line, which makes its fields {scan}."))
    if spans or lines_down or target.height != source.height:
        target = replace(target, aperture=None)
    is_only_flagged = (
        source.scan is Scan.PROGRESSIVE and replace(target, scan=source.scan) == source
    )
    if (target == source or is_only_flagged) and not (spans or lines_down or is_soft_film):
        return None
    _check_fields(source, target)
    return StandardsConversion(
        source, target, stretch, origin, spans, lines_down, motion_method, spec.pulldown,
        _bwdif, threads, notify, is_soft_film,
    )  # fmt: skip


def _stretch(source: Description, spec: RasterSpec, rate: Fraction) -> Fraction:
    if spec.motion_method is not MotionMethod.SPEED:
        if spec.holds_pitch:
            raise UsageError("--pitch hold is for a change of speed. Add --motion speed.")
        return Fraction(1)
    made = _FRAMES_MADE[spec.pulldown] if spec.pulldown else Fraction(1)
    if source.scan is not Scan.PROGRESSIVE and rate > source.rate * Fraction(3, 2):
        made *= 2  # a frame from every field
    stretch = source.rate * made / rate
    if not Fraction(1, 2) <= stretch <= 2:
        raise UsageError(
            f"--motion speed would play {source.rate} fps {float(1 / stretch):.2f} times as fast, "
            "and it goes only from half to twice. Use --motion flow."
        )
    return stretch


def _placed(
    source: Description, spec: RasterSpec, notify: Notify
) -> tuple[Description, tuple[Span, Span] | None, int]:
    """The picture in its new raster, and either how it is scaled or how many lines it moves."""
    if not (spec.size or spec.standard or spec.fit or spec.aspect):
        return source, None, 0
    old_size = source.width, source.height
    width, height = spec.size or (spec.standard.size if spec.standard else old_size)
    old = Area.of(source, source.sar or usual_sar(*old_size))
    new = geometry.target_area(old, width, height, spec.fit, spec.aspect)
    x, y = geometry.spans(old, new, spec.fit)
    target = replace(source, width=width, height=height, sar=new.shape)
    down = y.start - y.source_start
    if x.is_unmoved and width == source.width and y.size == y.source_size and down.denominator == 1:
        is_told = source.sar or spec.aspect
        return target if is_told else replace(target, sar=None), None, int(down)
    if not source.sar:
        notify(sar_guess(source, "Scaling needs one"))
    return target, (x, y), 0


def _check_fields(source: Description, target: Description) -> None:
    columns, lines = _MIN_INTERLACED
    if source.scan is not Scan.PROGRESSIVE and (source.width < columns or source.height < lines):
        raise UsageError(
            f"{source.width}x{source.height} is too small to deinterlace. "
            "Add --in-scan progressive."
        )
    if target.scan is not Scan.PROGRESSIVE and target.height % 2:
        raise UsageError(
            f"{target.height} lines make no equal fields. "
            "Give an even --size, or --scan progressive."
        )


def _bwdif(picture: Description, source_depth: int) -> Deinterlacer:
    from broadcastcs.media.bwdif import Bwdif

    return Bwdif(picture, source_depth)


def _scan_and_rate(source: Description, spec: RasterSpec, notify: Notify) -> tuple[Scan, Fraction]:
    standard, is_interlaced = spec.standard, source.scan is not Scan.PROGRESSIVE
    scan = spec.scan or (standard.scan if standard else None)
    rate = spec.rate or (standard.rate if standard else None)
    wanted = {Pulldown.ADD: 24, Pulldown.REMOVE: 30, None: None}[spec.pulldown]
    if (
        wanted
        and round(source.rate) != wanted
        and not (rate and spec.motion_method is MotionMethod.SPEED)
    ):
        raise UsageError(
            f"--pulldown {spec.pulldown} is for sources at about {wanted} fps, and this is at "
            f"{source.rate}. Use --rate alone, or with --motion speed as well."
        )
    if spec.pulldown is Pulldown.ADD:
        return scan or Scan.TFF, rate or source.rate * 5 / 4
    if spec.pulldown is Pulldown.REMOVE:
        return scan or Scan.PROGRESSIVE, rate or source.rate * 4 / 5
    if rate and not 1 <= rate <= _MAX_RATE:
        raise UsageError(f"--rate {rate} is outside what television uses. Give 1 to {_MAX_RATE}.")
    if scan is None:
        scan = Scan.PROGRESSIVE if rate and rate > MAX_INTERLACED_RATE else source.scan
        if scan != source.scan:
            notify(
                Notice(
                    "note", f"{rate} frames a second is a field rate, so the output is progressive."
                )
            )
    if rate and scan is not Scan.PROGRESSIVE and rate > MAX_INTERLACED_RATE:
        raise UsageError(
            f"--rate counts frames, and nothing interlaces {rate} of them. Give --rate {rate / 2}."
        )
    if rate is None:
        rate = source.rate
        if is_interlaced and standard:
            rate *= 2
        elif is_interlaced and scan is Scan.PROGRESSIVE:
            notify(
                Notice(
                    "loss",
                    f"At {rate} fps, half the motion is left out. --rate {2 * rate} keeps it.",
                )
            )
        elif not is_interlaced and scan is not Scan.PROGRESSIVE and rate > MAX_INTERLACED_RATE:
            rate /= 2
    return scan, rate


def _check_pulldown(
    source: Description, scan: Scan, needed_rate: Fraction, pulldown: Pulldown
) -> None:
    if source.rate != needed_rate:
        raise UsageError(
            f"--pulldown {pulldown} needs a source at {needed_rate} fps for this output, and it "
            f"is at {source.rate}. Add --motion speed to change its speed as well."
        )
    if pulldown is Pulldown.ADD and (
        source.scan is not Scan.PROGRESSIVE or scan is Scan.PROGRESSIVE
    ):
        raise UsageError(
            "--pulldown add makes interlaced frames from progressive ones. If the source is film, "
            "add --in-scan progressive; for progressive output, use --motion nearest."
        )
