import math
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import ducc0
import flint
import mpmath
import numpy as np
import pytest
from flint import arb

import ktexact as kt
from ktexact.core.step import step_share
from ktexact.exact.balls import upper
from ktexact.states.density import state_of
from tests.core.made import encloses

X, TOP = kt.Density.from_expression("x"), kt.KickedTop(twist="3")
# From an independent computation in floating point, good to about 1e-12.
ENTROPIES = {
    "x": [math.log(2), 2.0652026631189, 3.0413258576877, 3.9488131326315, 4.8749868487501, 5.3649854367921],
    "y": [math.log(2), 2.1178485717204, 3.2019799789160, 3.8997732243730, 4.4748486124630, 4.8173929594515],
}


def bits(state):
    sheets = sorted(state_of(state).midpoints.sheets.items())
    return (
        state_of(state).error,
        state_of(state).midpoints.exponent,
        [(part, sheet.tobytes()) for part, sheet in sheets],
    )


@pytest.mark.parametrize(("initial", "tolerance"), [("x", 1e-20), ("y", 1e-14)])
def test_the_entropies_of_the_papers_five_steps(initial, tolerance):
    states = kt.trajectory(kt.Density.from_expression(initial), TOP, 5, tolerance=tolerance)
    for state, expected in zip(states, ENTROPIES[initial], strict=True):
        assert encloses(state.entropy(), expected, 1000 * tolerance, slack=1e-12)
        assert upper(state.radius) <= tolerance * math.sqrt(4 * math.pi / 3)


def test_known_coefficients_and_entropies():
    state = kt.evolve(X, TOP, 1, tolerance="1e-31")
    assert encloses(state.coefficient(1, 0).real, "-0.707482035685969552240275969620", 3e-31, slack=1e-30)
    assert encloses(state.coefficient(2, 2).imag, "-0.966403837971701861019126585300", 3e-31, slack=1e-30)
    for twist, expected in (("3", 1.967970976248), ("10", 2.508727288203)):
        assert encloses(kt.twist(X, twist).entropy(), expected, 1e-17, slack=1e-12)
    weak = kt.trajectory(kt.Density.from_expression("y"), kt.KickedTop("1.5"), 5, tolerance="1e-9")
    assert [int(1e4 * float(state.entropy())) for state in weak][1:] == [15198, 12834, 16185, 17181, 16441]


def pulled_back(function, twist, turn, steps, lmax):
    """ducc0's analysis of function(T^-steps p) on a Gauss-Legendre grid, for m >= 0."""
    theta = ducc0.misc.GL_thetas(lmax + 1)[:, None]
    plane = np.sin(theta) * np.exp(2j * np.pi * np.arange(2 * lmax + 2) / (2 * lmax + 2))
    z = np.cos(theta) + 0 * plane.real
    for _ in range(abs(steps)):
        plane = plane * np.exp(1j * twist * z) if steps < 0 else plane
        side = (z + 1j * plane.real) * np.exp(-1j * turn * np.sign(steps))
        plane, z = side.imag + 1j * plane.imag, side.real
        plane = plane * np.exp(-1j * twist * z) if steps > 0 else plane
    values = function(plane.real, plane.imag, z)
    return [
        ducc0.sht.analysis_2d(map=f[None], spin=0, lmax=lmax, geometry="GL")[0]
        for f in (values.real, values.imag)
    ]


