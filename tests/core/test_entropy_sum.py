import os
import sys
from fractions import Fraction
from random import Random
from subprocess import check_output
from unittest.mock import patch

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ktexact as kt
from ktexact.core import entropy_sum
from ktexact.core.midpoints import Midpoints
from ktexact.exact.balls import midpoint, radius
from ktexact.states.density import state_of
from tests.core.made import ALL_PARTS, encloses, table


def fraction(value):
    return Fraction(mpmath.nstr(value, 120))


@given(st.floats(0.75, 1.5, exclude_max=True), st.integers(-900, 900))
def test_one_tallied_term_is_within_its_bound(f, exponent):
    sums = np.zeros((2048, 4), np.int64)
    entropy_sum.tally(np.array([f * 2.0**exponent]), np.array([2]), sums)
    high, low, product_high, product_low = sums[exponent + 1023].tolist()
    assert Fraction((high << 27) + low, 2**54) == f
    with mpmath.workprec(500):
        miss = abs(Fraction((product_high << 27) + product_low, 2**54) - fraction(f * mpmath.log(f)))
    assert miss <= Fraction(53, 10 * 2**53)


@given(
    st.sets(st.sampled_from(sorted(ALL_PARTS)), min_size=1),
    st.integers(2, 9),
    st.integers(0, 30),
    st.sampled_from([3, 13, 15, 17, 20, 24, 26, 60]),
    st.integers(0, 2**32).map(Random),
)
@pytest.mark.parametrize("many", [0, 10**6], ids=["with fine terms", "without"])
def test_the_sum_agrees_with_mpmath_to_the_accuracy_asked_for(many, parts, lmax, decay, digits, random):
    def numbers(l):
        size = 2 ** (300 - decay * l)
        return np.array([random.randint(-size, size) for _ in range(2 * l + 1)], object)

    midpoints = Midpoints.from_rows([(numbers(l), numbers(l)) for l in range(1, lmax + 1)], 0, parts)
    squares = [int(4 * (re * re + im * im)) for re, im in table(midpoints).values()]
    with mpmath.workprec(500):
        law = [mpmath.mpf(square) / sum(squares) for square in squares]
        expected = fraction(-sum(p * mpmath.log(p) for p in law))
        deviation = float(mpmath.sqrt(sum(p * (mpmath.log(p) + float(expected)) ** 2 for p in law)))
    accuracy = Fraction(1, 10**digits)
    with patch.object(entropy_sum, "_MANY_TERMS", many):
        entropy, bound = entropy_sum.midpoint_entropy(midpoints, accuracy)
    assert encloses(entropy, expected, 1.01 * accuracy, 1e-110)
    assert deviation <= bound <= 1.01 * deviation + 0.71


@pytest.mark.deep
def test_a_flat_spectrum_is_summed_in_little_memory_and_on_any_processor():
    """Its terms fill a few buckets, in many chunks. The entropy is that of doubles summed exactly."""
    script = """if True:
        import math, tracemalloc, numpy as np
        from fractions import Fraction
        from ktexact.core import entropy_sum, midpoints, parts
        random = np.random.default_rng(0)
        sheet = random.integers(0, 2**32, (2, midpoints.start(1101, 1))) + np.array([[0], [2**40]])
        state = midpoints.Midpoints(1100, 0, {parts.Part(False, 1, 1): sheet})
        entropy_sum.midpoint_entropy(state.truncated(700), Fraction(1, 2**58))
        tracemalloc.start()
        entropy = entropy_sum.midpoint_entropy(state, Fraction(1, 2**58))[0]
        assert tracemalloc.get_traced_memory()[1] < 40e6
        squares = (sheet[1] + sheet[0] / 2**48) ** 2
        law = squares / (2 * math.fsum(squares))
        assert abs(entropy + 2 * math.fsum(law * np.log(law))) < 1e-14 and entropy.rad() < 2**-58
        print(entropy.mid().man_exp(), entropy.rad().man_exp())
    """
    plain = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX2 AVX512_SKX AVX512_ICL AVX512_SPR"}
    first, second = (
        check_output([sys.executable, "-c", script], env=os.environ | more) for more in ({}, plain)
    )
    assert first == second


def test_the_entropy_is_the_same_on_any_number_of_threads():
    density = kt.evolve(kt.Density.from_expression("x"), kt.KickedTop(), 5)
    first, second = density.entropy(threads=1), density.entropy(threads=3)
    assert (midpoint(first), radius(first)) == (midpoint(second), radius(second))
    assert encloses(first, "5.364985436792138571", 1e-19, 1e-18)


def test_the_deviation_covers_the_two_ends_of_a_bucket():
    low, high = 0.7501**0.5, 1.4999**0.5
    density = kt.Density.from_coefficients({(1, 0): low, (2, 0): low, (3, 0): high})
    _, bound = entropy_sum.midpoint_entropy(state_of(density).midpoints, Fraction(1, 1000))
    assert np.log(high / low) <= bound <= 1.02 * np.log(high / low)
