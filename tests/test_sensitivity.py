import math

import pytest
from systems import chain, standby

import reliability_lib as rl

UNIT = chain(
    [("a", "b", "f"), ("b", "a", "r")],
    ["a"],
    parameters={"f": 1, "r": "3*s", "s": 1},
    profit={"up": 2},
)


def test_break_even_points():
    assert rl.break_even(UNIT, "f", 0, 10, target=1) == pytest.approx(3, rel=1e-12)
    assert rl.break_even(UNIT, "f", 0, 10, target=1, parameters={"s": 2}) == pytest.approx(6)
    assert rl.break_even(UNIT, "f", 0, 1, measure="mtsf", target=1e9) == pytest.approx(
        1e-9, rel=1e-12, abs=0
    )
    half = rl.break_even(UNIT, "f", 0, 1, measure=lambda s: s.reliability(2), target=0.5)
    assert half == pytest.approx(math.log(2) / 2)


def test_no_break_even_point():
    assert rl.break_even(UNIT, "f", 0, 1, target=1) is None
    jump = {"measure": "availability", "target": 0.5, "parameters": {"s": 0}}
    assert rl.break_even(UNIT, "f", 0, 1, **jump) is None
    with pytest.raises(rl.ModelError, match="low < high"):
        rl.break_even(UNIT, "f", 1, 0)


def test_elasticities():
    assert rl.elasticities(UNIT, "availability") == pytest.approx({"f": -0.25, "s": 0.25})
    assert list(rl.elasticities(standby("erlang(k, 1/d)", k=2), "mtsf")) == ["lambda", "d"]
