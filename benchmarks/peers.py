"""What a good user would write without this package. Lengths are in Λ and times in 1/ω."""

import numpy as np
from scipy import integrate, linalg, sparse
from scipy.sparse.linalg import splu

# The paper's Table 1.
LENGTH = 4e-4
HEAD, TAIL, ARM, AMPLITUDE = 0.025, 0.025, 0.075, 0.7
ROBIN = TAIL / (2 * HEAD)
K_TABLE = 1e-8 / (6 * np.pi * 8.9e-4 * 1e-5)


def arm(phase):
    return ARM * (1 + AMPLITUDE * np.cos(phase)), -ARM * AMPLITUDE * np.sin(phase)


def head_velocity(k, phase, at_head, tail_flow):
    length, rate = arm(phase)
    flow = at_head / (2 * length) + tail_flow
    return rate * (0.5 - 0.75 * HEAD / length) - k * ROBIN * at_head - 1.5 * k * TAIL * flow


class ScikitFem:
    """Crank–Nicolson with consistent P1 elements and one SuperLU factorisation."""

    def __init__(self, cells, steps_per_period, k=K_TABLE):
        import skfem
        from skfem.models.poisson import laplace, mass

        basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, cells + 1)), skfem.ElementLineP1())
        robin = sparse.csr_matrix(([ROBIN], ([0], [0])), shape=(cells + 1,) * 2)
        stiffness = (k * (laplace.assemble(basis) + robin))[:-1, :-1]
        self.k, self.h, self.steps = k, 1 / cells, steps_per_period
        self.dt = 2 * np.pi / steps_per_period
        inertia = mass.assemble(basis)[:-1, :-1] * (2 / self.dt)
        self.factors = splu((inertia + stiffness).tocsc(), permc_spec="NATURAL")
        self.history = (inertia - stiffness).tocsr()
        # Start on the periodic state, as the product does for this comparison.
        load = np.zeros(cells, complex)
        load[0] = -0.5j * ARM * AMPLITUDE
        settled = splu((0.5j * self.dt * inertia + stiffness).tocsc(), permc_spec="NATURAL")
        self.strain = np.append(settled.solve(load).real, 0)

    def velocity(self, phase):
        e, h = self.strain, self.h
        widths = (e[:-1] + e[1:]) * (h / 2) + h
        middles = np.cumsum(widths) - widths / 2 + arm(phase)[0]
        weights = middles / (middles * middles - widths * widths / 12)  # two Gauss points for 1/X
        return head_velocity(self.k, phase, e[0], np.diff(e) @ weights)

    def period(self):
        """Step through one period, and return the displacement in metres."""
        total = self.velocity(0.0) / 2
        for step in range(1, self.steps + 1):
            right = self.history @ self.strain[:-1]
            right[0] -= (arm(step * self.dt)[1] + arm((step - 1) * self.dt)[1]) / 2
            self.strain[:-1] = self.factors.solve(right)
            total += self.velocity(step * self.dt) * (0.5 if step == self.steps else 1)
        return LENGTH * total * self.dt


def lapack_floor(cells):
    """One tridiagonal solve with ready factors: nothing implicit can take a step in less."""
    diagonal, off, _ = linalg.lapack.dpttrf(np.full(cells, 2.001), np.full(cells - 1, -1.0))
    right = np.ones(cells)
    return lambda: linalg.lapack.dpttrs(diagonal, off, right)


def springs_by_bdf(springs, k=K_TABLE):
    """The paper's spring equations with solve_ivp, until they have settled to 1e-4."""
    h = 1 / springs
    diagonal = np.full(springs, -2 * k / h**2)
    diagonal[0] = -k / h**2 - k * ROBIN / h
    side = np.full(springs - 1, k / h**2)
    jacobian = sparse.diags([side, diagonal, side], [-1, 0, 1], format="csc")
    phases = np.linspace(0, 2 * np.pi, 33)

    def rates(phase, strain):
        result = jacobian @ strain
        result[0] -= arm(phase)[1] / (2 * h)
        return result

    strain, before = np.zeros(springs), np.inf
    options = {"jac": jacobian, "t_eval": phases, "rtol": 1e-6, "atol": 1e-9}
    for _ in range(100):
        e = integrate.solve_ivp(rates, (0, 2 * np.pi), strain, "BDF", **options).y
        distances = arm(phases)[0] + h * np.cumsum(1 + e, axis=0)
        flow = np.sum(np.diff(e, axis=0, append=0) / distances, axis=0)
        displacement = integrate.trapezoid(head_velocity(k, phases, e[0], flow), phases)
        if abs(displacement - before) < 1e-4 * abs(displacement):
            break
        strain, before = e[:, -1], displacement
    return LENGTH * displacement


def chain_by_lsoda(springs, k, rtol, periods, with_jacobian):
    """The Rotne–Prager–Yamakawa chain with a dense mobility: the last period's displacement.

    The Jacobian is that of a frozen mobility. Without it, LSODA takes finite differences.
    """
    radii = np.concatenate([[HEAD, HEAD], np.full(springs, TAIL / springs)])
    contact = np.add.outer(radii, radii)
    gap = np.abs(np.subtract.outer(radii, radii))
    squares = np.add.outer(radii**2, radii**2) / 2
    products = 16 * np.outer(radii, radii)
    diagonal = np.diag_indices(springs + 2)
    # The state is the strains and then the head's position. This gives the springs' forces.
    pull = k * TAIL * (np.eye(springs + 2, springs + 1, -1) - np.eye(springs + 2, springs + 1, -2))
    pull[:, -1] = 0

    def mobility_at(phase, state):
        length = arm(phase)[0]
        x = np.concatenate([[0, length], length + np.cumsum(1 + state[:-1]) / springs])
        r = np.abs(np.subtract.outer(x, x))
        r[diagonal] = np.inf
        inverse = 1 / r
        mobility = inverse * (1.5 - squares * inverse * inverse)
        close = np.nonzero(r < contact)
        near = np.maximum(r[close], gap[close])
        ratio = (gap[close] / near) ** 2
        mobility[close] = (8 * contact[close] + near * (ratio * (ratio - 6) - 3)) / products[close]
        mobility[diagonal] = 1 / radii
        return mobility

    def respond(mobility, forces, arm_rate):
        velocity, push = mobility @ forces, mobility[1] - mobility[0]
        slack = (arm_rate - velocity[1] + velocity[0]) / (push[1] - push[0])
        velocity += np.multiply.outer(push, slack)
        return np.concatenate([springs * (velocity[2:] - velocity[1:-1]), -velocity[:1]])

    def rates(phase, state):
        return respond(mobility_at(phase, state), pull @ state, arm(phase)[1])

    def jacobian(phase, state):
        return respond(mobility_at(phase, state), pull, 0)

    ends = 2 * np.pi * np.array([periods - 1, periods])
    options = {"rtol": rtol, "atol": rtol / 100, "jac": jacobian if with_jacobian else None}
    run = integrate.solve_ivp(rates, (0, ends[1]), np.zeros(springs + 1), "LSODA", ends, **options)
    return LENGTH * (run.y[-1, 1] - run.y[-1, 0])
