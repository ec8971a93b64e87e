"""A measured tail, as the rest of the package sees it. Most of that is in rod/swimmer.py."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...arrays import Array
from ...engine.fields import Field
from ...engine.layout import States
from ...engine.quadrature import Rule, lagrange
from ...model.means import Means
from ...model.profile import Profile
from ...model.quantities import Quantity
from ..frames import Column, Frame, integral
from ..records import Run, Trajectory, column
from ..rod.rules import rules
from ..rod.swimmer import Beat, Rod
from ..symbols import Equations, Symbols
from . import equations, keys
from .body import Body


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedBeat(Beat):
    """A beat with its forces. A moment has the sign of the curvature that it would hold."""

    normal_force: Array = column("N/m")
    """The fluid's on the tail, along the tangent turned anticlockwise."""
    tangential_force: Array = column("N/m")
    """Likewise, towards the tip."""
    moment: Array = column("N m")
    elastic_moment: Array | None = column("N m")
    """B g(s) times the curvature, if B is given."""
    motor_moment: Array | None = column("N m")
    """The rest of the moment, which the motors must supply."""


class Measured(Rod[Body]):
    KIND = "measured"
    KEYS = keys.KEYS
    DRIVE_KEY = "beat.file"
    FILMED = "path"
    WAVE = LoadedBeat
    # Links have the film's own angle at their joints, so only their motion is of first order.
    ELEMENTS = Rod.ELEMENTS._replace(orders={**Rod.ELEMENTS.orders, ("link", 1): (2, 1, 2, 2, 1)})
    QUANTITIES: ClassVar = {
        "sperm_number": Quantity(varies=False),
        "tracked_speed": Quantity("m/s", varies=False),
        "tracked_rotation": Quantity("rad", varies=False),
        "misfit": Quantity(varies=False),
    }

    resolve = staticmethod(keys.resolve)

    def fields(self) -> dict[str, Field]:
        return equations.fields(self.problem)

    def equations(self, x: Symbols) -> Equations:
        return equations.equations(x)

    def structure(self) -> Hashable:
        return super().structure(), self.body.beat.harmonics

    def initial_state(self, given: Mapping[str, Profile]) -> Array:
        """The beat's shape at the phase 0."""
        fields, rule = self.layout.fields, self.layout.fields["moment"].rule
        amplitudes = self.body.beat.amplitudes(self.partition.points(rule), derivative=1)
        curvature = Column(rule, amplitudes.sum(axis=0).real)
        angle = integral(self.partition, curvature, fields["angle"].nodes)
        return self.layout.join({"angle": angle})

    @property
    def remembers(self) -> bool:
        return "turned" in self.layout.fields

    def boundary_layers(self) -> tuple[float, float]:
        return 1.0, 1.0  # the shape is given, so there are none

    def results(self, means: Means) -> dict[str, float | None]:
        beat, stiffness = self.body.beat, self.body.stiffness
        return super().results(means) | {
            "k_omega": None,
            "sperm_number": stiffness**-0.25 if stiffness else None,
            "tracked_speed": beat.tracked_speed,
            "tracked_rotation": beat.tracked_rotation,
            "misfit": beat.misfit,
        }

    def warnings(self, means: Means, frames: Callable[[], list[Frame]]) -> dict[str, str]:
        found = super().warnings(means, frames)
        if self._on_its_own and means["displacement"] < 0 and not means.is_zero("displacement"):
            found["tail-first"] = (
                "this beat drives the swimmer tail-first. If the film's lines start at the tip, "
                'set beat.starts_at = "tip".'
            )
        return found

    def shape(self, phase: float, state: Array) -> dict[str, Column]:
        """Those of any rod, the fluid's force, and ∫ ν·n ds, by which the moment falls."""
        rule = rules(self.problem)
        hinge = self.problem.stroke.value(np.array(phase))
        tangent = np.exp(1j * (hinge + self._at(rule.angle, "angle", state)))
        shear = (self._vector(rule.exact, "n", state) / tangent).imag
        force = self._fluid_force(phase, state, tangent)
        return super().shape(phase, state) | {
            "shear": Column(rule.exact, shear, integrated=True),
            "tangential_force": Column(rule.exact, force.real),
            "normal_force": Column(rule.exact, force.imag),
        }

    def wave(self, trajectory: Trajectory, frames: Frame) -> LoadedBeat:
        beat = super().wave(trajectory, frames)
        scales = self.problem.scales
        torque = scales.force * scales.length
        per_length = scales.force / scales.length
        moment = torque * (frames["shear"][:, -1:] - frames["shear"])  # the tip has none
        elastic = None
        if self.body.stiffness:
            stiffness = self.body.stiffness * self.problem.stiffness(frames["place"][0])
            elastic = torque * stiffness * scales.length * beat.curvature
        return LoadedBeat(
            **vars(beat),
            normal_force=per_length * frames["normal_force"],
            tangential_force=per_length * frames["tangential_force"],
            moment=moment,
            elastic_moment=elastic,
            motor_moment=None if elastic is None else moment - elastic,
        )

    def figure(self, run: Run) -> Any:
        from .pictures import figure

        return figure(run, self.body.beat, with_tracked_path=self._on_its_own)

    @property
    def _on_its_own(self) -> bool:
        return not (self.body.held or self.oriented or self.carried)

    def _fluid_force(self, phase: float, state: Array, tangent: Array) -> Array:
        """The force on a unit of length at the exact rule's points, as tangential + i normal."""
        rule, body = rules(self.problem), self.body
        if self._immersed:
            solution = self._immersed.solution(States(np.array([phase]), state[None]))[0]
            places = self.partition.points(rule.exact)
            on_the_fluid = self._immersed.fluid.force_density(solution, places.ravel()) @ [1, 1j]
            return np.asarray(-body.fluid.viscosity * on_the_fluid.reshape(places.shape) / tangent)
        stream = body.laboratory.velocity * np.exp(-1j * body.heading) if body.held else 0
        velocity = (self._vector(rule.exact, "u", state) - stream) / tangent
        drag = self.partition.sample(self.problem.drag, rule.drag)
        return np.asarray(-drag * (body.fluid.drag_ratio * velocity.real + 1j * velocity.imag))

    def _vector(self, rule: Rule, name: str, state: Array) -> Array:
        """A pair of fields at the rule's points, as x + iy."""
        return self._at(rule, f"{name}x", state) + 1j * self._at(rule, f"{name}y", state)

    def _at(self, rule: Rule, name: str, state: Array) -> Array:
        to_points = lagrange(self.layout.fields[name].nodes, rule.points)
        return np.asarray(to_points @ self.layout.field(name, state))
