from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktexact.oracle.judge.distance import compare, relative, within
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.problem import outcome_of
from ktexact.oracle.judge.rows import ScaledRow, ScaledRows
from ktexact.oracle.judge.verdict import Interval


def rows(values, exponent, radius=0):
    real, imag = np.array(values, object).T
    return ScaledRows(lambda i: ScaledRow(real[i : i + 1], imag[i : i + 1], exponent), Fraction(radius))


PAIRS = st.lists(st.tuples(*[st.integers(-(2**200), 2**200)] * 2), min_size=3, max_size=3)


@given(PAIRS, PAIRS, st.integers(-1500, 1500), st.integers(-1500, 1500), st.booleans())
def test_interval_holds_the_exact_distance(ours, theirs, e, f, summed):
    squares = [
        sum((a * Fraction(2) ** e - b * Fraction(2) ** f) ** 2 for a, b in zip(x, y, strict=True))
        for x, y in zip(ours, theirs, strict=True)
    ]
    found = compare(rows(ours, e), rows(theirs, f), 3, summed=summed)
    assert found.error.lower**2 <= (sum(squares) if summed else max(squares)) <= found.error.upper**2
    assert found.error.upper - found.error.lower <= found.error.upper / 2**60
    assert squares[found.worst[0]] == max(squares)


def test_both_radii_widen_the_interval_on_both_sides():
    got, expected = rows([(3, 4)], 0, Fraction(1, 4)), rows([(0, 0)], 0, 1)
    assert compare(got, expected, 1, summed=True).error == Interval(Fraction(15, 4), Fraction(25, 4))
    answers = [within(got, expected, [0], Limit(Fraction(n, 8)), summed=True) for n in (29, 30, 49, 50)]
    assert answers == [False, None, None, True]


def test_a_quotient_takes_opposite_ends():
    ends = [Fraction(n) for n in (2, 3, 4, 5)]
    assert relative(Interval(*ends[:2]), Interval(*ends[2:])) == Interval(Fraction(2, 5), Fraction(3, 4))


@pytest.mark.parametrize(("limit", "outcome"), [(1, "fail"), (2, "undecided"), (3, "undecided"), (4, "pass")])
def test_an_outcome_needs_the_whole_interval(limit, outcome):
    assert outcome_of(Interval(Fraction(2), Fraction(4)), Fraction(limit)) == outcome


@pytest.mark.parametrize("floor", [0, 9])
def test_a_relative_limit_is_decided_only_where_every_truth_agrees(floor):
    limit, decided = Limit(Fraction(5, 2), Fraction(2, 3), Fraction(floor)), []
    for true in (0, 7, 30):
        for value in range(-15, 70):
            got, expected = rows([(value, 0)], 0, Fraction(1, 2)), rows([(true, 0)], 0, 3)
            truths = {
                abs(r - t) <= limit.absolute + limit.relative * abs(t) or abs(r - t) < floor
                for r in (value - Fraction(1, 2), value + Fraction(1, 2))
                for t in (true - 3, true, true + 3)
            }
            decided.append(within(got, expected, [0], limit, summed=False))
            assert decided[-1] is None or truths == {decided[-1]}
    assert decided.count(True) > 30 and decided.count(False) > 130
