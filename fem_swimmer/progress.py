"""Progress bars and warnings, on standard error and from the first rank only."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from .parallel import world

log = logging.getLogger("fem_swimmer")

Tick = Callable[[int], object]
"""Counts finished work."""


@contextmanager
def progress(total: int | None, unit: str, done: int = 0) -> Iterator[Tick]:
    """Work that is over quickly shows no bar."""
    from tqdm import tqdm

    with tqdm(
        total=total,
        initial=done,
        unit=unit,
        delay=1.0,
        mininterval=0.2 if sys.stderr.isatty() else 2.0,  # spare the log files
        disable=not world().first,
    ) as bar:
        yield bar.update


def warn(messages: Iterable[str]) -> None:
    if world().first:
        for message in messages:
            log.warning("warning: %s", message)
