import numpy as np
import pytest
from systems import chain, standby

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
