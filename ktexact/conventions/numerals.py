"""Read one number of a file exactly, as Python, C, Fortran, MATLAB, Julia or Mathematica spell it."""

import re
from fractions import Fraction
from functools import lru_cache

from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.numbers import shortened

MAX_DIGITS = 4000
MAX_EXPONENT = 20_000  # decimal; unnormalised coefficients of degree 2190 reach down to 1e-7000

# numerator / denominator * 2**exponent. A denominator of 0 stands for NaN or an infinity.
Ratio = tuple[int, int, int]
ZERO: Ratio = (0, 1, 0)
NOT_FINITE: Ratio = (0, 0, 0)

_PLAIN = re.compile(r"([+-]?(?=\.?[0-9])[0-9]*+)\.?([0-9]*+)(?:[eEdD]([+-]?[0-9]{1,9}))?").fullmatch
_SIGNIFICAND = r"[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++"
_DECIMAL = re.compile(
    rf"([+-]?(?:{_SIGNIFICAND}))(?:``?[0-9.]*+)?(?:(?:[edq]|\*\^|[*x\u00d7]10\^)([+-]?[0-9]++))?"
).fullmatch
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*+\.[0-9]++)([+-][1-9][0-9]{2})").fullmatch
_HEXADECIMAL = re.compile(
    r"([+-]?)0x(?=\.?[0-9a-f])([0-9a-f]*+)\.?([0-9a-f]*+)(?:p([+-]?[0-9]++))?"
).fullmatch
_QUOTIENT = re.compile(r"([+-]?[0-9]++)/(0*+[1-9][0-9]*+)").fullmatch
_NOT_FINITE = re.compile(r"[+-]?(?:nan(?:\(ind\))?|inf|infinity|indeterminate|complexinfinity)").fullmatch
_NUMPY_REPR = re.compile(r"np\.(?:float|int|complex)[0-9]++(\(.*\))").fullmatch
_UNIT = re.compile(r"(.*?) ?\*? ?(?:im|i|j)").fullmatch
_JOINING_SIGN = re.compile(r"(?<=[^edqp^+-])[+-]")
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-"))


def read_number(text: str) -> tuple[Ratio, Ratio | None] | None:
    """The real and the imaginary part, the latter None if none is spelled. None if the text is no number."""
    if len(text) <= MAX_DIGITS and (plain := _PLAIN(text)):
        whole, fraction, exponent = plain.groups()
        return decimal(int(whole + fraction), (int(exponent) if exponent else 0) - len(fraction)), None
    if len(text) > 2 * MAX_DIGITS + 100:
        if text.lstrip("(+-.")[:1].isdigit():
            raise _too_long()
        return None
    text = " ".join(text.translate(_DASHES).lower().split())
    if wrapped := _NUMPY_REPR(text):
        text = wrapped[1][1:-1]
    if text.startswith("(") and text.endswith(")"):  # never a lone real: accountants mean a minus by that
        first, comma, second = text[1:-1].partition(",")
        return _pair(_real(first.strip()), _real(second.strip())) if comma else _complex(first.strip())
    real = _real(text)
    return (real, None) if real else _complex(text)


def _real(text: str) -> Ratio | None:
    if match := _DECIMAL(text) or _BARE_EXPONENT(text):
        whole, _, fraction = match[1].partition(".")
        return decimal(_integer(whole + fraction), _integer(match[2] or "0") - len(fraction))
    if match := _HEXADECIMAL(text):
        sign, whole, fraction, power = match.groups()
        return binary(_integer(sign + whole + fraction, 16), _integer(power or "0") - 4 * len(fraction))
    if match := _QUOTIENT(text):
        return _integer(match[1]), _integer(match[2]), 0
    return NOT_FINITE if _NOT_FINITE(text) else None


def _complex(text: str) -> tuple[Ratio, Ratio] | None:
    match = _UNIT(text)
    if not match:
        return None
    terms = re.sub(r" ?([+-]) ?", r"\1", match[1]).replace("+-", "-")
    join = _JOINING_SIGN.search(terms)
    first, second = (terms[: join.start()], terms[join.start() :]) if join else ("0", terms)
    if _BARE_EXPONENT(second):  # 1+0.5-100j is a sum of three terms, not Fortran's 0.5e-100
        return None
    return _pair(_real(first), _real(second + "1" if second in ("", "+", "-") else second))


def _pair(real: Ratio | None, imag: Ratio | None) -> tuple[Ratio, Ratio] | None:
    return (real, imag) if real and imag else None


def _integer(digits: str, base: int = 10) -> int:
    if len(digits.lstrip("+-")) > MAX_DIGITS:
        raise _too_long()
    return int(digits, base)


def decimal(digits: int, exponent: int) -> Ratio:
    """digits * 10**exponent, if that is within the limits."""
    if not digits:
        return ZERO
    if not -MAX_EXPONENT <= exponent <= MAX_EXPONENT:
        raise _out_of_range()
    if exponent < 0:
        return digits, power_of_five(-exponent), exponent
    return digits * power_of_five(exponent), 1, exponent


def binary(mantissa: int, exponent: int) -> Ratio:
    """mantissa * 2**exponent, if that is within the limits."""
    if mantissa and abs(exponent) > MAX_EXPONENT * 10 // 3:
        raise _out_of_range()
    return (mantissa, 1, exponent) if mantissa else ZERO


@lru_cache(maxsize=4096)
def power_of_five(power: int) -> int:
    """Cached, so that the millions of numbers in a file share a few denominators."""
    return int(5**power)


def fraction_of(ratio: Ratio) -> Fraction:
    numerator, denominator, exponent = ratio
    if not denominator:
        raise InputError("a value is NaN or infinite. Replace it with a number.")
    return Fraction(numerator << max(exponent, 0), denominator << max(-exponent, 0))


def ratio_of(value: Fraction) -> Ratio:
    return value.numerator, value.denominator, 0


def whole_number(text: str) -> int | None:
    """An index such as 2, 2.0 or 2.000e+00. None if the text is anything else."""
    number = read_number(text)
    if number is None or not number[0][1] or number[1] not in (None, ZERO):
        return None
    numerator, denominator, exponent = number[0]
    whole, rest = divmod(numerator << max(exponent, 0), denominator << max(-exponent, 0))
    return None if rest else whole


def not_a_number(text: str) -> InputError:
    if not text:
        return InputError("a cell is empty. Write 0 if that is meant.")
    return InputError(f"{quoted(text)} is not a number. Write it like -1.25e-3.")


def quoted(text: str) -> str:
    """A user's text made fit for a one-line message."""
    return repr(shortened(text))


def _too_long() -> LimitError:
    return LimitError(f"a number has more than {MAX_DIGITS} digits. Round it.")


def _out_of_range() -> LimitError:
    return LimitError(
        f"a number has digits outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}. Rescale or round it."
    )
