"""What a signal does to a job."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_open_jobs: list[tuple[Callable[[], str], Callable[[], None]]] = []


@contextmanager
def ending(end: Callable[[int, str], None]) -> Iterator[None]:
    """For the program: a signal tidies up, and calls `end` with a status and a message.

    `end` leaves the process. An exception would have to pass through PETSc and other libraries,
    which wrap it, swallow it or take it for a failure. What is on disk is sound at any instant.
    """

    def stop(number: int, _frame: object) -> None:
        for other in _SIGNALS:
            signal.signal(other, signal.SIG_IGN)
        try:
            for _, tidy in _open_jobs:
                tidy()
        finally:
            end(128 + number, " ".join(["interrupted.", *(advice() for advice, _ in _open_jobs)]))

    # What the parent ignores for us stays ignored: `nohup` and a script's `&` rely on that.
    with _handled([n for n in _SIGNALS if signal.getsignal(n) != signal.SIG_IGN], stop):
        yield


@contextmanager
def last_words(advice: Callable[[], str], tidy: Callable[[], None]) -> Iterator[None]:
    """What to tell the user, and what to do, if the job is stopped meanwhile."""
    _open_jobs.append((advice, tidy))
    try:
        yield
    except KeyboardInterrupt as stop:
        stop.add_note(advice())
        raise
    finally:
        _open_jobs.remove((advice, tidy))


@contextmanager
def held() -> Iterator[None]:
    """A signal that Python would handle waits until the block is over."""
    arrived: list[int] = []
    numbers = [number for number in _SIGNALS if callable(signal.getsignal(number))]
    try:
        with _handled(numbers, lambda number, _frame: arrived.append(number)):
            yield
    finally:
        if arrived:
            signal.raise_signal(arrived[0])


def reclaim() -> None:
    """Set Python's handlers again, since PETSc takes the signals over if a plugin starts it."""
    with _handled([*_SIGNALS, signal.SIGPIPE], None):
        pass


@contextmanager
def _handled(numbers: list[signal.Signals], handler: Any) -> Iterator[None]:
    """Give the signals to `handler` for a while, or with None to the handlers that they have."""
    before = {}
    if threading.current_thread() is threading.main_thread():  # no other may set handlers
        before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) is not None}
    for number in before:
        signal.signal(number, handler or before[number])
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
