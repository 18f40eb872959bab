"""Verdicts on derivatives: the default limit, the mistakes, and other libraries' layouts."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

import ktexact as kt
from ktexact import oracle
from ktexact.oracle.operations.legendre import _log_terms
from ktexact.testing import assert_harmonics, assert_harmonics_xyz, assert_legendre
from tests.commands import refusal
from tests.zoo import right

THETA, PHI, M = np.array([[0.7], [1.3]]), np.array([[0.4], [-1.3]]), np.arange(-3, 4)
VECTORS = np.array([[0.3, -1.1, 0.7], [2.0, 0.4, -0.9]])
R, X, ANGLES = np.linalg.norm(VECTORS, axis=1)[:, None, None], np.array([[0.3], [-0.8]]), (0.3, 1.1, -0.7)
PLAIN = "real,unnorm,csphase=-1"


def at_angles(theta=THETA, phi=PHI, count=1):
    return special.sph_harm_y(3, M, theta, phi, diff_n=count)[count]


def at_vectors(vectors=VECTORS, code=right.harmonics_xyz_gradient):
    return np.array([code(3, *vector) for vector in vectors])


def undifferentiated():
    return at_vectors() + 3 * at_vectors(code=right.harmonics_xyz)[..., None] * VECTORS[:, None] / R**2


def at_cosines(x=X, code=right.legendre_derivative):
    return np.array([code(3, each) for each in x.flat])


PROBLEMS = {
    "angles": (oracle.Harmonics(3, M, THETA, PHI, derivative=1), at_angles()),
    "angles twice": (oracle.Harmonics(3, M, THETA, PHI, derivative=2), at_angles(count=2)),
    "xyz": (oracle.HarmonicsXYZ(3, VECTORS, derivative=1), at_vectors()),
    "xyz twice": (
        oracle.HarmonicsXYZ(3, VECTORS, derivative=2),
        at_vectors(code=right.harmonics_xyz_hessian),
    ),
    "x": (oracle.Legendre(3, range(4), X, derivative=1), at_cosines()),
    "x twice": (
        oracle.Legendre(3, range(4), X, derivative=2),
        at_cosines(code=right.legendre_second_derivative),
    ),
    "euler": (oracle.RotationMatrix(2, angles=ANGLES, derivative=1), right.rotation_gradient(2, *ANGLES)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_right_results_pass_and_slightly_wrong_ones_fail(name, kind):
    problem, values = PROBLEMS[name]
    assert problem.judge(values.astype(kind))
    spoilt, off = values.copy(), 1e-3 if kind is np.complex64 else 1e-10
    spoilt.flat[-1] = np.nan
    for wrong in (0 * values, -values, spoilt, values * (1 + off)):
        assert problem.judge(wrong.astype(kind), explain=False).outcome == "fail"


@pytest.mark.parametrize("name", PROBLEMS)
def test_these_inputs_hide_no_mistake_of_a_derivative(name):
    problem, values = PROBLEMS[name]
    unseen = problem.judge(values, blind_spots=True).blind_spots
    assert all(text.startswith("cos(theta) rounded") for text in unseen)


@pytest.mark.parametrize("power", [-300, -40, 40, 300])
@pytest.mark.parametrize(("solid", "count"), [(False, 1), (False, 2), (True, 1)])
def test_the_limit_follows_the_length(power, solid, count):
    values = np.asarray(kt.harmonics_xyz(3, VECTORS, solid=solid, derivative=count))
    values = values * 2.0 ** (power * (3 * solid - count))
    problem = oracle.HarmonicsXYZ(3, VECTORS * 2.0**power, solid=solid, derivative=count)
    assert problem.judge(values) and not problem.judge(values * (1 + 1e-9), explain=False)


SINES = np.sin(THETA)[..., None]
MISTAKES = [
    ("angles", lambda v: v[..., ::-1], "axes swapped: the derivative by phi first"),
    ("angles", lambda v: v / SINES ** [0, 1], "divided by sin(theta)"),
    ("angles", lambda v: v / (-SINES) ** [1, 0], "by cos(theta) for theta"),
    ("angles", lambda _: at_angles(np.pi / 2 - THETA) * [-1, 1], "latitude for the polar angle"),
    ("angles", np.conj, "conjugated"),
    ("angles twice", lambda v: v * [[1, -1], [-1, 1]], "as by the latitude"),
    ("angles twice", lambda v: v / SINES[..., None] ** [[0, 1], [1, 2]], "divided by sin(theta)"),
    ("xyz", lambda _: undifferentiated(), "not differentiated: the length r taken as a constant"),
    ("xyz", lambda _: undifferentiated() * R, "not differentiated: the solid harmonics'"),
    ("xyz", lambda v: v * R, "a missing factor 1/r:"),
    ("xyz", lambda v: v[..., [1, 2, 0]], "axes swapped: the derivative by (y, z, x)"),
    ("xyz", lambda _: at_vectors(VECTORS[:, [1, 2, 0]])[..., [2, 0, 1]], "the harmonics at (y, z, x)"),
    ("xyz", lambda v: v.swapaxes(1, 2).reshape(v.shape), "before the orders"),
    ("xyz twice", lambda v: v * R[..., None] ** 2, "a missing factor 1/r^2"),
    ("x", lambda v: -v * np.sqrt(1 - X**2), "a missing factor -1/sin(theta)"),
    ("x", lambda _: -at_cosines(-X), "x negated"),
    ("euler", lambda v: v[..., ::-1], "the derivative by gamma first"),
    ("euler", lambda v: v.swapaxes(0, 1), "transposed"),
    ("euler", lambda v: v.swapaxes(0, 1).conj(), "passive"),
]


@pytest.mark.sampled
@pytest.mark.parametrize(("name", "spoil", "words"), MISTAKES, ids=[f"{x[0]}: {x[2]}" for x in MISTAKES])
def test_a_mistake_is_named(name, spoil, words):
    problem, values = PROBLEMS[name]
    assert any(words in text and "; and" not in text for text in problem.judge(spoil(values)).explanations)


def test_a_mistake_is_named_in_a_large_result(monkeypatch):
    monkeypatch.setattr("ktexact.special.patience.Patience.has_run_out", lambda *_: True)
    vectors = np.random.default_rng(0).normal(size=(300, 3))
    solid = kt.harmonics_xyz(3, vectors, convention="sphericart", solid=True, derivative=1)
    wrong = np.asarray(solid) / np.linalg.norm(vectors, axis=1)[:, None, None] ** 3
    with pytest.raises(AssertionError, match="the length r taken as a constant"):
        assert_harmonics_xyz(wrong, 3, vectors, convention="sphericart", derivative=1)


def test_a_nan_on_the_axis_is_told():
    result = np.full((3, 3), np.nan)
    with pytest.raises(AssertionError, match=r"(?s)d/dx of Y\(l=1, m=-1\).*on the polar axis"):
        assert_harmonics_xyz(result, 1, [0, 2, 0], convention="e3nn", derivative=1)


def test_an_infinite_truth_needs_a_result_that_is_not_finite():
    problem = oracle.Legendre(2, [0, 1, 2], 1, convention=PLAIN, derivative=1)
    assert all(problem.judge([3, x, -6]) for x in (np.inf, -np.inf, np.nan))
    assert not problem.truth(Fraction(1, 1000))[1].is_finite()
    for wrong in ([3, np.inf, 6], [3, np.inf, np.inf], [np.nan, 0, -6]):
        assert problem.judge(wrong).outcome == "fail"
    for finite in (0, 1e308):
        verdict = problem.judge([3, finite, -6], max_error="1e300")
        assert (verdict.outcome, verdict.error, verdict.worst.got) == ("fail", None, finite)
    assert "P(l=2, m=1) at x=1 is 1e+308, expected a value that is not finite" in str(verdict)
    assert pickle.loads(pickle.dumps(verdict)).to_json() == verdict.to_json()
    assert assert_legendre(np.inf, 1, 1, -1, derivative=1) and not oracle.Legendre(
        1, 1, -1, derivative=1
    ).judge(0.0)


def test_an_infinite_entry_excuses_nothing():
    inside = [0.3, 0.6, -0.2]
    result = np.append(0, np.asarray(kt.legendre(3, 1, inside, derivative=1)))
    verdict = oracle.Legendre(3, 0, [1, *inside], derivative=1).judge(result)
    assert verdict.outcome == "fail" and "the order one too high" not in verdict.explanations
    problem = oracle.Legendre(30, [0, 1], [[1], [0.5]], derivative=2)
    assert [p.x[0, 0].rational() for p in problem._moved(Fraction(-1, 2**50))] == [1]


@pytest.mark.parametrize("count", [1, 2, 6, 12, 25, 50])
def test_the_limit_of_a_high_derivative_is_neither_empty_nor_out_of_reach(count):
    for degree, order, x in [
        (count + 8, 0, [-1, 0.3, 1]),
        (count, 0, [-1, 0.7]),
        (3, 1, [0.875, 0.5]),
        (25, 1, [0.97]),
    ]:
        problem = oracle.Legendre(degree, order, x, derivative=count)
        values = np.asarray(kt.legendre(degree, order, x, derivative=count))
        assert problem.judge(values)
        values[0] *= 1 + 1e-6
        assert not problem.judge(values, explain=False)


@pytest.mark.parametrize(
    ("l", "count", "x", "kind"),
    [(15, 10, 0.99, float), (30, 15, 1, float), (5, 3, 0.9999, np.float32), (3, 3, 1 - 2**-20, np.float32)],
)
def test_a_high_order_near_an_end_is_judged_by_its_own_size(l, count, x, kind):
    right = np.asarray(kt.legendre(l, l, [0.3, x], derivative=count)).astype(kind)
    assert_legendre(right, l, l, [0.3, x], derivative=count)
    with pytest.raises(AssertionError):
        assert_legendre(right * np.array([1, 0], kind), l, l, [0.3, x], derivative=count)


@pytest.mark.parametrize("count", [3, 7])
def test_the_terms_of_leibniz_bound_a_derivative(count):
    m, x = np.arange(13)[:, None], np.array([-0.999, -0.4, 0, 0.7, 0.99999])
    sizes = np.abs(np.asarray(kt.legendre(12, m, x, derivative=count))) * np.sqrt(4 * np.pi / 25)
    shares = sizes / 2 ** _log_terms(count, 12, m, x)
    assert shares.max() <= 1 + 1e-9 and shares[1::2, -1].min() > 0.5


def test_the_sign_at_an_end_is_named():
    with pytest.raises(AssertionError, match=r"(?s)is 105.0, expected -105.*the sign at x = -1"):
        assert_legendre([-6.5625, 105.0], 5, 0, ["1/2", -1], convention=PLAIN, derivative=2)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_scipys_results_are_taken_as_they_come(count):
    theta, phi, x = THETA[:, 0], PHI[:, 0], X[:, 0]
    for function in (special.sph_harm_y, special.sph_harm_y_all):
        assert_harmonics(function(3, 2, theta, phi, diff_n=count), 3, 2, theta, phi, derivative=count)
    for function in (special.assoc_legendre_p, special.assoc_legendre_p_all):
        result = function(3, 2, x, diff_n=count)
        assert_legendre(result, 3, 2, x, convention=PLAIN, derivative=count)
        for member in range(count + 1):
            wrong = result.copy()
            wrong[member] *= 1 + 1e-9
            assert not oracle.Legendre(3, 2, x, convention=PLAIN, derivative=count).judge(
                wrong, explain=False
            )


@pytest.mark.parametrize(
    ("problem", "result", "words"),
    [
        (PROBLEMS["angles"][0], np.zeros((2, 7)), "fits derivative=0"),
        (PROBLEMS["angles twice"][0], np.zeros((2, 2, 2, 7)), "axes of the derivative first"),
        (
            oracle.Harmonics(3, M, THETA, PHI),
            special.sph_harm_y(3, M, THETA, PHI, diff_n=2),
            "up to derivative=2",
        ),
        (oracle.Legendre(3, 0, [0.1] * 5), np.zeros((2, 5)), "up to derivative=1"),
        (PROBLEMS["xyz"][0], np.zeros((2, 3, 7)), "as only sphericart has them"),
        (PROBLEMS["xyz"][0], np.zeros((2, 7, 2, 3)), "as vmap does"),
        (
            oracle.HarmonicsXYZ(3, VECTORS, convention="sphericart", derivative=2),
            np.zeros((2, 7, 3, 3)),
            "derivative last",
        ),
        (oracle.HarmonicsXYZ(3, VECTORS), np.zeros((7, 2)), "the orders first"),
        (PROBLEMS["euler"][0], (np.zeros((5, 5)),) * 3, "axis of the derivative first"),
    ],
)
def test_a_refusal_names_a_usual_layout(problem, result, words):
    with pytest.raises(kt.InputError, match=words):
        problem.judge(result)


def test_a_files_layout_is_named_too(tmp_path):
    np.save(tmp_path / "g.npy", np.zeros((2, 7, 3)))
    np.save(tmp_path / "v.npy", VECTORS)
    words = "--degrees", 3, "--vectors", tmp_path / "v.npy", "--derivative", 1, "--convention", "sphericart"
    assert "the axes of the derivative last" in refusal("check", "harmonics-xyz", tmp_path / "g.npy", *words)
