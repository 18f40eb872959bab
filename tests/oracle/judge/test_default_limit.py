"""With no limit given, no wrong result passes and no right one fails, at any size and in any type."""

import array
import math
from fractions import Fraction

import ducc0
import ml_dtypes
import mpmath
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import assoc_legendre_p, eval_legendre, roots_legendre, sph_harm_y

import ktexact as kt
from ktexact import oracle, testing
from ktexact.conventions.table import STANDARD
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.judge.float_types import type_of

A = np.array([1, 0.5, 0.25 - 1j])
TOP = kt.KickedTop(3, 1, spin=2)
NARROW = [np.float32, np.float16, ml_dtypes.bfloat16]


def ducc0_map(alm, lmax, ntheta, nphi, spin=0):
    return ducc0.sht.synthesis_2d(
        alm=np.atleast_2d(alm), lmax=lmax, spin=spin, geometry="GL", ntheta=ntheta, nphi=nphi
    )


def random_alm(lmax, seed=0, lowest=0):
    l, m = np.array([(l, m) for m in range(lmax + 1) for l in range(m, lmax + 1)]).T
    re, im = np.random.default_rng(seed).normal(size=(2, len(l)))
    return (re + 1j * im * (m > 0)) * (l >= lowest)


def step_matrix(j, twist, turn):
    m = np.arange(-j, j + 1)
    raising = np.diag(np.sqrt(j * (j + 1) - m[:-1] * (m[:-1] + 1)), -1)
    return expm(-turn * (raising - raising.T) / 2) * np.exp(-1j * twist * m**2 / (2 * j))


