"""Measures from stacks of matrices, by the linear algebra that a paper would use.

`solve` takes only sound models. These matrices need not be generators. Rows are the states that
a transition leaves, and in discrete time the matrix is P - I.
"""

from __future__ import annotations

import numpy as np


def _solved(matrices: np.ndarray, right: np.ndarray, singular: float) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(matrices)[0] != 0
        result = np.full((len(matrices), *right.shape), singular)
        result[regular] = np.linalg.solve(matrices[regular], right)
        return result


def mean_times(matrices: np.ndarray) -> np.ndarray:
    """The row sums of -A⁻¹."""
    return _solved(matrices, -np.ones(matrices.shape[-1]), np.inf)


def shares(matrices: np.ndarray, each: bool) -> np.ndarray:
    """Solutions of xQ = 0 in which "x sums to 1" replaces the last equation, or `each` in turn.

    With the last replaced, row k of the inverse upsets equation k alone. The right multiple of
    it restores the last equation, so one inverse serves every choice. The last choice comes first.
    """
    size = matrices.shape[-1]
    system = matrices.transpose(0, 2, 1).copy()
    system[:, -1] = 1
    identity = np.eye(size)[:, ::-1]
    rows = _solved(system, identity if each else identity[:, :1], np.nan).transpose(0, 2, 1)
    if each:
        upset = rows @ matrices[:, :, -1:]
        rows[:, 1:] = rows[:, :1] - rows[:, 1:] * (upset[:, :1] / upset[:, 1:])
    return rows


def after(matrices: np.ndarray, time: float, discrete: bool) -> np.ndarray:
    """exp(Qt), or Pᵗ."""
    if discrete:
        return np.linalg.matrix_power(matrices + np.eye(matrices.shape[-1]), round(time))
    from scipy.linalg import expm

    return expm(matrices * time)
