import math
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import special

import ktexact as kt
from ktexact.conventions.table import NAMED
from ktexact.special.goal import Goal
from ktexact.special.harmonics import harmonics, legendre
from tests.coefficient_files import COMBINATIONS
from tests.special.values import distance, encloses, harmonic

pytestmark = pytest.mark.usefixtures("in_arb")

RELATIVE = Goal(Fraction(0), Fraction(1, 10**18))
L, M = np.arange(7)[:, None, None], np.arange(-7, 8)[:, None]


@pytest.mark.parametrize("spin", [0, 1, -2, 3])
def test_harmonics_enclose_the_factorial_sum(spin, many_digits):
    theta = [0.75, -0.3, 4.0, 1e-9, math.pi]
    balls = harmonics(L, M, theta, 0.5, spin_weight=spin, tolerance="1e-40")
    for l, m, i in np.ndindex(balls.shape):
        assert encloses(balls[l, m, i], harmonic(l, m - 7, theta[i], 0.5, spin), 1e-40)


@pytest.mark.parametrize(
    ("l", "m", "theta", "expected"),
    [
        (646, 0, "pi/2", -0.31830983858538519),
        (1000, 845, 1.0, -0.38098012019233617),
        (2500, 920, 0.38, 1.3990624857566119),
        (100, 1, 1e-8, -2.009665550442334e-6),
    ],
)
def test_values_at_which_libraries_fail(l, m, theta, expected):
    assert complex(harmonics(l, m, theta, 0)) == pytest.approx(expected, rel=1e-15, abs=0)


def test_a_tree_and_a_chain_agree():
    column = harmonics(6000, np.arange(-6000, 6001, 50), 0.7, 0.1, spin_weight=2)
    assert column.radius < 1e-20 and column[121].overlaps(harmonics(6000, 50, 0.7, 0.1, spin_weight=2)[()])
    value = harmonics(30000, 11, 0.7, 0, convention="complex,schmidt,csphase=-1")
    assert abs(value - kt.wigner_d_element(30000, 11, 0, 0.7)) < 1e-20


@pytest.mark.parametrize(("l", "m", "theta"), [(30, 30, 1e-70), (3, 1, math.pi), (5, 0, math.pi / 2)])
def test_tiny_values_have_relative_accuracy(l, m, theta, many_digits):
    expected = harmonic(l, m, theta, 1.2)
    size = abs(expected)
    assert encloses(harmonics(l, m, theta, 1.2, tolerance=RELATIVE)[()], expected, size / 1e18, size / 1e60)


def test_zeros_are_exact_where_a_rule_shows_them():
    zeros = [
        harmonics([2, 2, 5, 5, 5], [3, -3, 2, 1, -1], [1, 1, "pi/2", 0, "pi"], 0.3),
        harmonics(1, 0, 1, 1, spin_weight=2),
        harmonics(4, [2, -2], 1, ["pi/4", "pi/2"], convention="sphericart"),
        legendre(5, [2, 3, 3], [0, 1, -1], convention="unit"),
    ]
    assert all(x.is_zero() for balls in zeros for x in balls.reshape(-1))
    hidden = legendre(2, 0, "1/sqrt(3)", convention="schmidt", tolerance=RELATIVE)[()]
    assert hidden.contains(0) and hidden.rad() < kt.wigner_d(0)[0, 0] / 10**2400


@pytest.mark.parametrize("name", COMBINATIONS)
def test_harmonics_are_those_of_pyshtools(name):
    pyshtools = pytest.importorskip("pyshtools")
    kind, normalization, sign = name.replace("csphase=", "").split(",")
    theirs = pyshtools.expand.spharm(5, 0.8, 2.1, normalization, kind, int(sign), degrees=False)
    l, m = np.tril_indices(6)
    for side, kept in ((0, m >= 0), (1, m > 0)):
        ours = harmonics(l[kept], (1 - 2 * side) * m[kept], 0.8, 2.1, convention=name)
        assert distance(ours, theirs[side, l[kept], m[kept]]) < 1e-14 * np.abs(theirs).max()


def test_spin_harmonics_are_those_of_ducc0():
    ducc0 = pytest.importorskip("ducc0")
    alm = np.zeros((2, 4), complex)
    alm[0, 3] = 1
    for spin in (1, 2, 3):
        q, u = ducc0.sht.synthesis_2d(alm=alm, spin=spin, lmax=3, mmax=0, geometry="CC", ntheta=5, nphi=1)
        ours = harmonics(3, 0, np.linspace(0, np.pi, 5)[:, None], 0, spin_weight=spin)
        assert distance(ours, -q - 1j * u) < 1e-14


