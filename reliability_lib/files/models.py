"""Model files."""

from __future__ import annotations

import os
import tomllib
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..errors import ModelError, located, unknown
from ..model import Model
from .text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, with its decimals exact."""
    text = read_text(path)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise ModelError("not valid TOML: it is nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        raise ModelError(f"not valid TOML: {error}") from None


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file."""
    with located(os.fspath(path)):
        entries = read_toml(Path(path))
        keys = [field.name for field in fields(Model)]
        for key, value in entries.items():
            if key not in keys:
                raise unknown("key", key, keys)
            if isinstance(value, dict) and "transitions" in value and "transitions" not in entries:
                raise ModelError(f"'transitions' stands under [{key}]; move it above all tables")
        for key in ("states", "transitions"):
            if key not in entries:
                raise ModelError(f"{key!r} is missing")
        return Model(**entries)
