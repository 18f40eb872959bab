"""Clenshaw's lines in fixed point, with two limbs or more, for what doubles cannot serve."""

import math
from typing import Any

from ktexact.exact.arrays import Floats
from ktexact.kernel.board import Board, Window, aligned_zeros, widened
from ktexact.kernel.compiled import compiled, unrolled
from ktexact.kernel.lanes import WIDTH, behind, load, peak, splat, store
from ktexact.kernel.radix import HALF
from ktexact.kernel.wide import accumulate

MAX_LIMBS = 18


def rounding_error(lines: int, limbs: int, metric: float) -> float:
    """Bound one checkerboard's rounding, in units of the last limb, by the sum of 1 / s^2 over the sites.

    Proof: proofs/kernel.md#fixed-rounding.
    """
    return (lines + 1) * (2 * limbs + 2) * math.sqrt(metric)


@unrolled
def _line(
    y: Floats,
    other: Floats,
    back: int,
    w: Floats,
    v: Floats,
    c: Floats,
    span: Window,
    fed: Window,
    count: int,
) -> Any:
    """y += c v + w (other[i + 1 - back] - other[i - back]). Returns the largest top limbs, by lane.

    Columns 0..WIDTH of `c` hold the coefficient, and the next lane is scratch.
    """
    for i in range(fed[0], fed[1], WIDTH):
        accumulate(y, i, c, 0, v, i, count, count)
    record = splat(0.0)
    for i in range(span[0], span[1], WIDTH):
        for j in range(count):
            left = load(other, j, i - back) if i >= back else behind(splat(0.0), load(other, j, 0))
            store(c, j, WIDTH, load(other, j, i + 1 - back) - left)
        accumulate(y, i, w, i, c, WIDTH, count, count)
        record = peak(record, load(y, count - 1, i))
    return record


@compiled
def run_lines(
    y: Board, w: Board, v: Board, series: Floats, top: int, bottom: int, support: Window, fed: int
) -> bool:
    """The lines with the coefficients top - 1 down to bottom, the first on the odd sites.

    Returns whether every top limb stayed in range. Of v it takes the columns of `support`, and the sites
    of parity p if bit p of `fed` is set. Proof: proofs/kernel.md#fixed-rounding.
    """
    count, columns = len(series), y[0].shape[1] - WIDTH
    c = aligned_zeros(count, 2 * WIDTH)
    record = splat(0.0)
    for k in range(top - 1, bottom - 1, -1):
        for j in range(count):
            store(c, j, 0, splat(series[j, k]))
        side = (top - k) % 2
        span = widened(support, (series.shape[1] - k + side) // 2, WIDTH, columns)
        taken = widened(support, 0, WIDTH, columns if fed >> side & 1 else 0)
        own, other, weight, source = y[side], y[1 - side], w[side], v[side]
        if count == 2:
            largest = _line(own, other, 1 - side, weight, source, c, span, taken, 2)
        elif count == 3:
            largest = _line(own, other, 1 - side, weight, source, c, span, taken, 3)
        elif count == 4:
            largest = _line(own, other, 1 - side, weight, source, c, span, taken, 4)
        else:
            largest = _line(own, other, 1 - side, weight, source, c, span, taken, count)
        record = peak(record, largest)
    store(c, 0, 0, record)
    room = True
    for lane in range(WIDTH):
        room &= c[0, lane] <= HALF
    return room


@compiled
def halve(doubled: Floats, span: Window, out: Floats) -> None:
    """Write half of these columns to `out`, within as many units as there are limbs."""
    count = len(out)
    half = aligned_zeros(count, WIDTH)
    store(half, count - 1, 0, splat(HALF))
    for i in range(span[0], span[1], WIDTH):
        for j in range(count):
            store(out, j, i, splat(0.0))
        accumulate(out, i, half, 0, doubled, i, count, count)
