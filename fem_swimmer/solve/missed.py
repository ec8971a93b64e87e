"""How much of the profiles and of the law falls between the points of a solve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..engine.quadrature import gauss
from ..laws.material import SAMPLES
from ..model.problem import Problem
from ..swimmers.interface import Swimmer

Varying = tuple[Callable[[Array], Array], Array]


def along_the_tail(problem: Problem) -> Varying | None:
    """Rows of all that varies along the tail, at any places, and places that show its features.

    The compliance comes first and the drag second.
    """
    material, profiles = problem.material, problem.profiles
    placed = "place" in material.symbols
    if not placed and all(profile.uniform is not None for profile in profiles):
        return None

    def rows(place: Array) -> Array:
        own = [1 / problem.stiffness(place), *(profile(place) for profile in profiles[1:])]
        return np.vstack([own, *([material.signals("place", place)] if placed else [])])

    corners = [place for profile in profiles for place, _ in profile.rows]
    return rows, np.union1d(np.linspace(0, 1, (SAMPLES // 4 if placed else 512) + 1), corners)


def uneven(varying: Varying, nodes: Array, share: float) -> Array:
    """Which cells see something change by more than this share of its size."""
    (rows, marks), left, right = varying, nodes[:-1], nodes[1:]
    places = np.union1d(marks, np.concatenate([nodes, (left + right) / 2]))
    values, cell = rows((places[:-1] + places[1:]) / 2), np.searchsorted(places, left)
    most, least = (f.reduceat(values, cell, axis=1) for f in (np.maximum, np.minimum))
    scale = np.abs(values).max(axis=1, keepdims=True) + 0 * most
    scale[:2] = most[:2]
    return np.any(most - least > share * scale, axis=0) & (right - left > 1e-5)


def by_the_mesh(swimmer: Swimmer, states: Array) -> float:
    """The relative error of the mesh's quadrature, weighted by where the tail carries its load."""
    found, partition = along_the_tail(swimmer.problem), swimmer.partition
    if found is None:
        return 0.0
    rows, marks = found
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
        for rule in (swimmer.rule, swimmer.rules.drag)
    )
    seen[1] = drag[1]
    weights = np.ones_like(true)
    weights[0] = np.mean((swimmer.strain(states) * swimmer.stiffness) ** 2, axis=(0, 1))
    error, size = swimmer.comm.sum(
        np.sum([(seen - true) * weights, np.abs(true) * weights], axis=2)
    )
    return float(np.max(np.abs(error) / np.maximum(size, 1e-300)))


def by_the_steps(problem: Problem) -> float:
    """The relative error with which fixed steps see the low harmonics of the law."""
    material, steps = problem.material, problem.steps_per_period
    if not material.timed or steps > SAMPLES // 4:
        return 0.0
    last = 0 if material.periodic else problem.periods - 1
    true, seen = (np.fft.fft(material.through(last, n))[:, :2] / n for n in (SAMPLES, steps))
    return float(
        np.max(np.abs(seen - true).max(axis=1) / np.maximum(np.abs(true).max(axis=1), 1e-300))
    )
