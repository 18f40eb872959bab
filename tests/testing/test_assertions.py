import subprocess
import sys

import ducc0
import numpy as np
import pytest
from hypothesis import given
from scipy.special import sph_harm_y

from ktexact import Density, InputError, oracle, testing
from ktexact.testing.strategies import angles, degrees, densities, twists
from tests.oracle import floats

C = floats.random_coefficients(2)


@given(densities(real=True, max_degree=5), angles(), angles(), angles())
def test_ducc0_rotates_rightly(density, alpha, beta, gamma):
    alm = density.to_array(convention="healpy")
    result = ducc0.sht.rotate_alm(alm, density.lmax, gamma, beta, alpha)
    testing.assert_rotation(result, alm, alpha, beta, gamma, convention="healpy")


@given(degrees(max_degree=13, half_integers=True), angles())
def test_the_matrix_exponential_gives_d(degree, angle):
    testing.assert_wigner_d(floats.wigner_d(degree, angle), degree, angle, max_error=1e-10)


@given(densities(max_degree=2), twists(max_twist=3), angles())
def test_quadrature_evolves_rightly(density, twist, turn):
    result = floats.evolve(density.to_numpy(), twist, turn, 1, 4)
    testing.assert_evolution(result, density, twist=twist, turn=turn, steps=1, convention="standard", up_to=4)


@pytest.mark.parametrize(
    ("right", "check"),
    [
        (floats.rotate(C, 1, 2, 3), lambda r: testing.assert_rotation(r, C, 1, 2, 3, convention="standard")),
        (
            floats.evolve(C, 3, np.pi / 2, 1, 4),
            lambda r: testing.assert_evolution(r, C, steps=1, convention="standard", up_to=4),
        ),
        (floats.twist_matrix(1, 2, 5), lambda r: testing.assert_twist_matrix(r, 1, 2)),
        (sph_harm_y(3, 2, 1.0, 2.0), lambda r: testing.assert_harmonics(r, 3, 2, 1.0, 2.0)),
    ],
)
def test_an_assertion_passes_or_fails_with_the_diagnosis(right, check):
    assert check(right).error.upper < 1e-13
    with pytest.raises(AssertionError, match="- conjugated"):
        check(right.conj())


def test_undecided_does_not_pass():
    with pytest.raises(AssertionError, match="undecided"):
        testing.assert_wigner_d([["1.1"]], 0, 1, max_error="0.1")


def test_mmax_below_lmax():
    alm = np.arange(15) * (1 + 0j)
    orders = np.repeat([0, 1, 2], [6, 5, 4])
    testing.assert_rotation(alm * np.exp(-1j * orders), alm, 1, 0, 0, convention="healpy", lmax=5)


def test_a_rotation_may_fill_the_orders_that_its_input_lacks():
    alm = np.arange(15) * (1 + 0j)
    result = ducc0.sht.rotate_alm(alm, 5, 0.3, 0.7, 1.1, mmax_in=2, mmax_out=5)
    verdict = testing.assert_rotation(result, alm, 1.1, 0.7, 0.3, convention="healpy", lmax=5)
    assert verdict.error.upper < 1e-14
    with pytest.raises(InputError, match="fits lmax 4, and lmax 5"):
        testing.assert_evolution(result, alm, steps=1, convention="healpy", lmax=5)


def test_lmax_hides_no_part_of_a_result():
    result = np.append(floats.rotate(C, 1, 2, 3), [np.nan] * 7)
    with pytest.raises(InputError, match="goes past lmax 2"):
        testing.assert_rotation(result, C, 1, 2, 3, convention="standard", lmax=2)


@pytest.mark.parametrize(("cosine", "sine"), [(0, 1j), (1 + 5j, 5)])
def test_a_stray_sine_cancels_nothing(cosine, sine):
    result = np.zeros((2, 2, 2), complex)
    result[:, 1, 0] = cosine, sine
    with pytest.raises(InputError, match=r"a sine and an imaginary part at \(l, m\) = \(1, 0\)"):
        testing.assert_rotation(result, "Y(1,0)", 0, 0, 0, convention="real,ortho,csphase=1")


def test_the_assertions_need_neither_pytest_nor_hypothesis():
    script = (
        "import sys; sys.modules.update(pytest=None, hypothesis=None)\n"
        "from ktexact.testing import assert_wigner_d; assert_wigner_d([[1.0]], 0, 1)\n"
        "import ktexact.testing.strategies"
    )
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "pip install 'ktexact[testing]'" in error.splitlines()[-1]


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_relative_limit_sees_tiny_values_down_to_the_smallest_normal_number(kind):
    smallest, limits = float(np.finfo(kind).tiny), {"max_error": 0, "max_relative_error": 1e-6}
    for theta in (1e-200, 1e-30, 4 * smallest, 2 * smallest):
        true = -np.sqrt(3 / 8 / np.pi) * theta
        testing.assert_harmonics(kind(true), 1, 1, theta, 0, **limits)
        problem = oracle.Harmonics(1, 1, theta, 0)
        assert problem.judge(kind(0), explain=False, **limits).passed == (abs(true) < smallest)
    matrix = np.array([[1, 5e-31], [-5e-31, 1]], kind)
    testing.assert_wigner_d(matrix, 0.5, 1e-30, **limits)
    with pytest.raises(
        AssertionError, match=r"(?s)\+ 1e-06 \|true\|.*d\(m1=-?1/2, m2=-?1/2\) is -?5.*transposed"
    ):
        testing.assert_wigner_d(matrix.T, 0.5, 1e-30, **limits)


