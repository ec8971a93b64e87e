"""How much of the profiles and of the law falls between the points of a solve."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.quadrature import gauss
from ..laws.material import SAMPLES
from ..model.problem import Problem
from ..swimmers.interface import AnySwimmer
from .outcome import Outcome

Varying = tuple[Callable[[Array], Array], Array]

_LAW_SAMPLES = SAMPLES // 4  # along the tail. A narrower feature of the law may go unseen
_PROFILE_SAMPLES = 512  # besides its own rows
_SHORTEST_CELL = 1e-5  # a jump is never resolved, and does no harm in a cell as short as this


def add_to(outcome: Outcome) -> None:
    """Raises the errors to at least what the mesh and the steps leave out."""
    swimmer = outcome.swimmer
    problem = outcome.swimmer.problem
    left_out = {}
    if not problem.discrete and (varying := along_the_tail(problem)):
        left_out["mesh"] = _by_the_mesh(swimmer, varying, outcome.states())
    if outcome.recorder and problem.material.timed and not problem.step_error:
        left_out["step"] = _by_the_steps(problem)
    if outcome.recorder:
        outcome.errors["sudden start"] = outcome.recorder.lost_at_the_start(outcome.means)
    for part, share in left_out.items():
        errors = outcome.errors.get(part, {})
        names = [outcome.judged, *(name for name, size in outcome.means.sizes.items() if size)]
        outcome.errors[part] = errors | {name: max(errors.get(name, 0.0), share) for name in names}


def along_the_tail(problem: Problem[Any]) -> Varying | None:
    """Rows of all that varies along the tail, at any places, and places that show its features.

    The compliance comes first and the drag second.
    """
    material, profiles = problem.material, problem.profiles
    placed = "place" in material.symbols
    if not placed and all(profile.uniform is not None for profile in profiles):
        return None

    def rows(place: Array) -> Array:
        own = [1 / problem.stiffness(place), *(profile(place) for profile in profiles[1:])]
        return np.vstack([own, material.signals("place", place)] if placed else own)

    corners = [place for profile in profiles for place, _ in profile.rows]
    return rows, np.union1d(
        np.linspace(0, 1, 1 + (_LAW_SAMPLES if placed else _PROFILE_SAMPLES)), corners
    )


def uneven(varying: Varying, nodes: Array, share: float) -> Array:
    """Which cells see something change by more than this share of its size."""
    rows, marks = varying
    left = nodes[:-1]
    right = nodes[1:]
    places = np.union1d(marks, np.concatenate([nodes, (left + right) / 2]))
    values = rows((places[:-1] + places[1:]) / 2)
    cell = np.searchsorted(places, left)
    most, least = (f.reduceat(values, cell, axis=1) for f in (np.maximum, np.minimum))
    scale = np.abs(values).max(axis=1, keepdims=True) + 0 * most
    scale[:2] = most[:2]
    return np.any(most - least > share * scale, axis=0) & (right - left > _SHORTEST_CELL)


def _by_the_mesh(swimmer: AnySwimmer, varying: Varying, states: Array) -> float:
    """The relative error of the mesh's quadrature, weighted by where the tail carries its load."""
    rows, marks = varying
    partition = swimmer.partition
    vertices, fine = partition.vertices, gauss(3)
    if partition.total > SAMPLES:  # finer than the sampling
        return 0.0
    edges = np.union1d(vertices, marks[(marks > vertices[0]) & (marks < vertices[-1])])
    pieces = sum(
        w * rows(edges[:-1] + x * np.diff(edges))
        for x, w in zip(fine.points, fine.weights, strict=True)
    )
    true = np.add.reduceat(pieces * np.diff(edges), np.searchsorted(edges, vertices[:-1]), axis=1)
    seen, drag = (
        sum(w * rows(x) for x, w in zip(partition.points(rule), rule.weights, strict=True))
        * partition.widths
        for rule in (swimmer.rule, gauss(swimmer.problem.degree + 1))
    )
    seen[1] = drag[1]
    weights = np.ones_like(true)
    stiffness = partition.sample(swimmer.problem.stiffness, swimmer.rule)
    weights[0] = np.mean((swimmer.strain(states) * stiffness) ** 2, axis=(0, 1))
    error, size = swimmer.comm.sum(
        np.sum([(seen - true) * weights, np.abs(true) * weights], axis=2)
    )
    return float(np.max(np.abs(error) / np.maximum(size, np.finfo(float).tiny)))


def _by_the_steps(problem: Problem[Any]) -> float:
    """The relative error with which fixed steps see the low harmonics of the law."""
    material, steps = problem.material, problem.steps_per_period
    if steps > _LAW_SAMPLES:
        return 0.0
    last = 0 if material.periodic else problem.periods - 1
    true, seen = (np.fft.fft(material.through(last, n))[:, :2] / n for n in (SAMPLES, steps))
    return float(
        np.max(
            np.abs(seen - true).max(axis=1)
            / np.maximum(np.abs(true).max(axis=1), np.finfo(float).tiny)
        )
    )
