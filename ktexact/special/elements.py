"""Single entries of Wigner's d, and spherical harmonics, to a number of significant digits."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb

from ktexact.conventions.table import STANDARD
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number
from ktexact.inputs.parse import exact_real, half_integer_of, integer_of
from ktexact.special.accuracy import GUARD_BITS, objects, power, sin_cos
from ktexact.special.arb_harmonics import Entries
from ktexact.special.arguments import Reals
from ktexact.special.columns import in_wedge, polynomial, scale
from ktexact.special.goal import Goal, refine_array
from ktexact.special.wigner import twice_degree

MAX_DIGITS = 10_000


@in_default_mode
def wigner_d_element(j: Number, m1: Number, m2: Number, beta: Number, digits: int = 30) -> arb:
    """Enclose one entry of Wigner's d, <j m1| exp(-i beta J_y) |j m2>, to a number of significant digits.

    The radius is at most 10^-digits of the value's size. A value that 8192 further bits cannot tell from zero
    comes back as a ball that contains zero, with a radius below 10^-digits.

    >>> kt.concise(kt.wigner_d_element(2000, 2000, -2000, "0.45"), 5)
    '1.1164(1)e-2606'
    """
    n, angle = twice_degree(j), exact_real(beta, "beta")
    row, column = _index(n, m1, "m1"), _index(n, m2, "m2")
    return _to_digits(lambda *_: objects([_element(n, row, column, angle)]), digits)  # type: ignore[no-any-return]


@in_default_mode
def spherical_harmonic(l: Number, m: Number, theta: Number, phi: Number, digits: int = 30) -> acb:
    """Enclose one orthonormal Y_lm with the Condon-Shortley phase, to a number of significant digits.

    It is `harmonics` at the polar angle theta and the azimuth phi, as one of Arb's balls. `digits` is
    relative to the modulus, as in `wigner_d_element`. Proof: proofs/wigner.md#harmonic-from-d
    """
    degree, order = integer_of(l, "l"), integer_of(m, "m")
    _index(twice_degree(degree, "l"), order, "m")
    zero = np.zeros(1, np.int64)
    polar, azimuth = Reals([exact_real(theta, "theta")], zero), Reals([exact_real(phi, "phi")], zero)
    entries = Entries(STANDARD, zero + degree, zero + order, zero, polar, azimuth)
    return _to_digits(entries.evaluate, digits)  # type: ignore[no-any-return]


def _index(n: int, m: Number, name: str) -> int:
    j = Fraction(n, 2)
    index = j + half_integer_of(m, name)
    if index.denominator != 1 or not 0 <= index <= n:
        raise InputError(f"{name} must run from {-j} to {j} in steps of 1")
    return int(index)


def _to_digits(evaluate: Callable[[Indices, int], Objects], digits: int) -> Any:
    """The one ball that `evaluate` gives, to so many significant digits."""
    digits = integer_of(digits, "digits")
    if digits < 1:
        raise InputError("digits must be at least 1")
    if digits > MAX_DIGITS:
        raise LimitError(f"digits must be at most {MAX_DIGITS}")
    goal = Goal(Fraction(0), Fraction(1, 2 * 10**digits))
    return refine_array(evaluate, np.zeros(1, np.int64), goal, goal.bits + GUARD_BITS)[0]


def _element(n: int, k: int, a: int, beta: Exact) -> arb:
    """d[k, a] at the working precision, with the indices of `wigner.py`.

    Proof: proofs/wigner.md#column-recurrence and proofs/wigner.md#wedge-symmetry
    """
    k, a, sign = map(int, in_wedge(n, np.array(k), np.array(a)))
    s, c = sin_cos(beta, Fraction(1, 2))
    q = polynomial(n, k, 2 * a - n, sin_cos(beta)[1], 4 * s * s * c * c)
    return sign * scale(n, k, a) * power(s, a - k) * power(c, n - a - k) * q
