"""The turn of a run of degrees: each by columns of its matrix or by the series, whichever should be faster."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.mode import check_mode
from ktexact.kernel.block import exponential
from ktexact.kernel.board import Window
from ktexact.kernel.chain import LADDER, ROOT, Chain, inverse_ladder
from ktexact.kernel.clenshaw import SAFETY, Block
from ktexact.kernel.column import COSINE, SINE, Desk, desk_for, fill_tables, row_rounding
from ktexact.kernel.column_sum import SPAN, add_columns
from ktexact.kernel.compiled import compiled, inlined
from ktexact.kernel.limbs import cut_ends, from_floats, to_floats
from ktexact.kernel.pairs import PAIRED_ERROR, SINGLE_ERROR, two_sum
from ktexact.kernel.radix import BITS, HALF, RADIX, Limbs
from ktexact.kernel.seeds import fill_ends

LEAST_SINE = Fraction(1, 16)  # below it, the columns of a group have too few rows in common
_LARGEST = float(2**110)  # norm, in the output's units, that pairs could serve
_UNDERFLOW = 1 / 2**400  # covers the squares that underflow in the norm of what is dropped

# Times, in updates of the series in doubles: for one row of one column, and for the rest.
ROW_COST, PAIRED_ROW_COST, TWO_LIMB_COST, BLOCK_COST = 1.0, 12.0, 9.0, 1.0e6


class Turns(NamedTuple):
    """Degrees `first` and up of one real function, which has this sign under the half turn about y.

    vectors[i] holds the limbs of degree first + i for the orders from `order` on; the others are zero. Bit p of
    feeds[q] says that orders of parity p contribute to those of parity q. The turn is by `angle`, of at most
    about a right angle. `trigonometry` has the functions that `column.py` lists, as pairs, of the size of that
    angle, or of a right angle that it stands for; it is None if the sine is below `LEAST_SINE`.
    `shift` and `budget`, which is for each degree, are as in a `Block`.
    """

    sign: int
    first: int
    order: int
    vectors: Limbs
    feeds: tuple[int, int]
    angle: Fraction
    trigonometry: Floats | None
    shift: int
    budget: float
    limbs: int  # that hold any entry of the output


class Turned(NamedTuple):
    """For each parity, the entries by degree and then by order. For each degree, a bound on its error."""

    entries: tuple[Limbs, Limbs]
    errors: Floats


def turn_chain(l: int, first: int) -> Chain:
    """Site i is order first + i, where first is 0 or 1. Proof: proofs/fast-engine.md#turn-chain."""
    factors = ((LADDER, l - first, -1), (LADDER, l + first, 1), (ROOT, 2 * l, 0))
    return Chain(factors, l + 1 - first, mirrored=first == 0)


