"""A traced law as UFL again, now of the unknowns and with its numbers in a `Constant`."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..engine.fields import HEAD, TIP
from ..engine.quadrature import Rule, lobatto
from ..laws.expressions import DIVISOR, Program, Step
from .symbols import Symbols

_ARITHMETIC = {
    "Sum": operator.add, "Product": operator.mul, "Division": operator.truediv,
    "Power": operator.pow, "NegativePower": operator.pow, "Abs": abs,
}  # fmt: skip
_MOST_FACTORS = 7  # a whole power up to this is written as a product, since C's pow is slow
_LEVEL = {"Tanh": 30.0, "Exp": 300.0, "Cosh": 300.0, "Sinh": 300.0}
"""Beyond this, UFL's formula for a slope would overflow. So the function is held constant there, if
that changes no value.
"""


class BoundLaw:
    """All is without dimensions, except that outputs are in SI."""

    def __init__(
        self, x: Symbols, rule: Rule, strain: Any, rate: Any, angle: Any = 0.0, heading: Any = 0.0
    ) -> None:
        """The law at this strain, with its own variables at the points of the rule."""
        problem = x.problem
        material = problem.material
        space = x.space
        ds = x.interval.ds
        state = {"strain": strain, "angle": angle, "heading": heading}
        omega = x.constant(lambda p: p.scales.omega)
        length = x.constant(lambda p: p.scales.length)
        setting = {"phase": x.phase, "omega": omega, "length": length}
        if "place" in material.symbols:
            setting["place"] = x.place
        for name in material.fields:
            value, test = space.u[f"field:{name}"], space.test[f"field:{name}"]
            field_rate = space.u.get(f"rate of {name}", space.rate[f"field:{name}"])
            state |= {f"slope:{name}": value.dx(0), f"rate:{name}": field_rate}
            state |= {f"test:{name}": test, f"test_slope:{name}": test.dx(0)}
        numbers = x.constant(lambda p: [*p.material.program.literals, 0.0, math.nan])
        self._terms = terms = _rebuilt(material.program, setting, space.u | state, list(numbers))
        self._force = x.constant(lambda p: p.scales.force)
        self._length = length
        self.stress = terms["stress"]

        # A chain's fields live on its nodes, each with half of the cells beside it.
        dx = x.interval.dx(rule)
        dx_fields = x.interval.dx(lobatto(2)) if problem.discrete else dx
        parts = []
        for name in material.internal:
            key = f"internal:{name}"
            parts.append((space.rate[key] - terms[f"rate:{name}"] / omega) * space.test[key] * dx)
        if "rate" in space.u:
            parts.append((rate - space.u["rate"]) * space.test["rate"] * dx)
        for name in material.observed_rates:  # as an unknown, a rate can be measured on a state
            key = f"rate of {name}"
            parts.append((space.rate[f"field:{name}"] - space.u[key]) * space.test[key] * dx_fields)
        for name, scale, measure in (
            ("equation", omega, dx_fields),
            ("head_equation", omega * length, ds(HEAD)),
            ("tip_equation", omega * length, ds(TIP)),
        ):
            if name in terms:
                parts.append(terms[name] / scale * measure)
        self.equations = sum(parts)
        zero = numbers[len(numbers) - 2]  # keeps UFL from dropping an output that is zero itself
        self.outputs = {
            f"outputs.{name}": length * (terms[f"output:{name}"] + zero) * dx
            for name in material.outputs
        }

    def force(self, name: str) -> tuple[Any, Any]:
        """A force's two components. One that acts along the tail is for each unit of s."""
        scale = self._force / self._length if name in ("force", "lab_force") else self._force
        first, second = (self._terms.get(key, 0) / scale for key in (name, f"{name}:sideways"))
        return first, second

    def torque(self, name: str) -> Any:
        scale = self._force if name == "torque" else self._force * self._length
        return self._terms.get(name, 0) / scale


def _rebuilt(
    program: Program, setting: dict[str, Any], state: dict[str, Any], numbers: list[Any]
) -> dict[str, Any]:
    """The law's terms in UFL.

    The far side of a pole is NaN: 1/(1 − e²) has a value at e = 2, but no tail can get there.
    """
    import ufl

    moves = program.degrees(state)
    dividing = program.only_dividing()

    def plain(step: Step, known: list[Any]) -> Any:
        operands = [ufl.as_ufl(known[i]) for i in step.operands]
        harmless = step.kind == "Tanh" or (step in dividing and moves[step.operands[0]])
        if harmless and (level := _LEVEL.get(step.kind)):
            operands = [ufl.max_value(ufl.min_value(operands[0], level), -level)]
        last = program.steps[step.operands[-1]]
        if step.kind == "Power" and last.kind == "whole" and 0 < last.detail <= _MOST_FACTORS:
            return math.prod(operands[:1] * last.detail)
        build: Any = _ARITHMETIC.get(step.kind) or getattr(ufl.classes, step.kind)
        return build(*operands)

    zero, nan = numbers[-2:]
    rest = program.run(plain, defaultdict(lambda: zero, setting), numbers)

    def factors(index: int) -> Iterator[int]:
        """An even power has a zero too, although it never changes its sign."""
        step = program.steps[index]
        if step.kind in ("Product", "Power", "Abs", "Sqrt", "Division"):
            for operand in step.operands[: 2 if step.kind == "Product" else 1]:
                yield from factors(operand)
        elif moves[index]:
            yield index

    def guarded(step: Step, known: list[Any]) -> Any:
        value = plain(step, known)
        if step.kind in DIVISOR:
            divisor = step.operands[DIVISOR[step.kind]]
            for i in set(factors(divisor)):
                value += ufl.conditional(ufl.lt(known[i] * rest[i], 0), nan, 0)
        return value

    return program.named(program.run(guarded, setting | state, numbers))
