"""Each branch of the printing, on fixed cases that can be checked by eye."""

from fractions import Fraction

import pytest

from ktexact.exact.balls import around
from ktexact.exact.decimals import ball_json, decimal_down, decimal_up, fraction_text, proven_digits


@pytest.mark.parametrize(
    ("middle", "error", "printed"),
    [
        ("0.123454", "0.0020001", ("0.12345", "0.00201")),
        ("0.123454", "0.0020070", ("0.12345", "0.00202")),
        ("0.123456", "0.0020070", ("0.12346", "0.00202")),
        ("-98765.4", "120.9", ("-98765", "122")),
    ],
)
def test_a_printed_radius_covers_the_rounding_of_the_midpoint(middle, error, printed):
    assert tuple(ball_json(around(Fraction(middle), Fraction(error))).values()) == printed


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        ("2/3", "0.666", "0.667"),
        ("-1/30", "-0.0334", "-0.0333"),
        ("1/3000", "0.000333", "0.000334"),
        ("1/30000", "3.33e-5", "3.34e-5"),
        ("1001", "1000", "1010"),
        ("-1", "-1", "-1"),
        ("1.001e15", "1000000000000000", "1010000000000000"),
        ("1.001e16", "1e16", "1.01e16"),
    ],
)
def test_three_digits_in_each_direction(value, down, up):
    assert (decimal_down(Fraction(value)), decimal_up(Fraction(value))) == (down, up)


@pytest.mark.parametrize(
    ("middle", "error", "text"),
    [("1230", "2", "1.23e3"), ("-1.1", "0.2", "-1"), ("1", "0.2", "1"), ("0.5", "0.01", "0.5")],
)
def test_the_last_proven_digit_keeps_its_place(middle, error, text):
    assert proven_digits(around(Fraction(middle), Fraction(error))) == text


@pytest.mark.parametrize("text", ["1/11", "1/121", "1/1024", "0.123"])
def test_only_a_fraction_that_terminates_becomes_a_decimal(text):
    assert fraction_text(Fraction(text)) == text
