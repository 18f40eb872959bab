"""The edges of the operations on limbs, on fixed cases, against Python's integers."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from ktexact.kernel import column_turn, limbs, radix, wide
from ktexact.kernel.radix import HALF, RADIX, from_integers, to_integers


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("single", [False, True])
def test_both_routes_give_exact_dot_products(monkeypatch, compiled, single):
    """One stretch is empty, and the last column is in none."""
    monkeypatch.setattr(limbs, "compiler_pays", lambda _: compiled)
    first, second = ([(-base) ** (power + i) for i in range(9)] for base, power in ((3, 80), (5, 70)))
    starts = [0, 3, 3, 5, 8]
    expected = [
        sum((1 if single and i == a else 2) * first[i] * second[i] for i in range(a, b))
        for a, b in pairwise(starts)
    ]
    assert (
        limbs.dot_products(from_integers(first), from_integers(second), np.array(starts), single) == expected
    )


@pytest.mark.parametrize(("a", "b"), [(3 * 2**22 - 1, 2**23 - 1), (2**23 - 1, 3 * 2**22 - 1), (1, 1)])
def test_half_limbs_are_balanced_so_that_the_longest_stretch_fits(a, b):
    pieces = limbs.half_limb_products(
        np.full((1, 60_000), a), np.full((1, 60_000), b), np.array([0, 60_000]), False
    )
    assert sum(int(x) << 24 * (i + j) for (i, j), x in np.ndenumerate(pieces[0])) == 120_000 * a * b


@pytest.mark.parametrize(
    ("value", "shift"), [(4 * RADIX, 47), (-4 * RADIX, 47), (1001, -3), (RADIX - 1, -49)]
)
def test_a_shift_keeps_its_last_carry_and_nothing_from_below_the_point(value, shift):
    (found,) = to_integers(limbs.shifted(np.array([[value]]), shift, 5))
    assert abs(found - value * Fraction(2) ** shift) <= Fraction(51, 100)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("place", range(3))
def test_one_double_that_does_not_fit_is_noticed(sign, place):
    values = np.ones(3)
    values[place] = sign * (HALF + 1)
    with pytest.raises(OverflowError):
        limbs.from_floats(values, 1.0, 1)


@pytest.mark.parametrize("bits", [0, 46, 47, 48, 94, 95, 96, 143])
def test_the_largest_integers_of_a_size_fit_their_limbs(bits):
    for values in ([2**bits - 1, 0], [0, 1 - 2**bits]):
        for count in (None, radix.limbs_for(bits)):
            split = from_integers(values, count)
            assert to_integers(split).tolist() == values and np.abs(split).max() <= HALF


@pytest.mark.parametrize(("value", "count"), [(0, 1), (7, 1), (RADIX, 2), (RADIX**2, 3), (RADIX**3, 4)])
def test_trimming_keeps_every_limb_that_one_column_needs(value, count):
    trimmed = radix.trimmed(from_integers([0, value], 4))
    assert len(trimmed) == count and to_integers(trimmed).tolist() == [0, value]


def test_the_longest_stored_integers_have_normal_squares():
    count = radix.MAX_STORED_LIMBS
    ends = from_integers([1, RADIX**count // 4], count)
    least, largest = limbs.to_floats(ends, 2.0 ** -limbs.centre(count)).tolist()
    assert Fraction(least) ** 2 >= Fraction(1, 2**1022) and Fraction(largest) ** 2 * 2**40 < 2**1023


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pair_is_written_in_balanced_limbs(sign):
    """Its two members add up to more than half the radix, in the first limb and then in the second."""
    pairs = [(2**99 + HALF, 2**45), (0, 0), (HALF * RADIX, 2**60), (0, 0), (-HALF, -1)]
    entries = np.zeros((3, 5), np.int64)
    column_turn._write(np.array(pairs, float).T.copy(), (0, 5), float(sign), 3, entries, 1)
    assert to_integers(entries).tolist() == [0, *(sign * sum(pair) for pair in pairs[::2]), 0]
    assert np.abs(entries).max() <= HALF


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_wide_product_has_whole_and_balanced_limbs(count):
    a, b = ([base ** (99 + i) % RADIX ** (count - 1) * (i - 4) for i in range(8)] for base in (3, 7))
    found = wide.product(*(from_integers(x, count).astype(float) for x in (a, b)))
    assert (found == np.rint(found)).all() and np.abs(found).max() <= HALF
    for product, x, y in zip(to_integers(found.astype(np.int64)), a, b, strict=True):
        assert abs(product - Fraction(x * y, RADIX ** (count - 1))) <= count
