"""Matrices in fixed point at any precision, whose products run on BLAS and are exact there.

An entry is cut into limbs of 21 bits. A sum of products of limbs is an integer that a double holds, so it has
the same bits in any order of summation. Proofs: proofs/fixed-matrices.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats, Objects
from ktexact.exact.balls import power_of_two, radius, round_up, sqrt_up
from ktexact.exact.errors import LimitError, NoBoundError
from ktexact.special.accuracy import to_fixed
from ktexact.special.ball_pairs import Pairs, normalised

WIDTH = 21  # of a limb, which lies between -2^20 and 2^20
PAIR_ERROR = power_of_two(-103)  # of each part, when limbs become a pair of doubles
_HALF = 1 << (WIDTH - 1)
_MAX_TERMS = 1 << 13  # of a sum in doubles
_MAX_TERMS_AND_LIMBS = 1 << 18  # their product, for a sum in 64-bit integers


def places(count: int) -> int:
    """Give the binary places after the point that so many limbs hold. Three more lie before it."""
    return WIDTH * count - 3


def limbs_for(size: int, bits: int) -> int:
    """Choose enough limbs that a product of matrices of this size has an error of about 2^-bits."""
    return -(-(bits + 2 * size.bit_length() + max(bits.bit_length() + 1, 8)) // WIDTH)


@dataclass(frozen=True, eq=False)
class Fixed:
    """A true matrix, which is within `error` of exact midpoints in the Frobenius norm.

    A single column may stand for a diagonal matrix, in `times_rows` and `times_columns`.
    """

    limbs: Floats  # by limb, real or imaginary part, row and column; a real matrix has one part
    error: Fraction
    norm: Fraction  # bounds the true matrix's operator norm

    @property
    def count(self) -> int:
        """The number of limbs."""
        return len(self.limbs)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of columns."""
        return self.limbs.shape[2:]

    @property
    def is_complex(self) -> bool:
        """Whether it has an imaginary part."""
        return bool(self.limbs.shape[1] == 2)

    @property
    def is_diagonal(self) -> bool:
        """Whether it is a single column, which for a factor of a step stands for a diagonal."""
        return self.shape[1] == 1

    def unitary(self) -> "Fixed":
        """Note that the true matrix is unitary, or a part of one that is, so that its norm is at most 1."""
        return replace(self, norm=Fraction(1))

    def block(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Fixed":
        """Take some rows and columns, in any order, but none of them twice."""
        return replace(self, limbs=self.limbs[:, :, rows][:, :, :, columns])

    def conjugate(self) -> "Fixed":
        """Conjugate each entry."""
        return replace(self, limbs=self.limbs * [[[1]], [[-1]]]) if self.is_complex else self

    def adjoint(self) -> "Fixed":
        """Give the conjugate transpose."""
        return replace(self, limbs=self.conjugate().limbs.swapaxes(2, 3))

    def cut(self, count: int) -> "Fixed":
        """Keep only the first limbs. Proof: proofs/fixed-matrices.md#limbs."""
        lost = _each_part(self.limbs, power_of_two(-places(count))) if count < self.count else 0
        return replace(self, limbs=self.limbs[:count], error=self.error + lost)

    def power(self) -> Fraction:
        """Give the squared Frobenius norm of the midpoints. Proof: proofs/fixed-matrices.md#exact-sums."""
        _check_terms(self.shape[1], 1)
        total = 0
        for i, k in combinations_with_replacement(_in_use(self.limbs), 2):
            rows = np.einsum("prc,prc->pr", self.limbs[i], self.limbs[k]).astype(np.int64)
            total += sum(rows.ravel().tolist()) * (1 + (i != k)) << WIDTH * (2 * self.count - 2 - i - k)
        return total * power_of_two(-2 * places(self.count))

    def size(self) -> Fraction:
        """Bound the Frobenius norm of the true matrix."""
        return sqrt_up(self.power()) + self.error

    def doubles(self) -> NDArray[Any]:
        """Give about the midpoints. They certify nothing."""
        parts = np.einsum("l,lprc->prc", [2.0 ** -places(i + 1) for i in range(self.count)], self.limbs)
        return np.asarray(parts[0] + 1j * parts[1] if self.is_complex else parts[0])

    def pairs(self) -> tuple[Floats, Floats]:
        """Give each part of the midpoints as high + low, within `PAIR_ERROR`.

        Proof: proofs/fixed-matrices.md#conversions.
        """
        scaled = [limb * 2.0 ** -places(i + 1) for i, limb in enumerate(self.limbs[:6])]
        first, second, third = (sum(scaled[i : i + 2]) for i in (0, 2, 4))
        high, low = normalised(first, second)
        return normalised(high, low + third)

    def integers(self) -> Objects:
        """Give each part of the midpoints times 2^places(count), as Python's integers."""
        total = np.zeros(self.limbs.shape[1:], object)
        for first in range(0, self.count, 3):
            group, word = self.limbs[first : first + 3].astype(np.int64), np.int64(0)
            for limb in group:
                word = (word << WIDTH) + limb
            total = (total << WIDTH * len(group)) + word.astype(object)
        return total

    def __add__(self, other: "Fixed") -> "Fixed":
        shape = max(self.count, other.count), 1 + (self.is_complex or other.is_complex), *self.shape
        sums = np.zeros(shape, np.int64)
        for term in (self.limbs, other.limbs):
            sums[: len(term), : term.shape[1]] += term.astype(np.int64)
        return Fixed(_carried(sums), self.error + other.error, self.norm + other.norm)

    def __sub__(self, other: "Fixed") -> "Fixed":
        return self + replace(other, limbs=-other.limbs)

    def __matmul__(self, other: "Fixed") -> "Fixed":
        """Multiply, with as many limbs as the longer has. Proof: proofs/fixed-matrices.md#exact-sums."""
        (rows, terms), columns, count = self.shape, other.shape[1], max(self.count, other.count)
        _check_terms(terms, count)
        sums = np.zeros((count + 1, 1 + (self.is_complex or other.is_complex), rows, columns), np.int64)
        first, *_, last = (_in_use(other.limbs) or [0]) * 2
        beside = np.ascontiguousarray(other.limbs.transpose(2, 0, 1, 3))
        for i in _in_use(self.limbs):
            if (end := min(last + 1, count - i)) > first:
                found = self.limbs[i].reshape(-1, terms) @ beside[:, first:end].reshape(terms, -1)
                found = found.astype(np.int64).reshape(-1, rows, end - first, beside.shape[2], columns)
                for p, q in product(range(len(found)), range(beside.shape[2])):
                    _add_part(sums[i + first + 1 : i + end + 1], p + q, found[p, :, :, q].swapaxes(0, 1))
        return _product(self, other, sums, terms)

    def times_rows(self, diagonal: "Fixed") -> "Fixed":
        """Multiply by a diagonal matrix on the left."""
        return self._entrywise(diagonal, diagonal.limbs)

    def times_columns(self, diagonal: "Fixed") -> "Fixed":
        """Multiply by a diagonal matrix on the right."""
        return self._entrywise(diagonal, diagonal.limbs.swapaxes(2, 3))

    def _entrywise(self, diagonal: "Fixed", factors: Floats) -> "Fixed":
        """Proof: proofs/fixed-matrices.md#exact-sums."""
        count = max(self.count, diagonal.count)
        _check_terms(2 * count, count)
        sums = np.zeros((count + 1, 1 + (self.is_complex or diagonal.is_complex), *self.shape), np.int64)
        factors = np.broadcast_to(factors, (*factors.shape[:2], *self.shape))
        for level in range(min(count, self.count + diagonal.count - 1)):
            first, end = max(level + 1 - diagonal.count, 0), min(level + 1, self.count)
            ours, theirs = self.limbs[first:end], factors[level + 1 - end : level + 1 - first][::-1]
            for p, q in product(range(ours.shape[1]), range(theirs.shape[1])):
                found = np.einsum("lrc,lrc->rc", ours[:, p], theirs[:, q])
                _add_part(sums[level + 1 : level + 2], p + q, found.astype(np.int64))
        return _product(self, diagonal, sums, 1)


def from_integers(parts: Objects, count: int, error: Fraction, norm: Fraction = Fraction(1)) -> Fixed:
    """Make the matrix whose midpoints are these parts over 2^places(count)."""
    sums = np.empty((count, *parts.shape), np.int64)
    for i in range(count - 1, 1, -2):
        sums[i], sums[i - 1], parts = (parts & (1 << 2 * WIDTH) - 1), 0, parts >> 2 * WIDTH
    sums[: 2 - count % 2] = 0
    sums[1 - count % 2] = parts
    return Fixed(_carried(sums), error, norm)


def from_balls(balls: Sequence[arb | acb], count: int, norm: Fraction = Fraction(1)) -> Fixed:
    """Make the column of true values that lie in these balls. Proof: proofs/fixed-matrices.md#conversions."""
    parts = [[x.real for x in balls], [x.imag for x in balls]]
    parts = parts[:1] if all(x.is_zero() for x in parts[1]) else parts
    if not all(x.is_finite() for x in balls):
        raise NoBoundError("a ball is NaN or infinite, so it bounds nothing")
    widest = radius(max((x for part in parts for x in part), key=arb.rad))  # radii are exact, so ordered
    integers = np.stack([to_fixed(part, places(count)) for part in parts])[..., None]
    error = _each_part(integers[None], widest + power_of_two(-places(count)))
    return from_integers(integers, count, error, norm)


def from_doubles(values: NDArray[Any], count: int) -> Fixed:
    """Round a guess. The true matrix is then the midpoints themselves."""
    return exactly(Fixed(_carried(_limbs_of(values, count)), Fraction(0), Fraction(0)))


def from_pairs(pairs: Pairs, count: int) -> Fixed:
    """Round a unitary matrix that is given as pairs. Proof: proofs/fixed-matrices.md#conversions."""
    limbs = _carried(_limbs_of(pairs.high, count) + _limbs_of(pairs.low, count))
    return Fixed(limbs, radii_norm(pairs) + _each_part(limbs, power_of_two(-places(count))), Fraction(1))


def radii_norm(pairs: Pairs) -> Fraction:
    """Bound the Frobenius norm of the radii of a matrix. Proof: proofs/fixed-matrices.md#conversions."""
    widest = float(np.max(pairs.radius))
    if not widest < 1:
        raise NoBoundError("an entry of a matrix has no useful bound. Please report this.")
    exponent = max(int(np.frexp(widest)[1]), -900) - 16
    steps = (np.broadcast_to(pairs.radius, pairs.shape) * 2.0**-exponent).astype(np.int64) + 1
    return sqrt_up(Fraction(int(np.einsum("rc,rc->", steps, steps)))) * power_of_two(exponent)


def exactly(matrix: Fixed) -> Fixed:
    """Take the midpoints themselves as the true matrix."""
    exact = replace(matrix, error=Fraction(0))
    return replace(exact, norm=exact.cut(1).size())


def identity(size: int) -> Fixed:
    """Make the unit matrix."""
    return Fixed(np.eye(size)[None, None] * 2.0 ** places(1), Fraction(0), Fraction(1))


def beside(left: Fixed, right: Fixed) -> Fixed:
    """Put the columns of two matrices, with the same limbs and parts, side by side."""
    error, norm = (sqrt_up(a * a + b * b) for a, b in ((left.error, right.error), (left.norm, right.norm)))
    return Fixed(np.concatenate([left.limbs, right.limbs], axis=3), error, norm)


def truncation_error(terms: int, count: int) -> Fraction:
    """Bound what a product loses in each part of an entry that sums so many real products.

    Proof: proofs/fixed-matrices.md#products.
    """
    return 2 * terms * count * power_of_two(-places(count))


def _product(left: Fixed, right: Fixed, sums: NDArray[np.int64], terms: int) -> Fixed:
    """Round the sums of a product, and bound its error. Proof: proofs/fixed-matrices.md#products."""
    sums <<= 3
    limbs = _carried(sums)[:-1]
    terms *= 1 + (left.is_complex and right.is_complex)
    lost = _each_part(limbs, truncation_error(terms, len(limbs)))
    carried = left.error * right.norm + left.norm * right.error + left.error * right.error
    return Fixed(limbs, round_up(carried + lost), round_up(left.norm * right.norm))


def _add_part(sums: NDArray[np.int64], power_of_i: int, found: NDArray[np.int64]) -> None:
    part = sums[:, power_of_i % 2]
    (np.subtract if power_of_i == 2 else np.add)(part, found, out=part)


def _carried(sums: NDArray[np.int64]) -> Floats:
    """Give limbs with the same value, and use up `sums`. Proof: proofs/fixed-matrices.md#limbs."""
    for i in range(len(sums) - 1, 0, -1):
        carry = (sums[i] + _HALF) >> WIDTH
        sums[i - 1] += carry
        carry <<= WIDTH
        sums[i] -= carry
    if np.abs(sums[0]).max(initial=0) > _HALF:
        raise NoBoundError("an entry of a matrix is out of range. Please report this.")
    return sums.astype(np.float64)


def _limbs_of(values: NDArray[Any], count: int) -> NDArray[np.int64]:
    """Round each part to the nearest. Proof: proofs/fixed-matrices.md#conversions."""
    rest = np.stack([values.real, values.imag] if np.iscomplexobj(values) else [values]) * 2.0 ** places(1)
    if not np.abs(rest).max(initial=0) < _HALF:
        raise NoBoundError("an entry of a matrix is out of range. Please report this.")
    limbs = np.empty((count, *rest.shape), np.int64)
    for limb in limbs:
        limb[...] = whole = np.rint(rest)
        rest -= whole
        rest *= 2.0**WIDTH
    return limbs


def _each_part(limbs: NDArray[Any], error: Fraction) -> Fraction:
    """Give the Frobenius norm of this error in each part of each entry."""
    return _root_up(limbs[0].size) * error


@lru_cache(maxsize=256)
def _root_up(count: int) -> Fraction:
    return sqrt_up(Fraction(count))


def _in_use(limbs: Floats) -> list[int]:
    return [i for i, limb in enumerate(limbs) if limb.any()]


def _check_terms(terms: int, count: int) -> None:
    if terms > _MAX_TERMS or terms * count > _MAX_TERMS_AND_LIMBS:
        raise LimitError(f"a matrix of this size cannot have {places(count)} bits. Use a larger tolerance")
