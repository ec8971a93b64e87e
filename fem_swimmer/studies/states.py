"""The state of the tail as DOLFINx `Function`s, for a script's own forms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from ..arrays import Array
from ..cases.case import Case, CaseLike, as_case, settings_of, swimmer_of, warnings_of
from ..engine.fields import at_points
from ..errors import InputError
from ..results.folder import opened
from ..runtime import startup
from ..runtime.parallel import communicator
from ..runtime.progress import warn
from ..solve.checked import solve
from ..solve.recorder import Recorder
from ..swimmers.interface import AnySwimmer

if TYPE_CHECKING:
    from ..engine.mesh import Interval


class State(Mapping[str, Any]):
    """The tail at one instant: a `Function` for each name, made when it is asked for.

    The mesh runs from s = 0 to 1. The tail's own fields are without dimensions.
    """

    def __init__(
        self, swimmer: AnySwimmer, interval: Interval, phase: float, values: Array
    ) -> None:
        self._swimmer = swimmer
        self._interval = interval
        self._values = values
        # Each Function holds MPI communicators, so a long list of states must not keep theirs.
        self._functions = WeakValueDictionary[str, Any]()
        self._names = {key: key for key in ("strain", *swimmer.FIELDS)}
        for key in swimmer.layout.fields:
            # A law's "field:name" or "internal:name" goes by its bare name, unless that is taken.
            if name := key.partition(":")[2]:
                self._names[key if name in self._names else name] = key
        self.phase, self.time = phase, phase / swimmer.problem.scales.omega
        self.mesh, self.ds = interval.mesh, interval.ds
        self.dx = interval.dx(swimmer.rule)
        """With the points at which the law acts, where the strain and its variables are exact."""

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"{name!r} is not one of {', '.join(self)}")
        if (function := self._functions.get(name)) is None:
            swimmer, key = self._swimmer, self._names[name]
            if key == "strain":
                field = at_points(swimmer.rule)
                values = swimmer.strain(self._values)
            else:
                field = swimmer.layout.fields[key]
                values = swimmer.layout.field(key, self._values)
            self._functions[name] = function = self._interval.function(field, name)
            self._interval.assign(function, field, values)
        return function

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def states(
    case: CaseLike = None, phases: Iterable[float] | None = None, *, comm: Any = None
) -> Iterator[State]:
    """The state at each step of a transient run, or at the `phases` ωt of a settled cycle.

    All the states share one mesh, which is distributed over `comm`. Every rank must take the same.
    """
    comm = communicator(comm)
    with comm.jointly():
        if phases is not None:
            phases = _listed(phases)
            case = Case({"solver.method": "periodic"} | settings_of(case))
        case = as_case(case)
        swimmer = swimmer_of(case, comm)
        problem = swimmer.problem
        if problem.method == "exact" or (phases is not None and problem.method == "transient"):
            raise InputError('solver.method: for the states of a cycle, use "periodic"')
        if not swimmer.shared:
            raise InputError("this tail cannot be cut over so many ranks. Pass comm=MPI.COMM_SELF.")
    # The job is left before each yield, so that the script's own PETSc keeps its own options.
    with opened(None, comm, "run", case):
        warn(warnings_of(case).values(), comm)
        if problem.method == "periodic":
            return _of_cycle(swimmer, phases)
        from ..solve.accuracy import chosen

        return _of_steps(chosen(swimmer)[0] if problem.tolerance else swimmer)


def _listed(phases: Any) -> list[float]:
    listed: list[Any] = list(phases) if np.iterable(phases) else [None]
    if not all(isinstance(phase, Real) and math.isfinite(phase) for phase in listed):
        raise InputError(f"phases: expected a list of finite numbers, in radians, not {phases!r}")
    return [float(phase) for phase in listed]


def _interval(swimmer: AnySwimmer) -> Interval:
    """A mesh that no solver uses, so that the script may do with it as it likes."""
    from ..engine.mesh import Interval

    return Interval(swimmer.partition)


def _of_cycle(swimmer: AnySwimmer, phases: Iterable[float] | None) -> Iterator[State]:
    outcome = solve(swimmer)
    warn(outcome.warnings.values(), swimmer.comm)
    count = swimmer.problem.steps_per_period
    swimmer, cycle = outcome.swimmer, outcome.cycle
    assert cycle is not None
    interval = _interval(swimmer)
    if phases is None:
        phases = cycle.period * np.arange(count) / count
    return (
        State(swimmer, interval, float(phase), cycle.at(np.array([phase % cycle.period]))[0])
        for phase in phases
    )


def _of_steps(swimmer: AnySwimmer) -> Iterator[State]:
    from ..solve import transient

    swimmer.compile_for_itself()
    interval = _interval(swimmer)
    blocks = transient.run(Recorder(swimmer, shown=False))
    while True:
        with startup.started(swimmer.comm, needed=True):
            block = next(blocks, None)
        if block is None:
            return
        for phase, values in zip(*block.take(slice(None)), strict=True):
            yield State(swimmer, interval, float(phase), values)
