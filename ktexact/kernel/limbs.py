"""Compiled operations on columns of limbs: shifts, conversion to doubles, exact sums of products."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats
from ktexact.kernel.compiled import compiled, compiler_pays, inlined, portable
from ktexact.kernel.radix import BITS, HALF, RADIX, Limbs, to_integers, trimmed

_SPLIT = BITS // 2
_MANY = 200_000  # columns, whose products take Python's integers about as long as loading the compiler


@portable
def shifted(limbs: Limbs, shift: int, count: int) -> Limbs:
    """Multiply each column by 2^shift, into `count` balanced limbs, within 0.51 of the true product.

    Limbs may reach 4 RADIX on the way in. Raises if a result does not fit.
    Proof: proofs/limbs.md#shift.
    """
    whole, bits = shift // BITS, shift % BITS
    size = limbs.shape[1]
    out = np.zeros((count, size), np.int64)
    carry = np.zeros(size, np.int64)
    zeros = np.zeros(size, np.int64)
    mask = (1 << (BITS - bits)) - 1
    spilled = 0
    for place in range(whole, whole + len(limbs) + 2):
        plane = limbs[place - whole] if place - whole < len(limbs) else zeros
        kept = 0 <= place < count
        target = out[place] if kept else np.empty(size, np.int64)
        for i in range(size):
            total = ((plane[i] & mask) << bits) + carry[i]
            rise = (total + HALF) >> BITS
            target[i] = total - rise * RADIX
            carry[i] = rise + (plane[i] >> (BITS - bits))
        if place >= count:
            for i in range(size):
                spilled |= target[i]
    if spilled:
        raise OverflowError("a shifted integer does not fit its limbs")
    return out


@portable
def to_floats(limbs: Limbs, scale: float) -> Floats:
    """Convert each column times `scale`, a power of two, to a double, with relative error below 2.01 * 2^-53.

    Limbs may reach RADIX. The caller picks `scale` so that nothing overflows or is subnormal.
    Proof: proofs/limbs.md#to-double.
    """
    out = np.zeros(limbs.shape[1])
    for j in range(len(limbs) - 1, -1, -1):
        plane = limbs[j]
        for i in range(len(out)):
            out[i] = out[i] * RADIX + plane[i] * scale
    return out


def centre(count: int) -> int:
    """Give the e for which integers of `count` limbs, over 2^e, have squares well inside the range of
    doubles.
    """
    return count * BITS // 2


@inlined
def _used(limbs: Limbs, begin: int, end: int) -> int:
    """How many limbs these columns need, and at least one. High degrees seldom need them all."""
    for j in range(len(limbs) - 1, 0, -1):
        bits = 0
        for i in range(begin, end):
            bits |= limbs[j, np.uint64(i)]
        if bits:
            return j + 1
    return 1


@compiled
def half_limb_products(first: Limbs, second: Limbs, starts: Limbs, single: bool) -> NDArray[np.int64]:
    """Compute exact weighted dot products of each stretch starts[k]:starts[k + 1], split by half limbs.

    The product of stretch k is the sum of out[k, i, j] * 2^(24 (i + j)). Every column has weight 2, except
    that the first of a stretch has weight 1 if `single`. A stretch has at most 60 000 columns.
    Proof: proofs/limbs.md#exact-products.
    """
    out = np.zeros((len(starts) - 1, 2 * len(first), 2 * len(second)), np.int64)
    middle = 1 << (_SPLIT - 1)
    for k in range(len(starts) - 1):
        count = _used(second, starts[k], starts[k + 1])
        for i in range(_used(first, starts[k], starts[k + 1])):
            left = first[i, starts[k] : starts[k + 1]]
            for j in range(count):
                right = second[j, starts[k] : starts[k + 1]]
                low_low = low_high = high_low = high_high = 0
                for n in range(len(left)):
                    left_high, right_high = (left[n] + middle) >> _SPLIT, (right[n] + middle) >> _SPLIT
                    left_low, right_low = left[n] - (left_high << _SPLIT), right[n] - (right_high << _SPLIT)
                    doubled = 0 if single and n == 0 else 1
                    low_low += (left_low * right_low) << doubled
                    low_high += (left_low * right_high) << doubled
                    high_low += (left_high * right_low) << doubled
                    high_high += (left_high * right_high) << doubled
                out[k, 2 * i, 2 * j], out[k, 2 * i, 2 * j + 1] = low_low, low_high
                out[k, 2 * i + 1, 2 * j], out[k, 2 * i + 1, 2 * j + 1] = high_low, high_high
    return out


def dot_products(first: Limbs, second: Limbs, starts: Limbs, single: bool) -> list[int]:
    """Give the dot products of `half_limb_products`, each put together as one integer.

    Proof: proofs/limbs.md#exact-products.
    """
    if not compiler_pays(starts[-1] > _MANY):
        products = to_integers(first[:, : starts[-1]]) * to_integers(second[:, : starts[-1]])
        return [
            2 * products[a:b].sum() - single * products[a : min(a + 1, b)].sum() for a, b in pairwise(starts)
        ]
    first, second = first.view(), second.view()
    first.flags.writeable = second.flags.writeable = False  # as sheets are, so that one compilation serves
    pieces, mask = half_limb_products(first, second, starts, single).transpose(1, 2, 0), (1 << _SPLIT) - 1
    halves = np.zeros((2 * (len(first) + len(second) + 1), len(starts) - 1), np.int64)
    for i, row in enumerate(pieces):
        halves[i : i + len(row)] += row & mask
        halves[i + 1 : i + 1 + len(row)] += row >> _SPLIT
    halves[2::2] += halves[1:-1:2] >> _SPLIT
    return list(to_integers(trimmed(halves[::2] + ((halves[1::2] & mask) << _SPLIT))))


@compiled
def from_floats(values: Floats, scale: float, count: int) -> Limbs:
    """Round values * scale, with `scale` a power of two, to the nearest integers in `count` limbs.

    Raises if one does not fit. Proof: proofs/limbs.md#from-double.
    """
    rest = values * scale
    out = np.empty((count, len(values)), np.int64)
    for j in range(count - 1, -1, -1):
        unit = 2.0 ** (BITS * j)
        strays = 0
        for i in range(len(rest)):
            strays += not abs(rest[i]) <= HALF * unit
        if strays:
            raise OverflowError("a double does not fit its limbs")
        for i in range(len(rest)):
            limb = np.rint(rest[i] * (1.0 / unit))
            rest[i] -= limb * unit
            out[j, i] = np.int64(limb)
    return out


@compiled
def cut_ends(values: Floats, allowed: float) -> tuple[int, int, float, float]:
    """Drop entries from both ends, while the norm of all that are dropped is within `allowed`.

    Returns where the rest begins and ends, its norm, and that of the dropped entries, in doubles.
    """
    begin, end, kept, dropped = 0, len(values), 0.0, 0.0
    for limit in (0.5 * allowed * allowed, allowed * allowed):
        while begin < end and dropped + values[end - 1] * values[end - 1] <= limit:
            end -= 1
            dropped += values[end] * values[end]
        while begin < end and dropped + values[begin] * values[begin] <= allowed * allowed:
            dropped += values[begin] * values[begin]
            begin += 1
    for i in range(begin, end):
        kept += values[i] * values[i]
    return begin, end, math.sqrt(kept), math.sqrt(dropped)
