"""The `fem-swimmer` program: what it prints, and its exit status."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence
from typing import TextIO

from ..errors import SwimmerError
from ..runtime import interrupts
from .arguments import parse
from .ending import Ending


def main(words: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # BLAS threads only slow these small arrays
    ending = Ending()
    with interrupts.ending(ending.stop):
        try:
            return _execute(sys.argv[1:] if words is None else words, ending)
        except SwimmerError as error:
            return ending.fail(error.exit_status, f"error: {error}")
        except MemoryError:
            return ending.fail(1, "error: out of memory. Use fewer space.cells, or more nodes.")
        except KeyboardInterrupt as stop:  # from a plugin, or a handler that it has set
            message = " ".join(["interrupted.", *getattr(stop, "__notes__", ())])
            status = ending.fail(128 + signal.SIGINT, message)
            if words is None:  # the process is ours to end
                sys.stdout.flush()
                ending.pass_on_interrupt(status)
            return status


def _execute(words: Sequence[str], ending: Ending) -> int:
    arguments = parse(words)  # first, so that the help and the version need no MPI
    comm = ending.join()
    screen = _reserve_stdout() if arguments.json else sys.stdout
    if arguments.command == "doctor":
        from .doctor import examine

        text, status = examine(arguments.json)
    else:
        from .commands import execute

        text, folder = execute(arguments)
        status = 0
        if arguments.json and comm.first:
            text = (folder / "summary.json").read_text().rstrip()
    try:
        if comm.first:
            print(text, file=screen, flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), screen.fileno())
    return status


def _reserve_stdout() -> TextIO:
    """Send whatever else is printed, by PETSc or a plugin, to standard error instead."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    return reserved
