"""The state of a transient run between two periods, in a form that knows nothing of ranks.

`checkpoint.npz` holds `format`; `track`, the numbers of a `Track`; `rows`, its table; and blocks
`cells_<first cell>`. A block has a column for each cell: the values of each field in turn.
A track has three coordinates of the head, or from some releases only the first.
For BDF, blocks `past_<first cell>` hold a stack of such columns for the steps before.
A run with a duration has `history_<name>`, with a row for each of its shapes so far.
"""

from __future__ import annotations

import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..errors import InputError
from ..solve.track import Track
from ..swimmers.frames import Frame
from ..swimmers.interface import AnySwimmer
from .folder import Folder
from .job import FORMAT
from .staging import CHECKPOINT

_CELLS_PER_BLOCK = 100_000
_HISTORY = "history_"
_LEAST_INTERVAL = 1.0  # seconds


class Checkpoint:
    """Saves and restores a run, never with its last period, so it can be redone or extended."""

    def __init__(self, folder: Folder | None, swimmer: AnySwimmer) -> None:
        self._folder = folder
        self._problem = swimmer.problem
        self._layout = swimmer.layout
        self._due = time.monotonic() + _LEAST_INTERVAL

    def offer(self, state: States, track: Track) -> None:
        """Save if it is time to, or if only one period is left. At most 5% of a run goes here."""
        problem = self._problem
        folder = self._folder
        began = time.monotonic()
        last_chance = track.step == problem.schedule.last_period
        # The first rank's clock decides for all.
        if folder and (last_chance or self._layout.comm.gather(began >= self._due)[0]):
            self._save(folder, state, track)
            self._due = time.monotonic() + max(_LEAST_INTERVAL, 20 * (time.monotonic() - began))

    def load(self) -> tuple[States | None, Track | None]:
        """Where the run had got to, if it had begun."""
        if not (self._folder and saved_cells(self._folder)):
            return None, None
        return self._layout.comm.together(partial(self._read, self._folder.path / CHECKPOINT))

    def _save(self, folder: Folder, state: States, track: Track) -> None:
        layout, comm = self._layout, self._layout.comm

        def append(arrays: dict[str, Array], mode: str = "a") -> None:
            with zipfile.ZipFile(folder.staging.file(CHECKPOINT), mode) as archive:  # type: ignore[call-overload]
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, array)

        numbers = [track.step, *track.place, *track.rate, track.least_strain, track.stride]
        header = {"format": np.array(FORMAT), "track": np.array(numbers), "rows": track.table()}
        if track.history:
            for name in track.history[0]:
                header[_HISTORY + name] = np.array([frame[name] for frame in track.history])
        folder.on_disk(partial(append, header, "w"))
        columns = np.concatenate([*layout.split(state.values).values()], axis=1)
        blocks = {}
        for name, part in (("cells", columns[-1]), ("past", columns[:-1])):
            if len(part):
                for start in range(0, layout.cells, _CELLS_PER_BLOCK):
                    block = part[..., start : start + _CELLS_PER_BLOCK]
                    blocks[f"{name}_{layout.partition.first + start}"] = block
        for sender in range(comm.size):  # one at a time, so that no rank holds the whole tail
            folder.on_disk(partial(append, comm.to_first(blocks, sender)))
        folder.on_disk(partial(folder.staging.commit, CHECKPOINT))

    def _read(self, path: Path) -> tuple[States, Track]:
        problem, layout = self._problem, self._layout
        with _opened(path) as archive:
            if _cell_count(archive) != problem.grid.cells:
                raise ValueError("it holds another mesh")
            step, *head, least_strain, stride = archive["track"]
            latest = _with_three_coordinates([[step, *head]])[0]
            rows = _with_three_coordinates(archive["rows"])
            parts = [
                self._own_cells(archive, name)
                for name in ("past", "cells")
                if f"{name}_0" in archive
            ]
            ends = np.cumsum([len(field_rows) for field_rows in layout.rows.values()])
            by_field = np.split(np.concatenate(parts), ends[:-1], axis=1)
            states = layout.join(dict(zip(layout.fields, by_field, strict=True)))
            history = _history(archive)
        if step >= problem.schedule.last:
            done = int(step) // problem.steps_per_period
            raise InputError(f"--resume: solver.periods must be over the {done} that {path} holds")
        phase = problem.schedule.phase(step + np.arange(1 - len(states), 1))
        place, rate = latest[1:4], latest[4:]
        track = Track(place, rate, int(step), least_strain, int(stride), [rows], history)
        return States(phase, states), track

    def _own_cells(self, archive: Any, name: str) -> Array:
        """This rank's columns of the blocks with this name, as (step, row, cell)."""
        layout = self._layout
        first = layout.partition.first
        end = first + layout.cells
        parts = [
            archive[f"{name}_{start}"][..., max(first - start, 0) : end - start]
            for start, stop in _blocks(archive)
            if start < end and stop > first
        ]
        height = sum(len(rows) for rows in layout.rows.values())
        return np.concatenate(parts, axis=-1).reshape(-1, height, layout.cells)


def saved_cells(folder: Folder | None) -> int | None:
    """The size of the mesh of the checkpoint that is to be resumed, if there is one."""

    def read(path: Path) -> int | None:
        if not path.exists():
            return None
        with _opened(path) as archive:
            return _cell_count(archive)

    if folder and folder.output.resume:
        return folder.comm.once(partial(read, folder.path / CHECKPOINT))
    return None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with np.load(path) as archive:
            if archive["format"] != FORMAT:
                raise ValueError("a later release wrote it")
            yield archive
    except Exception as error:  # on a damaged archive, NumPy and zipfile raise all sorts
        raise InputError(f"--resume: cannot read {path} ({error}). Use --overwrite.") from None


def _blocks(archive: Any) -> list[tuple[int, int]]:
    """The first cell of each block, and the one after its last."""
    names = [name for name in archive if name.startswith("cells_")]
    starts = sorted(int(name.removeprefix("cells_")) for name in names)
    last_block = archive[f"cells_{starts[-1]}"]
    return list(pairwise([*starts, starts[-1] + last_block.shape[1]]))


def _cell_count(archive: Any) -> int:
    _, end = _blocks(archive)[-1]
    return end


def _history(archive: Any) -> list[Frame]:
    tables = {
        name.removeprefix(_HISTORY): archive[name] for name in archive if name.startswith(_HISTORY)
    }
    return [dict(zip(tables, rows, strict=True)) for rows in zip(*tables.values(), strict=True)]


def _with_three_coordinates(rows: Any) -> Array:
    """Rows of (step, place, rate), with zeros for any coordinates that were not saved."""
    return np.insert(rows, [2, 2, 3, 3], 0.0, axis=1) if np.shape(rows)[1] == 3 else np.array(rows)
