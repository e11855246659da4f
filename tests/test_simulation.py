import numpy as np
import pytest
from systems import chain, near, standby

import reliability_lib as rl


def test_a_seed_fixes_the_estimates_in_any_order():
    model = standby(**{"lambda": 0.1})
    first, second, other = (rl.simulate(model, seed=s, runs=50, events=50) for s in (1, 1, 2))
    assert (first.mtsf, first.profit) == (second.profit, second.mtsf)[::-1]
    assert first.mtsf != other.mtsf


def test_intervals_cover_about_95_percent():
    model = standby(**{"lambda": 0.1})
    truth, covered = rl.solve(model), []
    reliability = truth.reliability(20)
    for seed in range(200):
        run = rl.simulate(model, seed=seed, runs=150, events=40)
        covered.append(
            [truth.mtsf in run.mtsf, truth.profit in run.profit, reliability in run.reliability(20)]
        )
    assert np.all(abs(np.mean(covered, axis=0) - 0.95) < 0.045)


def test_closed_classes_count_by_their_chance_and_not_by_their_speed():
    arrows = [(0, 1, 1), (0, 3, 3), (1, 2, 1000), (2, 1, 1000), (3, 4, 1), (4, 3, 1)]
    assert 0.25 in rl.simulate(chain(arrows, [0, 1, 2]), seed=1, events=50).availability


def test_a_failure_too_rare_to_simulate_is_said_to_be():
    run = rl.simulate(standby("exponential(1)"), {"lambda": 1e-9}, runs=10)
    with pytest.raises(rl.ModelError, match="too rare to simulate"):
        _ = run.mtsf
    with pytest.warns(rl.ModelWarning, match="not a usable estimate"):
        assert run.unavailability.value == 0


def test_runs_that_have_not_settled_are_reported():
    model = chain([(0, 1, 1), (1, 0, 1), (1, 2, 0.01)], [0, 1])
    with pytest.warns(rl.ModelWarning, match="had not settled"):
        _ = rl.simulate(model, events=100).availability


@pytest.mark.parametrize("option", [{"seed": -1}, {"runs": 1}, {"events": 0.5}, {"runs": 10**9}])
def test_bad_options(option):
    with pytest.raises(rl.ModelError, match=next(iter(option))):
        rl.simulate(standby(), **option)


def test_an_absorbing_state_that_no_run_reaches_is_reported():
    model = chain([(0, 1, 1), (1, 0, 1), (1, 2, 1e-9)], [0])
    assert rl.solve(model).availability == 0
    with pytest.warns(rl.ModelWarning, match="leaves for good"):
        _ = rl.simulate(model, runs=10, events=10).availability


def test_a_share_of_one_is_reported_when_a_rare_state_was_missed():
    model = chain([(0, 1, 1), (1, 0, 1), (1, 2, 1e-8), (2, 0, 1e-8)], [0, 1])
    with pytest.warns(rl.ModelWarning, match="1 is not a usable estimate"):
        _ = rl.simulate(model, runs=10, events=10).availability


@pytest.mark.parametrize(
    ("to_safety", "to_failure", "mtsf"),
    [
        ("uniform(1, 2)", "deterministic(1)", 1),
        ("deterministic(2)", "uniform(1, 2)", 1.5),
        ("weibull(2, 1)", "deterministic(0)", 0),
        ("exponential(1)", "deterministic(0)", 0),
    ],
)
def test_a_race_that_is_never_won_does_not_make_the_mtsf_infinite(to_safety, to_failure, mtsf):
    clocks = {"x": to_safety, "y": to_failure}
    model = chain([(0, 1, "x"), (0, 2, "y")], [0, 1], clocks=clocks)
    assert near(rl.simulate(model).mtsf, mtsf)


def test_the_age_of_a_clock_decides_whether_safety_can_be_reached():
    model = chain(
        [(0, 1, 1), (0, 3, "life"), (1, 3, "life"), (1, 2, "rescue")],
        [0, 1, 2],
        clocks={"life": "deterministic(2)", "rescue": "deterministic(d)"},
        parameters={"d": 1},
    )
    assert rl.simulate(model).mtsf.value == np.inf
    with pytest.warns(rl.ModelWarning, match="every run failed"):
        assert 2 in rl.simulate(model, {"d": 2}).mtsf


@pytest.mark.filterwarnings("error")
def test_a_state_that_takes_no_time_was_not_missed():
    run = rl.simulate(standby(d=0), runs=10, events=10)
    assert (run.availability.value, run.fraction("busy").value) == (1, 0)
