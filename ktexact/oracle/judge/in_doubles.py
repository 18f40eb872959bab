"""The distance between a large result and its reference, on whole arrays of doubles, with its rounding."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats, Indices, Mask
from ktexact.exact.balls import floor_log2, power_of_two, sqrt_down, sqrt_up
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.rows import Place, ScaledRows, nearest_float
from ktexact.oracle.judge.verdict import Interval, Outcome
from ktexact.special.ball_pairs import Pairs

SPARE = 2.0**-46  # a relative margin, for the few roundings of any one quantity here
TINY = 2.0**-1070  # an absolute one, for their underflow
_PIECE = 1 << 15  # entries that are worked on at a time, so that they stay in the cache


def modulus(values: Any) -> Floats:
    """Compute |values| to 4 roundings, and to 2^-1074 if that underflows. It is 0 only for 0."""
    if not np.iscomplexobj(values):
        return np.asarray(np.abs(values))
    x, y = np.abs(values.real), np.abs(values.imag)
    larger = np.maximum(x, y)
    ratio = np.minimum(x, y) / np.maximum(larger, 5e-324)
    return np.asarray(larger * np.sqrt(1 + ratio * ratio))


def raised(values: Any) -> Any:
    """Bound from above what these nonnegative numbers stand for, and keep an exact zero."""
    return values * (1 + SPARE) + TINY * (values > 0)


def lowered(values: Any) -> Any:
    """Bound from below what these nonnegative numbers stand for."""
    return np.maximum(values * (1 - SPARE) - TINY, 0)


class RowNorms(NamedTuple):
    """The uncertified norm of each row, as mantissa * 2^exponent, as it may be past the range of doubles."""

    mantissas: Floats
    exponents: Any

    @classmethod
    def of_squares(cls, squares: Sequence[Fraction]) -> "RowNorms":
        """Take the roots of exact numbers."""
        halves = [floor_log2(square) // 2 if square else 0 for square in squares]
        scaled = [float(x * power_of_two(-2 * half)) for x, half in zip(squares, halves, strict=True)]
        return cls(np.sqrt(scaled), np.array(halves, np.int32))

    def over(self, norm: Fraction) -> Floats:
        """Divide by a positive number, and round to doubles."""
        unit, shift = self.of_squares([norm * norm])
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(self.mantissas / unit, self.exponents - shift))


@dataclass(frozen=True)
class Gap:
    """An entry's true error is within `blur` of its entry in `errors`, once both are raised or lowered."""

    got: Pairs
    true: Pairs
    starts: Indices  # of the rows
    errors: Floats
    blur: Floats

    def place_of(self, values: Floats) -> Place:
        """The row and column of the largest of these. Of a pair of orders +-m, it is the positive one."""
        index = int(np.flatnonzero(values == values.max())[-1])
        row = int(np.searchsorted(self.starts, index, "right")) - 1
        return row, index - int(self.starts[row])

    def true_sizes(self) -> Floats:
        """Uncertified moduli of the true entries."""
        return np.asarray(np.abs(self.true.high))

    def largest(self) -> Interval:
        """Bound the largest error of an entry."""
        error, blur = self.errors.max(), Fraction(float(raised(self.blur.max())))
        low, high = (Fraction(float(end(error))) for end in (lowered, raised))
        return Interval(max(low - blur, Fraction(0)), high + blur)

    def in_l2(self, radius: Fraction) -> tuple[Interval, RowNorms]:
        """Bound the error in L2, given the radius of the two in that norm, and estimate each row's norm.

        Proof: proofs/oracle.md#in-doubles
        """
        error, rows = norm_in_l2(self.errors, self.starts[:-1])
        radius += norm_in_l2(self.blur)[0].upper
        return Interval(max(error.lower - radius, Fraction(0)), error.upper + radius), rows

    def outcome(self, limit: Limit) -> tuple[Outcome, Place]:
        """Decide on the whole, and find the entry that is most times its own allowance off.

        Proof: proofs/oracle.md#in-doubles
        """
        if self.largest().upper <= limit.least:
            return "pass", self.place_of(self.errors)
        if limit.weights and not (limit.relative or limit.underflow):  # one entry that fails is enough
            with np.errstate(all="ignore"):
                ratios = self.errors / limit.weights.times(limit.absolute)
            k = np.array([np.argmax(ratios)])
            worst = Gap(self.got[k], self.true[k], self.starts, self.errors[k], self.blur[k])
            if np.isfinite(ratios[k]).all() and worst.outcomes(limit.at(k))[1].all():
                return "fail", self.place_of(ratios)
        passes, fails, ratios = self.outcomes(limit)
        return "fail" if fails.any() else "pass" if passes.all() else "undecided", self.place_of(ratios)

    def outcomes(self, limit: Limit) -> tuple[Mask, Mask, Floats]:
        """Find the entries that are proven to pass and to fail, and rank all by their excess.

        Proof: proofs/oracle.md#in-doubles
        """
        with np.errstate(all="ignore"):
            blur = raised(self.blur)
            least, most = lowered(lowered(self.errors) - blur), raised(raised(self.errors) + blur)
            share = limit.weights.times(limit.absolute) if limit.weights else nearest_float(limit.absolute)
            surely, at_most = lowered(np.minimum(share, 1e308)), raised(share) + TINY * bool(limit.absolute)
            if limit.relative or limit.underflow:
                high, reach = self.true.high, raised(modulus(self.true.low) + self.true.radius)
            if limit.relative:
                size, rate = modulus(high), nearest_float(limit.relative)
                least_size = lowered(lowered(np.minimum(size, 1e308)) - reach)
                surely = lowered(np.minimum(surely + lowered(rate) * least_size, 1e308))
                at_most = raised(at_most + (raised(rate) + TINY) * raised(raised(size) + reach)) + TINY
            floor = float(limit.floor)  # a power of two, which is 0 for a long double
            passes, fails = (most <= surely) | (most < floor), (least > at_most) & (least >= floor)
            if limit.underflow:
                parts, small = np.maximum(abs(high.real), abs(high.imag)), float(limit.underflow)
                passes |= (raised(parts + reach) < small) & (most < 2 * small)
                fails &= (lowered(parts - reach) > small) | (least > 2 * small)
                at_most = np.where(parts < small, np.maximum(at_most, 2 * small), at_most)
            return passes, fails, np.minimum(least / np.maximum(at_most, max(floor, 5e-324)), 1e308)


