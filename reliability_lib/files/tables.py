"""Tables of text, read and written."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path

from ..errors import located
from .text import read_text


def read_table(path: str | os.PathLike[str]) -> list[dict[str, str]]:
    """The rows of a CSV file by column name, each cell as text so that its digits survive."""
    with located(os.fspath(path)):
        return list(csv.DictReader(io.StringIO(read_text(Path(path)))))
