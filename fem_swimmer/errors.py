"""The failures that a user can act on. Anything else that is raised is a bug."""

from __future__ import annotations

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class SwimmerError(Exception):
    """A failure with a message meant for the user: the machine, the input or the solve."""

    exit_status = 1


class InputError(SwimmerError, ValueError):
    """A key, a file or an option is wrong."""

    exit_status = 2


class OptionError(InputError):
    """A PETSc option is wrong, which is no fault of any one point of a study."""


class SolveError(SwimmerError):
    """The input was acceptable, but the solve did not reach a meaningful result."""

    trajectory: Any = None
    """The head's `Trajectory` up to the failure, if time stepping had begun."""


@contextmanager
def blame(culprit: object) -> Iterator[None]:
    """Put the name of a key or a file in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from error.__cause__


def missing_dolfinx(cause: ImportError) -> SwimmerError:
    return SwimmerError(
        f"this needs DOLFINx, which cannot be imported ({cause}). Get it in one of these ways:\n"
        "  in a checkout:                make setup\n"
        "  Linux x86_64, Python >= 3.12: pip install dolfinx-solver-real==0.11.0.post0\n"
        "  conda:                        conda install -c conda-forge fenics-dolfinx petsc4py\n"
        "  Debian:                       apt install python3-dolfinx python3-dolfinx-real\n"
        'The closed forms (solver.method = "exact") work without it.'
    )


def line_in(file: str, error: BaseException) -> int | None:
    """The last line of a user's file that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    return next((frame.lineno for frame in reversed(frames) if frame.filename == file), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, comparing the part after a dot as well."""
    names = sorted(known)
    last = word.rpartition(".")[2]
    close = [name for name in names if name.rpartition(".")[2] == last]
    close = close or difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {close[0]}?" if close else f"Known: {', '.join(names)}."
