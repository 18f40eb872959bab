"""Rotation matrices and d in compiled pairs, against Arb's at a far finer tolerance."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from scipy.spatial.transform import Rotation

import ktexact as kt
from ktexact.exact.balls import precision
from ktexact.inputs.parse import exact_real
from ktexact.special import pair_rotations, pair_spinors, rotations, wigner_pairs
from ktexact.special.ball_array import ball_array, pairs_of
from ktexact.special.ball_pairs import to_balls
from ktexact.special.goal import Goal
from ktexact.special.wigner import wigner_d_balls
from ktexact.special.wigner_pairs import wigner_d_pairs
from tests.special.against_arb import assert_encloses

pytestmark = pytest.mark.usefixtures("in_pairs")

ANGLES = np.array(
    [[0.3, 1.1, -0.7], [0, 0, 0], [2, 1e-20, 5], [-4, math.pi, 1], [1, -2.5, 7], [1e6, 7.5, 0.1]]
)
QUATERNIONS = np.array(
    [[1, 2, -3, 0.5], [0, 0, 1, 0], [-1, 0, 0, 1], [1, 1, 1, 1], [1, 1, 1, 0], [1e9, 1, 0, 0]]
)
MATRICES = Rotation.from_quat(QUATERNIONS).as_matrix()
MATRICES[0] += 0.01
MATRICES[4] = MATRICES[4].astype(np.float32)


@pytest.fixture(params=["chains", "columns"])
def route(request, monkeypatch):
    """Pairs take this route at the default tolerance, and Arb is not needed after them."""
    monkeypatch.setattr(
        rotations, "_route_in_pairs", lambda *given: given[-1].absolute > 1e-30 and request.param
    )
    monkeypatch.setattr(pair_rotations, "_BLOCK", 20)
    monkeypatch.setattr(Goal, "completed", lambda _, pairs, *__: pairs)


def check(degree, width=1e-26, **options):
    ours = kt.rotation_matrix(degree, **options)
    assert_encloses(ours, kt.rotation_matrix(degree, tolerance="1e-60", **options), width)


@pytest.mark.parametrize(
    "convention", ["standard", "e3nn", "complex,unnorm,csphase=1", "real,unnorm,csphase=-1"]
)
def test_every_form_under_every_kind_of_convention(route, convention):
    for form in ({"angles": ANGLES}, {"quaternion": QUATERNIONS}, {"matrix": MATRICES[[0, 1, 3, 4, 5]]}):
        check(3, 1e-24 if "unnorm" in convention else 1e-26, convention=convention, **form)


@pytest.mark.parametrize("degree", [0, "1/2", "7/2"])
def test_half_integers_keep_their_signs(route, degree):
    check(degree, angles=ANGLES)
    check(degree, quaternion=QUATERNIONS)
    check(degree, angles=[["pi/2", "pi", "1/3"], [0, "2*pi", 0], [1, "-pi/3", "1e40"]])


def test_the_nearest_rotation_of_a_poor_guess_is_covered_closely(monkeypatch):
    monkeypatch.setattr(pair_spinors, "_MOST_ITERATIONS", 3)
    monkeypatch.setattr(Goal, "completed", lambda _, pairs, *__: pairs)
    high, _, radius = pairs_of(kt.rotation_matrix(4, matrix=MATRICES[0], convention="e3nn")).arrays
    monkeypatch.setattr(rotations, "_route_in_pairs", lambda *_: None)
    error = abs(np.asarray(kt.rotation_matrix(4, matrix=MATRICES[0], convention="e3nn")) - high)
    assert error.max() > 1e-12 and 0.01 < (error / radius).max() <= 1


@pytest.mark.parametrize(
    ("wrong", "cause"), [(-np.eye(3), "a reflection"), (1.03 * np.eye(3), "not orthogonal")]
)
def test_a_matrix_that_is_no_rotation_is_named(wrong, cause):
    with pytest.raises(kt.InputError, match=rf"the matrix at \[1, 2\] is {cause}"):
        kt.rotation_matrix(2, matrix=[MATRICES[:3], [*MATRICES[:2], wrong]])


def test_arb_takes_the_rotations_that_pairs_cannot_give():
    check(2, 1e-20, quaternion=[[1e300, 1e300, 0, 0], [1, 1e-200, 0, 0], [1, 2, 3, 4]])
    check(2, 1e-20, angles=[[1e300, 1, 1], [1, 2, 3]])


@pytest.mark.parametrize("beta", [0, 1e-25, 0.02, "pi/3", "pi/2", 2.9, "pi", -1, 4, "2*pi", "3*pi", 1e300])
@pytest.mark.parametrize("n", [1, 35])
def test_the_columns_of_d_are_enclosed(n, beta):
    ours = ball_array(wigner_d_pairs(n, exact_real(beta, "beta")))
    assert_encloses(ours, wigner_d_balls(Fraction(n, 2), beta, Goal(Fraction(1, 10**200))), 1e-28)


@pytest.mark.parametrize(("n", "beta"), [(1200, 0.38), pytest.param(5000, 3.1, marks=pytest.mark.deep)])
def test_d_of_a_high_degree_is_enclosed_and_its_tiny_entries_relatively(n, beta):
    d = wigner_d_pairs(n, exact_real(beta, "beta"), threads=2)
    assert d.radius.max() < 1e-30 * n
    for k, a in [
        (0, 0),
        (n // 2, n // 2),
        (n // 2, 31),
        (300, 500),
        (n - 32, 64),
        (n, n - 200),
        (n // 3, n - 700),
    ]:
        true = kt.wigner_d_element(Fraction(n, 2), k - Fraction(n, 2), a - Fraction(n, 2), beta, 50)
        assert to_balls(d[k, a])[()].contains(true)
        assert d.radius[k, a] < max(1e-24 * abs(float(true)), 1e-300)


def test_the_error_of_a_step_is_covered_closely(monkeypatch):
    """The same relative error in every step's rate, as large as the lemma allows for it."""
    exact, rounded = wigner_d_pairs(400, exact_real(1, "beta")), wigner_pairs.scaled_pair
    with precision(200):
        factor = 1 + arb(2) ** -106 * 30
    monkeypatch.setattr(wigner_pairs, "scaled_pair", lambda x: rounded(x * factor))
    d = wigner_d_pairs(400, exact_real(1, "beta"))
    assert 0.2 < (abs(d.high - exact.high + d.low - exact.low) / d.radius).max() < 1


def test_d_very_near_a_pole_is_left_to_arb():
    assert wigner_d_pairs(4, exact_real(1e-40, "beta")) is None


def test_arbs_matrices_come_from_pairs_too():
    for function, angles in ((kt.wigner_d, [1.1]), (kt.wigner_D, [1, 2, 3])):
        ours, theirs = function("9/2", *angles), function("9/2", *angles, tolerance="1e-60")
        assert all(map(type(ours[0, 0]).contains, ours.entries(), theirs.entries()))
        assert all(1e-34 < x.rad() < 1e-26 for x in ours.entries())
