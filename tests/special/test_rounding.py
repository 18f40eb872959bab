from fractions import Fraction

import pytest
from flint import acb, acb_mat
from hypothesis import given
from hypothesis import strategies as st

from ktexact.exact.balls import around, upper
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import NoBoundError
from ktexact.special.rounding import decimal_radius, decimal_rows, places_for


def test_decimal_radius_covers_the_worst_rounding_of_both_parts():
    places, bits, unit = 1, 6, Fraction(1, 64)
    x = around(
        4 * unit - Fraction(1, 2**30), unit * Fraction(99, 100)
    )  # on the grid, 3/64 is just below 0.05
    matrix = acb_mat([[acb(x, x)]])
    errors = [upper(x) - Fraction(next(decimal_rows(matrix, p, places, bits))[0]) for p in ("real", "imag")]
    assert (
        0.8 * decimal_radius(places, bits) ** 2
        < sum(e * e for e in errors)
        <= decimal_radius(places, bits) ** 2
    )


@given(st.integers(1, 99), st.integers(2, 200))
def test_the_printed_radius_meets_the_tolerance(mantissa, digits):
    tolerance = Fraction(mantissa, 10**digits)
    assert tolerance / 20 < Fraction(decimal_up(decimal_radius(*places_for(tolerance)))) <= tolerance


@pytest.mark.parametrize("part", ["real", "imag"])
def test_a_ball_too_wide_for_the_radius_is_not_printed(part):
    def rows(radius):
        x = around(Fraction(1, 2), radius)
        return list(decimal_rows(acb_mat([[0, 0], [0, acb(x, x)]]), part, 1, 6))

    assert rows(Fraction(99, 6400)) == [["0", "0"], ["0", "0.5"]]
    with pytest.raises(NoBoundError, match="wider than its tolerance"):
        rows(Fraction(101, 6400))
