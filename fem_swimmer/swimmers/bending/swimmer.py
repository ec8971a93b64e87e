"""A bending tail, as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...arrays import Array
from ...engine.fields import Field
from ...engine.quadrature import Rule, lagrange
from ...model.means import Means
from ...model.profile import Profile
from ...model.quantities import Quantity
from ..elements import Elements
from ..frames import Column, Frame, common_parts, integral
from ..interface import Swimmer
from ..records import HeadPath, Run, Trajectory, Wave, column
from ..symbols import Equations, Symbols
from . import equations, keys, warnings
from .body import Body


@dataclass(frozen=True, eq=False, kw_only=True)
class Beat(Wave):
    """At the start the tail's base is at the origin, and the head lies along −x from it."""

    angle: Array = column("rad")
    """θ, from the x axis."""
    curvature: Array = column("1/m")
    tension: Array = column("N")
    """The force along the tail."""
    position: Array = column("m")
    """Where each node is in the plane."""


class Bending(Swimmer[Body]):
    KIND = "bending"
    KEYS = keys.KEYS
    DRIVE_KEY = "stroke.angle"
    STRAIN_POWER = -1  # the strain is Λ times the curvature
    FIELDS = ("angle", "ux", "uy", "nx", "ny", "turning")
    JUMPS_AT_START = True
    QUANTITIES: ClassVar = {"sperm_number": Quantity(varies=False)}
    WAVE = Beat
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

    resolve = staticmethod(keys.resolve)

    @property
    def rule(self) -> Rule:
        return equations.rules(self.problem).moment

    def fields(self) -> dict[str, Field]:
        return equations.fields(self.problem)

    def equations(self, x: Symbols) -> Equations:
        return equations.equations(x)

    def fixed(self) -> list[tuple[str, int]]:
        return equations.fixed(self.problem)

    def strain(self, states: Array) -> Array:
        to_slopes = lagrange(self.layout.fields["angle"].nodes, self.rule.points, derivative=1)
        return to_slopes @ self.layout.field("angle", states) / self.partition.widths

    def initial_state(self, given: Mapping[str, Profile]) -> Array:
        fields = self.layout.split(super().initial_state(given))
        if "strain" in given:
            strain = Column(self.rule, given["strain"](self.partition.points(self.rule)))
            fields["angle"] = integral(self.partition, strain, self.layout.fields["angle"].nodes)
        return self.layout.join(fields)

    @property
    def pushed(self) -> bool:
        return self.body.follower_force != 0

    @property
    def target(self) -> str:
        return "thrust" if self.body.held else "displacement"

    @property
    def towing_drag(self) -> float:
        return self.body.head_drag + self.body.drag_ratio * self.problem.drag.mean

    def results(self, means: Means) -> dict[str, float | None]:
        return {
            "rotation": means["rotation"],
            "thrust": means["thrust"] * self.problem.scales.force if self.body.held else None,
            "sperm_number": self.problem.k_omega**-0.25,
        }

    def warnings(self, means: Means, frames: Callable[[], list[Frame]]) -> dict[str, str]:
        return warnings.about_the_shape(self.body, means["rotation"], frames())

    def shape(self, phase: float, state: Array) -> dict[str, Column]:
        """The angle, the tension and the centreline, all as seen from the head."""
        layout, rule = self.layout, equations.rules(self.problem).angle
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
        assert trajectory.sideways is not None
        radius = self.problem.scales.length * self.body.head_radius
        return np.column_stack([-radius - trajectory.position, trajectory.sideways])

    def wave(self, trajectory: Trajectory, frames: Frame) -> Beat:
        assert trajectory.heading is not None
        scales, heading, head = (
            self.problem.scales,
            trajectory.heading[:, None],
            self.head(trajectory),
        )
        from_the_centre = self.body.head_radius + frames["x"] + 1j * frames["y"]
        turned = scales.length * np.exp(1j * heading) * from_the_centre
        curvature = frames["strain"] / scales.length
        if self.problem.discrete:  # a cell's curvature is that of the joint at its tip end
            curvature = np.pad(curvature[:, :-2], ((0, 0), (1, 1)))
        return Beat(
            **common_parts(frames, trajectory.time, scales.length),
            head=head,
            angle=frames["angle"] + heading,
            curvature=curvature,
            tension=scales.force * frames["tension"],
            position=head[:, None] + np.stack([turned.real, turned.imag], axis=-1),
        )

    def figure(self, run: Run) -> Any:
        from .pictures import figure

        return figure(run)

    def animate(self, run: Run, file: Path) -> None:
        from .pictures import animate

        animate(run, file)
