"""How much of the profiles and of the law falls between the points of a solve."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.quadrature import Rule, gauss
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
    problem = swimmer.problem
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
    samples = _LAW_SAMPLES if placed else _PROFILE_SAMPLES
    return rows, np.union1d(np.linspace(0, 1, samples + 1), corners)


def uneven(varying: Varying, nodes: Array, share: float) -> Array:
    """Which cells see something change by more than this share of its size."""
    rows, marks = varying
    left, right = nodes[:-1], nodes[1:]
    places = np.union1d(marks, np.concatenate([nodes, (left + right) / 2]))
    values = rows((places[:-1] + places[1:]) / 2)
    cell = np.searchsorted(places, left)
    most = np.maximum.reduceat(values, cell, axis=1)
    least = np.minimum.reduceat(values, cell, axis=1)
    scale = np.abs(values).max(axis=1, keepdims=True) * np.ones_like(most)
    scale[:2] = most[:2]  # the compliance and the drag count against their size in that cell
    return np.any(most - least > share * scale, axis=0) & (right - left > _SHORTEST_CELL)


def _by_the_mesh(swimmer: AnySwimmer, varying: Varying, states: Array) -> float:
    """The relative error of the mesh's quadrature, weighted by where the tail carries its load."""
    rows, marks = varying
    partition = swimmer.partition
    vertices = partition.vertices
    if partition.total > SAMPLES:  # finer than the sampling
        return 0.0
    edges = np.union1d(vertices, marks[(marks > vertices[0]) & (marks < vertices[-1])])
    widths, fine = np.diff(edges), gauss(3)
    values = [rows(edges[:-1] + point * widths) for point in fine.points]
    pieces = widths * np.tensordot(fine.weights, values, 1)
    true = np.add.reduceat(pieces, np.searchsorted(edges, vertices[:-1]), axis=1)
    seen = _by_cell(swimmer, rows, swimmer.rule)
    seen[1] = _by_cell(swimmer, rows, gauss(swimmer.problem.degree + 1))[1]  # the drag's own rule
    weights = np.ones_like(true)
    stiffness = partition.sample(swimmer.problem.stiffness, swimmer.rule)
    weights[0] = np.mean((swimmer.strain(states) * stiffness) ** 2, axis=(0, 1))
    by_cell = np.array([seen - true, np.abs(true)]) * weights
    error, size = swimmer.comm.sum(by_cell.sum(axis=2))
    return _largest_share(np.abs(error), size)


def _by_cell(swimmer: AnySwimmer, rows: Callable[[Array], Array], rule: Rule) -> Array:
    """The integral of each row over each cell, by this rule."""
    values = [rows(places) for places in swimmer.partition.points(rule)]
    return np.asarray(swimmer.partition.widths * np.tensordot(rule.weights, values, 1))


def _by_the_steps(problem: Problem[Any]) -> float:
    """The relative error with which fixed steps see the low harmonics of the law."""
    material, steps = problem.material, problem.steps_per_period
    if steps > _LAW_SAMPLES:
        return 0.0
    last = 0 if material.periodic else problem.periods - 1
    true, seen = (np.fft.fft(material.through(last, n))[:, :2] / n for n in (SAMPLES, steps))
    return _largest_share(np.abs(seen - true).max(axis=1), np.abs(true).max(axis=1))


def _largest_share(errors: Array, sizes: Array) -> float:
    return float(np.max(errors / np.maximum(sizes, np.finfo(float).tiny)))
