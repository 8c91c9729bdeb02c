"""The conversion of a file or a pipe, from its options to its report."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Unpack

from broadcastcs.errors import InputError
from broadcastcs.media.audio.plan import AudioFormat, AudioFormatChanged
from broadcastcs.media.read.opening import open_source
from broadcastcs.media.read.reader import FrameReader, Opener
from broadcastcs.media.streams import write_all
from broadcastcs.media.write.destination import Destination
from broadcastcs.media.write.sink import open_sink
from broadcastcs.options.request import Request, parse, switch
from broadcastcs.options.table import ConvertOptions
from broadcastcs.picture.notices import Notice, Notify
from broadcastcs.pipeline.outputs import Outputs, check_outputs
from broadcastcs.pipeline.plan import Plan
from broadcastcs.pipeline.planning import make_plan
from broadcastcs.pipeline.report import NoticeLog, Report
from broadcastcs.pipeline.reporting import Outcome, make_report
from broadcastcs.pipeline.running import Callbacks, Progress, Run
from broadcastcs.pipeline.supervision import Supervisor


def convert(
    src: str | os.PathLike[str],
    dst: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    dry_run: bool = False,
    on_notice: Callable[[Notice], None] | None = None,
    on_progress: Progress | None = None,
    **options: Unpack[ConvertOptions],
) -> Report:
    """Converts a video file; "-" is standard input or output.

    The options are the command's flags, as `to="bt709"` or `from_="smpte-c"`. `on_notice` hears
    each notice as it arises. `on_progress` is called after each frame with the frames done, and
    those expected if that is known. An error from either stops the job.

    With `preview`, only that picture is written, and `dst` may be left out.
    """
    request = parse(options, ConvertOptions)
    overwrite, dry_run = switch("overwrite", overwrite), switch("dry_run", dry_run)
    options["verify"] = request.verify
    outputs = check_outputs(
        os.fspath(src), None if dst is None else os.fspath(dst), overwrite, options
    )
    opener = partial(open_source, os.fspath(src), request.input_format, request.threads)
    return run_job(opener, outputs, request, dry_run, on_notice, on_progress)


def run_job(
    opener: Opener,
    outputs: Outputs,
    request: Request,
    dry_run: bool,
    on_notice: Notify | None,
    on_progress: Progress | None,
) -> Report:
    """Converts whatever `opener` gives, which it may be asked for more than once."""
    supervisor = Supervisor()
    for destination in filter(
        None, (outputs.video, outputs.captions, outputs.report, outputs.preview)
    ):
        supervisor.if_left_behind(destination.discard)
    log = NoticeLog(supervisor.relayed(on_notice), request.strict)
    callbacks = Callbacks(supervisor.relayed(on_progress), supervisor.checkpoint)
    return supervisor.run(partial(_reported, opener, outputs, request, dry_run, log, callbacks))


def _reported(
    opener: Opener,
    outputs: Outputs,
    request: Request,
    dry_run: bool,
    log: NoticeLog,
    callbacks: Callbacks,
) -> Report:
    with ExitStack() as stack:
        # Opened first, so that a report that cannot be written stops the job before its work.
        file = outputs.report and stack.enter_context(outputs.report.writing(durable=True))
        try:
            report = _converted(opener, outputs, request, dry_run, log, callbacks)
        except MemoryError:
            raise InputError(
                f"There is not enough memory to make {outputs.video.name}. "
                "Free some, or lower --threads."
            ) from None
        if file:
            with suppress(BrokenPipeError):
                write_all(file, (json.dumps(report.as_dict(), indent=2) + "\n").encode())
    return report


def _converted(
    opener: Opener,
    outputs: Outputs,
    request: Request,
    dry_run: bool,
    log: NoticeLog,
    callbacks: Callbacks,
) -> Report:
    widest: dict[int, AudioFormat] = {}
    while True:
        reader = FrameReader(
            opener, request.overrides, log, callbacks.checkpoint, holds_packets=True
        )
        with closing(reader):
            plan = make_plan(reader, outputs, request, widest, log)
            if dry_run or outputs.preview:
                open_sink(
                    None, outputs.video.is_stream, plan.encode_plan, plan.mux_plan, 1, log
                ).close()
                log.go_live()
                if outputs.preview and not dry_run:
                    _write_preview(plan, outputs.preview, request.threads)
                return make_report(plan, outputs, request, Outcome(is_dry_run=True), log)
            try:
                outcome = Run(plan, outputs, request, log, callbacks).to_the_end()
            except AudioFormatChanged as change:
                widest[change.index] = change.format
                log.start_again()
            else:
                return make_report(plan, outputs, request, outcome, log)


def _write_preview(plan: Plan, destination: Destination, threads: int) -> None:
    from broadcastcs.pipeline import preview

    with suppress(BrokenPipeError), destination.writing(durable=False) as file:
        write_all(file, preview.draw(plan, threads))
