"""In which periods a law may differ from its first one, as told by its formula.

Sampling alone would miss a short pulse in a late period.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from .expressions import Program

_LONGEST_RHYTHM = 64  # periods


def telling_periods(program: Program, setting: Mapping[str, float]) -> list[int]:
    """The first, and those in which a function of a straight line in time does something new."""
    ends = {"place": np.array([[0], [0.5], [1]]), "phase": np.array([0, 2 * np.pi])}
    values = program.evaluate(defaultdict(float, {**setting, **ends}))
    degrees, periods = program.degrees(["phase"]), {0}
    for step, degree in zip(program.steps, degrees, strict=True):
        lines = [values[i] for i in step.operands if degrees[i] == 1]
        if degree <= 1 or not lines:
            continue
        if len(step.operands) == 2:  # as in a comparison
            lines.append(values[step.operands[0]] - values[step.operands[1]])
        for start, end in np.concatenate([np.broadcast_to(x, (3, 2)) for x in lines]).tolist():
            if not math.isfinite(start + end) or start == end:
                continue
            if step.kind in ("Sin", "Cos", "Tan"):
                slip = abs(math.remainder((end - start) / math.tau, 1))
                periods.update(
                    range(min(math.ceil(1 / slip), _LONGEST_RHYTHM) if slip > 1e-9 else 0)
                )
            elif 0 < (root := start / (start - end)) < 1e9:
                periods.add(math.floor(root))
    return sorted(periods)
