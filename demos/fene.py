"""A finitely extensible (FENE) tail. Run this file, or give it to `--plugin`."""

import fem_swimmer as fs


@fs.tail_law("fene")
def fene(point, max_strain):
    if max_strain <= 0:
        raise ValueError("tail.max_strain must be positive")
    return point.strain / (1 - (point.strain / max_strain) ** 2)


if __name__ == "__main__":
    case = fs.Case({"tail.law": "fene", "tail.max_strain": 0.05, "tail.k_omega": 0.28})
    result = fs.simulate(case.replace({"solver.method": "periodic", "space.cells": 200}))
    fs.echo(f"displacement: {1e6 * result.displacement:.4f} µm")
    fs.echo(f"largest strain: {abs(result.wave.elongation).max() / case.tail.length:.4f}")
