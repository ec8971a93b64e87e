"""Imports DOLFINx and PETSc, which must be a real build."""

from __future__ import annotations

import logging
import os
import signal
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError, SwimmerError, missing_dolfinx

_logging_was_set_up = bool(logging.root.handlers)
try:
    # isort: off
    from mpi4py import MPI as _MPI  # first: it loads the MPI library that the others link to
    import dolfinx as _dolfinx
    import ufl as _ufl
    from petsc4py import PETSc as _PETSc

    # isort: on
except ImportError as error:
    raise missing_dolfinx(error) from None
except RuntimeError as error:  # PETSc's, or mpi4py's if it finds no MPI library
    _options = os.environ.get("PETSC_OPTIONS", "").strip()
    if _options:
        raise InputError(f"PETSc cannot start with the options {_options}") from None
    raise SwimmerError(f"MPI or PETSc cannot start: {error}") from None

if not _logging_was_set_up:  # older FFCx sets it up, which would put a prefix on our warnings
    logging.root.handlers.clear()
    logging.captureWarnings(False)

# PETSc takes over these signals, and would answer a plain `kill` with a crash report.
for _number in (signal.SIGTERM, signal.SIGHUP, signal.SIGPIPE):
    with suppress(ValueError, TypeError):  # not the main thread, or not Python's handler
        signal.signal(_number, signal.getsignal(_number))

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
