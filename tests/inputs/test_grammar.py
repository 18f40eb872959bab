from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError, KtexactError, LimitError
from ktexact.exact.limits import MAX_LENGTH, MAX_NESTING
from ktexact.inputs.parse import exact
from ktexact.inputs.polynomial import harmonic_coefficients

PIECES = [*"0129.e+-*/^(()),Ixyz", "e-", "1e999", "**", "pi", "nan", "Y(", "sqrt(", "exp(", "log(", "acos("]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("1 - 2 - 3 + 10 - 20", -14),
        ("12/3/2", 2),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-2*3", Fraction(3, 4)),
        ("2*-+-3", 6),
        (" .5\t+\n5. ", Fraction(11, 2)),
        ("007.10E+02", 710),
        ("1e-400", Fraction(1, 10**400)),
        ("1e300", 10**300),
        ("0.0", 0),
        ("(-1)^99999 + 2*I^100000", 1),
        pytest.param("(" * MAX_NESTING + "4" + ")" * MAX_NESTING, 4, id="nested"),
        pytest.param("+".join(["0.1"] * 5000), 500, id="long"),
        pytest.param("9" * 5000, 10**5000 - 1, id="digits"),
    ],
)
def test_precedence_and_decimals(text, value):
    assert exact(text, "twist").rational() == value


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("", InputError, "empty"),
        ("three", InputError, "unknown name 'three'"),
        ("x", InputError, "unknown name 'x'"),
        ("__import__('os').getcwd()", InputError, "unknown name '__import__'"),
        ("2pi", InputError, "operator is missing"),
        ("1e1 0", InputError, "operator is missing"),
        ("0.25j", InputError, "2*I"),
        ("0,5", InputError, "with a point"),
        ("\N{ARABIC-INDIC DIGIT THREE}", InputError, "at character 1"),
        ("1 +\n", InputError, "unexpected end"),
        ("(1", InputError, "Expected ')'"),
        ("1)", InputError, "')' at character 2"),
        ("sqrt 2", InputError, "1 argument"),
        ("sqrt(1, 2)", InputError, "1 argument"),
        ("NaN", InputError, "not a finite number"),
        ("-inf", InputError, "not a finite number"),
        ("1/(pi - pi)", InputError, "division by zero"),
        ("0^-1", InputError, "division by zero"),
        ("log(-1)", InputError, "positive"),
        ("acos(2)", InputError, "-1 to 1"),
        ("sqrt(I)", InputError, "real argument"),
        ("(-8)^(1/3)", InputError, "positive base"),
        ("(1 + I)^1e18", LimitError, "20000 digits"),
        ("9**9**9", LimitError, "power is too large"),
        ("(pi^9999)^9999", LimitError, "power is too large"),
        ("1e999999999", LimitError, "20000 digits"),
        ("1e-999999999", LimitError, "20000 digits"),
        ("1e19999*1e19999", LimitError, "20000 digits"),
        ("exp(exp(100))", LimitError, "20000 digits"),
        ("2^(1e30/7)", LimitError, "20000 digits"),
        ("(1 + pi + log(2))^1000", LimitError, "unlike terms"),
        pytest.param("1e" + "9" * 5000, LimitError, "20000 digits", id="long exponent"),
        pytest.param("(" * 1000 + "1" + ")" * 1000, LimitError, "nesting", id="parentheses"),
        pytest.param("1^" * 1000 + "1", LimitError, "nesting", id="tower"),
        pytest.param("sin((1+pi)*" * 40 + "1" + ")" * 40, LimitError, "characters", id="doubling"),
        pytest.param("1+" * MAX_LENGTH + "1", LimitError, "characters", id="length"),
    ],
)
def test_bad_text_gets_one_line_with_the_cause(text, error, cause):
    with pytest.raises(error) as caught:
        exact(text, "twist")
    message = str(caught.value)
    assert message.startswith("twist ")
    assert cause in message
    assert "\n" not in message
    assert len(message) < 250


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_gives_finite_values_or_a_refusal(text):
    try:
        coefficients = harmonic_coefficients(text)
    except KtexactError as error:
        assert "\n" not in str(error)
    else:
        with precision(64):
            assert all(value.ball().is_finite() for value in coefficients.values())
