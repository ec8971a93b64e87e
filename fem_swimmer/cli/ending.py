"""How the program ends when it fails or is stopped: with one message, and on every rank."""

from __future__ import annotations

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

from ..runtime.launcher import launch
from ..runtime.parallel import Comm, abort, completes, world


class Ending:
    def __init__(self) -> None:
        self._meeting: Any = None
        self._joining = False

    def join(self) -> Comm:
        """All ranks. They get a spare channel too, since a failure may come amid any exchange."""
        self._joining = True
        comm = world()
        self._meeting = comm.mpi.Dup() if comm.size > 1 else None
        return comm

    def fail(self, status: int, message: str) -> int:
        """Say the message once and return `status`. If other ranks carry on, abort them all."""
        meeting = self._meeting
        if meeting is None:
            self._speak_alone(message)
        elif not completes(meeting.Ibarrier(), seconds=3) or meeting.Iprobe():
            self._abort(status, message)
        elif meeting.rank == 0:
            _say(message)
        return status

    def stop(self, status: int, message: str) -> None:
        """End the process at once, from a signal handler. Other ranks may be waiting for it."""
        try:
            with suppress(OSError, RuntimeError):  # the signal may have come amid a print
                sys.stdout.flush()
                if os.isatty(2):  # leave the line of the progress bar
                    os.write(2, b"\n")
            if self._meeting is None:
                self._speak_alone(message)
            else:
                self._abort(status, message)
        finally:
            self.pass_on_interrupt(status)
            os._exit(status)

    def pass_on_interrupt(self, status: int) -> None:
        """After Ctrl-C a serial run dies by SIGINT, since only then does a shell leave its loop."""
        if status == 128 + signal.SIGINT and self._meeting is None and launch().size == 1:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.raise_signal(signal.SIGINT)

    def _speak_alone(self, message: str) -> None:
        launched = launch()
        first_runs_alone = self._joining and (launched.by == "Slurm" or launched.size == 1)
        if launched.rank == 0 or first_runs_alone:
            _say(message)
        else:
            time.sleep(1)  # a launcher stops at the first exit: let the first copy speak

    def _abort(self, status: int, message: str) -> None:
        """End every rank. Of those that get here, the earliest speaks, or in a tie the lowest."""
        meeting = self._meeting
        speaks = not self._heard(range(meeting.size), seconds=0.02)
        if speaks:
            others = [rank for rank in range(meeting.size) if rank != meeting.rank]
            self._notices = [meeting.isend(None, rank) for rank in others]
            speaks = not self._heard(range(meeting.rank), seconds=0.2)
        if speaks:
            _say(message)
        else:
            time.sleep(10)  # the rank that speaks ends this one meanwhile
        abort(status)

    def _heard(self, ranks: range, seconds: float) -> bool:
        """Whether a notice comes from any of the ranks within this time."""
        deadline = time.monotonic() + seconds
        while not any(map(self._meeting.Iprobe, ranks)):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.002)
        return True


def _say(message: str) -> None:
    line = f"fem-swimmer: {message}\n"
    with suppress(OSError):
        try:
            print(line, end="", file=sys.stderr, flush=True)
        except RuntimeError:  # the signal came amid another print
            os.write(2, line.encode(errors="replace"))
