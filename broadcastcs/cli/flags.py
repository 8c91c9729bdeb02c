"""Flags that more than one command takes."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

SYSTEMS = "ebu, ntsc1953, smpte-c, bt709, 240m, 240m-wide, ntsc-j, bt2020, srgb"
ENCODINGS = "ycbcr601, ycbcr709, ycbcr2020, ypbpr240m, fcc, yuv, yiq, rgb"

# Each is a flag for the output, and with "in-" one for the source.
_PROPERTIES = {
    "primaries": ("NAME", "those of a system, or ffmpeg's name"),
    "transfer": ("NAME", "bt709, 240m, srgb, gamma22, gamma24, gamma28, linear, or ffmpeg's name"),
    "encoding": ("NAME", ENCODINGS),
    "range": ("narrow|full", "which codes are black and white"),
    "siting": ("NAME", "left, center, topleft, top, bottomleft, bottom, dv"),
    "scan": ("NAME", "progressive, tff, bff"),
}


def _all(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def property_flags(prefix: str, whose: str) -> Callable[[Command], Command]:
    return _all(
        *(
            click.option(f"--{prefix}{name}", metavar=metavar, help=f"{whose} {name}: {text}.")
            for name, (metavar, text) in _PROPERTIES.items()
        )
    )


def source_flags(command: Command) -> Command:
    decorate: Callable[[Command], Command] = _all(
        click.option(
            "--from", "from_", metavar="SYSTEM", help="The source's system, whatever its tags say."
        ),
        property_flags("in-", "Source"),
        click.option("--in-pixel-shape", metavar="W:H", help="Source pixel shape, as 59:54."),
        click.option("--in-rate", metavar="RATE", help="Frame rate of raw or y4m frames."),
        click.option("--in-size", metavar="WxH", help="Size of raw frames."),
        click.option("--in-pix-fmt", metavar="NAME", help="Pixel format of raw frames."),
        click.option("--in-format", metavar="FORMAT", help="Source format, if it is not detected."),
    )
    return decorate(command)
