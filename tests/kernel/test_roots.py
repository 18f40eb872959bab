from fractions import Fraction

import mpmath
import numpy as np
import pytest

from ktexact.exact.errors import NoBoundError
from ktexact.kernel import roots
from ktexact.kernel.radix import HALF, RADIX
from ktexact.kernel.roots import INVERSE, LADDER, MAX_INDEX, ROOT, climb, root_tables, square_roots
from tests.kernel import rational
from tests.kernel.test_column import ladder_square
from tests.modes import every_mode, in_mode


def is_root(table, index, square, slack):
    (value,) = rational.wide_values(table[:, index : index + 1])
    return value > slack and (value - slack) ** 2 <= square <= (value + slack) ** 2


def check_closed_forms(tables, indices):
    slack = Fraction(52, 100 * RADIX ** (tables.shape[1] - 1))
    for n in indices:
        ladder = ladder_square(n)
        squares = {LADDER: ladder, LADDER + INVERSE: 1 / ladder}
        squares |= {ROOT: Fraction(1, n), ROOT + INVERSE: n} if n else {}
        assert all(is_root(tables[number], n, square, slack) for number, square in squares.items())
    assert abs(tables).max() <= HALF and not tables[[ROOT, ROOT + INVERSE], :, 0].any()


@pytest.fixture
def fresh(monkeypatch):
    monkeypatch.setattr(roots, "_TABLES", {})


@pytest.mark.parametrize(("count", "last"), [(4, 40), (20, 9), (4, 6000), (7, 6000)])
def test_tables_hold_their_closed_forms(count, last, fresh):
    tables = root_tables(count, last)
    assert tables.shape[:2] == (4, count)
    check_closed_forms(tables, [*range(0, last, 1 + last // 50), last])


@pytest.mark.parametrize("count", [6, 7, 8, 13, 14, 22])
@pytest.mark.parametrize("first", [1, MAX_INDEX - 9])
def test_newtons_method_ends_within_its_bound(first, count):
    """Seven limbs and thirteen are the most that three and four rounds must serve."""
    sizes, reciprocals = square_roots(first, 9, count)
    unit = Fraction(1, RADIX ** (count - 1))
    for i, n in enumerate(range(first, first + 9)):
        assert is_root(reciprocals, i, Fraction(1, n), 2**19 * unit / Fraction(n**0.5))
        assert is_root(sizes, i, n, 2**20 * unit * Fraction(n**0.5))


def test_an_entry_does_not_depend_on_how_the_tables_grew(fresh, monkeypatch):
    whole = root_tables(4, 70)
    roots._TABLES.clear()
    monkeypatch.setattr(roots, "_CHUNK", 13)
    root_tables(4, 1)
    assert np.array_equal(root_tables(4, 70)[:, :, :71], whole[:, :, :71])


def test_the_guard_limbs_cover_their_proof():
    """The ladder is off by up to 2^56 units of the lowest, and 0.5 of a unit is to spare."""
    assert 2**-48 < 2**56 / RADIX**roots._GUARD_LIMBS < 0.5


@pytest.mark.parametrize("count", [3, 21])
def test_tables_outside_their_proof_are_refused(count, fresh):
    with pytest.raises(ValueError, match=f"not proven for {count} limbs"):
        root_tables(count, 1)


@every_mode
def test_tables_do_not_grow_in_another_mode(mode, fresh):
    with in_mode(mode), pytest.raises(NoBoundError, match="round to nearest"):
        root_tables(4, 1)
    check_closed_forms(root_tables(4, 1), [0, 1])


@pytest.mark.deep
@mpmath.workprec(300)
def test_the_last_rung_of_the_ladder_is_within_its_bound():
    rung, out, half = roots._Tables(4)._state[1], np.empty((4, 4, 2046)), 2050 * 2046 // 2
    for first in range(1, 2 * half, 2046):
        rung = climb(rung, first, out)
    expected = mpmath.sqrt(mpmath.mpf(49) / 64 * mpmath.mpf(4) ** half / mpmath.binomial(2 * half, half))
    for value, true in zip(rational.wide_values(rung[:, :2]), (expected, 1 / expected), strict=True):
        assert abs(value.numerator / true / value.denominator - 1) <= mpmath.mpf(2) ** 44 / RADIX**5
    assert MAX_INDEX - 2 * half == 4
