"""Tables 1 to 3 as arrays with a row for each printed column, and their parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import reliability_lib as rl
from reliability_lib.digits import agrees

MEASURES = {1: "mtsf", 2: "availability", 3: "profit"}


def cells(table: int) -> np.ndarray:
    """The printed text of each cell."""
    rows = rl.read_table(f"printed/table{table}.csv")
    return np.array([[row[f"column {k}"] for row in rows] for k in (1, 2, 3)])


def parameters(table: int) -> dict[str, np.ndarray]:
    """The stated parameters of each cell. A second λ2 in a heading is read as λ3."""
    labels = [
        float(row["theta1"]) for row in rl.read_table(f"printed/table{table}.csv")
    ]
    found = {"theta1": [labels] * 3}
    for row in rl.read_table("printed/headings.csv"):
        if int(row["table"]) == table:
            entries = [entry.split(" = ") for entry in row["heading"].split("; ")]
            for n, (name, value) in enumerate(entries):
                name = "lambda3" if name == entries[n - 1][0] == "lambda2" else name
                found.setdefault(name.replace("k", "K"), []).append(
                    [float(value)] * len(labels)
                )
    return {name: np.array(values) for name, values in found.items()}


def at(values: Mapping[str, np.ndarray], column: int, row: int = 0) -> dict[str, float]:
    """The parameters of one cell, counting from 0."""
    return {name: float(array[column, row]) for name, array in values.items()}


def matches(table: int, values: Any) -> int:
    """How many cells the values give to the last printed digit."""
    return sum(map(agrees, cells(table).flat, values.flat))
