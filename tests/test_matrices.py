"""The assembled matrices against the paper's, entry by entry and in SI."""

import numpy as np
import pytest
from helpers import SWIMMER

import fem_swimmer as fs
from fem_swimmer.cases.case import swimmer_of

LENGTH, OMEGA = SWIMMER["tail.length"], SWIMMER["stroke.omega"]
K = SWIMMER["tail.k_omega"] * OMEGA


def matrices(**space):
    """K_h and M_h, without the tip's row and column."""
    swimmer = swimmer_of(fs.Case(SWIMMER | {"space": space}))
    (stiffness,), (mass,) = swimmer.compiled.residual.at_rest().dense()
    return LENGTH * OMEGA * stiffness[:-1, :-1], LENGTH * mass[:-1, :-1]


def tridiagonal(n, first, diagonal, beside):
    matrix = diagonal * np.eye(n) + beside * (np.eye(n, k=1) + np.eye(n, k=-1))
    matrix[0, 0] = first
    return matrix


@pytest.mark.parametrize("n", [1, 2, 7])
@pytest.mark.parametrize(
    ("mass", "entries"),
    [("consistent", (1 / 3, 2 / 3, 1 / 6)), ("lumped", (1 / 2, 1, 0)), ("spring", (1, 1, 0))],
)
def test_the_papers_matrices(n, mass, entries):
    stiffness, inertia = matrices(cells=n, mass=mass)
    h = LENGTH / n
    spring = LENGTH**2 * K / h
    robin = LENGTH * K * SWIMMER["tail.radius"] / (2 * SWIMMER["swimmer.head_radius"])
    np.testing.assert_allclose(
        stiffness, tridiagonal(n, spring + robin, 2 * spring, -spring), 1e-13
    )
    np.testing.assert_allclose(inertia, h * tridiagonal(n, *entries), 1e-13)


def test_lumped_p2_is_simpsons_rule():
    _, inertia = matrices(cells=2, degree=2, mass="lumped")
    np.testing.assert_allclose(inertia, np.diag([1, 4, 2, 4]) * LENGTH / 12, 1e-13)


def test_each_spring_of_a_graded_chain_has_its_own_length():
    _, inertia = matrices(cells=4, grading=8, mass="spring")
    np.testing.assert_allclose(inertia, np.diag([1, 2, 4, 8]) * LENGTH / 15, 1e-13)
