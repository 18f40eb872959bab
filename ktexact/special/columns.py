"""One column of Wigner's d as polynomials, at one point or at an array of them.

The indices are those of `wigner.py`. Everything here runs at the caller's working precision.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, ctx, fmpq

from ktexact.exact.arrays import Indices
from ktexact.exact.balls import dyadic
from ktexact.exact.numbers import Exact
from ktexact.special.accuracy import power, sin_cos


class Polar(NamedTuple):
    """A polar angle theta, which need not lie between 0 and pi."""

    sin: arb
    cos: arb
    north: arb  # sin(theta / 2)^2
    south: arb  # cos(theta / 2)^2

    @classmethod
    def of_angle(cls, theta: Exact) -> "Polar":
        """Enclose the functions of an exact angle."""
        s, c = sin_cos(theta, Fraction(1, 2))
        return cls(*sin_cos(theta), s * s, c * c)

    @classmethod
    def of_cosine(cls, z: arb) -> "Polar":
        """Enclose the functions of an angle from 0 to pi, from a ball about its cosine."""
        north, south = (1 - z) / 2, (1 + z) / 2
        return cls(2 * (north * south).nonnegative_part().sqrt(), z, north, south)

    def envelope(self, p: int, q: int) -> arb:
        """sin(theta / 2)^p cos(theta / 2)^q, for an even p + q."""
        common = power(self.sin / 2, min(p, q))
        return common if p == q else common * power(self.north if p > q else self.south, abs(p - q) // 2)


def lost_bits(steps: Any) -> Any:
    """About how much so many steps of `polynomials` widen a ball. It chooses a precision, never a bound."""
    return steps * 2 // 3


def polynomials(n: int, offset: Any, z: Any, rho2: Any) -> Iterator[Any]:
    """q_0, q_1, ... for offset = (a - b) r, from balls or arrays of them. Proof: proofs/values.md#column."""
    previous, current, has_offset = None, z * 0 + 1, not isinstance(offset, int) or offset
    for k in range(n + 1):
        yield current
        centre = z * arb(n - 2 * k)
        following = (centre + offset if has_offset else centre) * current
        previous, current = current, following - rho2 * arb(k * (n - k + 1)) * previous if k else following


def polynomial(n: int, k: int, offset: int, z: arb, rho2: arb) -> arb:
    """q_k alone. The steps are multiplied in a balanced tree, where balls widen far less than in a chain.

    Proof: proofs/values.md#column.
    """

    def steps(first: int, end: int) -> arb_mat:
        if end - first > 1:
            middle = (first + end) // 2
            return steps(middle, end) * steps(first, middle)
        return arb_mat(2, 2, [z * (n - 2 * first) + offset, rho2 * (-first * (n - first + 1)), 1, 0])

    return steps(0, k)[0, 0] if k else arb(1)


def scale(n: int, k: int, a: int) -> arb:
    """d[k, a] over q_k and its envelope. Proof: proofs/values.md#column."""
    square = arb.fac_ui(n - k) / (arb.fac_ui(k) * _factorials(a, n - a, ctx.prec))
    return square.sqrt() * dyadic(1, -k)


@lru_cache(maxsize=16)
def _factorials(a: int, b: int, bits: int) -> arb:
    return arb.fac_ui(a) * arb.fac_ui(b)


def in_wedge(n: Indices | int, k: Indices, a: Indices) -> tuple[Indices, Indices, Indices]:
    """The row, column and sign of the equal entry in the wedge. Proof: proofs/wigner.md#wedge-symmetry."""
    parity = 1 - 2 * ((k - a) & 1)
    rows = [k, n - k, a, n - a]
    least = np.argmin(rows, axis=0)
    signs = np.where((least == 0) | (least == 3), 1, parity)
    return np.choose(least, rows), np.choose(least, [a, n - a, k, n - k]), signs


def multiples(angle: Exact) -> Callable[[int], acb]:
    """Give the function from m to exp(i m angle), which is exact at multiples of pi/2."""
    if (turns := angle.over_pi()) is not None:
        ratio = fmpq(turns.numerator, turns.denominator)
        return lambda m: acb(*arb.sin_cos_pi_fmpq(ratio * m)[::-1])
    radians = angle.real_ball()
    return lambda m: acb(*(radians * m).sin_cos()[::-1])
