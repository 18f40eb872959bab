"""Entries of the infinite twist operator, U[j, l] = <j m| exp(-i m a z) |l m>.

The chain of `twist_chain.py` is never cut here: the first column of W has a closed form, and the others
follow from it because the twist commutes with z.
"""

from fractions import Fraction
from math import log2, sqrt

import numpy as np
from flint import acb, acb_mat, arb, fmpq

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import DEFAULT_TOLERANCE, MAX_DEGREE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number
from ktexact.inputs.parse import exact_real, integer_of
from ktexact.special.accuracy import (
    BITS_LOST_A_STEP,
    GUARD_BITS,
    bits_of,
    check_narrow,
    fixed_error,
    narrow,
    power,
    refine,
    to_fixed,
)
from ktexact.special.goal import check_size
from ktexact.special.twist_chain import Columns, couplings, strength, strength_bound
from ktexact.support.machine import Progress, no_progress


@in_default_mode
def twist_matrix(m: Number, twist: Number, lmax: Number, tolerance: Number = DEFAULT_TOLERANCE) -> acb_mat:
    """Enclose the matrix of a twist on the harmonics of order m, as one of Arb's matrices.

    For the twist a, its entries are <j m| exp(-i m a z) |l m> with |m| <= j, l <= lmax, each within
    `tolerance` of its midpoint. Row and column 0 belong to degree |m|. This is a corner of a unitary
    operator, and not itself unitary.

    >>> kt.concise(kt.twist_matrix(1, "pi", 2)[0, 0], 6)  # 3 / pi^2
    '0.303964(1)'
    """
    order = integer_of(m, "m")
    size = place_of(lmax, order, "lmax") + 1
    return twist_corner(order, exact_real(twist, "twist"), size, bits_of(tolerance))


@in_default_mode
def twist_element(
    m: Number, j: Number, l: Number, twist: Number, tolerance: Number = DEFAULT_TOLERANCE
) -> acb:
    """Enclose one entry of `twist_matrix`, <j m| exp(-i m a z) |l m>, within `tolerance` of its midpoint."""
    order, angle, bits = integer_of(m, "m"), exact_real(twist, "twist"), bits_of(tolerance)
    p, q = sorted((place_of(j, order, "j"), place_of(l, order, "l")))

    def attempt(working_bits: int) -> acb | None:
        check_size("this element", 0, working_bits, balls=2 * p)
        with precision(working_bits):
            value = _linearised(abs(order), q, p, strength(order, angle))
        with precision(bits + GUARD_BITS):
            return value * _phases()[(q - p) % 4] if narrow([+value], bits + 1) else None

    t = strength_bound(order, angle)
    if not t:
        return acb(p == q)
    return refine(attempt, bits + GUARD_BITS + _bessel_guard(order, t, p + q))


def twist_matrix_fixed(
    m: Number, twist: Number, lmax: Number, bits: int
) -> tuple[Objects, Objects, int, Fraction]:
    """U as Python integers: (re, im, exponent, error). Entries are within error of (re + i im) 2^exponent."""
    order = integer_of(m, "m")
    size = place_of(lmax, order, "lmax") + 1
    columns = recurred_columns(order, exact_real(twist, "twist"), size, size, bits + 1)
    w = np.stack([to_fixed(column, bits + 1) for column in columns], axis=1)
    gap = np.subtract.outer(np.arange(size), np.arange(size)) % 4
    real, imag = (np.array(signs, dtype=object)[gap] for signs in ([1, 0, -1, 0], [0, -1, 0, 1]))
    return w * real, w * imag, -bits - 1, fixed_error(bits + 1)


def place_of(degree: Number, order: int, name: str) -> int:
    """The index of a degree in the chain of this order."""
    value = integer_of(degree, name)
    if max(value, abs(order)) > MAX_DEGREE:
        raise LimitError(f"{name} and |m| must be at most {MAX_DEGREE}")
    if value < abs(order):
        raise InputError(
            f"{name} must be at least |m| = {abs(order)}: no harmonic has a degree below its order"
        )
    return value - abs(order)


def twist_corner(order: int, twist: Exact, size: int, bits: int, progress: Progress = no_progress) -> acb_mat:
    """The first `size` rows and columns of U, with radii of at most 2^-bits.

    Proof: proofs/wigner.md#matrix-radii
    """
    matrix = with_phases(recurred_columns(order, twist, size, size, bits + 1, progress), bits)
    for j in range(size):
        check_narrow([matrix[j, l] for l in range(size)], bits)
    return matrix


def with_phases(columns: Columns, bits: int) -> acb_mat:
    """U from the columns of W."""
    matrix, phases = acb_mat(len(columns[0]), len(columns)), _phases()
    with precision(bits + GUARD_BITS):
        for l, column in enumerate(columns):
            for j, x in enumerate(column):
                matrix[j, l] = phases[(j - l) % 4] * x
    return matrix


