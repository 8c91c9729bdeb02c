"""Puts a report together from a plan and its outcome. docs/report.md describes the JSON."""

import platform
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

import broadcastcs
from broadcastcs.media.read.source import library_versions
from broadcastcs.options.request import Request
from broadcastcs.picture.description import Model
from broadcastcs.picture.tags import COLOUR_PROPERTIES, PROPERTIES, Tags, value_text
from broadcastcs.pipeline.outputs import Outputs
from broadcastcs.pipeline.planning import Plan
from broadcastcs.pipeline.report import NoticeLog, Report

_VERSION = 1


@dataclass
class Outcome:
    frames: int = 0
    is_dry_run: bool = False
    is_verified: bool = False
    sidecars: list[str] = field(default_factory=list)


def make_report(
    plan: Plan, outputs: Outputs, request: Request, outcome: Outcome, log: NoticeLog
) -> Report:
    source, encode_plan, picture = plan.source, plan.encode_plan, plan.follower.resolved.description
    conversion, legaliser = plan.chain.conversion, plan.chain.legaliser
    steps, optimised = plan.chain.steps(optimised=False), plan.chain.steps(optimised=True)
    notices = log.notices
    is_rgb = encode_plan.pixel_format.layout.model is Model.RGB
    planes = ("r", "g", "b") if is_rgb else ("y", "cb", "cr")

    def details() -> dict[str, Any]:
        return {
            "version": _VERSION,
            "source": _source(plan),
            "output": _output(plan, outputs, request) | {"sidecars": outcome.sidecars},
            "plan": _choices(plan, outputs, request)
            | {"steps": steps, "optimised_steps": optimised, "kernel": conversion.kernel},
            "dry_run": outcome.is_dry_run,
            "frames": outcome.frames,
            "verified": outcome.is_verified,
            "damaged": any(each.kind == "damage" for each in notices),
            "damaged_frames": sorted(
                {n for each in notices if each.kind == "damage" for n in each.frames}
            ),
            "clipped_samples": dict(
                zip((*planes, "gamut_clip"), plan.chain.colour.clipped, strict=True)
            ),
            "legalised": legaliser
            and {"frames": legaliser.frames_changed, "pixels": legaliser.pixels_changed},
            "notices": [asdict(each) for each in notices],
            "versions": {
                "broadcastcs": broadcastcs.__version__,
                "python": platform.python_version(),
                "numpy": np.__version__,
                **library_versions(),
            },
        }

    wrapping = f"{source.container}, {source.codec}, {source.source_tags.pixel_format}"
    return Report(
        f"{source.name} ({wrapping}): {picture}",
        f"{outputs.video.name} ({encode_plan}): {encode_plan.description}",
        steps,
        optimised,
        conversion.kernel,
        outcome.frames,
        outcome.is_verified,
        notices,
        details,
    )


def _source(plan: Plan) -> dict[str, Any]:
    source, source_tags = plan.source, plan.source.source_tags
    return {
        "name": source.name,
        "container": source.container,
        "codec": source.codec,
        "width": source_tags.width,
        "height": source_tags.height,
        "pixel_format": source_tags.pixel_format,
        "timecode": source.metadata.timecode,
        "properties": {key: asdict(each) for key, each in plan.follower.resolved.findings.items()},
    }


def _output(plan: Plan, outputs: Outputs, request: Request) -> dict[str, Any]:
    encode_plan, output_spec = plan.encode_plan, request.output_spec
    old, new = Tags.of(plan.follower.resolved.description), Tags.of(encode_plan.description)
    asked = {*output_spec.tags.stated(), *(COLOUR_PROPERTIES if output_spec.system else ())}
    asked |= {"scan", "rate", "pixel_shape"} if request.raster.standard else set()
    properties = {}
    for key in PROPERTIES:
        value = getattr(new, key)
        held_by = "broadcastcs tag" if key in encode_plan.own.stated() else "tag"
        properties[key] = {
            "value": None if value is None else value_text(key, value),
            "origin": "flag"
            if key in asked
            else "source"
            if value == getattr(old, key)
            else "format",
            "written_as": held_by if key in encode_plan.tags.stated() else None,
        }
    return {
        "name": outputs.video.name,
        "container": encode_plan.container.name,
        "codec": encode_plan.codec.name,
        "width": encode_plan.description.width,
        "height": encode_plan.description.height,
        "pixel_format": encode_plan.pixel_format.name,
        "timecode": plan.mux_plan.timecode,
        "properties": properties,
    }


def _choices(plan: Plan, outputs: Outputs, request: Request) -> dict[str, Any]:
    encode_plan, colour_options = plan.encode_plan, request.colour_options
    routes = {route.side.index: route.how for route in plan.mux_plan.routes}
    return {
        **{
            key: str(getattr(colour_options, key))
            for key in ("light", "adapt", "gamut", "setup", "dither")
        },
        "bandwidth": request.bandwidth and request.bandwidth.megahertz,
        "filters": [
            {"name": each.name, "package": each.package, "options": each.options}
            for each in request.plugins
        ],
        "preset": outputs.preset and outputs.preset.name,
        "codec_options": {
            **encode_plan.codec.options_for(encode_plan.description),
            **encode_plan.codec_options,
        },
        "start": None if request.start is None else float(request.start),
        "duration": None if request.duration is None else float(request.duration),
        "streams": [
            {
                "index": side.index,
                "kind": side.kind,
                "codec": side.codec,
                "becomes": routes.get(side.index),
            }
            for side in plan.source.metadata.side_streams
        ],
    }
