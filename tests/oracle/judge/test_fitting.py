from math import pi, sqrt

import numpy as np
import pytest
from scipy.special import sph_harm_y

from ktexact import Density, KickedTop, legendre, oracle
from tests.oracle import floats

L, M = floats.indices(5)
C = floats.random_coefficients(5)
ROTATION = oracle.Rotation(Density.from_array(C, convention="standard"), 0.3, "pi/2", -0.7)
TURNED = floats.rotate(C, 0.3, pi / 2, -0.7)
Y = sph_harm_y(L, M, 0.75, 0.5)


def of_rotation(result):
    return ROTATION.judge(result, convention="standard").explanations


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("factor", "text"),
    [
        (2.5, "2.5"),
        (1j, "(0+1i)"),
        (1 / sqrt(2), "0.7071067812 = 1/sqrt(2)"),
        (1 + 1e-9, "1.000000001"),
        (-1e30, "-1e+30"),
        (1 + 1e-10j, "(1+1e-10i)"),
        (1.4142135, "1.4142135"),
        (-1 - 2e-11, "-1.00000000002"),
    ],
)
def test_a_constant_factor(factor, text):
    expected = (f"a constant factor: the result is {text} times the truth",)
    assert of_rotation(TURNED * factor) == expected
    assert oracle.Harmonics(L, M, 0.75, 0.5).judge(Y * factor).explanations == expected
    assert oracle.WignerD(3, 0.7).judge(floats.wigner_d(3, 0.7) * factor).explanations == expected


def test_a_factor_needs_several_entries_and_must_fit_them_all():
    assert oracle.Harmonics(3, 1, 0.75, 0.5).judge(sph_harm_y(3, 1, 0.75, 0.5) * 1.5).explanations == ()
    assert of_rotation(TURNED * 2 + 4e-12 * (L + 1)) == ()


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("factors", "text"),
    [
        (np.where(L == 4, 3, 1), "only degree 4 is wrong, by a factor of 3"),
        (np.where(L == 5, 0, 1), "only degree 5 is wrong. There, the result is zero"),
        (np.where(M == 0, 0.5, 1), "only order 0 is wrong, by a factor of 0.5"),
        (np.where(M == -2, -1, 1), "only order -2 is wrong, by a factor of -1"),
        (np.where(abs(M) == 3, 2, 1), "only the orders -3 and 3 are wrong, by a factor of 2"),
    ],
)
def test_one_degree_or_one_order(factors, text):
    assert of_rotation(TURNED * factors) == (text,)
    assert oracle.Harmonics(L, M, 0.75, 0.5).judge(Y * factors).explanations == (text,)


def test_a_second_wrong_degree_just_past_the_limit_is_not_overlooked():
    problem, wrong = oracle.Harmonics(L, M, 0.75, 0.5), Y * np.where(L == 4, 3, 1)
    verdict = problem.judge(wrong + 1.5e-12 * (L == 1), max_error=1e-12)
    assert verdict.where == "only the degrees 1 and 4 are wrong: 12 of 12 entries"
    assert not verdict.explanations
    assert problem.judge(wrong + 0.9e-12 * (L == 1), max_error=1e-12).where.startswith("only degree 4 is")


def test_pi_typed_short():
    typed = 3.14159265
    (text,) = of_rotation(floats.rotate(C, 0.3, typed / 2, -0.7))
    assert text.endswith("beta = 1.570796325 (off by -1.8e-09, as if pi were 3.14159265)")
    (text,) = oracle.WignerD(20, pi / 2).judge(floats.wigner_d(20, 3.14 / 2)).explanations
    assert "angle = 1.57 " in text and "pi were 3.14)" in text
    (text,) = (
        oracle.RotationMatrix(2, angles=["pi/3", "pi/2", 1])
        .judge(floats.wigner_big_d(2, typed / 3, typed / 2, 1))
        .explanations
    )
    assert text.count("as if pi were 3.14159265)") == 2 and "gamma" not in text
    theta = np.linspace(0, 1, 9)
    (text,) = oracle.Harmonics(3, 1, theta * pi, 0.5).judge(sph_harm_y(3, 1, theta * typed, 0.5)).explanations
    assert "every theta" in text and "pi were 3.14159265)" in text


def test_a_twist_that_is_slightly_off():
    start = floats.random_coefficients(2)
    problem = oracle.Evolution(Density.from_array(start, convention="standard"), KickedTop(0.5, 0.7), 2)
    result = floats.evolve(start, 0.5 + 1e-7, 0.7, 2, 22)[:36]
    (text,) = problem.judge(result, convention="standard").explanations
    assert text.endswith("twist = 0.5000001 (off by 1e-07)")
    (text,) = oracle.TwistMatrix(2, 3).judge(floats.twist_matrix(2, 3 + 1e-7, 7)).explanations
    assert text.endswith("twist = 3.0000001 (off by 1e-07)")


def test_one_degree_under_a_relative_limit_alone():
    problem, wrong = oracle.Harmonics(L, M, 0.75, 0.5), Y * np.where(L == 4, 3, 1)
    limits = {"max_error": 0, "max_relative_error": 1e-10}
    assert problem.judge(wrong, **limits).explanations == ("only degree 4 is wrong, by a factor of 3",)
    assert "degrees 2 and 4" in problem.judge(wrong * np.where(L == 2, 1 + 1.5e-10, 1), **limits).where


def test_a_norm_past_the_range_of_doubles_gets_its_verdict():
    verdict = oracle.Rotation("10^400*x", 0.3, 1.1, -0.7).judge([0, 1, 2, 3], convention="standard")
    assert (verdict.outcome, verdict.explanations) == ("fail", ())


def test_a_factor_that_doubles_hold_only_coarsely_is_not_named():
    arguments, convention = (150, [148, 149, 150], 0.1), "real,unnorm,csphase=1"
    problem = oracle.Legendre(*arguments, convention=convention)
    true = np.asarray(legendre(*arguments, convention=convention))
    limits = {"max_error": 0, "max_relative_error": 1e-10}
    assert "is 1e-290 times" in problem.judge(true * 1e-290, **limits).explanations[0]
    # The double nearest to 1e-320 is 1e-5 of itself away, which is far past the limit.
    assert not any("factor" in text for text in problem.judge(true * 1e-320, **limits).explanations)
