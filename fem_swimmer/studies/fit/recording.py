"""What the two comparisons with a film share."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...cases.case import Case
from ...cases.settings import Settings, keys_of
from ...engine.cycle import Cycle
from ...errors import InputError, SolveError
from ...inputs.films.beat import fit_beat
from ...inputs.films.comparison import covariance
from ...inputs.films.film import Film, in_si
from ...solve.outcome import Outcome
from .data import Data

_HEAD = "swimmer.head_radius"
_PARTS = 8  # of a jackknife. Each costs a cycle, and fewer would give too rough a variance


class Recording(Data):
    """A film, read once by the `beat` keys, with its own periodic beat."""

    frames: Array
    """The frame that each residual belongs to."""
    variations = _PARTS

    def __init__(self, film: Film, settings: Settings, varied: Collection[str]) -> None:
        starts_at = settings.get("beat.starts_at", "base")
        for key in varied:
            if key.startswith("beat.") or (key == _HEAD and starts_at == "head"):
                raise InputError(f"{key} cannot be varied, since it says how to read the film")
        self.digest, self.paths = film.digest, film.paths
        scales = settings.get("beat.frame_rate"), settings.get("beat.pixel")
        self.film = in_si(film, *scales, starts_at)
        radius = settings.get(_HEAD, keys_of(settings)[_HEAD].default)
        self.semi_axis: float = settings.get("swimmer.head_axes", [radius])[0]
        given = {key: x for key, x in settings.items() if key not in varied}
        self.omega: float | None = given.get("stroke.omega")
        length = given.get("tail.length")
        harmonics = given.get("beat.harmonics")
        self.beat = fit_beat(self.film, self.omega, length, harmonics, self.semi_axis)

    def without_part(self, number: int) -> Film:
        """The film less one stretch of time. It keeps the first frame, where the phase is zero."""
        frames = np.arange(len(self.film.time))
        kept = np.setdiff1d(frames, np.array_split(frames[1:], self.variations)[number])
        return replace(self.film, time=self.film.time[kept], lines=self.film.lines[kept])

    def prepare(self, example: Case) -> None:
        if example.solver.method != "periodic":
            raise InputError('a film is compared with a cycle: use solver.method = "periodic"')

    def covariance(self, jacobian: Array, residuals: Array) -> Array:
        return covariance(jacobian, residuals, self.frames)


def cycle_of(outcome: Outcome) -> Cycle:
    if outcome.cycle is None or outcome.spread is not None:
        raise SolveError("the motion never repeats")
    return outcome.cycle
