from fractions import Fraction

import numpy as np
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


@given(st.lists(st.integers(-(2**300), 2**300), min_size=2, max_size=2), st.booleans(), st.booleans())
def test_integers_become_pairs(values, backward, paired):
    out = np.zeros((2, 5))
    as_pairs(from_integers(values), 2.0**-40, backward, 3, out, paired)
    for order, value in enumerate(values, 3):
        truth = Fraction(value, 2**40) * (-1 if backward and order % 2 else 1)
        assert abs(value_of(out[:, order]) - truth) <= 5 * (U * U if paired else U / 2) * abs(truth)
