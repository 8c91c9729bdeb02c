"""The `broadcastcs` command: it parses and prints, and leaves every decision to the API."""

import os
import signal
import sys
from typing import NoReturn

import click

import broadcastcs
from broadcastcs.cli.convert import convert
from broadcastcs.cli.printing import Status, say
from broadcastcs.cli.probe import probe


@click.group(commands=[convert, probe], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(broadcastcs.__version__, message="broadcastcs %(version)s")
def command() -> None:
    """Convert video between the television colour systems, exactly.

    \b
    Exit status: 0 done; 1 a check failed; 2 refused, and nothing written;
    3 done, but the source was damaged; 4 could not write; 130 interrupted.
    """


def main() -> NoReturn:
    # Our matrices are small, and OpenBLAS's idle threads would spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # We run pictures side by side instead.
    for name in ("SIGTERM", "SIGHUP"):  # so that these, too, take away an unfinished file
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    sys.exit(_run())


def _run() -> int:
    try:
        return int(command.main(prog_name="broadcastcs", standalone_mode=False) or Status.DONE)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return Status.REFUSED
    except click.UsageError as error:
        name = error.ctx.command_path if error.ctx else "broadcastcs"
        say(f"error: {error.format_message()} See {name} --help.")
        return Status.REFUSED
    except broadcastcs.BroadcastcsError as error:
        say(f"error: {error}")
        if isinstance(error, broadcastcs.VerifyError):
            return Status.CHECK_FAILED
        return Status.CANNOT_WRITE if isinstance(error, broadcastcs.OutputError) else Status.REFUSED
    except (click.Abort, KeyboardInterrupt):
        say("interrupted")
        return Status.INTERRUPTED
