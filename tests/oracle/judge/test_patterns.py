"""Faults that no convention explains, each beside its right twin: where they lie, and what is seen there."""

from math import acos, pi

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y, sph_harm_y_all

import ktexact as kt
from ktexact import oracle
from tests.oracle import floats, tops
from tests.oracle.judge.test_diagnosis import mostly_deep

L, M = floats.indices(4)
Y, AT_ONE_POINT = sph_harm_y(L, M, 0.75, 0.5), oracle.Harmonics(L, M, 0.75, 0.5)
THETA = np.linspace(0, pi, 7)[:, None]
BY_THETA, ON_A_MERIDIAN = sph_harm_y(L, M, THETA, 0.5), oracle.Harmonics(L, M, THETA, 0.5)
VECTORS = np.random.default_rng(1).normal(size=(11, 3))
AT_VECTORS = oracle.HarmonicsXYZ(range(3), VECTORS)
D, WIGNER = floats.wigner_d(3, 0.7), oracle.WignerD(3, 0.7)
NOISE = np.random.default_rng(2).normal(size=25)


def at(vectors):
    x, y, z = vectors.T[..., None]
    return sph_harm_y(L[:9], M[:9], np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))


def real(theta, phi):
    values = sph_harm_y(L, abs(M), theta, phi) * (-1.0) ** M * np.where(M, 2**0.5, 1)
    return np.where(M < 0, values.imag, values.real)


RIGHT = {AT_ONE_POINT: Y, ON_A_MERIDIAN: BY_THETA, AT_VECTORS: at(VECTORS), WIGNER: D}
RIGHT[REAL := oracle.Harmonics(L, M, 0.75, 0.5, convention="sphericart")] = real(0.75, 0.5)
ANGLES = np.array([0.4, 1.3, 2.2]), np.array([0.1, 0.6, 2.0])
RIGHT[THREE := oracle.Harmonics(4, 1, *ANGLES)] = sph_harm_y(4, 1, *ANGLES)
ALL = sph_harm_y_all(3, 3, 0.75, 0.5)
RIGHT[TABLE := oracle.Harmonics(np.arange(4)[:, None], np.arange(-3, 4), 0.75, 0.5)] = np.roll(ALL, 3, 1)

# The problem, a wrong result, and words of `where` and of the first explanation.
FAULTS = {
    "the first theta": (
        THREE,
        sph_harm_y(4, 1, 0.4, ANGLES[1]),
        "after the first",
        "first element's theta used",
    ),
    "the last vector": (AT_VECTORS, at(VECTORS[[-1] * 11]), "elements up to 9", "last element's vector used"),
    "a remainder": (AT_VECTORS, at(VECTORS) * (np.arange(11) < 8)[:, None], "elements from 8 on", "is zero"),
    "a stale element": (
        AT_VECTORS,
        np.roll(at(VECTORS), 1, 0),
        "degrees from 1",
        "value that is 1 before its",
    ),
    "Fortran's order": (AT_VECTORS, at(VECTORS).T.reshape(11, 9), "entries are", "axes 0 and 1 swapped"),
    "atan for atan2": (
        AT_VECTORS,
        at(VECTORS * np.where(VECTORS[:, :1] < 0, [-1, -1, 1], 1)),
        "x < 0",
        "of -1",
    ),
    "a mirrored axis": (AT_VECTORS, at(VECTORS * [1, 1, -1]), "l + m odd", "the sign of z"),
    "zeros at the poles": (ON_A_MERIDIAN, BY_THETA * (np.sin(THETA) > 1e-9), "only the poles", "is zero"),
    "a missing sine": (ON_A_MERIDIAN, BY_THETA * np.sin(THETA), "entries", "sin(theta) times the truth"),
    "odd degrees": (
        AT_ONE_POINT,
        Y * (-1.0) ** L,
        "only the odd degrees",
        "a sign that alternates with the degree",
    ),
    "a root": (AT_ONE_POINT, 3 * Y * (2 * L + 1) ** 0.5, "25 of 25", "3 times (2l + 1)^0.5 times"),
    "a beam": (
        AT_ONE_POINT,
        Y / (1 + L),
        "degrees from 1 on",
        "only on the degree: about 0.5 at 1, 0.333333 at 2",
    ),
    "negative orders": (
        AT_ONE_POINT,
        Y * (-1.0) ** np.minimum(M, 0),
        "the negative odd orders",
        "a factor of -1",
    ),
    "the seeds": (AT_ONE_POINT, Y * (1 + (abs(M) == L)), "|m| = l", "by a factor of 2"),
    "a real array": (AT_ONE_POINT, Y.real, "imaginary parts alone", "the real part of the truth"),
    "a degree too many": (
        AT_ONE_POINT,
        sph_harm_y(L + 1, M, 0.75, 0.5),
        "25 of 25",
        "the degree one too high",
    ),
    "any signs": (AT_ONE_POINT, Y * np.exp(1j * NOISE), "25 of 25", "only phases are wrong"),
    "slight phases": (AT_ONE_POINT, Y * np.exp(1e-4j * NOISE), "25 of 25", "only phases are wrong"),
    "each degree's first": (AT_ONE_POINT, Y[L * L], "entries", "value of place 0 among the orders, within"),
    "every third": (AT_ONE_POINT, Y * (1 + (M % 3 == 0)), "orders -3, 0, 3 and so on", "by a factor of 2"),
    "m-major": (AT_ONE_POINT, Y[np.lexsort((L, M))], "entries", "holds the value of Y(l=4, m=-4)"),
    "Fourier's order": (TABLE, ALL, "entries", "the result has the orders in a Fourier transform's order"),
    "the same, flat": (
        AT_ONE_POINT,
        np.concatenate([np.fft.ifftshift(Y[l == L]) for l in range(5)]),
        "degrees from 1 on",
        "negative ones, within each degree",
    ),
    "a shift": (AT_ONE_POINT, sph_harm_y(L, M, 0.75, 0.8), "orders other than 0", "that at phi + 0.3"),
    "a real shift": (REAL, real(0.75, 0.5 - pi / 8), "orders other than 0", "that at phi - pi/8"),
    "the sines": (REAL, real(0.75, 0.5) * (1 + (M < 0)), "only the sines", "by a factor of 2"),
    "a triangle": (WIGNER, np.triu(D) + np.triu(D, 1).T, "below the diagonal", "by a factor of -1"),
    "a row": (WIGNER, D * (np.arange(7) > 0)[:, None], "only row -3 is", "is zero"),
}


