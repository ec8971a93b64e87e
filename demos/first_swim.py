"""The paper's swimmer for ten periods, with its files and its figure."""

import fem_swimmer as fs

case = fs.Case({"tail.k_omega": 0.28, "swimmer.head_radius": "10 µm"})
result = fs.simulate(case, out=fs.Output("results/first_swim", overwrite=True))

# fs.echo prints once, however many ranks there are.
fs.echo(f"displacement: {1e6 * result.displacement:.4f} µm per period")
fs.echo(f"error against the closed form: {result.errors['displacement']:.1e}")