@pytest.mark.parametrize(
    ("expression", "function", "twist", "turn", "steps"),
    [
        ("x", lambda x, y, z: x + 0j, 3, "pi/2", 3),
        (
            "1 + x*y - z/3 + y + x*x + I*(x*z + x)",
            lambda x, y, z: 1 + x * y - z / 3 + y + x * x + 1j * (x * z + x),
            3,
            "pi/2",
            3,
        ),
        ("x*y*z + y + I*z", lambda x, y, z: x * y * z + y + 1j * z, -2, "2.5", 3),
        ("x + y*y + I*y", lambda x, y, z: x + y * y + 1j * y, 2, "-0.7", -3),
    ],
)
def test_coefficients_agree_with_a_pulled_back_grid(expression, function, twist, turn, steps):
    top = kt.KickedTop(twist, turn)
    state = kt.evolve(kt.Density.from_expression(expression), top, steps, tolerance="1e-14")
    real, imag = pulled_back(function, twist, float(top.turn), steps, state.lmax)
    m, l = np.triu_indices(state.lmax + 1)
    ours = state.to_numpy()
    assert np.linalg.norm(ours[l * l + l + m] - (real + 1j * imag)) < 1e-12
    assert np.linalg.norm(ours[l * l + l - m] - (-1.0) ** m * (real.conj() + 1j * imag.conj())) < 1e-12


@pytest.mark.parametrize(("l", "m"), [(1, 0), (2, 2), (5, -4)])
def test_one_step_agrees_with_quadrature_to_40_digits(l, m):
    """After one step x has become -z cos 3x + y sin 3x. The rule in phi is exact to far more digits."""
    with mpmath.workdps(50):

        def ring(z):
            width, points = mpmath.sqrt(1 - z * z), [2 * mpmath.pi * k / 64 for k in range(64)]
            xs = [3 * width * mpmath.cos(phi) for phi in points]
            values = [
                (width * mpmath.sin(phi) * mpmath.sin(x) - z * mpmath.cos(x)) * mpmath.expj(-m * phi)
                for phi, x in zip(points, xs, strict=True)
            ]
            return mpmath.spherharm(l, m, mpmath.acos(z), 0) * sum(values) * 2 * mpmath.pi / 64

        rule = mpmath.calculus.quadrature.GaussLegendre(mpmath.mp).calc_nodes(5, mpmath.mp.prec)
        expected = sum(weight * ring(z) for z, weight in rule)
        parts = [mpmath.nstr(part, 50) for part in (expected.real, expected.imag)]
    ball = kt.evolve(X, TOP, 1, tolerance="1e-43").coefficient(l, m)
    assert abs(expected) > 1e-3
    assert encloses(ball.real, parts[0], 3e-43, slack=1e-45) and encloses(
        ball.imag, parts[1], 3e-43, slack=1e-45
    )


@pytest.mark.parametrize("tolerance", [Fraction(1, 2), Fraction(1, 10**100), Fraction(1, 10**200)])
@pytest.mark.parametrize("expression", ["10^6 + x", "1e-300*x", "1e300*x"])
def test_the_tolerance_is_relative_to_the_part_that_moves(expression, tolerance):
    start = kt.Density.from_expression(expression)
    state = kt.evolve(start, kt.KickedTop("1"), 1, tolerance=tolerance)
    assert upper(state.radius) ** 2 <= tolerance**2 * state_of(start).midpoints.power()
    expected = kt.evolve(X, kt.KickedTop("1"), 1, engine="reference").entropy()
    assert encloses(state.entropy(), upper(expected), 1000 * tolerance, slack=1e-17)


def test_the_radius_of_the_input_is_carried():
    start = kt.Density.from_coefficients({(1, 1): arb(1, 2.0**-10)})
    state = kt.evolve(start, TOP, 2)
    assert 0 < upper(state.radius) - upper(start.radius) <= 1e-20


@pytest.mark.parametrize("steps", [1, 2, 9, 500])
def test_the_shares_of_a_run_add_up_to_less_than_one(steps):
    assert 0.9 < sum(step_share(step, steps) for step in range(1, steps + 1)) < 1
    equal, used = step_share(1, steps, equal=True), Fraction(0)
    for done in range(steps):  # a checkpoint may have had the other shares
        assert used + (steps - done) * equal < 1 < 1.01 * steps * equal
        used += step_share(done + 1, steps)


