"""The ranks that work together, and the few things that they say to each other."""

from __future__ import annotations

import logging
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError, SwimmerError
from .launcher import in_a_pool, mpi_world

if TYPE_CHECKING:
    from ..arrays import Array

T = TypeVar("T")
U = TypeVar("U")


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
        if sender == 0:
            return value
        if self.rank == sender:
            self.mpi.send(value, dest=0)
        return self.mpi.recv(source=sender) if self.first else value

    def sum(self, value: Any) -> Any:
        return sum(self.gather(value))

    def max(self, value: float) -> float:
        return max(self.gather(float(value)))

    def any(self, flag: object) -> bool:
        return any(self.gather(bool(flag)))

    def raise_any(self, failure: Exception | None) -> None:
        """If any rank has a failure, every rank raises the first."""
        copies = self.gather(_portable(failure) if self.mpi else failure)
        for rank, copy in enumerate(copies):
            if rank == self.rank and failure is not None:
                raise failure  # the original, which has its traceback
            if copy is not None:
                raise copy

    @contextmanager
    def jointly(self) -> Iterator[None]:
        """For a block that does not communicate. If it fails on any rank, every rank raises."""
        try:
            yield
        except Exception as error:
            self.raise_any(error)
        else:
            self.raise_any(None)

    def together(self, work: Callable[[], T]) -> T:
        """Do `work`, which must not communicate. If any rank fails, every rank raises."""
        with self.jointly():
            return work()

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


def _portable(failure: Exception | None) -> Exception | None:
    try:
        return pickle.loads(pickle.dumps(failure))
    except Exception:  # an exception may hold anything
        return SwimmerError(f"another rank failed with {failure!r}")


def communicator(given: Any = None) -> Comm:
    """The ranks of a caller's `comm=`. The same communicator always gives the same object."""
    if given is None:
        return SERIAL if in_a_pool() else world()
    if isinstance(given, Comm):
        return given
    MPI = sys.modules.get("mpi4py.MPI")
    given = given.tompi4py() if hasattr(given, "tompi4py") else given
    if MPI is None or not isinstance(given, MPI.Comm) or not given or given.Is_inter():
        shown = "MPI.COMM_NULL" if MPI and given == MPI.COMM_NULL else given
        raise InputError(
            "comm must be an mpi4py intracommunicator that this rank belongs to, such as "
            f"MPI.COMM_SELF, not {shown}"
        )
    if given == MPI.COMM_WORLD:
        return world()
    if given.size == 1:
        return SERIAL
    if given.Get_attr(_key()) is None:
        given.Set_attr(_key(), _own_copy(given))
    return given.Get_attr(_key())


@cache
def _key() -> int:
    """The key under which the caller's communicator keeps our copy, which is freed with it."""
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda _comm, _key, ours: ours.mpi.Free())


@cache
def world() -> Comm:
    """All the ranks of this job."""
    mpi = mpi_world()
    return SERIAL if mpi is None else _own_copy(mpi)


def _own_copy(mpi: Any) -> Comm:
    """A duplicate of the communicator, so that our messages never meet the caller's."""
    copy, request = mpi.Idup()
    if not completes(request, seconds=60):
        logging.getLogger("fem_swimmer").warning(
            "warning: still waiting for the other ranks. All must make this call, or pass comm=."
        )
        request.Wait()
    _abort_on_uncaught_errors()
    return Comm(copy)


@cache
def _abort_on_uncaught_errors() -> None:
    """A rank that just died would leave the others waiting for it."""
    report = sys.excepthook

    def report_and_abort(*failure: Any) -> None:
        report(*failure)
        abort(getattr(failure[1], "exit_status", 1))

    sys.excepthook = report_and_abort


def completes(request: Any, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not request.Test():
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.001)
    return True


def abort(status: int) -> None:
    """End every rank, from one that has said why."""
    sys.stderr.flush()
    time.sleep(0.5)  # MPICH's launcher drops the text that it has not forwarded yet
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(status)


def echo(*values: object) -> None:
    """Print once, however many ranks run the script. It does not wait for the others."""
    mpi = None if in_a_pool() else mpi_world()
    if mpi is None or mpi.rank == 0:
        print(*values, flush=True)
