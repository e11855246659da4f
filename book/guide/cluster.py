"""The workstation cluster of Haverkort, Hermanns and Katoen, built from its rules.

It is the model ``cluster`` of the Quantitative Verification Benchmark Set (CC BY 4.0).
Two groups of workstations each have a switch, and a backbone joins the switches. Rates
are per hour.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import reliability_lib as rl

PARTS = ("left group", "right group", "left switch", "right switch", "backbone")
MEAN_LIFE = (500, 500, 4000, 4000, 5000)  # of one unit of each part
REPAIR_RATE = (2, 2, 0.25, 0.25, 0.125)
TAKE_UP_RATE = 10


class State(NamedTuple):
    """How many units of each part work, and which part the repairer is at, if any."""

    working: tuple[int, ...]
    repairing: int | None = None

    def changed(self, part: int, by: int) -> tuple[int, ...]:
        return (
            *self.working[:part],
            self.working[part] + by,
            *self.working[part + 1 :],
        )

    def __str__(self) -> str:
        job = "idle" if self.repairing is None else f"at {PARTS[self.repairing]}"
        return f"{self.working} {job}"


def cluster(n: int) -> rl.Model:
    """The cluster with `n` workstations a group. It is up while service is premium."""
    whole = (n, n, 1, 1, 1)

    def rules(state: State) -> Iterator[tuple[State, str | float]]:
        for part, count in enumerate(state.working):
            if count:
                yield (
                    State(state.changed(part, -1), state.repairing),
                    f"{count}/{MEAN_LIFE[part]}",
                )
            if state.repairing is None and count < whole[part]:
                yield State(state.working, part), TAKE_UP_RATE
        if state.repairing is not None:
            yield State(state.changed(state.repairing, 1)), REPAIR_RATE[state.repairing]

    def tags(state: State) -> list[str]:
        left, right, left_switch, right_switch, backbone = state.working
        alone = (left == n and left_switch) or (right == n and right_switch)
        joined = left + right >= n and left_switch and right_switch and backbone
        return ["up"] if alone or joined else []

    return rl.from_rules(
        State(whole), rules, tags, name=f"Workstation cluster, N = {n}"
    )
