"""How narrow an array of balls must be, the precision that makes it so, and the limits on its size."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb

from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices, Mask, Objects
from ktexact.exact.balls import dyadic, floor_log2, precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import tolerance_of
from ktexact.special.accuracy import GUARD_BITS, refine
from ktexact.special.ball_pairs import Pairs, to_balls, to_pairs
from ktexact.support.machine import check_room, duration_text

MAX_VALUES = 10**8
MAX_SECONDS = 3600  # by a rough estimate
LEFT_TO_ARB = "values that need more digits"  # the label of their progress
_BALL_BYTES = 112  # of a real ball, and half a Python object that holds a copy
_PAIR_BITS = 96  # a step of a recurrence in pairs adds about so little to a relative radius
_TRIED = 16  # so many balls are rounded to pairs first, since as a rule all fit or none
_ZERO_BITS = 8192  # a relative goal gives up on a value that so many further bits cannot tell from zero


@dataclass(frozen=True)
class Goal:
    """How narrow a ball must be: a radius of at most `absolute`, or `relative` times the true value's size.

    A true zero has no size. With no absolute limit, it ends with a radius of at most `relative`.
    """

    absolute: Fraction
    relative: Fraction = Fraction(0)

    def __post_init__(self) -> None:
        if min(self.absolute, self.relative) < 0 or not (self.absolute or self.relative):
            raise InputError("an absolute or a relative tolerance must be above 0")

    @cached_property
    def bits(self) -> int:
        """A first working precision, for values of about 1."""
        return max(-floor_log2(Fraction(max(self.absolute, self.relative))), 24) + GUARD_BITS

    def bits_for(self, size: Any) -> Any:
        """Choose a first precision for values of about 2^size. `size` may be an array."""
        return self.bits + size * (self.absolute >= self.relative)

    def met(self, balls: Objects, working_bits: int) -> Mask:
        """Tell which of these balls, computed at this precision, are narrow enough."""
        absolute, relative = (
            dyadic(1, floor_log2(Fraction(x))) if x else arb(0) for x in (self.absolute, self.relative)
        )
        floor = relative if not self.absolute and working_bits >= self.bits + _ZERO_BITS else absolute

        def narrow(x: arb | acb) -> bool:
            if not x.is_finite():
                return False
            radius = x.rad()
            if radius <= absolute:
                return True
            size = x.abs_lower()
            return bool(radius <= (floor if size.is_zero() else relative * size))

        with precision(64):
            return np.fromiter(map(narrow, balls.flat), bool, balls.size).reshape(balls.shape)

    def share_for_pairs(self, degree: int, sizes: Any = 0) -> float:
        """Estimate for what share of values of about 2^size, up to this degree, pairs are narrow enough."""
        reach = Fraction(degree + 50, 2**_PAIR_BITS)
        if self.relative >= reach:
            return 1
        return float(np.mean(sizes <= floor_log2(self.absolute / reach))) if self.absolute else 0

    def met_by(self, pairs: Pairs) -> Mask:
        """Tell which entries of pairs are narrow enough, also as Arb's balls. Proof: proofs/pairs.md#goal."""
        spare = Fraction(7, 10) if pairs.is_complex else Fraction(99, 100)
        absolute, relative = (_double_below(spare * x) for x in (self.absolute, self.relative))
        radius = np.broadcast_to(pairs.radius, pairs.shape)
        met = np.asarray(radius <= absolute)
        if relative and not met.all():
            wide = pairs[~met]
            with np.errstate(all="ignore"):
                middle = wide.high + wide.low
                size = np.maximum(abs(middle.real), abs(middle.imag))
                met[~met] = (wide.radius / (size - 2 * wide.radius) <= relative) & (size > 4 * wide.radius)
        return met

    def completed(
        self, pairs: Pairs, in_arb: Callable[[Mask], Objects], item_axes: int = 0
    ) -> Pairs | Objects:
        """Have Arb compute the items that miss the goal. An item spans the last `item_axes` axes."""
        if (met := self.met_by(pairs)).all():
            return pairs
        missed = np.asarray(~met.all(axis=tuple(range(-item_axes, 0))))
        return self.patched(pairs, missed, in_arb(missed))

    def patched(self, pairs: Pairs, index: Any, balls: Objects) -> Pairs | Objects:
        """Put Arb's balls, which meet the goal, at an index of pairs, whose arrays are overwritten.

        If a ball would miss the goal as a pair, every entry becomes one of Arb's balls instead.
        """
        rounded = to_pairs(balls.ravel()[:_TRIED], pairs.is_complex)
        if self.met_by(rounded).all() and self.met_by(rounded := to_pairs(balls, pairs.is_complex)).all():
            pairs[index] = rounded
            return pairs
        kept, values = np.ones(pairs.shape, bool), np.empty(pairs.shape, object)
        kept[index], values[index] = False, balls
        values[kept] = to_balls(pairs[kept])
        return values


