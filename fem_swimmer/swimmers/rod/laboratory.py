"""The laboratory as the head sees it, in UFL. See docs/laboratory.md.

The head's frame is turned by the heading φ, so whatever is fixed in space is turned by −φ. The
heading is an unknown only if something depends on it, and the head's place only in a flow that
differs from place to place.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ...engine.fields import HEAD, Field, continuous
from ...model.problem import Problem
from ..bound_law import BoundLaw
from ..symbols import Symbols


def is_oriented(problem: Problem[Any]) -> bool:
    """Whether the tail's shape depends on its heading."""
    body = problem.body
    in_a_stream = body.held and body.laboratory.velocity != 0
    return body.laboratory.loads or in_a_stream or problem.material.oriented


def fields(problem: Problem[Any]) -> dict[str, Field]:
    """Each is one number, which an equation keeps the same all along the tail."""
    if problem.body.held or not is_oriented(problem):
        return {}
    names = ["turned", "place_x", "place_y"] if problem.body.laboratory.deforms else ["turned"]
    return dict.fromkeys(names, continuous(1))


class Loads(NamedTuple):
    """Forces in the head's axes, and torques. The first of each is for a unit of length."""

    force: Any
    head_force: Any
    tip_force: Any
    torque: Any
    head_torque: Any
    tip_torque: Any


class Surroundings:
    """For a swimmer that feels nothing that is fixed in space, all its terms are zero."""

    def __init__(self, x: Symbols) -> None:
        import ufl

        self._x, self.felt = x, is_oriented(x.problem)
        self.heading = 0.0
        self._to_head = ufl.Identity(2)
        self.gradient, self.stream = ufl.zero(2, 2), ufl.zero(2)
        """G in the head's axes, and the flow past a held base."""
        self._carrying = ufl.zero(2)
        if not self.felt:
            return
        unknown = x.space.u
        self.heading = x.constant(lambda p: p.body.heading) + unknown.get("turned", 0)
        cos, sin = ufl.cos(self.heading), ufl.sin(self.heading)
        self._to_head = ufl.as_matrix([[cos, sin], [-sin, cos]])
        in_the_laboratory = x.constant(lambda p: p.body.laboratory.gradient)
        self.gradient = self._to_head * in_the_laboratory * self._to_head.T
        place = ufl.as_vector([unknown.get("place_x", 0), unknown.get("place_y", 0)])
        flow = ufl.as_vector([self._number("velocity"), 0]) + in_the_laboratory * place
        if "turned" in unknown:
            self._carrying = self._to_head * flow
        else:
            self.stream = self._to_head * flow

    def head_velocity(self, relative: Any) -> Any:
        """In the head's axes, from that against the ambient flow."""
        return relative + self._carrying

    def loads(self, law: BoundLaw, angle: Any) -> Loads:
        """The law's, and the weights and magnets, for a tail at this angle to the head's axis."""
        from ufl import as_vector, cos, sin

        forces = {}
        for name in Loads._fields[:3]:
            ahead, sideways = law.force(name)
            fixed_in_space = self._to_head * as_vector(law.force(f"lab_{name}"))
            forces[name] = as_vector([-ahead, sideways]) + fixed_in_space  # head-first is −x
        loads = Loads(**forces, **{name: law.torque(name) for name in Loads._fields[3:]})
        if not self.felt:
            return loads
        down = self._to_head * as_vector([0, -1])
        field = self._number("oscillating_field")
        B = self._to_head * as_vector([self._number("steady_field"), field * self._x.sin])
        t_cross_B = cos(angle) * B[1] - sin(angle) * B[0]
        return loads._replace(
            force=loads.force + self._number("weight") * down,
            head_force=loads.head_force + self._number("head_weight") * down,
            torque=loads.torque + self._number("magnetization") * t_cross_B,
            head_torque=loads.head_torque + self._number("head_moment") * B[1],
        )

    def equations(self, turning: Any, head_velocity: Any, dx: Any) -> Any:
        """Those of the heading and of the head's place, where they are unknowns."""
        space = self._x.space
        ds = self._x.interval.ds
        velocity = self._to_head.T * head_velocity
        rates = {"turned": turning, "place_x": velocity[0], "place_y": velocity[1]}
        return sum(
            space.u[name].dx(0) * space.test[name].dx(0) * dx
            + (space.rate[name] - rate) * space.test[name] * ds(HEAD)
            for name, rate in rates.items()
            if name in space.u
        )

    def _number(self, name: str) -> Any:
        return self._x.constant(lambda p: getattr(p.body.laboratory, name))
