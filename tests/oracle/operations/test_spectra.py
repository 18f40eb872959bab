"""The verdicts on power spectra and on transforms on SO(3), and the mistakes that they name."""

from math import pi

import numpy as np
import pytest

import ktexact as kt
from ktexact import InputError, oracle
from tests.oracle import floats
from tests.special.test_pair_map import random_field
from tests.special.test_so3 import random_complex
from tests.zoo import right_spectra as right

ALM, L = np.array([2, 1, 0.5, 0.5 + 0.25j, -1j, 3]), np.arange(3)
CL = np.array([4, 1.625, 20.25]) / (2 * L + 1)
GRID, DEGREES = kt.Grid.gauss_legendre(3, 5), floats.indices(2)[0]
FLMN, F = random_complex(3, 9) * (DEGREES >= [[1], [0], [1]]), random_complex(3, 3, 5)
FACTORS = (2 * DEGREES + 1) / (8 * pi**2)


def named(problem, result):
    verdict = problem.judge(result)
    assert verdict.outcome == "fail"
    return " | ".join(verdict.explanations)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (CL * (2 * L + 1), "the sum over the orders, and not"),
        ([4, 1.3125 / 3, 10.25 / 5], "missing factor 2"),
        ([4, 1.3125, 10.25], "missing factor 2"),
        (CL * (2 * L + 1) / (4 * pi), "pyshtools"),
        (CL * L * (L + 1) / (2 * pi), "D_l"),
        ([4, 1.5 / 3, 18.25 / 5], "imaginary parts left out"),
    ],
)
def test_the_mistakes_of_a_spectrum(result, words):
    assert words in named(oracle.PowerSpectrum(ALM, convention="healpy"), result)


def test_the_mistakes_of_a_cross_spectrum():
    a, b = (random_field("standard", 2, seed) for seed in (0, 1))
    problem = oracle.PowerSpectrum(a, convention="standard", other=b)

    def mean(terms):
        return np.add.reduceat(terms, L * L) / (2 * L + 1)

    assert problem.judge(mean(a * b.conj()), blind_spots=True).blind_spots == ()
    assert "of the first field" in named(problem, mean(a.conj() * b))
    assert "a missing conjugate" in named(problem, mean(a * b))
    assert "only the real part" in named(problem, mean(a * b.conj()).real)


def test_a_faint_degree_has_its_own_limit():
    problem = oracle.PowerSpectrum([1e100, 1e-100, 0, 0, 0, 0], convention="healpy")
    assert problem.judge([1e200, 1e-200 / 3, 0]).passed
    assert problem.judge([1e200, 1e-200 / 3 * (1 + 1e-9), 0]).worst.index == (1,)
    assert not any(problem.judge(x).passed for x in ([1e200, 0, 0], [1e200, 1e-200 / 3, 1e-208]))


def test_the_layouts_of_several_spectra_are_named():
    three = oracle.PowerSpectrum([ALM, 2 * ALM, 0 * ALM], convention="healpy")
    six = np.outer([1, 4, 0, 2, 0, 0], CL)
    assert three.judge(six).passed and "of TE" in str(three.judge(six * [[1], [1], [1], [-1], [1], [1]]))
    for problem, result, words in [
        (three, six[:3], "all_pairs=False"),
        (three, six.T, "last axis"),
        (three, six[:, 2:], "start at degree 0"),
        (oracle.PowerSpectrum([ALM, ALM], convention="healpy"), six[:3], "all_pairs=True"),
    ]:
        with pytest.raises(InputError, match=words):
            problem.judge(result)


@pytest.mark.deep
def test_the_mistakes_of_the_wigner_transform():
    problem = oracle.SO3Synthesis(FLMN, GRID, convention="standard")

    def code(flmn):
        return right.so3_synthesis(flmn, GRID.name, 1)

    assert problem.judge(code(FLMN), blind_spots=True).blind_spots == ()
    for result, words in [
        (code(FLMN.conj()).conj(), "D in the place of its conjugate"),
        (code(FLMN / FACTORS), "left out"),
        (code(FLMN / np.sqrt(FACTORS)), "orthonormal"),
        (code(FLMN[::-1]), "n reversed"),
        (code(np.fft.fftshift(FLMN, 0)), "Fourier"),
        (code(FLMN * [[-1], [1], [-1]]), "(-1)^n"),
        (code(FLMN)[[0, 2, 1]], "gamma negated"),
    ]:
        assert words in named(problem, result)
    with pytest.raises(InputError, match="alpha, beta and gamma"):
        problem.judge(code(FLMN).T)


def test_the_mistakes_of_its_adjoint():
    problem = oracle.AdjointSO3Synthesis(F, GRID, lmax=2, convention="standard")

    def code(f):
        return right.adjoint_so3_synthesis(f, GRID.name, 2, 1)

    weights = np.polynomial.legendre.leggauss(3)[1][:, None] * 4 * pi**2 / 15
    assert problem.judge(code(F), blind_spots=True).blind_spots == ()
    for result, words in [
        (code(F.conj()).conj(), "a missing conjugate"),
        (code(F * weights) / FACTORS, "the forward transform"),
        (code(F) / FACTORS, "left out"),
        (np.fft.ifftshift(code(F), 0), "Fourier"),
    ]:
        assert words in named(problem, result)


def test_each_function_of_a_batch_has_its_own_limit():
    sizes = np.array([1e12, 1e-12])
    for problem, result in [
        (
            oracle.SO3Synthesis(np.multiply.outer(sizes, FLMN), GRID, convention="standard"),
            right.so3_synthesis(FLMN, GRID.name, 1),
        ),
        (
            oracle.AdjointSO3Synthesis(np.multiply.outer(sizes, F), GRID, lmax=2, convention="standard"),
            right.adjoint_so3_synthesis(F, GRID.name, 2, 1),
        ),
    ]:
        assert problem.judge(np.multiply.outer(sizes, result)).passed
        assert "member [1]" in str(problem.judge(np.multiply.outer(sizes * [1, 1 + 1e-8], result)).worst)


def test_an_adjoint_on_rotations_keeps_the_map_that_it_was_given():
    values, options = F.real.copy(), {"lmax": 2, "convention": "standard"}
    true = np.asarray(kt.adjoint_so3_synthesis(values, GRID, **options))
    problem = oracle.AdjointSO3Synthesis(values, GRID, **options)
    values *= 2
    assert problem.judge(true).passed and not problem.judge(2 * true, explain=False).passed
