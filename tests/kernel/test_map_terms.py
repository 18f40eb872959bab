"""The radii of a map and of its adjoint, against the lemmas of proofs/maps.md worked out in Arb."""

import math
from itertools import product

import numpy as np
import pytest

from ktexact.exact.balls import precision
from ktexact.kernel.degree_sums import SIZE, Weights, add_orders, add_terms, empty_sums, mirrored, sum_error
from ktexact.kernel.fourier import RingTransform, at_azimuths, chirp_error
from ktexact.kernel.recurrence import EXPONENT, SHRUNK, SLOT, SPREAD
from ktexact.kernel.ring_sums import RADIUS, Spectra, add_rings, bench_for, ring_sum_error
from ktexact.special.pair_tables import generators
from tests.kernel.chains import U2, angle_table, complex_of
from tests.kernel.spreads import BITS, chain, closely, eps, seed_share

SLACK, OMEGA, UNDERFLOW = 7 * U2, 50 * U2, 2.0**-1000


def chains_of(order, column):
    """Each chain that is run for this |m|: its m, and its a and b."""
    return [(m, abs(m - column), abs(m + column)) for m in ({order, -order} if column else {order})]


def served(m, column, two_sided):
    """The table of the lemma `mirror`: an order, a ring, and the sign of the degree l there."""
    rows = [(m, 0, lambda l: 1), (-m, 1, lambda l: (-1) ** (l + column))]
    if not column:
        rows = [rows[0], (m, 1, lambda l: (-1) ** (l + m))]
        rows += [(-m, 0, lambda l: (-1) ** m), (-m, 1, lambda l: (-1) ** l)] * (two_sided and m > 0)
    return rows


