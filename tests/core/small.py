"""Small midpoints, made from integers with no parser and no rounding."""

from fractions import Fraction
from random import Random

import numpy as np

from ktexact.core.midpoints import Midpoints
from ktexact.core.parts import nonzero_parts
from tests.core.made import ALL_PARTS


def midpoints_of(coefficients, exponent=0):
    """From real integers by (l, m)."""
    rows = [np.zeros((2, 2 * l + 1), object) for l in range(1, max(coefficients)[0] + 1)]
    for (l, m), value in coefficients.items():
        rows[l - 1][0, l + m] = value
    parts = set().union(*(nonzero_parts(l, *row) for l, row in enumerate(rows, 1)))
    return Midpoints.from_rows(rows, exponent, parts)


def scattered(lmax, parts=ALL_PARTS):
    """Seeded coefficients below 1, of two limbs."""
    random = Random(lmax)
    rows = [
        [np.array([random.randint(-(2**60), 2**60) for _ in range(2 * l + 1)], object) for _ in range(2)]
        for l in range(1, lmax + 1)
    ]
    return Midpoints.from_rows(rows, -60, parts)


def exactly(value):
    """An mpmath number that is not negative."""
    return value.man * Fraction(2) ** value.exp
