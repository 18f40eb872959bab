"""Roots, powers and elementary functions of exact constants. Each proves its argument in the domain first."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from flint import fmpq, fmpz

from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import MAX_BITS, MAX_DIGITS, MAX_TERMS
from ktexact.exact.numbers import ONE, PI, ZERO, Exact, I, Monomial, shortened

TRIAL_PRIMES = 1900  # those below 2^14, which is past the primes in the norm of any harmonic in a product


def within_limits(value: Exact) -> Exact:
    """Give the constant back, unless it has too many terms or digits."""
    if len(value.terms) > MAX_TERMS:
        raise LimitError(f"a constant has more than {MAX_TERMS} unlike terms when multiplied out")
    if value.size() > MAX_BITS:
        raise LimitError(f"a number needs more than {MAX_DIGITS} digits")
    return value


def power(base: Exact, exponent: Exact) -> Exact:
    """The principal value. Unless twice the exponent is whole, the base must be positive."""
    ratio = exponent.rational()
    if ratio is None or ratio.denominator > 2:
        if not base.is_real() or base.sign() <= 0:
            raise InputError(f"the power {shortened(str(exponent))} needs a positive base")
        return exp(exponent * log(base))
    if ratio.denominator == 2:
        root = sqrt(base)
        return root * power(base, Exact.of(ratio - Fraction(1, 2)))
    count = ratio.numerator
    if count < 0:
        base, count = base.inverse(), -count
    if base.size() * count > MAX_BITS or count.bit_length() > 64:  # the powers of -1 do not grow
        raise LimitError(f"a power is too large: numbers are limited to {MAX_DIGITS} digits")
    result = ONE
    for bit in bin(count)[2:]:
        result = within_limits(result * result)
        if bit == "1":
            result = within_limits(result * base)
    return result


def sqrt(value: Exact) -> Exact:
    """The root of a real constant: nonnegative, or a positive multiple of I."""
    sign = _real(value, "sqrt").sign()
    if sign <= 0:
        return I * sqrt(-value) if sign else ZERO
    (monomial, factor), *others = value.terms
    if others or monomial.atoms or monomial.radicand != 1 or monomial.half_pis % 2:
        return value.atom("sqrt")
    return rational_root(factor) * Exact([(Monomial(half_pis=monomial.half_pis // 2), fmpq(1))])


def rational_root(value: fmpq) -> Exact:
    """The root of a positive rational, with the squares that are easy to find taken out."""
    (top, top_rest), (bottom, bottom_rest) = _split_square(value.p), _split_square(value.q)
    return Exact([(Monomial(radicand=int(top_rest * bottom_rest)), fmpq(top, bottom * bottom_rest))])


def exp(value: Exact) -> Exact:
    """Give e to a complex power."""
    modulus = value.real.atom("exp") if value.real else ONE
    return modulus * (cos(value.imag) + I * sin(value.imag))


def log(value: Exact) -> Exact:
    """Give the natural logarithm of a positive constant."""
    if _real(value, "log").sign() <= 0:
        raise InputError(f"log needs a positive argument, not {shortened(str(value))}")
    return ZERO if value == ONE else value.atom("log")


def sin(value: Exact) -> Exact:
    """Give the sine of a real constant, in square roots at multiples of 30 and 45 degrees."""
    known = _known_cosine(_real(value, "sin") - PI / 2)
    return value.atom("sin") if known is None else known


def cos(value: Exact) -> Exact:
    """Give the cosine of a real constant, in square roots at multiples of 30 and 45 degrees."""
    known = _known_cosine(_real(value, "cos"))
    return value.atom("cos") if known is None else known


def acos(value: Exact) -> Exact:
    """Give the angle from 0 to pi that has this cosine."""
    for angle, cosine in _cosines().items():
        if value == cosine:
            return PI * angle
    if (1 - _real(value, "acos")).sign() <= 0 or (1 + value).sign() <= 0:
        raise InputError(f"acos needs an argument from -1 to 1, not {shortened(str(value))}")
    return value.atom("acos")


def atan(value: Exact) -> Exact:
    """Give the angle from -pi/2 to pi/2 that has this tangent."""
    return PI * value / 4 if _real(value, "atan") in (-ONE, ZERO, ONE) else value.atom("atan")


FUNCTIONS: dict[str, Callable[[Exact], Exact]] = {
    function.__name__: function for function in (sqrt, exp, log, sin, cos, acos, atan)
}


def _real(value: Exact, function: str) -> Exact:
    if not value.is_real():
        raise InputError(f"{function} needs a real argument, not {shortened(str(value))}")
    return value


@cache
def _cosines() -> dict[Fraction, Exact]:
    """cos(pi * key), at the multiples of 30 and 45 degrees up to 180."""
    table = {Fraction(1, 2): ZERO}
    for degrees, quarters in ((0, 4), (30, 3), (45, 2), (60, 1)):
        angle, cosine = Fraction(degrees, 180), rational_root(fmpq(quarters, 4))
        table |= {angle: cosine, 1 - angle: -cosine}
    return table


def _known_cosine(angle: Exact) -> Exact | None:
    ratio = angle.over_pi()
    return None if ratio is None else _cosines().get(abs((ratio + 1) % 2 - 1))


def _split_square(number: fmpz) -> tuple[fmpz, fmpz]:
    """(root, rest) with number = root^2 * rest. The rest is squarefree unless it has large prime factors."""
    root = rest = fmpz(1)
    for factor, count in number.factor(trial_limit=TRIAL_PRIMES if number.bit_length() > 64 else None):
        if factor.is_square():  # what the trial leaves over need not be prime
            factor, count = factor.isqrt(), 2 * count
        root, rest = root * factor ** (count // 2), rest * factor ** (count % 2)
    return root, rest
