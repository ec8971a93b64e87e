"""Imports DOLFINx and PETSc, which must be a real build."""

from __future__ import annotations

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import InputError, SwimmerError, missing_dolfinx
from . import startup
from .launcher import undisturbed


@contextmanager
def _logging_as_it_was() -> Iterator[None]:
    """Older FFCx sets logging up when it is imported, which is for the host program to do."""
    handlers, show = logging.root.handlers[:], warnings.showwarning
    try:
        yield
    finally:
        logging.root.handlers[:] = handlers
        if warnings.showwarning is not show:
            logging.captureWarnings(False)


def _start_petsc(MPI: Any) -> None:
    import petsc4py

    # Starting is collective over PETSc's world, which must hold only ranks that are sure to come.
    alone = MPI.Is_initialized() and MPI.COMM_WORLD.size > 1 and not startup.all_ranks_are_here
    # PETSc's signal handler would answer a plain `kill` with a crash report.
    petsc4py.init([sys.executable, "-no_signal_handler"], comm=MPI.COMM_SELF if alone else None)
    from petsc4py import PETSc

    PETSc.Options().delValue("no_signal_handler")


try:
    with _logging_as_it_was(), undisturbed():
        from mpi4py import MPI as _MPI  # first: it loads the MPI library that the others link to

        if not startup.petsc():
            _start_petsc(_MPI)
        import dolfinx as _dolfinx
        import ufl as _ufl
        from petsc4py import PETSc as _PETSc
except ImportError as error:
    raise missing_dolfinx(error) from None
except RuntimeError as error:  # PETSc's, or mpi4py's if it finds no MPI library
    _options = os.environ.get("PETSC_OPTIONS", "").strip()
    if _options:
        raise InputError(f"PETSc cannot start with the options {_options}") from None
    raise SwimmerError(f"MPI or PETSc cannot start: {error}") from None

# Their type hints change from version to version, so they are not relied on.
dolfinx: Any = _dolfinx
ufl: Any = _ufl
MPI: Any = _MPI
PETSc: Any = _PETSc

if np.dtype(PETSc.ScalarType) != np.float64:
    raise SwimmerError(
        f"this PETSc computes with {np.dtype(PETSc.ScalarType)}, and fem_swimmer needs real double "
        "precision. Select the real build: python3-dolfinx-real on Debian, 'petsc=*=real*' with "
        "conda, or `source dolfinx-real-mode` in the DOLFINx image."
    )
