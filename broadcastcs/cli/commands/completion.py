"""broadcastcs completion"""

import click

from broadcastcs.cli.printing import show_result


@click.command(short_help="Print a script that completes commands, flags and values.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"], case_sensitive=False))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes the Tab key work in a shell.

    \b
    Examples:
      eval "$(broadcastcs completion bash)"    # in ~/.bashrc
      eval "$(broadcastcs completion zsh)"     # in ~/.zshrc, after compinit
      broadcastcs completion fish > ~/.config/fish/completions/broadcastcs.fish
    """
    from click.shell_completion import get_completion_class

    kind = get_completion_class(shell)
    assert kind
    completer = kind(context.find_root().command, {}, "broadcastcs", "_BROADCASTCS_COMPLETE")
    show_result(completer.source())
