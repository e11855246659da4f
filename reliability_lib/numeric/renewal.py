"""Measures in time for models with general clocks, from the Markov renewal equation.

    V_i(t) = L_i(t) + sum over j of the integral of V_j(t - u) dQ_ij(u)

L_i(t) is the chance that the period begun in i is still running at t, in a state that counts.
V is taken to be linear within each cell of a grid, with a value on either side of each node,
and the kernel Q is integrated against that exactly. Where it can be, the grid is laid so that
every deterministic time falls on a node, and jumps are then exact. The convolutions are solved
by FFT. The cells are halved, with Richardson extrapolation, until the answer settles.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .. import limits
from ..errors import ModelError, brief
from ..model import Model
from ..regeneration import Structure
from ..values import Values, to_float
from .races import Race, panels

AIM, ACCURACY = 1e-7, 1e-5  # absolute errors: the one sought, and the one past which we refuse
_FEWEST_CELLS, _MOST_CELLS = 128, 2**17
_SLACK = 1e-9  # of a cell: a time this close to a node is on it


def probability_at(
    model: Model,
    structure: Structure,
    values: Values,
    times: np.ndarray,
    counted: Collection[str],
) -> np.ndarray:
    """The probability of being in a counted state at each time, at one parameter point."""
    weights = {key: to_float(value) for key, value in values.weights.items()}
    races: dict[str, Race] = {}

    def period_of(state: str) -> Any:
        if state not in structure.clocks:
            return structure.period({state: 1}, {}, weights)
        return races.setdefault(state, Race(model, structure, values, weights, state)).period()

    starts = list(structure.periods(period_of, lambda chance: not chance))
    if len(starts) > limits.RENEWAL_STATES:
        raise ModelError(
            f"with general clocks, measures in time are limited to {limits.RENEWAL_STATES} "
            "regenerative states; use simulate"
        )
    races = {s: races.get(s) or Race(model, structure, values, weights, s) for s in starts}
    delays = [float(race.deadline[0, 0]) for race in races.values() if race.fixed]

    result = np.empty(len(times))
    pending = np.arange(len(times))
    with np.errstate(all="ignore"):
        while len(pending):
            horizon = times[pending].max()
            value, error = _refine(races, counted, delays, times[pending])
            done = (error <= 10 * AIM) | ((times[pending] > horizon / 2) & (error <= ACCURACY))
            if not done[times[pending] == horizon].all():
                raise ModelError(
                    f"t = {horizon:g}: the renewal equation from {brief(model.initial)} does not "
                    f"settle to {ACCURACY:g} on a grid of {_MOST_CELLS:,} cells; use simulate"
                )
            result[pending[done]] = value[done]
            pending = pending[~done]
    return np.clip(result, 0, 1)


def _unit(delays: list[float], horizon: float) -> tuple[float, bool]:
    """A length of which every delay is a multiple, if there is a usable one, and whether so."""
    delays = [delay for delay in delays if 0 < delay <= horizon * (1 + _SLACK)]
    if not delays:
        return horizon or 1e-200, True
    ratios = [Fraction(delay / min(delays)).limit_denominator(10_000) for delay in delays]
    unit = min(delays) / math.lcm(*(ratio.denominator for ratio in ratios[:100]))
    aligned = all(abs(delay / unit - round(delay / unit)) < _SLACK for delay in delays)
    return (unit, True) if aligned and horizon / unit < _MOST_CELLS / 32 else (horizon, False)


def _refine(
    races: Mapping[str, Race], counted: Collection[str], delays: list[float], times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Estimates at `times` and their errors, from ever finer grids over the longest."""
    horizon = times.max()
    unit, aligned = _unit(delays, horizon)
    per_unit = max(4, 2 ** math.ceil(math.log2(_FEWEST_CELLS * unit / max(horizon, unit))))
    cells = math.floor(horizon * per_unit / unit + _SLACK) + 4
    estimates: list[np.ndarray] = []
    while True:
        step = unit / per_unit
        after, before = _on_grid(races, counted, step, cells)
        span = per_unit if any(0 < d <= horizon * (1 + _SLACK) for d in delays) else cells
        value, bend = _interpolate(after, before, times / step, span if aligned else cells)
        estimates.append(value)
        per_unit, cells = 2 * per_unit, 2 * cells
        if len(estimates) < 4:
            continue
        # The error is of second order in the step, but of first while a cell is much longer
        # than a period. These weights remove both.
        older, newer = ((a - 6 * b + 8 * c) / 3 for a, b, c in (estimates[-4:-1], estimates[-3:]))
        error = np.maximum(abs(newer - older), abs(newer - value) * (AIM / ACCURACY))
        if not aligned:
            error = np.maximum(error, bend)  # a jump between nodes is blurred on every grid
        if error[times > horizon / 8].max(initial=0) <= AIM or cells > 1.1 * _MOST_CELLS:
            return newer, error


