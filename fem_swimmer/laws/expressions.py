"""A law's UFL expressions as plain data, with its numbers set apart from its structure.

Laws of one structure share one compiled form, whatever their parameters.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


NUMPY: dict[str, Callable[..., Any]] = {
    "Sum": operator.add, "Product": operator.mul, "Division": np.divide,
    "Power": np.power, "NegativePower": np.power,
    "Abs": np.abs, "Sqrt": np.sqrt, "Exp": np.exp, "Ln": np.log, "Erf": _erf,
    "Sin": np.sin, "Cos": np.cos, "Tan": np.tan, "Sinh": np.sinh, "Cosh": np.cosh, "Tanh": np.tanh,
    "Asin": np.arcsin, "Acos": np.arccos, "Atan": np.arctan, "Atan2": np.arctan2,
    "MinValue": np.minimum, "MaxValue": np.maximum, "Conditional": np.where,
    "LT": np.less, "GT": np.greater, "LE": np.less_equal, "GE": np.greater_equal,
    "EQ": np.equal, "NE": np.not_equal,
    "AndCondition": np.logical_and, "OrCondition": np.logical_or, "NotCondition": np.logical_not,
}  # fmt: skip
"""The operators that a law may use, by the name of their UFL class."""

DIVISOR = {"Division": 1, "NegativePower": 0}
"""Which operand must not pass through zero."""
_NUMBERS = ("Zero", "IntValue", "FloatValue")
_TRANSPARENT = ("Variable", "Real", "Conj")


class Step(NamedTuple):
    kind: str
    """An operator, or else "symbol", "literal" or "whole" (an exponent, or zero)."""
    operands: tuple[int, ...] = ()
    detail: Any = None
    """The symbol's name, the literal's index, or the whole number."""


class Program(NamedTuple):
    steps: tuple[Step, ...]
    """Each uses only those before it."""
    results: tuple[tuple[str, int], ...]
    literals: tuple[float, ...]

    def run(
        self,
        apply: Callable[[Step, list[Any]], Any],
        symbols: Mapping[str, Any],
        literals: Sequence[Any],
    ) -> list[Any]:
        """The value of every step. `apply` gets a step and the values so far."""
        values: list[Any] = []
        for step in self.steps:
            if step.operands:
                values.append(apply(step, values))
            elif step.kind == "whole":
                values.append(step.detail)
            elif step.kind == "symbol":
                values.append(symbols[step.detail])
            else:
                values.append(literals[step.detail])
        return values

    def named(self, values: Sequence[Any]) -> dict[str, Any]:
        return {name: values[index] for name, index in self.results}

    def degrees(self, symbols: Collection[str]) -> list[float]:
        """Each step's degree in the symbols: infinite, unless it is a polynomial in them."""

        def degree(step: Step, known: list[float]) -> float:
            # For a whole number `run` gives the number itself, and not its degree.
            given = [0 if self.steps[i].kind == "whole" else known[i] for i in step.operands]
            if step.kind == "Product":
                return sum(given)
            # A polynomial has its symbols in no divisor, condition or argument of a function.
            must_be_constant = {"Sum": [], "Division": given[1:], "Conditional": given[:1]}
            return math.inf if any(must_be_constant.get(step.kind, given)) else max(given)

        leaves = {s.detail: float(s.detail in symbols) for s in self.steps if s.kind == "symbol"}
        degrees = self.run(degree, leaves, [0.0] * len(self.literals))
        return [0 if s.kind == "whole" else d for d, s in zip(degrees, self.steps, strict=True)]

    def vanishing(self, symbols: Collection[str]) -> list[bool]:
        """Whether each of a step's terms has one of the symbols for a factor."""

        def survives(step: Step, known: list[Any]) -> bool:
            """Whether it may be other than zero when the symbols are zero."""
            given = [known[i] != 0 for i in step.operands]
            rules = {
                "Sum": any(given),
                "Product": all(given),
                "Division": given[0],
                "Conditional": any(given[1:]),
            }
            return rules.get(step.kind, True)

        leaves = {s.detail: s.detail not in symbols for s in self.steps if s.kind == "symbol"}
        return [value == 0 for value in self.run(survives, leaves, [1] * len(self.literals))]

    def only_dividing(self) -> set[Step]:
        """The steps that do nothing but make a divisor large, like the exp of a sigmoid."""
        used = {index for _, index in self.results}
        for index, step in reversed(list(enumerate(self.steps))):
            if index in used or step.kind not in ("Sum", "Product", "Power"):
                divisor = DIVISOR.get(step.kind)
                used.update(operand for i, operand in enumerate(step.operands) if i != divisor)
            elif step.kind == "Power":
                used.add(step.operands[1])
        return set(self.steps) - {self.steps[index] for index in used}

    def evaluate(self, symbols: Mapping[str, Any], rest: Sequence[Any] = ()) -> list[Any]:
        """Each step's value, by NumPy. Given those at `rest`, the far side of a pole is NaN."""

        def apply(step: Step, known: list[Any]) -> Any:
            value = NUMPY[step.kind](*(known[i] for i in step.operands))
            if rest and step.kind in DIVISOR:
                divisor = step.operands[DIVISOR[step.kind]]
                return np.where(known[divisor] * rest[divisor] < 0, np.nan, value)
            return value

        with np.errstate(all="ignore"):
            return self.run(apply, symbols, self.literals)


def to_program(expressions: Mapping[str, Any], symbols: Mapping[Any, str]) -> Program:
    """The expressions as steps. Raises ValueError at anything that is no operator of a law."""
    steps: list[Step] = []
    literals: list[float] = []
    # By identity, so that two parameters that happen to be equal stay two.
    indices: dict[Any, int] = {}
    shapes: dict[int, int] = {}

    def shape(part: Any) -> int:
        """A hash to order terms by. Unlike UFL's own order, it is blind to their numbers."""
        if id(part) not in shapes:
            kind = type(part).__name__
            inside = sorted(map(shape, part.ufl_operands))
            name = symbols.get(part, kind) if kind == "Variable" else kind
            letters = b"" if kind in _NUMBERS else name.encode()
            shapes[id(part)] = hash((*letters, *inside))  # of integers, so alike in every process
        return shapes[id(part)]

    def add(key: Any, step: Step) -> int:
        if key not in indices:
            indices[key] = len(steps)
            steps.append(step)
        return indices[key]

    def visit(part: Any) -> int:
        kind, operands = type(part).__name__, part.ufl_operands
        if id(part) in indices:
            return indices[id(part)]
        if kind == "Variable" and part in symbols:
            return add(symbols[part], Step("symbol", detail=symbols[part]))
        if kind in _TRANSPARENT:
            return visit(operands[0])
        if kind == "Zero":  # as a Constant, it could not stand beside a test function
            return add(kind, Step("whole", detail=0))
        if kind in _NUMBERS:
            literals.append(float(part))
            return add(id(part), Step("literal", detail=len(literals) - 1))
        if kind not in NUMPY:
            raise ValueError(kind)
        if kind == "Power" and type(operands[1]).__name__ in _NUMBERS:
            base, exponent = operands
            if float(exponent) < 0:
                kind = "NegativePower"
            if type(exponent).__name__ == "IntValue":
                whole = Step("whole", detail=int(exponent))
                return add(id(part), Step(kind, (visit(base), add(whole, whole))))
        ordered = sorted(operands, key=shape) if kind in ("Sum", "Product") else operands
        return add(id(part), Step(kind, tuple(map(visit, ordered))))

    results = tuple((name, visit(expression)) for name, expression in expressions.items())
    return Program(tuple(steps), results, tuple(literals))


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
