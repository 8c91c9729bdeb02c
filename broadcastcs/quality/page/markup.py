"""HTML and SVG, built so that all text is escaped unless it was made here."""

import base64
import html
from collections.abc import Iterable
from typing import TypeAlias

from broadcastcs.picture import Bytes
from broadcastcs.pipeline.viewing import encoded

_MAX_TEXT = 1200  # characters; a file's tags can be of any length
_VOID = ("img", "meta", "link")


class Markup(str):
    """Text that is HTML already."""


Content: TypeAlias = str | Iterable["Content"] | None


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """`class_` is written class, and `stroke_width` stroke-width."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    end = "" if name in _VOID else f"{joined(content)}</{name}>"
    return Markup(f"<{name}{written}>{end}")


def joined(content: Content) -> Markup:
    if content is None or isinstance(content, Markup):
        return Markup(content or "")
    if isinstance(content, str):
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in content[:_MAX_TEXT])
        return Markup(html.escape(shown + "…" * (len(content) > _MAX_TEXT)))
    return Markup("".join(map(joined, content)))


def embedded(image: Bytes, suffix: str) -> Markup:
    """The image as a data: URL."""
    kind = {".png": "png", ".jpg": "jpeg"}[suffix]
    return Markup(f"data:image/{kind};base64,{base64.b64encode(encoded(image, suffix)).decode()}")


def percent(part: float) -> str:
    return f"{100 * part:.2f}%"


def stretched(width: float, height: float, *content: Content) -> Markup:
    """A drawing that fills its parent. Put text outside it, or it will be stretched."""
    return tag("svg", content, viewBox=f"0 0 {width:g} {height:g}", preserveAspectRatio="none")


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    """From pairs of a CSS class and its meaning."""
    keys = (tag("span", tag("i", class_=f"key {style}"), text) for style, text in entries)
    return tag("span", keys, class_="legend")


def _value(value: str | float) -> str:
    return joined(value) if isinstance(value, str) else f"{value:.5g}"
