"""The keys of a measured tail, and the problem that they give."""

from __future__ import annotations

import numpy as np

from ...errors import InputError, blame
from ...inputs.convert import require_in_range, to_problem
from ...inputs.films.beat import Beat, fit_beat
from ...inputs.films.keys import BEAT_KEYS, film_in_si, semi_axis
from ...inputs.films.series import waves
from ...inputs.keys import LENGTH, Key, Keys, Only, Values, with_defaults
from ...inputs.values import Number, choice
from ...model.stroke import Stroke
from ..rod.keys import LABORATORY_KEYS, ROD_KEYS, check, rod_parts
from .body import Body, Problem

_DRIVES = ("tail.law", "tail.magnetization", "swimmer.head_moment", "magnetic.")
"""The film takes the place of the rod's keys that start like these."""
_STILL = 0.01  # of the length: a base that moves by less is held in the film too
_CLAMPED = 0.1  # rad. A smaller swing of its tangent may be the error of the fit
_HEAD = Only(
    'swimmer.base = "free" or beat.starts_at = "head"',
    lambda case: case["swimmer.base"] == "free" or case["beat.starts_at"] == "head",
)
_STIFFNESS = Only("a tail.bending_stiffness", lambda case: case["tail.bending_stiffness"])

KEYS: Keys = {
    **BEAT_KEYS,
    "tail.bending_stiffness": Key(
        None, Number("N m^2", above=0), "B, to split the moment into its elastic and motor parts"
    ),
    **{
        name: key
        for name, key in {**ROD_KEYS, **LABORATORY_KEYS}.items()
        if not name.startswith(_DRIVES)
    },
    "swimmer.head_radius": ROD_KEYS["swimmer.head_radius"]._replace(only=_HEAD),
    "swimmer.head_axes": ROD_KEYS["swimmer.head_axes"]._replace(only=_HEAD),
    "tail.stiffness_profile": ROD_KEYS["tail.stiffness_profile"]._replace(only=_STIFFNESS),
    "tail.length": Key(None, LENGTH, "Λ; by default as much as the film shows"),
    "stroke.omega": Key(None, Number("rad/s", above=0), "ω; by default it is found from the film"),
    **with_defaults({"solver.method": "periodic"}),
    "solver.start": Key(
        "rest", choice("rest", "periodic"), "`periodic` starts from the settled heading"
    ),
}


def resolve(case: Values) -> Problem:
    beat = _fitted_beat(case)
    case["tail.length"], case["stroke.omega"] = beat.length, beat.omega
    parts = rod_parts(case)
    body = Body(**parts, beat=beat, stiffness=_stiffness(case))
    problem = to_problem(case, body, case["tail.drag_normal"], 1.0, _hinge(case, body))
    check(case, problem)
    return problem


def _fitted_beat(case: Values) -> Beat:
    """The film's periodic beat. It adds the film's warnings to the case."""
    as_read = case["beat.file"]
    if as_read is None:
        raise InputError('tail.kind = "measured" needs beat.file, the film of the tail')
    with blame("beat.file"):
        film = film_in_si(as_read, case)
        beat = fit_beat(
            film, case["stroke.omega"], case["tail.length"], case["beat.harmonics"], semi_axis(case)
        )
    if remarks := [text for text in film.remarks if text not in as_read.remarks]:
        case.warnings["film"] = f"beat.file: {' '.join(remarks)}"
    case.warnings |= {kind: f"beat.file: {text}" for kind, text in beat.warnings}
    return beat


def _hinge(case: Values, body: Body) -> Stroke:
    """The hinge, whose harmonics tell the solvers how fast the beat is, even if they are zero.

    A film shows the tangent at the base poorly, and its error would swing the whole of a held tail.
    So if the film is of a clamped tail, the hinge puts each shape back where the film has it.
    """
    beat, track = body.beat, body.beat.track
    amplitudes = np.zeros(beat.harmonics, complex)
    if body.held and track and np.std(track.base) < _STILL * beat.length:
        swing = np.std(track.heading)
        if swing < _CLAMPED:
            in_time = waves(beat.omega * track.time, beat.harmonics)
            terms = np.linalg.lstsq(in_time, track.heading, None)[0]
            amplitudes = terms[1::2] + 1j * terms[2::2]
        else:
            case.warnings["pivot"] = (
                f"beat.file: the tail pivots at its base, by {swing:.2g} rad (rms). A held base is "
                "a clamp, so the thrust and the power leave that motion out."
            )
    return Stroke(0.0, dict(enumerate(amplitudes.tolist(), start=1)))


def _stiffness(case: Values) -> float | None:
    if case["tail.bending_stiffness"] is None:
        return None
    require_in_range({key: case[key] for key in ("tail.length", "stroke.omega")})
    unit = case["tail.drag_normal"] * case["stroke.omega"] * case["tail.length"] ** 4
    stiffness = float(case["tail.bending_stiffness"] / unit)
    require_in_range({"tail.bending_stiffness over the drag": stiffness})
    return stiffness
