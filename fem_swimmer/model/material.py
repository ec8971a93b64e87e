"""A law with its parameters, as equations at each point of the tail."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, line_in, missing_dolfinx
from . import Array
from .expressions import Evaluator, parts, symbol, unsupported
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

    def probe(self, period: int) -> Array:
        """G at some arbitrary states, small and large, in one period: a fingerprint of the law."""
        values = np.sin(np.outer(np.arange(1, self.unknowns + 3), np.arange(1, 25)))
        state = (1 + values[2:] / 4) * np.geomspace(1e-3, 4, 24) * (-1) ** np.arange(24)
        rows = self.equations(list(state), values[0] ** 2, 2 * np.pi * (period + values[1] ** 2))
        return np.array([np.broadcast_to(row, 24) for row in rows])

    @cached_property
    def periodic(self) -> bool:
        """Whether the law repeats itself with the stroke, to the rounding error of the phase."""
        first = self.probe(0)
        return all(
            np.allclose(self.probe(n), first, rtol=1e-10 * (10 + n), atol=1e-12 * n, equal_nan=True)
            for n in (1, 7, 1000, 10**6)
        )


class _TracedMaterial(Material):
    """Calls the law once with UFL variables, and has UFL differentiate what comes back."""

    def __init__(self, law: Law, parameters: Mapping[str, float], omega: float) -> None:
        try:
            import ufl
            from ufl.algorithms import expand_derivatives
        except ImportError as error:
            raise missing_dolfinx(error) from None

        symbols = [symbol() for _ in range(4 + len(law.internal))]
        self._place, self._phase, strain, rate, *internal = symbols
        named = dict(zip(law.internal, internal, strict=True))
        rate_in_si, time = ufl.variable(omega * rate), ufl.variable(self._phase / omega)
        point = Point(strain, rate_in_si, self._place, time, self._phase, named)
        stress, changes = _call(law, point, parameters)
        rows = [stress, *(-change / omega for change in changes)]
        self._rows = [expand_derivatives(row) for row in rows]
        if foreign := unsupported(self._rows):
            raise InputError(
                f"tail.law: {law.name!r} uses {', '.join(foreign)}. A law is scalar arithmetic, "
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
            expand_derivatives(ufl.diff(row, unknown))
            for row in self._rows
            for unknown in self._symbols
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


def _call(law: Law, point: Point, parameters: Mapping[str, float]) -> tuple[Any, list[Any]]:
    """The law's stress, and the rates of its internal variables in the declared order."""
    import ufl

    try:
        answer = law.function(point, **parameters)
        stress, changes = answer if isinstance(answer, tuple) else (answer, {})
        if stress is None:
            raise ValueError("it returns None, and not the stress")
        if set(changes) != set(law.internal):
            raise ValueError(f"it must return the stress and the rates of {list(law.internal)}")
        rows = [ufl.as_ufl(row) for row in (stress, *(changes[name] for name in law.internal))]
        if any(row.ufl_shape for row in rows):
            raise ValueError("it must return scalars")
    except Exception as error:  # the user's own code may raise anything
        raise InputError(f"tail.law = {law.name!r}: {_explain(law, error)}") from error
    return rows[0], rows[1:]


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


_HOOKE = Material()


def material(law: Law, parameters: Mapping[str, float], omega: float) -> Material:
    """Never cached, since a user's law may read variables that have changed since."""
    return _HOOKE if law is hooke else _TracedMaterial(law, parameters, omega)