def test_an_order_past_the_degree_must_give_zero():
    testing.assert_harmonics([0.0, 0.0], 1, [2, -5], 0.3, 0.4, max_error=0)
    with pytest.raises(AssertionError):
        testing.assert_harmonics(1e-9, 1, 2, 0.3, 0.4)


@pytest.mark.sampled
@pytest.mark.parametrize("convention", ["e3nn", "e3nn,norm", "sphericart", "ambix", "s2fft"])
def test_every_assertion_on_coefficients_takes_the_new_conventions(convention):
    """The turned function is written down directly: e3nn turns about Y, X, Y, and the rest about z, y, z."""
    start = Density.from_expression("x + 2*y*z + 3*x*x*y").to_array(convention=convention)
    turned = "x - 2*y*z + 3*x*x*z" if "e3nn" in convention else "-z + 2*y*x + 3*z*z*y"
    end = Density.from_expression(turned).to_array(convention=convention)
    testing.assert_rotation(end, start, 0, "pi/2", 0, convention=convention)
    with pytest.raises(AssertionError, match="- passive"):
        testing.assert_rotation(start, end, 0, "pi/2", 0, convention=convention)
    testing.assert_coefficients(start, "x + 2*y*z + 3*x*x*y", convention=convention)
    testing.assert_coefficients(start[None], start, convention=convention)
    real = Density.from_expression("x + 2*y*z")
    c = floats.evolve(real.to_numpy(), 0.5, 0.75, 1, 5)
    c = (c + floats.without_phase(floats.m_reversed(c)).conj()) / 2
    evolved = Density.from_array(c, convention="standard").to_array(convention=convention)
    options = {"steps": 1, "turn": 0.75, "convention": convention}
    testing.assert_evolution(evolved, real.to_array(convention=convention), twist=0.5, **options)
    with pytest.raises(AssertionError, match="- sign of the twist"):
        testing.assert_evolution(evolved, real, twist=-0.5, **options)


FIRST_TESTS = """
import sys
import numpy as np
import ktexact as kt
from ktexact import testing as t

c, grid = np.random.default_rng(0).normal(size=(289, 2)) @ [1, 1j], kt.Grid.gauss_legendre(17, 33)
m, standard = np.arange(-16, 17), {"convention": "standard"}
for check, shape, arguments, options in [
    (t.assert_rotation, 289, (c, 1, 2, 3), standard),
    (t.assert_rotation, 289, (c.real, 1, 2, 3), {"convention": "e3nn"}),
    (t.assert_evolution, 289, ("x",), {"steps": 2, **standard}),
    (t.assert_wigner_d, (33, 33), (16, 1), {}),
    (t.assert_twist_matrix, (16, 16), (1, 3), {}),
    (t.assert_harmonics, 33, (16, m, 1, 2), {}),
    (t.assert_harmonics_xyz, 33, (16, [1, 2, 3]), standard),
    (t.assert_legendre, 33, (16, m, 0.5), standard),
    (t.assert_rotation_matrix, (33, 33), (16,), {"quaternion": [1, 2, 3, 4]}),
    (t.assert_wigner_3j, 33, (16, 16, 16, m, -m, 0), {}),
    (t.assert_clebsch_gordan, 33, (16, m, 16, -m, 16, 0), {}),
    (t.assert_coupling_tensor, (33, 3, 33), (16, 1, 16), standard),
    (t.assert_synthesis, (17, 33), (c, grid), standard),
    (t.assert_coefficients, 289, (c,), standard),
]:
    try:
        check(np.ones(shape), *arguments, **options)
    except AssertionError:
        print(check.__name__, "numba" in sys.modules)
"""


@pytest.mark.deep
def test_failing_assertions_up_to_degree_16_never_load_the_compiler():
    result = subprocess.run([sys.executable, "-c", FIRST_TESTS], capture_output=True, text=True)
    words = result.stdout.split()
    assert words[1::2] == ["False"] * 14, result
    assert len(set(words[::2])) == 13


def test_a_large_rotation_is_judged_where_there_is_no_compiler():
    script = (
        "import sys; sys.modules['numba'] = None\n"
        "import numpy as np; from ktexact.testing import assert_rotation\n"
        "c = np.eye(41**2)[1640]; assert_rotation(c, c, 0, 'pi', 0, convention='standard')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
