"""The exact route: closed forms in the parameters, as SymPy expressions."""

from .closed_forms import ClosedForms, derive

__all__ = ["ClosedForms", "derive"]
