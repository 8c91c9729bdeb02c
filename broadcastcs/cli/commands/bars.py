"""broadcastcs bars"""

from typing import Any

import click

import broadcastcs
from broadcastcs.cli.help import Command
from broadcastcs.cli.printing import say, show_result
from broadcastcs.cli.progress import run_job


@click.command(cls=Command, short_help="Write bars, ramps or a zone plate, with tone.")
@click.argument("dst", metavar="OUT")
def bars(dst: str, quiet: bool, **options: Any) -> None:
    """Write a test pattern to OUT, with line-up tone. "-" is a pipe.

    OUT's suffix picks the container and codec, as for convert. The pattern smpte is EG 1 at
    standard definition and RP 219 above it; both have PLUGE.

    \b
    Examples:
      broadcastcs bars pal.mkv --standard 576i50 --duration 2
      broadcastcs bars leader.mxf --standard 1080i59.94 --preset xdcam --duration 1
      broadcastcs bars - --pattern zone-plate --standard 576p25 | ffplay -
    """
    report = run_job(broadcastcs.bars, dst, quiet=quiet, **options)
    summary = f"{report.source.partition(' (')[0]} in {report.output}"
    if options["dry_run"]:
        show_result(summary)
    elif not quiet:
        say(f"{summary}; {report.frames} frames{', verified' * report.verified}.")
