"""A rod in a fluid whose forces depend on the whole shape: from its state to those forces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...engine.layout import Layout, States
from ...engine.partition import by_cell
from ...engine.quadrature import gauss, lagrange
from ...model.problem import Problem
from ..frames import Column, integral

if TYPE_CHECKING:
    from ...fluids.slender import Solution

_TURN = 1e-6  # of the heading, for the difference that gives the slope of the ambient flow by it


class Immersed:
    """The fluid's *motions* are the velocities at its places, and then the head's three."""

    def __init__(self, problem: Problem[Any], layout: Layout) -> None:
        self.problem = problem
        self._body = problem.body
        partition = layout.partition
        self.fluid = self._body.fluid.around(partition.vertices)
        places, field = self.fluid.places, layout.fields["angle"]
        rule = gauss(field.degree + 1)  # at which the rod's form takes the tangent
        at = {name: np.arange(layout.size)[where] for name, where in layout.entries.items()}
        self._angles = at["angle"]
        self._turned = at.get("turned", np.zeros(0, int))[:1]

        nodal = by_cell(np.eye(len(self._angles)), field.degree)
        self._to_points = (lagrange(field.nodes, rule.points) @ nodal).reshape(len(nodal), -1)
        # From the tangent at the rule's points to the centreline at the fluid's places.
        ends = np.append(0, rule.points)
        units = np.eye(self._to_points.shape[1]).reshape(-1, len(rule.points), layout.cells)
        lines = np.array([integral(partition, Column(rule, unit), ends) for unit in units])
        self._to_places = partition.evaluate(type(rule)(ends, ends), lines, places).T

        # From (ux, uy, Ω) to the motions. Its transpose takes forces to the rows of (vx, vy, ψ(0)).
        self._to_motions = np.zeros((2 * len(places) + 3, 2 * len(nodal) + 1))
        sampled = partition.evaluate(field.rule, nodal, places).T
        self._to_motions[:-3:2, : len(nodal)] = self._to_motions[1:-3:2, len(nodal) : -1] = sampled
        self._to_motions[-3:, [0, len(nodal), -1]] = [
            [1, 0, 0],
            [0, 1, -self._body.head_length],
            [0, 0, 1],
        ]
        self._velocities = np.concatenate([at["ux"], at["uy"], at["turning"][:1]])
        self.rows = np.concatenate([at["ux"], at["uy"], self._angles[:1]])
        self.columns = np.concatenate([self._velocities, self._angles, self._turned])

    def centreline(self, states: States) -> Array:
        """The positions of the fluid's places, from the base and in the head's axes."""
        return np.asarray(self._to_places @ self._tangents(states))

    def solution(self, states: States) -> Solution:
        return self.fluid.solve(*self._arguments(states))

    def forces(self, states: States) -> Array:
        """What the fluid adds to the `rows` of the residual."""
        forces = self._body.fluid.viscosity * _flat(self.solution(states))
        return np.asarray(forces @ self._to_motions)

    def signals(self, states: States) -> dict[str, Array]:
        """What it adds to the power and the thrust."""
        solution = self.solution(states)
        viscosity = self._body.fluid.viscosity
        power = np.sum(_flat(solution) * self._motions(states.values)[:, :-2], axis=1)
        thrust = solution.forces[..., 0].sum(axis=1)
        return {"power": viscosity * power, "thrust": viscosity * thrust}

    def slopes(self, states: States) -> Array:
        """The derivative of `forces` by the `columns`, at each instant."""
        found = np.empty((len(states.phase), len(self.rows), len(self.columns)))
        for i, matrix in enumerate(found):  # one at a time, since the fluid's own are far larger
            one = states.take(slice(i, i + 1))
            t_x, t_y = self._tangents(one)[0].T
            moves = np.stack([self._to_places * -t_y, self._to_places * t_x], axis=1)
            by_velocity, by_angle = self.fluid.derivatives(
                *(argument[0] for argument in self._arguments(one)),
                motions=self._to_motions,
                moves=moves.reshape(-1, len(t_x)) @ self._to_points.T,
            )
            parts = [by_velocity, by_angle]
            if len(self._turned):
                parts.append(self._by_heading(one).T)
            matrix[:] = np.hstack(parts)
        found *= self._body.fluid.viscosity
        return found

    def _by_heading(self, states: States) -> Array:
        """The slope of the forces, for μ = 1. They are linear in the motions, which it changes."""
        turn = self._motions(states.values, _TURN) - self._motions(states.values, -_TURN)
        change = self.fluid.solve(*_arguments(self.centreline(states), turn / (2 * _TURN)))
        return np.asarray(_flat(change) @ self._to_motions)

    def _tangents(self, states: States) -> Array:
        hinge = self.problem.stroke.value(states.phase)[:, None]
        angle = hinge + states.values[:, self._angles] @ self._to_points
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    def _motions(self, states: Array, turn: float = 0.0) -> Array:
        """The motions against the ambient flow, as in equations.py, and followed by its strain."""
        body = self._body
        motions = states[:, self._velocities] @ self._to_motions.T
        heading = body.heading + turn + states[:, self._turned].sum(axis=1)
        cos, sin = np.cos(heading), np.sin(heading)
        to_head = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
        G = to_head @ body.laboratory.gradient @ to_head.transpose(0, 2, 1)
        shear = (G[:, 1, 0] + G[:, 0, 1]) / 2
        if body.held:
            stream = body.laboratory.velocity * to_head[..., 0]
            motions[:, :-3] -= np.tile(stream, len(self._to_places))
        motions[:, -3:-1] += body.head_length * G[..., 0]
        motions[:, -1] -= (G[:, 1, 0] - G[:, 0, 1]) / 2 + body.shape_factor * shear
        return np.column_stack([motions, G[:, 0, 0], shear])

    def _arguments(self, states: States) -> tuple[Array, ...]:
        return _arguments(self.centreline(states), self._motions(states.values))


def _arguments(positions: Array, motions: Array) -> tuple[Array, ...]:
    """As the fluid takes them: the tail's velocities, the head's and the strain, each apart."""
    on_the_tail, on_the_head, strain = np.split(motions, [-5, -2], axis=1)
    return positions, on_the_tail.reshape(positions.shape), on_the_head, strain


def _flat(solution: Solution) -> Array:
    """The forces at each instant, in the order of the motions."""
    return np.hstack([solution.forces.reshape(len(solution.forces), -1), solution.head_force])
