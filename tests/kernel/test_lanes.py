"""What the compiler makes of each operation on lanes, against NumPy and fractions."""

from fractions import Fraction

import numba
import numpy as np
import pytest

from ktexact.kernel import lanes
from ktexact.kernel.compiled import compiled
from ktexact.kernel.lanes import ahead, behind, fma, fms, load, load_many, peak, scratch, splat, store


@compiled
def operations(table, out):
    a, b, c = load(table, 0, 1), load(table, 1, 2), load(table, 2, 3)
    held, many = scratch(), load_many(table, 1, 4)
    for j in range(18):
        for column in range(0, 24, 8):
            store(held, j, column, splat(24.0 * j + column))
    last = lanes.vectors(many + lanes.splat_many(0.5))[3]
    results = (
        a + b,
        a - b,
        a * b - c,
        -a,
        fma(a, b, c),
        fms(a, b, c),
        peak(a, b),
        behind(a, b),
        ahead(a, b),
        last,
    )
    for row in range(10):
        store(out, row, 1, results[row])
    store(out, 10, 1, many)
    x, y = table[0, 1], table[1, 2]
    return held.copy(), fms(x, y, x * y), (x + 2.0**60) - 2.0**60


def test_each_operation_is_rounded_as_it_is_written():
    table, out = np.random.default_rng(0).normal(size=(3, 37)), np.zeros((11, 34))
    table[2, 3:11] = table[0, 1:9] * table[1, 2:10]
    a, b, c = table[0, 1:9], table[1, 2:10], table[2, 3:11]
    held, rest, absorbed = operations(table, out)

    x, y, z = (np.array([*map(Fraction, values)]) for values in (a, b, c))
    expected = [a + b, a - b, 0 * a, -a, x * y + z, x * y - z, np.maximum(a, abs(b))]
    expected += [[a[7], *b[:7]], [*a[1:], b[0]], table[1, 28:36] + 0.5]
    assert np.array_equal(out[:10], np.pad(np.array(expected, float), ((0, 0), (1, 25))))
    assert np.array_equal(out[10], np.pad(table[1, 4:36], 1))
    assert np.array_equal(held, np.arange(18 * 24).reshape(18, 24) // 8 * 8)
    assert rest == (x * y - z)[0] != 0 and absorbed == 0


def read(table, row, column):
    store(table, 0, 0, load(table, row, column))


def test_checked_code_refuses_lanes_that_leave_their_table():
    checked, table = numba.njit(boundscheck=True)(read), np.zeros((2, 9))
    checked(table, 1, 1)
    for place in ((2, 0), (0, 2), (0, -1)):
        with pytest.raises(IndexError):
            checked(table, *place)


@pytest.mark.parametrize("table", [np.zeros((8, 8), order="F"), np.zeros((8, 8), int), np.zeros((1, 8, 8))])
def test_only_a_table_of_doubles_by_rows_has_lanes(table):
    for source, target in ((table, np.zeros((8, 8))), (np.zeros((8, 8)), table)):
        with pytest.raises(numba.TypingError):
            numba.njit(lambda a, b: store(b, 0, 0, load(a, 0, 0)))(source, target)
