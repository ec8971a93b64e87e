"""Lets the user's PETSc options reach the solvers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import OptionError
from .backend import PETSc

_OUT_OF_MEMORY = 55  # PETSC_ERR_MEM


def given(*prefixes: str) -> dict[str, str]:
    """The user's options that start with any of the prefixes."""
    options = PETSc.Options().getAll()
    return {name: value for name, value in options.items() if name.startswith(prefixes)}


def as_text(options: Mapping[str, str]) -> str:
    """As they would be typed."""
    return " ".join(f"-{name} {value or ''}".strip() for name, value in options.items())


def of_scheme(scheme: str) -> str:
    """The user's options that make the time scheme differ from what the case says."""
    found = given("ts_type", "ts_bdf_", "ts_theta_").items() - {("ts_type", scheme)}
    return as_text(dict(sorted(found)))


def apply(solver: Any, **defaults: str) -> None:
    """`defaults` are for the settings that petsc4py has no other way to make."""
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
        if not (found := given("ts_", "snes_", "ksp_", "pc_", "mat_", "newton_", "start_")):
            raise
        cause = str(error).splitlines()[-1].partition("] ")[2] or error
        raise OptionError(f"PETSc cannot use the options {as_text(found)}: {cause}") from None
