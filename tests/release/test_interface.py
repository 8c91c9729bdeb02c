"""Release 0.1's names, keywords, flags and keys are still there. Later releases may add more."""

import csv
import inspect
import json
from contextlib import chdir
from operator import attrgetter

import av
import pytest

import broadcastcs
from tests.release import samples
from tests.support import run

PINNED = samples.pinned()
VALUES = {
    "from_": "smpte-c", "in_primaries": "ntsc-j", "in_transfer": "gamma22", "in_encoding": "yiq",
    "in_range": "full", "in_siting": "center", "in_scan": "tff", "in_format": "y4m",
    "in_size": "32x32", "in_pix_fmt": "yuv444p", "in_rate": "50", "in_pixel_shape": "59:54",
    "to": "bt709", "primaries": "bt2020", "transfer": "srgb", "encoding": "ycbcr709",
    "range": "full", "light": "display", "adapt": "none", "gamut": "clip", "setup": "remove",
    "siting": "left", "scan": "tff", "pix_fmt": "yuv444p10le", "dither": "ordered",
    "format": "nut", "codec": "ffv1", "codec_options": {"g": "2"}, "standard": "576i50",
    "size": "64x48", "rate": "50", "fit": "crop", "aspect": "16:9", "motion": "blend",
    "pitch": "hold", "pulldown": "add", "legalise": True, "bandwidth": "pal",
    "filters": ["keep"], "preset": "ffv1", "start": "0.04", "duration": "0.08", "strict": True,
    "verify": True, "preview": "preview.png", "report": "report.json", "threads": 2,
    "limits": "16..235", "area": 0.5, "pair": "time", "tolerance": 1, "every_pixel": True,
    "pixel_shape": "59:54", "system": "ebu", "white": "d50", "gamma": "2.4", "gain": "0.9",
    "offset": "0.01", "nits": 200,
}  # fmt: skip
# What an option is refused without.
RAW = {"in_size": "32x32", "in_pix_fmt": "yuv444p", "in_rate": "25"}
COMPANIONS = {
    "in_size": RAW,
    "in_pix_fmt": RAW,
    "codec_options": {"codec": "ffv1"},
    "motion": {"rate": "50"},
    "pitch": {"rate": "24", "motion": "speed"},
    "strict": {"from_": "ebu"},
    "gain": {"gamma": "2.4"},
    "offset": {"gamma": "2.4"},
}
SOURCES = {"in_size": "a.yuv", "in_pix_fmt": "a.yuv", "pulldown": "film.y4m"}
COLOUR = [0.2, 0.4, 0.6]


def vapoursynth_convert(source, options):
    vs = pytest.importorskip("vapoursynth")
    from broadcastcs.vapoursynth import convert

    convert(clip=vs.core.std.BlankClip(format=vs.YUV444P8), **options).get_frame(0)


CALLS = {
    "convert": lambda s, o: broadcastcs.convert(s, "o.nut", dry_run=True, overwrite=True, **o),
    "batch": lambda s, o: broadcastcs.batch("tapes", "masters", dry_run=True, **o),
    "probe": lambda s, o: broadcastcs.probe(s, **o),
    "check": lambda s, o: broadcastcs.check(s, **o),
    "compare": lambda s, o: broadcastcs.compare(s, s, **o),
    "compare a_options": lambda s, o: broadcastcs.compare(s, "tapes/a.y4m", a_options=o),
    "compare b_options": lambda s, o: broadcastcs.compare("tapes/a.y4m", s, b_options=o),
    "lut": lambda s, o: broadcastcs.lut("o.cube", size=2, overwrite=True, **{"from_": "ebu"} | o),
    "bars": lambda s, o: broadcastcs.bars("o.nut", dry_run=True, **{"size": "64x48"} | o),
    "FrameConverter": lambda s, o: broadcastcs.FrameConverter(**o)(av.VideoFrame(32, 32)),
    "ArrayConverter": lambda s, o: broadcastcs.ArrayConverter(**{"from_": "ebu"} | o)(COLOUR),
    "vapoursynth.convert": vapoursynth_convert,
    "colour.convert": lambda s, o: broadcastcs.colour.convert(COLOUR, "rgb", "ictcp", **o),
    "colour.difference": lambda s, o: broadcastcs.colour.difference(
        COLOUR, COLOUR, "itp", space="rgb", **o
    ),
    "colour.matrix": lambda s, o: broadcastcs.colour.matrix("rgb", "xyz", **o),
    "colour.mix": lambda s, o: broadcastcs.colour.mix(
        [COLOUR, COLOUR], "ictcp" if o.keys() & {"nits", "white"} else "rgb", **o
    ),
}


