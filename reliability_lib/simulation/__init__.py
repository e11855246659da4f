"""The simulation route: sample paths, with no solver code."""

from .estimates import Estimate, Simulation, simulate

__all__ = ["Estimate", "Simulation", "simulate"]