def terms_of(m, column, theta, whole, count):
    """For each degree: l, the number n of its term, the term, and its spread."""
    a, b = abs(m - column), abs(m + column)
    sign = -1 if m > column and a % 2 else 1
    return [
        ((a + b) // 2 + k, n, sign * x, p) for k, (n, x, p) in enumerate(chain(a, b, theta, whole, count))
    ]


def weights_of(orders, count, column, two_sided):
    """Random weights, for so many degrees of each of these orders. No order is negligible."""
    starts = np.cumsum([0, *(count * (m in orders) for m in range(orders[-1] + 1))])
    table = np.random.default_rng(0).uniform(-0.5, 0.5, (9 if two_sided else 5, starts[-1]))
    table[SIZE], table[2::2] = 1.5 + table[SIZE], table[1::2] * 2.0**-55
    return Weights(table, starts, np.full(orders[-1] + 1, np.inf), column, OMEGA, -orders[-1] * two_sided)


def summed(weights, thetas, whole, end=None):
    rings = empty_sums(weights, angle_table(thetas), SLACK, whole)
    add_orders(weights, int(np.argmax(weights.starts > 0)) - 1, end or len(weights.tails), rings)
    return rings


CASES = [  # the orders, their numbers of degrees, the column, whether there are negative orders, whole steps
    ((0, 1, 2), 3, 0, True, True),
    ((0, 1), 4, 0, False, False),
    ((0, 1, 3), 3, -2, True, False),
    ((0, 1), 2, 0, True, False),
    ((0, 1), 2, -9, True, False),
    ((900,), 90, 0, False, True),  # which is scaled down on its way
]


@pytest.mark.parametrize(("orders", "count", "column", "two_sided", "whole"), CASES)
def test_the_radius_of_a_ring_is_that_of_its_lemma(orders, count, column, two_sided, whole):
    weights, thetas = weights_of(orders, count, column, two_sided), [0.8, 1.3] * (5 if count == 4 else 1)
    rings = summed(weights, thetas, whole)
    assert rings.steps.shape[1] > 2 * (count - 1) and rings.factorials.shape[1] > 2 * abs(column) + 1
    for (angle, theta), radius in zip(enumerate(thetas), rings.radii, strict=True):
        expected, misses = 0, [0, 0]
        for order in orders:
            table = weights.table[:, weights.starts[order] :][:, :count]
            for m, a, b in chains_of(order, column):
                rows = served(m, column, two_sided)
                with precision(BITS):
                    terms, sizes = terms_of(m, column, theta, whole, count), []
                    for own, ring, sign in rows:
                        given = map(complex_of, table[5 if own < 0 else 1 :][:4].T)
                        true = sum(sign(l) * x * w for (l, _, x, _), w in zip(terms, given, strict=True))
                        found = rings.sums[own - weights.lowest, :, len(thetas) * ring + angle]
                        misses[ring] += abs(true - complex_of(found))
                        sizes.append(float(abs(true.real) + abs(true.imag)))
                reach, squares, spreads = table[SIZE] @ np.array(
                    [(n, x * x, p) for _, n, x, p in terms], float
                )
                bound = eps(SLACK) * math.sqrt(reach * spreads)
                bound += (OMEGA + (1.5 * count + 18) * U2) * math.sqrt(table[SIZE].sum() * squares)
                expected += len(rows) // 2 * (1.001 * bound + seed_share(a, b, SLACK) * max(sizes))
        assert radius == closely(expected) and all(miss <= radius for miss in misses)


def test_underflows_are_charged_to_a_sum():
    assert sum_error(0, 0, 4, 0, 0, 0, 0) == closely(1.001 * eps(0) * 2.0**-499)
    assert sum_error(0, 4, 0, 0, 0, 0, 0) == closely(1.001 * 18 * U2 * 2.0**-499)
    assert sum_error(0, 0, 1, 0, 3 * UNDERFLOW, 0, 0) == sum_error(0, 0, 4, 0, 0, 0, 0)
    assert sum_error(0, 1, 0, 3 * UNDERFLOW, 0, 0, 0) == sum_error(0, 4, 0, 0, 0, 0, 0)


def test_a_chain_below_every_double_is_charged_its_underflow():
    """With a weight of zero, the lemma's H is 0 and its bound is far below 1."""
    weights = weights_of((3,), 1, 0, True)
    weights.table[1:] = 0
    assert summed(weights, [1e-200], False).radii[0] == closely(2 * UNDERFLOW)


@pytest.mark.parametrize(("column", "two_sided"), [(0, True), (0, False), (-1, True)])
@pytest.mark.parametrize("excess", [0.999, 1.001])
def test_orders_are_left_out_just_where_the_lemma_allows(column, two_sided, excess):
    """The tail is as large as the more demanding of two angles allows, or a little larger."""
    weights, thetas = weights_of((3, 4, 5), 2, column, two_sided), [0.2, 0.3]
    before, peaks = summed(weights, thetas, False, 5).radii, np.zeros(2)
    for (angle, theta), (m, _, _) in product(enumerate(thetas), chains_of(4, column)):
        root = math.sqrt(sum(p for *_, p in terms_of(m, column, theta, False, 2)))
        peaks[angle] += len(served(m, column, two_sided)) // 2 * 2 * root
    weights.tails[4] = excess * (2.0**-10 * before / peaks).min()
    rings = summed(weights, thetas, False)
    assert rings.sums[-1].any() == (excess > 1)
    assert excess > 1 or rings.radii == closely(before * (1 + 1.01 * 2.0**-10))


@pytest.mark.parametrize("column", [0, -1])
@pytest.mark.parametrize("excess", [0.999, 1.001])
def test_no_order_is_left_out_before_every_angle_is_past_its_turning_point(column, excess):
    """The order 4 has the degrees up to 6, and nothing follows it but for the tail's word."""
    weights = weights_of((3, 4, 5), 3, column, True)
    weights.tails[4], theta = 0, math.asin(excess * (4 - abs(column)) / 7)
    for thetas in ([0.1, theta], [theta, 0.1]):
        assert summed(weights, thetas, False).sums[-1].any() == (excess > 1)


@pytest.mark.parametrize(("orders", "count", "column", "two_sided", "whole"), CASES)
def test_the_radius_of_a_sum_over_rings_is_that_of_its_lemma(orders, count, column, two_sided, whole):
    """What the table holds is so large that adding to it costs about as much as all the rest."""
    thetas = [1.2, 1.3] if count > 9 else [0.8, 1.3] * (17 if count == 4 else 4) + [0.9]
    random, layout = np.random.default_rng(1), weights_of(orders, count, column, two_sided)
    sums = random.normal(size=(2 * len(thetas), layout.orders, 4))
    sums[:, :, 1::2] *= 2.0**-58
    errors, table = random.uniform(0, 2.0**-92, len(sums)), layout.table * (1e5 if count < 9 else 0)
    table[RADIUS], held = 1e-27 * (count < 9), table.copy()
    spectra = Spectra(angle_table(thetas), SLACK, whole, sums, errors, layout.lowest)
    bench = bench_for(max(orders[-1], abs(column)) + count - 1)
    for scratch in bench[1:]:
        scratch.fill(np.nan)
    add_rings(spectra, column, orders[0], orders[-1] + 1, layout.starts, table, bench)
    for order, k in product(orders, {0, count - 2, count - 1} if count < 9 else {count - 1}):
        place = layout.starts[order] + k
        expected = 1e-27 * (count < 9)
        with precision(BITS):
            true = [complex_of(held[row : row + 4, place]) for row in range(1, len(held), 4)]
            for m, a, b in sorted(chains_of(order, column), reverse=True):
                expected += 3.01 * U2 * sum(float(abs(z.real) + abs(z.imag)) for z in true)
                sizes = squares = spreads = 0
                for angle, theta in enumerate(thetas):
                    l, n, x, p = terms_of(m, column, theta, whole, count)[k]
                    for own, south, sign in served(m, column, two_sided):
                        ring = south * len(thetas) + angle
                        given = sums[ring, own - layout.lowest]
                        true[own < 0] += sign(l) * x * complex_of(given)
                        size = abs(given[::2]).sum() + errors[ring] * 2.0**92
                        sizes, squares, spreads = (
                            sizes + size,
                            squares + size * float(x * x),
                            spreads + size * float(p),
                        )
                relative = (
                    2.0**-92 + seed_share(a, b, SLACK) + (3 * (math.ceil(len(thetas) / 8) + 10) + 18) * U2
                )
                expected += 1.001 * (
                    eps(SLACK) * math.sqrt((n + 1) * sizes * spreads) + relative * math.sqrt(sizes * squares)
                )
            assert table[RADIUS, place] == closely(expected)
            assert all(
                abs(z - complex_of(table[1 + 4 * i :][:4, place])) <= expected for i, z in enumerate(true)
            )


@pytest.mark.parametrize(("angles", "additions"), [(8, 11), (9, 12)])
def test_the_additions_of_a_sum_over_rings_are_counted(angles, additions):
    expected = 1.001 * (2.0**-92 + (3 * additions + 18) * U2)
    assert ring_sum_error(angles, 0, 1.0, 1.0, 0.0, 0.0, 0.0) == closely(expected)


@pytest.mark.parametrize("exponent", [-300, -395, -495, -510])
@pytest.mark.parametrize("given", [0.0, 1.0])
def test_a_tiny_lane_counts_in_the_bound_at_the_least_scale(exponent, given):
    """At m = 1 the seed is sqrt(3 / 2) theta, and its X is that over a power of two that the code chooses."""
    sums, table, bench, theta = np.zeros((2, 2, 4)), np.zeros((5, 1)), bench_for(1), 2.0**exponent
    sums[0, 1, 0] = given
    add_rings(
        Spectra(angle_table([theta]), 0.0, False, sums, np.zeros(2), 0),
        0,
        1,
        2,
        np.array([0, 0, 1]),
        table,
        bench,
    )
    unit, x = 2.0 ** bench.work[EXPONENT, 0], math.sqrt(1.5) * theta
    size = given + 2 * 2.0**-200
    root = math.sqrt(size) * math.sqrt(size * (x * max(1, 2.0**-390 / unit)) ** 2 + UNDERFLOW)
    assert table[RADIUS, 0] == closely(1.001 * (eps(0) + 2.0**-92 + seed_share(1, 1, 0) + 51 * U2) * root)
    assert -table[1, 0] == closely(given * x * (unit >= 2.0**-500))


@pytest.mark.parametrize("size", [0.0, 2.0**-500, 1.0])
def test_the_bounds_of_the_fourier_sums_are_those_of_their_lemmas(size):
    """The orders are -1 to 2. Each has the parts -3 and 4, times the size and a factor of its own."""
    factors = np.array([1, 900, 2, 2])
    sums = size * np.multiply.outer(np.outer(factors, [-3, 0, 4, 0]), np.ones(8))
    errors = RingTransform(generators)(sums, -1, np.full(8, 3), np.zeros(8, int))[1]
    norm = math.sqrt((15 * size) ** 2 + UNDERFLOW)
    assert errors == closely(chirp_error(8, 3) * norm + 3.1 * U2 * 7 * 900 * size)
    errors = at_azimuths(sums * (size or 1) ** 0.8, -1, np.array([5]), np.array([[1.0, 0, 0, 0]]), 9 * U2)[1]
    total = 7 * (3 * 1 + 2 * 900 + 3 * 2 + 4 * 2) * size**1.8
    assert errors == closely(1.001 * (9 + 18.5 + 3.1) * U2 * total + UNDERFLOW)


def test_a_later_group_of_angles_fares_as_it_would_alone():
    """Two groups are not past their turning points. In the third, the tail of the order 4 decides."""
    weights, thetas = weights_of((4, 5), 1, -1, True), [0.1] * 8 + [0.3]
    for tail, is_left_out in ((1e-33, True), (1e-31, False)):
        weights.tails[4] = tail
        alone, later = summed(weights, thetas, False), summed(weights, [1.4] * 64 + thetas, False)
        assert alone.finished[0] == is_left_out and later.finished.tolist() == [False, False, is_left_out]
        assert later.sums[-1, 0, 0]
        assert (later.radii[64:] == alone.radii).all() and (
            later.sums[:, :, np.r_[64:73, 137:146]] == alone.sums
        ).all()


def test_the_scaling_of_a_tiny_chain_is_charged_for_its_sum_and_its_bound():
    """At m = 3 the seed is sqrt(35) / 4 theta^3. If the weight errs by half, all four terms are alike."""
    weights, theta = weights_of((3,), 1, 0, False)._replace(error=0.5), 2.0**-333
    weights.table[:, 0] = 1, 1, 0, 0, 0
    rings = summed(weights, [theta], False)
    x = math.sqrt(35) / 4 * theta**3
    size = math.ldexp(x, -int(rings.work[EXPONENT, 0]))
    assert rings.radii[0] == closely(0.5005 * x + UNDERFLOW * (1 + 1.5005 * size))


@pytest.mark.parametrize("m", [1, 100, 201, 3231])
def test_a_seed_stays_in_its_range_and_starts_its_spread(m):
    """Next to pi/6 the 100th power is just above 2^-100, so the 201st needs the larger of the two factors."""
    thetas, bench = (
        [0, *(math.pi / 6 + np.array([-0.005, -0.002, 0.001, 0.003])), 1e-9, 0.7, 1.5],
        bench_for(m),
    )
    spectra = Spectra(angle_table(thetas), 0.0, False, np.zeros((16, m + 1, 4)), np.zeros(16), 0)
    bench.work[:] = np.nan
    add_rings(spectra, 0, m, m + 1, np.append(np.zeros(m + 1, int), 1), np.zeros((5, 1)), bench)
    seeds, work = abs(bench.work[SLOT, :8]), bench.work[:, :8]
    factor = bench.factorials[0, 2 * m + 1] * bench.factorials[3, m] ** 2
    assert not seeds[0] and seeds[1:].min() / factor >= 2.0**-100 and seeds.max() / factor <= 1
    assert (work[SLOT + SPREAD] == seeds**2 + 2.0**-800).all() and (work[SPREAD] == 2.0**-800).all()
    assert not work[[0, 1, EXPONENT - 1]].any()
    size = math.lgamma(2 * m + 2) / 2 - math.lgamma(m + 1) + m * np.log(np.sin(thetas[1:]) / 2)
    assert np.log(seeds[1:]) + work[EXPONENT, 1:] * math.log(2) == closely(size)


def test_a_bench_has_a_column_for_each_half_step_and_one_more():
    assert bench_for(5).steps.shape[1] >= 11


def test_a_term_is_scaled_by_its_exponents_and_dropped_below_the_doubles():
    """The last is zero, so its exponent may be anything."""
    values = np.array([[0.5, 0.5, 0.5, 0.5, 0], [0] * 5, [1, -1010, -1017, -5000, 5000]])
    table, factors = np.ones((3, 5)) * [[7], [0], [0]], np.array([[0.75], [0], [2]]).repeat(5, axis=1)
    add_terms(np.arange(5), values, factors, -np.ones(5), 7, 1, table)
    assert table.tolist() == [[7] * 5, [-0.375 / 16, -0.375 * 2.0**-1015, 0, 0, 0], [0] * 5]


def test_the_signs_of_the_mirror_are_those_of_its_table():
    for m, column in product(range(-4, 5), (-3, -2, 1, 4)):
        first = max(abs(m), abs(column))
        expected = [(own, sign(first), sign(first + 1)) for own, _, sign in served(m, column, True)]
        assert [mirrored(case, m, column, True) for case in (0, 3)] == expected


def test_every_lane_of_a_short_chain_is_scaled_with_its_sums():
    """At so high an order, 16 steps take a large seed past 2^100."""
    rings = summed(weights_of((60_000,), 18, 0, False), [0.69] * 25, True)
    assert rings.work[SHRUNK, 0] == 2.0**-200 and (rings.totals[:, 24] == rings.totals[:, 0]).all()
