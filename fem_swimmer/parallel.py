"""The ranks that work together, and the few things that they say to each other."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import InputError, SwimmerError

if TYPE_CHECKING:
    from .model import Array

T = TypeVar("T")
U = TypeVar("U")

_OPEN_MPI_SIZE = "OMPI_COMM_WORLD_SIZE"
_SIZE_VARIABLES = (_OPEN_MPI_SIZE, "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


class Comm:
    """An MPI communicator, or one process that needs no MPI. Every method is collective."""

    def __init__(self, mpi: Any = None) -> None:
        self.mpi = mpi
        self.rank: int = mpi.rank if mpi else 0
        self.size: int = mpi.size if mpi else 1
        self.first = self.rank == 0
        self.last = self.rank == self.size - 1

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return self.mpi.allgather(value) if self.size > 1 else [value]

    def stack(self, values: Array) -> Array:
        """Like `gather`, but quicker, for arrays of one shape."""
        import numpy as np

        if self.size == 1:
            return values[None]
        stacked = np.empty((self.size, *values.shape), values.dtype)
        self.mpi.Allgather(np.ascontiguousarray(values), stacked)
        return stacked

    def to_first(self, value: T, sender: int) -> T:
        """On the first rank, the sender's value. The others get back their own."""
        if sender and self.rank == sender:
            self.mpi.send(value, dest=0)
        return self.mpi.recv(source=sender) if sender and self.first else value

    def sum(self, value: Any) -> Any:
        return sum(self.gather(value))

    def max(self, value: float) -> float:
        return max(self.gather(float(value)))

    def any(self, flag: object) -> bool:
        return any(self.gather(bool(flag)))

    def raise_any(self, failure: SwimmerError | None) -> None:
        """If any rank has a failure, every rank raises the first."""
        for found in self.gather(failure):
            if found is not None:
                raise found

    def together(self, work: Callable[[], T]) -> T:
        """Do `work`, which must not communicate. If any rank fails, every rank raises."""
        failure = None
        try:
            result = work()
        except SwimmerError as error:
            failure = error
        self.raise_any(failure)
        return result

    def once(self, work: Callable[[], T]) -> T:
        """Do `work` on the first rank, and give its result or its failure to all."""
        result: Any = self.together(lambda: work() if self.first else None)
        return self.mpi.bcast(result) if self.size > 1 else result

    def map(self, work: Callable[[T], U], items: Sequence[T]) -> list[U]:
        """Deal the items out like cards, and give every rank all the results, in order."""
        mine = items[self.rank :: self.size]
        hands = self.gather(self.together(lambda: [work(item) for item in mine]))
        return [hands[i % self.size][i // self.size] for i in range(len(items))]


SERIAL = Comm()


def _launcher_says(variables: Sequence[str], default: int) -> int:
    values = (os.environ.get(name, "") for name in variables)
    return next((int(value) for value in values if value.isdigit()), default)


def launched_ranks() -> int:
    """How many copies the launcher started, whatever the MPI library believes."""
    return _launcher_says(_SIZE_VARIABLES, 1)


def launched_rank() -> int:
    return _launcher_says(_RANK_VARIABLES, 0) if launched_ranks() > 1 else 0


@cache
def world() -> Comm:
    """All the ranks of this job. MPI is not started for a job that has just one."""
    launched = launched_ranks()
    if launched == 1 and "PMIX_RANK" not in os.environ and "mpi4py.MPI" not in sys.modules:
        return SERIAL
    try:
        import mpi4py
    except ImportError:
        raise InputError("started by an MPI launcher, but mpi4py is not installed") from None

    # Another MPI's launcher can make MPI_Init crash, so look at the library before starting it.
    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    from mpi4py import MPI

    vendor = MPI.get_vendor()[0]
    foreign = InputError(
        f"this launcher does not belong to the MPI library in use ({vendor}), so the {launched} "
        "copies cannot talk to each other. Use the mpirun that came with it: after `make setup` "
        "that is .venv/bin/mpirun. `fem-swimmer doctor` says more."
    )
    if _OPEN_MPI_SIZE in os.environ and vendor != "Open MPI":
        raise foreign
    if not MPI.Is_initialized():
        MPI.Init_thread()
    if MPI.COMM_WORLD.size == 1:
        if launched > 1:
            raise foreign
        return SERIAL

    report = sys.excepthook

    def report_and_abort(*failure: Any) -> None:
        """A rank that just died would leave the others waiting for it."""
        report(*failure)
        abort(MPI.COMM_WORLD, getattr(failure[1], "exit_status", 1))

    sys.excepthook = report_and_abort
    return Comm(MPI.COMM_WORLD.Dup())


def abort(comm: Any, status: int) -> None:
    """End every rank, from one."""
    sys.stderr.flush()
    time.sleep(0.5)  # MPICH's launcher drops the text that it has not forwarded yet
    comm.Abort(status)


def echo(*values: object) -> None:
    """Print once, however many ranks run the script."""
    if world().first:
        print(*values, flush=True)
