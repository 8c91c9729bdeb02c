"""The progress bar, shown only on a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[int, int | None], None] | None]:
    if quiet or not (sys.stderr and sys.stderr.isatty()):
        yield None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, ProgressColumn, Task, TimeRemainingColumn
    from rich.text import Text

    class Counts(ProgressColumn):
        def render(self, task: Task) -> Text:
            total = f"/{task.total:.0f}" if task.total else ""
            speed = task.completed / task.elapsed if task.elapsed else 0
            return Text(f"{task.completed:.0f}{total} frames  {speed:.1f} fps")

    class TimeLeft(TimeRemainingColumn):
        def render(self, task: Task) -> Text:
            return super().render(task) + Text(" left") if task.total else Text()

    # Stdout may be carrying the video. Stderr is taken over, so that notices print above the bar.
    bar = Progress(
        BarColumn(),
        Counts(),
        TimeLeft(),
        console=Console(stderr=True, soft_wrap=True),
        redirect_stdout=False,
    )

    def advance(done: int, expected: int | None) -> None:
        if not bar.task_ids:
            bar.add_task("", total=expected)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=expected and max(done, expected))

    try:
        yield advance
    finally:
        if bar.task_ids:
            bar.stop()
