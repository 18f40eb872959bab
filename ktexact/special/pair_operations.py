"""The arithmetic of `BallArray` on real or complex `Pairs`. This module imports Numba.

An operation gives None, or a radius that is not finite, where it leaves the work to Arb.
Proof: proofs/pairs.md#array-operations.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ktexact.exact.arrays import Floats, Mask
from ktexact.kernel.pair_balls import UNDERFLOW
from ktexact.kernel.recurrence import ROUNDED_UP
from ktexact.special.ball_pairs import Pairs, ends, exactly, joined
from ktexact.special.pair_arithmetic import (
    Phases,
    complex_product,
    is_zero,
    squared_length,
    total,
    where,
    widened,
)
from ktexact.special.real_balls import as_complex, signed

_GROWTH, _NEGLIGIBLE = 64, 2.0**-90  # a sum's radius may be so many times its operands', or this small
_TINY = 2.0**-400  # a modulus whose square may underflow
_TERMS = 1 << 16  # of a matrix product, at a time
_DENSE = 200  # Arb is quicker for two matrices that are larger each way


def _middle(a: Pairs) -> Phases:
    return Phases(a.real.with_radius(0.0), a.imag.with_radius(0.0))


def _complex(parts: Iterable[Pairs], inherited: Any = 0.0) -> Pairs:
    return widened(as_complex(*parts), inherited)


def _size(a: Pairs) -> Floats:
    """Bound the modulus of each midpoint, within 9%. Proof: proofs/pairs.md#array-operations."""
    x, y = abs(a.high.real), abs(a.high.imag)
    larger, smaller = np.maximum(x, y), np.minimum(x, y)
    return np.asarray(ROUNDED_UP * (larger + 0.4143 * smaller + np.minimum(smaller, UNDERFLOW)))


def _add(a: Pairs, b: Pairs) -> Pairs:
    if not (a.is_complex or b.is_complex):
        return a + b
    return _complex(map(operator.add, _middle(a), _middle(b)), a.radius + b.radius)


def _narrow_sum(a: Pairs, b: Pairs) -> Pairs | None:
    """Add, unless a term is so large and exact that its rounding would swamp the radii."""
    result = _add(a, b)
    return result if (result.radius <= _GROWTH * (a.radius + b.radius) + _NEGLIGIBLE).all() else None


def _multiply(a: Pairs, b: Pairs) -> Pairs:
    """Multiply complex midpoints, and moduli for the radius. Proof: proofs/pairs.md#array-operations."""
    if not (a.is_complex or b.is_complex):
        return a * b
    inherited = (exactly(_size(a)).with_radius(a.radius) * exactly(_size(b)).with_radius(b.radius)).radius
    return _complex(complex_product(_middle(a), _middle(b)), inherited)


def _divide(a: Pairs, b: Pairs) -> Pairs:
    if b.is_complex:
        length = _absolute(b)
        return _divide(_multiply(a, _conjugate(b)), length * length)
    return _multiply(a, exactly(1) / b) if a.is_complex else a / b


def _conjugate(a: Pairs) -> Pairs:
    return Pairs(np.conjugate(a.high), np.conjugate(a.low), a.radius)


def _absolute(a: Pairs) -> Pairs:
    """Enclose the modulus. Proof: proofs/pairs.md#array-operations."""
    if not a.is_complex:
        return signed(a, 1.0 - 2 * (a.high < 0))
    size, length = _size(a), squared_length(*_middle(a)).sqrt()
    return widened(where(size < _TINY, exactly(0).with_radius(size), length), a.radius)


def _total(terms: Pairs) -> Pairs:
    """Enclose the sum along the first axis. The real part carries the radii."""
    return _complex((total(terms.real), total(_middle(terms).imag))) if terms.is_complex else total(terms)


def _largest(terms: Pairs) -> Pairs:
    """Enclose the largest along the first axis. Proof: proofs/pairs.md#array-operations."""
    high = terms.high.max(axis=0)
    return Pairs(high, np.where(terms.high == high, terms.low, -np.inf).max(axis=0), terms.radius.max(axis=0))


def _along(operation: Callable[[Pairs], Pairs], a: Pairs, axis: Any = None, keepdims: bool = False) -> Pairs:
    """Apply an operation on the first axis to some axes, or to all, as NumPy's reductions do."""
    every = range(len(a.shape))
    axes = normalize_axis_tuple(every if axis is None else axis, len(every))
    kept = [1 if i in axes else n for i, n in enumerate(a.shape) if keepdims or i not in axes]
    result = operation(a.map(lambda x: np.moveaxis(x, axes, range(len(axes))).reshape(-1, prod(kept))))
    return result.map(lambda x: x.reshape(kept))


def _matrix_product(a: Pairs, b: Pairs) -> Pairs | None:
    if not (a.shape and b.shape):
        return None
    left, right = a.map(np.atleast_2d), b[:, None] if len(b.shape) == 1 else b
    (rows, inner), (other, columns) = left.shape[-2:], right.shape[-2:]
    if inner != other or min(rows, inner, columns) > _DENSE:
        return None
    batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    step = max(_TERMS // (prod(batch) * rows * columns), 1)

    def some_terms(first: int) -> Pairs:
        some = slice(first, first + step)
        return _along(_total, _multiply(left[..., some, None], right[..., None, some, :]), -2)

    shape = batch + (rows,) * (len(a.shape) > 1) + (columns,) * (len(b.shape) > 1)
    return reduce(_add, map(some_terms, range(0, inner, step))).map(lambda x: x.reshape(shape))


def _compared(relation: np.ufunc, a: Pairs, b: Pairs) -> Mask | None:
    """Decide a relation at every entry, or at none. Proof: proofs/pairs.md#array-operations."""
    difference = _add(a, -b)
    if difference.is_complex and relation not in (np.equal, np.not_equal):
        return None
    signs = [1 * (ends(x, -1) > 0) - (ends(x, 1) < 0) for x in (difference.real, difference.imag)]
    sign = np.where(signs[0], *signs)
    return np.asarray(relation(sign, 0)) if ((sign != 0) | is_zero(difference)).all() else None


OPERATIONS: dict[Any, Callable[..., Any]] = {
    np.add: _narrow_sum,
    np.subtract: lambda a, b: _narrow_sum(a, -b),
    np.multiply: _multiply,
    np.divide: _divide,
    np.matmul: _matrix_product,
    np.negative: operator.neg,
    np.positive: lambda a: a,
    np.conjugate: _conjugate,
    np.absolute: _absolute,
    np.sum: partial(_along, _total),
    np.max: partial(_along, _largest),
    np.stack: lambda *parts, axis: joined(parts, np.stack, axis),
    np.concatenate: lambda *parts, axis: joined(parts, np.concatenate, axis),
    **{
        relation: partial(_compared, relation)
        for relation in (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
    },
}
