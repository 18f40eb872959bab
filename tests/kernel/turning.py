"""The turn of one degree in exact integers, by Wigner's generating polynomial, and tasks for the kernel.

An angle is a pair of integers (a, b) with tan(beta / 2) = b / a.
"""

import math
from fractions import Fraction

import numpy as np
from flint import arb, fmpz, fmpz_poly

from ktexact.core.fast_turn import _RIGHT_ANGLE, _trigonometry
from ktexact.exact import balls
from ktexact.kernel.radix import from_integers, limbs_for, to_integers
from ktexact.kernel.turns import Turns

POINT = 256  # bits after the point in what `turn` returns
RIGHT = (1, 1)


def radians(angle):
    with balls.precision(400):
        return balls.midpoint(2 * arb.atan2(arb(angle[1]), arb(angle[0])))


def trigonometry(angle):
    return _RIGHT_ANGLE if angle[0] == abs(angle[1]) else _trigonometry(radians(angle))


def turn(l, angle, vector):
    """Rows -l..l of d^l(beta) times a vector, which is a dictionary of integers by order.

    Column n has the coefficients of (a x + b)^(l+n) (a - b x)^(l-n), between roots of binomials.
    """
    a, b = angle
    up, down, bits = fmpz_poly([b, a]), fmpz_poly([a, -b]), 2 * POINT
    binomials = [fmpz(1)]
    for k in range(2 * l):
        binomials.append(binomials[-1] * (2 * l - k) // (k + 1))
    total = fmpz_poly()
    for side in ([n for n in vector if n >= 0], [n for n in vector if n < 0]):
        if side:
            inner, power = fmpz_poly(), fmpz_poly([1])
            for n in range(min(side), max(side) + 1):
                inner = inner * down + power * (vector.get(n, 0) * (binomials[l + n] << 2 * bits).isqrt())
                power *= up
            total += inner * up ** (l + min(side)) * down ** (l - max(side))
    scale, roots = fmpz(a * a + b * b) ** l, [(x << 2 * bits).isqrt() for x in binomials[: l + 1]]
    return [int((total[k] << POINT) // (scale * roots[min(k, 2 * l - k)])) for k in range(2 * l + 1)]


def task(sign, first, order, rows, angle, shift, budget):
    """`rows` has, for each degree, the integers from `order` on. Entries that cannot be there become zero."""
    rows = [
        [x if m <= l and (m or sign == (-1) ** l) else 0 for m, x in enumerate(row, order)]
        for l, row in enumerate(rows, first)
    ]
    count = limbs_for(max(abs(x) for row in rows for x in row).bit_length())
    feeds = [0, 0]
    for parity in {m % 2 for row in rows for m, x in enumerate(row, order) if x} or {0}:
        for output in [parity ^ (sign < 0)] if angle[0] == abs(angle[1]) else (0, 1):
            feeds[output] |= 1 << parity
    vectors, limbs = np.array([from_integers(row, count) for row in rows]), count + max(shift, 0) // 48 + 2
    return Turns(
        sign, first, order, vectors, tuple(feeds), radians(angle), trigonometry(angle), shift, budget, limbs
    )


def true_errors(turns, angle, result):
    """By degree, in the norm in which order 0 counts half."""
    errors, used = [], [0, 0]
    for l, limbs in enumerate(turns.vectors, turns.first):
        vector = {m: int(x) for m, x in enumerate(to_integers(limbs), turns.order) if x}
        vector |= {-m: turns.sign * (-1) ** (l + m) * x for m, x in vector.items()}
        misses = np.array(turn(l, angle, vector)[l:], object)
        for parity in (0, 1):
            size = len(misses[parity::2]) if turns.feeds[parity] else 0
            got = to_integers(result.entries[parity][:, used[parity] : used[parity] + size])
            misses[parity : 2 * size : 2] -= got << POINT - turns.shift
            used[parity] += size
        squares = (2 * (misses * misses).sum() - misses[0] ** 2) // 2
        errors.append(Fraction(math.isqrt(squares), 1 << POINT - turns.shift))
    return errors
