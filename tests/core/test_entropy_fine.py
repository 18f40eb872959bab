"""The entropy's fine terms against exact integers and mpmath."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from ktexact.core.entropy_fine import FINE_BITS, FINE_ERROR, fine_sum, fine_terms, square_rests
from ktexact.core.entropy_sum import midpoint_entropy
from ktexact.core.midpoints import Midpoints, start
from ktexact.core.parts import Part
from ktexact.kernel.limbs import to_floats
from ktexact.kernel.radix import RADIX, to_integers
from tests.core.made import encloses
from tests.core.small import exactly


@pytest.mark.parametrize("counts", [(1, 1), (2, 1), (2, 3), (20, 20)])
def test_a_square_and_its_rest_are_within_their_bound(counts):
    """Limbs reach the radix and have any size, and the top ones may cancel."""
    random, shift = np.random.default_rng(0), 24 * max(counts)
    re, im = (
        random.integers(-RADIX, RADIX + 1, (n, 300)) >> random.integers(0, 60, (n, 300)) for n in counts
    )
    re[-2:, :20] = np.array([[-RADIX], [1]])[: len(re)]
    squares = to_floats(re, 2.0**-shift) ** 2 + to_floats(im, 2.0**-shift) ** 2
    exact = (to_integers(re) ** 2 + to_integers(im) ** 2) * Fraction(1, 4**shift)
    found = zip(exact, squares, square_rests(re, im, 2.0**-shift), strict=True)
    misses = [abs(q - Fraction(high) - Fraction(rest)) / q for q, high, rest in found if q]
    assert max(misses) <= Fraction(134, 2**106)


@mpmath.workprec(200)
def test_a_fine_term_is_within_its_bound():
    """Halfway between the lowest nodes the rest is largest. Every node has a term on each side."""
    random = np.random.default_rng(1)
    halves = np.append(np.arange(768.5, 1536), np.full(400, 768.5)).repeat(2) / 1024
    f = np.append(halves + random.uniform(0, 2**-20, len(halves)) * ([1, -1] * (len(halves) // 2)), [0.75, 1])
    m, octaves = f * random.uniform(-6.1, 6.1, len(f)) / 2**53, random.integers(-2048, 2, len(f))
    terms, misses = fine_terms(f, m, octaves), []
    for k, q in enumerate(mpmath.mpf(high) + rest for high, rest in zip(f, m, strict=True)):
        expected = (q * mpmath.log(q) + mpmath.log(2) * m[k] * int(octaves[k])) * 2**FINE_BITS
        misses.append(abs(fine_sum(terms[:, k : k + 1], np.ones(1, int), np.zeros(1, int)) - expected) / f[k])
    assert 1.5 < max(misses) <= FINE_ERROR / 2


def test_a_sum_of_fine_terms_is_exact():
    """There are as many as a chunk can have, of one sign, with all their bits set."""
    column, count = (
        np.array([0.625 - 2.0**-53, 2.0**-24 - 2.0**-77, 2.0**-22 - 2.0**-72, 2.0**-34 - 2.0**-87]),
        2**18,
    )
    weights, places = np.full(count, 2), np.zeros(count, int)
    weights[:3], places[:3] = [0, 1, 2], [5, 900, 1]
    total = fine_sum(column[:, None].repeat(count, axis=1), weights, places)
    assert total == sum(map(Fraction, column)) * 2**FINE_BITS * (2**900 + 4 + 2 * (count - 3))


@mpmath.workprec(200)
def test_a_rest_that_underflows_raises_nothing():
    """Each of 36 entries is 2^912 + 1, and stands for two coefficients."""
    sheet = np.zeros((20, start(12, 1)), np.int64)
    sheet[[0, -1]] = 1
    with np.errstate(all="raise"):
        ball, _ = midpoint_entropy(Midpoints(11, 0, {Part(False, 1, 1): sheet}), Fraction(1, 10**22))
    assert encloses(ball, exactly(mpmath.log(72)), 1e-24, 1e-50)
