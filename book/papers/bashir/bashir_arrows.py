"""The system as a table of arrows, and each way in which the paper departs from it."""

from collections.abc import Callable

import reliability_lib as rl

# arrows[i][j] is a rate, a wait such as "W3", or the rest of one, such as "R3".
Arrows = dict[int, dict[int, str]]


def arrows_of(model: rl.Model) -> Arrows:
    """A model's arrows, by the numbers of their states."""
    clocks = {arrow.source: arrow.clock for arrow in model.transitions if arrow.clock}
    running = {
        arrow.target
        for arrow in model.transitions
        if not arrow.clock and clocks.get(arrow.source) == clocks.get(arrow.target)
    }
    arrows: Arrows = {int(state[1:]): {} for state in model.states}
    for source, target, rate, clock, _ in model.transitions:
        if clock and source in running:
            clock = clock.replace("W", "R")
        arrows[int(source[1:])][int(target[1:])] = str(clock or rate)
    return arrows


def is_wait(how: str) -> bool:
    return how[0] in "WR"


def with_arrows(model: rl.Model, arrows: Arrows) -> rl.Model:
    """The model with other arrows, exponential waits and no costs."""
    transitions = [
        (f"S{i}", f"S{j}", f"lambda{how[1]}" if is_wait(how) else how)
        for i, row in arrows.items()
        for j, how in row.items()
    ]
    return model.replace(transitions=transitions, profit={})


def rates_swapped(arrows: Arrows) -> Arrows:
    return arrows | {0: arrows[0] | {2: arrows[0][3], 3: arrows[0][2]}}


def no_arrival(arrows: Arrows) -> Arrows:
    return arrows | {3: {j: how for j, how in arrows[3].items() if not is_wait(how)}}


def no_failures(arrows: Arrows) -> Arrows:
    return arrows | {i: {0: arrows[i][0]} for i in (5, 10)}


def wait_restarts(arrows: Arrows) -> Arrows:
    last_failed = {6: 1, 8: 2, 11: 1, 13: 3}
    return arrows | {
        i: dict.fromkeys(arrows[i], f"W{k}") for i, k in last_failed.items()
    }


def server_leaves(arrows: Arrows) -> Arrows:
    waiting = {4: 1, 5: 2}  # the same unit has failed, but the server is away
    return arrows | {
        i: {waiting[j]: how for j, how in arrows[i].items()} for i in (7, 12, 14)
    }


def wait_for_repair(arrows: Arrows) -> Arrows:
    return arrows | {i: dict.fromkeys(arrows[i], "W3") for i in (7, 9)}


CHANGES: dict[str, Callable[[Arrows], Arrows]] = {
    "θ2 and θ3 are swapped in S0": rates_swapped,
    "the server never arrives in S3": no_arrival,
    "no unit fails in S5 or S10": no_failures,
    "a second failure restarts the wait (a choice left open)": wait_restarts,
    "the server leaves between repairs (a choice left open)": server_leaves,
    "in our copy, a repair of B2 lasts for the wait W3": wait_for_repair,
}