def test_legendre_functions_are_those_of_scipy_and_pyshtools():
    x = np.array([-0.9, 0.1, 0.6])
    assert (
        distance(legendre(L, M, x, convention="unit"), special.assoc_legendre_p(L, M, x, norm=True)[0])
        < 1e-14
    )
    plain = np.asarray(legendre(L, M, x, convention="real,unnorm,csphase=-1"))
    assert np.allclose(plain, special.assoc_legendre_p(L, M, x)[0], rtol=1e-13, atol=0)
    assert float(legendre(2, 0, 1.0, convention="unit")) == math.sqrt(2.5)
    pyshtools, (l, m) = pytest.importorskip("pyshtools"), np.tril_indices(7)
    for name, function in (("geodesy", "PlmBar"), ("schmidt", "PlmSchmidt"), ("sphericart", "PlmON")):
        assert (
            distance(legendre(l, m, 0.3, convention=name), getattr(pyshtools.legendre, function)(6, 0.3))
            < 1e-14
        )


def test_a_huge_value_meets_an_absolute_tolerance():
    ball = legendre(200, 200, 0, convention="real,unnorm,csphase=1")[()]
    assert ball.contains(math.prod(range(1, 400, 2))) and ball.rad() < 1e-20


def test_x_is_taken_as_it_is(many_digits):
    x = np.nextafter(np.float32(1), np.float32(0))
    expected = harmonic(40, 3, mpmath.acos(float(x)), 0)
    assert encloses(legendre(40, 3, np.array([x]), convention="standard")[0], expected)


@pytest.mark.parametrize("name", NAMED)
def test_shapes_and_kinds(name):
    assert harmonics(1, 1, 1, 1, convention=name).is_complex == (NAMED[name].kind == "complex")
    assert harmonics(1, 1, [], 1, convention=name).shape == (0,)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: harmonics(-1, 0, 1, 1), kt.InputError, "negative"),
        (lambda: harmonics(1.5, 0, 1, 1), kt.InputError, "whole"),
        (lambda: harmonics(True, 0, 1, 1), kt.InputError, "must be a number"),
        (lambda: harmonics(1, 0, np.array([np.nan]), 1), kt.InputError, "finite"),
        (lambda: harmonics(1, 0, np.array([1j]), 1), kt.InputError, "real"),
        (lambda: harmonics(1, 0, [[1], [1, 2]], 1), kt.InputError, "one length"),
        (lambda: harmonics(1, 0, np.ma.masked_equal([1.0], 1), 1), kt.InputError, "masked"),
        (lambda: harmonics(1, 0, [1, 2], [1, 2, 3]), kt.InputError, r"theta \(2,\), phi \(3,\)"),
        (lambda: harmonics(1, 0, 1, 1, convention="ambix", spin_weight=1), kt.InputError, "complex"),
        (lambda: harmonics(10**6, 0, 1, 1), kt.LimitError, "at most"),
        (lambda: harmonics(1, 0, np.ones((10**5, 1)), np.ones(10**5)), kt.LimitError, "values"),
        pytest.param(
            lambda: harmonics(10**5, np.arange(10**4)[:, None], np.arange(1e3), 0),
            kt.LimitError,
            "an hour",
            marks=pytest.mark.deep,
        ),
        (lambda: legendre(1, 0, 1 + 2**-52, convention="unit"), kt.InputError, "-1 to 1"),
        (lambda: legendre(1, 0, "sqrt(2)", convention="unit"), kt.InputError, "-1 to 1"),
        (lambda: legendre(1, 0, 0, convention="4pi"), kt.InputError, "csphase"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("arguments", [(L, M, "1/3", 1), (9, 2, np.linspace(0.1, 3, 12_000), 1)])
def test_progress_rises_to_one(arguments):
    heard = []
    harmonics(*arguments, progress=lambda label, fraction: heard.append(fraction))
    assert len(heard) > 3 and heard == sorted(heard) and heard[-1] == 1


def test_nothing_imports_numba():
    program = """
import sys
from ktexact.special import cartesian, coupling, grids, harmonics, rotations, synthesis
import ktexact as kt
harmonics.harmonics(16, 3, 1, 1), cartesian.harmonics_xyz(16, [1, 2, 3], convention="e3nn")
rotations.rotation_matrix(16, angles=(1, 2, 3)), coupling.coupling_tensor(2, 3, 4, convention="e3nn")
synthesis.synthesis([1.0] * 289, grids.Grid.healpix(2), convention="e3nn")
kt.Density.from_array([1.0] * 289, convention="e3nn").to_array(convention="e3nn,norm")
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
