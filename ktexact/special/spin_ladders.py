"""Derivatives by theta, phi and x, from the harmonics of the same degree and order at nearby spin weights.

The order stays, so no rule here depends on a convention's factors.
"""

from math import comb, perm
from typing import Any

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices, Mask
from ktexact.exact.numbers import ZERO, Exact
from ktexact.special.arb_harmonics import factor_of
from ktexact.special.derivatives import Arithmetic, Numbers, Rule

MAX_BY_X = 50  # derivatives of a Legendre function. Their binomial coefficients are then doubles.

# By derivative, the rows that `by_angles` takes: what is added to the spin weight, and the sign of a real
# harmonic's order, which a single derivative by phi reverses.
ANGLE_ROWS = {1: ((-1, 1, 0), (1, 1, -1)), 2: ((-2, 2, 0, -1, 1), (1, 1, 1, -1, -1))}


def _square(l: Indices, spin: Any) -> Indices:
    """Give the square of the coupling between this spin weight and the next above."""
    return np.asarray(np.maximum(l - spin, 0) * np.maximum(l + spin + 1, 0))


def by_angles(
    count: int, is_real: bool, numbers: Arithmetic, l: Indices, m: Indices, spin: Indices, *_: Any
) -> Rule:
    """Give the rule for the gradient or the Hessian of harmonics. Proof: proofs/derivatives.md#by-angles."""

    def coupling(shift: int) -> Numbers:
        return numbers.root(numbers.of(_square(l, spin + shift) / 4))

    def by_phi(values: Numbers, m: Indices) -> Numbers:
        if is_real:
            return values * -m
        return values[::-1] * (np.reshape([-1, 1], (2, *[1] * (len(values.shape) - 1))) * m)

    def gradient(table: Numbers, m: Indices, down: Numbers, up: Numbers) -> list[Numbers]:
        below, above, own = _rows(table)
        return [below * down + above * up, by_phi(own, m)]

    def hessian(table: Numbers, m: Indices, down: Numbers, up: Numbers, *outer: Any) -> list[Numbers]:
        lowest, highest, own, below, above = _rows(table)
        mixed = by_phi(below * down + above * up, m)
        return [lowest * outer[0] + highest * outer[1] + own * outer[2], mixed, mixed, own * -(m * m)]

    down, up = coupling(-1), coupling(0)
    if count == 1:
        return Rule((m, down, up * -1), gradient)
    middle = -(_square(l, spin - 1) + _square(l, spin)) / 4
    return Rule((m, down, up * -1, down * coupling(-2), up * coupling(1), middle), hessian)


def by_cosine(count: int, numbers: Arithmetic, l: Indices, m: Indices, cosines: NDArray[Any]) -> Rule:
    """Give the rule for a derivative of Legendre functions, whose row j has the spin weight -j.

    It gives nothing of use at the ends. Proof: proofs/derivatives.md#by-x.
    """
    zero = np.array(ZERO if cosines.dtype == object else 0)
    x = numbers.of(np.where(ends_of(cosines) != 0, zero, cosines))
    inverse = numbers.of([1]) / ((x + 1) * (x * -1 + 1))
    couplings = [numbers.root(numbers.of(_square(l, j))) * -1 for j in range(count)]
    for j in range(1, count):
        couplings[j] = couplings[j - 1] * couplings[j]
    couplings = [product * comb(count, j) for j, product in enumerate(couplings, 1)]

    def derivative(
        table: Numbers, m: Indices, x: Numbers, inverse: Numbers, cosecant: Numbers, *couplings: Numbers
    ) -> list[Numbers]:
        rows, ratios = _rows(table), {1: inverse * m}
        for i in range(1, count):
            ratio = ratios[i] * (x * (2 * i) + m)
            ratios[i + 1] = (ratio + ratios[i - 1] * (i * (i - 1)) if i > 1 else ratio) * inverse
        total = rows[count] * couplings[-1]
        for j in range(count - 1, -1, -1):
            term = rows[j] * ratios[count - j]
            total = total * cosecant + (term * couplings[j - 1] if j else term)
        return [total]

    return Rule((m, x, inverse, numbers.root(inverse), *couplings), derivative)


def ends_of(cosines: NDArray[Any]) -> Indices:
    """Give 1 and -1 where these are the cosines, and 0 elsewhere."""
    values = np.frompyfunc(Exact.rational, 1, 1)(cosines) if cosines.dtype == object else cosines
    return np.asarray(1 * (values == 1) - (values == -1), np.int64)


def is_infinite(count: int, l: Indices, m: Indices, cosines: NDArray[Any]) -> Mask:
    """Tell where a Legendre function's derivative is infinite. Proof: proofs/derivatives.md#at-the-ends."""
    return np.asarray((ends_of(cosines) != 0) & (m % 2 == 1) & (abs(m) <= np.minimum(l, 2 * count)))


def at_end(convention: Convention, count: int, l: int, m: int, end: int) -> arb:
    """Enclose a derivative at x = 1 or -1, for an even order with |m| at most l and at most 2 * count.

    Proof: proofs/derivatives.md#at-the-ends.
    """
    half = abs(m) // 2

    def at_one(n: int) -> fmpq:
        return fmpq(comb(l, n) * perm(l + n, n), 2**n)

    terms = range(min(half, count - half) + 1)
    total = sum(
        comb(count - half, i) * perm(half, i) * 2 ** (half - i) * at_one(half + count - i) for i in terms
    )
    value: fmpq = total * perm(count, half) * (-1) ** half * end ** (l + count)
    return factor_of(convention, l, m, is_legendre=True) * arb(perm(l + abs(m), 2 * abs(m))).rsqrt() * value


def _rows(table: Numbers) -> list[Numbers]:
    return [table[:, row : row + 1] for row in range(table.shape[1])]
