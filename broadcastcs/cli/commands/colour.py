"""broadcastcs colour"""

import json
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

import broadcastcs
from broadcastcs.cli.help import Command
from broadcastcs.cli.printing import notice_printer, show_result
from broadcastcs.names import suggestion
from broadcastcs.options.table import SYSTEM_NAMES

_JSON_VERSION = 1

_SPACES = f"""\b
Spaces:
  CIE       xyz xyy uv1960 uv1976 lab lchab luv lchuv lshuv, and ictcp
  RGB       rgb (R'G'B') linear cmy cmyk hsv hsl hsi
  TV        yuv yiq ycbcr (the system's own) ycbcr601 ycbcr709 ycbcr2020
            ypbpr240m fcc
  Photo CD  photoycc photoycc8 (codes) photoycc-display photoycc-tv

A system's name is its R'G'B': {", ".join(SYSTEM_NAMES.split())}.
SYSTEM:SPACE, as ebu:yuv, is any other space of it.
"""


class _Calculation(Command):
    """A command whose arguments may be negative numbers."""

    ignore_unknown_options = True
    prefix = "colour "

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = [name for each in self.get_params(ctx) for name in each.opts if name[0] == "-"]
        for name in (word.partition("=")[0] for word in args):
            if re.match("--?[A-Za-z]", name) and name not in known and not ctx.resilient_parsing:
                ctx.fail(f"No such option {name!r}.{suggestion(name, known)}")
        return super().parse_args(ctx, args)


@click.group(short_help="Calculate with colours.", epilog=_SPACES)
def colour() -> None:
    """Calculate with colours. White is 1, L* runs to 100, and hue is in degrees."""


colour.command_class = _Calculation


@colour.command(short_help="Convert a colour from one space to another.", epilog=_SPACES)
@click.argument("source", metavar="FROM")
@click.argument("target", metavar="TO")
@click.argument("values", metavar="V1 V2 V3", nargs=-1)
def convert(source: str, target: str, values: tuple[str, ...], **options: Any) -> None:
    """Convert a colour from one space to another. "-" reads one colour a line from a pipe.

    \b
    Examples:
      broadcastcs colour convert rgb yiq 0.75 0 0
      broadcastcs colour convert srgb lab 0.2 0.4 0.6
      broadcastcs colour convert ebu:yuv xyy 0.5 -0.1 0.2
      broadcastcs colour convert rgb xyz 0.5 0.5 0.5 --gamma 2.3,2.35,2.4
    """
    printer, names = _Printer(options), broadcastcs.colour.channels(target)
    colours = _read(values, broadcastcs.colour.channels(source), f"A colour in {source}")
    result = broadcastcs.colour.convert(
        colours, source, target, on_notice=printer.on_notice, **options
    )
    fields = {"from": source, "to": target, "channels": names, "values": result.tolist()}
    printer.show(fields, _lines(result.reshape(-1, len(names)), _number_text))


@colour.command(
    short_help="Measure the difference between two colours.",
    epilog=_SPACES,
    context_settings={"default_map": {"formula": "cmc", "space": "lab"}},
)
@click.argument("values", metavar="L a b L a b", nargs=-1)
def difference(values: tuple[str, ...], formula: str, space: str, **options: Any) -> None:
    """Measure how far a sample lies from a reference, which comes first.

    "-" reads one pair a line from a pipe.

    \b
    Examples:
      broadcastcs colour difference --formula ciede2000 50 2.7 -80 50 0 -83
      broadcastcs colour difference --formula itp --space bt709 1 0 0 0.98 0 0
    """
    printer, names = _Printer(options), broadcastcs.colour.channels(space)
    pairs = _read(values, names * 2, f"A pair of colours in {space}")
    reference, sample = pairs[..., : len(names)], pairs[..., len(names) :]
    result = broadcastcs.colour.difference(
        reference, sample, formula, space=space, on_notice=printer.on_notice, **options
    )
    fields = {"formula": formula, "space": space, "difference": result.tolist()}
    printer.show(fields, _lines(result.reshape(-1, 1), "{:.4f}".format))


