"""How one file of a batch is converted, in a form that can be stored, sent and compared."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast, get_args, get_origin, get_type_hints

from broadcastcs.errors import UsageError
from broadcastcs.media.formats import codecs
from broadcastcs.media.formats.containers import CONTAINERS, DV, MATROSKA, MOV, MP4, MXF, Container
from broadcastcs.media.formats.presets import PRESETS
from broadcastcs.options.request import ConvertOptions, parse
from broadcastcs.pipeline.outputs import check_outputs

FOR_ONE_FILE = ("report", "preview")
KINDS = {
    key: [get_origin(each) or each for each in (hint, *get_args(hint))]
    for key, hint in get_type_hints(ConvertOptions).items()
}
NAMES = [key for key in KINDS if key not in (*FOR_ONE_FILE, "threads")]

_DEMANDS = ("verify", "strict")  # They change nothing in an output that meets them.
_HOMES = {
    "prores_ks": MOV,
    "v210": MOV,
    "dnxhd": MXF,
    "mpeg2video": MXF,
    "dvvideo": DV,
    "libx264": MP4,
    "libx265": MP4,
}
_NOWHERE = os.path.join(os.devnull, "output")  # No file can be there.


@dataclass(frozen=True)
class Settings:
    options: dict[str, Any]  # only those given, as JSON holds them, and always the format
    suffix: str

    @property
    def is_excerpt(self) -> bool:
        return "start" in self.options or "duration" in self.options

    def are_met_by(self, earlier: Mapping[str, Any]) -> bool:
        """Whether an output made with the `earlier` options is what these would make."""
        return all(
            _mean_the_same(key, earlier.get(key), self.options.get(key))
            for key in {*earlier, *self.options}
            if key in self.options or key not in _DEMANDS
        )


def stated(options: Mapping[str, Any]) -> dict[str, Any]:
    """Of options that `parse` has passed, those that say something, as plain data."""
    plain = {key: _plain(key, value) for key, value in sorted(options.items())}
    return {key: value for key, value in plain.items() if value not in (None, False, [], {})}


def checked(options: Mapping[str, Any]) -> Settings:
    """Of options that `parse` has passed, raises whatever `convert` would before any reading."""
    given = stated(options)
    container = _container(given)
    suffix = container.suffixes[0]
    if (asked := "." + given.get("format", "").lower()) in container.suffixes:
        suffix = asked
    given["format"] = container.name
    check_outputs(_NOWHERE, _NOWHERE + suffix, False, cast(ConvertOptions, given))
    return Settings(given, suffix)


def _container(options: Mapping[str, Any]) -> Container:
    if "format" in options:
        return CONTAINERS[options["format"]]
    name = PRESETS[options["preset"]].codec.name if "preset" in options else options.get("codec")
    return _HOMES.get(codecs.choose(name, MATROSKA).name, MATROSKA)


def _plain(key: str, value: object) -> object:
    if value is None:
        return None
    if bool in KINDS[key]:
        return bool(value)
    if isinstance(value, Mapping):
        return {str(name): str(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [str(each) for each in value]
    return str(value)


def _mean_the_same(key: str, one: object, other: object) -> bool:
    """So that 709 for bt709 does not redo a collection. In doubt, they differ."""
    return one == other or _parse_alike(key, json.dumps([one, other, None]))


@lru_cache  # It is asked for every file, and to find a plugin is to read every package's metadata.
def _parse_alike(key: str, values: str) -> bool:
    with suppress(UsageError):
        first, second, unset = (parse({key: each}, ConvertOptions) for each in json.loads(values))
        return first == second != unset
    return False
