"""broadcastcs lut"""

from typing import Any

import click

import broadcastcs
from broadcastcs.cli.help import Command
from broadcastcs.cli.printing import notice_printer, say


@click.command(cls=Command, short_help="Write a conversion as a .cube LUT.")
@click.argument("dst", metavar="OUT.cube")
def lut(dst: str, quiet: bool, **options: Any) -> None:
    """Write a conversion as a 3D LUT, and say how closely it follows convert. "-" is a pipe.

    The table takes and gives full-range R'G'B' unless told otherwise. --in-range narrow makes
    both ends narrow, which keeps sub-black and super-white.

    \b
    Examples:
      broadcastcs lut pal.cube --from ebu --to bt709
      broadcastcs lut box.cube --from smpte-c --to bt709 --in-range narrow --size 33
    """
    report = broadcastcs.lut(dst, **options)
    for line in () if quiet else str(report).splitlines():
        say(line)
    on_notice = notice_printer(quiet)
    for notice in report.notices:
        on_notice(notice)
