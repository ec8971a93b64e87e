"""The paper's swimmer, as the rest of the package sees it."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.cycle import Series
from ...engine.fields import Field
from ...engine.layout import States
from ...engine.quadrature import Rule, lagrange
from ...model.means import Means
from ..elements import Elements
from ..frames import Column, Frame, common_parts
from ..interface import ClosedForm, Signals, Swimmer
from ..records import HeadPath, Run, Trajectory, Wave, column
from ..symbols import Equations, Symbols
from . import equations, keys, warnings
from .body import Body
from .closed_form import PapersSolution, departures
from .motion import Motion, reciprocal

_PEAK_SAMPLES = 30  # over a peak's width: the trapezoidal rule is then off by about exp(−30)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch(Wave):
    elongation: Array = column("m")
    """ℓ, which is Λ times the strain."""
    tension: Array = column("m")
    """τ, which is the tension over k̃."""
    position: Array = column("m")
    """Where each node is, on the axis of x₁."""


class Stretching(Swimmer[Body]):
    KIND = "stretching"
    KEYS = keys.KEYS
    DRIVE_KEY = "stroke.amplitude"
    FIELDS = ("tension",)
    WAVE = Stretch
    ELEMENTS = Elements(
        {
            ("spring", 1): (1, 1, 1, 1, 1),
            ("lumped", 1): (2, 1, 2, 2, 2),
            ("consistent", 1): (2, 1, 2, 2, 2),
            ("lumped", 2): (3, 2, 4, 3, 4),
            ("consistent", 2): (3, 2, 4, 3, 4),
        }
    )

    resolve = staticmethod(keys.resolve)

    @property
    def rule(self) -> Rule:
        return equations.rules(self.problem).mass

    def fields(self) -> dict[str, Field]:
        """In the paper's tail the strain is the tension over the stiffness, and no unknown."""
        problem = self.problem
        elastic = problem.material.hookean and not problem.activation.strength
        with_strain = self._all_in_ufl or self.body.coupled or not elastic
        return equations.fields(problem, with_strain, with_shift=self._signals_in_ufl)

    def equations(self, x: Symbols) -> Equations:
        local = equations.equations(x)
        if not self.body.coupled:
            return local
        from .chain import CoupledChain

        return local._replace(residual=CoupledChain)

    def fixed(self) -> list[tuple[str, int]]:
        return equations.fixed(self.problem)

    def structure(self) -> bool:
        return self.body.coupled

    def strain(self, states: Array) -> Array:
        layout = self.layout
        if "strain" in layout.fields:
            return layout.field("strain", states)
        to_points = lagrange(layout.fields["tension"].nodes, self.rule.points)
        return to_points @ layout.field("tension", states) / self._stiffness

    def least_strain(self, states: Array) -> float:
        stiffness = self.problem.stiffness.uniform
        # The nodes are quicker, but a cycle's derivatives need the same points for every tail.
        if stiffness and len(self.layout.fields) == 1 and self.problem.method != "periodic":
            return float(states.min()) / stiffness
        return super().least_strain(states)

    def check(self, states: States) -> None:
        if self.body.coupled:
            self._motion.beads.check(states.phase, self.strain(states.values)[:, 0])

    @property
    def linear(self) -> bool:
        return self.problem.material.passive and not (self.body.coupled or self.body.additions)

    @property
    def pushed(self) -> bool:
        return bool(self.body.additions)  # for all that is known of them

    @property
    def divisible(self) -> bool:
        return not self.body.coupled

    @property
    def has_continuum(self) -> bool:
        return not self.body.coupled

    @property
    def samples(self) -> int:
        """Enough for the mean of 1/L₀, which peaks where the arm is short, to full precision."""
        arm = self.problem.stroke
        curvature = sum(m**2 * abs(amplitude) for m, amplitude in arm.amplitudes.items())
        across_the_peak = math.ceil(_PEAK_SAMPLES * math.sqrt(curvature / (2 * arm.least)))
        return max(16, 4 * self.problem.harmonics, across_the_peak)

    def boundary_layers(self) -> tuple[float, float]:
        """The arm alone moves the tail near the head only."""
        problem, material = self.problem, self.problem.material
        width = min(super().boundary_layers()[0], 2 * problem.stroke.least)
        active = problem.activation.strength or material.timed or material.loaded
        return width, (width if active or not material.always_monotone else math.inf)

    def closed_form(self) -> ClosedForm | None:
        return None if departures(self.problem) else PapersSolution(self)

    @property
    def towing_drag(self) -> float:
        body = self.body
        return 2 * body.head_radius + body.tail_radius * self.problem.drag.mean + body.cargo_radius

    def signals(self, states: States, least_strain: float, detailed: bool) -> Signals:
        crosses = least_strain < -1
        if self._signals_in_ufl:
            if crosses:  # only the point forces tell whether the tail is through the head
                self._motion.under_local_drag(states, power=False, may_cross=True)
            return self.compiled.functionals(*states)
        if self.body.coupled:
            signals = self._motion.of_the_chain(states)
        else:
            signals = self._motion.under_local_drag(states, detailed, crosses)
        if detailed and self._has_integrals:
            signals |= self.compiled.functionals(*states)
        return signals

    def exact_means(self, cycle: Series) -> Means | None:
        plain = self.linear and not (self._signals_in_ufl or self._has_integrals)
        if plain and len(cycle.harmonics) == 1 and cycle.harmonics[0]:
            return self._motion.of_a_sinusoid(cycle.harmonics[0], cycle.amplitudes)
        return None

    def warnings(self, means: Means, frames: Callable[[], list[Frame]]) -> dict[str, str]:
        return warnings.about_the_beads(self.problem, means.least_strain)

    def mesh_advice(self, margin: float) -> str:
        return warnings.mesh_advice(self.problem, margin)

    def shape(self, phase: float, state: Array) -> dict[str, Column]:
        layout = self.layout
        return {
            "tension": Column(layout.fields["tension"].rule, layout.field("tension", state)),
            "shift": Column(self.rule, self.strain(state), integrated=True),
        }

    def trajectory(self, path: HeadPath) -> Trajectory:
        problem, scales = self.problem, self.problem.scales
        swing, swing_rate = reciprocal(problem, path.phase)
        position = path.places[:, 0] + swing - reciprocal(problem, np.zeros(1))[0]
        return Trajectory(
            time=path.phase / scales.omega,
            position=scales.length * position,
            velocity=scales.speed * (path.rates[:, 0] + swing_rate),
            arm_length=scales.length * problem.stroke.value(path.phase),
        )

    def wave(self, trajectory: Trajectory, frames: Frame) -> Stretch:
        assert trajectory.arm_length is not None
        length = self.problem.scales.length
        second_sphere = trajectory.position - trajectory.arm_length
        elongation = length * frames["strain"]
        if self.problem.discrete:
            elongation[:, -1] = 0.0  # no spring follows the last bead: the paper's ℓ_{N+1} = 0
        return Stretch(
            **common_parts(frames, trajectory.time, length),
            elongation=elongation,
            tension=length * frames["tension"],
            position=second_sphere[:, None] - length * (frames["place"] + frames["shift"]),
        )

    def figure(self, run: Run) -> Any:
        from .figure import figure

        return figure(run)

    def animate(self, run: Run, file: Path) -> None:
        from .pictures import animate

        animate(run, file)

    @property
    def _has_integrals(self) -> bool:
        """Whether anything is measured besides the head's velocity and the power."""
        return bool(self.problem.material.outputs or self.QUANTITIES)

    @property
    def _all_in_ufl(self) -> bool:
        return self.complete or bool(self.body.additions)

    @property
    def _signals_in_ufl(self) -> bool:
        """Sums of point forces are quicker, but they know no loads."""
        return self._all_in_ufl or self.problem.material.loaded

    @cached_property
    def _stiffness(self) -> Array:
        return self.partition.sample(self.problem.stiffness, self.rule)

    @cached_property
    def _motion(self) -> Motion:
        return Motion(weakref.proxy(self))  # or both would wait for the garbage collector
