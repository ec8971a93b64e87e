"""A chemical that strain releases, which diffuses, decays and changes the stress.

∂t c = D ∂y²c + (e − c)/t_c, with no flux at either end. Run this file, or give it to `--plugin`.
"""

import fem_swimmer as fs


@fs.tail_law("chemical", units={"diffusivity": "m^2/s", "decay_time": "s"}, fields=["c"])
def chemical(point, diffusivity, decay_time, gain):
    if diffusivity < 0 or decay_time <= 0:
        raise ValueError("it needs tail.diffusivity >= 0 and tail.decay_time > 0")
    c = point.fields["c"]
    source = (point.strain - c.value) / decay_time
    return fs.Terms(
        stress=point.strain + gain * c.value,
        equation=(c.rate - source) * c.test + diffusivity * c.slope * c.test_slope,
        outputs={"mean_square": c.value**2 / point.length},
    )


if __name__ == "__main__":
    tail = {"law": "chemical", "diffusivity": "1e4 µm^2/s", "decay_time": 0.6, "gain": -0.7}
    case = fs.Case({"tail": tail, "tail.k_omega": 0.28, "stroke.amplitude": 0.3})
    result = fs.simulate(case.replace({"solver.method": "periodic", "space.cells": 400}))
    fs.echo(f"displacement: {1e6 * result.displacement:.4f} µm")
    fs.echo(f"root mean square of c: {result.outputs['mean_square'] ** 0.5:.5f}")
    fs.echo(f"largest c: {result.wave.fields['c'].max():.5f}")
