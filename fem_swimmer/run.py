"""A case in, a result out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from . import solve
from .errors import SolveError
from .fem import norms
from .fem.motion import reciprocal
from .inputs.case import Case, CaseLike, as_case, problem_of, warnings_of
from .model import Array
from .model.problem import Problem
from .output import run_files
from .output.checkpoint import Checkpoint
from .output.folder import Folder, OutputLike, opened
from .output.staging import PARTIAL_TRAJECTORY
from .parallel import SERIAL, Comm, communicator
from .progress import progress, warn
from .results import QUANTITIES, Result, Trajectory, Wave
from .solvers.cycle import Means
from .solvers.doubts import relative_error
from .solvers.exact import exact_waves
from .solvers.recorder import Recorder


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
        summary = {name: getattr(result, name) for name in (*QUANTITIES, "errors", "warnings")}
        figures = run_files.figures(result, folder.output)
        undrawn = folder.publish(summary, partial(run_files.write, result), figures)
    return replace(result, warnings=result.warnings + undrawn, folder=folder.path)


def run_case(case: Case, comm: Comm, folder: Folder | None = None) -> Result:
    """Within a job that is open. The folder is for checkpoints."""
    problem = problem_of(case)
    if problem.method == "transient":
        recorder = _step(problem, comm, folder)
        means = recorder.means()
    else:
        cycle = solve.settled_cycle(problem, comm)
        recorder, means = solve.sampled(cycle), cycle.means()
    exact = solve.closed_form(problem, comm)
    return Result(
        **solve.quantities(problem, means),
        errors=_errors(recorder, means, exact) if exact else None,
        warnings=[*(warnings_of(case) | solve.all_doubts(problem, means, exact)).values()],
        trajectory=_trajectory(recorder),
        wave=_wave(recorder),
        case=case,
        folder=None,
    )


def _step(problem: Problem, comm: Comm, folder: Folder | None) -> Recorder:
    from .solvers.transient import step_through

    system = solve.make_system(problem, comm)
    checkpoint = Checkpoint(folder, problem, system.stretch)
    state, track = checkpoint.load()
    recorder = Recorder(problem, system.fluid.observer, track)
    steps = problem.periods * problem.steps_per_period
    try:
        with progress(comm, steps, "step", done=max(track.step, 0)) as tick:
            step_through(system, recorder, state, tick, lambda now: checkpoint.offer(now, track))
    except SolveError as error:
        if track.step < 0:
            raise
        error.trajectory = trajectory = _trajectory(recorder)
        if folder:
            name = PARTIAL_TRAJECTORY
            folder.replace(name, lambda path: run_files.write_trajectory(trajectory, path))
            error.args = (f"{error} The run up to there is in {folder.path / name}.",)
        raise
    return recorder


def _errors(recorder: Recorder, means: Means, exact: Means) -> dict[str, float]:
    problem, stretch, states = recorder.problem, recorder.stretch, recorder.snapshots
    errors = norms.errors(stretch, states, norms.wave_field(exact_waves(problem), states.phase))
    if problem.mass == "spring":  # a chain exists at its nodes only
        errors |= {"l2": errors["l2_nodal"], "h1": errors["h1_nodal"]}
    return {
        "displacement": relative_error(means.displacement, exact.displacement),
        "power": relative_error(means.power, exact.power),
        **errors,
    }


def _head(problem: Problem, phase: Array, travelled: Array) -> Array:
    return travelled + reciprocal(problem, phase)[0] - reciprocal(problem, np.zeros(1))[0]


def _trajectory(recorder: Recorder) -> Trajectory:
    problem, (steps, travelled, drift) = recorder.problem, recorder.track.table().T
    phase, scales = 2 * np.pi * steps / problem.steps_per_period, problem.scales
    return Trajectory(
        time=phase / scales.omega,
        position=scales.length * _head(problem, phase, travelled),
        velocity=scales.length * scales.omega * (drift + reciprocal(problem, phase)[1]),
        arm_length=scales.length * problem.stroke.length(phase),
    )


def _wave(recorder: Recorder) -> Wave:
    problem, length = recorder.problem, recorder.problem.scales.length
    phase, travelled, place, tension, strain, shift = map(
        np.array, zip(*recorder.frames, strict=True)
    )
    head = _head(problem, phase, travelled)
    return Wave(
        time=phase / problem.scales.omega,
        y=length * place[0],
        elongation=length * strain,
        tension=length * tension,
        position=length * ((head - problem.stroke.length(phase))[:, None] - place - shift),
        head=length * head,
    )
