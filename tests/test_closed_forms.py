"""The rearranged closed forms against the paper's, as printed, in 60 digits."""

import mpmath as mp
import pytest
from helpers import SWIMMER, close

import fem_swimmer as fs

mp.mp.dps = 60
LENGTH = SWIMMER["tail.length"]
ARM, SMALL = (mp.mpf(SWIMMER[key]) / LENGTH for key in ("swimmer.arm_length", "tail.radius"))
EPSILON, ROBIN = ARM / 2, mp.mpf(15) / 12
K_OMEGA = [1e-8, 1e-5, 1e-2, 0.7, 1.3, 1e2, 1e5, 1e8]


def cycle_integral(top, mean, swing):
    q = mp.sqrt(mean**2 - abs(swing) ** 2)
    return -2 * mp.pi * mp.re(top * mp.conj(swing)) / (q * (mean + q))


def displacement(k, at_head, tail):
    return float(-1.5 * k * SMALL * LENGTH * (cycle_integral(at_head / 2, ARM, EPSILON) + tail))


def continuum(k):
    r = (1 + 1j) / mp.sqrt(2 * k)
    big = mp.exp(2 * r)
    alpha = 1j * EPSILON / (2 * k * (ROBIN * (big - 1) + r * (big + 1)))
    beta = -big * alpha

    def integrand(s):
        up, down = alpha * mp.exp(r * s), beta * mp.exp(-r * s)
        return cycle_integral(r * (up - down), ARM + s, EPSILON + (up - alpha - down + beta) / r)

    breaks = [0, *(b for b in (mp.sqrt(k) * 4**i for i in range(5)) if b < 1), 1]
    return displacement(k, alpha + beta, mp.quad(integrand, breaks, maxdegree=5))


def chain(k, n):
    """The function that gives ℓ_j, and the sum of ℓ_1 to ℓ_j."""
    root = mp.sqrt(-1 / (k**2 * n**4) + 4j / (k * n**2))
    up, down = ((1j / (k * n**2) + 2 + sign * root) / 2 for sign in (1, -1))
    z = (up**n * down - down**n * up) / (up**n - down**n)
    b = -(EPSILON * 1j / 2) / (mp.mpc(0, 1) / n + n * k * (1 - z) + k * ROBIN)
    terms = [(-(down**n) * b / (up**n - down**n), up), (up**n * b / (up**n - down**n), down)]
    return (
        lambda j: sum(c * g ** (j - 1) for c, g in terms),
        lambda j: sum(c * (g**j - 1) / (g - 1) for c, g in terms),
    )


def exact(k_omega, **space):
    return fs.simulate(
        SWIMMER | {"tail.k_omega": k_omega, "solver.method": "exact", "space": space}
    )


@pytest.mark.parametrize("k_omega", K_OMEGA)
def test_continuum(k_omega):
    assert exact(k_omega).displacement == close(continuum(mp.mpf(k_omega)), 1e-9)


@pytest.mark.parametrize("k_omega", K_OMEGA)
@pytest.mark.parametrize("n", [1, 3, 50])
def test_springs(k_omega, n):
    k = mp.mpf(k_omega)
    ell, total = chain(k, n)
    tail = sum(
        cycle_integral(ell(j + 1) - ell(j), ARM + mp.mpf(j) / n, EPSILON + total(j) / n)
        for j in range(1, n + 1)
    )
    result = exact(k_omega, cells=n, mass="spring")
    assert result.displacement == close(displacement(k, ell(1), tail), 1e-9)


@pytest.mark.parametrize("k_omega", [1e-8, 0.7, 1e8])
def test_a_million_springs(k_omega):
    k, n = mp.mpf(k_omega), 10**6
    ell, total = chain(k, n)

    def term(j):
        return cycle_integral(ell(j + 1) - ell(j), ARM + j / n, EPSILON + total(j) / n)

    # Euler–Maclaurin. The next correction is below 1e-11 of the sum.
    breaks = [1, *(b for b in (n * mp.sqrt(k) * 4**i for i in range(5)) if b < n), n]
    ends = mp.mpf(1), mp.mpf(n)
    tail = mp.quad(term, breaks, maxdegree=5) + sum(map(term, ends)) / 2
    tail += (mp.diff(term, ends[1]) - mp.diff(term, ends[0])) / 12
    case = SWIMMER | {"solver.method": "exact", "space": {"cells": n, "mass": "spring"}}
    (point,) = fs.sweep(case, {"tail.k_omega": [k_omega]}).points
    assert point["displacement"] == close(displacement(k, ell(1), tail), 1e-8)
