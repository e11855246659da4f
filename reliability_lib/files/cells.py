"""What a CSV file and a worksheet both become, before any header or number is looked for."""

from __future__ import annotations

from typing import NamedTuple

from .text import Text

Line = tuple[int, list[str]]  # its number in the file, and its cells


class Grid(NamedTuple):
    """The lines that are not empty. A worksheet has no `separator` and no `text`."""

    lines: list[Line]
    separator: str = ""
    text: Text = Text("")


class Stored(str):
    """A worksheet's number as its format shows it, with its `full` value."""

    full: str


class Date(str):
    """A worksheet's date or time, which may be a number or a name that was taken for one."""


class Broken(str):
    """A worksheet's cell that has no value. The text says why."""


def trimmed(cell: str) -> str:
    """A cell without the spaces and invisible characters around it."""
    return cell.strip().strip("\0\ufeff\u200b\u200e\u200f").strip()
