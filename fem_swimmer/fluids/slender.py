"""Slender-body hydrodynamics of a planar tail, with a rigid head and a wall if there are any."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from .ellipsoid import Axes
from .flow import head_flow, tail_flow
from .gaps import Gaps, inside_tail, passed_over, smallest_gaps
from .head import build_head
from .instant import RIGID, Instant
from .limits import check_geometry
from .tail import build_tail


@dataclass(frozen=True, eq=False)
class Solution:
    """The forces on the fluid. Each array has the instants' axes first, and `[i]` picks one."""

    positions: Array
    forces: Array
    """Point forces (places, 2), so that Σ force·velocity is the tail's power."""
    head_force: Array
    """F_x, F_y and the torque about the head's centre. They are zero with no head."""
    coefficients: Array
    """The tail's force (places, 2) in the basis of `Line`."""
    amplitudes: Array
    """Those of the head's modes."""

    def __getitem__(self, instant: int | slice) -> Solution:
        return Solution(**{name: array[instant] for name, array in vars(self).items()})


class Derivatives(NamedTuple):
    """Their 2 places + 3 rows are `forces`, flattened, and then `head_force`."""

    by_velocity: Array
    """The resistance. Its columns are `velocities`, flattened, and then `head_velocity`."""
    by_position: Array
    """Its columns are `positions`, flattened."""


class SlenderBody:
    """A tail of `radius` on a mesh with `vertices` from 0 to 1. With no head its base is round."""

    def __init__(
        self,
        vertices: Array,
        radius: float,
        head_axes: Axes | None = None,
        wall_distance: float | None = None,
    ) -> None:
        check_geometry(radius, head_axes, wall_distance)
        self.wall = wall_distance
        self.head = None if head_axes is None else build_head(tuple(head_axes), wall_distance)
        self.tail = build_tail(tuple(vertices), radius, self.head is not None, wall_distance)
        self.line = self.tail.line
        self.places = self.line.places
        """The arc lengths at which the positions and the velocities are wanted."""

    def solve(
        self,
        positions: Array,
        velocities: Array,
        head_velocity: Array | None = None,
        strain: Array | None = None,
    ) -> Solution:
        """The forces for `positions` and `velocities` with the axes (…, places, 2).

        `head_velocity` (…, 3) is U_x and U_y at the head's centre, and Ω. In an ambient flow, all
        velocities are relative to it, and Ω to Jeffery's rate. `strain` (…, 2) is then its E_xx =
        −E_yy and E_xy in the head's axes, which adds the flow of a head that does not deform.
        """
        leading = positions.shape[:-2]
        size = 2 * len(self.places)
        modes = len(self.head.motions) if self.head else 0
        forces, coefficients, amplitudes = (
            np.empty((*leading, count)) for count in (size + RIGID, size, modes)
        )
        for index, instant, f, g in self._instants(positions, velocities, head_velocity, strain):
            forces[index] = instant.forces(f, g)
            coefficients[index] = f
            amplitudes[index] = g
        on_tail = forces[..., :size].reshape(positions.shape)
        on_head = forces[..., size:]
        return Solution(
            positions, on_tail, on_head, coefficients.reshape(on_tail.shape), amplitudes
        )

    def derivatives(
        self,
        positions: Array,
        velocities: Array,
        head_velocity: Array | None = None,
        strain: Array | None = None,
        motions: Array | None = None,
        moves: Array | None = None,
    ) -> Derivatives:
        """The derivatives of the forces that `solve` gives for one instant.

        A tail with fewer freedoms than the fluid has places gives them as the columns of `motions`
        (2 places + 3, m) and `moves` (2 places, n). It gets those of the work in each motion.
        """
        motions = np.eye(positions.size + RIGID) if motions is None else motions
        moves = np.eye(positions.size) if moves is None else moves
        ((_, instant, f, g),) = self._instants(positions, velocities, head_velocity, strain)
        return Derivatives(*instant.derivatives(f, g, motions, moves))

    def force_density(self, solution: Solution, places: Array) -> Array:
        """The force per unit length (…, places, 2) at any arc lengths.

        It is meant for pictures. Each end's point force is spread over the tail's last diameter.
        """
        start, end = self.line.vertices[[0, -1]]
        on_line = (start <= places) & (places <= end)
        basis = self.line.basis(places.clip(start, end)) * on_line[:, None]
        diameter = 2 * self.line.radius
        basis[:, 0] = (places < diameter) / diameter
        basis[:, -1] = (places > 1 - diameter) / diameter
        return basis @ solution.coefficients

    def flow(self, solution: Solution, points: Array) -> Array:
        """The velocity that one instant makes at the points (…, 3), and NaN outside the fluid."""
        flow = np.full(points.shape, np.nan)
        wet = ~self.excluded(solution.positions, points)
        chosen = points[wet].astype(float)
        found = tail_flow(self.line, self.wall, solution.positions, solution.coefficients, chosen)
        if self.head:
            found += head_flow(self.head, self.wall, solution.amplitudes, chosen)
        flow[wet] = found
        return flow

    def excluded(self, positions: Array, points: Array) -> Array:
        """Whether each point (…, 3) is in a body or behind the wall, for one shape of the tail."""
        excluded = inside_tail(self.line, self.head is not None, positions, points)
        if self.head:
            excluded |= self.head.level(points) < 1
        if self.wall is not None:
            excluded |= points[..., 2] < -self.wall
        return excluded

    def ever_excluded(self, shapes: Array, points: Array) -> Array:
        """Whether each point (points, 3) is excluded at any time in a cycle of these shapes."""
        excluded = passed_over(self.line, shapes, points)
        for positions in shapes:
            excluded[~excluded] = self.excluded(positions, points[~excluded])
        return excluded

    def gaps(self, positions: Array) -> Gaps:
        """The least gaps of the tail to itself and to the head, over all the instants given.

        Neighbours are left out, so that a tail that is clear of all has gaps of 6 to 7 radii.
        """
        return smallest_gaps(self.line, self.head, positions.reshape(-1, len(self.places), 2))

    def _instants(
        self, positions: Array, velocities: Array, head_velocity: Array | None, strain: Array | None
    ) -> Iterator[tuple[tuple[int, ...], Instant, Array, Array]]:
        """Each instant with its index and solution. One at a time, its arrays fit in the cache."""
        if not np.isfinite(positions).all():
            raise SolveError("the tail's shape is not finite")
        motions = np.zeros((*positions.shape[:-2], RIGID + 2))
        if head_velocity is not None:
            motions[..., :RIGID] = head_velocity
        if strain is not None:
            motions[..., RIGID:] = strain
        for index in np.ndindex(positions.shape[:-2]):
            instant = Instant(self.tail, self.head, positions[index])
            yield index, instant, *instant.solve(velocities[index], motions[index])
