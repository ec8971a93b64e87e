"""A rod in a fluid whose forces depend on the whole shape: from its state to those forces."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.layout import Layout, States
from ...engine.partition import by_cell
from ...engine.quadrature import lagrange
from ...fluids.slender import Solution
from ...model.problem import Problem
from ..frames import Column, integral
from .rules import rules

_TURN = 1e-6  # of the heading, for the difference that gives the slope of the ambient flow by it


class Immersed:
    """The fluid's *motions* are the velocities at its places, and then the head's three."""

    def __init__(self, problem: Problem[Any], layout: Layout) -> None:
        self._problem, self._body, partition = problem, problem.body, layout.partition
        self.fluid = self._body.fluid.around(partition.vertices)
        places, rule, field = self.fluid.places, rules(problem).angle, layout.fields["angle"]
        at = {name: np.arange(layout.size)[where] for name, where in layout.entries.items()}
        self._angles, self._turned = at["angle"], at.get("turned", np.zeros(0, int))[:1]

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
        return np.asarray(self._flat(self.solution(states)) @ self._to_motions)

    def signals(self, states: States) -> dict[str, Array]:
        """What it adds to the power and the thrust."""
        solution, viscosity = self.solution(states), self._body.fluid.viscosity
        power = np.sum(self._flat(solution) * self._motions(states.values)[:, :-2], axis=1)
        return {"power": power, "thrust": viscosity * solution.forces[..., 0].sum(axis=1)}

    def slopes(self, states: States) -> Array:
        """The derivative of `forces` by the `columns`, at each instant."""
        found = np.empty((len(states.phase), len(self.rows), len(self.columns)))
        for i, matrix in enumerate(found):  # one at a time, since the fluid's own are far larger
            one = states.take(slice(i, i + 1))
            by_motion, by_position, by_strain = (
                self._to_motions.T @ part[0]
                for part in self.fluid.derivatives(*self._arguments(one))
            )
            t_x, t_y = self._tangents(one)[0].T
            by_points = (by_position[:, 1::2] @ self._to_places) * t_x
            by_points -= (by_position[:, ::2] @ self._to_places) * t_y
            parts = [by_motion @ self._to_motions, by_points @ self._to_points.T]
            if len(self._turned):
                turn = self._motions(one.values, _TURN) - self._motions(one.values, -_TURN)
                parts.append(np.hstack([by_motion, by_strain]) @ turn.T / (2 * _TURN))
            matrix[:] = self._body.fluid.viscosity * np.hstack(parts)
        return found

    def _tangents(self, states: States) -> Array:
        hinge = self._problem.stroke.value(states.phase)[:, None]
        angle = hinge + states.values[:, self._angles] @ self._to_points
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    def _motions(self, states: Array, turn: float = 0.0) -> Array:
        """Against the ambient flow, as in equations.py, and followed by its strain."""
        body, motions = self._body, states[:, self._velocities] @ self._to_motions.T
        heading = body.heading + turn + states[:, self._turned].sum(axis=1)
        cos, sin = np.cos(heading), np.sin(heading)
        to_head = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
        G = to_head @ body.laboratory.gradient @ to_head.transpose(0, 2, 1)
        shear = (G[:, 1, 0] + G[:, 0, 1]) / 2
        if body.held:
            motions[:, :-3] -= np.tile(
                body.laboratory.velocity * to_head[..., 0], len(self._to_places)
            )
        motions[:, -3:-1] += body.head_length * G[..., 0]
        motions[:, -1] -= (G[:, 1, 0] - G[:, 0, 1]) / 2 + body.shape_factor * shear
        return np.column_stack([motions, G[:, 0, 0], shear])

    def _arguments(self, states: States) -> tuple[Array, ...]:
        positions, motions = self.centreline(states), self._motions(states.values)
        return (
            positions,
            motions[:, :-5].reshape(positions.shape),
            motions[:, -5:-2],
            motions[:, -2:],
        )

    def _flat(self, solution: Solution) -> Array:
        on_the_tail = solution.forces.reshape(len(solution.forces), -1)
        return np.asarray(
            self._body.fluid.viscosity * np.hstack([on_the_tail, solution.head_force])
        )
