"""Standard coefficients as flat pairs of doubles, with C_lm at l*l + l + m, and their error in L2.

All of it is NumPy's arithmetic, so it needs no compiler. Where doubles lack the range, a function gives None.
"""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ktexact.conventions.coefficients import Coefficients, flat_index
from ktexact.conventions.factors import factors, is_unscaled, signs
from ktexact.conventions.rationals import Doubles, Rationals
from ktexact.conventions.table import Convention
from ktexact.core.state import State
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import power_of_two, precision
from ktexact.kernel.radix import BITS
from ktexact.oracle.judge.in_doubles import norm_in_l2
from ktexact.oracle.judge.rows import ScaledRows, rows_of_pairs
from ktexact.oracle.judge.verdict import Interval
from ktexact.special.ball_pairs import Pairs, normalised
from ktexact.special.pair_tables import TABLE_BITS, scaled_pair, scaled_pairs
from ktexact.special.state_pairs import coefficient_runs

FINEST_TOLERANCE = power_of_two(-74)  # that pairs are used for
_WIDEST = 800  # the binary exponent of a norm
_PIECE = 1 << 13  # entries that are worked on at a time, so that they stay in the cache
_NONE = np.zeros((), complex)


class Flat(NamedTuple):
    """Complex high + low, within `distance` of some coefficients in L2. A `low` of no axes is zero."""

    high: Any
    low: Any
    distance: Fraction

    def rows(self, starts: Indices) -> ScaledRows:
        return rows_of_pairs(self.pairs(), starts, self.distance)

    def pairs(self) -> Pairs:
        return Pairs(self.high, self.low, 0.0).map(np.asarray)

    def edited(self, change: Any) -> "Flat":
        """Permute the entries, conjugate them, or multiply each by a power of i or by 0. That is exact."""
        return Flat(change(self.high), change(self.low) if self.low.ndim else self.low, self.distance)


def norm_of_pairs(high: Any, distance: Fraction) -> Interval:
    """Bound the norm of what high parts stand for. Proof: proofs/coefficient-pairs.md#norm."""
    norm = norm_in_l2(high.view(float))[0]
    return Interval(max(norm.lower - distance, Fraction(0)), norm.upper + distance)


def table_in_pairs(entries: Coefficients, degree: int) -> Flat | None:
    """Give the standard coefficients to a degree of at least the last. What is not finite counts as zero.

    Proof: proofs/coefficient-pairs.md#table.
    """
    convention, l, m = entries.convention, entries.degrees, entries.orders
    is_exact = is_unscaled(convention) and isinstance(entries.re, Doubles) and isinstance(entries.im, Doubles)
    high, low = np.empty(len(l), complex), _NONE if is_exact else np.empty(len(l), complex)
    with np.errstate(all="ignore"):
        if is_exact:
            high.real, high.imag = (_split(x)[0] for x in (entries.re, entries.im))
        else:
            tables = _factor_tables(convention, 1 << degree.bit_length())
            for first in range(0, len(l), _PIECE):
                piece = slice(first, first + _PIECE)
                exponents, multipliers = _factors_at(convention, tables, l[piece], np.abs(m[piece]))
                for part, values in (("real", entries.re), ("imag", entries.im)):
                    pair = _scaled(values[piece], exponents, multipliers)
                    getattr(high, part)[piece], getattr(low, part)[piece] = pair
        if not 2.0**-_WIDEST < max(high.view(float).max(), -high.view(float).min()) < 2.0**_WIDEST:
            return None  # NaN too
    distance = Fraction(0) if is_exact else scaling_error(high)
    s, t = signs(convention, m) if convention.kind == "real" or not convention.condon_shortley else (1, 1)

    def placed(values: Any) -> Any:
        if np.ndim(s):
            values.real *= s
            values.imag *= t
        if len(values) == (degree + 1) ** 2:
            return values
        flat, places = np.zeros((degree + 1) ** 2, complex), flat_index(l, m)
        if convention.real_only:
            flat[places - 2 * m] = values.conj() * (1 - 2 * (m & 1))
        flat[places] = values
        return flat

    return Flat(high, low, distance).edited(placed)


def scaling_error(high: Any) -> Fraction:
    """Bound the error in L2 of scaled entries. Proof: proofs/coefficient-pairs.md#table."""
    return norm_of_pairs(high, Fraction(0)).upper * power_of_two(-73)


