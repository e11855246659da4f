"""The paper's symbols, how to typeset them, and the integrals that its kernel needs."""

import re
from functools import cache
from typing import Any

import sympy as sp
from reliability_lib.display import label

t = sp.Symbol("t")


def p(i: int, j: int) -> sp.Symbol:
    return sp.Symbol(f"p{i}_{j}")


def q(i: int, j: int) -> sp.Symbol:
    return sp.Symbol(f"q{i}_{j}")


def psi(i: int) -> sp.Symbol:
    return sp.Symbol(f"psi{i}")


def at_zero(formula: sp.Expr) -> sp.Expr:
    """A transform at s = 0, where each q becomes p, and each M or Z becomes psi."""
    names = {
        x: re.sub("^[MZ]", "psi", re.sub("^q", "p", x.name))
        for x in formula.free_symbols
    }
    return formula.xreplace({x: sp.Symbol(name) for x, name in names.items()})


@cache
def integral(integrand: sp.Expr) -> sp.Expr:
    """Integrate c exp(-rate t) over t > 0, alone or times the likes of dW1 or Wbar1."""
    if integrand == 0:
        return integrand
    rate, c = sp.cancel(-integrand.diff(t) / integrand), integrand.subs(t, 0)
    for factor in c.free_symbols:
        if re.fullmatch(r"d[WR]\d|[WR]bar\d", factor.name):
            wait = re.sub("^d|bar", "", factor.name)
            transform = sp.Function(f"lst_{wait}")(rate) if rate != 0 else 1
            if factor.name.startswith("d"):
                return c / factor * transform
            return (
                c
                / factor
                * ((1 - transform) / rate if rate != 0 else sp.Symbol(f"mean_{wait}"))
            )
    return c / rate


def exponential(formula: sp.Expr) -> sp.Expr:
    """A formula in the waits' transforms, when each is exponential with rate lambda."""
    rule = {}
    for call in formula.atoms(sp.core.function.AppliedUndef):
        rate = sp.Symbol(f"lambda{call.name[-1]}")
        rule[call] = rate / (rate + call.args[0])
    return formula.xreplace(rule)


def shorthand() -> dict[str, sp.Expr]:
    """What the short names in printed/formulas.toml mean, with exponential repairs."""
    names = {
        "e": sp.E,
        "lst_W3": sp.Function("lst_W3")(sum(sp.symbols("theta1 theta2"))),
    }
    for k, rate in enumerate(sp.symbols("alpha1:4"), 1):
        names |= {f"Hbar{k}": sp.exp(-rate * t), f"dH{k}": rate * sp.exp(-rate * t)}
    return names


def spelt(formula: sp.Expr) -> sp.Expr:
    """The same p or ψ, with names that need no key in the errata."""
    for k in "123":
        transform = sp.Function(f"W\u0303{label('W' + k)[1:]}")
        formula = formula.replace(sp.Function(f"lst_W{k}"), transform).subs(
            {
                f"mean_W{k}": sp.Symbol(label(f"∫₀^∞ Wbar{k}(t) dt")),
                f"mean_R{k}": sp.Symbol(label(f"[mean of the rest of the wait W{k}]")),
            }
        )
    return formula


def spelt_integral(integrand: sp.Expr) -> sp.Expr:
    """The integral up to t of a density, as a symbol whose name writes it out."""
    if integrand == 0:
        return integrand
    rate, c = sp.cancel(-integrand.diff(t) / integrand), integrand.subs(t, 0)
    factors = sorted(map(str, sp.Mul.make_args(c)))
    if factors[0].startswith("dR"):
        return sp.Symbol(label(f"[cdf of the rest of the wait W{factors[0][-1]}]"))
    words = [x for x in factors if "W" not in x] + ["∫₀ᵗ"]
    words += [f"e^(-({rate})u)"] * (rate != 0)
    words += [f"{x}(u)" for x in factors if x.startswith("Wbar")]
    words += [f"d{label(x[1:])}(u)" for x in factors if x.startswith("dW")] or ["du"]
    return sp.Symbol(label(" ".join(words)))


def typeset(formula: Any) -> sp.Expr:
    """The same formula, with symbols that print as the chapter writes them."""
    formula = sp.sympify(formula)
    for k in "123":
        formula = formula.replace(
            sp.Function(f"lst_W{k}"), sp.Function(rf"\tilde{{W}}_{k}")
        )
    spellings = {
        r"([pq])(\d+)_(\d+)": r"\1_{\2,\3}",
        r"mean_W(\d)": r"w_\1",
        "mean_R": "r_",
    }
    rule = {
        x: sp.Symbol(re.sub(old, new, x.name))
        for x in formula.free_symbols
        for old, new in spellings.items()
        if re.match(old, x.name)
    }
    return formula.xreplace(rule)
