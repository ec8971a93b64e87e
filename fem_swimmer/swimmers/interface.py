"""All that the rest of the package knows of a swimmer. A new kind is a subclass, in a folder.

What is abstract must be given. The rest has a default that suits a plain swimmer.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Protocol, Self

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Series
from ..engine.fields import Field
from ..engine.layout import Layout, States
from ..engine.partition import Partition
from ..engine.quadrature import Rule
from ..inputs.keys import Keys, Values
from ..model.means import Means
from ..model.problem import Body, Problem
from ..model.profile import Profile
from ..model.quantities import Quantity
from ..runtime.parallel import SERIAL, Comm
from .elements import Elements
from .frames import Column, Frame
from .records import HeadPath, Run, Trajectory, Wave

if TYPE_CHECKING:
    from .compiled import Compiled
    from .symbols import Equations, Symbols

Signals = dict[str, Array]
"""What is measured at each instant: the head's velocity `drift` (head-first), the `power`, and if
the head can turn, its `sideways` velocity and its rate of `turning`. Any other is averaged too."""


class Swimmer(ABC, Generic[Body]):
    """One problem on the ranks of `comm`. It needs DOLFINx only once `compiled` is asked for."""

    # 1. Keys

    KIND: ClassVar[str]
    """Its `tail.kind`."""
    KEYS: ClassVar[Keys]
    DRIVE_KEY: ClassVar[str]
    """The key that sets the size of the stroke, for messages and figures."""
    STRAIN_POWER: ClassVar[int] = 1
    """Users give and see the strain times Λ to this power."""

    @staticmethod
    @abstractmethod
    def resolve(case: Values) -> Problem[Body]:
        """The problem. It checks the keys, and adds to `case` what follows from them."""

    # 2. Equations

    FIELDS: ClassVar[tuple[str, ...]]
    """The unknowns that `fs.states` shows. Errors in norms are those of the first."""
    ELEMENTS: ClassVar[Elements]
    JUMPS_AT_START: ClassVar[bool] = False
    """Whether its velocities are unbounded at the start, so that only a first step gives them."""

    @property
    @abstractmethod
    def rule(self) -> Rule:
        """The points of each cell at which the law acts."""

    @abstractmethod
    def fields(self) -> dict[str, Field]:
        """The unknowns. Checkpoints hold them in this order."""

    @abstractmethod
    def equations(self, x: Symbols) -> Equations:
        """The residual in UFL, and the integrals that give the signals."""

    @abstractmethod
    def strain(self, states: Array) -> Array:
        """What the law takes for the strain, by cell at the points of `rule`."""

    def least_strain(self, states: Array) -> float:
        """On this rank, in any of the states."""
        return float(self.strain(states).min())

    def fixed(self) -> list[tuple[str, int]]:
        """The fields that are zero at an end, each with that end."""
        return []

    def structure(self) -> Hashable:
        """What else `equations` branches on, besides the fields, the mass and the law."""
        return None

    def initial_state(self, given: Mapping[str, Profile]) -> Array:
        """A state with the given "strain" and variables of the law. All else is zero."""
        fields = {name: np.zeros((len(x.nodes), 1)) for name, x in self.layout.fields.items()}
        for name in given.keys() & fields.keys():
            fields[name] = self.partition.sample(given[name], self.layout.fields[name].rule)
        return self.layout.join(fields)

    def check(self, states: States) -> None:
        """Raises a SolveError if the model cannot describe these states."""

    # 3. What a solver may rely on

    @property
    def forced(self) -> bool:
        """Whether anything changes with the stroke."""
        problem = self.problem
        return bool(
            problem.stroke.amplitudes or problem.activation.strength or problem.material.timed
        )

    @property
    def pushed(self) -> bool:
        """Whether a load besides the law's can keep the tail moving, or give it several cycles."""
        return False

    @property
    def oriented(self) -> bool:
        """Whether its shape depends on its heading in the laboratory."""
        return False

    @property
    def remembers(self) -> bool:
        """Whether its state depends on its past. If not, it has one cycle and no multiplier."""
        return True

    @property
    def linear(self) -> bool:
        """Whether the equations are linear, and leave an undriven tail at rest."""
        return False

    @property
    def divisible(self) -> bool:
        """Whether ranks can share the tail."""
        return True

    @property
    def most_cells(self) -> int:
        """That a tolerance may ask for. On more, the error of the best elements is round-off."""
        return 5_000

    @property
    def order(self) -> int:
        """That of the error of its means, as the cells are refined."""
        return 2 * self.problem.degree

    @property
    def refusal(self) -> str:
        """Why a study must not give it these elements or so many cells, if it must not."""
        return ""

    @property
    def has_continuum(self) -> bool:
        """Whether the results have a limit as the cells are refined."""
        return True

    @property
    def samples(self) -> int:
        """About how many samples of a period the stroke calls for."""
        return 16 * self.problem.harmonics

    def boundary_layers(self) -> tuple[float, float]:
        """The lengths that a mesh must resolve at the head and at the tip."""
        problem = self.problem
        diffusivity = problem.k_omega * problem.stiffness.range[0] / problem.drag.range[1]
        width = (diffusivity / problem.harmonics) ** (1 / self.ELEMENTS.derivatives)
        return width, width

    def closed_form(self) -> ClosedForm | None:
        """The exact periodic state, where that is known."""
        return None

    # 4. Results

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {}
    """Its results besides those of model/quantities.py."""
    WAVE: ClassVar[type[Wave]]

    @property
    def target(self) -> str:
        """The result whose error is `uncertainty`."""
        return "displacement"

    @property
    @abstractmethod
    def towing_drag(self) -> float:
        """The force that tows the straight swimmer at unit speed, which `efficiency` is against."""

    def heading(self, states: Array) -> Array:
        """The head's angle in the laboratory if it is `oriented`, or else that at the start."""
        return np.zeros(states.shape[:-1])

    @property
    def carried(self) -> complex:
        """A steady velocity in the laboratory, ahead + i sideways, that the signals leave out."""
        return 0

    def signals(self, states: States, least_strain: float, detailed: bool) -> Signals:
        """At each of the states. Unless they must be `detailed`, the head's motion will do."""
        return self.compiled.functionals(*states)

    def exact_means(self, cycle: Series) -> Means | None:
        """The means of a cycle, if they can be had without quadrature in time."""
        return None

    def results(self, means: Means) -> dict[str, float | None]:
        """Its own results, and any of the common ones that it gives otherwise, in SI."""
        return {}

    def warnings(self, means: Means, frames: Callable[[], list[Frame]]) -> dict[str, str]:
        """Where the result is only formal, by kind. `frames` gives the shapes through a period."""
        return {}

    def mesh_advice(self, margin: float) -> str:
        """What to do about a layer that is known to be `margin` times too thin for its cell."""
        return ""

    def model_note(self) -> str:
        """The model whose own error `uncertainty` leaves out, if users have a choice of it."""
        return ""

    WITHOUT_A_FLOW: ClassVar[str] = (
        "this swimmer's model has drags and no fluid around it. That takes a tail that bends, "
        'with solver.hydrodynamics = "slender"'
    )
    """The reason to give a user unless it `has_flow`."""

    @property
    def has_flow(self) -> bool:
        return False

    def flow(self, cycle: Cycle, phase: float | None, points: Array) -> Array:
        """The fluid's velocity at (points, 3) in the head's axes. Without a phase, its mean."""
        raise NotImplementedError

    def outline(self, cycle: Cycle, phase: float) -> Array:
        """Its parts as polygons (parts, corners, 2) in those axes, for a picture of the flow."""
        raise NotImplementedError

    FILMED: ClassVar[Literal["shapes", "path"] | None] = None
    """What a fit compares a film with: its "shapes", or its "path" if the film gives the shapes."""

    def tangent_angles(self, phases: Array, states: Array) -> tuple[Array, Array]:
        """Places along the tail, and a row of its angles for each state. For "shapes" only."""
        raise NotImplementedError

    # 5. Files and pictures

    def shape(self, phase: float, state: Array) -> dict[str, Column]:
        """What its frames hold, besides the place, the strain and the law's variables."""
        return {}

    def trajectory(self, path: HeadPath) -> Trajectory:
        return Trajectory.along(path, self.problem.scales)

    def head(self, trajectory: Trajectory) -> Array:
        """Where the head is at each time, as a wave has it."""
        return trajectory.position

    @abstractmethod
    def wave(self, trajectory: Trajectory, frames: Frame) -> Wave:
        """The tail in SI. `frames` has a row for each time of the trajectory, and the `head`."""

    @abstractmethod
    def figure(self, run: Run) -> Any:
        """The Matplotlib figure of a run. Import Matplotlib in here, since that is slow."""

    def animate(self, run: Run, file: Path) -> None:
        raise NotImplementedError(f"a {self.KIND} tail has no animation")

    # The same for every swimmer

    def __init__(self, problem: Problem[Body], comm: Comm = SERIAL, complete: bool = False) -> None:
        """A `complete` one takes no shortcut: its strain and all its signals are in UFL."""
        self.problem = problem
        self.body = problem.body
        self.comm = comm
        self.complete = complete
        self._compiled: Compiled | None = None
        self._inherited: Compiled | None = None

    def with_problem(self, problem: Problem[Any], comm: Comm | None = None) -> Self:
        """Of the same kind, and on these ranks unless they cannot share it."""
        other = type(self)(problem, comm or self.comm, self.complete)
        other._inherited = self._compiled
        return other if other.shared else type(self)(problem, SERIAL, self.complete)

    def changed(self, **changes: Any) -> Self:
        """With other values for some fields of the problem."""
        return self.with_problem(replace(self.problem, **changes))

    @property
    def shared(self) -> bool:
        """Whether each rank of `comm` can own a part of the tail."""
        return self.comm.size <= (self.problem.grid.cells if self.divisible else 1)

    @property
    def driven(self) -> bool:
        """Whether anything can keep the tail moving."""
        return self.forced or self.pushed or not self.problem.material.passive

    @cached_property
    def partition(self) -> Partition:
        return Partition(self.problem.grid, self.comm)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.partition, self.fields())

    @property
    def compiled(self) -> Compiled:
        """With this problem's numbers, until another swimmer of the same structure asks for it."""
        if self._compiled is None:
            from .compiled import shared_form

            structure = type(self), self.structure()
            self._compiled = shared_form(
                structure, self.problem, self.layout, self.equations, self._inherited
            )
        if self._compiled.problem is not self.problem:
            self._compiled.bind(self.problem, self.partition, self.fixed())
        return self._compiled

    def compile_for_itself(self) -> None:
        """For a run that is left between two steps, while others of its structure may be solved."""
        from .compiled import Compiled

        self._compiled = Compiled(self.problem, self.layout, self.equations)


class ClosedForm(Protocol):
    """An exact periodic state. It needs no DOLFINx."""

    def cycle(self) -> tuple[Swimmer[Any], Series]:
        """The state, on a mesh that is made to integrate it."""

    def field(self, phase: float, place: Array, order: int) -> Array:
        """The first of the `FIELDS`, or with `order` 1 its slope."""

    def multiplier(self) -> float:
        """By how much the slowest disturbance shrinks in a period."""


AnySwimmer = Swimmer[Any]
