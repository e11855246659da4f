"""The numerical route: floats, by methods that never subtract, over arrays of parameters."""

from .solution import Solution, solve

__all__ = ["Solution", "solve"]
