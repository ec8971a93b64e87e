"""The outcome of a transient run, and how much of its start is left in it."""

from __future__ import annotations

import numpy as np

from ..engine.layout import States
from ..model.means import Errors
from ..swimmers.interface import AnySwimmer
from . import stability
from .outcome import Outcome
from .recorder import Recorder, Stepping
from .track import Track
from .transient import stepped
from .warnings import percent

_CHECKED_PERIODS, _CHECKED_SHARE = 3, 0.25
"""A check takes at least so many periods, and this share of the run's, to forget its own start."""
_SETTLED = 1e-3  # the change of shape in a period, over the displacement, below which none is told
_AT_REST = 1e-6  # a change of the strain in a period
_CREEPS = 0.1  # the share by which a variable would change in another run as long as this one
_ROUND_OFF = 1e-8  # of the head's whole path in a period
_STEP_NOISE = 30  # times the error of one adaptive step, in a period
_SLOWEST_DECAY = 0.9999  # in a period. Three periods cannot tell a slower one from none


def whole(swimmer: AnySwimmer) -> Outcome:
    """A run from the start, with nothing shown and no errors."""
    return _outcome(stepped(Recorder(swimmer, shown=False)))


def judged(swimmer: AnySwimmer, stepping: Stepping | None) -> Outcome:
    """A run, with the errors and the warnings that are due to its start."""
    recorder = stepping(swimmer) if stepping else stepped(Recorder(swimmer))
    outcome = _outcome(recorder)
    if swimmer.driven and not swimmer.problem.duration:
        change, size = _change_of_shape(recorder)
        outcome.errors["transient"] = _left_of_the_start(outcome, recorder, change, size)
        outcome.warnings = _warnings(outcome, recorder, change)
    return outcome


def is_repeated_whole(swimmer: AnySwimmer) -> bool:
    """Whether a check needs the whole run, since it is short or its periods are not alike."""
    problem = swimmer.problem
    drifts = swimmer.oriented or swimmer.carried or problem.duration
    alike = swimmer.forced and problem.material.periodic and not drifts
    return problem.periods <= _CHECKED_PERIODS or not alike


def again(swimmer: AnySwimmer, known: Outcome) -> Outcome:
    """The run at another resolution, or a few periods on from the start of its last one."""
    if is_repeated_whole(swimmer):
        return whole(swimmer)
    periods = max(_CHECKED_PERIODS, int(_CHECKED_SHARE * swimmer.problem.periods))
    state = known.swimmer.layout.resampled(known.states()[:1], swimmer.layout)
    recorder = Recorder(swimmer.changed(periods=periods), Track(step=0), shown=False)
    return _outcome(stepped(recorder, States(np.zeros(1), state)))


def distance_of_ends(run: Outcome, other: Outcome) -> float:
    """The most by which the head's last places, its headings or the tails' first fields differ."""
    assert run.recorder and other.recorder
    layout = other.swimmer.layout
    shapes = run.swimmer.layout.resampled(run.states()[-1:], layout) - other.states()[-1:]
    ahead, sideways, heading = run.recorder.track.place - other.recorder.track.place
    return float(max(np.hypot(ahead, sideways), abs(heading) + layout.sizes(shapes)[0, 0]))


def _outcome(recorder: Recorder) -> Outcome:
    return Outcome(recorder.swimmer, recorder.means(), recorder=recorder)


def _change_of_shape(recorder: Recorder) -> tuple[float, float]:
    """∫ |strain| ds: of its change over the last period, and the most that it is itself."""
    swimmer = recorder.swimmer
    states = States.join(*recorder.quarters).values
    strains = (swimmer.strain(state) for state in (states[-1] - states[0], *states))
    parts = [swimmer.rule.weights @ np.abs(x) @ swimmer.partition.widths for x in strains]
    change, *sizes = swimmer.comm.sum(np.array(parts))
    turned = np.ptp(swimmer.heading(states[[0, -1]]))
    least = 0 if swimmer.forced else _AT_REST  # a straight tail that sinks has strains of round-off
    return float(change + turned), float(max(*sizes, least) + turned)


def _left_of_the_start(outcome: Outcome, recorder: Recorder, change: float, size: float) -> Errors:
    """Each signal is about as far from its cycle as the shape is, and the head recoils."""
    means = outcome.means
    decay, last_change = _decay(outcome, recorder)
    errors = means.errors_of_signals(change / (size or 1) / (1 - decay))
    recoil = max(change / 2, last_change * decay / (1 - decay))
    moves = {"displacement": recoil, "path_speed": recoil / means["period"], "rotation": change}
    return errors | {
        name: means.relative(name, x) for name, x in moves.items() if means.sizes[name]
    }


def _decay(outcome: Outcome, recorder: Recorder) -> tuple[float, float]:
    """By Aitken's rule on the last three displacements: how their change shrinks, and the last."""
    problem = outcome.swimmer.problem
    rows = recorder.track.table()
    ends = rows[rows[:, 0] % problem.steps_per_period == 0][-4:]
    if len(ends) < 4 or np.ptp(ends[:, 0]) > 3 * problem.steps_per_period:
        return 0.0, 0.0
    displacements = np.linalg.norm(np.diff(ends[:, 1:3], axis=0), axis=1)
    earlier, later = np.abs(np.diff(displacements))
    noise = max(_ROUND_OFF, _STEP_NOISE * (problem.step_error or 0))
    if later <= noise * outcome.means.sizes["displacement"]:
        return 0.0, 0.0
    return min(later / (earlier or later), _SLOWEST_DECAY), later


def _warnings(outcome: Outcome, recorder: Recorder, change: float) -> dict[str, str]:
    swimmer, means, found = outcome.swimmer, outcome.means, {}
    states = outcome.states()
    metres = swimmer.problem.scales.length
    advice = 'Raise solver.periods, or use solver.method = "periodic"'
    sizes = swimmer.layout.sizes(states).max(axis=0)
    changes = swimmer.layout.sizes(states[-1:] - states[:1])[0]
    for name, size, step in zip(swimmer.layout.fields, sizes, changes, strict=True):
        if ":" in name and step * swimmer.problem.periods > _CREEPS * size + _ROUND_OFF**2:
            found["unsettled"] = (
                f"the law's {name.partition(':')[2]} has not settled, so later periods may differ. "
                f"{advice}."
            )
    error = outcome.errors["transient"][swimmer.target]
    if not means.is_zero(swimmer.target) and error > _SETTLED / 2:
        if not swimmer.linear:
            advice += ", which also finds a motion that never repeats or has its own period"
        if swimmer.oriented:
            advice += ". If it is not meant to repeat, set solver.duration"
        found["unsettled"] = (
            "the start-up transient has not settled: over the last period the tail's shape still "
            f"changed by up to {change * metres:.2g} m, so the {swimmer.target} may be off by "
            f"{percent(error)}. {advice}."
        )
    if not swimmer.forced and change < _AT_REST and stability.of_state(swimmer, states[-1]).grows:
        found["unstable"] = (
            "the tail is at rest, but that is unstable: the least disturbance would grow. "
            'solver.method = "periodic" finds where it leads, and so does a solver.start.'
        )
    return found
