"""Sums, complex products, powers, sines and cosines of arrays of real `Pairs`. This module imports Numba.

Only `sine_tables` uses Arb.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from ktexact.exact.arrays import Floats, Mask
from ktexact.exact.balls import precision
from ktexact.kernel.pair_balls import STEPS, TERMS, Ball, sines_and_cosines, work_for_angles
from ktexact.kernel.recurrence import ROUNDED_UP
from ktexact.special.accuracy import objects
from ktexact.special.ball_pairs import Pairs, exactly, flattened, joined, to_pairs, zeros


class Phases(NamedTuple):
    """Complex balls as their two parts, each with its own radius, so that an exact zero stays one."""

    real: Pairs
    imag: Pairs

    def at(self, index: Any) -> "Phases":
        return Phases(self.real[index], self.imag[index])


class SineTables(NamedTuple):
    """The constants of `sines_and_cosines`."""

    head: float
    tail: Ball
    series: Floats
    sines: Floats


def squared_length(a: Pairs, b: Pairs) -> Pairs:
    return a * a + b * b


def total(terms: Pairs) -> Pairs:
    """Enclose the sum along the first axis, which must not be empty, by adding its halves."""
    while (count := len(terms.high)) > 1:
        half = count // 2
        sums = terms[:half] + terms[half : 2 * half]
        terms = joined([sums, terms[2 * half :]]) if count % 2 else sums
    return terms[0]


def widened(a: Pairs, by: Any) -> Pairs:
    """Add to each radius. `by` may be too small by a few roundings."""
    return a.with_radius(ROUNDED_UP * (a.radius + by))


def where(mask: Mask, a: Pairs, b: Pairs) -> Pairs:
    """Take a where the mask is set, and b elsewhere."""
    return Pairs(*(np.where(mask, x, y) for x, y in zip(a.arrays, b.arrays, strict=True)))


def is_zero(a: Pairs) -> Mask:
    """Tell which balls are exactly zero."""
    return np.asarray((a.high == 0) & (a.radius == 0))


def complex_product(a: Phases, b: Phases) -> Phases:
    return Phases(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def direction(z: Phases, length: Pairs) -> Phases:
    """Enclose z over its length, or give 1 where that is exactly zero."""
    parts = Phases(z.real / length, z.imag / length)
    if not (vanishes := is_zero(length)).any():
        return parts
    return Phases(where(vanishes, exactly(1), parts.real), where(vanishes, exactly(0), parts.imag))


def powers(z: Phases, last: int) -> Phases:
    """Enclose z^0 to z^last on a new first axis. They are found by doubling, where radii grow slowly."""
    table = Phases(*(zeros((last + 2, *z.real.shape)) for _ in z))
    table.real.high[0] = 1
    known, more = 0, z.at(np.newaxis)
    while True:
        for part, new in zip(table, more, strict=True):
            part[known + 1 : known + 1 + len(new.high)] = new
        known += len(more.real.high)
        if known >= last:
            return table.at(np.s_[: last + 1])
        more = complex_product(table.at(np.s_[1 : min(known, last - known) + 1]), table.at(known))


def put_complex(out: Pairs, index: Any, z: Phases) -> None:
    """Write to an array of complex pairs, whose radius bounds the modulus."""
    out.high.real[index], out.high.imag[index] = z.real.high, z.imag.high
    out.low.real[index], out.low.imag[index] = z.real.low, z.imag.low
    out.radius[index] = ROUNDED_UP * (z.real.radius + z.imag.radius)


@cache
def sine_tables() -> SineTables:
    """Make the constants of `phases_of`. Proof: proofs/pairs.md#sine-and-cosine."""
    with precision(256):
        step = 2 * arb.pi() / STEPS
        head = float(step)
        tail = to_pairs(objects([step - head]))
        terms = [[arb((-1) ** k) / arb.fac_ui(2 * k + odd) for k in range(TERMS)] for odd in (1, 0)]
        series = [to_pairs(objects([arb(0, row[-1].abs_upper()), *row[-2::-1]])) for row in terms]
        quarter = to_pairs(objects(arb.sin_pi_fmpq(fmpq(2 * k, STEPS)) for k in range(STEPS // 4 + 1)))
    half = joined([quarter, quarter[-2:0:-1]])
    high, low, radius = (x.item() for x in tail.arrays)
    rows = np.vstack([x.arrays for x in series])
    return SineTables(head, (high, low, radius), rows, np.array(joined([half, -half]).arrays))


def phases_of(angles: Pairs, tables: SineTables) -> Phases:
    """Enclose exp(i angle). Past 2^44 the radii are of no use. Proof: proofs/pairs.md#sine-and-cosine."""
    out = np.empty((6, *angles.shape))
    sines_and_cosines(flattened(angles, angles.shape), *tables, work_for_angles(), out.reshape(6, -1))
    return Phases(Pairs(*out[3:]), Pairs(*out[:3]))
