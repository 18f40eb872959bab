"""The distance between a result and a reference, subtracted in integers, one row at a time.

Where both are also held in doubles, `in_doubles.py` does the work on whole arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, isqrt
from typing import Any

import numpy as np

from ktexact.exact.arrays import Floats, Mask, Objects
from ktexact.exact.balls import BOUND_BITS, floor_log2, power_of_two, sqrt_down, sqrt_up
from ktexact.oracle.judge import in_doubles
from ktexact.oracle.judge.in_doubles import RowNorms
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.rows import ScaledRow, ScaledRows, nearest_float
from ktexact.oracle.judge.verdict import Interval, Outcome

_MOST_BITS = 1024
_ISQRT = np.frompyfunc(isqrt, 1, 1)


@dataclass(frozen=True)
class Comparison:
    """`error` is proven. The rest describes the difference of the midpoints."""

    error: Interval
    worst: tuple[int, int]
    rows: RowNorms  # in L2
    differences: Floats  # flat, row after row
    expected: Floats
    blur: Any  # about how far a difference may be off: one number, or one for each


def error_interval(square: Fraction, radius: Fraction) -> Interval:
    """Bound a distance, given its square between midpoints. Proof: proofs/oracle.md#error-interval"""
    bits = _MOST_BITS  # the root's own rounding must not be what keeps a verdict undecided
    if square and radius:
        bits = min(bits, BOUND_BITS + max(0, floor_log2(square) // 2 - floor_log2(radius)))
    return Interval(max(sqrt_down(square, bits) - radius, Fraction(0)), sqrt_up(square, bits) + radius)


def relative(error: Interval, norm: Interval) -> Interval:
    """Bound a quotient whose denominator is positive. Proof: proofs/oracle.md#error-interval"""
    return Interval(error.lower / norm.upper, error.upper / norm.lower)


def compare(got: ScaledRows, expected: ScaledRows, count: int, *, summed: bool) -> Comparison:
    """The L2 distance if `summed`, otherwise the largest modulus. Proof: proofs/oracle.md#error-interval"""
    if (gap := in_doubles.gap_between(got, expected)) is not None:
        radius = got.radius + expected.radius
        error, rows = gap.in_l2(radius) if summed else (gap.largest(), RowNorms.of_squares([]))
        return Comparison(error, gap.place_of(gap.errors), rows, gap.errors, gap.true_sizes(), gap.blur)
    squares, differences, sizes = [], [], []
    largest, worst = Fraction(-1), (0, 0)
    for index in range(count):
        reference = expected.row(index)
        difference, entries = subtract(got.row(index), reference)
        unit = power_of_two(2 * difference.exponent)
        column = len(entries) - 1 - int(np.argmax(entries[::-1]))  # of a pair +-m, the positive order
        if entries[column] * unit > largest:
            largest, worst = entries[column] * unit, (index, column)
        squares.append((entries.sum() if summed else entries[column]) * unit)
        differences.append(difference.moduli())
        sizes.append(reference.moduli())
    square = sum(squares, Fraction(0)) if summed else largest
    error = error_interval(square, got.radius + expected.radius)
    blur = nearest_float(got.radius + expected.radius)
    rows = RowNorms.of_squares(squares if summed else [])
    return Comparison(error, worst, rows, np.concatenate(differences), np.concatenate(sizes), blur)


def within(
    got: ScaledRows, expected: ScaledRows, rows: Sequence[int], limit: Limit, *, summed: bool
) -> bool | None:
    """Whether the distance over these rows is at most the limit; None if the radii leave that open.

    It stops at the first row that proves an excess. Proof: proofs/oracle.md#error-interval
    """
    if not limit.is_uniform:
        return {"pass": True, "fail": False}.get(entry_by_entry(got, expected, rows, limit)[0])
    radius, square = got.radius + expected.radius, Fraction(0)
    if (gap := in_doubles.gap_between(got, expected, rows)) is not None:
        error = gap.in_l2(radius)[0] if summed else gap.largest()
        return True if error.upper <= limit.absolute else False if error.lower > limit.absolute else None
    excess = (limit.absolute + radius) ** 2
    for index in rows:
        difference, entries = subtract(got.row(index), expected.row(index))
        unit = power_of_two(2 * difference.exponent)
        square = square + entries.sum() * unit if summed else max(square, entries.max() * unit)
        if square > excess:
            return False
    return True if error_interval(square, radius).upper <= limit.absolute else None


def entry_by_entry(
    got: ScaledRows, expected: ScaledRows, rows: Sequence[int], limit: Limit
) -> tuple[Outcome, tuple[int, int]]:
    """The outcome under a limit that varies, and the entry that is most times its own allowance off."""
    if (gap := in_doubles.gap_between(got, expected, rows)) is not None:
        return gap.outcome(limit)
    outcomes, worst = set(), (-1, (0, 0))
    for index in rows:
        passes, fails, ratios = entry_outcomes(got, expected, index, limit)
        outcomes.add("fail" if fails.any() else "pass" if passes.all() else "undecided")
        column = int(np.argmax(ratios))
        worst = max(worst, (ratios[column], (index, column)))
    return "fail" if "fail" in outcomes else "undecided" if "undecided" in outcomes else "pass", worst[1]


def entry_outcomes(
    got: ScaledRows, expected: ScaledRows, index: int, limit: Limit
) -> tuple[Mask, Mask, Objects]:
    """Which entries of a row are proven to pass, which to fail, and integers that rank them by their excess.

    Proof: proofs/oracle.md#relative-limit
    """
    if (gap := in_doubles.gap_between(got, expected, [index])) is not None:
        return gap.outcomes(limit)
    reference = expected.row(index)
    difference, squares = subtract(got.row(index), reference)
    true, unit = reference.at(difference.exponent), power_of_two(difference.exponent)
    blur, true_blur = ceil((got.radius + expected.radius) / unit), ceil(expected.radius / unit)
    error, size = _ISQRT(squares), _ISQRT(true.real * true.real + true.imag * true.imag)
    least, most = np.maximum(error - blur, 0), error + (error * error != squares) + blur
    top, bottom = limit.relative.as_integer_ratio()
    weights, heaviest = limit.weights.ratios() if limit.weights else (1, 1)
    units, count = (limit.absolute / unit / heaviest).as_integer_ratio()
    surely = weights * units // count + np.maximum(size - true_blur, 0) * top // bottom
    at_most = -(weights * -units // count) - (size + 1 + true_blur) * -top // bottom
    tiny = ceil(limit.floor / unit)
    passes, fails = (most <= surely) | (most < tiny), (least > at_most) & (least >= tiny)
    allowed = np.maximum(at_most, tiny)
    if limit.underflow:
        parts = np.maximum(abs(true.real), abs(true.imag))
        small, slight = (ceil(k * limit.underflow / unit) for k in (1, 2))
        passes |= (parts + true_blur < small) & (most < slight)
        fails &= (parts - true_blur >= small) | (least >= slight)
        allowed = np.where(parts < small, np.maximum(allowed, slight), allowed)
    return passes, fails, (least << 64) // (allowed + 1)


def residual(got: ScaledRows, expected: ScaledRows, rows: Sequence[int]) -> Any:
    """The difference of the midpoints, as complex doubles."""
    if (gap := in_doubles.gap_between(got, expected, rows)) is not None:
        return (gap.got.high - gap.true.high) + (gap.got.low - gap.true.low)
    return np.concatenate([subtract(got.row(index), expected.row(index))[0].values() for index in rows])


def subtract(got: ScaledRow, expected: ScaledRow) -> tuple[ScaledRow, Objects]:
    """The difference, and the squared moduli of its integers."""
    exponent = min(got.exponent, expected.exponent)
    got, expected = got.at(exponent), expected.at(exponent)
    real, imag = got.real - expected.real, got.imag - expected.imag
    return ScaledRow(real, imag, exponent), real * real + imag * imag if np.ndim(imag) else real * real