def _split(values: Rationals) -> tuple[Floats, Any, Any]:
    """Give a high part, a low part and a binary exponent for each number."""
    if isinstance(values, Doubles):
        return values.values if values.finite.all() else np.where(values.finite, values.values, 0), 0.0, 0
    high, low, exponents = scaled_pairs(values)
    return high, low, exponents.astype(np.int64)


def _scaled(values: Rationals, exponents: Any, multipliers: list[Any]) -> tuple[Floats, Floats]:
    """Multiply by a power of two, then by each head + tail. Proof: proofs/coefficient-pairs.md#product."""
    high, low, own = _split(values)
    if np.ndim(shifts := own + exponents):
        shifts = np.clip(shifts, -4000, 4000).astype(np.int32)
        high, low = np.ldexp(high, shifts), np.ldexp(low, shifts)
    for head, tail in multipliers:
        upper = _head(high)
        rest = (high - upper) * head + (high * tail + low * head if np.ndim(low) else high * tail)
        high, low = normalised(upper * head, rest)
    return high, low


def _head(values: Floats) -> Floats:
    """Keep the first 26 bits of each double."""
    return np.asarray((values.view(np.int64) & -(1 << 27)).view(float))


def _factors_at(
    convention: Convention, tables: list[Floats], l: Indices, m: Indices
) -> tuple[Any, list[Any]]:
    """Give the factors of some entries as binary exponents, and a list of heads and tails."""
    if convention.normalization != "unnorm":
        return 0, [tables[0].take(2 * l + (m > 0), axis=1)]
    above, below = tables[1].take(l + m, axis=1), tables[2].take(l - m, axis=1)
    exponents = (above[2] + below[2]).astype(np.int64) - (m > 0) * (convention.kind == "real")
    return exponents, [tables[0].take(2 * l, axis=1), above[:2], below[:2]]


@lru_cache(maxsize=8)
def _factor_tables(convention: Convention, count: int) -> list[Floats]:
    """Give heads and tails of the factors for l < count, at m = 0 and at any other m in turn.

    For unnorm they are Schmidt's, and tables of sqrt(k!) and its reciprocal follow, with a row of exponents.
    Proof: proofs/coefficient-pairs.md#table.
    """

    def heads_and_tails(high: Floats, low: Floats) -> list[Floats]:
        return [head := _head(high.copy()), (high - head) + low]

    is_unnormalised = convention.normalization == "unnorm"
    plain = replace(convention, normalization="schmidt") if is_unnormalised else convention
    degrees, orders = np.divmod(np.arange(2 * count), 2)
    mantissas, exponents = factors(plain, degrees, orders, 120)
    high, low, shifts = scaled_pairs(Rationals(mantissas, None, exponents, np.ones(len(exponents), bool)))
    tables = [np.ldexp(heads_and_tails(high, low), shifts.astype(np.int32))]
    with precision(TABLE_BITS):
        for root in (arb.sqrt, arb.rsqrt) if is_unnormalised else ():
            high, low, shifts = np.array([scaled_pair(root(arb.fac_ui(k))) for k in range(2 * count)]).T
            tables.append(np.array([*heads_and_tails(high, low), shifts]))
    return tables


def state_in_pairs(state: State, degree: int) -> Flat | None:
    """Give the midpoints up to a degree, with the distance from them alone.

    Proof: proofs/coefficient-pairs.md#midpoints.
    """
    midpoints, (real, imag, _) = state.midpoints, state.constant
    size, limbs = midpoints.norm + abs(real) + abs(imag), max(map(len, midpoints.sheets.values()), default=0)
    if not (2.0**-_WIDEST < size < 2.0**_WIDEST and -1000 < midpoints.exponent < 1000 - BITS * limbs):
        return None
    high, low = np.zeros((2, (degree + 1) ** 2), complex)
    high[0] = complex(real, imag)
    low[0] = complex(real - Fraction(high[0].real), imag - Fraction(high[0].imag))
    for side, l, m, members in coefficient_runs(midpoints, min(degree, midpoints.lmax)):
        places = flat_index(l, side * m)
        high[places], low[places] = members
    return Flat(high, low, size * power_of_two(-96))
