import numpy as np
import pytest
import qutip

import ktexact as kt
from ktexact.oracle import Expectation, Floquet, KetEvolution
from ktexact.testing import assert_expectation, assert_floquet, assert_ket
from tests import any_top
from tests.oracle import tops

TOP, START = kt.KickedTop(3, 1.25, 4), "coherent(0.75, 2)"


def means(steps=6, first="twist", **mistakes):
    return tops.expectation(4, 0.75, 2, 3, 1.25, first, steps, **mistakes)


def test_a_series_or_its_last_value_passes():
    assert assert_expectation(means(), "Jz/j", START, TOP, 6).error.upper < 1e-13
    for last in (
        4 * means()[-1],
        [4 * means()[-1]],
        kt.evolve(kt.Ket.coherent(4, 0.75, 2), TOP, 6).expectation("Jz"),
    ):
        assert_expectation(last, "Jz", START, TOP, 6)
    assert_expectation(np.zeros(3), "Jz", "coherent(pi/2, pi/2)", TOP, 2)
    assert_expectation([0.5j], "Jx + I*Jy", [2j, 2], kt.KickedTop(spin="1/2"), 0)
    with pytest.raises(kt.InputError, match="shape"):
        assert_expectation(means()[1:], "Jz/j", START, TOP, 6)


@pytest.mark.parametrize(
    ("result", "name"),
    [
        (means(7)[1:], "one step late"),
        (means(first="turn"), "the other order"),
        (means(divisor=9), "2j + 1"),
        (means(axis="x"), "about x"),
        (4 * means(), "4"),
    ],
)
def test_a_mistake_is_named(result, name):
    verdict = Expectation("Jz/j", START, TOP, 6).judge(result)
    assert verdict.outcome == "fail" and any(name in text for text in verdict.explanations)


def test_any_top_is_judged_and_its_mistakes_are_named():
    kick = kt.Kick("(Jx*Jz + Jz*Jx)/j")
    top = kt.Top([kt.Turn((1, 2, 3), 1), kt.Twist("x", 2), kick], 3)
    x, _, z = any_top.spin_matrices(3)
    weights, vectors = np.linalg.eigh((x @ z + z @ x) / 3)
    before = any_top.floquet(kt.Top(top.moves[:2], 3))
    right, wrong = (vectors * np.exp(sign * 1j * weights) @ vectors.conj().T @ before for sign in (-1, 1))
    start = np.eye(7)[1]
    assert_floquet(right, top, convention="qutip")
    assert_ket(right.conj().T @ start, start, top, -1, convention="qutip")
    assert_expectation(abs(right @ start) ** 2 @ np.diag(z), "Jz", start, top, 1, convention="qutip")
    assert Floquet(top, convention="qutip").judge(right.T).explanations == ("transposed",)
    verdict = KetEvolution(start, top, 1, convention="qutip").judge(wrong @ start)
    assert verdict.explanations == ("sign of the kick",)


@pytest.mark.parametrize(("operator", "theta"), [("Jz^12", "1.55"), ("Jz^10", "pi/2"), ("Jx^12", "0.02")])
def test_a_high_power_is_judged_by_its_size_on_the_kets(operator, theta):
    top, start = kt.KickedTop(3, "0.01", 100), kt.Ket.coherent(100, theta, 0)
    matrix = np.linalg.matrix_power(qutip.jmat(100, operator[1]).full(), int(operator[3:]))
    step = (-0.01j * qutip.jmat(100, "y")).expm().full() * np.exp(-3j * np.arange(-100, 101) ** 2 / 200)
    kets = [np.linalg.matrix_power(step, n) @ np.asarray(start.amplitudes("qutip")) for n in range(3)]
    values = np.array([np.vdot(ket, matrix @ ket).real for ket in kets])
    problem = Expectation(operator, start, top, 2)
    assert problem.judge(values) and problem.judge(values * 1.0001, explain=False).outcome == "fail"


@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
@pytest.mark.parametrize("j", [2, 20])
def test_a_right_code_passes_where_the_operator_annihilates_the_ket(kind, j):
    start, (x, y, z) = kt.Ket.coherent(j, "pi/2", 0), (a.full().astype(kind) for a in qutip.jmat(j))
    ket, one = np.asarray(start.amplitudes("qutip")).astype(kind), np.eye(2 * j + 1, dtype=kind)
    matrices = {"(Jx-j)^4": np.linalg.matrix_power(x - j * one, 4), "Jx-j": x - j * one}
    if kind is np.complex128:
        matrices["Jx^2+Jy^2+Jz^2-j*(j+1)"] = x @ x + y @ y + z @ z - j * (j + 1) * one
    for text, matrix in matrices.items():
        assert_expectation([np.vdot(ket, matrix @ ket).real], text, start, kt.KickedTop(3, 1.5, j), 0)


