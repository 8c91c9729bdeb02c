"""Warns where a job list may be a catalogue, whose columns describe files and are no settings."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import broadcastcs
from broadcastcs.errors import BroadcastcsError
from broadcastcs.options.option import rows
from broadcastcs.options.table import InputOptions
from broadcastcs.picture import Notice, listed

# Headings that catalogues use, and that as settings can take something away.
AMBIGUOUS_KEYS = (
    *("start", "duration", "standard", "size", "rate", "scan", "aspect", "range"),
    *("format", "codec", "pix_fmt", "encoding", "transfer", "bandwidth"),
)


def guess_text(job_list: str, cells: Mapping[str, str]) -> str:
    """`cells` are by their headings."""
    taken = listed([f"{heading} ({cell})" for heading, cell in cells.items()])
    return (
        f"{job_list} has columns that are not options, so it may be a catalogue. Taking {taken} "
        f"as {'settings' if len(cells) > 1 else 'a setting'}; if not, begin the heading with #."
    )


def guess_notice(text: str, source: str, output: str, options: Mapping[str, Any]) -> Notice:
    """The guess, with what it does to this file."""
    effects = []
    with suppress(BroadcastcsError):  # The conversion will say what is wrong.
        plan = broadcastcs.convert(source, output, dry_run=True, **{**options, "strict": False})
        found = broadcastcs.probe(
            source, **{k: options[k] for k in rows(InputOptions) if k in options}
        )
        details = plan.as_dict()
        old, new = (_facts(details[side]) for side in ("source", "output"))
        effects = [f"{a} becomes {b}" for a, b in zip(old, new, strict=True) if a != b]
        start, duration = details["plan"]["start"], details["plan"]["duration"]
        length = found.frames and found.frames / float(
            Fraction(found.properties["rate"].value or 1)
        )
        if start:
            effects.append(f"the first {start:.2f} s are left out")
        if duration and (not length or (start or 0) + duration < length):
            rest = (
                f"the last {length - (start or 0) - duration:.2f} s are"
                if length
                else "the rest is"
            )
            effects.append(f"it ends after {duration:.2f} s, and {rest} left out")
    return Notice("guess", text + f" So {listed(effects)}." * bool(effects))


def _facts(side: Mapping[str, Any]) -> list[str]:
    values = {key: each["value"] for key, each in side["properties"].items()}
    size = f"{side['width']}x{side['height']}"
    return [size, f"{values['rate']} fps", values["scan"], side["pixel_format"], side["codec"]]
