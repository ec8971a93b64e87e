"""How this process was started, and whether MPI is to be started in it."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from traceback import walk_stack
from typing import Any, NamedTuple

from ..errors import InputError

# The variables that hold the size and the rank. An inner launcher comes before an outer one.
_LAUNCHERS = {
    "Open MPI": ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    "PMI": ("PMI_SIZE", "PMI_RANK"),
    "Hydra": ("MPI_LOCALNRANKS", "PMI_ID"),  # with -pmi-port. It counts one node's ranks only
    "Slurm": ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
}
_UNCOUNTED = ("PMIX_RANK", "PMI_PORT")  # launchers that leave the counting to MPI
_CONNECTIONS = ("PMI_", "PMIX_", "OMPI_", "ORTE_")
_POOL_FRAMES = ("<module>", "server_main", "_manager_comm", "_manager_split", "_manager_shared")


class Launch(NamedTuple):
    by: str = ""
    size: int = 1
    rank: int = 0

    @property
    def maybe_parallel(self) -> bool:
        uncounted = bool(self.by) and any(name in os.environ for name in _UNCOUNTED)
        return self.size > 1 or uncounted


def launch() -> Launch:
    """What the launcher says, whatever the MPI library believes."""
    if _in_a_worker_process() or _in_an_interactive_step():
        return Launch()
    for name, (size, rank) in _LAUNCHERS.items():
        if size in os.environ:
            return Launch(name, _number(size, 1), _number(rank, 0))
    if any(name in os.environ for name in _UNCOUNTED):
        return Launch("PMI", 1, _number("PMIX_RANK", _number("PMI_ID", 0)))
    return Launch()


def mpi_world() -> Any:
    """MPI's own world, or None for a job of one rank, for which MPI is not started."""
    launched = launch()
    loaded = sys.modules.get("mpi4py.MPI")
    if not (launched.maybe_parallel or (loaded and loaded.Is_initialized())):
        return None
    # Slurm's first task may be an interactive shell, and may run alone in any case.
    several = launched.rank > 0 or (launched.size > 1 and launched.by != "Slurm")
    try:
        import mpi4py

        if not loaded:  # another MPI's launcher can make MPI_Init crash, so look before starting
            mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if several:
            raise InputError("started by an MPI launcher, but mpi4py cannot be imported") from None
        return None
    vendor = MPI.get_vendor()[0]
    if launched.by != "Open MPI" or vendor == "Open MPI":
        if not MPI.Is_initialized():
            MPI.Init_thread()
        if MPI.COMM_WORLD.size > 1:
            return MPI.COMM_WORLD
        if not several:
            return None
    raise InputError(
        f"this launcher does not belong to the MPI library in use ({vendor}), so its copies "
        "cannot talk to each other. Use the mpirun that came with it: after `make setup` "
        "that is .venv/bin/mpirun. `fem-swimmer doctor` says more."
    )


def in_a_pool() -> bool:
    """Whether the other ranks are busy with tasks of their own, and so would never join a call."""
    if _in_a_worker_process():
        return True
    return "mpi4py.futures" in sys.modules and any(
        frame.f_globals.get("__package__") == "mpi4py.futures"
        and frame.f_code.co_name.startswith(_POOL_FRAMES)
        for thread in sys._current_frames().values()
        for frame, _ in walk_stack(thread)
    )


@contextmanager
def undisturbed() -> Iterator[None]:
    """For starting MPI in a process that is on its own, whatever its parent was.

    MPI would take inherited variables for a launcher, and wait for ranks that never come. Open MPI
    then sets such variables itself, which would mislead the processes that the host starts.
    """
    alone = not launch().maybe_parallel and launch().by in ("", "Slurm")
    if not alone:
        yield
        return
    hidden = {}
    for name in list(os.environ):
        if name.startswith(("SLURM_", *_CONNECTIONS)) and not _is_a_setting(name):
            hidden[name] = os.environ.pop(name)
    for name in _set_by_libraries():
        os.unsetenv(name)
    try:
        yield
    finally:
        for name in _set_by_libraries():
            os.unsetenv(name)
        os.environ.update(hidden)


def _is_a_setting(name: str) -> bool:
    """Whether a user has set it to tune Open MPI, rather than a launcher to connect it."""
    return "_MCA_" in name and not any(part in name for part in ("_ess", "_orte", "MCA_pmix"))


def _set_by_libraries() -> list[str]:
    """MPI's variables that were set from C, of which `os.environ` knows nothing."""
    with suppress(ValueError):  # a system that does not export them
        entries: Any = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
        names = [os.fsdecode(entry).partition("=")[0] for entry in takewhile(bool, entries)]
        return [name for name in names if name.startswith(_CONNECTIONS) and name not in os.environ]
    return []


def _in_a_worker_process() -> bool:
    module = sys.modules.get("multiprocessing")
    return bool(module and module.parent_process())


def _in_an_interactive_step() -> bool:
    """Whether this was typed into `srun --pty bash`, where only the shell is a task."""
    if "SLURM_PTY_PORT" not in os.environ or _number("SLURM_TASK_PID", 0) == os.getpid():
        return False
    if "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ:  # mpirun was typed
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:  # srun was typed, whose tasks inherit the variable but not the terminal
        return False
    return True


def _number(name: str, default: int) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else default
