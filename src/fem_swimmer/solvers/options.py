"""Lets the user's PETSc options reach the solvers."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..fem.backend import PETSc


def given(*prefixes: str) -> dict[str, str]:
    """The user's options that start with any of the prefixes."""
    options = PETSc.Options().getAll()
    return {name: value for name, value in options.items() if name.startswith(prefixes)}


def apply(solver: Any, **defaults: str) -> None:
    """`defaults` are for the settings that petsc4py has no other way to make."""
    database = PETSc.Options(solver.getOptionsPrefix())
    ours = [name for name in defaults if not database.hasName(name)]
    for name in ours:
        database[name] = defaults[name]
    try:
        solver.setFromOptions()
        return
    except PETSc.Error as error:
        failure = error
    finally:
        for name in ours:
            del database[name]
    raise refusal(failure)


def refusal(error: Exception) -> InputError:
    options = " ".join(f"-{name} {value}".strip() for name, value in given("").items())
    cause = str(error).splitlines()[-1].partition("] ")[2]
    return InputError(f"PETSc cannot use the options {options}: {cause or error}")
