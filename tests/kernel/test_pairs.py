from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktexact.kernel import pairs
from ktexact.kernel.column_turn import as_pairs
from ktexact.kernel.compiled import load_compiler
from ktexact.kernel.radix import from_integers

U = Fraction(1, 2**53)


@load_compiler().njit
def operations(a, b, c, paired):
    return pairs.add(a, b, paired), pairs.multiply(a, b, paired), pairs.multiply_add(a, b, c, paired)


def pair_of(value):
    return float(value), float(value - Fraction(float(value)))


def value_of(pair):
    assert abs(pair[1]) <= U * abs(Fraction(pair[0]))
    return Fraction(pair[0]) + Fraction(pair[1])


numbers = st.randoms(use_true_random=True).map(
    lambda r: Fraction(r.randint(-(2**120), 2**120), 2 ** r.randint(100, 140))
)


@settings(max_examples=10 * settings().max_examples)
@given(numbers, numbers, numbers, st.booleans(), st.booleans())
def test_an_operation_is_within_its_bound(a, b, c, cancelling, paired):
    given = [pair_of(x) for x in (a, b, -a * b * (1 + c / 2**70) if cancelling else c)]
    results = operations(*given, paired)
    if not paired:
        given, results = ([(pair[0], 0.0) for pair in group] for group in (given, results))
    a, b, c = map(value_of, given)
    truths = ((a + b, abs(a) + abs(b)), (a * b, abs(a * b)), (a * b + c, abs(a * b) + abs(c)))
    for result, (truth, size) in zip(results, truths, strict=True):
        assert abs(value_of(result) - truth) <= (16 * U * U if paired else U) * size


@pytest.mark.parametrize("places", range(4))
def test_a_sum_that_cancels_keeps_every_bit(places):
    """The first members leave so many last places, and the second ones can add up to more than that."""
    for low in (Fraction(2**52 + 1, 2**105), -Fraction(2**53 - 1, 2**106), Fraction(3, 2**90)):
        a, b = (1.75 + places * 2.0**-52, float(low)), (-1.75, float(low))
        total, fused = operations(a, b, b, True)[0], operations(a, (1.0, 0.0), b, True)[2]
        assert value_of(total) == value_of(fused) == places * 2 * U + 2 * low


def test_the_last_sum_is_exact_where_its_first_term_is_the_smaller():
    """The first members leave u, and the second ones add up to a double of twice that or so."""
    u = float(U)
    a, b = (1.0, u), (u - 1, u * (1 - u))
    total, fused = operations(a, b, b, True)[0], operations(a, (1.0, 0.0), b, True)[2]
    assert a[1] + b[1] >= 2 * u and value_of(total) == value_of(fused) == U + Fraction(a[1] + b[1])


@given(st.lists(st.integers(-(2**300), 2**300), min_size=2, max_size=2), st.booleans(), st.booleans())
def test_integers_become_pairs(values, backward, paired):
    out = np.zeros((2, 5))
    as_pairs(from_integers(values), 2.0**-40, backward, 3, out, paired)
    for order, value in enumerate(values, 3):
        truth = Fraction(value, 2**40) * (-1 if backward and order % 2 else 1)
        assert abs(value_of(out[:, order]) - truth) <= 5 * (U * U if paired else U / 2) * abs(truth)
