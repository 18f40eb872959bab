"""The limit on the error where the caller gives none. docs/verdicts.md#the-default-limit has its calibration.

A limit is a choice and no bound, so it is worked out in floats. The verdict is then proven against it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, log2
from typing import Any, NamedTuple

import numpy as np

from ktexact.conventions.rationals import Rationals
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import power_of_two, sqrt_down
from ktexact.oracle.judge import in_doubles
from ktexact.oracle.judge.distance import subtract
from ktexact.oracle.judge.float_types import SINGLE, FloatType
from ktexact.oracle.judge.limit import Limit, Weights
from ktexact.oracle.judge.rows import ScaledRows, nearest_float

ULPS = 4  # by which a right code may move each argument
_BITS = 12  # of a limit's significand
_ROOM = 2  # the largest true value is at least so many times what it is allowed


@dataclass(frozen=True)
class Scale:
    """What a right code's errors are in proportion to. `degree`, `log_size` and `loss` may go by entry."""

    name: str  # of the natural size
    degree: Any
    log_size: Any = 0.0  # its binary logarithm, since it may lie past the range of doubles
    loss: Any = 0.0  # further roundings of that size, from large angles, many steps or cancellation
    extra: float = 0.0  # a share of that size that is allowed in any type
    shape: tuple[int, ...] = ()  # of the result, to which those arrays broadcast
    log_norm: float = 0.0  # of the norm that divides an error in L2


class Truth(NamedTuple):
    """The true answer to some tolerance, and the answers with each argument moved up and down by its ulps.

    A move that leaves the domain gives None.
    """

    rows: ScaledRows
    norm: Fraction
    moved: Callable[[], Iterable[Sequence[ScaledRows | None]]]


def log_sizes(values: Rationals) -> Floats:
    """The binary logarithms of the sizes of these numbers, which may lie past the range of doubles."""
    if values.numerators.dtype == object:
        return np.array([logarithm(abs(values.fraction(k))) for k in range(values.shape[0])])
    with np.errstate(divide="ignore"):
        return np.asarray(np.log2(np.abs(values.numerators)) + values.exponents)


def logarithm(value: Fraction) -> float:
    """The binary logarithm of a nonnegative number of any size."""
    return log2(value.numerator) - log2(value.denominator) if value else -np.inf


def share_allowed(kind: FloatType, scale: Scale) -> Any:
    """The share of the natural size that an entry's error may reach."""
    n = np.asarray(scale.degree, float) + 1
    if kind.bits > SINGLE.bits:  # a wider type is held to no more than doubles
        ceiling = np.clip(2.0**-28 * (n / 257) ** 3, 2.0**-28, 2.0**-16)
        rounding, per_degree = 2.0**-53, 2.0**-40
    elif kind.bits == SINGLE.bits:
        rounding, per_degree, ceiling = kind.rounding, 2.0**-17, 2.0**-8
    else:
        rounding, per_degree, ceiling = kind.rounding, 8 * kind.rounding, 2.0**-3
    return np.minimum(per_degree * n + rounding * scale.loss + scale.extra, ceiling)


def natural_limit(kind: FloatType, scale: Scale, log_factor: float = 0.0) -> Limit:
    """That share of the natural size, times 2^log_factor, but no less than a few subnormal steps."""
    share, degree = share_allowed(kind, scale), int(np.max(scale.degree))
    steps = kind.min_exponent + 2 - min(kind.bits, 53) + log2(degree + 1) / 2
    logs = np.log2(share) + scale.log_size + log_factor
    logs = np.maximum(logs, min(steps, kind.min_exponent - 2) - scale.log_norm)
    exponents = np.floor(logs).astype(np.int64)
    integers = np.rint(2 ** (logs - exponents + _BITS)).astype(np.int64)
    top = np.argmax(logs)
    absolute = int(integers.flat[top]) * power_of_two(int(exponents.flat[top]) - _BITS)
    weights = (
        None if logs.min() == logs.max() else Weights(integers, exponents - _BITS, scale.shape, absolute)
    )
    # In a narrow type, the mere rounding of a peak far above the natural size may exceed the share.
    is_narrow = kind.bits < SINGLE.bits and 2 * kind.rounding * (degree + 1) > np.max(share)
    return Limit(
        absolute,
        Fraction(min(2 * kind.rounding, 1 / 4) * is_narrow),
        weights=weights,
        underflow=kind.smallest_normal * bool(logs.min() + scale.log_norm < kind.min_exponent + 1),
        reason=f"the default for {kind.name} at degree {degree}: {np.max(share):.2g} of {scale.name}",
    )


