"""Repairable systems, three ways: closed forms, numbers and simulation. See the book's guide.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .errors import ModelError, ModelWarning

if TYPE_CHECKING:
    from .audit import Audit
    from .diagrams import diagram
    from .exact import derive
    from .files.models import load
    from .files.printed import read_claims, read_formulas
    from .files.prism import to_prism
    from .files.tables import read_table
    from .generators import from_generator
    from .model import Model
    from .networks import from_networkx, to_networkx
    from .numeric import solve
    from .rules import from_rules
    from .sensitivity import break_even, elasticities
    from .simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "Audit",
    "Model",
    "ModelError",
    "ModelWarning",
    "break_even",
    "derive",
    "diagram",
    "elasticities",
    "from_generator",
    "from_networkx",
    "from_rules",
    "load",
    "read_claims",
    "read_formulas",
    "read_table",
    "simulate",
    "solve",
    "to_networkx",
    "to_prism",
]

_HOMES = {
    "Audit": "audit",
    "Model": "model",
    "break_even": "sensitivity",
    "derive": "exact",
    "diagram": "diagrams",
    "elasticities": "sensitivity",
    "from_generator": "generators",
    "from_networkx": "networks",
    "from_rules": "rules",
    "load": "files.models",
    "read_claims": "files.printed",
    "read_formulas": "files.printed",
    "read_table": "files.tables",
    "simulate": "simulation",
    "solve": "numeric",
    "to_networkx": "networks",
    "to_prism": "files.prism",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
