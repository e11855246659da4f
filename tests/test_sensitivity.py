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


def test_a_jump_is_no_break_even_point_however_large_the_target():
    model = chain(
        [("a", "b", "f"), ("b", "a", 0)], ["a"], parameters={"f": 1}, profit={"up": 10**8}
    )
    assert rl.break_even(model, "f", 0, 1, target=5e7) is None


def test_break_even_passes_over_a_tie_of_fixed_times():
    model = chain(
        [("a", "failed", "x"), ("a", "b", "y"), ("b", "failed", "T/100")],
        ["a", "b"],
        clocks={"x": "deterministic(T)", "y": "deterministic(5)"},
        parameters={"T": 1},
    )
    assert rl.break_even(model, "T", 0, 10, measure="mtsf", target=3) == pytest.approx(3)
    assert rl.break_even(model, "T", 0, 10, measure="mtsf", target=17.5) == pytest.approx(8)


def test_elasticities_of_an_availability_near_one():
    found = rl.elasticities(UNIT, "availability", {"f": 3e-15})
    assert found == pytest.approx({"f": -1e-15, "s": 1e-15}, rel=1e-6, abs=0)


def test_bad_arguments():
    with pytest.raises(rl.ModelError, match="all finite"):
        rl.break_even(UNIT, "f", "0", 1)
    with pytest.raises(rl.ModelError, match="measure: expected real numbers"):
        rl.break_even(UNIT, "f", 0, 1, measure=lambda s: s.reliability)
    with pytest.raises(rl.ModelError, match="one number for each"):
        rl.elasticities(UNIT, lambda s: s.reliability([1, 2]))


@pytest.mark.parametrize("route", [rl.solve, rl.derive, rl.simulate, rl.elasticities])
def test_a_file_name_is_not_a_model(route):
    with pytest.raises(rl.ModelError, match="read a file with load"):
        route("standby.toml")
