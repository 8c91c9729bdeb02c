"""--help, --version and completion."""

import re
import subprocess

import click
import pytest

import broadcastcs
from broadcastcs.cli import command
from tests.support import ROOT, WITH_SCRIPT, run, tool

CONTEXT = click.Context(command)


@pytest.mark.parametrize("name", command.list_commands(CONTEXT))
def test_each_help_has_examples_and_shows_every_flag_once(name):
    found = command.get_command(CONTEXT, name)
    for each in getattr(found, "commands", {name: found}).values():
        text = each.get_help(click.Context(each))
        assert "Examples:" in text
        shown = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text.partition("Examples:")[2], re.MULTILINE)
        flags = [p for p in each.params if isinstance(p, click.Option) and not p.hidden]
        assert sorted(shown) == sorted(["--help", *(min(p.opts, key=short_last) for p in flags)])


def short_last(name):
    return not name.startswith("--")


def test_every_flag_of_convert_is_in_a_section():
    text = run("convert", "--help").stdout.decode()
    assert "\nOptions:" not in text
    assert re.search(r"\nColour:\n +--from SYSTEM", text)


def test_the_version_names_the_kernel(kernel):
    line = f"broadcastcs {broadcastcs.__version__} ({kernel} kernel)\n"
    assert run("--version").stdout.decode() == line


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("co", "colour compare completion convert"),
        ("convert in.mov out.mkv --sta", "--start --standard"),
        ("convert in.mov out.mkv --to 2", "240m 240m-wide"),
        ("compare a b --b-in-range f", "full"),
        ("colour difference --formula cie", "cie76 ciede2000"),
    ],
)
def test_bash_completes(typed, offered):
    script = (
        f'eval "$(broadcastcs completion bash)"; COMP_WORDS=(broadcastcs {typed}); '
        f"COMP_CWORD={len(typed.split())}; _broadcastcs_completion broadcastcs; "
        'echo "${COMPREPLY[@]}"'
    )
    said = subprocess.check_output([tool("bash"), "-c", script], env=WITH_SCRIPT, text=True)
    assert said.split() == offered.split()


def test_fish_completes_a_file(tmp_path):
    (tmp_path / "tape.mov").touch()
    script = "broadcastcs completion fish | source; complete -C 'broadcastcs probe ta'"
    said = subprocess.check_output([tool("fish"), "-c", script], env=WITH_SCRIPT, cwd=tmp_path)
    assert said.split()[0] == b"tape.mov"


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("convert -i in.mov out.mkv", "'-i'. Leave it out"),
        ("convert in.mov out.mp4 -crf 18", "'-crf'. Give --codec-option crf="),
        ("convert in.mov out.mkv -y -ss 1", "'-ss'. Give --start"),
        ("convert in.mov out.mkv --deinterlace", "--scan progressive"),
        ("convert in.mov out.mkv -x", "No such option"),
        ("README.md out.mkv", "Put a command before the file"),
    ],
)
def test_an_ffmpeg_flag_gets_a_hint(typed, said):
    result = run(*typed.split(), cwd=ROOT)
    assert (result.returncode, said in result.stderr) == (2, True)
