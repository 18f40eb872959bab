"""Raise the working precision until balls are narrow enough, and the small tools that this needs.

Every ball in this package is an enclosure at any precision. Estimates choose only the first precision tried.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeVar

import numpy as np
from flint import acb, arb, fmpq

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import BOUND_BITS, dyadic, floor_log2, power_of_two, precision
from ktexact.exact.errors import LimitError, NoBoundError
from ktexact.exact.numbers import Exact, Number
from ktexact.inputs.parse import tolerance_of

GUARD_BITS = 32
MAX_BITS = 1 << 21
# In ball arithmetic an oscillating three-term recurrence widens by up to 1 + sqrt 2 a step.
BITS_LOST_A_STEP = 1.28


T = TypeVar("T")


def bits_of(tolerance: Number) -> int:
    """A number of bits with 2^-bits <= tolerance."""
    return max(1, -floor_log2(tolerance_of(tolerance)))


def refine(attempt: Callable[[int], T | None], working_bits: int) -> T:
    """Call `attempt` with a number of bits that doubles, until it gives a result and not None."""
    while True:
        check_bits(working_bits)
        if (result := attempt(working_bits)) is not None:
            return result
        working_bits *= 2


def check_bits(working_bits: int) -> None:
    """Refuse a working precision past the limit."""
    if working_bits > MAX_BITS:
        raise LimitError(f"this needs more than {MAX_BITS} bits of working precision. Use smaller arguments.")


def narrow(balls: Iterable[arb | acb], bits: int) -> bool:
    """Whether every ball is finite, with a radius of at most 2^-bits."""
    limit = dyadic(1, -bits)
    return all(x.is_finite() and x.rad() <= limit for x in balls)


def check_narrow(balls: Iterable[arb | acb], bits: int) -> None:
    """Raise unless the balls are `narrow`, as a lemma says. A complex ball's radius bounds a modulus.

    Proof: proofs/wigner.md#matrix-radii
    """
    with precision(BOUND_BITS):
        if not narrow(balls, bits):
            raise NoBoundError("an entry of a matrix is wider than its tolerance. Please report this.")


def sin_cos(angle: Exact, factor: Fraction | int = 1) -> tuple[arb, arb]:
    """The sine and cosine of factor * angle at the working precision; exact at multiples of pi/2."""
    turns = angle.over_pi()
    if turns is None:
        radians = angle.real_ball() * fmpq(factor.numerator, factor.denominator)
        return radians.sin(), radians.cos()
    turns *= factor
    ratio = fmpq(turns.numerator, turns.denominator)
    return arb.sin_pi_fmpq(ratio), arb.cos_pi_fmpq(ratio)


def phase(angle: Exact, factor: Fraction | int = 1) -> acb:
    """Enclose exp(i factor angle) at the working precision."""
    return acb(*sin_cos(angle, factor)[::-1])


def power(x: arb, exponent: int) -> arb:
    """Raise a ball to a whole power. Arb's own is NaN for a ball about zero, which is multiplied out."""
    if exponent == 0:
        return arb(1)
    if not x.abs_lower().is_zero():
        return x**exponent
    root = power(x, exponent // 2)
    return root * root * x if exponent % 2 else root * root


def phases(angle: Exact, factors: Iterable[Fraction], bits: int) -> list[acb]:
    """Enclose exp(i f angle) for each factor f, each part with a radius of at most 2^-bits."""
    factors = list(factors)

    def attempt(working_bits: int) -> list[acb] | None:
        with precision(working_bits):
            values = [phase(angle, factor) for factor in factors]
        return values if all(narrow((x.real, x.imag), bits) for x in values) else None

    return refine(attempt, bits + GUARD_BITS)


def objects(values: Iterable[object]) -> Objects:
    """Make a flat NumPy array of Python objects, such as balls or long integers."""
    return np.fromiter(values, dtype=object)


def to_fixed(balls: list[arb], bits: int) -> Objects:
    """Integers n with |x - n 2^-bits| <= 2^-bits + radius for each ball x.

    Proof: proofs/wigner.md#matrix-grid
    """
    scale = dyadic(1, bits)
    with precision(max([bits + GUARD_BITS, *(x.bits() for x in balls)])):
        return objects(int((x.mid() * scale).floor().fmpz()) for x in balls)


def fixed_error(bits: int) -> Fraction:
    """The error of `to_fixed` for balls of radius at most 2^-bits. Proof: proofs/wigner.md#matrix-grid"""
    return power_of_two(1 - bits)
