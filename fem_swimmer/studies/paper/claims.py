"""The paper's quantitative claims, each beside the value that its own formulas give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...cases.case import Case, swimmer_of
from ...results.result import Result
from ...results.summary import Row
from ...runtime.parallel import Comm
from ...solve.checked import solve
from ..optimize.search import Search

BEST = "the best K_omega"
PRINTED_OPTIMUM = 0.3765
PRINTED_STIFFNESS = 6.207e-8
# What the paper's words are taken to mean.
_SMALL_STRAIN = 0.2
_FADED = 1 / 3  # of the swing at the head
_LITTLE_CHANGE = 1.2  # the largest value over the least


def displacement(case: Case, changes: dict[str, Any]) -> float:
    return solve(swimmer_of(case.replace(changes))).results()["displacement"]


def best_k_omega(case: Case, comm: Comm) -> float:
    return Search(case, {"tail.k_omega": (1e-3, 1e3)}).run(comm).best.row["k_omega"]


def check(run: Result, chain: Row, stepped: Sequence[Row], best: float, comm: Comm) -> list[Row]:
    """A row for each claim. `chain` is the closed form's series, and `stepped` Crank–Nicolson's."""
    claims = [_order("N springs, closed form", chain, norm, 1) for norm in ("L2", "H1")]
    for series in stepped:
        name = f"{series['mass']} mass, Crank-Nicolson"
        order = 1 if series["mass"] == "spring" else 2
        claims += [_order(name, series, norm, order) for norm in ("L2", "H1")]
    return [*claims, *_about_the_stroke(run), *_about_the_optimum(run.case, best, comm)]


def _claim(claim: str, paper: str, computed: str, holds: Any) -> Row:
    return {"claim": claim, "paper": paper, "computed": computed, "holds": bool(holds)}


def _order(name: str, series: Row, norm: str, order: int) -> Row:
    rate = series["rates"][f"{norm.lower()}_nodal"] or float("nan")
    return _claim(f"{norm} order: {name}", str(order), f"{rate:.2f}", abs(rate - order) < 0.1)


def _about_the_stroke(run: Result) -> list[Row]:
    case, wave = run.case, run.wave
    swing = np.abs(wave.elongation).max(axis=0)
    strain = swing.max() / case.tail.length
    decay = swing[wave.y >= case.tail.length / 2].max() / swing[0]
    small, fair, large = (
        displacement(case, {"stroke.amplitude": e}) / e**2 for e in (0.01, 0.1, 0.7)
    )
    doubled = {"tail.radius": 2 * case.tail.radius, "tail.k_omega": case.tail.k_omega}
    both_doubled = doubled | {"swimmer.head_radius": 2 * case.swimmer.head_radius}
    gains = {"a1/a~": displacement(case, both_doubled), "a1": displacement(case, doubled)}
    return [
        _claim(
            "it swims backwards",
            "dx1 < 0",
            f"{1e6 * run.displacement:.4f} um",
            run.displacement < 0,
        ),
        _claim(
            "the tail's strain is small", "small", f"at most {strain:.3f}", strain < _SMALL_STRAIN
        ),
        _claim(
            "the wave fades in the tail's second half",
            "fades",
            f"to {decay:.0%} or less",
            decay < _FADED,
        ),
        _claim(
            "dx1 ~ eps^2, for eps up to 0.1",
            "constant dx1/eps^2",
            f"{1e6 * small:.2f} to {1e6 * fair:.2f} um",
            abs(fair / small - 1) < 0.1,
        ),
        _claim(
            "dx1 ~ eps^2, for eps up to 0.7",
            "constant dx1/eps^2",
            f"{1e6 * small:.2f} to {1e6 * large:.2f} um",
            abs(large / small - 1) < 0.1,
        ),
        *(
            _claim(
                f"dx1 doubles with a~, at fixed K_omega and {fixed}",
                "2 times",
                f"{value / run.displacement:.2f} times",
                abs(value / run.displacement - 2) < 0.1,
            )
            for fixed, value in gains.items()
        ),
    ]


def _about_the_optimum(case: Case, best: float, comm: Comm) -> list[Row]:
    def optima(key: str, unit: float) -> tuple[str, bool]:
        values = [best_k_omega(case.replace({key: factor * unit}), comm) for factor in (0.1, 1, 10)]
        holds = max(values) < _LITTLE_CHANGE * min(values)
        return ", ".join(f"{value:.3f}" for value in values), holds

    peak, soft, stiff = (displacement(case, {"tail.k_omega": k}) for k in (best, 1e-6, 1e6))
    k_omega = case.replace({"tail.stiffness": PRINTED_STIFFNESS}).tail.k_omega
    tripled = {"tail.stiffness": 3 * case.tail.stiffness, "stroke.omega": 3 * case.stroke.omega}
    ratio = displacement(case, tripled) / displacement(case, {})
    printed = f"{PRINTED_OPTIMUM}"
    return [
        _claim(
            "dx1 vanishes at K_omega = 1e-6 and 1e6",
            "0, 0",
            f"{soft / peak:.0e}, {stiff / peak:.0e} of the peak",
            max(abs(soft / peak), abs(stiff / peak)) < 0.01,
        ),
        _claim(
            "dx1 is the same with k~ and omega tripled",
            "1 times",
            f"{ratio:.4f} times",
            abs(ratio - 1) < 1e-6,
        ),
        _claim(BEST, printed, f"{best:.4f}", abs(best / PRINTED_OPTIMUM - 1) < 0.01),
        _claim(
            f"K_omega for k~ = {PRINTED_STIFFNESS:g} N/m",
            printed,
            f"{k_omega:.4f}",
            abs(k_omega / PRINTED_OPTIMUM - 1) < 0.01,
        ),
        _claim(
            "the best K_omega for a1/a~ = 0.1, 1, 10",
            "little change",
            *optima("swimmer.head_radius", case.tail.radius),
        ),
        _claim(
            "the best K_omega for Lambda times 0.1, 1, 10",
            "little change",
            *optima("tail.length", case.tail.length),
        ),
    ]
