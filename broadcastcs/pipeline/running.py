"""Runs a plan: frames through the stages and into the output, and then the checks on it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from fractions import Fraction
from io import FileIO
from typing import TYPE_CHECKING, Any

from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.media.formats.containers import RAW, Y4M
from broadcastcs.media.write import read_back
from broadcastcs.media.write.captions import Sidecar, has_content
from broadcastcs.media.write.mux_plan import SIDECAR
from broadcastcs.media.write.sink import Sink, open_sink
from broadcastcs.options.request import Request
from broadcastcs.picture.frame import Frame
from broadcastcs.picture.notices import Notice
from broadcastcs.pipeline.outputs import Outputs
from broadcastcs.pipeline.plan import Plan
from broadcastcs.pipeline.report import NoticeLog
from broadcastcs.pipeline.reporting import Outcome
from broadcastcs.pipeline.streaming import converted_frames

if TYPE_CHECKING:
    import av

_VISIBLE_SHARE = 0.001

Progress = Callable[[int, int | None], None]


@dataclass(frozen=True)
class Callbacks:
    progress: Progress
    checkpoint: Callable[[], None]  # raises if the job is to stop


class Run:
    def __init__(
        self,
        plan: Plan,
        outputs: Outputs,
        request: Request,
        log: NoticeLog,
        callbacks: Callbacks,
    ) -> None:
        self._plan, self._outputs, self._request = plan, outputs, request
        self._log, self._callbacks = log, callbacks
        self._outcome = Outcome()
        self._digests = bytearray()
        self._files = ExitStack()
        self._sidecar = Sidecar(self._open_sidecar, plan.encode_plan.description.rate)
        self._caption_streams = {n for n, to in plan.mux_plan.codecs.items() if to == SIDECAR}

    def to_the_end(self) -> Outcome:
        plan, video = self._plan, self._outputs.video
        # Uncompressed outputs are not synced to disk: they are large, and usually temporary.
        durable = plan.encode_plan.container not in (Y4M, RAW)
        with suppress(BrokenPipeError), video.writing(durable) as file, self._files:
            sink = open_sink(
                file,
                video.is_stream,
                plan.encode_plan,
                plan.mux_plan,
                self._request.threads,
                self._log,
            )
            with closing(sink), closing(self._sidecar):
                self._log.go_live()
                self._write(sink)
                sink.finish()
                self._sidecar.finish()
            self._report_clipping()
            self._report_legalising()
            if not video.is_stream:
                self._check(str(file.name))
        plan.reader.report_damage()  # what was waiting, if the pipe closed early
        return self._outcome

    def _write(self, sink: Sink) -> None:
        reader, window = self._plan.reader, self._plan.mux_plan.window

        def on_packet(packet: "av.Packet[Any]") -> None:
            if packet.stream_index not in self._caption_streams:
                sink.write_side_packet(packet)
            elif window.holds(time := (packet.pts or 0) * Fraction(str(packet.time_base))):
                self._keep_captions(window.placed(time), bytes(packet))

        reader.is_live |= self._outputs.video.is_stream
        reader.send_packets_to(on_packet)
        with closing(ThreadPool(self._request.threads)) as pool:
            context = self._plan.context(pool)
            self._outcome.counts = context.counts
            sink.write(self._counted(converted_frames(self._plan, context)), pool.ordered_map)

    def _counted(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        expected = self._expected_frames()
        for frame in frames:
            yield frame
            if frame.captions and not self._plan.encode_plan.codec.holds_captions:
                self._keep_captions(frame.time - self._plan.mux_plan.window.origin, frame.captions)
            if self._request.verify:
                self._digests += read_back.digest(frame.planes)
            del frame  # Its memory can hold the next.
            self._outcome.frames += 1
            self._callbacks.progress(self._outcome.frames, expected)
        if not self._outcome.frames:
            raise self._plan.reader.past_the_end()

    def _expected_frames(self) -> int | None:
        reader, count = self._plan.reader, self._plan.reader.expected_frames
        rate = self._plan.encode_plan.description.rate * reader.window.stretch
        return count and max(1, round(count * rate / reader.rate))

    def _keep_captions(self, time: Fraction, data: bytes) -> None:
        if self._outputs.captions:
            self._sidecar.write(time, data)
        elif has_content(data):
            message = (
                "The closed captions cannot go down this pipe. Write a file, or use -f mpegts."
            )
            self._log(Notice("loss", message))

    def _open_sidecar(self) -> FileIO:
        destination = self._outputs.captions
        assert destination
        self._outcome.sidecars.append(destination.name)
        self._log(
            Notice(
                "note",
                f"The video cannot hold the closed captions, so they go to {destination.name}.",
            )
        )
        return self._files.enter_context(destination.writing(durable=True))

    def _report_clipping(self) -> None:
        if count := sum(self._outcome.counts.clipped[:3]):
            picture = self._plan.encode_plan.description
            low, high = picture.storage.allowed_codes()
            shapes = picture.plane_shapes()[: picture.storage.layout.colour_planes]
            share = count / self._outcome.frames / sum(rows * columns for rows, columns in shapes)
            message = f"{count} samples fell outside codes {low}..{high}, and were limited."
            if share >= _VISIBLE_SHARE:
                message += f" That is {share:.1%} of all; see --gamut compress and --legalise."
            self._log(Notice("note", message))

    def _report_legalising(self) -> None:
        if self._request.legalise:
            frames, pixels = (
                self._outcome.counts.legalised_frames,
                self._outcome.counts.legalised_pixels,
            )
            message = (
                f"--legalise changed {pixels} pixels, in {frames} of {self._outcome.frames} frames."
            )
            self._log(Notice("note", message if frames else "Every frame was already legal."))

    def _check(self, path: str) -> None:
        plan, name = self._plan, self._outputs.video.name
        self._log(
            *read_back.check_output(
                path, name, plan.encode_plan, plan.mux_plan, self._outcome.frames
            )
        )
        if self._request.verify:
            sent, threads = bytes(self._digests), self._request.threads
            read_back.verify(
                path, name, plan.encode_plan, sent, threads, self._callbacks.checkpoint
            )
            self._outcome.is_verified = True
        self._callbacks.checkpoint()
