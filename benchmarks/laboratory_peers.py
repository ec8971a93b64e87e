"""A free swimmer of N links in the laboratory, as a link code has it. It shares no code with ours.

The unknowns are the base's place and each link's angle less the hinge's, in Λ and 1/ω. The head is
a sphere, and vectors of the plane are complex numbers.
"""

from collections import defaultdict

import numpy as np
from scipy import integrate


class Links:
    def __init__(self, case, links):
        case = defaultdict(float, case)
        self.h = 1 / links
        self.length, self.omega = case["tail.length"], case["stroke.omega"]
        normal = case["tail.drag_normal"]
        force = normal * self.omega * self.length**2
        self.a = case["swimmer.head_radius"] / self.length
        self.hinge = case["stroke.angle"]
        self.gamma = case["tail.drag_tangent"] / normal
        self.head_drag = 6 * np.pi * case["swimmer.viscosity"] * self.a / normal
        self.stiffness = case["tail.bending_stiffness"] / (force * self.length**2)
        self.curvature = case["tail.curvature"] * self.length
        self.stream = case["flow.velocity"] / (self.length * self.omega)
        self.shear = case["flow.shear_rate"] / self.omega
        self.extension = case["flow.extension_rate"] / self.omega
        self.weight = case["tail.weight"] * self.length / force
        self.head_weight = case["swimmer.head_weight"] / force
        self.magnetization = case["tail.magnetization"] / force
        self.head_moment = case["swimmer.head_moment"] / (force * self.length)
        self.field = case["magnetic.steady"], case["magnetic.oscillating"]
        self.levers = self.h * (np.tri(links) - np.eye(links) / 2)  # from turnings to centres
        base = self.a * np.exp(1j * case["swimmer.heading"])
        self.start = np.array([base.real, base.imag, *np.full(links, case["swimmer.heading"])])

    def rates(self, phase, state):
        h = self.h
        links = len(self.levers)
        axis = np.exp(1j * state[2])
        angles = state[2:] + self.hinge * np.cos(phase)
        hinge_rate = -self.hinge * np.sin(phase)
        t = np.exp(1j * angles)
        # The centres' velocities, along and across their links, for each unit rate.
        moves = np.hstack([np.outer(np.ones(links), [1, 1j]), 1j * self.levers * t]) / t[:, None]
        drag = h * (self.gamma * moves.real.T @ moves.real + moves.imag.T @ moves.imag)
        drag[2:, 2:] += h**3 / 12 * np.eye(links)
        loads = -drag[:, 2:].sum(axis=1) * hinge_rate

        flow = (self.stream + self._strained(state[0] + 1j * state[1] + self.levers @ t)) / t
        pull = self.gamma * flow.real + 1j * flow.imag - 1j * self.weight / t
        loads += h * (pull.conj() @ moves).real
        loads[2:] += h**3 / 12 * (self._strained(t) / t).imag
        field = self.field[0] + 1j * self.field[1] * np.sin(phase)
        loads[2:] += h * self.magnetization * (field / t).imag
        moments = self.stiffness * (np.diff(angles) / h - self.curvature)
        loads[2:] += np.diff(moments, prepend=0, append=0)

        centre = np.array([1, 1j, -1j * self.a * axis])
        spin = 4 / 3 * self.head_drag * self.a**2
        drag[:3, :3] += self.head_drag * np.outer(centre, centre.conj()).real
        drag[2, 2] += spin
        pull = self.head_drag * (self.stream + self._strained(self.head(state)))
        loads[:3] += ((pull - 1j * self.head_weight).conjugate() * centre).real
        loads[2] += self.head_moment * (field / axis).imag - spin * self.shear / 2
        return np.linalg.solve(drag, loads)

    def head(self, state):
        return state[0] + 1j * state[1] - self.a * np.exp(1j * state[2])

    def after(self, state, phase, rtol):
        run = integrate.solve_ivp(self.rates, (0, phase), state, "LSODA", rtol=rtol, atol=rtol / 10)
        return run.y[:, -1]

    def end(self, duration, rtol):
        """The head's centre and the tip, in Λ, and the heading."""
        phase = self.omega * duration
        state = self.after(self.start, phase, rtol)
        t = np.exp(1j * (state[2:] + self.hinge * np.cos(phase)))
        return np.array([self.head(state), state[0] + 1j * state[1] + self.h * t.sum(), state[2]])

    def settled_speed(self, settled, rtol):
        """Its size, once it changes by less than the share `settled` in a period."""
        state, before = self.start, np.inf
        while True:
            later = self.after(state, 2 * np.pi, rtol)
            distance = abs(self.head(later) - self.head(state))
            if abs(distance - before) < settled * distance:
                return distance * self.length * self.omega / (2 * np.pi)
            state, before = later, distance

    def _strained(self, r):
        return self.shear * r.imag + self.extension * r.conjugate()
