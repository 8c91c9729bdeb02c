"""Exact, fast conversion of video between the television colour systems.

The public API is the names in `__all__`, and `broadcastcs.vapoursynth`. Every other submodule is
private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from broadcastcs.errors import BroadcastcsError, InputError, OutputError, UsageError, VerifyError

__version__ = "0.1.0"
__all__ = [
    "ArrayConverter",
    "BatchFile",
    "BatchReport",
    "BroadcastcsError",
    "Check",
    "Comparison",
    "FrameConverter",
    "InputError",
    "LutReport",
    "Notice",
    "OutputError",
    "Picture",
    "Probe",
    "Report",
    "UsageError",
    "VerifyError",
    "bars",
    "batch",
    "check",
    "colour",
    "compare",
    "convert",
    "kernel_in_use",
    "lut",
    "probe",
]

if TYPE_CHECKING:
    from broadcastcs import colour
    from broadcastcs.collection.batch import batch
    from broadcastcs.collection.results import BatchFile, BatchReport
    from broadcastcs.filters.kernels import kernel_in_use
    from broadcastcs.filters.plugins import Picture
    from broadcastcs.hosts.arrays import ArrayConverter
    from broadcastcs.hosts.av_frames import FrameConverter
    from broadcastcs.picture.notices import Notice
    from broadcastcs.pipeline.conversion import convert
    from broadcastcs.pipeline.probing import Probe, probe
    from broadcastcs.pipeline.report import Report
    from broadcastcs.quality.checking import check
    from broadcastcs.quality.comparing.result import Comparison
    from broadcastcs.quality.comparison import compare
    from broadcastcs.quality.verdict import Check
    from broadcastcs.signals.cube import LutReport, lut
    from broadcastcs.signals.line_up import bars
else:
    # Loaded on first use, so that --help and y4m jobs do not wait for libraries they do not need.
    _HOMES = {
        "ArrayConverter": "hosts.arrays",
        "BatchFile": "collection.results",
        "BatchReport": "collection.results",
        "Check": "quality.verdict",
        "Comparison": "quality.comparing.result",
        "FrameConverter": "hosts.av_frames",
        "LutReport": "signals.cube",
        "Notice": "picture.notices",
        "Picture": "filters.plugins",
        "Probe": "pipeline.probing",
        "Report": "pipeline.report",
        "bars": "signals.line_up",
        "batch": "collection.batch",
        "check": "quality.checking",
        "compare": "quality.comparison",
        "convert": "pipeline.conversion",
        "kernel_in_use": "filters.kernels",
        "lut": "signals.cube",
        "probe": "pipeline.probing",
    }

    def __getattr__(name: str) -> object:
        if name == "colour":
            return import_module("broadcastcs.colour")
        if name not in _HOMES:
            raise AttributeError(f"module 'broadcastcs' has no attribute {name!r}")
        return getattr(import_module(f"broadcastcs.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