def options_for(key):
    return COMPANIONS.get(key, {}) | {key: VALUES[key]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    samples.make_inputs(folder)
    return folder


@pytest.fixture
def _in_folder(folder):
    with chdir(folder), samples.plugin_on_path(folder):
        yield


@pytest.fixture(scope="module")
def results(folder):
    return samples.results(folder)


@pytest.fixture(scope="module")
def documents(folder):
    return samples.documents(folder)


def test_public_names():
    for name in PINNED["names"].split():
        module, _, last = name.rpartition(".")
        owner = broadcastcs.colour if module else broadcastcs
        assert last in owner.__all__
        assert hasattr(owner, last)
    assert isinstance(broadcastcs.__version__, str)


@pytest.mark.parametrize(("name", "base"), PINNED["errors"].items())
def test_error_hierarchy(name, base):
    error = getattr(broadcastcs, name)
    assert issubclass(error, getattr(broadcastcs, base, Exception))
    caught_by = {each for each in PINNED["errors"] if issubclass(error, getattr(broadcastcs, each))}
    assert caught_by == {name, "BroadcastcsError"}


def assert_compatible(function, text):
    old = inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters
    new = inspect.signature(function).parameters
    for name, each in old.items():
        assert (new[name].kind, new[name].default) == (each.kind, each.default), name
    positional = [name for name, each in old.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert list(new)[: len(positional)] == positional
    for added in (new[name] for name in new.keys() - old.keys()):
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD


@pytest.mark.parametrize("name", PINNED["signatures"])
def test_signature(name):
    assert_compatible(attrgetter(name)(broadcastcs), PINNED["signatures"][name])


def test_vapoursynth_signature():
    pytest.importorskip("vapoursynth")
    import broadcastcs.vapoursynth as module

    assert "convert" in module.__all__
    assert_compatible(module.convert, "(clip, **options)")


@pytest.mark.usefixtures("_in_folder")
@pytest.mark.parametrize("name", PINNED["keywords"])
def test_keywords_are_accepted(name):
    refused = {}
    for key in PINNED["keywords"][name].split():
        try:
            CALLS[name](SOURCES.get(key, "tapes/a.y4m"), options_for(key))
        except (broadcastcs.BroadcastcsError, TypeError) as error:
            refused[key] = str(error)
    assert refused == {}
    with pytest.raises(broadcastcs.UsageError):
        CALLS[name]("tapes/a.y4m", {"no_such_option": "1"})


def assert_shape(values, pinned):
    found = samples.shape(values, only=pinned)
    assert [path for path in pinned if path not in found] == []
    assert {p: kinds for p, kinds in found.items() if kinds - set(pinned[p].split("|"))} == {}


@pytest.mark.parametrize("name", PINNED["fields"])
def test_fields_of_results(results, name):
    assert all(isinstance(each, getattr(broadcastcs, name)) for each in results[name])
    assert_shape(results[name], PINNED["fields"][name])


@pytest.mark.parametrize("name", PINNED["json"])
def test_json_keys(documents, name):
    found, _ = documents
    assert {each["version"] for each in found[name]} == {1}
    assert_shape(found[name], PINNED["json"][name])


def test_summary_columns_keep_their_order(documents):
    _, headings = documents
    old = PINNED["summary columns"].split()
    assert [each for each in headings if each in old] == old


@pytest.mark.parametrize("command", PINNED["commands"])
def test_flags(command, tmp_path):
    """--help is acted on only if every flag is known, and no value is checked before it."""

    def is_understood(*flags):
        result = run(*command.split(), *flags, cwd=tmp_path)
        return result.returncode == 0 and result.stdout.startswith(b"Usage:")

    flags = PINNED["commands"][command].split()
    with_values = [f"{flag}1" for flag in flags if flag.endswith("=")]
    assert is_understood(*with_values, "--help")
    assert is_understood("-h")
    assert not is_understood("--no-such-flag", "--help")
    # One at a time: a switch that had come to take a value would swallow --help.
    for flag in flags:
        if not flag.endswith("=") and flag not in ("-h", "--help", "--version"):
            assert is_understood(flag, "--help"), flag


def test_version_color_and_shells(tmp_path):
    assert run("--version", cwd=tmp_path).stdout.startswith(b"broadcastcs ")
    result = run("color", "convert", "rgb", "cmy", 1, 0, 0, cwd=tmp_path)
    assert result.stdout.split() == [b"0", b"1", b"1"]
    for shell in ("bash", "zsh", "fish"):
        assert b"_BROADCASTCS_COMPLETE" in run("completion", shell, cwd=tmp_path).stdout


def test_repeated_flags_and_american_spelling(folder):
    flags = "--codec-option g=2 --codec-option coder=1 --legalize --dry-run --report -"
    report = json.loads(run("convert", "tapes/a.y4m", "o.mkv", *flags.split(), cwd=folder).stdout)
    assert {"g": "2", "coder": "1"}.items() <= report["plan"]["codec_options"].items()
    assert report["legalised"] is not None


def settings_from(row):
    with open("list.csv", "w", newline="") as file:
        csv.writer(file).writerows([row, row.values()])
    (file,) = broadcastcs.batch("tapes", "masters", jobs="list.csv", dry_run=True).files
    assert file.status == "pending"
    return file.settings


def cells(options):
    texts = {"codec_options": "g=2", "filters": "keep"}
    return {
        key.rstrip("_").replace("_", "-"): texts.get(key, "yes" if value is True else value)
        for key, value in options.items()
    }


@pytest.mark.usefixtures("_in_folder")
def test_job_list_columns():
    for key in PINNED["job list columns"].split():
        assert settings_from({"path": "a.y4m"} | cells(options_for(key)))[key] == VALUES[key]


@pytest.mark.usefixtures("_in_folder")
@pytest.mark.parametrize("path", ["path", "file", "filename", "filepath"])
def test_other_spellings_of_job_list_columns(path):
    row = {"codec-option": "g=2", "filter": "keep", "legalize": "yes", "In_Range": "full"}
    settings = settings_from({path: "a.y4m"} | row)
    for key in ("codec_options", "filters", "legalise", "in_range"):
        assert settings[key] == VALUES[key]