def turned(turns: Turns) -> Turned:
    """Proof: proofs/columns.md#degree, proofs/fast-engine.md#turn."""
    check_mode()
    degrees = np.arange(turns.first, turns.first + len(turns.vectors))
    starts = np.zeros((2, len(degrees) + 1), np.int64)
    for parity in (0, 1):
        if turns.feeds[parity]:
            np.cumsum((degrees + 2 - parity) // 2, out=starts[parity, 1:])
    even, odd = (np.zeros((turns.limbs, size), np.int64) for size in starts[:, -1])
    errors, lmax = np.full(len(degrees), math.inf), int(degrees[-1])
    if turns.trigonometry is not None:
        _by_columns(
            turns.sign, turns.first, turns.order, turns.vectors, turns.feeds[0] | turns.feeds[1], turns.angle < 0,
            turns.trigonometry, math.ldexp(1, turns.shift), turns.budget, inverse_ladder(2 * lmax), desk_for(lmax),
            (even, odd), starts, errors,
        )  # fmt: skip
    for i in np.flatnonzero(~(errors <= turns.budget)).tolist():
        errors[i] = _by_series(turns, i, (even, odd), starts)
    return Turned((even, odd), errors)


def _by_series(turns: Turns, i: int, entries: tuple[Limbs, Limbs], starts: Limbs) -> float:
    l, given = turns.first + i, turns.vectors[i]
    first = 0 if (turns.sign > 0) == (l % 2 == 0) else 1
    vector = np.zeros((len(given), max(l + 1, turns.order + given.shape[1])), np.int64)
    vector[:, turns.order : turns.order + given.shape[1]] = given
    masks = [(mask >> 1 | (mask & 1) << 1) if first else mask for mask in turns.feeds]
    block = Block(
        turn_chain(l, first), l * turns.angle, vector[:, first : l + 1].copy(), turns.shift, turns.budget,
        (masks[first], masks[1 - first]),
    )  # fmt: skip
    result = exponential(block)
    for parity in (0, 1):
        if turns.feeds[parity]:
            site = (parity + first + result.first) % 2
            part = result.vector[:, site::2]
            begin = starts[parity, i] + (first + result.first + site) // 2
            entries[parity][: len(part), begin : begin + part.shape[1]] = part
    return result.error


@compiled
def as_pairs(limbs: Limbs, scale: float, backward: bool, order: int, out: Floats, paired: bool) -> None:
    """Write the columns, times `scale`, from out[:, order] on. Backward, odd orders change their signs.

    Proof: proofs/columns.md#factors.
    """
    high = to_floats(limbs, 1.0)
    low = np.zeros(len(high))
    if paired:
        rest = from_floats(high, -1.0, len(limbs) + 1)
        for j in range(len(limbs)):
            for i in range(len(high)):
                rest[j, i] += limbs[j, i]
        low = to_floats(rest, 1.0)
    for i in range(len(high)):
        signed = -scale if backward and (order + i) & 1 else scale
        first, second = two_sum(high[i], low[i])
        out[0, np.uint64(order + i)], out[1, np.uint64(order + i)] = first * signed, second * signed


@inlined
def _heavy(l: int, angle: Floats, factors: Floats, kept: Window, budget: float) -> Window:
    """A guess at the orders that doubles cannot serve, widened to whole groups."""
    rate = 2.6 * row_rounding(l, kept[1], angle[0, COSINE], SINGLE_ERROR) + 3 * l * SINGLE_ERROR
    begin, end, _, _ = cut_ends(factors[0, kept[0] : kept[1]], 0.5 * budget / rate)
    if begin == end:
        return kept[1], kept[1]
    width = (end - begin + SPAN - 1) // SPAN * SPAN
    begin = max(kept[0], min(kept[0] + (begin + end - width) // 2, kept[1] - width))
    return begin, min(begin + width, kept[1])


@inlined
def _columns_pay(l: int, angle: Floats, parities: int, kept: Window, heavy: Window) -> bool:
    sine, boards = angle[0, SINE], 2 if parities == 3 or angle[0, COSINE] else 1
    rows = (2 * sine if angle[0, COSINE] else 1.0) * l * (1.0 if parities == 3 else 0.5)
    columns = rows * (ROW_COST * (kept[1] - kept[0] + SPAN) + PAIRED_ROW_COST * (heavy[1] - heavy[0]))
    size = sine + 0.57 * (1 - angle[0, COSINE]) ** 2  # of the angle, roughly
    return bool(
        columns < BLOCK_COST + 0.5 * boards * size * l * l * (TWO_LIMB_COST if heavy[0] < heavy[1] else 1)
    )


@compiled
def _write(
    l: int, out: Floats, backward: bool, count: int, paired: bool, entries: Limbs, at: int, parity: int
) -> None:
    """Round the orders of one parity to integers. Proof: proofs/columns.md#degree."""
    size = (l + 2 - parity) // 2
    values = np.empty(size)
    for member in range(2 if paired else 1):
        for i in range(size):
            values[i] = out[member, np.uint64(2 * i + parity)]
        limbs = from_floats(values, -1.0 if backward and parity else 1.0, count)
        for j in range(count):
            for i in range(size):
                entries[j, np.uint64(at + i)] += limbs[j, i]
    for j in range(count - 1 if paired else 0):
        for i in range(at, at + size):
            carry = (entries[j, np.uint64(i)] + HALF) >> BITS
            entries[j, np.uint64(i)] -= carry * RADIX
            entries[j + 1, np.uint64(i)] += carry


@compiled
def _by_columns(
    sign: int, first: int, order: int, vectors: Limbs, parities: int, backward: bool, angle: Floats, scale: float,
    budget: float, ladder: Floats, desk: Desk, entries: tuple[Limbs, Limbs], starts: Limbs, errors: Floats,
) -> None:  # fmt: skip
    """Fill in the degrees that columns serve within the budget. Proof: proofs/columns.md#degree."""
    size = max(first + len(vectors), order + vectors.shape[2])
    factors, out = np.zeros((2, size)), np.zeros((2, size))
    for i in range(len(vectors)):
        l = first + i
        as_pairs(vectors[i], scale, backward, order, factors, False)
        begin, end, norm, dropped = cut_ends(
            factors[0, order : min(order + vectors.shape[2], l + 1)], 0.4 * budget
        )
        kept, dropped = (order + begin, order + end), dropped + _UNDERFLOW
        if begin == end:
            errors[i] = dropped * SAFETY
            continue
        heavy = _heavy(l, angle, factors, kept, budget)
        if not (norm < _LARGEST and 8 * l * PAIRED_ERROR * norm < budget):
            continue
        fill_tables(l, -l if angle[0, COSINE] else -1, ladder, angle, desk.tables)
        while _columns_pay(l, angle, parities, kept, heavy):
            fill_ends(
                l, kept[1] - 1, angle, desk.tables, desk.ends, heavy[0] < heavy[1] or angle[0, COSINE] != 0
            )
            for m in range(l + 1):
                out[0, m] = out[1, m] = 0.0
            error, paired = dropped, False
            for stretches in (((kept[0], heavy[0]), (heavy[1], kept[1])), (heavy, (0, 0))):
                if paired and heavy[0] < heavy[1]:
                    as_pairs(vectors[i], scale, backward, order, factors, True)
                error += add_columns(l, sign, parities, angle, desk, factors, stretches, out, paired)
                paired = True
            paired = heavy[0] < heavy[1]
            error = (error + (1.02 if paired else 0.51) * math.sqrt(l + 1)) * SAFETY
            if error <= budget:
                errors[i], count = error, (math.frexp(1.42 * norm + error)[1] + 2) // BITS + 1
                for parity in range(2):
                    if starts[parity, -1]:
                        count = min(count, len(entries[parity]))
                        _write(l, out, backward, count, paired, entries[parity], starts[parity, i], parity)
            if error <= budget or heavy == kept:
                break
            heavy = kept
