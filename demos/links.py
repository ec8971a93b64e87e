"""With one-point quadrature, P1 elements are N rigid links. They near the rod only as 1/N."""

import fem_swimmer as fs

case = fs.Case({"tail.kind": "bending", "swimmer.base": "held", "solver.method": "periodic"})
rod = fs.simulate(case).thrust
fs.echo(f"thrust of the rod: {1e12 * rod:.4f} pN")

for links in (4, 8, 16, 32, 64, 128):
    chain = fs.simulate(case.replace({"space.mass": "link", "space.cells": links}))
    fs.echo(f"{links} links: {100 * (chain.thrust / rod - 1):.2f}% more")
