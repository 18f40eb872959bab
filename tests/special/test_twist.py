from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktexact as kt
from ktexact.exact.balls import around, radius
from ktexact.special import twist as twist_module
from ktexact.special.twist import twist_matrix_fixed
from tests.special.expected import (
    angles,
    as_array,
    assert_encloses,
    mp,
    real,
    tolerances,
    twist_by_quadrature,
)


def first_entry(t):
    """U_11 for m = 1, by integration by parts."""
    return 3 * (mp.sin(t) - t * mp.cos(t)) / t**3


@pytest.mark.parametrize(
    ("m", "twist", "lmax"), [(0, 3, 4), (1, 3, 5), (-2, 0.5, 6), (-7, -3, 60), (40, 3, 150)]
)
def test_entries_agree_with_quadrature(m, twist, lmax):
    matrix = kt.twist_matrix(m, twist, lmax, "1e-15")
    assert max(max(radius(x.real), radius(x.imag)) for x in matrix.entries()) <= 1e-15
    assert np.abs(as_array(matrix) - twist_by_quadrature(m, twist, lmax)).max() < 1e-12


def test_an_element_that_adaptive_quadrature_gets_wrong():
    expected = twist_by_quadrature(100, 3, 500)[400, 350]
    assert_encloses(kt.twist_element(100, 500, 450, 3), expected, "1e-20", slack="1e-12")


@given(st.data(), st.integers(-30, 30), angles, st.integers(1, 25), tolerances)
def test_elements_and_matrices_agree(data, m, twist, size, tolerance):
    matrix = kt.twist_matrix(m, twist, abs(m) + size - 1, tolerance)
    re, im, exponent, error = twist_matrix_fixed(m, twist, abs(m) + size - 1, 670)
    assert error <= Fraction(1, 2**670)
    for _ in range(5):
        j, l = data.draw(st.integers(0, size - 1)), data.draw(st.integers(0, size - 1))
        expected = mp.mpc(mp.ldexp(re[j, l], exponent), mp.ldexp(im[j, l], exponent))
        for x in (matrix[j, l], kt.twist_element(m, abs(m) + j, abs(m) + l, twist, tolerance)):
            assert_encloses(x, expected, tolerance, slack=error)


@pytest.mark.parametrize("twist", ["1e-6", "0.01", "1"])
def test_a_single_entry_at_a_loose_tolerance(twist):
    assert_encloses(kt.twist_matrix(1, twist, 1, "1e-3")[0, 0], first_entry(real(twist)), "1e-3")


@pytest.mark.parametrize("twist", ["3", "-1e-12", "1000", "1e40"])
def test_small_and_huge_twists(twist):
    for x in (kt.twist_matrix(1, twist, 3, "1e-100")[0, 0], kt.twist_element(1, 1, 1, twist, "1e-100")):
        assert_encloses(x, first_entry(real(twist)), "1e-100", slack="1e-200")


@pytest.mark.parametrize("zero", [0, "sin(1)^2 + cos(1)^2 - 1"])
def test_no_twist_is_the_identity(zero):
    assert np.abs(as_array(kt.twist_matrix(2, zero, 60)) - np.eye(59)).max() < 1e-20
    assert_encloses(kt.twist_element(2, 5, 3, zero), 0, "1e-20", slack=0)
    assert_encloses(kt.twist_element(2, 5, 5, zero), 1, "1e-20", slack=0)


def test_a_bad_first_guess_of_the_precision_costs_only_time(monkeypatch):
    monkeypatch.setattr(twist_module, "_column_guard", lambda *_: 0)
    monkeypatch.setattr(twist_module, "_bessel_guard", lambda *_: 0)
    expected = twist_by_quadrature(30, 3, 110)[80, 70]
    for x in (kt.twist_matrix(30, 3, 110)[80, 70], kt.twist_element(30, 110, 100, 3)):
        assert_encloses(x, expected, "1e-20", slack="1e-12")


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (kt.twist_matrix, (-3, 1, 2), r"lmax must be at least \|m\| = 3"),
        (kt.twist_matrix, (1, 1, 10**6), "at most 100000"),
        (kt.twist_matrix, (1, 1, 10**5), "TB of memory"),
        (kt.twist_matrix, (0, 1, 10**5), "TB of memory"),
        (kt.twist_matrix, (0.5, 1, 3), "m must be a whole number"),
        (kt.twist_element, (2, 1, 3, 1), "j must be at least"),
    ],
)
def test_refusals(function, arguments, words):
    with pytest.raises(kt.KtexactError, match=words):
        function(*arguments)


@pytest.mark.parametrize("twist", [1, 100])
def test_a_wide_entry_is_refused(monkeypatch, twist):
    true_columns = twist_module.recurred_columns

    def widened(*arguments):
        columns = true_columns(*arguments)
        columns[1][2] += around(Fraction(0), Fraction(101, 102400))
        return columns

    monkeypatch.setattr(twist_module, "recurred_columns", widened)
    with pytest.raises(kt.NoBoundError, match="wider than its tolerance"):
        kt.twist_matrix(1, twist, 3, "1/1024")
