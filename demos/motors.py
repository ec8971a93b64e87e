"""Motors that make a flagellum beat by itself. Run this file, or give it to `--plugin`."""

import numpy as np
import ufl

import fem_swimmer as fs


@fs.tail_law("motors", units={"memory": "s"}, internal=["mean_angle"], fields=["moment"])
def motors(point, strength, memory, reach, feedback):
    """The filaments of a flagellum slide past each other in proportion to its angle.

    The motors push on in the direction of recent sliding, up to a limit, and they also feel the
    curvature, which sends the wave to the tip. The moment is their force summed from the tip.
    """
    sliding = point.angle - point.internal["mean_angle"]
    force = strength * sliding / ufl.sqrt(1 + (sliding / reach) ** 2) - feedback * point.strain
    moment, length = point.fields["moment"], point.length
    # Λ moment′ = force, integrated by parts with moment = 0 at the tip. Like any equation of
    # first order it needs upwinding, which tests it against the slope as well.
    by_parts = length * moment.value * moment.test_slope + force * moment.test
    upwinding = (length * moment.slope - force) * length * moment.test_slope
    return fs.Terms(
        stress=point.strain + moment.value,
        rates={"mean_angle": sliding / memory},
        equation=by_parts + upwinding,
        head_equation=length * moment.value * moment.test,
    )


def far_over_near(result):
    """How much the tail bends two thirds of the way along, against its base."""
    swing = np.ptp(result.wave.curvature, axis=0)
    return np.interp(2 / 3, result.wave.y / result.wave.y[-1], swing) / swing[0]


if __name__ == "__main__":
    case = {"tail.kind": "bending", "tail.sperm_number": 7, "solver.method": "periodic"}
    passive = fs.simulate(case | {"stroke.angle": 0.3})
    fs.echo(f"a passive tail, waved at its base, keeps {far_over_near(passive):.2f} of its bending")

    law = {"tail.law": motors, "tail.strength": 70, "tail.memory": "5 ms"}
    law |= {"tail.reach": 0.3, "tail.feedback": 9}
    active = fs.simulate(case | law | {"stroke.angle": 0})
    fs.echo(f"with motors and no drive, it keeps {far_over_near(active):.2f}")
    fs.echo(f"frequency: {1 / active.period:.3f} Hz")
    fs.echo(f"speed: {1e6 * active.speed:.2f} µm/s")
