"""A skew tridiagonal matrix G = S Delta S, described by the diagonal of S.

Delta is the central difference, so (G v)_i = s_i s_(i+1) v_(i+1) - s_(i-1) s_i v_(i-1). On y = S v it
costs one product a site: S G v = S^2 Delta y. Each s_i is a product of entries of two tables:

    LADDER  r(n), with r(0) = 7/8 and r(n) r(n + 1) = sqrt(n + 1)
    ROOT    1 / sqrt(n)
"""

import os
import threading
from math import isqrt
from typing import NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.errors import LimitError
from ktexact.kernel.compiled import compiled, uncompiled
from ktexact.kernel.pairs import two_sum
from ktexact.kernel.radix import BITS, RADIX, Limbs, from_integers
from ktexact.kernel.wide import padded, product

LADDER, ROOT = 0, 1
_INVERSE = 2  # added to a table's number, this names the table of its reciprocals
_GUARD_BITS = 64
_PAIR_LIMBS = 4  # the shortest tables, from which doubles take their three limbs
MAX_INDEX = 1 << 22
MAX_FACTORS = 6


class Chain(NamedTuple):
    """The caller vouches that ||G|| <= 1.

    Each factor is (table, first index, step): s_i has the entry at first + step * i. `sites` is None for an
    endless chain. On a mirrored chain site 0 has a second neighbour, with v_(-1) = -v_1 and s_(-1) = s_1,
    and counts half in the norm.
    """

    factors: tuple[tuple[int, int, int], ...]
    sites: int | None
    mirrored: bool = False


class _Tables:
    """The tables and their reciprocals as wide numbers of one length, extended on demand."""

    def __init__(self, count: int) -> None:
        self._bits = BITS * (count - 1) + _GUARD_BITS
        self._ladder = 7 << (self._bits - 3)
        self._lock = threading.Lock()
        self._values = np.zeros((4, count, 0))

    def reaching(self, index: int) -> Floats:
        """Every entry is within 1.01 units of its last limb. Proof: proofs/kernel.md#tables."""
        with self._lock:
            _, count, size = self._values.shape
            if index >= size:
                bits, ladder, blocks = self._bits, self._ladder, [self._values]
                end = min(MAX_INDEX, index + index // 8 + 64)
                for first in range(size, end, 4096):
                    entries = []
                    for n in range(first, min(first + 4096, end)):
                        root = isqrt(n << 2 * bits)
                        ladder = (root << bits) // ladder if n else ladder
                        entries += [ladder, root // max(n, 1), (1 << 2 * bits) // ladder, root]
                    limbs = from_integers([entry >> _GUARD_BITS for entry in entries], count)
                    blocks.append(limbs.reshape(count, -1, 4).transpose(2, 0, 1).astype(np.float64))
                self._values, self._ladder = np.ascontiguousarray(np.concatenate(blocks, axis=2)), ladder
            return self._values


_TABLES: dict[int, _Tables] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_TABLES.clear)  # another thread may have held a lock


def _tables(count: int, last: int) -> Floats:
    if last >= MAX_INDEX:
        raise LimitError(f"a twist would reach degree {last // 2} or so, far past the limit")
    if count not in _TABLES:
        _TABLES.setdefault(count, _Tables(count))
    return _TABLES[count].reaching(last)


def inverse_ladder(last: int) -> Floats:
    """1 / r(n) for n <= last, as pairs of doubles. Proof: proofs/columns.md#row-tables."""
    limbs = _tables(_PAIR_LIMBS, last)[LADDER + _INVERSE, :, : last + 1]
    high, low = uncompiled(two_sum)(limbs[3] + limbs[2] / RADIX, limbs[1] / float(RADIX**2))
    return np.array(uncompiled(two_sum)(high, low + limbs[0] / float(RADIX**3)))


def tables_for(chain: Chain, sites: int, count: int) -> Floats:
    """Tables of `count` limbs or more that cover the chain's first sites."""
    last = max([first + step * (sites - 1) if step > 0 else first for _, first, step in chain.factors])
    return _tables(max(count, _PAIR_LIMBS), last)


@compiled
def diagonal(
    tables: Floats, factors: Limbs, count: int, begin: int, sites: int, inverse: bool
) -> tuple[Floats, Floats]:
    """So many s_i from site `begin` on, or their reciprocals: wide, and as doubles good to 2^-28 or so.

    The wide ones have `count` limbs and a relative error below 2^28 units of their last limb.
    Proof: proofs/kernel.md#diagonal.
    """
    rough = np.ones(sites)
    total = np.zeros((count, 0))
    for number in range(len(factors)):
        table = tables[factors[number, 0] + (_INVERSE if inverse else 0)]
        step = factors[number, 2]
        first = factors[number, 1] + step * begin
        last = first + step * (sites - 1)
        if min(first, last) < 0 or max(first, last) >= table.shape[1] or number >= MAX_FACTORS:
            raise ValueError("a chain leaves its tables")
        factor = np.zeros((count, padded(sites)))
        for j in range(count):
            source, target = table[len(table) - count + j], factor[j]
            for i in range(sites):
                target[i] = source[np.uint64(first + step * i)]
        strays = 0
        for i in range(sites):
            rough[i] *= factor[count - 1, i] + factor[count - 2, i] * (1.0 / RADIX)
            strays += not 2.0**-19 <= rough[i] <= 2.0**19
        if strays:
            raise ValueError("a partial product of a chain's factors is out of range")
        total = product(total, factor) if number else factor
    strays = 0
    for i in range(sites):
        strays += not (inverse or 2.0**-12 <= rough[i] <= 0.99)
    if strays:
        raise ValueError("a chain's diagonal is out of range")
    return total, rough


@compiled
def weights(scales: Floats, rate: Floats, mirrored: bool) -> Floats:
    """The wide w_i = rate * s_i^2, doubled at a mirror. `rate` is the limbs of one wide number.

    Proof: proofs/kernel.md#diagonal.
    """
    factor = np.empty(scales.shape)
    for j in range(len(rate)):
        for i in range(scales.shape[1]):
            factor[j, i] = rate[j]
    squares = product(scales, scales)
    if mirrored:
        for j in range(len(rate)):
            squares[j, 0] *= 2.0
    return product(factor, squares)
