"""Calls a user's law once, with UFL variables, and says where its code fails."""

from __future__ import annotations

import traceback
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, line_in, missing_dolfinx
from .answers import check_equations, named_terms
from .definition import FieldAtPoint, Law, Point, Terms
from .expressions import Program, parts, symbol, to_program

SETTING = ("place", "phase", "omega", "length")
"""The symbols that are no part of the tail's state."""


def trace(law: Law, parameters: Mapping[str, float]) -> Program:
    """Its symbols are without dimensions, like the problem. Its results are as the law gave them.

    They are named `stress`, `rate:NAME`, `output:NAME`, and as in `Terms`, where a force's second
    component ends in `:sideways`. Equations and forces that are zero are left out.
    """
    try:
        import ufl
    except ImportError as error:
        raise missing_dolfinx(error) from None

    x: dict[str, Any] = defaultdict(symbol)
    omega, length = x["omega"], x["length"]
    point = Point(
        strain=x["strain"],
        strain_rate=ufl.variable(omega * x["rate"]),
        position=x["place"],
        time=ufl.variable(x["phase"] / omega),
        phase=x["phase"],
        internal={name: x[f"internal:{name}"] for name in law.internal},
        fields={
            name: FieldAtPoint(
                value=x[f"field:{name}"],
                slope=ufl.variable(x[f"slope:{name}"] / length),
                rate=ufl.variable(omega * x[f"rate:{name}"]),
                test=x[f"test:{name}"],
                test_slope=x[f"test_slope:{name}"] / length,
            )
            for name in law.fields
        },
        length=length,
        angle=x["angle"],
        heading=x["heading"],
        lab_angle=ufl.variable(x["heading"] + x["angle"]),
    )
    try:
        results = named_terms(law, law.function(point, **parameters))
        state = {variable for name, variable in x.items() if name not in SETTING}
        results = {name: _differentiated(one, point, state) for name, one in results.items()}
    except Exception as error:  # the user's own code may raise anything
        raise InputError(f"tail.law = {law.name!r}: {_explain(law, error)}") from error
    try:
        program = to_program(results, {variable: name for name, variable in x.items()})
    except ValueError as foreign:
        raise InputError(
            f"tail.law: {law.name!r} uses {foreign}. A law is scalar arithmetic, elementary "
            "functions and conditionals of the point's values."
        ) from None
    check_equations(law, program)
    return program


def _differentiated(expression: Any, point: Point, state: set[Any]) -> Any:
    from ufl.algorithms import expand_derivatives

    derivatives = [part for part in parts([expression]) if "Derivative" in type(part).__name__]
    for derivative in derivatives:
        inside = parts(derivative.ufl_operands[:1])
        by = derivative.ufl_operands[1]
        if by in {point.position, point.time, point.phase} and inside & state:
            raise ValueError(
                "ufl.diff by the position or the time would take the strain for a constant. Use "
                "point.strain_rate, or give the law a continuous field, which has a slope."
            )
        if by is point.time and point.phase in parts(_outside(derivative.ufl_operands[0], by)):
            raise ValueError("ufl.diff by point.time cannot see point.phase: use just one of them")
    return expand_derivatives(expression) if derivatives else expression


def _outside(expression: Any, variable: Any) -> list[Any]:
    """The variables in an expression, without looking into `variable`."""
    if expression is variable:
        return []
    operands = expression.ufl_operands
    if type(expression).__name__ == "Variable" and not operands[0].ufl_operands:
        return [expression]
    return [found for operand in operands for found in _outside(operand, variable)]


def _explain(law: Law, error: Exception) -> str:
    """A ValueError is the law's own word on its parameters. Anything else is a slip in its code."""
    misused = isinstance(error, TypeError) or "UFL conditions" in str(error)
    meshless = "domain" in str(error) or "geometric dimension" in str(error)
    meshless &= "ufl" in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parts
    if isinstance(error, ValueError) and not (misused or meshless):
        return str(error)
    line = line_in(law.source, error)
    where = f"{law.source}, line {line}: " if line else ""
    hint = " A point's values are UFL expressions: write ufl.cos, not math.cos or np.cos, and "
    hint += "ufl.conditional, not if or max."
    if "FieldAtPoint" in str(error):
        hint = " A field has a value, a slope, a rate, a test and a test_slope."
    elif meshless:
        hint = " A law sees one point. Leave out dx and ds, and use a field's slope for a gradient."
    elif "Terms" in str(error):
        hint = f" Terms takes {', '.join(Terms.__dataclass_fields__)}."
    elif isinstance(error, KeyError):
        hint = " Name each of the law's variables in tail_law, under internal= or fields=."
    elif not misused:
        hint = ""
    return f"{where}{type(error).__name__}: {str(error).rstrip('.')}.{hint}"
