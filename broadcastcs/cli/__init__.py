"""The `broadcastcs` command: it parses and prints, and leaves every decision to the API."""

import gc
import os
import signal
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import NoReturn

import click

import broadcastcs
from broadcastcs.cli import commands
from broadcastcs.cli.printing import Status, say, show_result
from broadcastcs.names import suggestion

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_AMERICAN = {"color": "colour"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        from pkgutil import iter_modules

        return [module.name for module in iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = _AMERICAN.get(cmd_name, cmd_name)
        module = f"{commands.__name__}.{name}"
        if not (name.isalpha() and name.islower() and find_spec(module)):
            return None
        found: click.Command = getattr(import_module(module), name)
        return found

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (ctx.resilient_parsing or args[0].startswith("-") or self.get_command(ctx, args[0])):
            hint = suggestion(args[0], self.list_commands(ctx))
            if os.path.exists(args[0]):
                hint = " Put a command before the file, such as convert or probe."
            ctx.fail(f"No such command {args[0]!r}.{hint}")
        return super().resolve_command(ctx, args)


def _show_version(context: click.Context, flag: click.Parameter, is_asked: bool) -> None:
    if is_asked and not context.resilient_parsing:
        kernel = broadcastcs.kernel_in_use()
        show_result(f"broadcastcs {broadcastcs.__version__} ({kernel} kernel)")
        context.exit()


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the kernel in use, and exit.",
)
def command() -> None:
    """Convert video between the television colour systems and standards, exactly.

    \b
    Examples:
      broadcastcs probe tape.mov
      broadcastcs convert tape.mov master.mkv --to bt709 --verify
      broadcastcs convert pal.mov ntsc.mov --standard 480i59.94
      broadcastcs convert --help

    \b
    Exit status: 0 done; 1 a check failed; 2 refused, and nothing written;
    3 done, but the source was damaged; 4 could not write; 130 interrupted.
    """


def main() -> NoReturn:
    # Our matrices are small, and OpenBLAS's idle threads would spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # We run frames in parallel instead.
    for name in ("SIGTERM", "SIGHUP"):  # As with Ctrl-C, an unfinished file is then removed.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    # Start-up and exit make many objects but no garbage, so collecting then only costs time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = _run()
    gc.freeze()
    sys.exit(status)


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