def solid(vectors):
    """sphericart's degrees 1 and 2, from their polynomials."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    first = math.sqrt(3 / (4 * math.pi)) * np.array([y, z, x])
    second = [x * y, y * z, (2 * z * z - x * x - y * y) / math.sqrt(12), x * z, (x * x - y * y) / 2]
    return np.concatenate([first, math.sqrt(15 / (4 * math.pi)) * np.array(second)]).T


def scaled_jobs(s):
    """For inputs times s: a judge, a right result from another code, and its natural size."""
    grid, alm = kt.Grid.gauss_legendre(3, 5), A * s
    yield oracle.Synthesis(alm, grid, convention="healpy").judge, ducc0_map(A, 1, 3, 5)[0] * s, 0.5 * s
    ket = np.array([1, 2j, -0.5, 0, 0.25])
    after = np.linalg.matrix_power(step_matrix(2, 3, 1), 3) @ ket
    yield oracle.KetEvolution(ket * s, TOP, 3, convention="standard").judge, after * s, 2.3 * s
    v = np.array([[0.3, -1.1, 0.7]])
    problem = oracle.HarmonicsXYZ(2, v * math.sqrt(s), convention="sphericart", solid=True)
    yield problem.judge, solid(v)[:, 3:] * s, 1.1 * s
    rotation = oracle.Rotation(kt.Density.from_array(alm, convention="healpy"), 0.3, 1.1, -0.7)
    turned = ducc0.sht.rotate_alm(A, 1, -0.7, 1.1, 0.3) * s
    yield lambda r, **k: rotation.judge(r, convention="healpy", **k), turned, 1.8 * s
    analysis = oracle.Analysis(alm, convention="healpy")
    yield lambda r, **k: analysis.judge(r, convention="healpy", **k), alm * (1 + 2**-52), 1.8 * s


@pytest.mark.parametrize("power", [-900, -70, -46, 0, 16, 900])
def test_a_power_of_two_changes_no_verdict(power):
    for (judge, right, size), (plain, *_) in zip(scaled_jobs(2.0**power), scaled_jobs(1.0), strict=True):
        verdict = judge(right)
        assert verdict.passed, str(verdict)
        off = right.copy()
        off.flat[1] += 1e-10 * size
        for wrong in (0 * right, -right, off):
            assert judge(wrong, explain=False).outcome == "fail"
        factor = 1 if verdict.measure.startswith("L2") else Fraction(2) ** power
        assert verdict.max_error == plain(right / 2.0**power).max_error * factor


def test_each_vector_of_a_batch_has_its_own_size():
    vectors = np.array([[0.3, -1.1, 0.7]]) * np.array([[1e-10], [1], [1e10], [0]])
    problem = oracle.HarmonicsXYZ([1, 2], vectors, convention="sphericart", solid=True)
    assert problem.judge(solid(vectors))
    wrong = solid(vectors)
    wrong[0, 3:] *= -1
    verdict = problem.judge(wrong)
    assert verdict.outcome == "fail" and verdict.worst.index[0] == 2 and verdict.max_error < 1e-30


def tiny_truths():
    yield oracle.Harmonics(100, 100, 0.3, 1.2), complex(mpmath.spherharm(100, 100, 0.3, 1.2))
    f = math.factorial
    yield oracle.Wigner3j(50, 50, 100, 50, -50, 0), math.sqrt(Fraction(f(100) ** 2, f(201)))
    yield oracle.Harmonics(1, 1, 1e-20, 0.0), -math.sqrt(3 / (8 * math.pi)) * 1e-20 + 0j
    yield oracle.Legendre(60, 60, 0.999, convention="standard"), sph_harm_y(60, 60, math.acos(0.999), 0).real
    sectoral = np.eye(31**2)[-1]
    problem = oracle.Synthesis(sectoral, kt.Grid.points(0.1, 1.2), convention="standard")
    yield problem, sph_harm_y(30, 30, 0.1, 1.2)


@pytest.mark.parametrize("problem, true", list(tiny_truths()))
def test_a_tiny_truth_is_judged_by_its_own_size(problem, true):
    assert abs(true) < 1e-19 and (verdict := problem.judge(true)).passed
    assert "own size" in verdict.limit_reason
    for wrong in (0.0, -true, true * (1 + 1e-8), 1e-17):
        assert problem.judge(wrong, explain=False).outcome == "fail"
    assert problem.judge(0.0, max_error="1e-12")


@pytest.mark.parametrize("theta", np.geomspace(0.02, 0.5, 24))
def test_no_size_of_the_truth_lets_half_of_it_pass(theta):
    true, problem = sph_harm_y(12, 12, theta, 0.4), oracle.Harmonics(12, 12, theta, 0.4)
    assert problem.judge(true) and problem.judge(np.complex64(true))
    assert not problem.judge(true / 2, explain=False) and not problem.judge(
        np.complex64(true / 2), explain=False
    )


def test_zero_meets_a_truth_that_is_zero_or_underflows_or_lies_within_ulps_of_a_zero():
    for noise in (0.0, 3e-17):
        testing.assert_harmonics(noise, 1, 0, "pi/2", 0)
        testing.assert_harmonics(noise, 1, 0, math.pi / 2, 0)
        testing.assert_harmonics(noise, 3, 3, math.pi, 1.0)
        testing.assert_harmonics(noise, 2, 5, 0.3, 1.0)
        testing.assert_wigner_3j(noise, 2, 3, 3, 0, 2, -2)
        testing.assert_synthesis(noise, [0, 1, 0], kt.Grid.points(math.pi / 2, 0), convention="healpy")
        cancelling = [-math.sqrt(3), 1, 0]
        testing.assert_synthesis(noise, cancelling, kt.Grid.points(0, 0), convention="healpy")
    testing.assert_harmonics(0.0, 1000, 1000, 0.3, 1.2)
    testing.assert_harmonics(np.float32(0), 100, 100, 0.3, 1.2)
    nodes = roots_legendre(40)[0]
    testing.assert_legendre(eval_legendre(40, nodes), 40, 0, nodes, convention="schmidt")


@pytest.mark.parametrize(
    "kind, arguments",
    [
        (ml_dtypes.bfloat16, (4, 4, 0.5, 5.0)),
        (ml_dtypes.bfloat16, (20, 20, 0.3, 1.2)),
        (np.float16, (25, 25, 1.0, 6.0)),
        (np.complex64, (100, 100, 1.0, 2e4)),
        (complex, (100, 100, 0.3, 1e13)),
    ],
)
def test_a_phase_or_a_power_that_moves_fast_is_no_zero(kind, arguments):
    for wrong in (0, 0.1):
        assert oracle.Harmonics(*arguments).judge(np.array(wrong, kind), explain=False).outcome == "fail"


@pytest.mark.parametrize("degree", [20, 100])
def test_a_root_near_a_pole_passes_alone(degree):
    for theta in np.arccos(roots_legendre(degree)[0][-4:]):
        testing.assert_harmonics(sph_harm_y(degree, 0, theta, 0.0), degree, 0, theta, 0.0)


def test_a_negative_order_that_is_not_normalised_has_its_own_size():
    m = np.arange(-20, 21)
    problem, right = (
        oracle.Legendre(20, m, 0.3, convention="complex,unnorm,csphase=-1"),
        assoc_legendre_p(20, m, 0.3)[0],
    )
    assert problem.judge(right) and problem.judge(right.astype(np.float32))
    for order in (-20, -4, 20):
        assert not problem.judge(np.where(m == order, -right, right).astype(np.float32), explain=False)


@pytest.mark.parametrize("kind, power, share", [(float, -1000, 1e-8), (np.float16, -12, 0.2)])
def test_near_underflow_only_what_underflows_may_be_flushed(kind, power, share):
    problem = oracle.Synthesis(A * 2.0**power, kt.Grid.gauss_legendre(3, 5), convention="healpy")
    right = ducc0_map(A, 1, 3, 5)[0] * 2.0**power
    assert problem.judge(np.where(abs(right) < np.finfo(kind).tiny, 0, right).astype(kind))
    assert not problem.judge((right * (1 + share)).astype(kind), explain=False)


def test_an_audit_takes_a_corner_of_the_twist_for_a_part_of_the_whole():
    assert not oracle.TwistMatrix(64, 3).judge([[1e-17]], explain=False)
    assert Case.parse("twist_matrix:order=64,twist=3.0,lmax=64").problem(STANDARD).judge([[1e-17]])


def test_negligible_entries_of_a_larger_array_may_be_flushed():
    m = np.arange(-100, 101)
    values = sph_harm_y(100, m, 0.3, 1.2)
    testing.assert_harmonics(np.where(abs(values) < 1e-16, 0, values), 100, m, 0.3, 1.2)


def test_right_libraries_pass():
    grid = kt.Grid.gauss_legendre(3, 5)
    testing.assert_synthesis(ducc0_map(A * 5e4, 1, 3, 5), A * 5e4, grid, convention="healpy")
    alm = random_alm(200)
    testing.assert_synthesis(
        ducc0_map(alm, 200, 4, 5), alm, kt.Grid.gauss_legendre(4, 5), convention="healpy"
    )
    x = np.linspace(-1, 1, 21)
    testing.assert_legendre(assoc_legendre_p(10, 10, x)[0], 10, 10, x, convention="complex,unnorm,csphase=-1")
    m = np.arange(-560, 561)
    testing.assert_harmonics(sph_harm_y(560, m, 1e-3, 1.0), 560, m, 1e-3, 1.0)
    testing.assert_harmonics(sph_harm_y(7, 7, 1.0, 123456.789), 7, 7, 1.0, 123456.789)


def test_a_peak_at_the_pole_passes_at_a_high_degree():
    alm, theta, index = np.ones(2049, complex), np.array([0.3, 1, 4]) / 2048, np.arange(3, dtype=np.uint64)
    rings = {"theta": theta, "nphi": 0 * index + 1, "phi0": 0 * theta, "ringstart": index}
    result = ducc0.sht.synthesis(alm=alm[None], lmax=2048, mmax=0, spin=0, **rings)
    testing.assert_synthesis(result, alm, kt.Grid.points(theta, 0), convention="healpy", lmax=2048, mmax=0)


@pytest.mark.parametrize("degree", [0, 3, 256])
@pytest.mark.parametrize("kind, share", [(np.complex128, 1e-8), (np.complex64, 1e-2)])
@pytest.mark.parametrize("phi", [1.2, 1e12])
def test_a_stated_share_of_the_natural_size_never_passes(degree, kind, share, phi):
    degrees = np.array([degree, 600])
    problem = oracle.Harmonics(degrees, 0, 0.7, phi)
    right = sph_harm_y(degrees, 0, 0.7, phi)
    assert problem.judge(right.astype(kind))
    right[0] += share * math.sqrt((2 * degree + 1) / (4 * math.pi))
    assert problem.judge(right.astype(kind), explain=False).outcome == "fail"


@pytest.mark.parametrize("kind", NARROW)
def test_the_limit_follows_the_type(kind):
    vectors = np.random.default_rng(0).normal(size=(20, 3))
    right = solid(vectors).astype(kind)
    problem = oracle.HarmonicsXYZ([1, 2], vectors, convention="sphericart", solid=True)
    for spelled in (right, list(right)):
        assert (verdict := problem.judge(spelled)).passed and np.dtype(kind).name in verdict.limit_reason
    assert not problem.judge(right.astype(float), explain=False)
    assert not problem.judge(-right, explain=False) and not problem.judge(0 * right, explain=False)
    assert problem.judge(right.astype(float), precision=np.dtype(kind).name)


@pytest.mark.parametrize("kind", NARROW)
def test_the_rounding_of_a_peak_passes(kind):
    l = np.arange(101)
    alm, theta = np.sqrt(2 * l + 1.0) / 64, np.array([0, 1e-3, 1.0])
    right = (alm * sph_harm_y(l, 0, theta[:, None], 0).real).sum(axis=1).astype(kind)
    testing.assert_synthesis(right, alm, kt.Grid.points(theta, 0), convention="healpy", lmax=100, mmax=0)


def test_a_pair_in_kelvin_with_u_negated_fails():
    e_and_b = (1e-7 * np.array([random_alm(8, seed, 2) for seed in (0, 1)])).astype(np.complex64)
    q, u = ducc0_map(e_and_b, 8, 9, 17, spin=2)
    e_and_b[0, 0] = 2.7  # which a map of spin weight 2 does not hold
    problem = oracle.Synthesis(e_and_b, kt.Grid.gauss_legendre(9, 17), convention="healpy", spin_weight=2)
    assert q.dtype == np.float32 and problem.judge((q, u))
    assert "sign of U, as in the IAU's convention" in problem.judge((q, -u)).explanations


@pytest.mark.sampled
@pytest.mark.parametrize(
    "constant, kind",
    [(1e3, np.complex64), (4e5, np.complex64), (1e8, complex), (1e13, complex), (1e40, complex)],
)
def test_a_large_constant_does_not_hide_what_moves(constant, kind):
    alm = np.array([constant, 0.5, 0.25 - 1j], kind)
    testing.assert_rotation(
        ducc0.sht.rotate_alm(alm, 1, -0.7, 1.1, 0.3), alm, 0.3, 1.1, -0.7, convention="healpy"
    )
    off = ducc0.sht.rotate_alm(alm, 1, -0.7, 1.1, 0.3) * [1, *[1 + (1e-8 if kind is complex else 1e-2)] * 2]
    for wrong in (alm, alm * [1, 0, 0], off):
        with pytest.raises(AssertionError, match=r"^fail"):
            testing.assert_rotation(wrong.astype(kind), alm, 0.3, 1.1, -0.7, convention="healpy")


def test_many_kicks_of_a_right_code_pass():
    ket, top = np.array([1, 0, 0, 0, 0], complex), kt.KickedTop(3, 1, spin=2)
    after = np.linalg.matrix_power(step_matrix(2, 3, 1), 20_000) @ ket
    testing.assert_ket(after, ket, top, 20_000, convention="standard")


def test_an_orbit_is_allowed_what_the_map_makes_of_rounding():
    points = [(0.6, 0.0, 0.8)]
    for _ in range(16):
        x, y, z = points[-1]
        points.append((z, x * np.sin(6 * z) + y * np.cos(6 * z), y * np.sin(6 * z) - x * np.cos(6 * z)))
    problem = oracle.PointEvolution(points[0], kt.KickedTop(6), 16)
    assert problem.judge(points) and not problem.judge(points, max_error="1e-12")
    assert not problem.judge(np.array(points) + 1e-8)


def test_a_given_limit_is_absolute_and_says_when_it_is_below_the_rounding():
    true, problem = sph_harm_y(3, 1, 0.7, 0.4), oracle.Harmonics(3, 1, 0.7, 0.4)
    verdict = problem.judge(np.complex64(true), max_error="1e-12")
    assert verdict.outcome == "fail" and verdict.max_error == Fraction("1e-12")
    assert "below the result's own rounding, which in float32" in str(verdict) and "(as given)" in str(
        verdict
    )
    assert problem.judge(true, max_error="1e-12").warning is None
    assert problem.judge(true + 1e-4, max_error="1e-3")


def test_the_expected_value_is_shown_and_a_real_one_is_real():
    true = sph_harm_y(100, 100, 0.3, 0).real
    for limit in (None, "1e-12"):
        for convention in ("standard", "real,ortho,csphase=-1"):
            factor = 1 if convention == "standard" else math.sqrt(2)
            verdict = oracle.Harmonics(100, 100, 0.3, 0, convention=convention).judge(0.5, max_error=limit)
            assert float(str(verdict.worst).split("expected ")[1]) == pytest.approx(true * factor, 1e-12, 0)


def test_the_coarsest_type_of_a_result_counts():
    assert type_of([np.zeros(2), np.zeros(2, ">f4")]).name == "float32"
    assert type_of(np.zeros(2, ml_dtypes.float8_e4m3fn)).bits == ml_dtypes.finfo("float8_e4m3fn").nmant + 1
    assert type_of(array.array("f", [1.0])).name == "float32"
    assert type_of([1.0]).is_known and not type_of(["1.0", 1]).is_known
    with pytest.raises(kt.InputError, match="precision must be"):
        type_of([1.0], "quarter")


@pytest.mark.parametrize("angle", [0.0, 1.0])
def test_up_to_phase_never_fails_what_passes_without_it(angle):
    """The errors of the many small amplitudes pull the nearest phase in L2 away from the large one's."""
    ket, top = np.array([4.0, *[1.0] * 20]), kt.KickedTop(3, 1, spin=10)
    result = ket + 0.9e-6j * np.array([-1, *[1] * 20])
    testing.assert_ket(result, ket, top, 0, convention="standard", max_error=1e-6)
    options = {"convention": "standard", "up_to_phase": True}
    testing.assert_ket(result * np.exp(1j * angle), ket, top, 0, max_error=1e-6, **options)
    with pytest.raises(AssertionError, match=r"^fail"):
        testing.assert_ket(result * np.exp(1j * angle), ket, top, 0, max_error=0.8e-6, **options)


