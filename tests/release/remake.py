"""Remakes this folder's data: python -m tests.release.remake CHECKOUT_OF_RELEASE_0.1

The release is commit 0b02046. This script alone imports private modules, and they are the
release's: they keep these names whatever the working tree calls them now.
"""

import inspect
import json
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from tests.support import flat, pattern, run, write_y4m

OWN_PRIMARIES = "0.66,0.32,0.25,0.65,0.14,0.07,0.31,0.33"
CONTAINERS = ("mkv", "mov", "mp4", "mxf", "ts", "nut", "avi", "y4m")
# For each file: the y4m header's last words, and options that relabel it without converting.
TAGGED = {
    "yiq": ("", {"from_": "ntsc-j", "in_encoding": "yiq"}),
    "own": ("", {"in_primaries": OWN_PRIMARIES, "in_transfer": "gamma2.35", "in_encoding": "yuv"}),
    "dv": ("XBCS1=----,2,4,6,8", {"from_": "240m-wide", "in_siting": "dv", "in_range": "full"}),
}
OPTION_TYPES = {
    "convert": "options.ConvertOptions",
    "batch": "options.ConvertOptions",
    "probe": "options.InputOptions",
    "check": "quality.criteria.CheckOptions",
    "compare": "quality.comparing.job.CompareOptions",
    "compare a_options": "quality.comparing.job.SideOptions",
    "compare b_options": "quality.comparing.job.SideOptions",
    "lut": "options.ArrayOptions",
    "bars": "signals.line_up.BarsOptions",
    "FrameConverter": "options.FrameOptions",
    "ArrayConverter": "options.ArrayOptions",
    "vapoursynth.convert": "options.FrameOptions",
    "colour.convert": "colour_options.RouteOptions",
    "colour.difference": "colour_options.SpaceOptions",
    "colour.matrix": "colour_options.MatrixOptions",
    "colour.mix": "colour_options.SpaceOptions",
}
JOB_LIST = """\
path,from,in-range,to,light,gamut,pix-fmt,size,rate,motion,format,codec,codec-option,legalise,verify,duration
1987/tape 1.y4m,smpte-c,full,709,display,clip,yuv422p10le,,,,,,,,yes,
access.y4m,ebu,,,,,,,,,,h264,crf=30 g=2,,,
legal.y4m,ebu,,ntsc-j,,,,48x32,29.97,blend,nut,ffv1,,yes,no,
excerpt.y4m,ebu,,,,,,,,,y4m,,,,,0.04
"""


def private(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"broadcastcs.{module}"), attribute)


def commands(command, words=()):
    import click

    context = click.Context(command, help_option_names=["-h", "--help"])
    flags = [each for each in command.get_params(context) if isinstance(each, click.Option)]
    spellings = (name + "=" * (not each.is_flag) for each in flags for name in sorted(each.opts))
    yield " ".join(words), " ".join(spellings)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(context, name), (*words, name))


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def interface(broadcastcs, samples, folder):
    def shapes(groups):
        return {
            name: {path: "|".join(sorted(kinds)) for path, kinds in samples.shape(values).items()}
            for name, values in groups.items()
        }

    public = {name: getattr(broadcastcs, name) for name in broadcastcs.__all__}
    public |= {f"colour.{n}": getattr(broadcastcs.colour, n) for n in broadcastcs.colour.__all__}
    callables = {name: each for name, each in public.items() if inspect.isfunction(each)}
    for name in ("ArrayConverter", "FrameConverter"):
        callables |= {name: public[name], f"{name}.__call__": public[name].__call__}
    callables["Picture.with_planes"] = broadcastcs.Picture.with_planes
    keywords = {name: list(private(kind).__annotations__) for name, kind in OPTION_TYPES.items()}
    keywords["batch"] = [key for key in keywords["batch"] if key not in ("report", "preview")]
    samples.make_inputs(folder)
    documents, headings = samples.documents(folder)
    columns = private("collection.columns._KEYS")
    return {
        "names": " ".join(public),
        "errors": {
            name: each.__base__.__name__ for name, each in public.items() if name.endswith("Error")
        },
        "signatures": {name: signature(each) for name, each in callables.items()},
        "keywords": {name: " ".join(keys) for name, keys in keywords.items()},
        "commands": dict(commands(private("cli.command"))),
        "job list columns": " ".join(
            dict.fromkeys(key for key in columns.values() if key != "path")
        ),
        "summary columns": " ".join(headings),
        "y4m letters": {
            key: " ".join(f"{letter}={value}" for letter, value in table.items())
            for key, table in private("media.own_tag._LETTERS").items()
        },
        "fields": shapes(samples.results(folder)),
        "json": shapes(documents),
    }


def write_tagged(broadcastcs, folder, target):
    for name, (token, options) in TAGGED.items():
        frames, header = [flat((120, 110, 140), 32, 32, "420")], f"F25:1 Ip A1:1 {token}".strip()
        source = write_y4m(folder / f"{name}.y4m", frames, "420mpeg2", header)
        for suffix in CONTAINERS:
            codec = {"mxf": "ffv1", "mov": "h264"}.get(suffix)
            broadcastcs.convert(source, target / f"{name}.{suffix}", codec=codec, **options)


def write_batch(samples, folder, target):
    tapes = folder / "tapes"
    for name in ("1987/tape 1", "access", "legal", "excerpt"):
        (tapes / name).parent.mkdir(parents=True, exist_ok=True)
        pattern(tapes / f"{name}.y4m", size="32x32", seconds=0.08)
    os.utime(tapes / samples.EXCERPT, (samples.EXCERPT_DATE, samples.EXCERPT_DATE))
    (folder / "list.csv").write_text(JOB_LIST)
    reels = folder / "reels"
    (reels / "scan").mkdir(parents=True)
    pattern(reels / "scan/%04d.dpx", "-pix_fmt gbrp10le", size="16x16", seconds=0.08)
    samples.write_captioned(reels / "captions.m2v")
    (reels / "cut.y4m").write_bytes((tapes / "access.y4m").read_bytes()[:-100])
    for line, status in (
        ("tapes listed --jobs list.csv --dither none", 0),
        ("reels flagged --from ebu --in-rate 29.97 --to bt709 --preset ffv1 --verify", 3),
    ):
        result = run("batch", *line.split(), cwd=folder)
        assert result.returncode == status, result.stderr
    skipped = shutil.ignore_patterns("lock", "batch-summary.*")
    shutil.copytree(folder, target, ignore=skipped, dirs_exist_ok=True)
    for state in target.glob("*/.broadcastcs/state.jsonl"):  # The only edit: where it was run.
        state.write_text(state.read_text().replace(str(folder), "/archive"))


def main(checkout):
    sys.path.insert(0, checkout)
    os.environ["PYTHONPATH"] = checkout
    broadcastcs, samples = import_module("broadcastcs"), import_module("tests.release.samples")
    assert Path(broadcastcs.__file__).is_relative_to(checkout)
    assert broadcastcs.__version__ == "0.1.0"
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        for name in ("tagged", "batch"):
            shutil.rmtree(samples.HERE / name, ignore_errors=True)
            (samples.HERE / name).mkdir()
            (folder / name).mkdir()
        text = json.dumps(interface(broadcastcs, samples, folder), indent=1)
        (samples.HERE / "interface.json").write_text(text + "\n")
        write_tagged(broadcastcs, folder / "tagged", samples.HERE / "tagged")
        write_batch(samples, folder / "batch", samples.HERE / "batch")


if __name__ == "__main__":
    main(os.path.abspath(sys.argv[1]))
