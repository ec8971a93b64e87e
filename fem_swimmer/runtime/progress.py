"""Progress and warnings, on standard error and from a job's first rank only."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from .parallel import SERIAL, Comm

log = logging.getLogger("fem_swimmer")

Tick = Callable[[int], object]
"""Counts finished work."""

_FIRST_LINE = 60.0  # seconds


@contextmanager
def progress(comm: Comm, total: int | None, unit: str, done: int = 0) -> Iterator[Tick]:
    """A bar on a terminal or in a notebook, unless the work is over quickly."""
    if not comm.first or sys.stderr is None:
        yield lambda count: None
    elif sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
        from tqdm import tqdm

        look = {"unit": unit, "delay": 1.0, "mininterval": 0.2, "leave": total is not None}
        with tqdm(total=total, initial=done, **look) as bar:
            yield bar.update
    else:
        yield _logged(total, unit, done)


def _logged(total: int | None, unit: str, done: int) -> Tick:
    """A log gets a plain line after 1, 2, 4, … minutes, and in the end one an hour."""
    began, due = time.monotonic(), _FIRST_LINE

    def tick(count: int) -> None:
        nonlocal done, due
        done += count
        seconds = time.monotonic() - began
        if seconds >= due:
            due = seconds + min(seconds, 3600)
            share = f"{done:,} of {total:,}" if total else f"{done:,}"
            with suppress(OSError):  # a full or closed log must not end the job
                print(f"{share} {unit}s after {seconds / 60:.0f} min", file=sys.stderr, flush=True)

    return tick


def warn(messages: Iterable[str], comm: Comm = SERIAL) -> None:
    if comm.first:
        for message in messages:
            log.warning("warning: %s", message)
