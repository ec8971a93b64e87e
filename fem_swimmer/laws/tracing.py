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
    """The law as a program whose symbols are without dimensions, like the problem.

    Its results are as the law gave them. They are named `stress`, `rate:NAME`, `output:NAME`, and
    as in `Terms`, where a force's second component ends in `:sideways`. Equations and forces that
    are zero are left out.
    """
    try:
        import ufl
    except ImportError as error:
        raise missing_dolfinx(error) from None

    symbols: dict[str, Any] = defaultdict(symbol)
    omega, length = symbols["omega"], symbols["length"]
    point = Point(
        strain=symbols["strain"],
        strain_rate=ufl.variable(omega * symbols["rate"]),
        position=symbols["place"],
        time=ufl.variable(symbols["phase"] / omega),
        phase=symbols["phase"],
        internal={name: symbols[f"internal:{name}"] for name in law.internal},
        fields={
            name: FieldAtPoint(
                value=symbols[f"field:{name}"],
                slope=ufl.variable(symbols[f"slope:{name}"] / length),
                rate=ufl.variable(omega * symbols[f"rate:{name}"]),
                test=symbols[f"test:{name}"],
                test_slope=symbols[f"test_slope:{name}"] / length,
            )
            for name in law.fields
        },
        length=length,
        angle=symbols["angle"],
        heading=symbols["heading"],
        lab_angle=ufl.variable(symbols["heading"] + symbols["angle"]),
    )
    try:
        results = named_terms(law, law.function(point, **parameters))
        state = {variable for name, variable in symbols.items() if name not in SETTING}
        results = {name: _differentiated(term, point, state) for name, term in results.items()}
    except Exception as error:  # the user's own code may raise anything
        raise InputError(f"tail.law = {law.name!r}: {_explain(law, error)}") from error
    try:
        program = to_program(results, {variable: name for name, variable in symbols.items()})
    except ValueError as foreign:
        raise InputError(
            f"tail.law: {law.name!r} uses {foreign}. A law is scalar arithmetic, elementary "
            "functions and conditionals of the point's values."
        ) from None
    check_equations(law, program)
    return program


def _differentiated(expression: Any, point: Point, state: set[Any]) -> Any:
    """The expression with each `ufl.diff` worked out. It refuses those that would be wrong."""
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
    """The message for what a law has raised.

    A ValueError is the law's own word on its parameters. Anything else is a slip in its code.
    """
    misused = isinstance(error, TypeError) or "UFL conditions" in str(error)
    meshless = "domain" in str(error) or "geometric dimension" in str(error)
    meshless &= "ufl" in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parts
    if isinstance(error, ValueError) and not (misused or meshless):
        return str(error)
    line = line_in(law.source, error)
    where = f"{law.source}, line {line}: " if line else ""
    if "FieldAtPoint" in str(error):
        hint = " A field has a value, a slope, a rate, a test and a test_slope."
    elif meshless:
        hint = " A law sees one point. Leave out dx and ds, and use a field's slope for a gradient."
    elif "Terms" in str(error):
        hint = f" Terms takes {', '.join(Terms.__dataclass_fields__)}."
    elif isinstance(error, KeyError):
        hint = " Name each of the law's variables in tail_law, under internal= or fields=."
    elif misused:
        hint = " A point's values are UFL expressions: write ufl.cos, not math.cos or np.cos, and "
        hint += "ufl.conditional, not if or max."
    else:
        hint = ""
    return f"{where}{type(error).__name__}: {str(error).rstrip('.')}.{hint}"
