from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ktexact.exact.balls import (
    around,
    between,
    floor_log2,
    lower,
    midpoint,
    precision,
    radius,
    round_up,
    sqrt_down,
    sqrt_up,
    upper,
)
from ktexact.exact.errors import NoBoundError

TWO, HAIR = Fraction(2), Fraction(1, 3**300)
integers, bits = st.integers(1, 2**300), st.integers(0, 200)
positive = st.builds(lambda p, q, e: Fraction(p, q) * TWO**e, integers, integers, st.integers(-2000, 2000))


def is_dyadic(value):
    return value.denominator.bit_count() == 1


@given(positive, bits)
@example(Fraction(1, 8), 0)
@example(4 - HAIR, 64)
@example(4 + HAIR, 64)
def test_round_up_is_the_next_short_dyadic(value, bits):
    exponent, bound = floor_log2(value), round_up(value, bits)
    assert TWO**exponent <= value < TWO ** (exponent + 1)
    assert value <= bound < value * (1 + TWO**-bits)
    assert (bound / TWO ** (exponent - bits)).denominator == 1


@given(positive, bits)
@example(Fraction(9, 64), 1)
@example(Fraction(9, 64) - HAIR, 64)
@example(Fraction(9, 64) + HAIR, 64)
@example(Fraction(1, 2), 0)
def test_the_roots_are_close_on_either_side(value, bits):
    low, high = sqrt_down(value, bits), sqrt_up(value, bits)
    assert 0 < low <= high and low**2 <= value <= high**2
    assert (high - low) ** 2 <= value / 4**bits
    assert is_dyadic(low) and is_dyadic(high)


def test_zero_stays_zero():
    assert round_up(Fraction(0)) == sqrt_down(Fraction(0)) == sqrt_up(Fraction(0)) == 0


@given(positive, st.sampled_from([1, 0, -1]), positive | st.just(Fraction(0)))
@example(Fraction(3**300, 2**40), -1, Fraction(1, 3))
@example(Fraction(3**300, 2**40), 1, Fraction(0))
@example(Fraction(1, 3), 1, 1 + HAIR)
def test_a_ball_holds_its_interval_and_little_more(size, sign, error):
    middle = sign * size
    with precision(2):
        balls = around(middle, error), between(middle - error, middle + error)
    for x in balls:
        assert lower(x) <= middle - error and middle + error <= upper(x)
        assert radius(x) <= error * (1 + TWO**-26) + (0 if is_dyadic(middle) else size * TWO**-120)
        assert midpoint(x) == middle or not is_dyadic(middle)


def test_an_empty_interval_is_refused():
    with pytest.raises(NoBoundError, match="radius is negative"):
        around(Fraction(1), -HAIR)
    with pytest.raises(NoBoundError, match="ends before it begins"):
        between(1 + HAIR, Fraction(1))
