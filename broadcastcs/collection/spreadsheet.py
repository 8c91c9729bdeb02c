"""Reads the cells of a CSV file, however a spreadsheet saved it."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from broadcastcs.collection.folders import unreadable
from broadcastcs.errors import UsageError

_MAX_MEGABYTES, _MAX_ROWS, _MAX_CELLS = 64, 200_000, 5_000_000
_MAX_ROWS_ABOVE_HEADER = 1000
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)),
    *("cp850", "cp437", "cp852", "cp866", "mac_roman"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_BLANKS = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff\x1a"
_LAST_ROW = "\x03"  # a sentinel row, which goes missing if a quotation mark is left open


@dataclass(frozen=True)
class Row:
    number: int  # as the spreadsheet shows it
    cells: list[str]
    separator: str


def decodings(path: str) -> Iterator[tuple[str | None, str]]:
    """(None, text) for Unicode. Else each possible (code page, text), likeliest first."""
    try:
        with open(path, "rb") as file:
            data = file.read((_MAX_MEGABYTES << 20) + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if data.startswith(_WORKBOOKS):
        raise UsageError(f"{path} is not a CSV file. In the spreadsheet, save it as CSV UTF-8.")
    rows = max(data.count(b"\n"), data.count(b"\r"))
    if len(data) > _MAX_MEGABYTES << 20 or rows > _MAX_ROWS:
        raise _too_large(path)
    if encoding := _unicode_encoding(data):
        try:
            yield None, data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise UsageError(
                f"{path}, row {line}: this is not {encoding.upper()} text. Save it as CSV UTF-8."
            ) from None
        return
    texts: dict[str, str] = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            texts.setdefault(data.decode(page), page)
    texts.setdefault(data.decode(errors="surrogateescape"), "utf-8")  # with a stray byte in it
    yield from ((page, text) for text, page in texts.items())


def _too_large(name: str) -> UsageError:
    return UsageError(
        f"{name} is too large for a job list. The limits are {_MAX_MEGABYTES} MB, {_MAX_ROWS:,} "
        f"rows and {_MAX_CELLS:,} cells. Check that it is the right file, or split it."
    )


def _unicode_encoding(data: bytes) -> str | None:
    for bom, encoding in _BOMS.items():
        if data.startswith(bom):
            return encoding
    if data.count(0) > len(data) // 8:
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def table(name: str, text: str, header_score: Callable[[list[str]], int]) -> list[Row]:
    """The rows that hold anything, from the header on; none if no row scores as a header."""
    text = text.lstrip("\ufeff")
    separators = [each for each in _SEPARATORS if each in text or each in ",\t"]
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(\r\n?|\n)', text, re.I):
        separators, text = [declared[1]], text[declared.end() :]
    best, best_rank = [], (0, 0)
    for separator in separators:
        if text.count(separator) > _MAX_CELLS:
            raise _too_large(name)
        rows = _rows(text, separator)
        for place, row in enumerate(rows[:_MAX_ROWS_ABOVE_HEADER]):
            # On a tie, prefer fewer cells: a one-column list may have commas in its file names.
            if score := header_score(row.cells):
                rank = (score, -sum(len(each.cells) for each in rows[place:]))
                if rank > best_rank:
                    best, best_rank = rows[place:], rank
                if score > 1:
                    break
    if len(best) * max((len(row.cells) for row in best), default=0) > _MAX_CELLS:
        raise _too_large(name)
    if best and (last := best.pop()).cells != [_LAST_ROW]:
        raise UsageError(
            f"{name}, row {last.number}, column {column_letters(len(last.cells) - 1)}: a "
            "quotation mark is never closed. Close it, or save the list from a spreadsheet."
        )
    return best


def _rows(text: str, separator: str) -> list[Row]:
    lines = io.StringIO(f"{text}\n{_LAST_ROW}", newline="")
    rows, number = [], 0
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for number, cells in enumerate(reader, start=1):
            if any(stripped := [trim(cell) for cell in cells]):
                rows.append(Row(number, stripped, separator))
    except csv.Error:  # an overlong cell, which is reported as an unclosed quotation mark
        rows.append(Row(number + 1, [""], separator))
    return rows


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def column_letters(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