def test_up_to_phase_leaves_the_default_limit_as_it_is():
    ket = np.full(21, 1 / 8)
    verdicts = [
        oracle.KetEvolution(ket, kt.KickedTop(3, 1, 10), 0, up_to_phase=free).judge(
            ket * 1j**free, precision="bfloat16"
        )
        for free in (False, True)
    ]
    assert all(verdicts) and verdicts[0].max_error == verdicts[1].max_error


class TestTheEndOfAnEvolution:
    run = {"steps": 3, "twist": -17, "convention": "standard"}  # noqa: RUF012

    @pytest.mark.parametrize("constant", [1, 1000, 10**30])
    def test_a_result_that_holds_only_the_constant_fails(self, constant):
        result = [constant * math.sqrt(4 * math.pi)]
        with pytest.raises(AssertionError, match=r"(?s)^fail.*up_to=0"):
            testing.assert_evolution(result, f"{constant}+x", **self.run)
        testing.assert_evolution(result, f"{constant}+x", up_to=0, **self.run)

    def test_the_constant_does_not_pass_for_low_degrees_that_hold_little(self):
        with pytest.raises(AssertionError, match="without the constant"):
            testing.assert_evolution(
                np.float16([math.sqrt(4 * math.pi), 0, 0, 0]), "1+x", up_to=1, **self.run
            )

    def test_a_constant_density_has_nothing_beyond(self):
        testing.assert_evolution([math.sqrt(4 * math.pi)], "1", **self.run)

    def test_up_to_judges_just_those_degrees(self):
        right = kt.evolve(kt.Density.from_expression("x"), kt.KickedTop(3), 1, engine="reference").to_numpy()
        options = {"steps": 1, "convention": "standard"}
        testing.assert_evolution(right, "x", **options)
        spoiled = np.concatenate([right[:9], np.full(7, np.nan)])
        testing.assert_evolution(spoiled, "x", up_to=2, **options)
        for result, last in ((right[:9], None), (right[:9], 3), (spoiled, 3), (0 * right[:9], 2)):
            problem = oracle.Evolution("x", kt.KickedTop(3), 1)
            assert problem.judge(result, convention="standard", up_to=last, explain=False).outcome == "fail"

    def test_a_truncated_code_goes_by_its_own_model(self):
        x, top = kt.Density.from_expression("x"), kt.KickedTop(3)
        model = kt.evolve(x, top, 3, truncate_at=6, engine="reference").to_numpy()
        options = {"steps": 3, "convention": "standard", "truncate_at": 6}
        assert testing.assert_evolution(model, "x", **options).beyond.lower > 0.3
        with pytest.raises(AssertionError, match=r"(?s)^fail.*model"):
            testing.assert_evolution(model[:9], "x", **options)

    def test_low_degrees_that_hold_almost_nothing_are_still_judged(self):
        options = {"steps": 1, "twist": "0.01", "turn": 0, "convention": "standard", "up_to": 2}
        right = kt.evolve(
            kt.Density.from_expression("Y(12,1)"),
            kt.KickedTop("0.01", 0),
            1,
            tolerance="1e-60",
            engine="reference",
        ).to_numpy()[:9]
        assert 0 < abs(right).max() < 1e-25
        testing.assert_evolution(right, "Y(12,1)", **options)
        with pytest.raises(AssertionError, match=r"^fail"):
            testing.assert_evolution(0 * right, "Y(12,1)", **options)


