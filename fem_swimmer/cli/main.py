"""The `fem-swimmer` program: what it prints, and how it ends."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any, TextIO

from ..errors import SwimmerError
from ..parallel import SERIAL, Comm, abort, launched_rank, world
from .arguments import parse


def main(words: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # BLAS threads only slow these small arrays
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    comm, meeting = SERIAL, None
    try:
        comm = world()
        meeting = comm.mpi.Dup() if comm.size > 1 else None
        arguments = parse(sys.argv[1:] if words is None else words)
        screen = _reserve_stdout() if arguments.json else sys.stdout
        if arguments.command == "doctor":
            from .doctor import examine

            text, status = examine(arguments.json)
        else:
            from .commands import execute

            (text, folder), status = execute(arguments), 0
            if arguments.json and comm.first:
                text = (folder / "summary.json").read_text().rstrip()
        if comm.first:
            print(text, file=screen, flush=True)
        return status
    except SwimmerError as error:
        return _fail(f"error: {error}", error.exit_status, comm, meeting)
    except MemoryError:
        return _fail(
            "error: out of memory. Use fewer space.cells, or more nodes.", 1, comm, meeting
        )
    except KeyboardInterrupt as stop:
        message = " ".join(["interrupted.", *getattr(stop, "__notes__", ())])
        return _fail(message, 128 + (stop.args or (signal.SIGINT,))[0], comm, meeting)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 0


def _interrupt(number: int, _frame: object) -> None:
    raise KeyboardInterrupt(number)


def _reserve_stdout() -> TextIO:
    """Send whatever else is printed, by PETSc or a plugin, to standard error instead."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    return reserved


def _fail(message: str, status: int, comm: Comm, meeting: Any) -> int:
    """Say it once if all ranks fail together. If the others carry on, end them too."""
    together = True
    if meeting is not None:
        arrival, deadline = meeting.Ibarrier(), time.monotonic() + 3
        while not (together := arrival.Test()) and time.monotonic() < deadline:
            time.sleep(0.01)
    if not together or max(comm.rank, launched_rank()) == 0:
        print(f"fem-swimmer: {message}", file=sys.stderr, flush=True)
    if not together:
        abort(meeting, status)
    elif comm.size == 1 and launched_rank():
        time.sleep(1)  # a launcher stops at the first exit: let the first copy speak
    return status
