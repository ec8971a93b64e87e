"""Absorbs the differences between DOLFINx 0.5 to 0.11."""

from __future__ import annotations

import fcntl
import logging
import os
import shutil
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SwimmerError
from ..model import Array
from .backend import dolfinx, ufl


def function_space(mesh: Any, family: str, degree: int) -> Any:
    if hasattr(dolfinx.fem, "functionspace"):
        return dolfinx.fem.functionspace(mesh, (family, degree))
    with _compiling() as options:  # older versions compile their elements
        return dolfinx.fem.FunctionSpace(mesh, (family, degree), **options)


def geometry_dofmap(mesh: Any) -> Any:
    geometry = mesh.geometry
    return geometry.dofmap if _version() < (0, 11) else geometry.dofmaps[0]


def table(links: Any, rows: int) -> Array:
    """A dofmap or a connectivity as an array with one row per cell."""
    return np.asarray(getattr(links, "array", links)).reshape(rows, -1)


def measure(mesh: Any, points: Array, weights: Array) -> Any:
    """The measure dx under the given quadrature rule."""
    # Lists, since in older versions arrays give the form a new signature in every run.
    rule = {"quadrature_points": points[:, None].tolist(), "quadrature_weights": weights.tolist()}
    return ufl.Measure("dx", domain=mesh, metadata={"quadrature_rule": "custom", **rule})


def compile_form(form: Any) -> Any:
    with _compiling() as options:
        return dolfinx.fem.form(form, **options)


@contextmanager
def _compiling() -> Iterator[dict[str, Any]]:
    """The keyword arguments that make DOLFINx compile into our cache."""
    level = logging.root.manager.disable
    logging.disable(logging.INFO)  # older versions log every compiler command
    try:
        with _compiler_cache() as folder:
            yield {"jit_params" if _version() < (0, 6) else "jit_options": {"cache_dir": folder}}
    except Exception as error:
        raise SwimmerError(
            f"the variational form could not be compiled ({error}). That takes a C compiler, "
            "Python's headers and some free disk: see `fem-swimmer doctor`."
        ) from error
    finally:
        logging.disable(level)


@contextmanager
def _compiler_cache() -> Iterator[Path]:
    """A cache folder in which nobody else is compiling.

    FFCx marks a compile in progress with a file, which outlives a killed job and blocks the next.
    The system drops our lock when its holder dies, so any such file that we find is stale.
    """
    build = f"dolfinx-{dolfinx.__version__}-{sysconfig.get_config_var('SOABI')}"
    with ExitStack() as stack:
        try:
            home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
            folder = home / "fem_swimmer" / build
            folder.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        except (OSError, RuntimeError):  # no home, a read-only one, or one without locks
            folder = Path(tempfile.mkdtemp(prefix="fem_swimmer-"))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def _version() -> tuple[int, ...]:
    return tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
