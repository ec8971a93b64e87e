"""Scalar UFL expressions evaluated on NumPy arrays.

A law acts point by point, so it needs no mesh and no compiler. The same law then serves the
quadrature points of the continuum, the springs of a chain and all the instants of a cycle.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


_OPERATORS: dict[str, Callable[..., Any]] = {
    "Sum": operator.add, "Product": operator.mul, "Division": np.divide, "Power": np.power,
    "Abs": np.abs, "Sqrt": np.sqrt, "Exp": np.exp, "Ln": np.log, "Erf": _erf,
    "Sin": np.sin, "Cos": np.cos, "Tan": np.tan, "Sinh": np.sinh, "Cosh": np.cosh, "Tanh": np.tanh,
    "Asin": np.arcsin, "Acos": np.arccos, "Atan": np.arctan, "Atan2": np.arctan2,
    "MinValue": np.minimum, "MaxValue": np.maximum, "Conditional": np.where,
    "LT": np.less, "GT": np.greater, "LE": np.less_equal, "GE": np.greater_equal,
    "EQ": np.equal, "NE": np.not_equal,
    "AndCondition": np.logical_and, "OrCondition": np.logical_or, "NotCondition": np.logical_not,
    "Real": np.real, "Conj": np.conj, "Variable": lambda value, _label: value,
}  # fmt: skip
_LEAVES = ("Zero", "IntValue", "FloatValue", "Label", "Unknown")


def symbol() -> Any:
    """A UFL variable with no value of its own."""
    import ufl

    return ufl.variable(_unknown()(1.0))


@cache
def _unknown() -> Any:
    from ufl.constantvalue import FloatValue

    class Unknown(FloatValue):
        """UFL would let math.cos take a variable for the number that it was made from."""

        def evaluate(self, *_: Any, **__: Any) -> float:
            raise TypeError("a point's value is no number")

    return Unknown


def parts(expressions: Iterable[Any]) -> set[Any]:
    """The expressions and everything that they are made of."""
    from ufl.corealg.traversal import unique_pre_traversal

    return {part for expression in expressions for part in unique_pre_traversal(expression)}


def unsupported(expressions: Iterable[Any]) -> list[str]:
    """The names of the UFL classes in the expressions that cannot be evaluated."""
    return sorted({type(part).__name__ for part in parts(expressions)} - {*_OPERATORS, *_LEAVES})


class Evaluator:
    """Gives expressions their value, from the values of the UFL variables in them.

    Where an expression is undefined its value is NaN. That includes the far side of a pole, seen
    from the `rest` state: 1/(1 − e²) has a value at e = 2, but no tail can get there.
    """

    def __init__(self, values: Mapping[Any, Any], rest: Evaluator | None = None) -> None:
        self._known = dict(values)
        self._rest = rest

    def __call__(self, expression: Any) -> Any:
        if expression not in self._known:
            with np.errstate(all="ignore"):
                self._known[expression] = self._compute(expression)
        return self._known[expression]

    def _compute(self, expression: Any) -> Any:
        kind = type(expression).__name__
        if kind in _LEAVES:
            return None if kind == "Label" else float(expression)
        operands = [self(operand) for operand in expression.ufl_operands]
        value = _OPERATORS[kind](*operands)
        if self._rest and (kind == "Division" or (kind == "Power" and np.all(operands[1] < 0))):
            divisor = expression.ufl_operands[1 if kind == "Division" else 0]
            value = np.where(self(divisor) * self._rest(divisor) < 0, np.nan, value)
        return value
