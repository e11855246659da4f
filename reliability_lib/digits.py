"""Comparison with a printed number, to half a unit of its last digit and no more."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .errors import ModelError, brief

_PRINTED = re.compile(r"[+-]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][+-]?[0-9]{1,3})?")


def read_printed(printed: str) -> Decimal:
    """A printed number with its digits. It must be text, since a float has lost them."""
    if not isinstance(printed, str):
        raise ModelError(
            f"give the printed value as text, to keep its digits; got {brief(printed)}"
        )
    text = printed.strip().replace("\u2212", "-")
    if text.casefold() in ("inf", "infinity", "\u221e"):
        return Decimal("inf")
    if not _PRINTED.fullmatch(text):
        raise ModelError(f"{brief(printed)} is not a number")
    return Decimal(text)


def last_place(printed: str) -> int:
    """The power of ten of the last printed digit."""
    exponent = read_printed(printed).as_tuple().exponent
    return exponent if isinstance(exponent, int) else 0


def agrees(printed: str, value: Any) -> bool:
    """Whether a value rounds to the printed digits. One that is exactly halfway rounds both ways.

    >>> agrees("0.12", 0.1249), agrees("0.120", 0.1249)
    (True, False)
    """
    number, value = read_printed(printed), float(value)
    if not (math.isfinite(value) and number.is_finite()):
        return float(number) == value
    half = Fraction(10) ** last_place(printed) / 2
    return abs(Fraction(number) - Fraction(value)) <= half + 4 * Fraction(math.ulp(value))
