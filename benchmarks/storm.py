"""Storm, through stormpy."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import stormpy
from stormpy import environments

import reliability_lib as rl

MTSF, AVAILABILITY, UNAVAILABILITY = 'R{"time"}=? [F "failed"]', 'S=? ["up"]', 'S=? [!"up"]'

stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)


def program(model: rl.Model, parametric: bool = False) -> Any:
    """A model as Storm has parsed it. If `parametric`, its parameters have no values."""
    text = rl.to_prism(model.replace(profit={}))
    if parametric:
        text = re.sub(r"(const double \w+) = .*", r"\1;", text)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text, encoding="utf-8")
        return stormpy.parse_prism_program(path, prism_compatibility=True)


def solver(name: str) -> Any:
    """An environment with a solver of equations, and without the default's proofs of accuracy."""
    environment = environments.Environment()
    kinds = environments.EquationSolverType.__members__
    environment.solver().set_linear_equation_solver_type(kinds.get(name, kinds["NATIVE"]))
    if name not in kinds:
        native = environment.solver().native()
        native.method = environments.NativeLinearEquationSolverMethod.__members__[name]
        native.precision = stormpy.Rational(1e-12)
    return environment


def answer(built: Any, query: Any, environment: Any = None) -> Any:
    """A query's value in the initial state."""
    result = stormpy.model_checking(built, query, only_initial_states=True, environment=environment)
    return result.get_value(built.initial_states[0])


def answers(parsed: Any, queries: list[str], number: Any = float, environment: Any = None) -> Any:
    """Build a parsed model in some kind of number, and answer the queries."""
    properties = stormpy.parse_properties(";".join(queries), parsed)
    built = stormpy.build_model[number](parsed, properties)
    return [answer(built, query, environment) for query in properties]
