"""Has FFCx compile forms into a cache that jobs can share, and that a killed job cannot spoil."""

from __future__ import annotations

import atexit
import fcntl
import hashlib
import inspect
import logging
import os
import shutil
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import SwimmerError
from .backend import dolfinx


def compile_form(form: Any, mesh: Any) -> Any:
    """Collective: the first rank compiles, and the others read what it made."""
    with compiling(mesh.comm, form.signature()) as options:
        return dolfinx.fem.form(form, **options)


@contextmanager
def compiling(comm: Any, signature: str) -> Iterator[dict[str, Any]]:
    """The keyword arguments that make DOLFINx compile into our cache."""
    level = logging.root.manager.disable
    logging.disable(max(level, logging.INFO))  # older versions log every compiler command
    try:
        with ExitStack() as stack:
            name = hashlib.sha1(signature.encode()).hexdigest()[:16]
            folder = comm.bcast(_locked_folder(name, stack) if comm.rank == 0 else None)
            yield {_jit_keyword(): {"cache_dir": folder}}
    except Exception as error:
        raise SwimmerError(
            f"the variational form could not be compiled ({error}). That takes a C compiler, "
            "Python's headers and some free disk: see `fem-swimmer doctor`."
        ) from error
    finally:
        logging.disable(level)


def _locked_folder(name: str, stack: ExitStack) -> Path:
    """A folder in which nobody else is compiling.

    FFCx marks a compile in progress with a file, which outlives a killed job and blocks the next.
    The system drops our lock when its holder dies, so any such file that we find is stale.
    """
    build = f"dolfinx-{dolfinx.__version__}-{sysconfig.get_config_var('SOABI')}"
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = home / "fem_swimmer" / build / name
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
    except (OSError, RuntimeError):  # no home, a read-only one, or one without locks
        return _private_folder(os.getpid())
    return folder


@cache
def _private_folder(process: int) -> Path:
    folder = tempfile.mkdtemp(prefix=f"fem_swimmer-{process}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _jit_keyword() -> str:
    old = "jit_params" in inspect.signature(dolfinx.fem.form).parameters
    return "jit_params" if old else "jit_options"
