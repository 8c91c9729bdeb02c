"""Runs the conversion of a file or a pipe."""

import os
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing, suppress
from typing import Unpack

from broadcastcs.errors import InputError
from broadcastcs.filters.prefetch import prefetch
from broadcastcs.media.containers import RAW, Y4M
from broadcastcs.media.destination import Destination
from broadcastcs.media.opening import open_source
from broadcastcs.media.read_back import check_output
from broadcastcs.media.sink import Sink, open_sink
from broadcastcs.options import ConvertOptions, parse
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notice
from broadcastcs.planning import Plan, make_plan, output_format
from broadcastcs.report import NoticeLog, Report

Progress = Callable[[int, int | None], None]


def convert(
    src: str | os.PathLike[str],
    dst: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    dry_run: bool = False,
    on_notice: Callable[[Notice], None] | None = None,
    on_progress: Progress | None = None,
    **options: Unpack[ConvertOptions],
) -> Report:
    """Converts a video file; "-" is standard input or output.

    The options are the command's flags, as `to="bt709"` or `from_="smpte-c"`. `on_notice` hears
    each notice as it arises, perhaps on another thread. `on_progress` is called after each frame
    with the frames done, and those expected if that is known.
    """
    request = parse(options, ConvertOptions)
    destination = Destination(os.fspath(dst), os.fspath(src), overwrite)
    output = output_format(destination, options)
    log = NoticeLog(on_notice)
    with ExitStack() as until_reading:
        source = open_source(os.fspath(src), request.input_format, request.threads, log)
        until_reading.callback(source.close)
        try:
            plan = make_plan(source, destination, output, request, log)
            if dry_run:
                open_sink(None, destination.is_stream, plan.delivery, source.extras, 1, log).close()
                log.go_live()
                return plan.report(0, log)
            frames = _run(plan, request.threads, log, on_progress, until_reading)
        except MemoryError:
            raise InputError(
                f"There is not enough memory for the pictures of {source.name}. Free some, or "
                "lower --threads."
            ) from None
    return plan.report(frames, log)


def _run(
    plan: Plan, threads: int, log: NoticeLog, on_progress: Progress | None, until_reading: ExitStack
) -> int:
    source, delivery, destination = plan.source, plan.delivery, plan.destination
    # Uncompressed outputs are steps on the way, and far too large to wait on the disk for.
    durable = delivery.container not in (Y4M, RAW)
    count = 0
    with (
        suppress(BrokenPipeError),  # The reader has all that it wants.
        destination.writing(durable) as file,
        closing(
            open_sink(file, destination.is_stream, delivery, source.extras, threads, log)
        ) as sink,
    ):
        log.go_live()
        until_reading.pop_all()
        with closing(plan.colour(prefetch(_read(plan, sink)))) as frames:
            for frame in frames:
                sink.write(frame)
                del frame  # Its memory can hold the next.
                count += 1
                if on_progress:
                    on_progress(count, source.expected_frames)
        sink.finish()
        irregular = plan.follower.first_irregular
        if irregular is not None and not delivery.container.has_timestamps:
            message = (
                f"The frames of {source.name} leave its steady rate at frame {irregular}, and the "
                f"{delivery.container} format has no timestamps. Write .mkv or .mov to keep them."
            )
            log(Notice("loss", message))
        if not destination.is_stream and durable:
            log(*check_output(str(file.name), destination.name, delivery))
    return count


def _read(plan: Plan, sink: Sink) -> Generator[Frame, None, None]:
    """The reading thread closes the source, since only it knows when libav has let go of it."""
    with closing(plan.source):
        yield from plan.follower(plan.source.frames(sink.write_side_packet))
