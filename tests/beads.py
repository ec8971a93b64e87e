"""The N-spring swimmer from the force balance on each bead, in SI. It shares no code with the
package, and knows nothing of finite elements or of K_ω beyond its definition.
"""

import numpy as np
from scipy.integrate import solve_ivp


def pair_mobility(a, b, r, kind, mu):
    if kind == "oseen":
        return 1 / (4 * np.pi * mu * r)
    if r > a + b:
        return (1 - (a * a + b * b) / (3 * r * r)) / (4 * np.pi * mu * r)
    if r <= abs(a - b):
        return 1 / (6 * np.pi * mu * max(a, b))
    top = 8 * r**3 * (a + b) + (a - b) ** 4 - 6 * (a - b) ** 2 * r**2 - 3 * r**4
    return top / (96 * np.pi * mu * a * b * r**3)


def swim(case, nodes, periods, pushes=None):
    """From rest. Returns the last period's displacement and power, and the final elongations.

    `pushes` gives the external force on every bead, from the time and the springs' strains.
    """
    mu, length, omega = case["swimmer.viscosity"], case["tail.length"], case["stroke.omega"]
    stiffness = case["tail.k_omega"] * 6 * np.pi * mu * case["tail.radius"] * omega
    kind, law = case.get("solver.hydrodynamics", "local"), case.get("tail.law", "hooke")
    t_r, t_sigma = case.get("tail.retardation_time", 0), case.get("tail.relaxation_time", 1)
    n, rest, s = len(nodes) - 1, length * np.diff(nodes), nodes[:-1]

    def profile(key, places):
        return np.interp(places, *np.array(case.get(key, [[0, 1], [1, 1]])).T)

    k = stiffness * profile("tail.stiffness_profile", s + 1e-12)
    radii = case["tail.radius"] * np.diff(nodes) * profile("tail.drag_profile", (s + nodes[1:]) / 2)
    radii = np.array([case["swimmer.head_radius"]] * 2 + list(radii))
    radii[-1] += case.get("swimmer.cargo_radius", 0)
    links = np.eye(n + 1, n + 2) - np.eye(n + 1, n + 2, 1)  # positions to lengths, arm first
    harmonics = [(1, case["stroke.amplitude"], 0), *case.get("stroke.harmonics", [])]

    def reaction(c, strain):
        """The chemical lives on the beads, each of which has half of the springs beside it."""
        flux = np.pad(-case["tail.diffusivity"] * np.diff(c) / rest, 1)
        share, made = (np.convolve(x, [0.5, 0.5]) for x in (rest, rest * strain))
        return (made / share - c) / case["tail.decay_time"] - np.diff(flux) / share

    def rates(t, state):
        ell, memory, c = length * state[:n], length * state[n : 2 * n], state[2 * n : -2]
        arm = 1 + sum(size * np.cos(m * omega * t + phase) for m, size, phase in harmonics)
        arm_rate = -sum(size * m * omega * np.sin(m * omega * t + p) for m, size, p in harmonics)
        x = -np.cumsum([0, case["swimmer.arm_length"] * arm, *(rest * (1 + ell / length))])
        mobility = np.diag(1 / (6 * np.pi * mu * radii))
        if kind != "local":
            for i, j in zip(*np.triu_indices(n + 2, 1), strict=True):
                pair = pair_mobility(radii[i], radii[j], x[i] - x[j], kind, mu)
                mobility[i, j] = mobility[j, i] = pair

        wave = 2 * np.pi * case.get("activation.waves", 1) * s + case.get("activation.phase", 0)
        active = length * case.get("activation.strain", 0) * np.cos(wave - omega * t)
        stress = ell * (1 + case.get("tail.stiffening", 0) * (ell / length) ** 2)
        if law == "zener":  # the memory is σ − (t_r/t_σ) ℓ
            stress = memory + t_r / t_sigma * ell
        if law == "chemical":
            stress = ell + case["tail.gain"] * length * c[:-1]
        damping = k * t_r * length / rest if law == "kelvin-voigt" else 0 * k
        shortening = links @ mobility @ links.T  # tensions to the rates at which links shorten
        matrix = np.vstack([-shortening[0], np.eye(n + 1)[1:] + damping[:, None] * shortening[1:]])
        loads = [case["swimmer.arm_length"] * arm_rate, *(k * (stress - active))]
        outside = pushes(t, ell / length) if pushes else np.zeros(n + 2)
        loads += np.append(-1, damping) * (links @ mobility @ outside)
        forces = outside - links.T @ np.linalg.solve(matrix, loads)
        velocities = mobility @ forces
        head = velocities[0]
        if kind == "local":
            head += np.sum(forces[1:] / (4 * np.pi * mu * -x[1:]))
        forgetting = (ell - stress) / t_sigma / length if law == "zener" else 0 * ell
        work = forces @ velocities / (mu * length**3 * omega)
        reacting = reaction(c, ell / length) if law == "chemical" else []
        return [*((links @ velocities)[1:] / rest), *forgetting, *reacting, head / length, work]

    ends = 2 * np.pi / omega * np.array([periods - 1, periods])
    start = np.zeros(2 * n + 2 + (n + 1) * (law == "chemical"))
    run = solve_ivp(rates, (0, ends[1]), start, "LSODA", ends, rtol=1e-10, atol=1e-13)
    moved, work = run.y[-2:, 1] - run.y[-2:, 0]
    return length * moved, work * mu * length**3 * omega**2 / (2 * np.pi), length * run.y[:n, 1]
