"""The judge on whole arrays of doubles, against fractions and against the judge in integers."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.special import assoc_legendre_p, sph_harm_y

import ktexact as kt
from ktexact import oracle
from ktexact.oracle.judge import entrywise, in_doubles
from ktexact.oracle.judge.distance import compare
from ktexact.oracle.judge.limit import Limit, Weights
from ktexact.oracle.judge.rows import rows_of_pairs
from ktexact.special.ball_pairs import Pairs

COUNT = 40
every_size = pytest.mark.parametrize("size", [1.0, 2.0**-1000, 2.0**-1060, 2.0**900])
every_type = pytest.mark.parametrize("unit", [0, 1j])


def parts(*terms):
    return [sum(Fraction(float(part(x))) for x in terms) for part in (np.real, np.imag)]


def drawn(seed, size, unit):
    """A result and a reference whose true values lie at the edge of its balls, with errors of all sizes."""
    random = np.random.default_rng(seed)

    def numbers(scale):
        return (random.normal(size=COUNT) + unit * random.normal(size=COUNT)) * scale * size

    high, low = numbers(1), numbers(2.0 ** random.choice([-54, -20, 0], COUNT))
    radius = abs(numbers(2.0**-70)) * random.integers(2, size=COUNT)
    got = high + low + numbers(2.0 ** random.integers(-80, 0, COUNT)) * (seed % 2)
    true = [parts(*terms) for terms in zip(high, low, radius * random.choice([1, -1], COUNT), strict=True)]
    squares = [(x - a) ** 2 + (y - b) ** 2 for (x, y), (a, b) in zip(map(parts, got), true, strict=True)]
    return Pairs(got, np.zeros(COUNT), np.zeros(COUNT)), Pairs(high, low, radius), true, squares


@every_size
@every_type
@pytest.mark.parametrize("seed", range(4))
def test_the_interval_holds_the_exact_error(seed, size, unit):
    got, true, _, squares = drawn(seed, size, unit)
    starts, distance = np.array([0, 7, COUNT]), sum(map(Fraction, true.radius))
    for summed, square in ((False, max(squares)), (True, sum(squares))):
        expected = true.with_radius(np.zeros(COUNT)) if summed else true
        rows = rows_of_pairs(got, starts), rows_of_pairs(expected, starts, distance if summed else None)
        error = compare(*rows, 2, summed=summed).error
        assert error.lower**2 <= square <= error.upper**2
        assert error.upper - error.lower < error.upper / 10**12 + Fraction(size) / 10**13 + Fraction(
            1, 2**1060
        )
        in_integers = compare(*(type(x)(x.row, x.radius) for x in rows), 2, summed=summed).error
        assert in_integers.lower**2 <= square <= in_integers.upper**2


def test_a_radius_and_the_rounding_of_a_low_part_each_widen_the_interval():
    starts, zero = np.array([0, 1]), np.zeros(1)
    for got, true, error in ((1.0, (1.0, 0.0, 1e-9), 1e-9), (1.0, (2.0**-60, 1.0, 0.0), 2.0**-60)):
        rows = Pairs(np.array([got]), zero, zero), Pairs(*(np.array([x]) for x in true))
        upper = compare(*(rows_of_pairs(x, starts) for x in rows), 1, summed=False).error.upper
        assert error <= upper <= max(error * 1.001, 2.0**-49)


@every_size
@every_type
@pytest.mark.parametrize("seed", range(4))
def test_each_entry_is_decided_rightly_or_not_at_all(seed, size, unit):
    got, expected, true, squares = drawn(seed, size, unit)
    gap = in_doubles.gap_between(*(rows_of_pairs(x, np.array([0, COUNT])) for x in (got, expected)))
    exponents, decided = -(np.arange(COUNT) % 9), 0
    weights = Weights(np.full(COUNT, 5000), exponents, (COUNT,), Fraction(5000))
    for k in range(COUNT):  # a limit at each entry's own error, as nearly as doubles know it
        absolute = Fraction(gap.errors[k]) * 2 ** int(-exponents[k])
        passes, fails, _ = gap.outcomes(Limit(absolute, weights=weights))
        right = np.array(
            [x <= (absolute / 2**-e) ** 2 for x, e in zip(squares, exponents.tolist(), strict=True)]
        )
        assert not (passes & ~right).any() and not (fails & right).any()
        rate = Fraction(gap.errors[k] / abs(expected.high[k] + expected.low[k]))
        passes, fails, _ = gap.outcomes(Limit(Fraction(0), rate))
        right = np.array([x <= rate**2 * (a * a + b * b) for x, (a, b) in zip(squares, true, strict=True)])
        assert not (passes & ~right).any() and not (fails & right).any()
        decided += np.count_nonzero(passes | fails)
    assert decided > COUNT**2 / 3 or size < 1e-310


@every_size
@every_type
def test_a_product_holds_the_exact_one(size, unit):
    _, pairs, true, _ = drawn(0, size, unit)
    factors = np.random.default_rng(1).normal(size=COUNT) * (1000 + 300 * unit)
    product = in_doubles.multiplied(pairs, factors)
    for k, (a, b) in enumerate(true):
        c, d = (x * (1 + Fraction(1, 2**50)) for x in parts(factors[k]))
        x, y = parts(product.high[k], product.low[k])
        assert (a * c - b * d - x) ** 2 + (a * d + b * c - y) ** 2 <= Fraction(product.radius[k]) ** 2
    assert (product.radius <= 1.01 * abs(factors) * (abs(pairs.low) + 1e-13 * size + 1e-320) + 1e-320).all()


def test_a_product_past_the_range_of_doubles_is_not_used():
    assert (
        in_doubles.multiplied(Pairs(np.array([1e200]), np.zeros(1), np.zeros(1)), np.array([1e200])) is None
    )


def test_a_broadcast_result_keeps_its_imaginary_part():
    grid, y = kt.Grid.equiangular(2, 3000, "F1"), 1 / np.sqrt(4 * np.pi)
    problem = oracle.Synthesis([1j], grid, convention="standard")
    assert problem.judge(np.broadcast_to(1j * y, grid.shape))
    assert 4.99 < problem.judge(np.broadcast_to(1j * (y + 5), grid.shape), explain=False).error.lower < 5.01


def test_a_modulus_that_overflows_allows_no_more_than_its_share():
    size, zero = 1.4e308, np.zeros(1)
    pairs = (Pairs(np.array([complex(x, size)]), zero, zero) for x in (size * (1 + 1e-9), size))
    gap = in_doubles.gap_between(*(rows_of_pairs(x, np.array([0, 1])) for x in pairs))
    assert not gap.outcomes(Limit(Fraction(1), Fraction(1, 10**14)))[0].any()
    assert gap.outcomes(Limit(Fraction(1), Fraction(1, 10**8)))[0].all()


def jobs():
    random, l = np.random.default_rng(0), np.repeat(np.arange(4), [1, 3, 5, 7])
    theta, phi, m = random.uniform(0, 3, (3, 1)), random.uniform(0, 6, (3, 1)), np.arange(16) - l * l - l
    y = sph_harm_y(l, m, theta, phi)
    wrong = [-y, y.conj(), y * (-1.0) ** m, y * np.sqrt(4 * np.pi), 2.5 * y, y * (1 + (l == 2)), 0 * y]
    wrong += [sph_harm_y(l, m, np.pi / 2 - theta, phi), np.where(m == 3, np.nan, y), y.astype(np.complex64)]
    yield lambda: oracle.Harmonics(l, m, theta, phi), [y, *wrong]
    p, unnormalised = assoc_legendre_p(30, np.arange(31), 0.9)[0], "complex,unnorm,csphase=-1"
    yield (
        lambda: oracle.Legendre(30, range(31), 0.9, convention=unnormalised),
        [p, p * (1 + 1e-6 * (p == p[0]))],
    )
    tiny = sph_harm_y(100, 100, theta / 10, 1)
    yield lambda: oracle.Harmonics(100, 100, theta / 10, 1), [tiny, 0 * tiny]
    real = np.asarray(kt.rotation_matrix(2, angles=[[0.3, 1.1, -0.7]], convention="e3nn"))
    yield (
        lambda: oracle.RotationMatrix(2, angles=[[0.3, 1.1, -0.7]], convention="e3nn"),
        [real, real.swapaxes(1, 2)],
    )
    d = np.array(kt.wigner_d(3, 0.7).tolist(), float)
    yield lambda: oracle.WignerD(3, 0.7), [d, d.T]
    alm, grid = 1e-30 * random.normal(size=(2, 10)), kt.Grid.gauss_legendre(4, 7)
    options = {"convention": "healpy", "spin_weight": 2}
    q, u = np.asarray(kt.synthesis(alm, grid, **options, tolerance="1e-60"))
    yield lambda: oracle.Synthesis(alm, grid, **options), [(q, u), (q, -u), (u, q), (q[::-1], u[::-1])]


@pytest.mark.sampled
@pytest.mark.parametrize("pose, results", list(jobs())[::-1])  # the slowest last
@pytest.mark.parametrize("limits", [{}, {"max_error": 0, "max_relative_error": 1e-11}])
def test_a_large_verdict_is_that_of_the_integers(pose, results, limits, monkeypatch):
    exact = [pose().judge(result, **limits) for result in results]
    monkeypatch.setattr(entrywise, "SMALL", 0)
    used, gap_between = [], in_doubles.gap_between
    monkeypatch.setattr(in_doubles, "gap_between", lambda *x: used.append(gap_between(*x)) or used[-1])
    for result, one in zip(results, exact, strict=True):
        other = pose().judge(result, **limits)
        assert (other.outcome, other.explanations, other.max_error) == (
            one.outcome,
            one.explanations,
            one.max_error,
        )
        assert other.non_finite or (
            other.error.lower <= one.error.upper and one.error.lower <= other.error.upper
        )
        assert other.non_finite or other.error.upper - other.error.lower < other.error.upper / 1000
        assert np.allclose(
            other.absolute_errors, one.absolute_errors, 0.01, 1e-19 * abs(results[0][0]).max(), True
        )
    assert any(used)