@colour.command(short_help="Print the matrix from one space to another.", epilog=_SPACES)
@click.argument("source", metavar="FROM")
@click.argument("target", metavar="TO")
def matrix(source: str, target: str, **options: Any) -> None:
    """Print the matrix that takes a column of FROM's channels to TO's.

    Between systems, or with xyz, it acts on linear light. With an encoding it acts on R'G'B'.

    \b
    Examples:
      broadcastcs colour matrix smpte-c xyz
      broadcastcs colour matrix ntsc1953 ebu --adapt none
      broadcastcs colour matrix rgb yiq
    """
    printer = _Printer(options)
    result = broadcastcs.colour.matrix(source, target, on_notice=printer.on_notice, **options)
    fields = {"from": source, "to": target, "matrix": result.tolist()}
    printer.show(fields, _lines(result, "{:z9.6f}".format))


@colour.command(short_help="Add lights together.", epilog=_SPACES)
@click.argument("source", metavar="SPACE")
@click.argument("values", metavar="V1 V2 V3 V1 V2 V3...", nargs=-1)
def mix(source: str, values: tuple[str, ...], **options: Any) -> None:
    """Print the colour of lights that shine together. "-" reads one light a line from a pipe.

    \b
    Examples:
      broadcastcs colour mix xyy 0.64 0.33 0.21 0.30 0.60 0.72
      broadcastcs colour mix srgb 1 0 0 0 1 0 --amounts 0.5,0.5
    """
    printer, names = _Printer(options), broadcastcs.colour.channels(source)
    count = len(names)
    lights = []
    for start in range(0, len(values) or 1, count):
        group = _read(values[start : start + count], names, f"Each light in {source}")
        lights.extend(group.reshape(-1, count))
    result = broadcastcs.colour.mix(lights, source, on_notice=printer.on_notice, **options)
    fields = {"space": source, "channels": names, "values": result.tolist()}
    printer.show(fields, _lines([result], _number_text))


def _read(words: Sequence[str], names: Sequence[str], what: str) -> Any:
    """One row of numbers from the arguments, or many from a pipe."""
    import numpy as np

    if list(words) != ["-"]:
        return np.array(_numbers(words, names, what))
    rows = []
    for number, line in enumerate(_piped_text().splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                rows.append(_numbers(line.split("," if "," in line else None), names, what))
            except broadcastcs.UsageError as error:
                raise broadcastcs.InputError(f"Line {number}: {error}") from None
    if not rows:
        raise broadcastcs.InputError("The pipe holds no colours. Send lines of numbers.")
    return np.array(rows)


def _piped_text() -> str:
    try:
        return sys.stdin.buffer.read().decode("utf-8-sig", "replace") if sys.stdin else ""
    except OSError as error:
        raise broadcastcs.InputError(
            f"Cannot read standard input: {error.strerror}. Check what is sent to it."
        ) from None


def _numbers(words: Sequence[str], names: Sequence[str], what: str) -> list[float]:
    numbers = []
    for word in words:
        try:
            numbers.append(float(word.replace("\N{MINUS SIGN}", "-")))  # as pasted from a standard
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1]):
            raise broadcastcs.UsageError(
                f"{word[:40]!r} is not a finite number. Write values as 0.5 -0.25 1e-3."
            )
    if len(numbers) != len(names):
        raise broadcastcs.UsageError(
            f"{what} takes {len(names)} values, not {len(numbers)}. Give {' '.join(names)}."
        )
    return numbers


def _number_text(value: float) -> str:
    return f"{value:z.6f}".rstrip("0").rstrip(".")


def _lines(rows: Any, as_text: Callable[[float], str]) -> str:
    return "\n".join(" ".join(map(as_text, row)) for row in rows)


class _Printer:
    """Takes its own flags out of the options, and prints the notices and the result."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._as_json = options.pop("as_json")
        self._print_notice = notice_printer(options.pop("quiet"))
        self._options = {key: value for key, value in options.items() if value is not None}
        self._notices: list[dict[str, str]] = []

    def on_notice(self, notice: "broadcastcs.Notice") -> None:
        self._notices.append({"kind": notice.kind, "message": notice.message})
        self._print_notice(notice)

    def show(self, fields: dict[str, Any], text: str) -> None:
        context = {"options": self._options, "notices": self._notices}
        document = {"version": _JSON_VERSION, **fields, **context}
        show_result(json.dumps(document, indent=2) if self._as_json else text)