def norm_in_l2(sizes: Floats, firsts: Any = (0,)) -> tuple[Interval, RowNorms]:
    """Bound the norm of what these real numbers stand for, and estimate that of the rows at `firsts`.

    Proof: proofs/oracle.md#in-doubles
    """
    exponent, count = int(np.frexp(max(sizes.max(), -sizes.min()))[1]), len(sizes)
    with np.errstate(under="ignore"):
        scaled = sizes * 2.0**-exponent if abs(exponent) < 1000 else np.ldexp(sizes, -exponent)
        rows = np.add.reduceat(np.square(scaled, out=scaled), firsts)
    square, share = Fraction(fsum(rows.tolist())) * power_of_two(2 * exponent), Fraction(count + 1024, 2**52)
    lost = count * Fraction(TINY) * bool(square)
    return Interval(
        max(sqrt_down(square) * (1 - share) - lost, Fraction(0)), sqrt_up(square) * (1 + share) + lost
    ), RowNorms(np.sqrt(rows), exponent)


def gap_between(got: ScaledRows, expected: ScaledRows, rows: Sequence[int] | None = None) -> Gap | None:
    """Subtract, if both are held in doubles, `rows` are all their rows, and nothing overflows.

    Proof: proofs/oracle.md#in-doubles
    """
    one, other, starts = got.pairs, expected.pairs, got.starts
    if one is None or other is None or starts is None or len(one.high) != len(other.high):
        return None
    if rows is not None and len(rows) != len(starts) - 1:
        return None
    errors, blur = np.empty(len(one.high)), np.empty(len(one.high))
    has_low = bool(one.low.strides[0] or one.low[0])  # a result as it came has none
    with np.errstate(all="ignore"):
        for start in range(0, len(errors), _PIECE):
            a, b = (x[start : start + _PIECE] for x in (one, other))
            low = b.low - a.low if has_low else b.low
            errors[start : start + _PIECE] = modulus((a.high - b.high) - low)
            rounding = abs(low.real) + abs(low.imag) if np.iscomplexobj(low) else abs(low)
            blur[start : start + _PIECE] = a.radius + b.radius + 2.0**-50 * rounding
    is_finite = errors.max() < 1e300 and blur.max() < 1e300
    return Gap(one, other, starts, errors, blur) if is_finite else None


def multiplied(pairs: Pairs, factors: Any) -> Pairs | None:
    """Multiply by integers 1, 0 and -1, or by numbers that these doubles give to a relative 2^-50.

    It gives None if the product is past the range of doubles. Proof: proofs/oracle.md#in-doubles
    """
    if np.asarray(factors).dtype.kind == "i":
        return Pairs(pairs.high * factors, pairs.low * factors, pairs.radius)
    with np.errstate(all="ignore"):
        reach = SPARE * modulus(pairs.high) + modulus(pairs.low) + pairs.radius + TINY
        high, radius = pairs.high * factors, modulus(factors) * reach * (1 + SPARE) + 2 * TINY
    is_finite = radius.max() < 1e280 and np.isfinite(high).all()
    return Pairs(high, np.broadcast_to(0.0, high.shape), radius) if is_finite else None