@pytest.fixture(autouse=True)
def no_pairs(monkeypatch):
    """Pairs of known mistakes take nine tenths of the time, and are tested elsewhere."""
    monkeypatch.setattr("ktexact.oracle.judge.diagnosis.combinations", lambda *_: [])


@pytest.mark.sampled
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_placed_and_named(name):
    problem, result, where, explanation = FAULTS[name]
    right, verdict = problem.judge(RIGHT[problem]), problem.judge(result)
    assert right.passed and (right.where, right.explanations, right.caveat) == (None, (), None)
    assert where in verdict.where and explanation in verdict.explanations[0], verdict
    assert str(verdict).splitlines()[1].startswith("  where") and verdict.caveat is None


@pytest.mark.parametrize("name", mostly_deep(FAULTS))
def test_a_pattern_that_one_entry_breaks_is_not_claimed(name):
    problem, result, _, explanation = FAULTS[name]
    result = np.array(result)
    result.flat[np.argmax(abs(result - RIGHT[problem]))] += 1e-9
    assert not any(explanation in text for text in problem.judge(result).explanations)


def test_a_mistake_that_is_made_in_one_hemisphere():
    verdict = ON_A_MERIDIAN.judge(sph_harm_y(L, M, np.minimum(THETA, pi - THETA), 0.5))
    assert verdict.explanations[-1] == (
        "only the points south of the equator are wrong. There it fits: theta measured from the other pole"
    )


def test_values_that_are_not_finite_are_placed():
    broken = np.where(THETA % pi == 0, np.nan, BY_THETA)
    assert "poles are not finite" in (where := ON_A_MERIDIAN.judge(broken).where) and "the rest pass" in where
    broken[3, 0] += 1e-9
    assert ON_A_MERIDIAN.judge(broken).where.endswith("1 finite ones are wrong too")


def test_a_region_holds_a_wrong_entry_whose_label_is_undefined():
    vectors = np.random.default_rng(3).normal(size=(40, 3)) * (np.arange(40) != 7)[:, None]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    wrong = at(vectors) * lengths ** L[:9] * np.where(vectors[:, 2:] > 0.45 * lengths, 3, 1)
    problem = oracle.HarmonicsXYZ(range(3), vectors, solid=True)
    assert "z / r" in problem.judge(wrong).where
    wrong[7] = 99
    assert "z / r" not in problem.judge(wrong).where


def test_a_window_in_a_large_batch():
    x = np.linspace(-1, 1, 6001)
    right = x * 1.0
    verdict = oracle.Legendre(1, 0, x, convention="real,unnorm,csphase=1").judge(
        np.where((abs(x) > 0.707) & (abs(x) < 0.709), -right, right)
    )
    assert "sin(theta) from about 0.705" in verdict.where and verdict.explanations[0].endswith("factor of -1")