def recurred_columns(
    order: int, twist: Exact, height: int, width: int, bits: int, progress: Progress = no_progress
) -> Columns:
    """Columns of the uncut W, for height >= width, with radii of at most 2^-bits.

    Proof: proofs/twist-matrix.md#twist-recurrence
    """
    mu, length = abs(order), height + width - 1
    t, what = strength_bound(order, twist), f"the twist matrix of size {height}"

    def check_fits(other_bytes: int) -> None:
        check_size(what, 0, bits + GUARD_BITS, balls=2 * height * width, other_bytes=other_bytes)

    def attempt(working_bits: int) -> Columns | None:
        check_fits(length * working_bits)
        with precision(working_bits):
            g = couplings(order, length)
            # `current` is column l from the diagonal down; `previous` is column l - 1 from row l + 1 down.
            previous, current = [arb(0)] * length, _first_column(mu, strength(order, twist), g)
        columns: Columns = []
        for l in range(width):
            with precision(bits + GUARD_BITS):
                above = [-column[l] if (l - j) % 2 else column[l] for j, column in enumerate(columns)]
                columns.append(above + [+x for x in current[: height - l]])
            if not narrow(columns[l][l:], bits):
                return None
            with precision(working_bits):
                inverse, behind = 1 / g[l], g[l - 1] if l else arb(0)
                rows = zip(g[l:], current, g[l + 1 :], current[2:], previous, strict=False)
                following = [(up * x - down * y + behind * z) * inverse for up, x, down, y, z in rows]
            previous, current = current[2:], following
            progress("the twist matrix", 1 - (1 - (l + 1) / width) ** 2)
        return columns

    if not t:
        check_fits(0)
        zero, one = arb(0), arb(1)
        return [[one if j == l else zero for j in range(height)] for l in range(width)]
    return refine(attempt, bits + GUARD_BITS + _bessel_guard(order, t, length) + _column_guard(mu, width))


def _phases() -> list[acb]:
    return [acb(1), acb(0, -1), acb(-1), acb(0, 1)]


def _bessel_guard(order: int, t: Fraction, length: int) -> int:
    """An estimate of the bits lost in `_bessel_factors`, which oscillate below degree t."""
    return int(BITS_LOST_A_STEP * min(int(t), abs(order) + length))


def _column_guard(mu: int, width: int) -> int:
    """An estimate of the bits lost from the first column to the last."""
    g = [sqrt((n + 1) * (n + 1 + 2 * mu)) / (2 * (n + mu) + 1.7) for n in range(width - 1)]
    return int(sum(log2((1 + sqrt(1 + 4 * x * x)) / (2 * x)) for x in g))


def _bessel_factors(low: int, high: int, t: arb) -> list[arb]:
    """F_j = 0F1(; j + 3/2; -t^2/4) for low <= j <= high. Proof: proofs/twist-matrix.md#first-column"""
    square = t * t
    values = [(-square / 4).hypgeom_0f1(arb(2 * j + 3) / 2) for j in (high + 1, high)]
    for j in range(high, low, -1):
        values.append(values[-1] - square * values[-2] / ((2 * j + 1) * (2 * j + 3)))
    return values[:0:-1]


def _first_column(mu: int, t: arb, g: list[arb]) -> list[arb]:
    """W[n, 0] for n < len(g). Proof: proofs/twist-matrix.md#first-column"""
    column, scale = [], arb(1)
    for n, factor in enumerate(_bessel_factors(mu, mu + len(g) - 1, t)):
        column.append(scale * factor)
        scale = scale * t * g[n] / (n + 1)
    return column


def _linearised(mu: int, q: int, p: int, t: arb) -> arb:
    """W[q, p] for q >= p, as a sum of p + 1 terms. Proof: proofs/twist-matrix.md#single-element"""
    factors, square = _bessel_factors(mu + q - p, mu + q + p, t), t * t
    total = factors[2 * p]
    for i in range(p - 1, -1, -1):
        # The ratio of term i + 1 to term i, over -t^2; term i has degree mu + n.
        k, n, two = p - i, q - p + 2 * i, 2 * mu + 1
        numerator = k * (two + 2 * i) * (two + 2 * (q - k)) * (two + q + i)
        denominator = (two + 2 * k - 2) * (i + 1) * (q - k + 1) * (two + 2 * (q + i + 1))
        total = factors[2 * i] - square * total * numerator / (
            denominator * (two + 2 * n) * (two + 2 * n + 2)
        )
    # The first term is that of the shortest path from place p to place q.
    path = arb(1)
    for l in range(mu + p, mu + q):
        path *= fmpq((l + 1) ** 2 - mu * mu, (2 * l + 1) * (2 * l + 3) * (l + 1 - mu - p) ** 2)
    return total * path.sqrt() * power(t, q - p)
