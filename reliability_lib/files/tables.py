"""The one reader of tables, from CSV and .xlsx: it finds the header, and settles the numbers."""

from __future__ import annotations

import os
import re
import statistics
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..errors import ModelError, brief, listing, located
from .cells import Broken, Date, Grid, Line, Stored
from .delimited import read_delimited
from .numerals import marks_shown, readings, with_point
from .text import decode, plain, read_bytes

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NUMERAL = re.compile(r"((?<![\w.,])\d[\d.,]*(?:[eE][+-]?\d+)?)")


class Row(dict[str, str]):
    """A row's cells by column name. `line` is its line in the file, or its row in the sheet."""

    line: int


class Layout(NamedTuple):
    """Which of a grid's lines is the header, and the names of the columns to keep, by position."""

    header: int
    columns: dict[int, str]


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> list[Row]:
    """The rows of a CSV or .xlsx file by column name, each cell as text so that its digits survive.

    Titles above the header and empty rows are skipped. A number comes with a decimal point and
    no thousands mark; from a workbook, with the digits that its cell's format shows. Each row is
    a dict with one more attribute, `line`: its place in the file.

    Parameters
    ----------
    encoding
        The code page, such as ``"cp1251"``. It is asked for where it matters and cannot be told.
    decimal
        ``"."`` or ``","``. It is asked for where nothing else settles a number such as 1,234.
    sheet
        A worksheet's name, or its number from 1. It is asked for where several hold a table.
    """
    with located(os.fspath(path)):
        grid, layout = find_table(read_bytes(Path(path)), _layout, encoding, sheet)
        rows, names = rows_of(grid, layout), list(layout.columns.values())
        for name in names:
            if any(isinstance(row[name], Stored) for row in rows):
                refuse_dates(rows, [name])
        settle_numbers(rows, names, grid.separator, decimal)
        grid.text.confirm([*names, *(cell for row in rows for cell in row.values())])
        return rows


