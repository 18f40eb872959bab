"""The coefficients of a map as the weights of its sums over the degree, in pairs of doubles."""

import numpy as np

from ktexact.exact.arrays import Floats, Indices
from ktexact.kernel.degree_sums import NEGATIVE, POSITIVE, SIZE, Weights, add_terms
from ktexact.kernel.recurrence import U2, factorial_error, times_root_factorials
from ktexact.special.ball_pairs import Pairs
from ktexact.special.map_sums import Sums
from ktexact.special.map_terms import Terms
from ktexact.special.pair_tables import TABLE_ERROR, harmonic_factors, scaled_pairs

_LEAST_SQUARE = 2.0**-900  # of a size


def weight_error(factor_error: float) -> float:
    """Bound the error of a weight over its size. Proof: proofs/maps.md#weights."""
    return 1.42 * (factor_error + TABLE_ERROR + 9.2 * U2)


def weights_of(terms: Terms) -> tuple[Weights, int]:
    """Give the weights of a map that has a term, over 2^shift, and that shift.

    Proof: proofs/maps.md#weights, proofs/maps.md#derivative.
    """
    fields, spin, lasts, _, raised = terms
    convention, pair = terms.convention, terms.rows == 2
    conjugate, error = -1.0 if convention.kind == "real" else 1.0, 0.0
    firsts, starts = np.maximum(np.arange(len(lasts)), abs(spin)), np.append(0, np.cumsum(terms.lengths))
    table = np.zeros((POSITIVE + 4 * terms.sides, starts[-1]))
    factors, errors = zip(*(harmonic_factors(convention, x.degrees, x.orders) for x in fields), strict=True)
    numbers = [[scaled_pairs(x.re), scaled_pairs(x.im)] for x in fields]
    if convention.kind == "complex" and convention.real_only and not pair:
        factors[0][2] += fields[0].orders > 0  # each of these stands for two orders
    if convention.kind == "real" and pair:
        factors[0][2] -= fields[0].orders > 0  # each of these is shared between two
    if raised:
        times_root_factorials(factors[0], fields[0].degrees + 1, fields[0].degrees - 1)
        error = factorial_error(2 * terms.lmax)
    shift = max(
        int((x[2] + factor[2]).max(where=x[0] != 0, initial=-(2.0**62)))
        for factor, parts in zip(factors, numbers, strict=True)
        for x in parts
    )
    for is_b, (entries, factor, parts) in enumerate(zip(fields, factors, numbers, strict=True)):
        m = entries.orders
        places = (starts[:-1] - firsts)[np.abs(m)] + entries.degrees
        sign = np.full(len(m), -1.0 if (spin + pair) % 2 else 1.0)
        if pair:  # -(E + iB) at m, and the same of (-1)^m times their conjugates at -m
            mirrored = sign * (1 - 2 * (m & 1)) * (m > 0)
            sides = [(POSITIVE, sign, conjugate * sign), (NEGATIVE, mirrored, -conjugate * mirrored)]
        elif convention.real_only:
            sides = [(POSITIVE, sign, conjugate * sign)]
        else:
            sides = [(row, sign * held, sign * held) for row, held in ((POSITIVE, m >= 0), (NEGATIVE, m < 0))]
        for row, real_sign, imaginary_sign in sides:
            targets = [(row, real_sign), (row + 2, imaginary_sign)]
            if is_b:  # which is multiplied by i
                targets = [(row + 2, real_sign), (row, -imaginary_sign)]
            for part, (target, signs) in zip(parts, targets, strict=True):
                add_terms(places, part, factor, signs, shift, target, table)
    return with_sizes(table, starts, lasts, spin, weight_error(error + max(errors))), shift


def weights_of_sums(exact: Pairs, sums: Sums) -> tuple[Weights, int]:
    """Take exact pairs in the form of `Sums` as weights, over 2^shift, and give that shift.

    Proof: proofs/maps.md#iterations.
    """
    sides, starts, shift = len(exact.high), sums.starts, int(np.frexp(np.abs(exact.high).max())[1]) + 1
    table = np.zeros((POSITIVE + 4 * sides, starts[-1]))
    table[POSITIVE:] = np.ldexp(np.stack([exact.high, exact.low], axis=2), -shift).reshape(4 * sides, -1)
    if sides == 1:
        table[:, starts[1] :] *= 2  # each of these stands for two orders
    return with_sizes(table, starts, np.full(sums.mmax + 1, sums.lmax), sums.spin, U2), shift


def with_sizes(table: Floats, starts: Indices, lasts: Indices, spin: int, error: float) -> Weights:
    """Fill in the sizes of a table of weights, which are within `error` of those."""
    squares = [table[row] ** 2 + table[row + 2] ** 2 for row in range(POSITIVE, len(table), 4)]
    table[SIZE] = np.sqrt(np.maximum.reduce(squares) + _LEAST_SQUARE)
    tails, lowest = _tails(table[SIZE], starts, lasts), 1 - len(lasts) if len(table) > NEGATIVE else 0
    return Weights(table, starts, tails, -spin, error, lowest)


def _tails(sizes: Floats, starts: Indices, lasts: Indices) -> Floats:
    """Sum the sizes past each order, unless a later order has a higher degree.

    Proof: proofs/maps.md#negligible.
    """
    totals = np.bincount(np.repeat(np.arange(len(lasts)), np.diff(starts)), sizes, len(lasts))
    tails = np.append(np.cumsum(totals[:0:-1])[::-1], 0.0)
    return np.where(lasts >= np.maximum.accumulate(lasts[::-1])[::-1], tails, np.inf)