def test_one_entry_in_a_large_batch_refutes_a_pattern_and_widens_a_region():
    right = np.random.default_rng(0).normal(size=(151 * 151, 2)) @ [1, 1j]
    degrees = np.sqrt(np.arange(len(right))).astype(int)
    problem, wrong = oracle.Analysis(right, convention="standard"), right * (1 + (degrees >= 50))
    verdict = problem.judge(wrong, convention="standard")
    assert verdict.explanations == ("only the degrees from 50 on are wrong, by a factor of 2",)
    for place, where in ((12345, "degrees from 50 on"), (40 * 40, "degrees from 40 on")):
        verdict = problem.judge(wrong + 1e-6 * (np.arange(len(right)) == place), convention="standard")
        assert where in verdict.where and not verdict.explanations


@pytest.mark.parametrize("form", ["matrix", "quaternion", "angles"])
@pytest.mark.parametrize(("sign", "cause"), [(-1, "an arccosine"), (0, "atan2(0, 0)")])
def test_the_turn_about_the_pole_at_beta_pi(form, sign, cause):
    def judged(angles, result):
        turn = Rotation.from_euler("ZYZ", angles)
        given = {"matrix": turn.as_matrix(), "quaternion": np.roll(turn.as_quat(), 1, -1), "angles": angles}
        return oracle.RotationMatrix(2, **{form: given[form]}).judge(result)

    locked, plain = (-acos(0.6), pi, 0), (0.3, 1.1, -0.7)
    wrong = floats.wigner_big_d(2, sign * locked[0], pi, 0)
    assert judged(locked, floats.wigner_big_d(2, *locked)).passed
    verdict = judged(locked, wrong)
    assert cause in verdict.explanations[0] and "pi" in verdict.caveat and "1.1" in verdict.caveat
    verdict = judged([plain, locked], [floats.wigner_big_d(2, *plain), wrong])
    assert verdict.where.startswith("only the rotations with beta = 0 or pi") and not verdict.caveat
    assert len(verdict.explanations) == 1 and cause in verdict.explanations[0]


def test_the_input_that_a_caveat_advises_tells_the_mistakes_apart():
    def judged(phi):
        return oracle.Harmonics(L, M, 0.75, phi).judge(sph_harm_y(L, -M, 0.75, phi))

    assert len(judged(0).explanations) > 1 and "(phi = 0)" in judged(0).caveat
    assert "Try phi = 0.4" in str(judged(0))
    assert (judged(0.4).explanations, judged(0.4).caveat) == (("m reversed (the result)",), None)


def test_an_input_that_was_changed_in_place():
    c, top = floats.random_coefficients(2), kt.KickedTop(spin=2)
    turned, ket = floats.rotate(c, 0.3, 0, 0), tops.ket(2, 1, 2, steps=3, twist=3, turn=pi / 2, first="twist")
    assert oracle.Rotation(kt.Density.from_array(c, convention="standard"), 0.3, 0, 0).judge(
        turned, convention="standard"
    )
    for verdict in (
        oracle.Rotation(kt.Density.from_array(turned, convention="standard"), 0.3, 0, 0).judge(
            turned, convention="standard"
        ),
        oracle.KetEvolution(ket, top, 3).judge(ket),
    ):
        nothing, in_place = verdict.explanations
        assert "at all" in nothing and "changed in place" in in_place


def test_a_long_run_of_a_ket_is_not_made_again_for_each_mistake(monkeypatch):
    monkeypatch.setattr("ktexact.oracle.operations.ket._SCREENED_WORK", 50)
    code = {"steps": 3, "twist": 3, "turn": pi / 2, "first": "twist"}
    problem, right = oracle.KetEvolution("coherent(1, 2)", kt.KickedTop(spin=2), 3), tops.ket(2, 1, 2, **code)
    assert "sign of the twist" in problem.judge(right, max_error=2, blind_spots=True).blind_spots
    assert problem.judge(right[::-1]).explanations == ("m reversed (the result)",)
    assert problem.judge(1j * right).explanations == ("a global phase, which up_to_phase allows",)
    verdict = problem.judge(tops.ket(2, 1, 2, **code | {"twist": -3}))
    assert not verdict.explanations and "Judge a few steps" in str(verdict)


def test_a_pass_refutes_a_mistake_of_convention():
    typed = "a slightly different parameter: theta = 1.57 (off by -0.0008, as if pi were 3.14)"
    kept = ["only degree 2 is wrong, by a factor of 2", "single precision: the angle rounded to a float32"]
    real_only = ["conjugated (the result)", "m reversed (the result); and Condon-Shortley phase (the result)"]
    suspects = [*kept, *real_only, "an overall sign", "the degree one too high", typed]
    for phi, left in ((0.5, kept), (0, kept + real_only)):
        problem = oracle.Harmonics(L, M, 0.75, phi)._suspecting(suspects)
        assert [*problem.judge(sph_harm_y(L, M, 0.75, phi), blind_spots=True).blind_spots] == left
