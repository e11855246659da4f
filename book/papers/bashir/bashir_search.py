"""Try combinations of named slips on Tables 1 to 3. Nothing is fitted.

A miss is the largest error over some cells, in half-units of the last printed digit. A
combination gives those cells only if its miss is at most 1. Some combinations coincide.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from bashir_tables import cells, parameters
from reliability_lib.digits import last_place

# Forms of ψ2, and of p26/θ1 = p28/θ2, with s = θ1 + θ2 and arrival rate r.
FORMS: list[Callable[[Any, Any], Any]] = [
    lambda s, r: 1 / (s + r),  # right
    lambda s, r: r / (s * (s + r)),  # the cdf for the survival function
    lambda s, r: r / (s + r),  # the density for the survival function
    lambda s, r: 1 / s * (s + r),  # brackets lost
    lambda s, r: r / s * (s + r),  # the second, with brackets lost
]
OFF_CURVE = {2: (0, 0), 3: (0, 4)}  # (column, row) of the cells that are not scored
WAITS = {1: 1, 6: 1, 7: 3, 8: 2, 9: 3, 11: 1, 13: 3}  # state: the unit in its printed ψ
REPAIRS = {4: 1, 5: 3, 10: 2, 12: 2, 14: 2}


class Result(NamedTuple):
    tried: int
    matched: int
    best: float  # the least miss over a whole table
    best_column: float  # the least miss over any one column


def search(table: int, formulas: Sequence[sp.Expr]) -> Result:
    """Score formulas in p, ψ and the costs against a table, under all the slips."""
    printed = cells(table).astype(float)
    half_unit = 0.5 * 10.0 ** np.vectorize(last_place)(cells(table))
    if table in OFF_CURVE:
        half_unit[OFF_CURVE[table]] = np.inf
    names = sorted({x.name for formula in formulas for x in formula.free_symbols})
    evaluate = sp.lambdify(names, list(formulas), cse=True)
    misses = [
        (abs(values - printed) / half_unit).max(axis=-1).reshape(-1, 3)
        for kernel in _kernels(table)
        for costs in _costs(table)
        for values in evaluate(*map((kernel | costs).__getitem__, names))
    ]
    by_column = np.concatenate(misses)
    whole = by_column.max(axis=1)
    return Result(len(whole), int((whole <= 1).sum()), whole.min(), by_column.min())


def _costs(table: int) -> list[dict[str, Any]]:
    """The costs as headed, or the large λ3 as revenue with two of the rest as costs."""
    if table != 3:
        return [{}]
    stated = parameters(3)
    orders = ["K0 K1 K2", "lambda3 K0 K1", "lambda3 K0 K2", "lambda3 K1 K2"]
    return [{f"K{n}": stated[name] for n, name in enumerate(o.split())} for o in orders]


def _three(values: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    return np.array([values[f"{name}{k}"] for k in (1, 2, 3)])


def _kernels(table: int) -> Iterator[dict[str, Any]]:
    """Every p and ψ, as arrays by (mean of a wait, mean of a repair, column, row)."""
    stated = parameters(table)
    (label, theta2, theta3), alpha = _three(stated, "theta"), _three(stated, "alpha")
    first, third = _three(parameters(1), "lambda"), _three(parameters(3), "lambda")
    headings = [first]
    if table != 1:  # λ from Table 3: whole, without its large λ3, or with its λ2 as λ3
        mixed = [third[0], third[1], first[2]], [third[0], first[1], third[1]]
        headings += [third, *map(np.array, mixed)]
    yes_no = (False, True)
    for lam, shifted, swapped, by_alpha, form2, form26, unit5 in product(
        headings,
        yes_no,
        yes_no,
        yes_no,
        FORMS,
        FORMS[: 1 if table == 1 else None],
        yes_no,
    ):
        theta1 = label - 0.1 * shifted
        means = np.stack([lam**0, 0 * lam, 1 / lam, lam, 1 / alpha, alpha], axis=1)
        s, r = theta1 + theta2, (alpha if by_alpha else lam)[2]
        psi0, psi3 = 1 / (s + theta3), 1 / (theta1 + theta3)
        to2, to3 = (theta2, theta3) if swapped else (theta3, theta2)
        kernel = {f"psi{i}": means[k - 1][:, None] for i, k in WAITS.items()}
        kernel |= {f"psi{i}": means[k - 1][None] for i, k in REPAIRS.items()}
        if unit5:
            kernel["psi5"] = np.ones_like(kernel["psi5"])
        yield kernel | {
            "psi0": psi0,
            "psi2": form2(s, r),
            "psi3": psi3,
            "p0_1": theta1 * psi0,
            "p0_2": to2 * psi0,
            "p0_3": to3 * psi0,
            "p2_5": r / (s + r),
            "p2_6": theta1 * form26(s, r),
            "p2_8": theta2 * form26(s, r),
            "p3_11": theta1 * psi3,
            "p3_13": theta3 * psi3,
            "p5_0": 1,
        }
