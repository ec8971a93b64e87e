"""A case in, a result out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..cases.case import Case, CaseLike, as_case, swimmer_of, warnings_of
from ..engine.cycle import Series
from ..engine.layout import States
from ..errors import SolveError
from ..results import checkpoint, run_files
from ..results.folder import Folder, OutputLike, opened
from ..results.result import Result
from ..results.staging import PARTIAL_TRAJECTORY
from ..results.summary import as_fields, figures_in
from ..runtime.parallel import SERIAL, Comm, communicator
from ..runtime.progress import progress, warn
from ..solve import norms
from ..solve.checked import solve
from ..solve.outcome import Outcome
from ..solve.recorder import Recorder
from ..swimmers.interface import AnySwimmer


def simulate(case: CaseLike = None, out: OutputLike = None, *, comm: Any = None) -> Result:
    """Run a case, given as a `Case` or as its keys. Files are written only if `out` is given.

    Every rank of `comm`, which by default is all of them, must make the same call. Each gets the
    whole result.
    """
    comm = communicator(comm)
    with comm.jointly():
        case = as_case(case)
    with opened(out, comm, "run", case) as folder:
        early = warnings_of(case).values()
        warn(early, comm)  # before a solve that they may show to be in vain
        if swimmer_of(case, comm).shared:
            result = run_case(case, comm, folder)
        else:
            alone = folder.alone() if folder else None
            # The case stays behind, since a user's functions in it cannot be sent to other ranks.
            fields = comm.once(lambda: vars(run_case(case, SERIAL, alone)) | {"case": None})
            result = replace(Result(**fields), case=case)
        warn([text for text in result.warnings if text not in early], comm)
        if not folder:
            return result
        summary = figures_in(result.rows[0])
        summary |= {name: getattr(result, name) for name in ("chosen", "errors", "warnings")}
        pictures = run_files.pictures(result, folder.output)
        undrawn = folder.publish(summary, partial(run_files.write, result), pictures)
    return replace(result, warnings=result.warnings + undrawn, folder=folder.path)


def run_case(case: Case, comm: Comm, folder: Folder | None = None) -> Result:
    """The result of a case, within a job that is already open. The folder is for checkpoints."""
    return result_of(case, solve(swimmer_of(case, comm), _SavedRun(folder)))


def result_of(case: Case, outcome: Outcome) -> Result:
    recorder, problem = outcome.recorder, outcome.swimmer.problem
    if recorder is None:
        assert outcome.cycle is not None
        recorder = Recorder.of_cycle(outcome.swimmer, outcome.cycle)
    return Result(
        **as_fields(figures_in(outcome.results())),
        errors=_errors(outcome, recorder),
        warnings=[*(warnings_of(case) | outcome.warnings).values()],
        trajectory=recorder.trajectory(),
        wave=recorder.wave(recorder.frames),
        history=recorder.wave(recorder.track.history) if recorder.track.history else None,
        case=case,
        chosen=_chosen(outcome) if problem.tolerance and problem.method != "exact" else None,
        state=recorder.last_state(),
    )


class _SavedRun:
    """Steps with a progress bar, and with checkpoints if there is a folder."""

    def __init__(self, folder: Folder | None) -> None:
        self._folder = folder

    def saved_cells(self) -> int | None:
        return checkpoint.saved_cells(self._folder)

    def __call__(self, swimmer: AnySwimmer) -> Recorder:
        from ..solve.transient import stepped

        folder = self._folder
        saves = checkpoint.Checkpoint(self._folder, swimmer)
        past, track = saves.load()
        recorder = Recorder(swimmer, track)
        steps, track = recorder.schedule.last, recorder.track
        try:
            with progress(swimmer.comm, steps, "step", done=max(track.step, 0)) as tick:
                return stepped(recorder, past, tick, lambda now: saves.offer(now, track))
        except SolveError as error:
            if track.step >= 0:
                error.trajectory = recorder.trajectory()
            if track.step >= 0 and folder:
                name = PARTIAL_TRAJECTORY
                folder.replace(name, partial(run_files.write_trajectory, error.trajectory))
                error.args = (f"{error} The run up to there is in {folder.path / name}.",)
            raise


def _errors(outcome: Outcome, recorder: Recorder) -> dict[str, float] | None:
    """The relative errors against the closed form, if there is one to compare with."""
    swimmer = outcome.swimmer
    closed_form = swimmer.closed_form()
    if swimmer.problem.method == "exact" or not (closed_form and swimmer.forced):
        return None
    exact = outcome.exact or Outcome.of_closed_form(swimmer).means
    errors = norms.errors(swimmer, States.join(*recorder.quarters[1:]), closed_form.field)
    if swimmer.problem.discrete:  # a chain exists at its nodes only
        errors |= {"l2": errors["l2_nodal"], "h1": errors["h1_nodal"]}
    names = "displacement", "power"
    return {name: norms.relative_error(outcome.means[name], exact[name]) for name in names} | errors


def _chosen(outcome: Outcome) -> dict[str, Any]:
    """The resolution that the tolerance has led to."""
    problem = outcome.swimmer.problem
    widths = np.diff(problem.grid.nodes()) * problem.scales.length
    chosen = {"cells": len(widths), "degree": problem.degree, "shortest_cell": float(widths.min())}
    if isinstance(outcome.cycle, Series):
        return chosen | {"harmonics": int(outcome.cycle.harmonics.max())}
    return chosen | {"step_error": problem.step_error}
