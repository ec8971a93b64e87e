"""The state of a transient run between two periods, in a form that knows nothing of ranks.

`checkpoint.npz` holds `format`; `track`, the numbers of a `Track`; `rows`, its table; and blocks
`cells_<first cell>`. A block has a column for each cell: the values of each field in turn.
For BDF, blocks `past_<first cell>` hold a stack of such columns for the steps before.
"""

from __future__ import annotations

import time
import zipfile
from functools import partial
from itertools import pairwise

import numpy as np

from ..engine.layout import States
from ..errors import InputError
from ..arrays import Array
from ..solve.recorder import Track
from ..swimmers.interface import Swimmer
from .folder import Folder
from .job import FORMAT
from .staging import CHECKPOINT

_CELLS_PER_BLOCK = 100_000
_LEAST_INTERVAL = 1.0  # seconds


class Checkpoint:
    """It never includes the last period, so a finished run can always be redone or extended."""

    def __init__(self, folder: Folder | None, swimmer: Swimmer) -> None:
        self._folder, self._problem, self._layout = folder, swimmer.problem, swimmer.layout
        self._due = time.monotonic() + _LEAST_INTERVAL

    def offer(self, state: States, track: Track) -> None:
        """Save if it is time to, or if only one period is left. At most 5% of a run goes here."""
        problem, folder, began = self._problem, self._folder, time.monotonic()
        last_chance = track.step == (problem.periods - 1) * problem.steps_per_period
        if folder and (last_chance or self._layout.comm.gather(began >= self._due)[0]):
            self._save(folder, state, track)
            self._due = time.monotonic() + max(_LEAST_INTERVAL, 20 * (time.monotonic() - began))

    def load(self) -> tuple[States | None, Track | None]:
        """Where the run had got to, if it had begun."""
        folder, comm = self._folder, self._layout.comm
        if not (folder and folder.output.resume and comm.once((folder.path / CHECKPOINT).exists)):
            return None, None
        return comm.together(partial(self._read, folder))

    def _save(self, folder: Folder, state: States, track: Track) -> None:
        layout, comm = self._layout, self._layout.comm

        def append(arrays: dict[str, Array], mode: str = "a") -> None:
            with zipfile.ZipFile(folder.staging.file(CHECKPOINT), mode) as archive:  # type: ignore[call-overload]
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, array)

        numbers = [track.step, *track.place, *track.rate, track.least_strain, track.stride]
        head = {"format": np.array(FORMAT), "track": np.array(numbers), "rows": track.table()}
        folder.on_disk(partial(append, head, "w"))
        columns = np.concatenate([*layout.split(state.values).values()], axis=1)
        blocks = {
            f"{name}_{layout.partition.first + first}": part[..., first : first + _CELLS_PER_BLOCK]
            for name, part in (("cells", columns[-1]), ("past", columns[:-1]))
            for first in range(0, layout.cells if len(part) else 0, _CELLS_PER_BLOCK)
        }
        for sender in range(comm.size):  # one at a time, so that no rank holds the whole tail
            folder.on_disk(partial(append, comm.to_first(blocks, sender)))
        folder.on_disk(partial(folder.staging.commit, CHECKPOINT))

    def _read(self, folder: Folder) -> tuple[States, Track]:
        problem, layout, path = self._problem, self._layout, folder.path / CHECKPOINT
        first, end = layout.partition.first, layout.partition.first + layout.cells
        try:
            with np.load(path) as archive:
                if archive["format"] != FORMAT:
                    raise ValueError("a later release wrote it")
                step, *head, least_strain, stride = archive["track"]
                rows = archive["rows"]
                starts = sorted(int(name[6:]) for name in archive if name.startswith("cells_"))
                bounds = list(pairwise([*starts, problem.grid.cells]))
                columns = np.concatenate([
                    np.concatenate([
                        archive[f"{name}_{start}"][..., max(first - start, 0) : end - start]
                        for start, stop in bounds if start < end and stop > first
                    ], axis=-1).reshape(-1, sum(map(len, layout.rows.values())), layout.cells)
                    for name in ("past", "cells") if f"{name}_0" in archive
                ])  # fmt: skip
                if starts[-1] + archive[f"cells_{starts[-1]}"].shape[1] != problem.grid.cells:
                    raise ValueError("it holds another mesh")
            parts = np.split(columns, np.cumsum([*map(len, layout.rows.values())])[:-1], axis=1)
            states = layout.join(dict(zip(layout.fields, parts, strict=True)))
        except Exception as error:  # on a damaged archive, NumPy and zipfile raise all sorts
            raise InputError(f"--resume: cannot read {path} ({error}). Use --overwrite.") from None
        if step >= problem.periods * problem.steps_per_period:
            done = int(step) // problem.steps_per_period
            raise InputError(f"--resume: solver.periods must be over the {done} that {path} holds")
        phase = 2 * np.pi * (step + np.arange(1 - len(states), 1)) / problem.steps_per_period
        place, rate = np.split(np.array(head), 2)
        return States(phase, states), Track(
            place, rate, int(step), least_strain, int(stride), [rows]
        )
