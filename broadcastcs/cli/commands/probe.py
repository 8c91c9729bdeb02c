"""broadcastcs probe"""

from typing import Any

import click

import broadcastcs
from broadcastcs.cli.help import Command
from broadcastcs.cli.printing import say, show_report


@click.command(cls=Command, short_help="Show what a file says, and what would be assumed.")
@click.argument("src", metavar="IN")
def probe(src: str, as_json: bool, **options: Any) -> None:
    """Show what IN says of its pictures, what convert would assume, and why. "-" is a pipe.

    \b
    Examples:
      broadcastcs probe tape.mov
      broadcastcs probe tape.mov --analyse --json
    """
    result = broadcastcs.probe(src, **options)
    show_report(result, as_json)
    for notice in () if as_json else result.notices:
        if notice.kind != "guess":  # The table shows those.
            say(str(notice))
