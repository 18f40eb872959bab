"""A result or a reference as rows of numbers: integers, and for a large one also doubles."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from ktexact.conventions.rationals import Rationals
from ktexact.exact.arrays import Floats, Indices, Objects
from ktexact.exact.balls import floor_log2, power_of_two
from ktexact.special.ball_pairs import Pairs

Place = tuple[int, int]  # a row and a column


class ScaledRow(NamedTuple):
    """The numbers (real + i imag) 2^exponent. `imag` is an array of integers too, or a plain 0."""

    real: Objects
    imag: Any
    exponent: int

    def at(self, exponent: int) -> "ScaledRow":
        """The same numbers on a finer grid."""
        shift = self.exponent - exponent
        return ScaledRow(self.real << shift, self.imag << shift, exponent) if shift else self

    def entry(self, column: int) -> tuple[Fraction, Fraction]:
        unit = power_of_two(self.exponent)
        return self.real[column] * unit, (self.imag[column] if np.ndim(self.imag) else 0) * unit

    def values(self) -> Any:
        """Uncertified complex doubles."""
        values = _floats(self.real, self.exponent).astype(complex)
        values.imag = _floats(self.imag, self.exponent)
        return values

    def moduli(self) -> Floats:
        """Uncertified, and infinite past the range of doubles."""
        return np.hypot(_floats(self.real, self.exponent), _floats(self.imag, self.exponent))


@dataclass(frozen=True)
class ScaledRows:
    """Exact midpoints, and a bound on their distance from what they stand for in the norm being judged.

    `pairs` may hold the same in doubles, flat and row after row, where row i begins at `starts[i]`. In the
    largest entry's norm their own radii hold. In L2 `radius` holds for them too.
    """

    row: Callable[[int], ScaledRow]
    radius: Fraction
    pairs: Pairs | None = None
    starts: Indices | None = None
    is_summed: bool = False

    def entry(self, place: Place) -> tuple[Fraction, Fraction, Fraction]:
        """An entry's real and imaginary parts, and a bound on its distance from what it stands for."""
        if self.pairs is None or self.starts is None:
            return *self.row(place[0]).entry(place[1]), self.radius
        high, low, radius = (x[self.starts[place[0]] + place[1]] for x in self.pairs.arrays)
        real, imag = (Fraction(float(part(high))) + Fraction(float(part(low))) for part in (np.real, np.imag))
        return real, imag, self.radius if self.is_summed else Fraction(float(radius))

    def is_real(self, row: int) -> bool:
        """Whether the numbers of a row are real by their type."""
        return not (np.ndim(self.row(row).imag) if self.pairs is None else self.pairs.is_complex)

    def values(self, count: int) -> Any:
        """Uncertified doubles for so many rows, flat."""
        if self.pairs is not None:
            return self.pairs.high
        return np.concatenate([self.row(index).values() for index in range(count)])


def rows_of_pairs(pairs: Pairs, starts: Indices, distance: Fraction | None = None) -> ScaledRows:
    """Flat pairs as rows, whose integers are made only when they are asked for.

    In L2, `distance` bounds their error besides their radii. Proof: proofs/oracle.md#in-doubles
    """
    largest = Fraction(float(pairs.radius.max()))
    known = largest if distance is None else distance + largest * (isqrt(len(pairs.high)) + 1)
    exponent = floor_log2(known) - 24 - len(pairs.high).bit_length() if known else -1074

    @lru_cache(1)
    def row(index: int) -> ScaledRow:
        def integers(part: Callable[[Any], Any]) -> Any:
            high, low = (part(x[starts[index] : starts[index + 1]]) for x in pairs.arrays[:2])
            return Rationals.from_floats(high).scaled(exponent) + Rationals.from_floats(low).scaled(exponent)

        return ScaledRow(integers(np.real), integers(np.imag) if pairs.is_complex else 0, exponent)

    return ScaledRows(row, known * (1 + power_of_two(-23)), pairs, starts, distance is not None)


def nearest_float(value: Fraction) -> float:
    """Like float(), but infinite past the range of doubles."""
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def _floats(integers: Any, exponent: int) -> Floats:
    try:
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(np.asarray(integers, float), exponent))
    except OverflowError:
        unit = power_of_two(exponent)
        return np.array([nearest_float(integer * unit) for integer in integers])
