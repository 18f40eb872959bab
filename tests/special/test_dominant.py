"""The largest eigenvalues of matrices that are made from known ones."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_mat

from ktexact.exact.balls import midpoint
from ktexact.exact.errors import NoBoundError
from ktexact.special import dominant
from ktexact.special.dominant import Dyadic, largest_eigenvalues, resolvent_margin
from ktexact.support.machine import no_progress

BITS = 200


def disguised(triangular):
    """An exactly similar matrix, by a whole matrix of determinant 1."""
    size = len(triangular)
    change = np.eye(size, dtype=int) + np.eye(size, k=-1, dtype=int)
    inverse = np.array(fmpz_mat(change.tolist()).inv().tolist(), int)
    middle = Dyadic.near(np.array(triangular, float), 60).on_grid(BITS)
    return Dyadic(change.astype(object) @ middle.integers @ inverse.astype(object), BITS)


def found(matrix, count, error=0):
    centres, distance = largest_eigenvalues(matrix, Fraction(error), count, no_progress)
    assert all(abs(midpoint(x.imag)) <= distance for x in centres)
    return sorted(midpoint(x.real) for x in centres), distance


@pytest.mark.parametrize("coupling", [0, 30])
@pytest.mark.parametrize("count", [1, 2])
def test_the_distance_covers_the_worst_change_of_the_matrix(coupling, count):
    """The lower left entry moves the eigenvalues of [[3/4, c], [0, 1/4]] by 2 c times as much as itself."""
    error = Fraction(1, 2**100)
    matrix = Dyadic.near(np.array([[0.75, coupling], [0, 0.25]]), 60).on_grid(BITS)
    matrix.integers[(1, 0) if coupling else (0, 0)] += 2 ** (BITS - 100)
    centres, distance = found(matrix, count, error)
    off = abs(centres[-1] - Fraction(3, 4))
    assert error * max(coupling, 1) <= off <= distance <= 10**6 * off


@pytest.mark.parametrize(("coupling", "width"), [(0, 1e-50), (1, 1e-15)])
def test_repeated_and_defective_eigenvalues(coupling, width):
    triangular = np.diag([0.75, 0.75, -0.75, 0.25, 0, 0]) + np.diag([coupling, 0, 1, 1, 1], 1)
    centres, distance = found(disguised(triangular), 1)
    for centre, true in zip(centres, (-3, 3, 3), strict=True):
        assert abs(centre - Fraction(true, 4)) <= distance < width


def test_the_margin_is_below_the_least_singular_value():
    for matrix in (np.array([[0.49]]), np.diag([0.4, -0.3, 0.1]) + np.diag([2.0, 2.0], 1)):
        margin = resolvent_margin(Dyadic.near(matrix, 60), Fraction(1, 2), no_progress)
        circle = np.exp(1j * np.linspace(0, np.pi, 200))[:, None, None] / 2
        least = np.linalg.svd(circle * np.eye(len(matrix)) - matrix)[1].min()
        assert least / 100 < margin <= least


def test_an_eigenvalue_outside_the_circle_is_refused():
    with pytest.raises(NoBoundError, match="proven smaller"):
        resolvent_margin(disguised(np.diag([0.501, 0.1])), Fraction(1, 2), no_progress)


def test_a_guess_that_misses_a_large_eigenvalue_is_refused(monkeypatch):
    diagonal = np.diag([0.5, 0.75, 0.125])
    monkeypatch.setattr(dominant, "_schur", lambda *_: dominant.Schur(np.eye(3), diagonal, 1, Fraction(1, 4)))
    with pytest.raises(NoBoundError):
        found(Dyadic.near(diagonal, 60), 1)


def test_an_error_that_could_carry_an_eigenvalue_across_the_circle_is_refused():
    with pytest.raises(NoBoundError):
        found(disguised(np.diag([0.75, 0.74, 0])), 1, Fraction(1, 100))
