"""How memory, time and error grow with a sweep's points, a chain's states and the horizon."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mpmath
import numpy as np

import reliability_lib as rl

from . import models
from .report import Row, duration, figure, judged
from .timing import check, medians

COLUMNS = ("Case", "Small", "Large", "Ratio", "Target")


def working_memory(points: int) -> int:
    """The most bytes that a sweep holds at once, besides its input and its result."""
    model, rates = models.paper("gayathri"), np.linspace(0.01, 1, points)
    tracemalloc.start()
    try:
        result = rl.solve(model, {"beta1": rates}).availability
        return tracemalloc.get_traced_memory()[1] - result.nbytes
    finally:
        tracemalloc.stop()


def birth_death(states: int, forward: str) -> Callable[[], Any]:
    """Build a chain, and find the share of time in its first state."""
    return lambda: rl.solve(
        models.line([forward] * (states - 1), ["1"] * (states - 1))
    ).probability("0")


def _pair() -> rl.Model:
    """Two units whose MTSF is about a million times the mean time of a repair."""
    return models.line(["2/1500", "1/1500"], ["1", "1"])


def reliability(t: int) -> Callable[[], Any]:
    model = _pair()
    return lambda: rl.solve(model).reliability(t)


def reliability_error(t: int) -> float:
    """The relative error at a time, against a matrix exponential with 60 digits."""
    with mpmath.workdps(60):
        q = mpmath.matrix(models.generator(_pair(), {}, mpmath.mpmathify))
        exact = sum(mpmath.expm(q[:2, :2] * t)[0, :])
        return float(abs(reliability(t)() / exact - 1))


def rows() -> Iterator[Row]:
    small, large = working_memory(10**6), working_memory(10**7)
    sizes = (f"{figure(size / 1e6)} MB" for size in (small, large))
    target = judged("≤ 1", large <= small)
    yield "Working memory, 10⁶ and 10⁷ points", *sizes, figure(large / small), target

    def timed(case: str, most: int, *tools: Callable[[], Callable[[], Any]]) -> Row:
        short, long = medians(*tools)
        target = judged(f"≤ {most}", long <= most * short)
        return case, duration(short), duration(long), figure(long / short), target

    # At a ratio of 0.1 the last probabilities are too small for floats, which costs a second pass.
    for ratio in ("0.999", "0.1"):
        tools = [partial(birth_death, states, ratio) for states in (1000, 10_000)]
        exact = [(1 - float(ratio)) / (1 - float(ratio) ** states) for states in (1000, 10_000)]
        check("birth-death", [tool()() for tool in tools], exact, 1e-10)
        yield timed(f"Birth-death at ratio {ratio}, 1,000 and 10,000 states", 12, *tools)

    case = "Reliability at 1 and 10⁶ mean repair times"
    yield timed(case, 10, partial(reliability, 1), partial(reliability, 10**6))
    errors = reliability_error(1), reliability_error(10**6)
    yield (
        "Its relative error",
        *(f"{e:.0e}" for e in errors),
        "",
        judged(1e-12, max(errors) <= 1e-12),
    )
