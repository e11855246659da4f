"""How a measure answers to its parameters: break-even points and elasticities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .errors import ModelError, unknown
from .model import Model
from .numeric import Solution, solve
from .values import evaluate, single_values

Measure: TypeAlias = str | Callable[[Solution], Any]
_NAMED = ("mtsf", "availability", "unavailability", "profit")


def _reader(measure: Measure) -> Callable[[Solution], Any]:
    if callable(measure):
        return measure
    if measure not in _NAMED:
        raise unknown("measure", measure, _NAMED)
    return lambda solution: getattr(solution, measure)


def break_even(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    *,
    measure: Measure = "profit",
    target: float = 0.0,
    parameters: Mapping[str, Any] | None = None,
) -> float | None:
    """The smallest value of a parameter, from `low` to `high`, at which a measure equals a target.

    Returns None if there is none in the range. The range is scanned at about 500 points, spaced
    evenly and logarithmically, so two crossings closer together than those can be missed.

    Parameters
    ----------
    measure
        A measure's name, or a function of what `solve` returns, such as
        ``lambda solution: solution.reliability(100)``.
    parameters
        Values for the other parameters.
    """
    from scipy.optimize import brentq

    if not -math.inf < low < high < math.inf or not math.isfinite(target):
        raise ModelError(f"expected low < high and a target, all finite: {low}, {high}, {target}")
    read, others = _reader(measure), single_values(model, parameters)

    def gap(value: Any) -> Any:  # arctan keeps an infinite MTSF finite
        return np.arctan(read(solve(model, {**others, parameter: value})) - target)

    grid = np.linspace(low, high, 256)
    grid = np.union1d(grid, low + (high - low) * np.geomspace(1e-15, 0.5, 256))
    gaps = gap(grid)
    for k in range(len(grid)):
        if gaps[k] == 0:
            return float(grid[k])
        if k + 1 < len(grid) and np.sign(gaps[k]) == -np.sign(gaps[k + 1]):
            xtol = 1e-15 * (grid[k + 1] - grid[k])
            root = brentq(lambda x: gap([x])[0], grid[k], grid[k + 1], xtol=xtol, maxiter=500)
            size = max(abs(target), abs(gaps[k]), abs(gaps[k + 1]))
            if abs(gap(root)) <= 1e-6 * size:  # else the measure jumps over the target
                return float(root)
    return None


def elasticities(
    model: Model, measure: Measure = "profit", parameters: Mapping[str, Any] | None = None
) -> dict[str, float]:
    """The percentage change in a measure for each 1% rise in a parameter, largest effect first.

    The change is relative to the measure's absolute value, so a positive entry always means a
    rise. Parameters that are defined by others follow them. They are not listed, nor is one that
    cannot vary, such as the k of an Erlang clock.
    """
    read, given = _reader(measure), single_values(model, parameters)
    base = read(solve(model, given))
    if base == 0 or not math.isfinite(base):
        raise ModelError(f"the measure is {base} at these parameters, so it has no elasticities")
    values = evaluate(model, given).parameters
    result = {}
    for name, definition in {**model.parameters, **given}.items():
        if definition.names:
            continue
        for steps in ([-1e-5, 1e-5], [-1e-7, 0], [0, 1e-7]):  # one-sided at the edge of a range
            try:
                pair = solve(model, {**given, name: float(values[name]) * np.exp(steps)})
            except ModelError:
                continue
            before, after = read(pair)
            result[name] = float((after - before) / (steps[1] - steps[0]) / abs(base))
            break
    return dict(sorted(result.items(), key=lambda item: -abs(item[1])))