@pytest.mark.parametrize(("precision", "lmax"), [("float16", 128), ("bfloat16", 16), ("bfloat16", 40)])
def test_small_coefficients_in_a_narrow_type_are_judged_by_their_norm(precision, lmax):
    true = 0.01 * np.random.default_rng(0).normal(size=(lmax + 1) ** 2)
    density = kt.Density.from_array(true, convention="standard")
    rounded = true.astype(np.float16 if precision == "float16" else ml_dtypes.bfloat16).astype(float)
    still = oracle.Evolution(density, kt.KickedTop(0, 0), 1)
    for problem in oracle.Analysis(density), oracle.Rotation(density, 0, 0, 0), still:
        options = {"convention": "standard", "precision": precision, "explain": False}
        outcomes = [problem.judge(factor * rounded, **options).outcome for factor in (1, 0, -1, 0.8)]
        assert outcomes == ["pass", "fail", "fail", "fail"]


@pytest.mark.parametrize(("l", "short"), [(40, 1e-8), (100, 1e-8), (50, 0)])
def test_a_tiny_value_near_a_root_is_allowed_its_drift_every_time(l, short):
    phi = (np.pi / 2 - short) / l * 3
    problem = oracle.Harmonics(l, l, 0.3, phi, convention="real,ortho,csphase=-1")
    first, second = (problem.judge(np.sqrt(2) * sph_harm_y(l, l, 0.3, phi).real) for _ in range(2))
    assert first.passed and second.passed
    assert float(second.max_error / first.max_error) == pytest.approx(1, rel=0.01)
    assert problem.judge(0.0, explain=False).passed == (not short)
