from fractions import Fraction

import ducc0
import numpy as np
import pytest
from flint import acb, arb

from ktexact import Density, KickedTop, evolve, testing
from ktexact.conventions.arrays import array_coefficients, positions
from ktexact.conventions.table import convention_named
from ktexact.exact.balls import ball, precision
from ktexact.oracle import Analysis, Evolution, Rotation
from ktexact.oracle.judge import coefficient_problem
from ktexact.oracle.judge.coefficient_pairs import norm_of_pairs, state_in_pairs, table_in_pairs
from ktexact.oracle.judge.coefficient_rows import Field, density_rows
from ktexact.oracle.judge.mistakes import Reading
from ktexact.states.density import state_of

LMAX = 71  # the least that is judged in pairs is 70
NAMES = [
    "standard", "healpy", "geodesy", "ambix", "e3nn,norm", "complex,4pi,csphase=1",
    "real,unnorm,csphase=-1", "complex,unnorm,csphase=1",
]  # fmt: skip


def array(name, lmax, seed=0):
    named, generator = convention_named(name), np.random.default_rng(seed)
    l, m = positions(named, lmax)
    values = generator.normal(size=len(l))
    if named.kind == "complex":
        values = values + 1j * generator.normal(size=len(l)) * ((m != 0) | (not named.real_only))
    out = np.zeros(named.layout.shape(lmax, lmax), values.dtype)
    out[named.layout.place(l, abs(m), m < 0, lmax)] = values * (l + 1.0) ** (-abs(m) * ("unnorm" in name))
    return out


def distance(flat, rows, lmax):
    """From rows of integers, in Arb."""
    with precision(400):
        high, low, _ = flat.pairs().arrays
        true = [
            acb(int(x), int(y)) * arb(2) ** row.exponent
            for row in map(rows.row, range(lmax + 1))
            for x, y in zip(row.real, row.imag, strict=True)
        ]
        gaps = (t - complex(a) - complex(b) for t, a, b in zip(true, high, low, strict=True))
        return sum(gap.abs_upper() ** 2 for gap in gaps).sqrt()


@pytest.mark.parametrize("size", [1, 1e-200, Fraction(1, 3)])
@pytest.mark.parametrize("name", NAMES)
def test_a_table_is_within_its_distance(name, size):
    given = array(name, 12)
    if isinstance(size, Fraction):
        given = np.frompyfunc(lambda x: Fraction(x) * size, 1, 1)(given.real)
    field = Field(array_coefficients(given * (size if size == 1e-200 else 1), name, as_doubles=True))
    for reading in (Reading(), Reading(conjugated=True, phase=True, reversed=True, normalization="4pi")):
        flat, rows = field.in_pairs(reading, 14), field.rows(reading, Fraction(size) / 10**60)
        norm = norm_of_pairs(flat.high, flat.distance).upper
        assert distance(flat, rows, 14) <= ball(flat.distance + 2 * rows.radius + norm / 10**70)
        assert flat.distance < 2e-22 * norm


@pytest.mark.deep
@pytest.mark.parametrize("name", ["schmidt", "real,unnorm,csphase=1"])
def test_a_table_of_high_degree_is_within_its_distance(name):
    field = Field(array_coefficients(array(name, 300), name, as_doubles=True))  # some entries are subnormal
    flat, rows = field.in_pairs(Reading(), 300), field.rows(Reading(), Fraction(1, 10**40))
    assert ball(flat.distance / 1000) < distance(flat, rows, 300) < ball(flat.distance)


@pytest.mark.parametrize("size", [0, 1e-290, 1e290])
def test_what_doubles_cannot_scale_is_left_to_the_integers(size):
    assert table_in_pairs(array_coefficients(size * array("geodesy", 3), "geodesy"), 3) is None
    assert state_in_pairs(state_of(Density.from_expression("x") * size), 3) is None


@pytest.mark.parametrize("degree", [0, 5, 12])
@pytest.mark.parametrize("name", ["standard", "geodesy", "complex,4pi,csphase=1"])
def test_midpoints_are_within_their_distance(name, degree):
    density = Density.from_array(array(name, 9), convention=name)
    flat = state_in_pairs(state_of(density), degree)
    assert distance(flat, density_rows(density), degree) <= ball(flat.distance) < 1e-26


def test_the_radius_of_a_density_joins_its_pairs():
    density = Density.from_coefficients({(1, 0): arb(1, 0.25)})
    assert density_rows(density).with_pairs(2).radius >= Fraction(1, 4)


def test_the_norm_allows_for_the_distance():
    norm = norm_of_pairs(np.array([3, 4j]), Fraction(1, 2))
    assert 4.499 < norm.lower <= 4.5 and 5.5 <= norm.upper < 5.501


