"""The parts that every page has, and the file that it goes to."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from typing import Literal

import broadcastcs
from broadcastcs.media.streams import write_all
from broadcastcs.media.write.destination import Destination
from broadcastcs.picture import Notice
from broadcastcs.pipeline.supervision import Supervisor
from broadcastcs.quality.page.markup import Content, Markup, joined, tag

Status = Literal["good", "doubtful", "bad"]

_MAX_ROWS = 100
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class PageFile:
    """Checks the path when made. The file gets its name only once the page is in it."""

    def __init__(
        self, path: str, sources: Sequence[str], overwrite: bool, supervisor: Supervisor
    ) -> None:
        for source in sources:  # Checked first, so that the error says the path is an input.
            Destination(path, source, overwrite=True)
        self._destination = Destination(path, sources[0], overwrite, is_text=True)
        supervisor.if_left_behind(self._destination.discard)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Callable[[str], None]]:
        """Enter it first, so that a page that cannot be written stops the job before its work."""
        with self._destination.writing(durable=False) as file:

            def write(page: str) -> None:
                with contextlib.suppress(BrokenPipeError):
                    write_all(file, page.encode())

            yield write


def document(
    command: str, subject: str, status: Status, verdict: tuple[str, str], *body: Content
) -> str:
    """`verdict` is a word or two, and the sentence that follows them."""
    word, sentence = verdict
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{word}: {subject}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(style)),
    )
    lead = tag("p", sentence[:1].upper() + sentence[1:], class_="lead")
    about = tag("p", subject, class_="subject")
    header = tag("header", tag("h1", word), lead, about, id="verdict", class_=status)
    footer = tag("footer", f"Made by broadcastcs {broadcastcs.__version__} {command}.")
    page = tag("html", head, tag("body", header, tag("main", body), footer), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def section(name: str, title: str, *content: Content) -> Markup:
    return tag("section", tag("h2", title), content, id=name)


def aside(text: str) -> Markup:
    return tag("p", text, class_="aside")


def tiles(figures: Iterable[tuple[str, str, str]]) -> Markup:
    """From a name, a figure and a remark."""
    cells = (
        tag("div", tag("dt", name), tag("dd", figure), tag("dd", remark, class_="remark"))
        for name, figure, remark in figures
    )
    return tag("dl", cells, class_="tiles")


def table(heads: Sequence[str], rows: Sequence[Sequence[Content]]) -> Markup:
    body = (tag("tr", (tag("td", cell) for cell in row)) for row in rows[:_MAX_ROWS])
    whole = tag("table", tag("tr", (tag("th", head) for head in heads)), body)
    return joined([tag("div", whole, class_="table"), _rest(len(rows))])


def notice_list(notices: Iterable[Notice], contradictions: Iterable[str] = ()) -> Markup | None:
    """The most serious first."""
    order = ["damage", "conflict", "guess"]
    doubts = [Notice("conflict", message) for message in contradictions]
    ranked = sorted([*doubts, *notices], key=lambda each: [*order, each.kind].index(each.kind))
    items = [
        tag("li", tag("b", each.kind), tag("span", each.message), class_=each.kind)
        for each in ranked[:_MAX_ROWS]
    ]
    return joined([tag("ul", items, id="notices"), _rest(len(ranked))]) if items else None


def _rest(total: int) -> Markup | None:
    more = total - _MAX_ROWS
    return aside(f"And {more} more, which --json lists.") if more > 0 else None
