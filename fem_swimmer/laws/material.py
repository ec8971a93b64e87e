"""A law with its parameters, and what can be told of it before any solve.

Solves use the compiled law. Here it is sampled with NumPy, to recognise it, to choose a method for
it, and to explain a failure.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from . import timing
from .answers import FORCES, LAB_FORCES, LOADS, TORQUES
from .definition import Law, hooke, kelvin_voigt, zener
from .expressions import Program, Step
from .tracing import SETTING, trace

_HOOKE = Program((Step("symbol", detail="strain"),), (("stress", 0),), ())
SAMPLES = 2**14
"""Of a period, or of the tail. A feature of the law that is narrower still may go unseen."""
_ANY_STRAIN, _ANY_RATE = 10.0, 1000.0
"""A law that is monotone up to these is taken to be so in every motion."""
_NOTICEABLE = 0.1  # a variable matters once it changes the stress by this share
_PROBES = 24  # states in a fingerprint, which stored jobs hold


@dataclass(frozen=True)
class Material:
    program: Program
    internal: tuple[str, ...]
    fields: tuple[str, ...]
    omega: float
    length: float
    dissipative: bool = False
    """It is linear, and known to damp every disturbance."""

    @cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset(step.detail for step in self.program.steps if step.kind == "symbol")

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.program.results)

    @cached_property
    def variables(self) -> list[str]:
        """The symbols of the state and the test functions, in a fixed order."""
        first = ["strain", *(f"internal:{name}" for name in self.internal)]
        if "rate" in self.symbols:
            first.append("rate")
        return first + sorted(self.symbols - {*first, *SETTING})

    @property
    def hookean(self) -> bool:
        return self.program == _HOOKE

    @property
    def loaded(self) -> bool:
        return any(name.startswith(LOADS) for name in self.terms)

    @property
    def oriented(self) -> bool:
        """Whether it depends on anything that is fixed in the laboratory."""
        return "heading" in self.symbols or any(name.startswith(LAB_FORCES) for name in self.terms)

    @property
    def planar(self) -> bool:
        """Whether it has an angle, a torque or a sideways force, as no tail on a line does."""
        turning = {*TORQUES, *(f"{force}:sideways" for force in FORCES)}
        return self.oriented or "angle" in self.symbols or bool(turning.intersection(self.terms))

    @property
    def outputs(self) -> list[str]:
        return [name.removeprefix("output:") for name in self.terms if name.startswith("output:")]

    @cached_property
    def observed_rates(self) -> list[str]:
        """The fields on whose rates a force or an output depends."""
        observed = [i for name, i in self.program.results if name.startswith(("output:", *LOADS))]
        degrees = {name: self.program.degrees([f"rate:{name}"]) for name in self.fields}
        return [name for name in self.fields if any(degrees[name][i] for i in observed)]

    @cached_property
    def timed(self) -> bool:
        """Whether the motion, and not just an output, depends on the time."""
        return any(self._degrees(["phase"]).values())

    @cached_property
    def affine(self) -> bool:
        state = [name for name in self.variables if not name.startswith("test")]
        return max(self._degrees(state).values()) <= 1

    @cached_property
    def passive(self) -> bool:
        """Whether it is known to leave an undriven tail at rest."""
        tests = {name: 1.0 for name in self.variables if name.startswith("test")}
        at_rest = self.values(tests, np.linspace(0, 1, 1001), 0.0).values()
        return self.affine and not self.timed and not any(map(np.any, at_rest))

    @cached_property
    def jumps(self) -> bool:
        """Whether it switches between two expressions as the state changes."""
        degrees = self.program.degrees(self.variables)
        conditions = [step.operands[0] for step in self.program.steps if step.kind == "Conditional"]
        return any(degrees[condition] for condition in conditions)

    def values(self, state: Mapping[str, Any], place: Any, phase: Any) -> dict[str, Any]:
        """The value of each term. Symbols that `state` leaves out are zero."""
        setting = dict(zip(SETTING, (place, phase, self.omega, self.length), strict=True))
        rest = self.program.evaluate(defaultdict(float, setting))
        return self.program.named(
            self.program.evaluate(defaultdict(float, setting | dict(state)), rest)
        )

    def slope(self, by: str, state: Mapping[str, Array], place: Any, phase: Any) -> Array:
        """The derivative of the stress by one symbol, from central differences."""
        step = 1e-6 * np.abs(state[by]) + 1e-12
        above, below = (
            self.values({**state, by: state[by] + change}, place, phase)["stress"]
            for change in (step, -step)
        )
        with np.errstate(all="ignore"):
            return np.asarray((above - below) / (2 * step))

    def probe(self, period: int) -> Array:
        """The law at some arbitrary states, small and large, in one period: its fingerprint."""
        # A row for the place, one for the phase, and one for each variable.
        scatter = np.sin(np.outer(np.arange(1, len(self.variables) + 3), np.arange(1, _PROBES + 1)))
        place = scatter[0] ** 2
        phase = 2 * np.pi * (period + scatter[1] ** 2)
        signs = (-1) ** np.arange(_PROBES)
        sizes = (1 + scatter[2:] / 4) * np.geomspace(1e-3, 4, _PROBES) * signs
        state = dict(zip(self.variables, sizes, strict=True))
        terms = self.values(state, place, phase)
        rows = [-x / self.omega if name.startswith("rate:") else x for name, x in terms.items()]
        if "rate" in state:
            rows.append(-state["rate"])
        return np.array([np.broadcast_to(row, _PROBES) for row in rows])

    @cached_property
    def periodic(self) -> bool:
        """Whether the law repeats itself with the stroke."""
        return "phase" not in self.symbols or timing.repeats(self, self._telling_periods)

    @cached_property
    def units(self) -> dict[str, float]:
        """For the law's own variables that matter although they are tiny in SI, their scale."""
        scales = {}
        sizes = np.outer([1, -1], 10.0 ** np.arange(-30, -3))
        names = [f"internal:{name}" for name in self.internal]
        names += [f"field:{name}" for name in self.fields]
        for name in names:
            without, stress = (
                self.values({"strain": 0.01, name: value}, place=0.5, phase=1.0)["stress"]
                for value in (0.0, sizes)
            )
            change = np.abs(stress - without)
            matters = np.broadcast_to(change > _NOTICEABLE * abs(without), sizes.shape)
            if matters.any() and not matters[:, 0].any():
                scales[name] = float(np.abs(sizes[matters]).min())
        return scales

    @cached_property
    def always_monotone(self) -> bool:
        return self.dissipative or self.monotone(_ANY_STRAIN, _ANY_RATE)

    def monotone(self, strain: float, rate: float) -> bool:
        """Whether the stress grows with the strain and never falls with its rate, this far.

        Two motions of such a tail come together, so it has one cycle, which every start reaches.
        """
        if self.dissipative:
            return True
        if self.internal or self.fields or {"angle", "heading"} & self.symbols:
            return False
        of_state = {name for name, degree in self._degrees(self.variables).items() if degree}
        if of_state - {"stress"}:
            return False
        place = self._marks("place", 1.0).reshape(-1, 1, 1)
        phase = self._marks("phase", 2 * np.pi).reshape(-1, 1, 1, 1)
        sizes = {"strain": strain, "rate": rate} if "rate" in self.symbols else {"strain": strain}
        for name, size in sizes.items():
            # One runs through its range, densely near zero. The other is at its ends or zero.
            state = {other: np.linspace(-most, most, 3) for other, most in sizes.items()}
            state[name] = size * np.linspace(-1, 1, 1000)[:, None] ** 3
            stress = self.values(state, place, phase)["stress"] + 0 * state[name]
            stress = np.where(np.isfinite(stress), stress, np.nan)  # beyond the law's range
            rise = np.diff(stress, axis=-2)
            if np.any(rise <= 0 if name == "strain" else rise < 0):
                return False
        return True

    def _marks(self, along: str, end: float) -> Array:
        """Some places or phases, with those where the law is at its extremes."""
        if along not in self.symbols:
            return np.zeros(1)
        at = end * (np.arange(SAMPLES // 4) + 0.5) / (SAMPLES // 4)
        rows = self.signals(along, at)
        return np.unique(
            [*at[:: SAMPLES // 40], *at[rows.argmin(axis=1)], *at[rows.argmax(axis=1)]]
        )

    def through(self, period: int, count: int = SAMPLES) -> Array:
        """The `signals` at even instants of a period. The first stands for both its ends."""
        instants = (np.arange(count + 1) + 1e-7) / count
        rows = self.signals("phase", 2 * np.pi * (period + instants))
        rows[:, 0] = (rows[:, 0] + rows[:, -1]) / 2
        return rows[:, :-1]

    def signals(self, along: str, at: Array) -> Array:
        """Rows of the terms as the "place" or the "phase" changes, at a few fixed states."""
        uses_both = {"place", "phase"} <= self.symbols
        other = np.linspace(0.03, 0.97, 5 if uses_both else 1)[:, None]
        place, phase = (at, 2 * np.pi * other) if along == "place" else (other, at)
        sizes = np.array([0.003, -0.04, 0.3])[:, None, None]
        state = {name: sizes * np.cos(i) for i, name in enumerate(self.variables)}
        shape = (len(sizes), len(other), len(at))
        rows = [np.broadcast_to(x, shape) for x in self.values(state, place, phase).values()]
        return np.nan_to_num(np.reshape(rows, (-1, len(at))), nan=0, posinf=0, neginf=0)

    @cached_property
    def spectrum(self) -> Array:
        """For each harmonic of the law's own dependence on time, its size against the largest."""
        if not self.timed:
            return np.ones(1)
        return timing.spectrum(self, [0] if self.periodic else self._telling_periods)

    @property
    def _telling_periods(self) -> list[int]:
        return timing.telling_periods(self.program, self.omega, self.length)

    def harmonics(self, negligible: float) -> int:
        """The highest harmonic in the law's dependence on time."""
        return int(np.flatnonzero(self.spectrum > negligible).max(initial=0))

    def _degrees(self, symbols: list[str]) -> dict[str, float]:
        degrees = self.program.named(self.program.degrees(symbols))
        return {name: d for name, d in degrees.items() if not name.startswith("output:")}


def material(law: Law, parameters: Mapping[str, float], omega: float, length: float) -> Material:
    """The law with these parameters. It is traced anew, since it may read variables that change."""
    program = _HOOKE if law is hooke else trace(law, parameters)
    dissipative = program == _HOOKE or law in (kelvin_voigt, zener)
    return Material(program, law.internal, law.fields, omega, length, dissipative)