def both_ways(monkeypatch, judge):
    """The verdict in pairs, which must be that of the integers."""
    ours = judge()
    with monkeypatch.context() as patch:
        patch.setattr(coefficient_problem, "SMALL", 10**9)
        theirs = judge()
    assert (ours.outcome, ours.explanations) == (theirs.outcome, theirs.explanations)
    assert ours.worst.label == theirs.worst.label
    assert np.allclose(*(list(x.by_degree.values()) for x in (ours, theirs)), 1e-4, 1e-20, equal_nan=True)
    if ours.error:
        assert max(ours.error.lower, theirs.error.lower) <= min(ours.error.upper, theirs.error.upper)
        assert ours.error.upper - ours.error.lower <= ours.error.lower / 10**4
    return ours


@pytest.mark.parametrize("name", ["standard", "e3nn,norm", "real,unnorm,csphase=-1"])
def test_a_large_verdict_is_that_of_the_integers(name, monkeypatch):
    given = array(name, LMAX)
    found = given * (1 + 1e-15 * np.random.default_rng(1).normal(size=given.shape))
    assert both_ways(monkeypatch, lambda: Analysis(given, convention=name).judge(found, convention=name))


def broken(alm, value):
    alm = alm.copy()
    alm[..., 100] = value
    return alm


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda alm: -alm.conj(), "-1 times the conjugate"),
        (lambda alm: alm * (-1.0) ** np.add(*positions(convention_named("healpy"), LMAX)), "south"),
        (lambda alm: alm * 2.5, "2.5 times"),
        (lambda alm: broken(alm, 7), "only degree 29"),
        (lambda alm: broken(alm, np.nan), None),
    ],
)
def test_a_large_pair_of_fields_is_diagnosed(change, words, monkeypatch):
    pair = np.array([array("healpy", LMAX, seed) for seed in (0, 1)])
    verdict = both_ways(
        monkeypatch, lambda: Analysis(pair, convention="healpy").judge(change(pair), convention="healpy")
    )
    assert verdict.outcome == "fail" and (words is None or words in " ".join(verdict.explanations))


def test_a_limit_that_pairs_leave_open_is_decided_in_integers():
    given = array("geodesy", LMAX)
    problem, found = (
        Analysis(given, convention="geodesy"),
        broken(given.reshape(2, -1), 0).reshape(given.shape),
    )
    found[0, 5, 2] += 2.0**-20
    error = problem.judge(found, convention="geodesy", max_error=1).error
    with precision(200):
        true = arb(found[0, 5, 2] - given[0, 5, 2]) / sum(arb(x) ** 2 for x in given.flat).sqrt()
        limits = [Fraction((true * (1 + side * arb(10) ** -30)).str(50, radius=False)) for side in (1, -1)]
    assert error.lower < limits[1] < limits[0] < error.upper
    outcomes = [
        problem.judge(found, convention="geodesy", max_error=x, explain=False).outcome for x in limits
    ]
    assert outcomes == ["pass", "fail"]


def test_a_large_rotation_and_evolution_are_judged_alike(monkeypatch):
    alm = array("healpy", LMAX)
    density, turned = Density.from_array(alm, convention="healpy"), ducc0.sht.rotate_alm(alm, LMAX, 3, 1, 2)
    rotation = Rotation(density, 2, 1, 3)
    assert both_ways(monkeypatch, lambda: rotation.judge(turned, convention="healpy"))
    top = KickedTop(twist=3)
    evolution, true = Evolution("1 + x", top, 2), evolve(Density.from_expression("1 + x"), top, 2)
    for lmax in (LMAX, 120):
        found = true.to_array(convention="geodesy", lmax=lmax)
        assert both_ways(monkeypatch, lambda found=found: evolution.judge(found, convention="geodesy"))


def test_a_large_constant_hides_nothing_in_pairs():
    alm = array("healpy", LMAX)
    alm[0] = 1e14
    assert not Rotation(Density.from_array(alm, convention="healpy"), "pi/2", 0, 0).judge(
        alm, convention="healpy", explain=False
    )


def test_arrays_in_e3nn_are_rotated_about_its_own_axes():
    """The first Euler angle turns about y, and so takes z to x. Degree 1 holds (x, y, z)."""
    assert testing.assert_rotation([0, 1, 0, 0], [0, 0, 0, 1], "pi/2", 0, 0, convention="e3nn")
    with pytest.raises(AssertionError):
        testing.assert_rotation([0, -1, 0, 0], [0, 0, 0, 1], "pi/2", 0, 0, convention="e3nn")


@pytest.mark.parametrize("off", [1, 1e-7])
def test_a_large_rotation_that_is_off_gets_a_sharp_error(off):
    alm = array("healpy", LMAX)
    right, wrong = (ducc0.sht.rotate_alm(alm, LMAX, 3, beta, 2) for beta in (1, 1 + off))
    problem = Rotation(Density.from_array(alm, convention="healpy"), 2, 1, 3)
    error = problem.judge(wrong, convention="healpy", explain=False).error
    weights = np.where(np.arange(len(alm)) > LMAX, 2**0.5, 1)
    true = np.linalg.norm(weights * (wrong - right)) / np.linalg.norm(weights * alm)
    assert true * (1 - 1e-4) < error.lower <= true * (1 + 1e-8)
    assert true * (1 - 1e-8) <= error.upper < true * (1 + 1e-4)
