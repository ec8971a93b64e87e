"""The paper's periodic solutions, rearranged so that they neither overflow nor cancel.

With w = (1 + i)/√(2K_ω), both models have the tension C sinh(w(1 − s))/sinh(w). For N springs
the same holds at the nodes, with w replaced by N ln γ₊ = 2N asinh(w/2N).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .body import Problem

_BISECTIONS = 60  # one for each bit of a double, and a few to spare


@dataclass(frozen=True)
class Harmonic:
    """The complex amplitude of one harmonic of the tension."""

    at_head: complex
    decay: complex

    def value(self, place: Array) -> Array:
        w, x = self.decay, 1 - place
        if abs(w) < 1:
            return self.at_head * x * _sinhc(w * x) / _sinhc(w)
        return self.at_head * np.exp(-w * place) * np.expm1(-2 * w * x) / np.expm1(-2 * w)

    def slope(self, place: Array) -> Array:
        w, x = self.decay, 1 - place
        if abs(w) < 1:
            return -self.at_head * np.cosh(w * x) / _sinhc(w)
        reflection = np.exp(-2 * w * x)  # of the wave at the tip
        return self.at_head * w * np.exp(-w * place) * (1 + reflection) / np.expm1(-2 * w)


def harmonics(problem: Problem, springs: int | None = None) -> dict[int, Harmonic]:
    """The tension for each harmonic of the stroke, in the continuum or with so many springs."""
    result = {}
    for harmonic, arm in problem.stroke.amplitudes.items():
        k_omega = problem.k_omega / harmonic
        decay = (1 + 1j) / math.sqrt(2 * k_omega)
        h, quotient = 0.0, 1.0 + 0j
        if springs:
            h = 1 / springs
            decay = 2 * springs * complex(np.arcsinh(decay * h / 2))
            # The first difference quotient is this multiple of the slope at the cell's middle.
            quotient = complex(_sinhc(decay * h / 2))
        slope = quotient * complex(Harmonic(1, decay).slope(np.array(h / 2)))
        at_head = -0.5j * arm / (1j * h + k_omega * (problem.body.head_ratio - slope))
        result[harmonic] = Harmonic(at_head, decay)
    return result


def _sinhc(z: Array | complex) -> Array:
    """sinh(z)/z. The series keeps the small imaginary part, by which a stiff tail swims."""
    if np.max(np.abs(z)) > 1:
        return np.sinh(z) / z
    total = np.ones_like(z)
    for n in range(18, 0, -2):  # 1/19! is below round-off
        total = 1 + total * z * z / (n * (n + 1))
    return total


def multiplier(problem: Problem) -> float:
    """By how much the slowest disturbance shrinks in a period.

    Its tension is sin k(1 − s), where the balance at the head fixes k, and for the continuum
    tan k = −2k a₁/ã.
    """
    h = 1 / problem.grid.cells if problem.mass == "spring" else 0.0
    low, high = 0.0, math.pi
    for _ in range(_BISECTIONS):
        k = (low + high) / 2
        quotient = 2 * math.sin(k * h / 2) / h if h else k
        if quotient * math.cos(k * (1 + h / 2)) + problem.body.head_ratio * math.sin(k) > 0:
            low = k
        else:
            high = k
    if problem.grid.cells == 1 and h:  # it relaxes faster than any sine could
        quotient = math.sqrt(1 + problem.body.head_ratio)
    return math.exp(-2 * math.pi * problem.k_omega * quotient**2)
