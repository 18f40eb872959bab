from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from ktexact.exact.balls import precision
from ktexact.kernel import recurrence
from ktexact.kernel.compiled import load_compiler
from ktexact.kernel.recurrence import (
    BACK,
    EXPONENT,
    INVERSE_ROOT,
    RATE,
    ROOT,
    SHRUNK,
    SLOT,
    SPREAD,
    STEP_ROWS,
    VARIABLE,
    WORK_ROWS,
)
from tests.kernel.chains import U2, angle_table, ball_of, chain_values, normalised_d


@load_compiler().njit
def fill_steps(a, b, count, whole, steps):
    recurrence.fill_steps(a, b, count, whole, steps)


@load_compiler().njit
def advance(steps, count, work):
    recurrence.advance(steps, 0, count, 8, work)


@load_compiler().njit
def carry(count, work):
    return recurrence.carry(count, 8, work)


def steps_of(a, b, count, whole):
    steps = np.empty((STEP_ROWS, count + 1))
    fill_steps(a, b, count, whole, steps)
    return steps


def last_value(l, m, v, table, slack):
    return [x.item() for x in chain_values([(l, m, v)], table, slack=slack)]


@pytest.mark.parametrize(
    ("a", "b", "whole"), [(0, 0, True), (99_000, 99_000, True), (3, 700, False), (190_000, 1, False)]
)
def test_the_tables_hold_their_closed_forms(a, b, whole):
    def coupling(n):
        k, l = n // 2, n + a
        if whole:
            return (arb(l * l - a * a) / abs(4 * l * l - 1)).sqrt()
        above = (k + a + 1) * (k + a + b + 1) if n % 2 else k * (k + b)
        return (arb(above) / ((n + a + b) * (n + a + b + 1))).sqrt()

    steps = steps_of(a, b, 1000, whole)
    with precision(200):
        for n in range(1000):
            for row, true, error in (
                (RATE, 1 / coupling(n + 1), 8),
                (BACK, coupling(n) / coupling(n + 1), 22.01),
            ):
                assert abs(abs(ball_of(*steps[row : row + 2, n])) - true) <= error * U2 * true


def test_the_factorials_hold_their_closed_forms():
    table, above, below = recurrence.factorials_to(5000), np.array([0, 5000, 17]), np.array([0, 3, 4000])
    factors = np.repeat([[0.5], [0], [1]], 3, axis=1)
    recurrence.times_root_factorials(factors, above, below)
    with precision(200):
        for k in (0, 1, 2, 3, 171, 5000):
            for row, true in ((ROOT, arb.fac_ui(k).sqrt()), (INVERSE_ROOT, arb.fac_ui(k).rsqrt())):
                assert 0.5 <= table[row, k] <= 1
                held = ball_of(*table[row : row + 2, k]) * arb(2) ** int(table[row + 2, k])
                assert abs(held / true - 1) <= 14.01 * k * U2
        for (high, low, exponent), j, k in zip(factors.T, above.tolist(), below.tolist(), strict=True):
            ratio = ball_of(high, low) * arb(2) ** int(exponent) * (arb.fac_ui(k) / arb.fac_ui(j)).sqrt()
            assert abs(ratio - 1) <= recurrence.factorial_error(j + k) < 1e-27


@pytest.mark.parametrize(
    ("indices", "theta", "closeness"),
    [
        ((800, 800, 0), 0.7, 1.01),
        ((800, 800, 798), 0.1, 1.01),
        ((602, 0, 0), 0.6, 9),
        ((600, 4, 2), 1.0, 9),
        ((3000, 1000, 0), 0.45, 9),
    ],
)
def test_the_error_of_an_angle_is_covered_closely(indices, theta, closeness):
    """A table that is wrong by its whole slack errs alike at each step. The first two are seeds alone."""
    errors, radii = [], []
    for l in range(indices[0], indices[0] + (2 if closeness < 2 else 12), 2):
        high, low, radius = last_value(l, *indices[1:], angle_table([theta], 2.0**-70), 2.0**-70)
        with precision(300):
            errors.append(float(abs(normalised_d(l, *indices[1:], theta) - ball_of(high, low))))
        radii.append(radius)
        assert errors[-1] <= radius
    assert max(radii) <= closeness * max(errors)