def tightened(kind: FloatType, scale: Scale, truths: Iterator[Truth], count: int, *, summed: bool) -> Limit:
    """The natural limit, or a tighter one where zeros would come near to meeting that.

    `truths` are ever narrower. Proof: proofs/oracle.md#never-empty
    """

    def usable(limit: Limit) -> Limit:
        """An error in L2 has no rules for single entries."""
        return Limit(limit.absolute, reason=limit.reason) if summed else limit

    def least_size(change: ScaledRows) -> Fraction:
        size = _size(change, count, replace(plain, underflow=Fraction(0)), summed)[0]
        return size / limit.absolute - change.radius / limit.least

    limit, tiny = natural_limit(kind, scale), kind.smallest_normal
    plain = found = usable(limit)
    for true, norm, moved in truths:
        if is_clearly_large(true, replace(limit, absolute=limit.absolute * norm), tiny):
            return plain
        own, place = _size(true, count, plain, summed)
        own, blur = own / (limit.absolute * norm), true.radius / (limit.least * norm)
        if own - blur >= _ROOM and not (summed and limit.underflow):
            return plain
        if _size(true, count, Limit(limit.absolute), False)[0] + true.radius < tiny:  # all of it underflows
            return replace(plain, absolute=max(limit.absolute, 2 * count * tiny / norm)) if summed else limit
        if own - blur >= _ROOM:
            return plain
        sides = list(moved())
        if any(_is_near_zero(true, others, place) for others in sides):
            return plain
        if own > 1000 * blur:
            changes = [_difference(true, other) for others in sides for other in others if other]
            drift = max([Fraction(0), *map(least_size, changes)])
            share = min(float(np.max(share_allowed(kind, scale)) + min(drift / norm / own, 1)), 1 / 2)
            reason = f"the default for {kind.name}: {share:.2g} of the true values' own size"
            tighter = natural_limit(kind, scale, min(log2(share) + logarithm(own), 0))
            found = usable(replace(tighter, reason=reason))
            # A drift that the radii hide may be far above that share, so the changes must resolve it.
            if all(1000 * x.radius <= Fraction(share) * own * limit.least * norm for x in changes):
                break
    return found


def is_clearly_large(true: ScaledRows, limit: Limit, tiny: Fraction) -> bool:
    """Whether one of a few entries in doubles is far above its limit, and above what underflows."""
    if true.pairs is None or limit.relative > Fraction(1, 4):
        return False
    few = np.unique(np.random.RandomState(0).randint(len(true.pairs.high), size=1000))
    high, low, radius = true.pairs[few].arrays
    weights = limit.at(few).weights
    allowed = weights.times(limit.absolute) if weights else nearest_float(limit.absolute)
    reach = in_doubles.modulus(low) + (nearest_float(true.radius) if true.is_summed else radius)
    allowed = np.maximum(allowed, float(max(tiny, limit.floor, limit.underflow)))
    return bool((in_doubles.modulus(high) > 2 * (reach + _ROOM * allowed)).any())


def _is_near_zero(true: ScaledRows, others: Sequence[ScaledRows | None], place: tuple[int, int]) -> bool:
    """Whether an entry has a zero between two moves: one doubles its size, and the other too, or passes 0."""
    x, y = true.row(place[0]).entry(place[1])
    size, grows, passes = abs(x) + abs(y) + true.radius, 0, 0
    for other in others:
        a, b = other.row(place[0]).entry(place[1]) if other else (Fraction(0), Fraction(0))
        if other and max(abs(a), abs(b)) - other.radius >= size and a * a + b * b >= 3 * (x * x + y * y):
            grows += 1
        elif not other or (a * x + b * y <= 0 and other.radius < size / 100):
            passes += 1
    return grows >= 1 and grows + passes == 2


def _difference(one: ScaledRows, other: ScaledRows) -> ScaledRows:
    return ScaledRows(lambda index: subtract(one.row(index), other.row(index))[0], one.radius + other.radius)


def _size(rows: ScaledRows, count: int, limit: Limit, summed: bool) -> tuple[Fraction, tuple[int, int]]:
    """The largest real or imaginary part over its weight, or the norm in L2; and the place of that part.

    It is rounded down, and leaves out what underflows under the limit.
    """
    largest, place, square = Fraction(0), (0, 0), Fraction(0)
    for index, (real, imag, exponent) in enumerate(map(rows.row, range(count))):
        unit, parts = power_of_two(exponent), np.maximum(abs(real), abs(imag)) if np.ndim(imag) else abs(real)
        if limit.underflow:
            parts = parts * (parts >= ceil((limit.underflow + rows.radius) / unit))
        if limit.weights:
            weights, most = limit.weights.ratios()
            parts = parts * most.numerator // (weights * most.denominator)
        column = int(np.argmax(parts))
        if parts[column] * unit > largest:
            largest, place = parts[column] * unit, (index, column)
        square += int(np.sum(real * real + imag * imag)) * unit**2 if summed else 0
    return sqrt_down(square) if summed else largest, place
