"""Starts DOLFINx and PETSc for a job, and keeps its PETSc options apart from a host program's.

Importing this module imports neither.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError, OptionError, SwimmerError
from .parallel import Comm

_PREFIX = "fem_swimmer_"
"""Marks the options in a host's database that are meant for us."""

all_ranks_are_here = False
"""While this is true, PETSc may start on the whole of MPI's world."""
_no_host = False
_turn = threading.RLock()
"""Jobs share compiled forms, and PETSc is not thread-safe, so threads take turns."""
os.register_at_fork(after_in_child=lambda: globals().update(_turn=threading.RLock()))


def petsc() -> Any:
    """PETSc, if it has been started."""
    module = sys.modules.get("petsc4py.PETSc")
    return module if module and module.Sys.isInitialized() else None


def in_environment(name: str) -> str | None:
    """The value that PETSC_OPTIONS gives an option such as "-ts_type". The last one counts."""
    words = [word.strip('"') for word in os.environ.get("PETSC_OPTIONS", "").split()]
    return {word.lower(): value for word, value in pairwise(words)}.get(name)


@contextmanager
def command_line(options: Mapping[str, str]) -> Iterator[None]:
    """Put the program's options into the environment, where PETSc reads them when it starts."""
    global _no_host
    before = os.environ.get("PETSC_OPTIONS", "")
    words = [_quoted(word) for option in options.items() for word in option if word]
    os.environ["PETSC_OPTIONS"] = " ".join([before, *words])
    _no_host = not petsc()
    try:
        yield
    finally:
        os.environ["PETSC_OPTIONS"], _no_host = before, False


@contextmanager
def started(comm: Comm, needed: bool) -> Iterator[None]:
    """The surroundings of one job. If DOLFINx is not `needed`, a later import of it still works."""
    global all_ranks_are_here
    with _turn, ExitStack() as stack:
        whole = comm.size > 1 and comm.size == sys.modules["mpi4py.MPI"].COMM_WORLD.size
        all_ranks_are_here = whole and not comm.any(petsc())
        # NumPy's own settings, since a host may have made an error of every underflow.
        stack.enter_context(np.errstate(all="warn", under="ignore"))
        # A study may need it at some points only, and -log_view should still cover all ranks.
        _load(comm, needed, wanted=all_ranks_are_here)
        with comm.jointly():
            if petsc() and not _no_host:
                stack.enter_context(_own_options(petsc()))
        yield


def _load(comm: Comm, needed: bool, wanted: bool) -> None:
    global all_ranks_are_here
    with comm.jointly():
        try:
            if needed or wanted:
                import_module(".backend", __package__)
        except SwimmerError:
            if needed:
                raise
        finally:
            all_ranks_are_here = False


@contextmanager
def _own_options(PETSc: Any) -> Iterator[None]:
    """Give PETSc a database of our own for a while. petsc4py does not wrap these calls."""
    library = ctypes.CDLL(PETSc.__file__)
    database = ctypes.c_void_p()
    host = PETSc.Options()
    names = [name.lower() for name in host.getAll()]
    marked = {name: host.getString(name) for name in names if name.startswith(_PREFIX)}
    if library.PetscOptionsCreate(ctypes.byref(database)) or library.PetscOptionsPush(database):
        raise SwimmerError("PETSc cannot make a database of options")
    try:
        ours = PETSc.Options()
        text = os.environ.get("PETSC_OPTIONS", "")
        try:
            ours.insertString(text)
        except PETSc.Error:
            raise OptionError(f"PETSc cannot read the options {text.strip()}") from None
        for name, value in marked.items():
            ours[name.removeprefix(_PREFIX)] = value or None
        yield
    finally:
        library.PetscOptionsPop()
        # PETSc read PETSC_OPTIONS into the host's database too, and warns at exit of any there
        # that nobody has asked for.
        for name in names:
            used = ctypes.c_int()
            library.PetscOptionsUsed(database, name.encode(), ctypes.byref(used))
            if used.value:
                host.hasName(name)
        library.PetscOptionsDestroy(ctypes.byref(database))


def _quoted(word: str) -> str:
    """PETSc splits at spaces, and knows only double quotes."""
    if " " not in word:
        return word
    if '"' in word:
        raise InputError(f"PETSc cannot take a value with both a space and a double quote: {word}")
    return f'"{word}"'
