"""Lets the user's PETSc options reach the solvers."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import OptionError
from .backend import PETSc
from .option_names import SOLVER_PREFIXES

_OUT_OF_MEMORY = 55  # PETSC_ERR_MEM
_OF_STEPS = ("ts_dt", "ts_time_step", "ts_max_time", "ts_max_steps", "ts_init_time", "ts_adapt")


def given(*prefixes: str) -> dict[str, str]:
    """The user's options that start with any of the prefixes, by their names in lower case."""
    options = {name.lower(): value for name, value in PETSc.Options().getAll().items()}
    return {name: value for name, value in options.items() if name.startswith(prefixes)}


def as_text(options: Mapping[str, str]) -> str:
    """The options as they would be typed into a shell."""
    words = []
    for name, value in options.items():
        words += [f"-{name}", value] if value else [f"-{name}"]
    return shlex.join(words)


def of_scheme(scheme: str) -> str:
    """The user's options that make the time scheme differ from what the case says."""
    found = given("ts_type", "ts_bdf_", "ts_theta_").items() - {("ts_type", scheme)}
    return as_text(dict(sorted(found)))


def refuse_own_steps() -> None:
    """Raise if the user has given an option that would choose the time steps."""
    if found := given(*_OF_STEPS):
        raise OptionError(
            f"-{next(iter(found))} is not available: steps must land on the end of each period. "
            "Set solver.steps_per_period and solver.periods, or solver.tolerance, instead."
        )


def require_scheme(scheme: str, schemes: Collection[str]) -> None:
    """Raise unless the type that the options have left TS with is among `schemes`."""
    if scheme not in schemes:
        raise OptionError(
            f"-ts_type {scheme} cannot step this stiff, implicit system. "
            f"Use one of: {', '.join(schemes)}."
        )


def apply(solver: Any, **defaults: str) -> None:
    """Set the solver from the user's options. `defaults` are for what petsc4py cannot set."""
    database = PETSc.Options(solver.getOptionsPrefix())
    ours = [name for name in defaults if not database.hasName(name)]
    for name in ours:
        database[name] = defaults[name]
    try:
        with blamed():
            solver.setFromOptions()
    finally:
        for name in ours:
            del database[name]


@contextmanager
def blamed() -> Iterator[None]:
    """What a callback raised comes out as itself, though petsc4py wraps it.

    PETSc's own errors are bugs of ours, unless the user has given it options.
    """
    try:
        yield
    except PETSc.Error as error:
        raised = error.__cause__
        while isinstance(raised, PETSc.Error):  # once for each solver that it passed through
            raised = raised.__cause__
        if raised is not None:
            raise raised from raised.__cause__
        if error.ierr == _OUT_OF_MEMORY:
            raise MemoryError from error
        if not (found := given(*SOLVER_PREFIXES)):
            raise
        cause = str(error).splitlines()[-1].partition("] ")[2] or error
        raise OptionError(f"PETSc cannot use the options {as_text(found)}: {cause}") from None
