from fractions import Fraction

import numpy as np
import pytest

from ktexact.kernel.radix import HALF, RADIX, to_integers
from ktexact.kernel.wide import narrowed, to_doubles


def wide_numbers(count):
    """Below 16 in size, the first ones with extreme limbs."""
    rng = np.random.default_rng(count)
    limbs = rng.integers(-HALF, HALF, (count, 200))
    limbs[:, :50] = rng.choice([-HALF, 0, HALF], (count, 50))
    limbs[-1] = rng.integers(-15, 16, 200)
    return limbs


@pytest.mark.parametrize("count", [2, 3, 18])
def test_narrowing_is_within_half_a_unit(count):
    wide = wide_numbers(count + 2)
    narrow = narrowed(wide.astype(float))
    assert len(narrow) == count and np.abs(narrow[:-1]).max() <= HALF
    errors = to_integers(narrow.astype(np.int64)) * RADIX - to_integers(wide)
    assert abs(errors).max() == HALF


def test_wide_numbers_are_rounded_correctly():
    wide = wide_numbers(3)
    nearest = [float(Fraction(integer, RADIX**2)) for integer in to_integers(wide)]
    assert to_doubles(wide.astype(float))[0].tolist() == nearest
