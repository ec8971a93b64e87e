"""What is the best passive tail of each kind? Each starts from the best uniform one."""

import fem_swimmer as fs


def report(name, optimum):
    fs.echo(f"{name}, best over uniform: {optimum.value / optimum.uniform['value']:.3f}")
    for key, rows in optimum.best.items():
        fs.echo(f"  {key} from head to tip:", *(f"{value:.2f}" for _, value in rows))


# The paper's tail may move its drag about, but not have more of it.
stretching = {"tail.k_omega": 0.28, "stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 16}
best = fs.optimize(
    stretching,
    {"tail.stiffness_profile": (0.2, 5, 5), "tail.drag_profile": (0.2, 5, 5)},
    out=fs.Output("results/best_stretching_tail", overwrite=True),
    constraints={"tail.drag_profile.mean": 1},
    starts=1,
)
report("distance of a stretching tail", best)

# A stiffer rod would buy its thrust with power, so it gets no more than the uniform one uses.
bending = fs.Case(
    {
        "tail": {"kind": "bending", "sperm_number": 1.88},
        "swimmer.base": "held",
        "stroke.angle": 0.2,
        "space.cells": 4,
        "solver.method": "periodic",
    }
)
best = fs.optimize(
    bending,
    {"tail.stiffness_profile": (0.1, 10, 5)},
    "thrust",
    fs.Output("results/best_bending_tail", overwrite=True),
    constraints={"power": (None, fs.simulate(bending).power)},
    starts=1,
)
report("thrust of a bending tail", best)