def find_table(
    content: bytes,
    lay_out: Callable[[list[Line]], Layout],
    encoding: str | None,
    sheet: str | int | None,
) -> tuple[Grid, Layout]:
    """A file's only table, or that of the sheet named. `lay_out` raises where it finds none."""
    if content.startswith(OLD_EXCEL):
        raise ModelError("an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    if content.startswith(ZIP):
        from .workbooks import read_workbook

        grids = read_workbook(content, sheet)
    else:
        grids = {"": read_delimited(decode(content, encoding))}
    tables, errors = {}, []
    for name, grid in grids.items():
        try:
            if grid.lines:
                tables[name] = grid, lay_out(grid.lines)
        except ModelError as error:
            errors.append(f"sheet {brief(name)}: {error}" if name else str(error))
    if not tables:
        raise ModelError("; ".join(errors[:3]) or "it is empty")
    wide = [name for name, (_, layout) in tables.items() if len(layout.columns) > 1]
    if len(wide or tables) > 1 or (errors and not wide):
        raise ModelError(f"choose one of its sheets with the option sheet: {listing(grids)}")
    return tables[next(iter(wide or tables))]


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _layout(lines: list[Line]) -> Layout:
    """The header is the first line that is as full as the data, its corner aside."""
    counts = [_filled(cells) for _, cells in lines]
    several = [count for count in counts if count > 1] or [1]
    usual = statistics.median_high(several[len(several) // 2 :])
    left = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in lines)
    header = next(
        index
        for index, (_, cells) in enumerate(lines)
        if counts[index] >= usual or (counts[index] == usual - 1 > 1 and not cells[left])
    )
    if usual == 2:  # as wide as a note of the form "key, value": a gap and words must end those
        for index in range(header + 1, min(len(lines) - 1, 20)):
            gap = lines[index][0] > lines[index - 1][0] + 1
            if gap and counts[index] == 2 and not any(map(readings, lines[index][1])):
                if not any(all(map(readings, filter(None, c))) for _, c in lines[:index]):
                    header = index
                break
    number, cells = lines[header]
    above = lines[header - 1][1] if header and lines[header - 1][0] == number - 1 else []
    if header and readings(next(filter(None, cells))) and (cells[left] or _filled(above) > 1):
        return _named(lines, header - 1, lines[header - 1][1], left)  # data, under a short header
    if _filled(above) > 1 and any(map(readings, cells)) and not any(map(readings, above)):
        if all(above[left : left + _filled(above)]):
            return _named(lines, header - 1, above, left)
    if not cells[left] and _filled(above) > 1 and left < len(above):
        cells = [*cells[:left], above[left], *cells[left + 1 :]]
    return _named(lines, header, cells, left)


def _named(lines: list[Line], header: int, cells: list[str], left: int) -> Layout:
    columns = {position: plain(cell) for position, cell in enumerate(cells) if cell}
    if left not in columns and any(any(row[left : left + 1]) for _, row in lines[header + 1 :]):
        columns = {left: "", **columns}
    return Layout(header, columns)


def rows_of(grid: Grid, layout: Layout, *, notes: bool = False) -> list[Row]:
    """The lines below the header. With `notes`, a cell under no heading is passed over."""
    (top, headings), *body = grid.lines[layout.header :]
    seen = set()
    for position, name in layout.columns.items():
        if isinstance(headings[position], Broken):
            raise ModelError(f"line {top}: {headings[position]}")
        if name in seen:
            raise ModelError(f"line {top}: two columns are named {brief(name)}")
        seen.add(name)
    if len(body) * len(layout.columns) > limits.TABLE_CELLS:
        raise ModelError(f"the table has more than {limits.TABLE_CELLS:,} cells")
    named = {position for position, cell in enumerate(headings) if cell}.union(layout.columns)
    rows = []
    for number, cells in body:
        for position, cell in enumerate(cells):
            if isinstance(cell, Broken) and position in layout.columns:
                raise ModelError(f"line {number}: {cell}")
            if cell and position not in named and not notes:
                hint = f", or put quotes around a cell that contains {grid.separator!r}"
                raise ModelError(
                    f"line {number}: {brief(cell)} is in column {position + 1}, which has no "
                    f"name on line {top}; name it{hint if grid.separator else ''}"
                )
        row = Row({name: cells[i] if i < len(cells) else "" for i, name in layout.columns.items()})
        row.line = number
        rows.append(row)
    return rows


def refuse_dates(rows: list[Row], names: Iterable[str]) -> None:
    """Raise where a spreadsheet has made a date of what was typed."""
    for name in names:
        for row in rows:
            if isinstance(row[name], Date):
                raise ModelError(
                    f"line {row.line}, column {brief(name)}: the spreadsheet holds the date or "
                    f"time {row[name]}; format the cell as a number or as text, and type it again"
                )


def settle_numbers(
    rows: list[Row],
    names: list[str],
    separator: str,
    decimal: str | None,
    *,
    expressions: bool = False,
) -> None:
    """Give each number in some columns a decimal point; with `expressions`, inside text too.

    A number such as 1,234 follows the others in its column, or else in all these columns.
    """
    if decimal not in (None, ".", ","):
        raise ModelError(f"decimal: expected '.' or ',', got {brief(decimal)}")

    def pieces(cell: str) -> list[str]:
        return _NUMERAL.split(cell) if expressions and not readings(cell) else [cell]

    typed = {n: {row[n] for row in rows if not isinstance(row[n], Stored)} for n in names}
    shown = {n: marks_shown(piece for cell in typed[n] for piece in pieces(cell)) for n in names}
    anywhere: set[str] = set().union(*shown.values())
    for name in names:
        marks = {decimal} if decimal else shown[name] or anywhere
        strict = bool(decimal) or (separator == "," and "." in marks)
        if strict and not decimal:
            marks = {"."}
        settled: dict[str, str] = {}
        for row in rows:
            cell = row[name]
            if isinstance(cell, Stored):
                row[name] = str(cell)
                continue
            if cell not in settled:
                # Where commas separate cells, or a workbook keeps digits as text, 1.234 is plain.
                usual = {"."} if separator in ("", ",") and "," not in cell else set()
                with located(f"line {row.line}, column {brief(name)}"):
                    parts = (with_point(p, marks or usual, strict=strict) for p in pieces(cell))
                    settled[cell] = "".join(parts)
            row[name] = settled[cell]
