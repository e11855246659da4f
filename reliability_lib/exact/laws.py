"""The distribution of a clock in SymPy."""

from __future__ import annotations

from typing import NamedTuple

import sympy

T = sympy.Dummy("t", positive=True)
_S = sympy.Dummy("s")


class Law(NamedTuple):
    """A clock: its name, its family and the arguments as SymPy expressions."""

    name: str
    family: str
    arguments: tuple[sympy.Expr, ...]

    def mean(self) -> sympy.Expr:
        match self.family, self.arguments:
            case "exponential", (rate,):
                return 1 / rate
            case "deterministic", (value,):
                return value
            case "erlang" | "gamma", (shape, rate):
                return shape / rate
            case "weibull", (shape, scale):
                return scale * sympy.gamma(1 + 1 / shape)
            case "lognormal", (mu, sigma):
                return sympy.exp(mu + sigma**2 / 2)
            case "uniform", (low, high):
                return (low + high) / 2
        return sympy.Symbol(f"mean_{self.name}")

    def transform(self, s: sympy.Expr, power: int = 0) -> sympy.Expr:
        """E[T^power exp(-sT)]: the Laplace-Stieltjes transform, or a derivative but for sign."""
        if s == 0 and power == 0:
            return sympy.S.One
        match self.family, self.arguments:
            case "exponential", (rate,):
                transform = rate / (rate + _S)
            case "deterministic", (value,):
                transform = sympy.exp(-_S * value)
            case "erlang" | "gamma", (shape, rate):
                return sympy.rf(shape, power) * (rate / (rate + s)) ** shape / (rate + s) ** power
            case "uniform", (low, high):
                transform = (sympy.exp(-_S * low) - sympy.exp(-_S * high)) / (_S * (high - low))
            case "general", ():
                transform = sympy.Function(f"lst_{self.name}")(_S)
            case _:
                integrand = T**power * sympy.exp(-s * T) * self.density()
                return sympy.Integral(integrand, (T, 0, sympy.oo))
        return (-1) ** power * transform.diff(_S, power).subs(_S, s)

    def survival_transform(self, s: sympy.Expr, power: int = 0) -> sympy.Expr:
        """The integral of t^power exp(-st) P(T > t). Only power 0 occurs with s = 0."""
        if s == 0:
            return self.mean()
        lower = power * self.survival_transform(s, power - 1) if power else 1
        return (lower - self.transform(s, power)) / s

    def survival(self) -> sympy.Expr:
        """P(T > t) in the variable `T`, between the ends of the clock's range."""
        match self.family, self.arguments:
            case "erlang" | "gamma", (shape, rate):
                if shape.is_Integer and shape <= 100:
                    terms = ((rate * T) ** n / sympy.factorial(n) for n in range(shape))
                    return sympy.Add(*terms) * sympy.exp(-rate * T)
                return sympy.uppergamma(shape, rate * T) / sympy.gamma(shape)
            case "weibull", (shape, scale):
                return sympy.exp(-((T / scale) ** shape))
            case "lognormal", (mu, sigma):
                return sympy.erfc((sympy.log(T) - mu) / (sigma * sympy.sqrt(2))) / 2
            case "uniform", (low, high):
                return (high - T) / (high - low)
        return sympy.Function(f"survival_{self.name}")(T)

    def density(self) -> sympy.Expr:
        """The density in the variable `T`, between the ends of the clock's range."""
        return -self.survival().diff(T)
