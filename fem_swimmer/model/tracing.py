"""Calls a user's law once, with UFL variables, and checks what comes back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, line_in, missing_dolfinx
from .expressions import Program, parts, symbol, to_program
from .laws import FieldAtPoint, Law, Point, Terms

SETTING = ("place", "phase", "omega", "length")
"""The symbols that are no part of the tail's state."""
EQUATIONS = ("equation", "head_equation", "tip_equation")
FORCES = ("force", "head_force", "tip_force")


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
    )
    try:
        results = _results(law, law.function(point, **parameters))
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
    _check_tests(law, program)
    return program


def _results(law: Law, answer: Any) -> dict[str, Any]:
    import ufl

    if not isinstance(answer, Terms):
        stress, rates = answer if isinstance(answer, tuple) else (answer, {})
        answer = Terms(stress, rates)
    if answer.stress is None:
        raise ValueError("it returns None, and not the stress")
    if set(answer.rates) != set(law.internal):
        raise ValueError(f"it must return the stress and the rates of {list(law.internal)}")
    given = {"stress": answer.stress} | {f"rate:{n}": answer.rates[n] for n in law.internal}
    given |= {name: getattr(answer, name) for name in EQUATIONS + FORCES}
    for name in FORCES:
        if isinstance(given[name], tuple | list):
            given[name], given[f"{name}:sideways"] = given[name]
    given |= {f"output:{name}": value for name, value in answer.outputs.items()}
    results = {name: ufl.as_ufl(value) for name, value in given.items()}
    if any(result.ufl_shape for result in results.values()):
        raise ValueError("it must return scalars")
    return {
        name: result
        for name, result in results.items()
        if type(result).__name__ != "Zero" or not name.startswith(EQUATIONS + FORCES)
    }


def _differentiated(expression: Any, point: Point, state: set[Any]) -> Any:
    from ufl.algorithms import expand_derivatives

    derivatives = [part for part in parts([expression]) if "Derivative" in type(part).__name__]
    for derivative in derivatives:
        inside, by = parts(derivative.ufl_operands[:1]), derivative.ufl_operands[1]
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


def _check_tests(law: Law, program: Program) -> None:
    """A weak form is linear in the test functions, and nothing else may use them."""
    used = {step.detail for step in program.steps if step.kind == "symbol"}
    tests = {name for name in used if name.startswith("test")}
    untested = program.named(program.evaluate({name: 0.013 * (name not in tests) for name in used}))
    for name, degree in program.named(program.degrees(tests)).items():
        if degree != (name in EQUATIONS) or (degree and abs(untested[name]) > 0):
            rule = "must be linear in" if name in EQUATIONS else "cannot use"
            raise InputError(f"tail.law = {law.name!r}: its {name} {rule} the test functions")
    rates = {name for name in used if name.startswith("rate:")}
    for name, degree in program.named(program.degrees(rates)).items():
        if degree and name.startswith((*FORCES, "output:")):
            raise InputError(f"tail.law = {law.name!r}: its {name} cannot use the rate of a field")
    for name in law.fields:
        if not {f"test:{name}", f"test_slope:{name}"} & tests:
            raise InputError(
                f"tail.law = {law.name!r} has no equation for its field {name!r}: return "
                "Terms(stress, equation=...), with a term in the field's test function"
            )


def _explain(law: Law, error: Exception) -> str:
    """A ValueError is the law's own word on its parameters. Anything else is a slip in its code."""
    misused = isinstance(error, TypeError) or "UFL conditions" in str(error)
    if isinstance(error, ValueError) and not misused:
        return str(error)
    line = line_in(law.source, error)
    where = f"{law.source}, line {line}: " if line else ""
    hint = " A point's values are UFL expressions: write ufl.cos, not math.cos or np.cos, and "
    hint += "ufl.conditional, not if or max."
    return f"{where}{type(error).__name__}: {str(error).rstrip('.')}.{hint if misused else ''}"
