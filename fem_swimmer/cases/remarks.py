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
    """By kind."""
    given, found = dict(case.given), {}
    keys = keys_of(given)
    # A default is no request, and a stored case lists them all.
    asked = [name for name, x in given.items() if name in keys and x != keys[name].default]
    if EMPTY_FILE in given:
        found[EMPTY_FILE] = f"{given[EMPTY_FILE]} sets no keys, so the defaults apply."
    for other in set(replaced(given).values()):
        if unused := [
            name for name, by in replaced(given).items() if by == other and name in given
        ]:
            found[other] = f"{other} takes the place of {' and '.join(unused)}."
    for name in asked:
        key, value = keys[name], given[name]
        if remarks := getattr(value, "remarks", None):
            found[f"reading {name}"] = " ".join(f"{name}: {text}" for text in remarks)
        if key.only and not key.only.holds(case):
            found[name] = f"{name} has no effect without {key.only.words}."
        elif getattr(key.kind, "unit", "") == "rad" and abs(value) > _MOST_RADIANS:
            found[f"unit of {name}"] = (
                f"{name} is {value:g} rad, which is {value / math.tau:.3g} turns. A bare number is "
                f'in radians: for degrees, write "{value:g} deg".'
            )
    problem = swimmer.problem
    mesh = [name for name in asked if name.startswith("space.")]
    if mesh and problem.tolerance and problem.method != "exact" and not problem.discrete:
        found["solver.tolerance"] = f"solver.tolerance takes the place of {' and '.join(mesh)}."
    return found | _about_the_start(case, swimmer)


def _about_the_start(case: Values, swimmer: AnySwimmer) -> dict[str, str]:
    problem, start, found = swimmer.problem, case["solver.start"], {}
    one_cycle = swimmer.linear and problem.material.hookean
    if start != "rest" and problem.method != "transient" and one_cycle:
        found["solver.start"] = (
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
            found["earlier result"] = f"solver.start: {' '.join(lost)}"
    return found
