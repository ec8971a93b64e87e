"""The cycle into which a run from `solver.start` settles.

Solving for it directly is quick, but may find a cycle that the swimmer never reaches. So unless the
law is known to have just one, the answer is held against a run.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import islice

import numpy as np

from .. import analytic
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.harmonic import MOST_HARMONICS, linear_cycle, nonlinear_cycle
from ..engine.layout import States
from ..engine.newton import Diverged
from ..engine.shooting import Gauge, periods
from ..engine.stepping import AdaptiveStepper
from ..errors import SolveError
from ..model.problem import Problem
from ..observe.means import Means, cycle_means
from ..observe.motion import Observer
from ..physics.swimmer import Swimmer
from . import pilot
from .failures import explained, require_sound
from .outcome import Outcome
from .start import initial_state

NEUTRAL = 1e-3
"""A multiplier this near to 1 may be 1."""
_PATIENCE, _MOST_PERIODS = 40, 400

DEPENDS_ON_START = (
    "the result depends on the start: {}. This is the one that a run from solver.start reaches."
)


def settled(swimmer: Swimmer) -> Outcome:
    """With its multiplier, and its errors but for that of the mesh."""
    problem, material = swimmer.problem, swimmer.problem.material
    if not problem.forced and problem.driven:
        from .beats import undriven

        return undriven(swimmer)
    if swimmer.compiled.residual.linear:
        return _linear(swimmer)
    try:
        cycle = balanced(swimmer)
    except Diverged:
        cycle = None
    doubt = ""
    if cycle:
        strain, rate = (_largest_strain(swimmer, cycle, derivative) for derivative in (0, 1))
        pushed = problem.rod is not None and problem.rod.follower_force != 0
        unique = material.monotone(2 * strain + 0.1, 2 * rate + 0.1) and not pushed
        found = pilot.multiplier(pilot.floquet(swimmer, cycle, calm=unique))
        if unique and (found < 1 or not problem.rod):
            return of_series(swimmer, cycle, min(found, 1.0))
        if found < 1 - NEUTRAL and _is_reached(swimmer, cycle):
            return of_series(swimmer, cycle, found)
        doubt = "the swimmer has another cycle" + ", which is unstable" * (found > 1 + NEUTRAL)
    return by_stepping(swimmer, cycle, doubt)


def again(swimmer: Swimmer, known: Outcome, same_harmonics: bool = False) -> Outcome:
    """The same cycle on another mesh, with what has been found out about it."""
    assert known.cycle is not None
    if isinstance(known.cycle, Orbit):
        return settled(swimmer)
    if swimmer.compiled.residual.linear:
        cycle: Series | None = linear_cycle(swimmer.compiled.residual)
    else:
        harmonics = int(known.cycle.harmonics.max())
        try:
            cycle = balanced(
                swimmer,
                pilot.moved(known.cycle, known.swimmer, swimmer),
                harmonics if same_harmonics or not harmonics else None,
                same_harmonics,
            )
        except Diverged:
            cycle = None
    if cycle is None:
        return settled(swimmer)
    return of_series(swimmer, cycle, known.multiplier, known.warnings)


def balanced(
    swimmer: Swimmer,
    guess: Cycle | None = None,
    harmonics: int | None = None,
    precise: bool = False,
) -> Series | None:
    """By harmonic balance, unless the cycle has corners that it cannot follow."""
    problem = swimmer.problem
    negligible = min(
        1e-5 if not problem.tolerance else 1e-3, (problem.tolerance or 1) ** (2 / 3) / 10
    )
    negligible = 1e-7 if precise else negligible
    drive = max(problem.harmonics, problem.material.harmonics(negligible))
    if drive > MOST_HARMONICS:
        return None
    free = not problem.forced and harmonics != 0
    cycle = nonlinear_cycle(swimmer.compiled.residual, guess, negligible, harmonics, free, drive)
    roomy = swimmer.partition.total < 20_000  # for the steps of a whole period
    return None if cycle.truncation > 10 * negligible and roomy and harmonics is None else cycle


def adaptive_stepper(
    swimmer: Swimmer, accuracy: float, period: float = 2 * np.pi
) -> AdaptiveStepper:
    """Its steps are short enough to see every feature of the stroke and of the law."""
    problem = swimmer.problem
    samples = max(
        (2 if accuracy < 1e-4 else 1) * problem.samples,
        4 * problem.material.harmonics(0.3 * problem.material.spectrum[1:].max(initial=0)),
    )
    check = partial(require_sound, swimmer)
    return AdaptiveStepper(swimmer.compiled.residual, accuracy, period / samples, check)


def step_error(problem: Problem) -> float:
    return problem.step_error or 1e-6


def by_stepping(swimmer: Swimmer, other: Cycle | None = None, doubt: str = "") -> Outcome:
    """`doubt` is the warning's reason, if the run does not end on the `other` cycle."""
    problem, start, kicked = swimmer.problem, initial_state(swimmer), False
    observer, accuracy = Observer(swimmer), step_error(problem)
    eager = swimmer.compiled.residual.affine
    with explained(swimmer), adaptive_stepper(swimmer, accuracy) as stepper:
        while True:
            changes, history = [], []
            for period in islice(periods(stepper, start, eager), _MOST_PERIODS):
                changes.append(period.change)
                history.append(cycle_means(observer, period.orbit))
                if period.remaining < stepper.noise or _wanders(changes):
                    break
            orbit = period.orbit
            if period.remaining > 1e-3:
                return _never_repeating(swimmer, orbit, history)
            mode = pilot.floquet(swimmer, orbit)
            if pilot.multiplier(mode) < 1.05 or kicked or problem.material.jumps:
                break
            # A symmetry of the start may have held the run on an unstable cycle.
            size = _largest_strain(swimmer, orbit, 0)
            start, kicked, eager = orbit.values[-1] + 1e-2 * size * mode.shape.real, True, False
        gauge = Gauge(swimmer.layout, stepper.evolves, orbit.values)

    found = min(pilot.multiplier(mode), 1.0)
    warnings = {}
    if found > 1 - NEUTRAL and not problem.material.always_monotone:
        warnings["start"] = DEPENDS_ON_START.format("the cycle is neutral, with others beside it")
    elif kicked or (other and gauge(other.at(np.zeros(1))[0] - orbit.values[0]) > 0.03):
        warnings["start"] = DEPENDS_ON_START.format(doubt or "the swimmer has an unstable cycle")
    if found < 1 - NEUTRAL and not swimmer.compiled.residual.linear:
        try:
            cycle = balanced(swimmer, orbit)
        except Diverged:
            cycle = None
        if cycle and gauge(cycle.at(np.zeros(1))[0] - orbit.values[0]) < 0.01:
            return of_series(swimmer, cycle, found, warnings)

    means = history[-1]
    with explained(swimmer), adaptive_stepper(swimmer, 10 * accuracy) as stepper:
        *_, looser = islice(periods(stepper, orbit.values[0], eager=False), 2)
    errors = {
        "step": means.distance(cycle_means(observer, looser.orbit)) / 2,
        "transient": means.relative(period.remaining * means.gross / 4),
    }
    return Outcome(swimmer, means, orbit, multiplier=found, errors=errors, warnings=warnings)


