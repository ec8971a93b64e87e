"""Has FFCx compile forms into a cache that jobs can share, and that mends itself."""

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
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import SwimmerError
from .backend import dolfinx

_LOCK, _CHECKSUM = "lock", "checksum"


def compile_form(form: Any, mesh: Any) -> Any:
    """The compiled form. It is collective: the first rank compiles, and the others read that."""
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
            folder = None
            if comm.rank == 0:
                folder = _locked_folder(name, stack)
                stack.enter_context(_verified(folder))
            yield {_jit_keyword(): {"cache_dir": comm.bcast(folder)}}
    except Exception as error:
        raise SwimmerError(
            f"the variational form could not be compiled ({error}). That takes a C compiler, "
            "Python's headers and some free disk: see `fem-swimmer doctor`."
        ) from error
    finally:
        logging.disable(level)


def _locked_folder(name: str, stack: ExitStack) -> Path:
    """A folder in which nobody else is compiling. The system drops the lock if its holder dies."""
    build = f"dolfinx-{dolfinx.__version__}-{sysconfig.get_config_var('SOABI')}"
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = home / "fem_swimmer" / build / name
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(stack.enter_context((folder / _LOCK).open("w")), fcntl.LOCK_EX)
    except (OSError, RuntimeError):  # no home, a read-only one, or one without locks
        return _private_folder(os.getpid()) / name
    return folder


@contextmanager
def _verified(folder: Path) -> Iterator[None]:
    """Empty the folder, unless it is just as the last finished compile left it.

    FFCx trusts whatever it finds. A killed job's file makes it wait, a missing one makes it fail,
    and loading a damaged library crashes the process.
    """
    record, sound = folder / _CHECKSUM, False
    with suppress(OSError):
        sound = record.read_bytes() == _checksum(folder)
    if not sound:
        for path in _products(folder):
            with suppress(OSError):  # not ours to delete: FFCx may still manage
                path.unlink()
    before = _products(folder)
    yield
    if not sound or _products(folder) != before:
        with suppress(OSError):  # it is then compiled again next time
            record.write_bytes(_checksum(folder))


def _products(folder: Path) -> list[Path]:
    """The files that FFCx and the compiler have made."""
    return sorted(p for p in folder.glob("*") if p.name not in (_LOCK, _CHECKSUM) and p.is_file())


def _checksum(folder: Path) -> bytes:
    """A digest of their names and contents."""
    digest = hashlib.sha1()
    for path in _products(folder):
        digest.update(os.fsencode(path.name) + path.read_bytes())
    return digest.hexdigest().encode()


@cache
def _private_folder(process: int) -> Path:
    folder = tempfile.mkdtemp(prefix=f"fem_swimmer-{process}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _jit_keyword() -> str:
    old = "jit_params" in inspect.signature(dolfinx.fem.form).parameters
    return "jit_params" if old else "jit_options"
