"""A bending tail, as the rest of the package sees it. Most of that is in rod/swimmer.py."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...engine.fields import Field
from ...engine.quadrature import lagrange
from ...model.means import Means
from ...model.profile import Profile
from ...model.quantities import Quantity
from ..frames import Column, integral
from ..rod.swimmer import Rod
from ..symbols import Equations, Symbols
from . import equations, keys
from .body import Body

_FILMED_PLACES = 120  # several times what a film resolves


class Bending(Rod[Body]):
    KIND = "bending"
    KEYS = keys.KEYS
    DRIVE_KEY = "stroke.angle"
    FILMED = "shapes"
    QUANTITIES: ClassVar = {"sperm_number": Quantity(varies=False)}

    resolve = staticmethod(keys.resolve)

    def fields(self) -> dict[str, Field]:
        return equations.fields(self.problem)

    def equations(self, x: Symbols) -> Equations:
        return equations.equations(x)

    def initial_state(self, given: Mapping[str, Profile]) -> Array:
        fields = self.layout.split(super().initial_state(given))
        if "strain" in given:
            strain = Column(self.rule, given["strain"](self.partition.points(self.rule)))
            fields["angle"] = integral(self.partition, strain, self.layout.fields["angle"].nodes)
        return self.layout.join(fields)

    @property
    def pushed(self) -> bool:
        return super().pushed or self.body.follower_force != 0

    def tangent_angles(self, phases: Array, states: Array) -> tuple[Array, Array]:
        links = self.problem.discrete
        count = 1 if links else math.ceil(_FILMED_PLACES / self.problem.grid.cells)
        inside = (np.arange(count) + 0.5) / count
        # A link has the angle of its head-side node.
        to_places = lagrange(self.layout.fields["angle"].nodes, np.zeros(1) if links else inside)
        bend = (to_places @ self.layout.field("angle", states)).swapaxes(1, 2)
        angles = bend.reshape(len(phases), -1) + self.problem.stroke.value(phases)[:, None]
        return self.partition.places(inside).T.ravel(), angles

    def results(self, means: Means) -> dict[str, float | None]:
        return super().results(means) | {"sperm_number": self.problem.k_omega**-0.25}