_DEFAULT = Goal(tolerance_of(DEFAULT_TOLERANCE))


def _double_below(limit: Fraction) -> float:
    """Give a double that exceeds the limit by one rounding at most. A subnormal one would be too coarse."""
    return float(min(limit, Fraction(2**1000))) if limit > 2.0**-1020 else 0.0


def goal_of(tolerance: Number | Goal) -> Goal:
    """Read a caller's tolerance as an absolute goal."""
    if tolerance is DEFAULT_TOLERANCE:  # reading it would take a tenth of a small call
        return _DEFAULT
    return tolerance if isinstance(tolerance, Goal) else Goal(tolerance_of(tolerance))


def refine_array(
    evaluate: Callable[[Indices, int], Objects], chosen: Indices, goal: Goal, bits: int
) -> Objects:
    """Compute `evaluate(chosen, bits)`, and `refine` the items on its first axis that miss the goal."""
    values, wide = np.empty(0, object), np.arange(len(chosen))

    def attempt(working_bits: int) -> Objects | None:
        nonlocal values, wide
        with np.errstate(all="ignore"), precision(working_bits):  # Arb may leave the processor's flags raised
            found = evaluate(chosen[wide], working_bits)
        if len(wide) == len(chosen):
            values = found
        else:
            values[wide] = found
        wide = wide[~goal.met(found, working_bits).reshape(len(wide), -1).all(axis=1)]
        return None if len(wide) else values

    return refine(attempt, bits)


def refine_whole(evaluate: Callable[[int], Objects], goal: Goal, bits: int) -> Objects:
    """Compute `evaluate(bits)` at a rising precision, until all of its balls meet the goal."""
    return refine_array(lambda _, bits: evaluate(bits)[None], np.zeros(1, np.int64), goal, bits)[0, ...]


def check_size(
    what: str,
    values: int,
    bits: int,
    seconds: float = 0,
    *,
    balls: int = 0,
    other_bytes: int = 0,
    value_bytes: int = 0,
) -> None:
    """Refuse work that has too many values, or takes too much time or memory: FLINT would abort Python.

    It holds an array of `values`, which may be complex, and `balls` further real balls, all of so many bits.
    If `value_bytes` is given, the values are doubles or pairs that take so much each, and not balls.
    """
    fix = "Ask for fewer values at a time, or a lower degree."
    if values > MAX_VALUES:
        raise LimitError(f"{what} would have {values} values, past the limit of {MAX_VALUES}. {fix}")
    if seconds > MAX_SECONDS:
        raise LimitError(
            f"{what} would take about {duration_text(seconds)}, past the limit of an hour. {fix}"
        )
    mantissa = 3 * (bits // 8 + 24) // 2 if bits > 128 else 0  # a short one lies inside its ball
    ball_bytes = _BALL_BYTES + mantissa
    check_room(values * (value_bytes or 2 * ball_bytes) + balls * ball_bytes + other_bytes, what, fix)


def factor_bits(convention: Convention, degrees: Any, orders: Any) -> Any:
    """Estimate log2 of the size of the convention's harmonics. It is 0 unless they are unnormalised."""
    if convention.normalization != "unnorm":
        return np.zeros(np.broadcast(degrees, orders).shape, np.int64)
    return (np.minimum(np.abs(orders), degrees) * np.log2(degrees + 1)).astype(np.int64)


def step_seconds(bits: Indices | int) -> Objects:
    """Estimate the seconds of one step of a three-term recurrence."""
    return np.asarray(1e-6 * (1 + (bits / 1500) ** 1.5))
