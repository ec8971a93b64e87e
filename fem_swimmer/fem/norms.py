"""L² and H¹ errors of the tension, which for the paper's tail is the elongation."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import polynomial

from ..analytic import Wave
from ..model import Array
from .states import States
from .stretch import Stretch, gauss, lagrange

NORMS = ("l2", "h1", "l2_nodal", "h1_nodal")

Field = Callable[[Array, bool], Array]
"""Gives the values, or the slopes if the flag is set, at some places, with one row per instant."""


def wave_field(waves: Mapping[int, Wave], phase: Array) -> Field:
    def field(place: Array, slope: bool) -> Array:
        total = np.zeros((len(phase), *place.shape))
        for harmonic, wave in waves.items():
            amplitude = wave.slope(place) if slope else wave.value(place)
            total += np.multiply.outer(np.exp(1j * harmonic * phase), amplitude).real
        return total

    return field


def element_field(stretch: Stretch, tension: Array) -> Field:
    """A finite element function on a stretch that holds all the places asked for."""
    nodes = stretch.element.nodes
    powers = np.linalg.inv(polynomial.polyvander(nodes, stretch.degree)) @ stretch.by_cell(tension)

    def field(place: Array, slope: bool) -> Array:
        cell = np.clip(np.searchsorted(stretch.vertices, place) - 1, 0, stretch.cells - 1)
        series, width = np.moveaxis(powers[..., cell], 1, 0), stretch.widths[cell]
        if slope:
            series = polynomial.polyder(series) / width
        return polynomial.polyval((place - stretch.vertices[cell]) / width, series, tensor=False)

    return field


def errors(stretch: Stretch, states: States, exact: Field) -> dict[str, float]:
    """Errors relative to the norm of `exact`, as root mean squares over the instants.

    `l2` and `h1` are against `exact` itself, and the `_nodal` ones against its interpolant, as in
    the paper's figures. H¹ is the paper's norm on V: the L² norm of the slope.
    """
    rule, nodes, p = gauss(stretch.degree + 2), stretch.element.nodes, stretch.degree
    squares = np.zeros((3, 2))
    for first in range(0, stretch.cells, 4096):
        cells = slice(first, first + 4096)
        widths = stretch.widths[cells]
        nodal = stretch.by_cell(states.tension[:, p * first : p * (first + 4096) + 1])
        nodal_error = nodal - exact(stretch.places(nodes, cells), False)
        for order in (0, 1):
            to_points, scale = lagrange(nodes, rule.points, order), widths**-order
            truth = exact(stretch.places(rule.points, cells), bool(order))
            fields = (scale * (to_points @ nodal) - truth, scale * (to_points @ nodal_error), truth)
            squares[:, order] += [np.sum(field**2 @ widths @ rule.weights) for field in fields]
    squares = stretch.comm.sum(squares)
    relative = np.sqrt(squares[:2] / np.where(squares[2] > 0, squares[2], 1))
    return dict(zip(NORMS, relative.ravel().tolist(), strict=True))
