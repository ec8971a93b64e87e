"""What a good user would write for a tail that is not the paper's. Units are Λ and 1/ω."""

from itertools import pairwise

import numpy as np
from peers import AMPLITUDE, ARM, LENGTH, ROBIN, arm, head_velocity
from scipy import integrate, sparse
from scipy.sparse.linalg import splu

K, STIFFENING, RETARDATION, RELAXATION, ACTIVATION = 0.28, 20.0, 1.0, 0.3, 0.02
TAILS = {
    "cubic": {"tail.law": "cubic", "tail.stiffening": STIFFENING},
    "zener": {
        "tail.law": "zener",
        "tail.retardation_time": RETARDATION,
        "tail.relaxation_time": RELAXATION,
    },
    "kelvin-voigt": {"tail.law": "kelvin-voigt", "tail.retardation_time": RETARDATION},
    "active": {"activation.strain": ACTIVATION},
}
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class ScikitFem:
    """Crank–Nicolson with P1 elements, and the law at the Gauss points.

    Over a step each law is e = compliance × T + offset. A linear one is factored once, and the
    cubic one is assembled and factored in each of Newton's iterations.
    """

    def __init__(self, tail, cells, steps_per_period):
        import skfem
        from skfem.models.poisson import laplace

        mesh = skfem.MeshLine(np.linspace(0, 1, cells + 1))
        self.basis = skfem.Basis(mesh, skfem.ElementLineP1(), intorder=3)
        self.mass = skfem.BilinearForm(lambda u, v, w: w.compliance * u * v)
        robin = sparse.csr_matrix(([ROBIN], ([0], [0])), shape=(cells + 1,) * 2)
        self.stiffness = (K * (laplace.assemble(self.basis) + robin)).tocsr()
        ends = sparse.eye(cells, cells + 1), sparse.eye(cells, cells + 1, 1)
        shares = zip(ends, (1 - _GAUSS, _GAUSS), strict=True)
        self.to_points = sum(sparse.kron(end, share[:, None]) for end, share in shares).tocsr()
        self.to_nodes = (self.to_points.T / (2 * cells)).tocsr()
        self.places = np.add.outer(_GAUSS, np.arange(cells)) / cells
        self.wave = ACTIVATION * np.exp(-2j * np.pi * self.places.T.ravel())
        self.tail = tail
        self.steps = steps_per_period
        self.dt = 2 * np.pi / steps_per_period
        self.factors = None

    def start(self, tension, strain, memory):
        """From a state at the phase 0. The memory is the dashpot's strain, or the strain's rate."""
        self.tension, self.strain, self.memory = tension, strain, memory

    def period(self):
        """Step through one period, and return the displacement in metres."""
        moments = self.to_nodes @ self.strain
        total = self._velocity(0.0, moments) / 2
        for step in range(1, self.steps + 1):
            phase = step * self.dt
            known = self.stiffness @ self.tension - moments * (2 / self.dt)
            known[0] += (arm(phase)[1] + arm(phase - self.dt)[1]) / 2
            getattr(self, self.tail.replace("-", "_"))(known, phase)
            moments = self.to_nodes @ self.strain
            total += self._velocity(phase, moments) * (0.5 if step == self.steps else 1)
        return LENGTH * total * self.dt

    def cubic(self, known, phase):
        for _ in range(20):
            e, self.factors = self.strain, None
            compliance = 1 / (1 + 3 * STIFFENING * e * e)
            self._solve(known, compliance, 2 * STIFFENING * e * e * e * compliance)
            change = self.strain - e
            if change @ change < 1e-14 * (e @ e):  # what is left is of the order of its square
                break

    def zener(self, known, phase):
        extra, pull = RETARDATION / RELAXATION - 1, self.dt / (2 * RELAXATION)
        carried = (self.memory + pull * (self.strain - self.memory)) / (1 + pull)
        compliance = 1 / (1 + extra / (1 + pull))
        self._solve(known, compliance, extra * compliance * carried)
        self.memory = carried + pull / (1 + pull) * self.strain

    def kelvin_voigt(self, known, phase):
        carried = self.memory + self.strain * (2 / self.dt)
        compliance = 1 / (1 + 2 * RETARDATION / self.dt)
        self._solve(known, compliance, RETARDATION * compliance * carried)
        self.memory = self.strain * (2 / self.dt) - carried

    def active(self, known, phase):
        self._solve(known, 1.0, (self.wave * np.exp(1j * phase)).real)

    def _solve(self, known, compliance, offset):
        if self.factors is None:
            by_cell = np.broadcast_to(compliance, self.strain.shape).reshape(-1, 2)
            matrix = self.mass.assemble(self.basis, compliance=by_cell) * (2 / self.dt)
            self.factors = splu((matrix + self.stiffness)[:-1, :-1].tocsc(), permc_spec="NATURAL")
        right = known + self.to_nodes @ offset * (2 / self.dt)
        self.tension[:-1] = self.factors.solve(-right[:-1])
        self.strain = compliance * (self.to_points @ self.tension) + offset

    def _velocity(self, phase, moments):
        distances = np.cumsum(moments[:-1]) + arm(phase)[0] + self.places
        flow = np.diff(self.tension) @ np.reciprocal(distances).sum(axis=0) / 2
        return head_velocity(K, phase, self.tension[0], flow)


def cubic_by_lsoda(cells, lumped, settled, rtol):
    """Springs, or lumped P1, with a banded Jacobian, until the displacement has `settled`."""
    h = 1 / cells
    masses = np.full(cells, h)
    masses[0] /= 1 + lumped
    band = np.outer([1, -2, 1], np.full(cells, K / h))
    band[1, 0] = -K / h - K * ROBIN
    band /= np.array([np.roll(masses, 1), masses, np.roll(masses, -1)])
    places = h * np.add.outer(_GAUSS if lumped else np.ones(1), np.arange(cells))
    phases = np.linspace(0, 2 * np.pi, 33)

    def rates(phase, e):
        tension = e * (1 + STIFFENING * e * e)
        pulls = np.diff(tension, append=0) * (K / h)
        at_head = K * ROBIN * tension[0] - ARM * AMPLITUDE * np.sin(phase) / 2
        return np.diff(pulls, prepend=at_head) / masses

    def velocity(phase, e):
        tension = e * (1 + STIFFENING * e * e)
        distances = arm(phase)[0] + np.cumsum(masses * e) + places
        flow = np.diff(tension, append=0) @ np.reciprocal(distances).mean(axis=0)
        return head_velocity(K, phase, tension[0], flow)

    options = {"t_eval": phases, "rtol": rtol, "atol": rtol / 1000, "lband": 1, "uband": 1}
    options["jac"] = lambda phase, e: band * (1 + 3 * STIFFENING * e * e)
    strain, before = np.zeros(cells), np.inf
    for _ in range(100):
        strains = integrate.solve_ivp(rates, (0, 2 * np.pi), strain, "LSODA", **options).y.T
        displacement = phases[1] * sum(map(velocity, phases[1:], strains[1:]))
        if abs(displacement - before) < settled * abs(displacement):
            break
        strain, before = strains[-1], displacement
    return LENGTH * displacement


def extrapolated(values):
    """To infinitely many cells, from numbers of them that double, with errors in powers of 1/N."""
    for order in range(1, len(values)):
        values = [(2**order * b - a) / (2**order - 1) for a, b in pairwise(values)]
    return values[0]
