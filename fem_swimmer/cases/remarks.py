"""Warnings of what was given in vain or perhaps by mistake, and of how files were read."""

from __future__ import annotations

import math

from ..errors import blame
from ..inputs.keys import Values
from ..swimmers.interface import AnySwimmer
from .earlier import Earlier
from .settings import EMPTY_FILE, keys_of, replaced

_MOST_RADIANS = 4 * math.pi  # a sweep may go round twice, but a larger angle is hardly meant


def about(case: Values, swimmer: AnySwimmer) -> dict[str, str]:
    """The warnings about a case's keys, by their kind."""
    given = dict(case.given)
    warnings = {}
    keys = keys_of(given)
    # A default is no request, and a stored case lists them all.
    asked = [name for name, x in given.items() if name in keys and x != keys[name].default]
    if EMPTY_FILE in given:
        warnings[EMPTY_FILE] = f"{given[EMPTY_FILE]} sets no keys, so the defaults apply."
    replaced_by = replaced(given)
    for other in dict.fromkeys(replaced_by.values()):
        unused = [name for name, by in replaced_by.items() if by == other and name in given]
        if unused:
            warnings[other] = f"{other} takes the place of {' and '.join(unused)}."
    for name in asked:
        key, value = keys[name], given[name]
        if remarks := getattr(value, "remarks", None):
            warnings[f"reading {name}"] = " ".join(f"{name}: {text}" for text in remarks)
        if key.only and not key.only.holds(case):
            warnings[name] = f"{name} has no effect without {key.only.words}."
        elif getattr(key.kind, "unit", "") == "rad" and abs(value) > _MOST_RADIANS:
            warnings[f"unit of {name}"] = (
                f"{name} is {value:g} rad, which is {value / math.tau:.3g} turns. A bare number is "
                f'in radians: for degrees, write "{value:g} deg".'
            )
    problem = swimmer.problem
    mesh = [name for name in asked if name.startswith("space.")]
    if mesh and problem.tolerance and problem.method != "exact" and not problem.discrete:
        warnings["solver.tolerance"] = f"solver.tolerance takes the place of {' and '.join(mesh)}."
    return warnings | _about_the_start(case, swimmer)


def _about_the_start(case: Values, swimmer: AnySwimmer) -> dict[str, str]:
    problem, start = swimmer.problem, case["solver.start"]
    warnings = {}
    one_cycle = swimmer.linear and problem.material.hookean
    if start != "rest" and problem.method != "transient" and one_cycle:
        warnings["solver.start"] = (
            'solver.start has no effect without solver.method = "transient", or a law with more '
            "than one cycle."
        )
    if isinstance(start, Earlier):
        with blame("solver.start"):
            unused = start.check(swimmer.KIND, case["tail.law"])
        lost = [f"tail.law does not have {name}, which is left out." for name in unused]
        if not problem.material.periodic:
            lost.append("tail.law changes from period to period, and its time starts again from 0.")
        if lost:
            warnings["earlier result"] = f"solver.start: {' '.join(lost)}"
    return warnings
