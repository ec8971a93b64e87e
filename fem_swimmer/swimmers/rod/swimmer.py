"""What every swimmer with a planar rod tells the rest of the package."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.cycle import Cycle
from ...engine.fields import HEAD
from ...engine.layout import States
from ...engine.quadrature import Rule, lagrange
from ...fluids.models import MOST_CELLS, ORDER
from ...model.means import Means
from ..elements import Elements
from ..frames import Column, Frame, common_parts
from ..interface import Signals, Swimmer
from ..records import HeadPath, Run, Trajectory, Wave, column
from . import flow, laboratory, warnings
from .body import Body
from .immersed import Immersed
from .rules import rules


@dataclass(frozen=True, eq=False, kw_only=True)
class Beat(Wave):
    """In the laboratory's axes, with the origin where the tail's base starts."""

    angle: Array = column("rad")
    """θ, from the x axis."""
    curvature: Array = column("1/m")
    tension: Array = column("N")
    """The force along the tail."""
    position: Array = column("m")
    """Where each node is in the plane."""


class Rod(Swimmer[Body]):
    STRAIN_POWER = -1  # the strain is Λ times the curvature
    FIELDS = ("angle", "ux", "uy", "nx", "ny", "turning")
    JUMPS_AT_START = True
    WAVE = Beat
    WITHOUT_A_FLOW = (
        "resistive drag gives each piece of the tail a force, and never moves the fluid. Set "
        'solver.hydrodynamics = "slender"'
    )
    ELEMENTS = Elements(
        {
            ("link", 1): (1, 1, 1, 1, 1),
            ("consistent", 1): (2, 1, 2, 2, 2),
            ("consistent", 2): (3, 2, 4, 3, 4),
            ("consistent", 3): (4, 3, 5, 4, 6),
        },
        schemes=("beuler", "bdf"),  # the others fall to first order, as the drag follows the shape
        derivatives=4,
        cells=(4, 6, 8, 11, 15),  # with more, P3 is down to round-off
        chain_cells=(32, 64, 128, 256),  # with fewer, the second order still shows
        steps=(96, 192, 384, 768),
        short_chain=20,
        drawn_nodes=120,
    )

    @property
    def rule(self) -> Rule:
        return rules(self.problem).moment

    def fixed(self) -> list[tuple[str, int]]:
        held = ("angle", "ux", "uy", "turning") if self.body.held else ()
        return [(name, HEAD) for name in held]

    def structure(self) -> Hashable:
        return self.body.fluid.local, self.oriented

    def strain(self, states: Array) -> Array:
        to_slopes = lagrange(self.layout.fields["angle"].nodes, self.rule.points, derivative=1)
        return to_slopes @ self.layout.field("angle", states) / self.partition.widths

    @property
    def oriented(self) -> bool:
        return laboratory.is_oriented(self.problem)

    @property
    def forced(self) -> bool:
        lab = self.body.laboratory
        return super().forced or (lab.magnetic and lab.oscillating_field != 0)

    @property
    def pushed(self) -> bool:
        return self.oriented

    @property
    def divisible(self) -> bool:
        return self.body.fluid.local

    @property
    def most_cells(self) -> int:
        return super().most_cells if self.body.fluid.local else MOST_CELLS

    @property
    def order(self) -> int:
        return super().order if self.body.fluid.local else ORDER

    @property
    def refusal(self) -> str:
        if self.body.fluid.local:
            return ""
        if self.problem.discrete:
            return "a slender fluid takes no links"
        too_many = self.problem.grid.cells > MOST_CELLS
        return f"a slender fluid takes at most {MOST_CELLS} cells" if too_many else ""

    def heading(self, states: Array) -> Array:
        turned = np.zeros(states.shape[:-1])
        if "turned" in self.layout.fields:
            turned = self.comm.stack(states[..., self.layout.entries["turned"]][..., 0])[0]
        return self.body.heading + turned

    @property
    def carried(self) -> complex:
        # An oriented one has that in its signals.
        return 0 if self.oriented else -self.body.laboratory.velocity

    @property
    def target(self) -> str:
        return "thrust" if self.body.held else "displacement"

    @property
    def towing_drag(self) -> float:
        fluid = self.body.fluid
        return fluid.head_drags.along + fluid.drag_ratio * self.problem.drag.mean

    def signals(self, states: States, least_strain: float, detailed: bool) -> Signals:
        signals = self.compiled.functionals(*states)
        if self._immersed and detailed:
            for name, of_the_fluid in self._immersed.signals(states).items():
                signals[name] = signals[name] + of_the_fluid
        return signals

    def results(self, means: Means) -> dict[str, float | None]:
        thrust = means["thrust"] * self.problem.scales.force if self.body.held else None
        return {"rotation": means["rotation"], "thrust": thrust}

    def warnings(self, means: Means, frames: Callable[[], list[Frame]]) -> dict[str, str]:
        shapes = frames()
        found = warnings.about_the_shape(self.body, means["rotation"], shapes)
        if self.oriented or self.problem.duration:  # it goes along no circle
            found.pop("turning", None)
        if self.problem.duration:  # no period stands for the others
            found.pop("carried", None)
        if self._immersed:
            found |= warnings.about_the_gaps(self._immersed.fluid, shapes)
        return found

    def model_note(self) -> str:
        if self.body.fluid.local:
            return (
                'resistive drag, which may be tens of percent from solver.hydrodynamics = "slender"'
            )
        return "slender-body theory, which is 1 to 3% from full Stokes flow"

    def flow(self, cycle: Cycle, phase: float | None, points: Array) -> Array:
        assert self._immersed
        return flow.velocity(self._immersed, cycle, phase, points)

    def outline(self, cycle: Cycle, phase: float) -> Array:
        assert self._immersed
        return flow.outline(self._immersed, cycle, phase)

    @property
    def has_flow(self) -> bool:
        return not self.body.fluid.local

    def shape(self, phase: float, state: Array) -> dict[str, Column]:
        """The angle, the tension and the centreline, all as seen from the head."""
        layout, rule = self.layout, rules(self.problem).angle
        bend, nx, ny = (
            lagrange(layout.fields[name].nodes, rule.points) @ layout.field(name, state)
            for name in ("angle", "nx", "ny")
        )
        angle = bend + self.problem.stroke.value(np.array(phase))
        return {
            "angle": Column(rule, angle),
            "tension": Column(rule, nx * np.cos(angle) + ny * np.sin(angle)),
            "x": Column(rule, np.cos(angle), integrated=True),
            "y": Column(rule, np.sin(angle), integrated=True),
        }

    def trajectory(self, path: HeadPath) -> Trajectory:
        scales = self.problem.scales
        return Trajectory.along(
            path,
            scales,
            sideways=scales.length * path.places[:, 1],
            heading=path.places[:, 2],
            hinge_angle=self.problem.stroke.value(path.phase),
        )

    def head(self, trajectory: Trajectory) -> Array:
        assert trajectory.sideways is not None and trajectory.heading is not None
        length = self.problem.scales.length * self.body.head_length
        heading = trajectory.heading[0]
        start = -length * np.array([np.cos(heading), np.sin(heading)])
        return start + np.column_stack([-trajectory.position, trajectory.sideways])

    def wave(self, trajectory: Trajectory, frames: Frame) -> Beat:
        assert trajectory.heading is not None
        scales, heading = self.problem.scales, trajectory.heading[:, None]
        from_the_centre = self.body.head_length + frames["x"] + 1j * frames["y"]
        turned = scales.length * np.exp(1j * heading) * from_the_centre
        curvature = frames["strain"] / scales.length
        if self.problem.discrete:  # a cell's curvature is that of the joint at its tip end
            curvature = np.pad(curvature[:, :-2], ((0, 0), (1, 1)))
        return Beat(
            **common_parts(frames, trajectory.time, scales.length),
            angle=frames["angle"] + heading,
            curvature=curvature,
            tension=scales.force * frames["tension"],
            position=frames["head"][:, None] + np.stack([turned.real, turned.imag], axis=-1),
        )

    def figure(self, run: Run) -> Any:
        from .pictures import figure

        return figure(run)

    def animate(self, run: Run, file: Path) -> None:
        from .pictures import animate

        animate(run, file, beats=self.forced)

    @cached_property
    def _immersed(self) -> Immersed | None:
        return None if self.body.fluid.local else Immersed(self.problem, self.layout)
