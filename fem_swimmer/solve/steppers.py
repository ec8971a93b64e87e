"""Adaptive steps that suit a swimmer."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..engine.adaptive import AdaptiveStepper
from ..swimmers.interface import AnySwimmer
from .failures import require_sound

ROUGH_STEPS = 3e-4
"""An accuracy that is enough to tell where a run is going."""
_STEPS_PER_HARMONIC = 4
_BANDWIDTH = 0.3  # a pulse is as narrow as the last harmonic that has this share of the largest
_FINE = 1e-4  # an accuracy at which the signals between the steps need twice the samples


def adaptive_stepper(
    swimmer: AnySwimmer, accuracy: float, period: float = 2 * np.pi, prefix: str = "adaptive_"
) -> AdaptiveStepper:
    """Its steps are short enough to see every feature of the stroke and of the law."""
    material = swimmer.problem.material
    narrowest = material.harmonics(_BANDWIDTH * material.spectrum[1:].max(initial=0))
    steps = max(swimmer.samples * (2 if accuracy < _FINE else 1), _STEPS_PER_HARMONIC * narrowest)
    check = partial(require_sound, swimmer)
    return AdaptiveStepper(swimmer.compiled.residual, accuracy, period / steps, check, prefix)
