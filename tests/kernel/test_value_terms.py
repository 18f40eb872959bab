"""The radii of single values in pairs, against their lemmas worked out in Arb. The inputs are small."""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from flint import arb

from ktexact.exact.balls import precision
from ktexact.kernel import pair_balls, recurrence, three_j
from ktexact.kernel.pair_balls import ADD, DIVIDE, MULTIPLY, ROOT
from ktexact.kernel.recurrence import STEP_ROWS, WORK_ROWS, factorials_to, table_of
from ktexact.kernel.wigner_columns import fill_columns
from ktexact.kernel.wigner_values import wigner_values
from ktexact.special.pair_arithmetic import sine_tables
from tests.kernel.chains import U2, angle_table, ball_of, normalised_d, pair_of
from tests.kernel.spreads import BITS, ROUNDED_UP, chain, closely, eps, seed_share, spreads
from tests.kernel.test_three_j import computed, errors, racah

U, UNDERFLOW, TINY = 2.0**-53, 2.0**-1000, 2.0**-1010


def enclosed(a, b, degrees, thetas, factor=(-3.0, 2.0**-55, 5.0), factor_error=0.0, slack=0.0, south=False):
    entries = np.array([[a, b, k] for k in degrees]).T
    factors, mask = np.tile(np.array(factor)[:, None], len(degrees)), np.zeros(len(thetas), bool)
    return wigner_values(entries, factors, factor_error, angle_table(thetas), mask | south, mask, slack)


@pytest.mark.parametrize(
    ("a", "b", "theta", "whole", "degrees"),
    [(3, 3, 1.0, True, (0, 1, 4)), (2, 5, 0.7, False, (0, 3, 9)), (900, 900, 0.8, True, (90,))],
)
def test_the_radius_of_a_value_is_that_of_its_lemma(a, b, theta, whole, degrees):
    """The last chain is scaled down on its way."""
    slack, rho, thetas = 7 * U2, 90 * U2, [theta, theta + 0.1]
    found = enclosed(a, b, degrees, thetas, factor_error=rho, slack=slack)
    for (row, lane), radius in np.ndenumerate(found[2]):
        n, x, p = chain(a, b, thetas[lane], whole, degrees[-1] + 1)[degrees[row]]
        relative = seed_share(a, b, slack) + 1.001 * rho + 6.1 * U2
        assert radius == closely(ROUNDED_UP * 96 * float(eps(slack) * (n * p).sqrt() + relative * abs(x)))
        with precision(BITS):
            assert abs(32 * ball_of(-3, 2.0**-55) * x - ball_of(*found[:2, row, lane])) <= radius


@pytest.mark.parametrize(
    ("entries", "paired"),
    [
        ([(1, 1, 0), (1, 1, 3), (1, 1, 2), (1, 3, 3), (3, 3, 3), (2, 0, 9)], False),
        ([(1, 1, 1), (1, 1, 2), (1, 1, 17), (1, 1, 17), (1, 1, 18), (3, 1, 1), (3, 1, 2)], True),
        ([(7, 9, 0)], False),
        ([(15, 0, 0)], False),
    ],
)
def test_every_kind_of_angle_and_any_order_of_entries_are_enclosed(entries, paired):
    """The last angle is exactly a right one. The last two entries need the end of their factorials."""
    with precision(BITS):
        thetas = [0.9, 0.3, 1.0, 1.1, 0.4, 0.0, arb.pi() / 2]
    table, (south, negative) = (
        angle_table(thetas),
        np.array([[0, 1, 1, 0, 0, 0, 1], [0, 0, 1, 1, 1, 0, 0]]) > 0,
    )
    table[:2, -1], negative = 0, negative & (sum(entries[0]) != 15)
    factors = np.array([[-3.0], [2.0**-55], [0]]).repeat(len(entries), axis=1)
    found = wigner_values(np.array(entries).T, factors, 0.0, table, south, negative, 2 * U2, paired=paired)
    with precision(BITS):
        for place in np.ndindex(found.shape[1:]):
            (a, b, k), lane, (high, low, radius) = entries[place[0]], place[-1], found[:, *place]
            true = normalised_d(a + b + 2 * k, b - a, a + b, thetas[lane], int(south[lane]))
            true *= ball_of(-3, 2.0**-55) * (-1 if negative[lane] and a % 2 else 1)
            assert abs(true - ball_of(high, low)) < radius + 1e-100 < 1e-26