@pytest.mark.parametrize(
    ("m", "v", "theta"), [(0, 0, 1.0), (0, 0, 0.01), (7, -2, 1.2), (400, 0, 0.6), (400, 1, 0.2)]
)
def test_the_spread_is_the_sum_over_the_steps(m, v, theta):
    """Each step's rounding, times its effect on the last term, which the adjoint recurrence gives."""
    a, b, k, whole = abs(m - v), abs(m + v), 700, v == 0 and theta > 0.51
    count, table = k if whole else 2 * k, angle_table([theta])
    steps = steps_of(a, b, count, whole)
    high, _, radius = last_value(a + b + 2 * k, 2 * m, 2 * v, table, 0.0)
    with precision(4000):
        rates = [arb(x * table[0 if whole else 2, 0]) for x in steps[RATE, :count].tolist()]
        backs, terms = (
            list(map(arb, steps[BACK, :count].tolist())),
            [0, normalised_d(a + b, 2 * m, 2 * v, theta).mid()],
        )
        for rate, back in zip(rates, backs, strict=True):
            terms.append(rate * terms[-1] + back * terms[-2])
        spread, effect, later = arb(0), arb(1), arb(0)
        for n in reversed(range(count)):
            spread += (effect * rates[n] * terms[n + 1]) ** 2 + (effect * backs[n] * terms[n]) * (
                effect * backs[n] * terms[n]
            )
            effect, later = rates[n] * effect + later, backs[n] * effect
        spread += (effect * terms[1]) ** 2
        expected = float((2 * count * spread).sqrt()) * 31.1 * U2 + (41 * (a + b + 1) + 6) * U2 * abs(high)
    assert expected <= radius <= 1.002 * expected


def test_the_spread_covers_its_own_rounding():
    """With terms of zero no error is added, and the second step nearly cancels what the first one spread."""
    rates, steps, work = (
        np.random.default_rng(0).uniform(1, 2, 8),
        np.zeros((STEP_ROWS, 2)),
        np.zeros((WORK_ROWS, 8)),
    )
    for rate in rates:
        steps[RATE], steps[BACK] = (rate, 1 / rate), -1
        work[VARIABLE], work[SLOT + SPREAD], work[SPREAD] = 1, rates, 1e-200
        advance(steps, 2, work)
        first, second = map(Fraction, steps[RATE])
        for before, after in zip(rates, work[3 * SLOT + SPREAD], strict=True):
            assert (first * second - 1) ** 2 * Fraction(before) < after < 1e-12


def test_scaling_another_lane_hides_no_overflow():
    work = np.zeros((WORK_ROWS, 8))
    work[SLOT + SPREAD, 0], work[2 * SLOT + SPREAD, :4] = 1e-200, [1e100, -np.inf, np.nan, np.inf]
    assert carry(1, work)
    assert np.isfinite(work[SLOT + SPREAD, :4]).tolist() == [True, False, False, False]
    assert (work[SLOT + SPREAD, 0], work[SPREAD, 0]) == (1e100 * 2.0**-400, 2.0**-800)


CROSS = EXPONENT - 1  # the row of the lemma's r


@pytest.mark.parametrize("size", [0.0, 2.0**-400, 1.0])
def test_one_step_gives_the_spread_of_its_lemma(size):
    """Each lane has one of the terms, or all. The lemma allows 8.1 u of rounding, and its eta is 64 u."""
    steps, work, f, g = np.zeros((STEP_ROWS, 1)), np.zeros((WORK_ROWS, 8)), Fraction(15, 4), Fraction(-7, 4)
    steps[RATE], steps[BACK], work[VARIABLE] = 2.5, g, 1.5
    given = np.hstack([np.eye(5), np.ones((5, 3))]) * np.array([[3.0], [5], [7], [2], [-1]])
    work[[SLOT, 0, SLOT + SPREAD, SPREAD, CROSS]] = given = given * size ** np.array(
        [[1], [1], [2], [2], [2]]
    )
    advance(steps, 1, work)
    eta = Fraction(1, 2**47)
    for lane in range(8):
        x, earlier, p, q, r = map(Fraction, given[:, lane])
        spread = (
            (1 + eta) * f * f * p
            + 2 * f * g * r
            + (1 + 2 * eta) * g * g * q
            + (f * x) ** 2
            + (g * earlier) ** 2
        )
        assert work[2 * SLOT + SPREAD, lane] == pytest.approx(float(spread) + 2.0**-800, rel=2.0**-50, abs=0)
        assert work[CROSS, lane] == f * p + g * r


@pytest.mark.parametrize("large", [[], [0], [7], [2, 5]])
def test_a_carry_scales_just_the_lanes_whose_spread_is_large(large):
    work = np.random.default_rng(0).uniform(1, 2, (WORK_ROWS, 8))
    work[3 * SLOT + SPREAD], work[EXPONENT] = 0.99 * 2.0**200, -7
    work[3 * SLOT + SPREAD, large] *= 1.02
    factor, expected = np.where(np.isin(range(8), large), 2.0**-200, 1), work.copy()
    expected[: 2 * SLOT] = work[2 * SLOT : 4 * SLOT] * factor ** np.array([[1], [1], [2]] * 2)
    expected[CROSS] *= factor**2
    expected[EXPONENT, large] += 200
    expected[SHRUNK] = factor if large else work[SHRUNK]
    assert carry(2, work) == bool(large) and (work == expected).all()