@pytest.mark.parametrize("spin", [0.5, 3, 34])
@pytest.mark.parametrize(("turn", "steps"), [("pi/2", 0), (0, 3)])
def test_a_mean_that_cancels_may_be_off_by_roundings_of_its_terms(spin, turn, steps):
    """On the equator, as a double gives it, the mean is cos(theta) = 6e-17. A twist keeps it."""
    start, top = kt.Ket.coherent(spin, np.pi / 2, 1), kt.KickedTop(3, turn, spin)
    assert Expectation("Jz/j", start, top, steps).judge(np.full(steps + 1, 2.1e-16)).passed
    problem = Expectation("Jz/j", 1 * start, top, steps)  # it has no angles, so it lies at no root in theta
    assert problem.judge(np.full(steps + 1, 2.1e-16)).passed
    assert not problem.judge(np.full(steps + 1, 1e-13)).passed


@pytest.mark.parametrize(("theta", "kind"), [(np.pi / 2 - 3e-5, np.float32), (np.pi / 2 - 6e-14, np.float64)])
@pytest.mark.parametrize("has_angles", [True, False])
def test_a_small_mean_that_cancels_is_not_met_by_zero_however_long_the_run(theta, kind, has_angles):
    start = kt.Ket.coherent(3, theta, 1)
    problem = Expectation("Jz/j", start if has_angles else 1 * start, kt.KickedTop(3, 0, 3), 40)
    true = np.full(41, np.cos(theta), kind)
    assert problem.judge(true + 20 * np.finfo(kind).eps).passed
    assert [problem.judge(k * true, explain=False).outcome for k in (0, -1)] == ["fail"] * 2


@pytest.mark.parametrize("spin", [1, 10])
@pytest.mark.parametrize(("operator", "theta", "phi"), [("Jx/j", np.pi, 0), ("Jy/j", 1e-3, np.pi)])
def test_a_mean_within_ulps_of_a_root_in_the_kets_angles_may_be_off_by_roundings(spin, operator, theta, phi):
    for start in (kt.Ket.coherent(spin, theta, phi), f"coherent({theta!r}, {phi!r})"):
        problem = Expectation(operator, start, kt.KickedTop(3, 0, spin), 0)
        assert problem.judge([2.8e-16]).passed and not problem.judge([1e-9], explain=False).passed


def test_the_limit_does_not_depend_on_what_was_judged_before():
    arguments = "(Jx-j)^4", kt.Ket.coherent(20, "pi/2", 0), kt.KickedTop(3, 1.5, 20), 0
    used = Expectation(*arguments)
    used.judge(np.zeros(1, np.float16))
    assert used.judge([0.0]).max_error == Expectation(*arguments).judge([0.0]).max_error


def test_a_tiny_mean_that_does_not_cancel_is_not_met_by_zero():
    problem = Expectation("Jx/j", kt.Ket.coherent(3, 1e-18, 0), kt.KickedTop(spin=3), 0)
    assert problem.judge([1e-18]).passed and not problem.judge([0.0]).passed


@pytest.mark.parametrize("theta", [1e-33, 1e-100])
def test_the_noise_of_a_run_does_not_count_as_the_terms_of_a_tiny_mean(theta):
    problem = Expectation("Jx/j", kt.Ket.coherent(3, theta, 0.3), kt.KickedTop(3, 0, 3), 3)
    assert problem.judge(np.zeros(4), explain=False).outcome == "fail"
    assert problem.judge(theta * np.cos(0.3 + 2.5 * np.arange(4))).passed


@pytest.mark.parametrize(("theta", "short"), [(1e-20, 1e-6), (1e-27, 1e-6), (1e-27, 0)])
def test_a_tiny_mean_near_a_root_is_allowed_its_drift_every_time(theta, short):
    """Near the pole a twist k turns the mean by k (2j - 1) / 2j."""
    twist = (np.pi / 2 - short) * 6 / 5
    problem = Expectation("Jx/j", kt.Ket.coherent(3, theta, 0), kt.KickedTop(twist, 0, 3), 1, last_only=True)
    first, second = (problem.judge([theta * np.cos(twist * 5 / 6)]) for _ in range(2))
    assert first.passed and second.passed
    assert float(second.max_error / first.max_error) == pytest.approx(1, rel=0.01)
