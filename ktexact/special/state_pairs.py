"""The midpoints of a state as pairs of doubles. It needs no compiler, and none of the engines' code."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ktexact.core.midpoints import Midpoints
from ktexact.exact.arrays import Floats, Indices
from ktexact.kernel.radix import BITS, Limbs
from ktexact.special.ball_pairs import normalised

_ENTRIES = 1 << 14  # about so many of a side at a time, so that they stay in the cache


def coefficient_runs(
    midpoints: Midpoints, last: int, shift: int = 0
) -> Iterator[tuple[int, Indices, Indices, list[Any]]]:
    """Yield runs of C_lm / 2^shift for l = 1..last: the sign of m, l, |m|, and the high and the low parts.

    The order 0 comes with both signs, and last with +1. Proof: proofs/coefficient-pairs.md#midpoints.
    """
    is_real, step = not any(part.imaginary for part in midpoints.sheets), max(1, _ENTRIES // (last + 1))
    for parity, first in product({part.parity for part in midpoints.sheets}, range(1, last + 1, step)):
        degrees = np.arange(first, min(first + step, last + 1))
        counts = (degrees + 2 - parity) // 2
        l = np.repeat(degrees, counts)
        m = 2 * (np.arange(len(l)) - np.repeat(np.cumsum(counts) - counts, counts)) + parity
        turns = np.array([1, 1j, -1, -1j])[l & 3]
        for side in (-1, 1):
            if side < 0 or not is_real:
                unfolded = midpoints.unfolded(parity, first, int(degrees[-1]), side)
                re, im = (_limbs_in_pairs(part, midpoints.exponent - shift) for part in unfolded)
                members = [(x + 1j * y) * turns for x, y in zip(re, im, strict=True)]
            yield side, l, m, members if side > 0 else [x.conj() * (1 - 2 * parity) for x in members]


def _limbs_in_pairs(limbs: Limbs, exponent: int) -> tuple[Floats, Floats]:
    """Give each integer times 2^exponent as a pair. Proof: proofs/coefficient-pairs.md#midpoints."""
    terms = [np.ldexp(plane, exponent + BITS * place) for place, plane in enumerate(limbs)]
    high, low = terms.pop(), np.zeros(limbs.shape[1])
    for term in reversed(terms):
        high, error = normalised(high, term)
        low += error
    return normalised(high, low) if len(limbs) > 2 else (high, low)