def test_the_bits_do_not_depend_on_who_does_the_work():
    start = kt.Density.from_expression("x + y")
    alone = bits(kt.evolve(start, TOP, 4, tolerance="1e-14", threads=1))
    assert bits(kt.evolve(start, TOP, 4, tolerance="1e-14", threads=2)) == alone
    with ThreadPoolExecutor(3) as executor:
        assert bits(kt.evolve(start, TOP, 4, tolerance="1e-14", executor=executor)) == alone


def test_the_callers_precision_is_neither_used_nor_changed():
    def run():
        state = kt.rotate(kt.evolve(kt.Density.from_expression("pi*x + y"), TOP, 2), 1, 2, 3)
        return bits(state), [ball.str(30) for ball in (state.entropy(), state.norm(), state.inner(state))]

    expected, results = run(), []
    with flint.ctx.workprec(10):
        callers = [threading.Thread(target=lambda: results.append(run())) for _ in range(2)]
        for caller in callers:
            caller.start()
        for caller in callers:
            caller.join()
        assert flint.ctx.prec == 10
    assert results == [expected] * 2


def test_a_trajectory_is_lazy_and_reports_its_progress():
    fractions = []
    states = kt.trajectory(X, TOP, 3, progress=lambda label, fraction: fractions.append(fraction))
    assert next(states).lmax == 1 and not fractions
    assert len(list(states)) == 3 and fractions == sorted(fractions) and fractions[-1] == pytest.approx(1)


def test_a_constant_stays_as_it_is():
    state = kt.evolve(kt.Density.from_expression("2"), TOP, 50)
    assert state.lmax == 0 and encloses(state.norm(), 4 * math.sqrt(math.pi), 1e-50, slack=1e-14)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("x", TOP, 1), {}, "Density"),
        ((X, 3, 1), {}, "KickedTop"),
        ((X, TOP, 1.5), {}, "whole number"),
        ((X, TOP, 10**7), {}, "limited"),
        ((X, TOP, 1), {"tolerance": 0}, "tolerance"),
        ((X, TOP, 1), {"threads": 0}, "threads"),
        ((X, TOP, 1), {"engine": "quick"}, "engine"),
        ((X, TOP, 1), {"executor": 2}, "Executor"),
        ((X, kt.KickedTop(spin=10**7), 1), {}, "spin is limited"),
        ((kt.Density.from_expression("x*y"), kt.KickedTop(spin="1/2"), 1), {}, "no degree above 1"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, options, cause):
    with pytest.raises(kt.KtexactError, match=cause):
        kt.trajectory(*arguments, **options)


def test_a_state_that_no_such_run_has_cannot_resume_it():
    x = kt.Density.from_expression("x")
    classical, quantum = kt.evolve(x, kt.KickedTop(), 1, tolerance="0.1"), kt.KickedTop(spin=20)
    for resume, cause in (
        ((1, classical), "not proven to end"),
        ((-1, x), "step -1"),
        ((3, x), "step 3"),
        (x, "pair"),
        ((1, kt.Density.from_expression("1e290*x")), "another norm"),
        ((1, kt.Density.from_expression("x/2")), "another norm"),
    ):
        with pytest.raises(kt.InputError, match=cause):
            kt.trajectory(x, quantum, 2, resume=resume)


def test_a_ket_is_rotated_and_twisted():
    """The state m = j, rotated, is a coherent state. A twist multiplies m by exp(-i a m^2 / 2j)."""
    ket = kt.rotate(kt.Ket.coherent(1, 0, 0), 2, 1, 0)
    c, s, m = np.cos(0.5), np.sin(0.5), np.arange(-1, 2)
    true = np.array([s * s, np.sqrt(2) * s * c, c * c]) * np.exp(-2j * m)
    for found, expected in ((ket, true), (kt.twist(ket, 3), true * np.exp(-1.5j * m**2))):
        assert np.asarray(found.amplitudes()) == pytest.approx(expected, abs=1e-14) and found.radius < 3e-20
