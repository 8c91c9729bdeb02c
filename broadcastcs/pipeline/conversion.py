"""The conversion of a file or a pipe, from its options to its report."""

import json
import os
from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from functools import partial
from typing import Unpack

from broadcastcs.media.audio.plan import AudioFormatChanged
from broadcastcs.media.read.opening import open_source
from broadcastcs.media.read.reader import FrameReader, Opener
from broadcastcs.media.streams import write_all
from broadcastcs.media.write.sink import open_sink
from broadcastcs.options.request import parse, switch
from broadcastcs.options.table import ConvertOptions
from broadcastcs.picture import Notice, NoticeLog, Notify
from broadcastcs.pipeline.accounting import Account
from broadcastcs.pipeline.job import Job, Progress
from broadcastcs.pipeline.outputs import check_outputs
from broadcastcs.pipeline.planning import make_plan
from broadcastcs.pipeline.report import Report
from broadcastcs.pipeline.reporting import Outcome, make_report
from broadcastcs.pipeline.running import Run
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
    outputs = check_outputs(
        os.fspath(src), None if dst is None else os.fspath(dst), overwrite, request
    )
    opener = partial(open_source, os.fspath(src), request.input_format, request.threads)
    return run_job(opener, Job(request, outputs), dry_run, on_notice, on_progress)


def run_job(
    opener: Opener, job: Job, dry_run: bool, on_notice: Notify | None, on_progress: Progress | None
) -> Report:
    """Converts whatever `opener` gives, which it may be asked for more than once."""
    supervisor, outputs = Supervisor(), job.outputs
    for each in filter(None, (outputs.video, outputs.captions, outputs.report, outputs.preview)):
        supervisor.if_left_behind(each.discard)
    log = NoticeLog(supervisor.relayed(on_notice), job.request["strict"])
    job = Job(job.request, outputs, log, supervisor.relayed(on_progress), supervisor.checkpoint)

    def work() -> Report:
        # Opened first, so that a report that cannot be written stops the job before its work.
        with outputs.report.writing(durable=True) if outputs.report else nullcontext() as file:
            report = _converted(opener, job, dry_run)
            if file:
                with suppress(BrokenPipeError):
                    write_all(file, (json.dumps(report.as_dict(), indent=2) + "\n").encode())
        return report

    return supervisor.run(work, f"make {outputs.video.name}")


def _converted(opener: Opener, job: Job, dry_run: bool) -> Report:
    outputs, log = job.outputs, job.log
    while True:
        reader = FrameReader(opener, job.request.overrides, log, job.checkpoint, holds_packets=True)
        with closing(reader):
            plan = make_plan(reader, job)
            log(*Account(plan).losses(is_final=False))
            if dry_run or outputs.preview:
                is_stream = outputs.video.is_stream
                open_sink(None, is_stream, plan.encode_plan, plan.mux_plan, 1, log).close()
                log.go_live()
                if outputs.preview and not dry_run:
                    from broadcastcs.pipeline import preview

                    with suppress(BrokenPipeError), outputs.preview.writing(durable=False) as file:
                        write_all(file, preview.draw(plan))
                return make_report(plan, Outcome(is_dry_run=True))
            try:
                return make_report(plan, Run(plan).to_the_end())
            except AudioFormatChanged as change:
                job.widest_audio[change.index] = change.format
                log.start_again()
