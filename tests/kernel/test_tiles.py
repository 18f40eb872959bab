"""A chain of tiled matrices against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from ktexact.kernel.tiles import _OFFSET, _RUN, apply_chain

TILES = 19  # in a group of rows, which is more than one run of a sum


def pairs(random, shape, size):
    high = random.uniform(-size, size, shape)
    return high, high * random.uniform(-1, 1, shape) / 2**54


def integers(high, low):
    """In units of 2^-200."""
    return np.frompyfunc(lambda x, y: int(x * 2.0**200) + int(y * 2.0**200), 2, 1)(high, low)


@pytest.mark.parametrize("groups", [1, 2])
def test_two_matrices_are_applied_twice_in_pairs(groups):
    random, size, count = np.random.default_rng(0), 8 * groups, TILES * groups
    tiles, columns = pairs(random, (2 * count, 8), 0.3), random.integers(0, 2 * size, 2 * count)
    real, imag = (np.array(pairs(random, size, 0.2)) for _ in range(2))
    vector = np.block([[real, -imag], [imag, real]])
    apply_chain(np.hstack(tiles), columns, TILES * np.arange(2 * groups + 1), vector, 2)
    x, y, entries = integers(*real), integers(*imag), integers(*tiles)
    for matrix in (0, 1, 0, 1):
        own = slice(count * matrix, count * (matrix + 1))
        terms = (entries[own] * np.append(*given)[columns[own], None] for given in ((x, -y), (y, x)))
        x, y = [each.reshape(groups, TILES, 8).sum(axis=1).ravel() >> 200 for each in terms]
    misses = integers(vector[::2], vector[1::2]) - [np.append(x, -y), np.append(y, x)]
    assert Fraction(abs(misses).max(), 2**200) < 2.0**-99


def test_the_offset_and_the_run_keep_a_term_within_its_lemma():
    """A sum moves by less than 1, among doubles that are 4 w apart, and a term may cost 55 w^2."""
    assert _OFFSET - 1 >= 2 and _OFFSET + 1 <= 4 and 12.3 + 2 + 4.71 * (_RUN + 1) / 2 <= 55
