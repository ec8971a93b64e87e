"""With the spring mass matrix, P1 elements are the N-spring swimmer, for any N."""

import fem_swimmer as fs

case = fs.Case({"tail.k_omega": 0.3765, "stroke.amplitude": 0.3, "solver.method": "periodic"})

for springs in (1, 20, 2000):
    chain = case.replace({"space.mass": "spring", "space.cells": springs})
    elements = fs.simulate(chain).displacement
    formula = fs.simulate(chain.replace({"solver.method": "exact"})).displacement
    fs.echo(f"{springs} springs: {1e6 * elements:.7f} µm (closed form {1e6 * formula:.7f})")

continuum = fs.simulate(case.replace({"solver.method": "exact"}))
fs.echo(f"continuum: {1e6 * continuum.displacement:.7f} µm")