def _linear(swimmer: Swimmer) -> Outcome:
    problem = swimmer.problem
    if not problem.beyond_closed_form:
        found = analytic.multiplier(problem)
    else:
        found = pilot.multiplier(pilot.steady(swimmer))
    if found > 1 + 1e-7 and not problem.material.dissipative:
        raise SolveError(
            f"tail.law is linear and unstable: a disturbance grows {found:.3g}-fold in a period, "
            "so the motion never settles. Check that the stress grows with the strain."
        )
    if found > 1 - 1e-7 and not problem.material.always_monotone and problem.forced:
        return by_stepping(swimmer)
    return of_series(swimmer, linear_cycle(swimmer.compiled.residual), min(found, 1.0))


def of_series(
    swimmer: Swimmer, cycle: Series, found: float | None, warnings: dict[str, str] | None = None
) -> Outcome:
    if not swimmer.problem.material.always_monotone:
        phase = cycle.period * np.arange(8) / 8
        require_sound(swimmer, States(phase, cycle.at(phase)))
    means = cycle_means(Observer(swimmer), cycle)
    # Means converge faster than the series, unless the law has corners.
    rough = len(cycle.harmonics) > 100 or swimmer.problem.material.jumps
    errors = {
        "harmonics": cycle.truncation ** (1 if rough else 1.5) if len(cycle.harmonics) > 1 else 0.0
    }
    return Outcome(
        swimmer, means, cycle, multiplier=found, errors=errors, warnings=dict(warnings or {})
    )


def _largest_strain(swimmer: Swimmer, cycle: Cycle, derivative: int) -> float:
    phases = np.linspace(0, cycle.period, 12)[:, None]
    return swimmer.comm.max(
        max(np.abs(swimmer.strain(cycle.at(x, derivative))).max() for x in phases)
    )


def _is_reached(swimmer: Swimmer, cycle: Series) -> bool:
    """Whether a rough run comes close to the cycle."""
    target = cycle.at(np.zeros(1))[0]
    with explained(swimmer):
        start = initial_state(swimmer)
        with adaptive_stepper(swimmer, 3e-4) as stepper:
            for period in islice(periods(stepper, start, eager=False), _PATIENCE):
                gauge = Gauge(swimmer.layout, stepper.evolves, period.orbit.values)
                if gauge(period.orbit.values[-1] - target) < 0.03:
                    return True
                if period.remaining < stepper.noise:
                    break
    return False


def _wanders(changes: list[float]) -> bool:
    """Whether the changes from period to period have stopped shrinking, and go up and down."""
    if len(changes) < 2 * _PATIENCE:
        return False
    early, late = changes[-2 * _PATIENCE : -_PATIENCE], changes[-_PATIENCE:]
    return bool(np.median(late) > 0.9 * np.median(early))


def _never_repeating(swimmer: Swimmer, last: Orbit, history: list[Means]) -> Outcome:
    """The mean over the later periods, under a smooth window, which converges far faster."""

    def mean(periods: list[Means]) -> Means:
        weights = np.sin(np.pi * (np.arange(len(periods)) + 0.5) / len(periods)) ** 2
        values = {
            name: float(np.average([one.values[name] for one in periods], weights=weights))
            for name in periods[0].values
        }
        least = min(one.least_strain for one in periods)
        return Means(values, least, gross=periods[-1].gross, held=periods[-1].held)

    later = history[len(history) // 4 :]
    means, halves = mean(later), (mean(later[: len(later) // 2]), mean(later[len(later) // 2 :]))
    spread, scales = float(np.std([one.displacement for one in later])), swimmer.problem.scales
    speed = scales.length * scales.omega / math.tau
    warning = (
        f"the motion never repeats with the stroke. The results are means over {len(later)} "
        f"periods, with a speed of {means.displacement * speed:.4g} m/s and a spread of "
        f"{spread * speed:.2g} m/s. The trajectory and the pictures show the last period."
    )
    errors = {"transient": max(means.distance(half) for half in halves)}
    found = pilot.multiplier(pilot.floquet(swimmer, last))
    return Outcome(
        swimmer, means, last, None, found, errors, spread, warnings={"aperiodic": warning}
    )
