"""Balls held as three NumPy arrays, with no Python object for each number, and their passage to and from Arb.

Everything here needs the default floating-point mode. Only the arithmetic of `Pairs` needs the compiler.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats, Objects
from ktexact.exact.balls import precision
from ktexact.support.machine import check_room

EXACT_BITS = 2200  # the sum of any two doubles fits


@dataclass(frozen=True, eq=False)
class Pairs:
    """An array of balls, with |true - high - low| <= radius for each entry. The sum is the exact one.

    `high` and `low` are both float64 or both complex128, and then the radius bounds a modulus.
    `low` and `radius` broadcast to the shape of `high`. It is indexed as NumPy's arrays are.

    Real ones have `+ - * /` and `sqrt`, which broadcast, and take exact doubles on the right too. For these
    each `low` must be at most 2^-53 of its `high`, as it is in their results. A radius that is infinite or
    NaN claims nothing. Proof: proofs/pairs.md#operations.
    """

    high: NDArray[Any]
    low: NDArray[Any]
    radius: Any

    __array_ufunc__ = __iter__ = None  # so that NumPy and loops never take it entry by entry

    @property
    def arrays(self) -> tuple[Any, Any, Any]:
        return self.high, self.low, self.radius

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.high))

    @property
    def real(self) -> "Pairs":
        return Pairs(np.real(self.high), np.real(self.low), self.radius)

    @property
    def imag(self) -> "Pairs":
        return Pairs(np.imag(self.high), np.imag(self.low), self.radius if self.is_complex else 0.0)

    def with_radius(self, radius: Any) -> "Pairs":
        return Pairs(self.high, self.low, radius)

    def map(self, rearrange: Callable[[NDArray[Any]], Any]) -> "Pairs":
        """Reshape or transpose the three arrays alike."""
        shape, arrays = self.high.shape, self.arrays
        whole = (
            x if type(x) is np.ndarray and x.shape == shape else np.broadcast_to(x, shape) for x in arrays
        )
        return Pairs(*map(rearrange, whole))

    def __getitem__(self, index: Any) -> "Pairs":
        return self.map(lambda array: array[index])

    def __setitem__(self, index: Any, entries: "Pairs") -> None:
        """All three arrays must have the full shape."""
        self.high[index], self.low[index], self.radius[index] = entries.arrays

    def __neg__(self) -> "Pairs":
        return Pairs(-self.high, -self.low, self.radius)

    def __add__(self, other: Any) -> "Pairs":
        return _entrywise("ADD", self, other)

    def __sub__(self, other: Any) -> "Pairs":
        return _entrywise("ADD", self, -other)

    def __mul__(self, other: Any) -> "Pairs":
        return _entrywise("MULTIPLY", self, other)

    def __truediv__(self, other: Any) -> "Pairs":
        return _entrywise("DIVIDE", self, other)

    def sqrt(self) -> "Pairs":
        return _entrywise("ROOT", self, self)


def _entrywise(operation: str, a: Pairs, other: Any) -> Pairs:
    from ktexact.kernel import pair_balls

    b = other if isinstance(other, Pairs) else exactly(other)
    shape = np.broadcast(a.high, b.high).shape
    out, first = np.empty((3, *shape)), flattened(a, shape)
    second = first if b is a else flattened(b, shape)
    pair_balls.entrywise(getattr(pair_balls, operation), first, second, out.reshape(3, -1))
    return Pairs(out[0], out[1], out[2])


def flattened(pairs: Pairs, shape: tuple[int, ...]) -> tuple[Floats, ...]:
    """Spread real pairs over a shape, as flat arrays of one kind. Any other would be compiled for again."""
    arrays = []
    for given in pairs.arrays:
        array = given
        if not (
            type(given) is np.ndarray and given.shape == shape and given.flags.carray and given.dtype == float
        ):
            np.copyto(array := np.empty(shape), given)  # which refuses complex numbers
        arrays.append(array.ravel())
    return tuple(arrays)


def exactly(doubles: Any) -> Pairs:
    """Take doubles as balls with no radius."""
    return Pairs(np.asarray(doubles, np.float64), np.zeros(()), 0.0)


def joined(parts: Iterable[Pairs], join: Callable[..., Any] = np.concatenate, axis: int = 0) -> Pairs:
    """Concatenate several arrays, or stack them."""
    return Pairs(*(join(x, axis) for x in zip(*(part.map(np.asarray).arrays for part in parts), strict=True)))


def zeros(shape: tuple[int, ...], is_complex: bool = False) -> Pairs:
    """Make exact zeros, to be filled in."""
    kind = complex if is_complex else float
    return Pairs(np.zeros(shape, kind), np.zeros(shape, kind), np.zeros(shape))


def each(function: Callable[..., Any], *arrays: Any) -> Objects:
    """Give a function of every entry, as an array of objects. The arrays broadcast."""
    with np.errstate(all="ignore"):  # Arb may leave the processor's flags raised
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def to_balls(pairs: Pairs) -> Objects:
    """Make Arb's ball for each entry, with the same midpoint. Proof: proofs/pairs.md#to-and-from-arb."""

    def real(high: float, low: float, radius: float) -> arb:
        return arb(high, radius) + low if low else arb(high, radius)

    def both(high: complex, low: complex, radius: float) -> acb:
        return acb(real(high.real, low.real, radius), real(high.imag, low.imag, radius))

    check_room(
        pairs.high.size * (250 if pairs.is_complex else 130), "the array as Arb's balls", "Take a part of it."
    )
    with precision(EXACT_BITS):
        return each(both if pairs.is_complex else real, *pairs.arrays)


def to_pairs(balls: Objects, is_complex: bool = False) -> Pairs:
    """Round Arb's balls to pairs. One that is not finite, or too large, gets an infinite radius.

    Proof: proofs/pairs.md#to-and-from-arb.
    """
    kind: Any = complex if is_complex else float

    def split(x: arb | acb) -> tuple[Any, Any, float]:
        rest = x - (high := kind(x))
        rest -= (low := kind(rest))
        return (high, low, outward(rest.abs_upper(), 1)) if rest.is_finite() else (0, 0, math.inf)

    with precision(128):
        table = np.array([split(x) for x in balls.flat], kind).reshape(*balls.shape, 3)
    high, low = normalised(table[..., 0], table[..., 1])
    fits = np.isfinite(low)
    return Pairs(np.where(fits, high, 0), np.where(fits, low, 0), np.where(fits, table[..., 2].real, np.inf))


def outward(point: arb, side: int) -> float:
    """Round an exact number to a double, up or down. Proof: proofs/values.md#outward-doubles."""
    double = float(point)
    while not (arb(double) >= point if side > 0 else arb(double) <= point):
        double = math.nextafter(double, side * math.inf)
    return double


def normalised(first: Any, second: Any) -> tuple[Any, Any]:
    """Give the rounded sum and its exact error, which is NaN on overflow. Proof: proofs/columns.md#pairs."""
    with np.errstate(all="ignore"):
        total = first + second
        from_second = total - first
        return total, (first - (total - from_second)) + (second - from_second)


def ends(pairs: Pairs, side: int) -> Floats:
    """Give doubles above or below real balls. Proof: proofs/pairs.md#ends."""

    def sum_outward(first: Any, second: Any) -> Any:
        total, error = normalised(first, second)
        return np.where(side * error <= 0, total, np.nextafter(total, side * np.inf))

    with np.errstate(all="ignore"):
        end = sum_outward(pairs.high, sum_outward(pairs.low, side * np.asarray(pairs.radius)))
    return np.where(np.isnan(end), side * np.inf, end)
