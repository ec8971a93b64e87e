"""A law with its parameters, as equations at each point of the tail."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, missing_dolfinx
from . import Array
from .expressions import Evaluator, parts, unsupported
from .laws import Law, Point, hooke


class Material:
    """The equations E q̇ + G(q, s, θ) = (T/g + e_a, 0, …) for the unknowns q at one point.

    q holds the strain, the internal variables and, if the law uses it, the strain rate. Row 0 of
    G is the stress. The other rows say how the internal variables change, and that the rate is
    the strain's. With the rate as an unknown, E is constant for every law, which Crank–Nicolson
    relies on. This base class is Hooke's law, which needs no UFL.
    """

    unknowns = 1
    rates = np.zeros((1, 1))
    """The matrix E."""
    hookean = True
    linear = True
    """G is a matrix times q, and that matrix does not change with time."""

    def equations(self, state: Sequence[Array], place: Array, phase: Any) -> list[Any]:
        """The rows of G. Each is an array that broadcasts against the state, or a number."""
        return [state[0]]

    def jacobian(self, state: Sequence[Any], place: Array, phase: Any) -> Array:
        """∂G/∂q, in the first two axes. Axes along which it is constant have length one."""
        return np.ones((1, 1, 1, 1, 1))

    def probe(self, phase: float = 0.0) -> Array:
        """G at a few arbitrary small states: a fingerprint of the law."""
        values = np.sin(np.outer(np.arange(1, self.unknowns + 3), np.arange(1, 13)))
        state = values[2:] * np.logspace(-4, -1, 12)
        rows = self.equations(list(state), values[0] ** 2, phase + 6 * values[1] ** 2)
        return np.array([np.broadcast_to(row, 12) for row in rows])

    @cached_property
    def periodic(self) -> bool:
        """Whether the law repeats itself with the stroke."""
        first, second = self.probe(), self.probe(2 * np.pi)
        return bool(np.allclose(first, second, rtol=1e-9, atol=1e-14, equal_nan=True))


class _TracedMaterial(Material):
    """Calls the law once with UFL variables, and has UFL differentiate what comes back."""

    def __init__(self, law: Law, parameters: dict[str, float], omega: float) -> None:
        try:
            import ufl
            from ufl.algorithms import expand_derivatives
        except ImportError as error:
            raise missing_dolfinx(error) from None

        symbols = [ufl.variable(ufl.as_ufl(1.0)) for _ in range(4 + len(law.internal))]
        self._place, self._phase, strain, rate, *internal = symbols
        named = dict(zip(law.internal, internal, strict=True))
        point = Point(strain, omega * rate, self._place, self._phase / omega, self._phase, named)
        stress, changes = _call(law, point, parameters)
        rows = [stress, *(-change / omega for change in changes)]
        self._rows = [expand_derivatives(row) for row in rows]
        if unknown := unsupported(self._rows):
            raise InputError(
                f"tail.law: {law.name!r} uses {', '.join(unknown)}. A law is scalar arithmetic, "
                "elementary functions and conditionals of the point's values."
            )

        self._symbols = [strain, *internal]
        self.rates = np.diag([0.0] + [1.0] * len(internal))
        if rate in parts(self._rows):
            self._symbols.append(rate)
            self._rows.append(-rate)
            self.rates = np.pad(self.rates, (0, 1))
            self.rates[-1, 0] = 1
        self.unknowns = len(self._symbols)
        self._jacobian = [
            expand_derivatives(ufl.diff(row, symbol))
            for row in self._rows
            for symbol in self._symbols
        ]
        self.hookean = self.unknowns == 1 and self._rows[0] == strain
        at_rest = self.equations([np.zeros(1)] * self.unknowns, np.linspace(0, 1, 1001), 0.0)
        self.linear = not (
            parts(self._jacobian) & set(self._symbols)
            or self._phase in parts(self._rows)
            or any(np.any(row != 0) for row in at_rest)
        )

    def equations(self, state: Sequence[Array], place: Array, phase: Any) -> list[Any]:
        return list(map(self._evaluator(state, place, phase), self._rows))

    def jacobian(self, state: Sequence[Any], place: Array, phase: Any) -> Array:
        evaluate = self._evaluator(state, place, phase)
        entries = np.broadcast_arrays(np.ones((1, 1, 1)), *map(evaluate, self._jacobian))[1:]
        return np.reshape(entries, (self.unknowns, self.unknowns, *entries[0].shape))

    def _evaluator(self, state: Sequence[Any], place: Array, phase: Any) -> Evaluator:
        where = {self._place: place, self._phase: phase}
        rest = Evaluator(where | dict.fromkeys(self._symbols, 0.0))
        return Evaluator(where | dict(zip(self._symbols, state, strict=True)), rest)


def _call(law: Law, point: Point, parameters: dict[str, float]) -> tuple[Any, list[Any]]:
    """The law's stress, and the rates of its internal variables in the declared order."""
    import ufl

    try:
        answer = law.function(point, **parameters)
        stress, changes = answer if isinstance(answer, tuple) else (answer, {})
        if set(changes) != set(law.internal):
            raise ValueError(f"it must return the stress and the rates of {list(law.internal)}")
        rows = [ufl.as_ufl(row) for row in (stress, *(changes[name] for name in law.internal))]
        if any(row.ufl_shape for row in rows):
            raise ValueError("it must return scalars")
    except Exception as error:  # the user's own code may raise anything
        cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise InputError(f"tail.law = {law.name!r}: {cause}") from error
    return rows[0], rows[1:]


_HOOKE = Material()


@lru_cache(maxsize=16)
def material(law: Law, parameters: tuple[tuple[str, float], ...], omega: float) -> Material:
    return _HOOKE if law is hooke else _TracedMaterial(law, dict(parameters), omega)