@pytest.mark.parametrize("exponent", [-3000, -2045, -1101, -1000, -951, -949, -947, -945, -900, 901, 1000])
def test_a_value_is_enclosed_at_both_ends_of_the_doubles(exponent):
    high, low, radius = enclosed(0, 0, [1], [1.0], (-3.0, 2.0**-55, exponent))[:, 0, 0]
    plain = enclosed(0, 0, [1], [1.0], (-3.0, 2.0**-55, 0))[:, 0, 0]
    scaled = [math.ldexp(x, exponent) for x in plain]
    assert high == scaled[0] and radius == closely(scaled[2] + UNDERFLOW)
    assert low == (scaled[1] if abs(scaled[1]) > 2.0**-1002 else 0)


@pytest.mark.parametrize(("size", "exponent"), [(1.0, 1030), (2.0**-100, 2046), (2.0**-100, 5000)])
def test_a_value_that_overflows_has_no_radius(size, exponent):
    with np.errstate(all="ignore"):
        assert not enclosed(0, 0, [1], [1.0], (size, 0.0, exponent))[2].item() < math.inf


@pytest.mark.parametrize(("n", "first", "end"), [(4, 0, 5), (7, 0, 8), (66, 2, 36)])
def test_the_radii_of_a_column_are_those_of_its_lemma(n, first, end):
    """The last has two groups of columns, of which a few are checked at the edge of the wedge."""
    slack, theta, out = 5 * U2, 1.1, np.full((3, n + 1, n + 1), np.nan)
    with precision(BITS):
        sine, cosine = arb(theta).sin_cos()
        wholes = [n % 2 + 2 * round((float((2 * k - n) * cosine) - n % 2) / 2) for k in range(n // 2)]
        centres = np.array([(w, *pair_of((2 * k - n) * cosine - w)) for k, w in enumerate(wholes)]).T.copy()
        tables = factorials_to(n + 1), np.empty((STEP_ROWS, n // 2 + 1)), table_of(WORK_ROWS, recurrence.MANY)
        fill_columns((first, end), angle_table([theta]), slack, pair_of(1 / sine), centres, tables, out)
        for a in range(n + 1) if n < 9 else (2, 33, 35):
            roots = [arb((n - k) * (k + 1)).sqrt() for k in range(min(a, n - a))]
            steps = [
                ((2 * a - n - (2 * k - n) * cosine) / sine / root, -roots[k - 1] / root if k else arb(0))
                for k, root in enumerate(roots)
            ]
            for k, (x, p) in list(enumerate(spreads(normalised_d(n, -n, 2 * a - n, theta), steps)))[-4:]:
                radius = eps(18 * U2) * (k * p).sqrt() + (seed_share(n, 0, slack) + 14.2 * U2) * abs(x)
                for i, j in ((k, a), (a, k), (n - k, n - a), (n - a, n - k)):
                    assert out[2, i, j] == closely(ROUNDED_UP * float(radius) / math.sqrt(n + 1))
                    true = normalised_d(n, 2 * i - n, 2 * j - n, theta) / arb(n + 1).sqrt()
                    assert abs(true - ball_of(*out[:2, i, j])) <= out[2, i, j]


@pytest.mark.parametrize(
    ("j1", "j2", "j3", "m1", "m2"), [(9, 8, 7, 9, -6), (9, 8, 7, 7, -4), (40, 37, 45, 27, -11)]
)
def test_the_radius_of_a_symbol_is_that_of_its_lemma(j1, j2, j3, m1, m2):
    """In each of these squares p = j1 - m1 is the least entry. The last is scaled down on its way."""
    row = [2 * x for x in (j1, j2, j3, m1, m2, -m1 - m2)]
    total, p, q = j1 + j2 + j3, j1 - m1, j2 + m2
    ((high, low, radius),) = computed([row], 5.0)
    with precision(BITS):
        steps = []
        for n in range(p):
            r, a, b = n * (q - p + n), j1 + m1 + p - n, j2 - m2 + p - n
            steps.append((a * b + r - (j1 + j2 - j3) * (total + 1), -r * (a + 1) * (b + 1)))
        (u, spread), true = spreads(1, steps)[-1], racah(*row) * arb(5).sqrt()
        relative = ROUNDED_UP * eps(0) * (p * spread).sqrt() / abs(u) + (57 * total + 200) * U2
        assert radius == closely(ROUNDED_UP * float(relative * abs(true)))
        assert abs(true - high - low) <= radius


@pytest.mark.parametrize(("exponent", "radius"), [(498, 0), (499, math.inf)])
def test_a_symbol_is_zero_only_if_four_times_its_error_is_below_one(monkeypatch, exponent, radius):
    """Its one step gives 0 with the least spread, so 4 eps 2^-400 is 0.69 * 2^-498, times the seed."""
    factorials = factorials_to(9).copy()
    factorials[recurrence.ROOT + 2, 1] = exponent
    monkeypatch.setattr(three_j, "factorials_to", lambda _: factorials)
    assert computed([(6, 6, 4, 4, -4, 0)]) == [[0, 0, radius]]


def test_a_tiny_symbol_is_charged_three_roundings_more():
    row = (980, 980, 1960, 980, -980, 0)
    with precision(BITS):
        steps = float(racah(*row) * arb(2) ** 1074) * (57 * 1960 + 200) * U2
    assert steps > 4 and math.ldexp(computed([row])[0][2], 1074) == round(steps) + 4
    assert computed([(1200, 1200, 2400, 1200, -1200, 0)]) == [[0, 0, 2.0**-1072]]


def test_every_small_regge_square_is_turned_and_its_equal_lines_are_found():
    rows = [row for row in product(range(5), repeat=3) if sum(row) in (1, 4)]
    for top, middle in product(rows, repeat=2):
        total, square = sum(top), np.empty((3, 3), int)
        given = np.array([top, middle, total - np.add(top, middle)])
        if sum(middle) == total and given.min() >= 0:
            twice = np.append(total - given[0], given[2] - given[1])[:, None]
            assert three_j._turned_square(twice, 0, square.copy(), square) == total
            shifts = (np.roll(given, shift, (0, 1)).tolist() for shift in product(range(3), repeat=2))
            assert square[1, 0] == given.min() and square.tolist() in shifts
            lines = (*combinations(given.tolist(), 2), *combinations(given.T.tolist(), 2))
            assert three_j._has_equal_lines(square) == any(one == other for one, other in lines)


@pytest.mark.parametrize("weight", [-1.0, -0.5, 0.5, 1.0, 2.0])
def test_small_symbols_have_their_signs(weight):
    """The first has equal rows and an even sum. A sum of 7 needs the first factorial past a table of 8."""
    for row in (
        (2, 2, 4, 0, 0, 0),
        (4, 4, 6, 2, 0, -2),
        (5, 3, 6, -1, 3, -2),
        (3, 3, 2, 1, -3, 2),
        (1, 2, 1, 1, 0, -1),
    ):
        _, radius, size = errors([row], weight)
        assert radius < 1e-28 * size


def test_whole_steps_need_a_product_of_zero():
    assert recurrence.by_cosine(angle_table([0.1, 1.0]), 0).tolist() == [False, True]
    assert not recurrence.by_cosine(angle_table([0.1, 1.0]), 2).any()


def test_a_ratio_of_factorials_may_have_the_larger_one_below():
    factors = np.array([[1.0, 1], [0, 0], [0, 0]])
    recurrence.times_root_factorials(factors, np.array([1, 2]), np.array([0, 9]))
    assert np.ldexp(factors[0], factors[2].astype(int)) == closely([1, math.sqrt(2 / 362880)])


def test_the_error_of_the_factorials_is_that_of_its_lemma():
    assert recurrence.factorial_error(9) == 150 * U2


def operated(operation, a, b=(0.0, 0.0, 0.0)):
    out = np.empty((3, 1))
    with np.errstate(all="ignore"):
        pair_balls.entrywise(operation, *(tuple(np.array([x], float) for x in ball) for ball in (a, b)), out)
    return out[:, 0].tolist()


def sum_radius(a, b):
    lows = abs(a[1]) + abs(b[1])
    rounding = 2 * U * lows + U2 * abs(a[0] + b[0]) if lows else 0
    return ROUNDED_UP * (a[2] + b[2] + rounding) + UNDERFLOW * bool(lows or a[2] or b[2])


def product_radius(a, b):
    rounding = 6 * U2 * abs(a[0] * b[0]) if a[1] or b[1] else 0
    moved = abs(a[0]) * b[2] + abs(b[0]) * a[2] + a[2] * b[2]
    return ROUNDED_UP * (moved + rounding) + UNDERFLOW * (any(a) and any(b))


BALLS = [
    (0, 0, 0), (0, 0, 1), (1, 0, 0), (-1, 0, 1), (-3, 0, 0), (-3, -U, 0), (5, U, 0), (5, U, 9 * U2),
    (-7, 0, 2 * U2), (-2, 0, U), (-(2.0**-500), 2.0**-555, 0), (2.0**-900, 2.0**-955, 0), (1, 0, TINY),
    (-TINY, 0, TINY), (0, 0, TINY), (2.0**-950, TINY, TINY),
]  # fmt: skip


@pytest.mark.parametrize(("operation", "radius"), [(ADD, sum_radius), (MULTIPLY, product_radius)])
def test_the_radius_of_a_sum_or_a_product_is_that_of_its_lemma(operation, radius):
    for a in BALLS:
        for b in BALLS:
            assert math.isclose(operated(operation, a, b)[2], radius(a, b), rel_tol=1e-14), (a, b)


def residual(a, guess, b):
    """The lemma's R, for a - guess b, by the two operations that are tested above."""
    high, _, radius = operated(ADD, a, operated(MULTIPLY, (-guess[0], -guess[1], 0), b))
    return abs(high) + radius


@pytest.mark.parametrize(
    "a", [(5, U, 0), (0.7, -U / 3, 9 * U2), (11, 0, 0), (2.0**200, 0, 0), (2.0**-990, 0, 0)]
)
def test_the_radius_of_a_quotient_or_a_root_is_that_of_its_lemma(a):
    for b in ((-3, -U, 0), (0.3, 0, 2 * U2), (1e5 / 7, 0, 0), (-1 / 7, U / 11, 0)):
        *guess, radius = operated(DIVIDE, a, b)
        assert radius == closely(ROUNDED_UP * residual(a, guess, b) / abs(b[0]) + UNDERFLOW, 1e-14)
    a = max(a, (2.0**-900, 0, 0))
    *guess, radius = operated(ROOT, a)
    assert radius == closely(ROUNDED_UP * residual(a, guess, (*guess, 0)) / 2 / guess[0] + UNDERFLOW, 1e-14)
    assert abs(sum(map(Fraction, guess)) ** 2 / (Fraction(a[0]) + Fraction(a[1])) - 1) < 16 * U2


@pytest.mark.parametrize("size", [1 / 64, 64])
@pytest.mark.parametrize(("width", "is_bounded"), [(0.99 * 2.0**-20, True), (1.01 * 2.0**-20, False)])
def test_a_divisor_or_a_root_must_be_narrow(size, width, is_bounded):
    assert (operated(DIVIDE, (1, 0, 0), (-size, 0, size * width))[2] < math.inf) == is_bounded
    assert (operated(ROOT, (size, 0, 2 * size * width))[2] < math.inf) == is_bounded


@pytest.mark.parametrize(
    "a", [(0, 0, 1), (-1, 0, 1), (1, 0, 1), (-1, 0, 0), (-2, 0, 0), (-3, 0, 0), (-7, 0, 0)]
)
def test_only_an_exact_zero_has_the_root_zero(a):
    assert not operated(ROOT, a)[2] < math.inf and operated(ROOT, (0, 0, 0)) == [0, 0, 0]


def sines_and_cosines(angles, *tables):
    """Three angles at a time, so that a few take several turns."""
    out, zeros = np.full((6, len(angles)), np.nan), np.zeros(len(angles))
    with np.errstate(all="ignore"):
        pair_balls.sines_and_cosines((np.array(angles), zeros, zeros), *tables, np.empty((13, 3)), out)
    return out


def test_sines_and_cosines_are_enclosed_unless_the_angle_is_huge():
    angles = [1.0, -2.5, 0.3, 7.0, 0.01, 3.0, -1e6, 2.0**44, -(2.0**44)]
    out = sines_and_cosines(angles, *sine_tables())
    assert out[[2, 5], :-2].max() < 1e-30 and out[[2, 5], -2:].min() > 1
    with precision(BITS):
        for x, found in zip(angles[:-2], out.T, strict=False):
            for true, (high, low, radius) in zip(arb(x).sin_cos(), found.reshape(2, 3), strict=True):
                assert abs(true - ball_of(high, low)) <= radius


def test_the_remainder_of_the_series_and_the_radius_of_a_table_are_charged():
    """With a step of 8 the angle 1 is not reduced, and the table gives the sine of 0, here with a radius."""
    _, tail, series, sines = sine_tables()
    sines = sines.copy()
    sines[2, 0] = 1e-9
    sine, cosine = sines_and_cosines([1.0], 8.0, tail, series, sines).reshape(2, 3)
    assert sine[2] == closely(1 / math.factorial(13) + 1e-9 * math.cos(1), 1e-3)
    assert cosine[2] == closely(1 / math.factorial(12) + 1e-9 * math.sin(1), 1e-3)
    assert abs(sine[0] - math.sin(1)) < 1 / math.factorial(13)


@pytest.mark.parametrize(
    ("entries", "thetas"),
    [
        ([(1, 2, 1), (2, 2, 1), (1, 2, 1), (1, 0, 1), (1, 1, 1), (1, 0, 1), (1, 9, 9), (1, 9, 0)], [0.3]),
        ([(2, 2, 1)], [0.1, 0.2, 0.3, 0.9]),
        ([(2, 2, 1)], [0.9, 0.1, 0.2, *np.linspace(1, 1.5, 34), 0.3]),
        ([(2, 2, 1)], [0.9, 0.1]),
        ([(2, 2, 1)], [0.1, 0.9, 1.0]),
    ],
)
def test_neighbours_share_a_chain_or_a_group_only_if_they_are_alike(entries, thetas):
    """The factor is 2^9, and each angle is negated. One more angle lies in the south."""
    thetas = [*thetas, 0.2]
    factors, flags = np.array([[1.0], [0], [9]]).repeat(len(entries), axis=1), np.ones(len(thetas), bool)
    south = np.arange(len(thetas)) == len(thetas) - 1
    found = wigner_values(np.array(entries).T, factors, 0.0, angle_table(thetas), south, flags, 0.0)
    for (row, lane), high in np.ndenumerate(found[0]):
        a, b, k = entries[row]
        true = normalised_d(a + b + 2 * k, b - a, a + b, thetas[lane], int(south[lane]))
        assert high == closely((-1) ** a * 512 * float(true))
