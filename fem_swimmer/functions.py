"""The state of the tail as DOLFINx `Function`s, for a script's own forms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import solve
from .engine import startup
from .engine.fields import at_points
from .errors import InputError
from .inputs.case import CaseLike, as_case, problem_of, warnings_of
from .model import Array
from .observe.recorder import Recorder
from .output.folder import opened
from .parallel import communicator
from .physics.swimmer import Swimmer
from .progress import warn


class State(Mapping[str, Any]):
    """The tail at one instant: a `Function` for each name, made when it is first asked for.

    The mesh runs from s = 0 to 1, and the fields are without dimensions.
    """

    def __init__(self, swimmer: Swimmer, phase: float, values: Array) -> None:
        self._swimmer, self._values, self._functions = swimmer, values, dict[str, Any]()
        self._interval = interval = swimmer.compiled.space.interval
        hidden = ("shift", "rate", "strain")
        self._names = {
            key.rpartition(":")[2]: key for key in swimmer.layout.fields if key not in hidden
        }
        self._names.setdefault("strain", "strain")
        self.phase, self.time = phase, phase / swimmer.problem.scales.omega
        self.mesh, self.ds = interval.mesh, interval.ds
        self.dx = interval.dx(swimmer.rule)
        """With the points at which the law acts, where the strain and its variables are exact."""

    def __getitem__(self, name: str) -> Any:
        if name not in self._functions:
            swimmer, key = self._swimmer, self._names[name]
            if key == "strain":
                field, values = at_points(swimmer.rule), swimmer.strain(self._values)
            else:
                field, values = swimmer.layout.fields[key], swimmer.layout.field(key, self._values)
            self._functions[name] = self._interval.function(field, name)
            self._interval.assign(self._functions[name], field, values)
        return self._functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def states(
    case: CaseLike = None, phases: Iterable[float] | None = None, *, comm: Any = None
) -> Iterator[State]:
    """The state at each step of a transient run, or at the `phases` ωt of a settled cycle.

    All the states share one mesh, which is distributed over `comm`. Every rank must take them all.
    """
    comm = communicator(comm)
    with comm.jointly():
        case = as_case(case)
        problem = problem_of(case)
        if problem.method == "exact" or (phases is not None and problem.method == "transient"):
            raise InputError('for the states of a cycle, use solver.method = "periodic"')
        if comm.size > (1 if problem.coupled else problem.grid.cells):
            raise InputError("this tail cannot be cut over so many ranks. Pass comm=MPI.COMM_SELF.")
    # The job is left before each yield, so that the script's own PETSc keeps its own options.
    with opened(None, comm, "run", case):
        from .solve import tolerance, transient

        if problem.method == "periodic":
            outcome = solve.solve(problem, comm)
            warn((warnings_of(case) | outcome.warnings).values(), comm)
            swimmer = Swimmer(outcome.swimmer.problem, comm, private=True)
        else:
            chosen = tolerance.chosen(problem, comm) if problem.tolerance else problem
            swimmer = Swimmer(chosen, comm, private=True)
    if problem.method == "periodic":
        cycle = outcome.cycle
        assert cycle is not None
        count = problem.steps_per_period
        for phase in cycle.period * np.arange(count) / count if phases is None else phases:
            yield State(swimmer, float(phase), cycle.at(np.array([phase % cycle.period]))[0])
        return
    blocks = transient.run(Recorder(swimmer, shown=False))
    while True:
        with startup.started(comm, needed=True):
            block = next(blocks, None)
        if block is None:
            return
        for phase, values in zip(*block.take(slice(None)), strict=True):
            yield State(swimmer, float(phase), values)
