"""The state of a transient run between two periods, in a form that knows nothing of ranks.

`checkpoint.npz` holds `format`; `track`, the numbers of a `Track`; `rows`, its table; and blocks
`cells_<first cell>`. A block has a column for each cell: its nodal tensions, then its unknowns.
"""

from __future__ import annotations

import time
import zipfile
from functools import partial

import numpy as np

from ..errors import InputError
from ..fem.states import States
from ..fem.stretch import Stretch
from ..model import Array
from ..model.problem import Problem
from ..solvers.recorder import Track
from .folder import Folder
from .job import FORMAT
from .staging import CHECKPOINT

_CELLS_PER_BLOCK = 100_000
_LEAST_INTERVAL = 1.0  # seconds


class Checkpoint:
    """It never includes the last period, so a finished run can always be redone or extended."""

    def __init__(self, folder: Folder | None, problem: Problem, stretch: Stretch) -> None:
        self._folder, self._problem, self._stretch = folder, problem, stretch
        self._due = time.monotonic() + _LEAST_INTERVAL

    def offer(self, state: States, track: Track) -> None:
        """Save if it is time to, or if only one period is left. At most 5% of a run goes here."""
        problem, folder, began = self._problem, self._folder, time.monotonic()
        last_chance = track.step == (problem.periods - 1) * problem.steps_per_period
        if folder and (last_chance or self._stretch.comm.gather(began >= self._due)[0]):
            self._save(folder, state, track)
            self._due = time.monotonic() + max(_LEAST_INTERVAL, 20 * (time.monotonic() - began))

    def load(self) -> tuple[States | None, Track]:
        """Where the run had got to, or nothing and an empty track."""
        folder, comm = self._folder, self._stretch.comm
        if not (folder and folder.output.resume and comm.once((folder.path / CHECKPOINT).exists)):
            return None, Track()
        return comm.together(partial(self._read, folder))

    def _save(self, folder: Folder, state: States, track: Track) -> None:
        stretch, comm = self._stretch, self._stretch.comm

        def append(arrays: dict[str, Array], mode: str = "a") -> None:
            with zipfile.ZipFile(folder.staging.file(CHECKPOINT), mode) as archive:  # type: ignore[call-overload]
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, array)

        numbers = [track.step, track.travelled, track.drift, track.least_strain, track.stride]
        head = {"format": np.array(FORMAT), "track": np.array(numbers), "rows": track.table()}
        folder.on_disk(partial(append, head, "w"))
        columns = stretch.by_cell(state.tension[0])
        if state.unknowns is not None:
            columns = np.vstack([columns, state.unknowns.reshape(-1, stretch.cells)])
        blocks = {
            f"cells_{stretch.first_cell + first}": columns[:, first : first + _CELLS_PER_BLOCK]
            for first in range(0, stretch.cells, _CELLS_PER_BLOCK)
        }
        for sender in range(comm.size):  # one at a time, so that no rank holds the whole tail
            folder.on_disk(partial(append, comm.to_first(blocks, sender)))
        folder.on_disk(partial(folder.staging.commit, CHECKPOINT))

    def _read(self, folder: Folder) -> tuple[States, Track]:
        problem, stretch, path = self._problem, self._stretch, folder.path / CHECKPOINT
        p, first, end = stretch.degree, stretch.first_cell, stretch.first_cell + stretch.cells
        try:
            with np.load(path) as archive:
                if archive["format"] != FORMAT:
                    raise ValueError("a later release wrote it")
                step, travelled, drift, least_strain, stride = archive["track"]
                rows = archive["rows"]
                starts = sorted(int(name[6:]) for name in archive if name.startswith("cells_"))
                columns = np.hstack([
                    archive[f"cells_{start}"][:, max(first - start, 0) : end - start]
                    for start, stop in zip(starts, [*starts[1:], problem.grid.cells], strict=True)
                    if start < end and stop > first
                ])  # fmt: skip
            tension = np.append(columns[:p].T, columns[p, -1]).reshape(1, stretch.size)
            shape = (1, problem.material.unknowns, -1, stretch.cells)
            unknowns = None if problem.elastic else columns[p + 1 :].reshape(shape)
        except Exception as error:  # on a damaged archive, NumPy and zipfile raise all sorts
            raise InputError(f"--resume: cannot read {path} ({error}). Use --overwrite.") from None
        if step >= problem.periods * problem.steps_per_period:
            done = int(step) // problem.steps_per_period
            raise InputError(f"--resume: solver.periods must be over the {done} that {path} holds")
        phase = np.array([2 * np.pi * step / problem.steps_per_period])
        track = Track(int(step), travelled, drift, least_strain, int(stride), [rows])
        return States(phase, tension, unknowns), track
