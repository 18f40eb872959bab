"""The turn of a degree by columns: which orders to take, in which arithmetic, and the bound."""

import math

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.kernel.board import Window
from ktexact.kernel.clenshaw import SAFETY
from ktexact.kernel.column import COSINE, SINE, Workspace, fill_tables, row_rounding
from ktexact.kernel.column_sum import add_columns, spacing
from ktexact.kernel.compiled import compiled, inlined
from ktexact.kernel.lanes import MANY
from ktexact.kernel.limbs import cut_ends, from_floats, to_floats
from ktexact.kernel.pairs import PAIRED_ERROR, SINGLE_ERROR, put_pair, two_sum
from ktexact.kernel.radix import BITS, HALF, RADIX, Limbs
from ktexact.kernel.seeds import fill_ends

_LARGEST = float(2**110)  # norm, in the output's units, that pairs could serve
_UNDERFLOW = 1 / 2**400  # covers the squares that underflow in the norm of what is dropped

# Times, in updates of the series in doubles.
_ROW_COST, _PAIRED_ROW_COST = 1.0, 12.0  # one row of one column
_TWO_LIMB_COST = 7.0  # one update in two limbs
BLOCK_COST = 1.0e6  # the Python around a block


@compiled
def as_pairs(limbs: Limbs, scale: float, backward: bool, order: int, out: Floats, paired: bool) -> None:
    """Write the integers, times `scale`, from out[:, order] on. Backward, odd orders change their signs.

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
        put_pair(out, 0, order + i, (first * signed, second * signed))


@inlined
def _heavy(l: int, angle: Floats, factors: Floats, kept: Window, budget: float, span: int) -> Window:
    """A guess at the orders that doubles cannot serve, widened to whole groups, each of this span."""
    rate = 2.6 * row_rounding(l, kept[1], angle[0, COSINE], SINGLE_ERROR) + 3 * l * SINGLE_ERROR
    rate *= 1.0 if angle[0, COSINE] else 0.4
    begin, end, _, _ = cut_ends(factors[0, kept[0] : kept[1]], 0.85 * budget / rate)
    if begin == end:
        return kept[1], kept[1]
    width = (end - begin + span - 1) // span * span
    begin = max(kept[0], min(kept[0] + (begin + end - width) // 2, kept[1] - width))
    return begin, min(begin + width, kept[1])


@inlined
def _columns_pay(l: int, angle: Floats, parities: int, kept: Window, heavy: Window) -> bool:
    """Whether they should be faster than the series, which is better for a wide band at a small angle."""
    cosine, sine = angle[0, COSINE], angle[0, SINE]
    rows = (2.0 if cosine else 1.0) * l * (1.0 if parities == 3 else 0.5)
    columns = rows * (_ROW_COST * (kept[1] - kept[0] + 2 * MANY) + _PAIRED_ROW_COST * (heavy[1] - heavy[0]))
    size = sine + 0.57 * (1 - cosine) ** 2  # of the angle, roughly
    series = size * l * l * (1.0 if parities == 3 or cosine else 0.5)
    return bool(columns < BLOCK_COST + series * (_TWO_LIMB_COST if heavy[0] < heavy[1] else 1.0))


@compiled
def _write(out: Floats, orders: Window, sign: float, count: int, entries: Limbs, at: int) -> None:
    """Add every other one of these orders, rounded row by row, to the entries from column `at` on."""
    size = (orders[1] - orders[0] + 1) // 2
    values = np.empty(size)
    for member in range(len(out)):
        for i in range(size):
            values[i] = out[member, np.uint64(orders[0] + 2 * i)]
        limbs = from_floats(values, sign, count)
        for j in range(count):
            for i in range(size):
                entries[j, np.uint64(at + i)] += limbs[j, i]
    for j in range(count - 1 if len(out) > 1 else 0):
        for i in range(at, at + size):
            carry = (entries[j, np.uint64(i)] + HALF) >> BITS
            entries[j, np.uint64(i)] -= carry * RADIX
            entries[j + 1, np.uint64(i)] += carry


@inlined
def degree_error(l: int, dropped: float, sums: float, members: int) -> float:
    """Bound a degree's error from the norm dropped, the sums' errors, and how many doubles were rounded for
    each entry.

    Proof: proofs/columns.md#degree.
    """
    return (dropped + _UNDERFLOW + sums + 0.51 * members * math.sqrt(l + 1)) * SAFETY


@compiled
def by_columns(
    function: tuple[int, int, int, int],
    vectors: Limbs,
    scale: float,
    angle: Floats,
    backward: bool,
    budget: float,
    ladder: Floats,
    work: Workspace,
    entries: tuple[Limbs, Limbs],
    starts: Limbs,
    errors: Floats,
) -> None:
    """Fill in the entries and the errors of those degrees that columns serve within the budget.

    `function` has the sign, first degree, first order and parities of the `vectors`. Degree number i begins
    at starts[p, i] in the entries of parity p. Proof: proofs/columns.md#degree.
    """
    sign, first, order, parities = function
    last = order + vectors.shape[2]
    factors, out = np.zeros((2, last)), np.zeros((2, first + len(vectors)))
    for i in range(len(vectors)):
        l = first + i
        as_pairs(vectors[i], scale, backward, order, factors, False)
        begin, end, norm, dropped = cut_ends(factors[0, order : min(last, l + 1)], 0.4 * budget)
        if begin == end:
            errors[i] = degree_error(l, dropped, 0.0, 0)
        if begin == end or not (norm < _LARGEST and 8 * l * PAIRED_ERROR * norm < budget):
            continue
        kept = order + begin, order + end
        heavy = _heavy(l, angle, factors, kept, budget - dropped, MANY * spacing(angle, parities))
        fill_tables(l, -l if angle[0, COSINE] else -1, ladder, angle, work.tables)
        while _columns_pay(l, angle, parities, kept, heavy):
            members = 2 if heavy[0] < heavy[1] else 1
            fill_ends(l, kept[1] - 1, angle, work.tables, work.ends, members == 2 or angle[0, COSINE] != 0)
            for m in range(l + 1):
                put_pair(out, 0, m, (0.0, 0.0))
            sums = 0.0
            for layer in range(members):  # the light ends in doubles, then the heavy middle in pairs
                stretches = (heavy, (0, 0)) if layer else ((kept[0], heavy[0]), (heavy[1], kept[1]))
                if layer:
                    as_pairs(vectors[i], scale, backward, order, factors, True)
                sums += add_columns(l, sign, parities, angle, work, factors, stretches, out, layer == 1)
            error = degree_error(l, dropped, sums, members)
            if error <= budget:
                errors[i] = error
                count = min((math.frexp(1.42 * (norm + error))[1] + 2) // BITS + 1, len(entries[0]))
                for p in range(2):
                    if starts[p, -1]:
                        flip = -1.0 if backward and p else 1.0
                        _write(out[:members], (p, l + 1), flip, count, entries[p], starts[p, i])
            if error <= budget or heavy == kept:
                break
            heavy = kept
