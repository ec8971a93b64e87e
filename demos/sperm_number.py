"""A held tail, waved at its base. Too stiff, it is a scallop; too long, most of it lies still."""

import numpy as np
from scipy.optimize import minimize_scalar

import fem_swimmer as fs

case = fs.Case(
    {
        "tail.kind": "bending",
        "swimmer.base": "held",
        "stroke.angle": 0.01,
        "solver.method": "periodic",
    }
)


def thrust(sperm_number):
    """Over (1 − γ) θ₀² √(Bξ⊥ω), which leaves a function of the sperm number alone."""
    result = fs.simulate(case.replace({"tail.sperm_number": sperm_number}))
    tail, stroke = result.case.tail, result.case.stroke
    force = np.sqrt(tail.bending_stiffness * tail.drag_normal * stroke.omega)
    return result.thrust / ((1 - tail.drag_tangent / tail.drag_normal) * stroke.angle**2 * force)


for number in (0.5, 1, 1.5, 2, 3, 4, 8):
    fs.echo(f"thrust at a sperm number of {number}: {thrust(number):.4f}")

best = minimize_scalar(lambda x: -thrust(x), bounds=(1.5, 3), method="bounded")
fs.echo(f"best sperm number: {best.x:.4f}, with a thrust of {-best.fun:.4f}")
