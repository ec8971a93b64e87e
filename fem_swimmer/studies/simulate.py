"""A case in, a result out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import solve
from ..cases.case import Case, CaseLike, as_case, problem_of, warnings_of
from ..engine.cycle import Series
from ..engine.layout import States
from ..errors import SolveError
from ..results import run_files
from ..results.checkpoint import Checkpoint
from ..results.folder import Folder, OutputLike, opened
from ..results.recording import trajectory_of, wave_of
from ..results.result import UNITS, Result
from ..results.staging import PARTIAL_TRAJECTORY
from ..runtime.parallel import SERIAL, Comm, communicator
from ..runtime.progress import progress, warn
from ..solve import norms
from ..solve.exact import closed_form, exact_waves
from ..solve.frames import profiles
from ..solve.outcome import Outcome
from ..solve.recorder import Recorder
from ..swimmers.interface import Swimmer

_SUMMARY = (*UNITS, "outputs", "chosen", "errors", "warnings")


def simulate(case: CaseLike = None, out: OutputLike = None, *, comm: Any = None) -> Result:
    """Run a case, given as a `Case` or as its keys. Files are written only if `out` is given.

    Every rank of `comm`, which by default is all of them, must make the same call. Each gets the
    whole result.
    """
    comm = communicator(comm)
    with comm.jointly():
        case = as_case(case)
    problem = problem_of(case)
    with opened(out, comm, "run", case) as folder:
        if comm.size > 1 and (problem.coupled or problem.grid.cells < comm.size):  # nothing to cut
            alone = folder.alone() if folder else None
            # The case stays behind, since a user's functions in it cannot be sent to other ranks.
            fields = comm.once(lambda: vars(run_case(case, SERIAL, alone)) | {"case": None})
            result = replace(Result(**fields), case=case)
        else:
            result = run_case(case, comm, folder)
        warn(result.warnings, comm)
        if not folder:
            return result
        summary = {name: getattr(result, name) for name in _SUMMARY}
        figures = run_files.figures(result, folder.output)
        undrawn = folder.publish(summary, partial(run_files.write, result), figures)
    return replace(result, warnings=result.warnings + undrawn, folder=folder.path)


def run_case(case: Case, comm: Comm, folder: Folder | None = None) -> Result:
    """Within a job that is open. The folder is for checkpoints."""
    return result_of(case, solve.solve(problem_of(case), comm, partial(_step, folder)))


def result_of(case: Case, outcome: Outcome) -> Result:
    problem, recorder = problem_of(case), outcome.recorder
    if recorder is None:
        assert outcome.cycle is not None
        recorder = Recorder.of_cycle(outcome.swimmer, outcome.cycle)
    return Result(
        **outcome.quantities(),
        errors=_errors(outcome, recorder),
        warnings=[*(warnings_of(case) | outcome.warnings).values()],
        trajectory=trajectory_of(recorder),
        wave=wave_of(recorder),
        case=case,
        chosen=_chosen(outcome) if problem.tolerance and problem.method != "exact" else None,
        state=profiles(outcome.swimmer, recorder.quarters[-1].values[0]),
    )


def _step(folder: Folder | None, swimmer: Swimmer) -> Recorder:
    from ..solve.transient import step_through

    checkpoint, problem = Checkpoint(folder, swimmer), swimmer.problem
    past, track = checkpoint.load()
    recorder = Recorder(swimmer, track)
    steps, track = problem.periods * problem.steps_per_period, recorder.track
    try:
        with progress(swimmer.comm, steps, "step", done=max(track.step, 0)) as tick:
            step_through(recorder, past, tick, lambda now: checkpoint.offer(now, track))
    except SolveError as error:
        if track.step < 0:
            raise
        error.trajectory = trajectory = trajectory_of(recorder)
        if folder:
            name = PARTIAL_TRAJECTORY
            folder.replace(name, lambda path: run_files.write_trajectory(trajectory, path))
            error.args = (f"{error} The run up to there is in {folder.path / name}.",)
        raise
    return recorder


def _errors(outcome: Outcome, recorder: Recorder) -> dict[str, float] | None:
    swimmer, means = outcome.swimmer, outcome.means
    exact = outcome.exact or closed_form(swimmer.problem, swimmer.comm)
    if exact is None:
        return None
    truth = norms.wave_truth(exact_waves(swimmer.problem))
    errors = norms.errors(swimmer, States.join(*recorder.quarters[1:]), truth)
    if swimmer.problem.discrete:  # a chain exists at its nodes only
        errors |= {"l2": errors["l2_nodal"], "h1": errors["h1_nodal"]}
    return {
        "displacement": norms.relative_error(means.displacement, exact.displacement),
        "power": norms.relative_error(means.power, exact.power),
        **errors,
    }


def _chosen(outcome: Outcome) -> dict[str, Any]:
    problem = outcome.swimmer.problem
    widths = np.diff(problem.grid.nodes()) * problem.scales.length
    chosen = {"cells": len(widths), "degree": problem.degree, "shortest_cell": float(widths.min())}
    if isinstance(outcome.cycle, Series):
        return chosen | {"harmonics": int(outcome.cycle.harmonics.max())}
    return chosen | {"step_error": problem.step_error}