def _interpolate(
    after: np.ndarray, before: np.ndarray, position: np.ndarray, span: int
) -> tuple[np.ndarray, np.ndarray]:
    """A cubic through four nodes with no jump between them, and their second difference."""
    cell = np.floor(position + _SLACK).astype(int)
    first = np.clip(cell - 1, cell // span * span, cell // span * span + span - 3)
    y0, y1, y2, y3 = after[first], after[first + 1], after[first + 2], before[first + 3]
    x = np.maximum(position - first, 0)
    second, third = y2 - 2 * y1 + y0, y3 - 3 * y2 + 3 * y1 - y0
    value = y0 + x * (y1 - y0 + (x - 1) * (second / 2 + (x - 2) * third / 6))
    return value, np.maximum(abs(second), abs(second + third))


def _on_grid(
    races: Mapping[str, Race], counted: Collection[str], step: float, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """V of the initial state just after, and just before, each node."""
    length = 2 ** math.ceil(math.log2(3 * (cells + 2)))
    damping = 1e-11 ** (np.arange(cells + 2) / length)

    def transform(series: np.ndarray) -> np.ndarray:
        return np.fft.rfft(series * damping, length)

    index = {state: i for i, state in enumerate(races)}
    parts = [_discretise(race, counted, step, cells) for race in races.values()]
    kernel = {
        (i, index[target]): transform(series)
        for i, (_, row) in enumerate(parts)
        for target, series in row.items()
        if target in index
    }
    running, drops = transform(np.stack([local for local, _ in parts], axis=1))

    def solve(entries: Mapping[tuple[int, int], np.ndarray], right: np.ndarray) -> np.ndarray:
        solution = np.empty_like(right)
        batch = max(1, 2_000_000 // len(index) ** 2)
        for low in range(0, right.shape[1], batch):
            part = slice(low, low + batch)
            matrix = np.tile(np.eye(len(index), dtype=complex), (right[0, part].size, 1, 1))
            for (i, j), entry in entries.items():
                matrix[:, i, j] -= entry[part]
            solution[:, part] = np.linalg.solve(matrix, right[:, part].T[..., None])[..., 0].T
        return solution

    atoms = {key: atom for key, (atom, _, _) in kernel.items() if atom.any()}
    jumps = solve(atoms, drops) if atoms else drops
    for (i, j), (_, near, _) in kernel.items():
        running[i] -= near * jumps[j]
    after = solve({key: series.sum(axis=0) for key, series in kernel.items()}, running)[0]
    after, jump = np.fft.irfft([after, jumps[0]], length)[:, : cells + 2] / damping
    return after, after - jump


def _discretise(
    race: Race, counted: Collection[str], step: float, cells: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """L with its jumps; and for each target Q's atoms, and its mass at cells' near and far ends."""
    size = cells + 2
    times = step * np.arange(size + 1)
    running = {state: chance[0] for state, chance in race.running(times[None]).items()}
    deadline = race.deadline[0, 0] / step
    local = np.zeros((2, size))
    local[0] = sum(running[k][:size] for k in running if k in counted)
    local[0] *= np.arange(size) <= deadline + _SLACK
    local[1, 0] = local[0, 0]
    kernel: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((3, size + 1)))

    # A deadline between two nodes is shared between them so as to keep its mean.
    unfinished = sum(chance[-1] for chance in running.values())
    if deadline < size:
        node = math.floor(deadline + _SLACK)
        late = deadline - node if deadline - node > _SLACK else 0.0
        split = np.zeros(size + 2)
        split[node : node + 2] = 1 - late, late
        unfinished = 0.0
        for (state, clock), chance in race.at_deadline().items():
            unfinished += chance.item()
            kernel[race.structure.clocks[state][clock].target][0] += chance.item() * split[:-1]
            if state in counted:
                local[1] -= chance.item() * split[:size]
                local[0, node : node + 1] -= chance.item() * (1 - late)

    if (race.laws or race.rates.any()) and deadline > 0:
        position, masses = _continuous_part(race, times)
        cell = np.minimum(position.astype(int), size - 1)
        far = position - cell
        # Rescaled to the exact total, since any leak would be repeated in every period.
        found = sum(mass.sum() for mass in masses.values())
        scale = (1 - unfinished) / found if found > 1e-6 else 1.0
        for target, mass in masses.items():
            kernel[target][1] += scale * np.bincount(cell, mass * (1 - far), size + 1)
            kernel[target][2] += scale * np.bincount(cell + 1, mass * far, size + 1)
    return local, {target: series[:, :size] for target, series in kernel.items()}


def _continuous_part(race: Race, times: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Quadrature nodes, in units of cells, and the kernel's mass at each, by target."""
    cuts, grid = race.cuts()[0], np.log(times[1:])
    cuts = np.interp(np.arange(16 * len(cuts) - 15) / 16, np.arange(len(cuts)), cuts)
    cuts = np.union1d(np.minimum(cuts, grid[-1]), np.minimum(grid, cuts[-1]))
    u, weights = panels(cuts[None], 5)
    time, fired = race.densities(u)
    time = {state: (density * weights)[0] for state, density in time.items()}
    fired = {key: (density * weights)[0] for key, density in fired.items()}
    for name, clock in race.laws.items():
        fired[race.start, name][0] += clock.early(cuts[None, :1]).item()
    fired.update({(state, name): 0 * u[0] for state in time for name in race.fixed})
    masses = race.structure.period(time, fired, race.weights).ends
    if not (race.laws or race.fixed):
        masses.pop(race.start, None)  # an exponential self-loop changes nothing
    return np.exp(u[0]) / times[1], masses
