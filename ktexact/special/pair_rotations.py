"""Rotation matrices in compiled pairs, in any convention. This module imports Numba.

A matrix that pairs cannot give has radii that are wide, infinite or NaN, and is left to the caller.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ktexact.conventions.factors import relative_factor
from ktexact.conventions.table import Convention
from ktexact.exact.balls import precision
from ktexact.special import pair_spinors, spinors
from ktexact.special.accuracy import objects
from ktexact.special.arguments import as_exact
from ktexact.special.ball_pairs import Pairs, joined, to_pairs, zeros
from ktexact.special.chains import Chains
from ktexact.special.columns import Polar
from ktexact.special.pair_angles import angles_from_halves
from ktexact.special.pair_arithmetic import (
    Phases,
    complex_product,
    direction,
    powers,
    put_complex,
    sine_tables,
    squared_length,
    widened,
)
from ktexact.special.pair_spinors import Spinors
from ktexact.special.pair_tables import TABLE_BITS, TABLE_ERROR, scaled_pair
from ktexact.special.pieces import Meter, run_pieces
from ktexact.special.real_balls import signed
from ktexact.special.spinors import SpinorOf
from ktexact.special.wigner_pairs import POLAR_BITS, d_at_polar
from ktexact.support.machine import no_progress

_SLACK = 2.0**-95  # of the half angles, which have come through more operations than those of harmonics
_FEWEST = 32  # rotations in a piece
_BLOCK = 1 << 14  # entries that get their phases at a time


def by_chains(
    n: int, rows: NDArray[Any], spinor_of: SpinorOf, convention: Convention, threads: int, meter: Meter
) -> Pairs:
    """Enclose the matrix of each row, by chains in the degree. That suits many rotations of a low degree.

    Proof: proofs/pairs.md#rotations-in-pairs.
    """
    m, v = (x.ravel() for x in np.indices((n + 1, n + 1)) * 2 - n)
    chains, matrices = Chains(np.full(len(m), n), m, v), _Matrices(n, len(rows), convention)
    with precision(TABLE_BITS):
        norm = np.array(scaled_pair(arb(n + 1).rsqrt()))[:, None]
    chains.scale_by(np.broadcast_to(norm, (3, len(m))), TABLE_ERROR)
    spinors_at = _spinors(rows, spinor_of)

    def fill(some: slice, meter: Meter) -> None:
        turns, count = spinors_at(some), some.stop - some.start
        north, south = squared_length(*turns.p), squared_length(*turns.s)
        whole = north + south
        angles = angles_from_halves((south / whole).sqrt(), (north / whole).sqrt(), _SLACK)
        d, runs = zeros((len(m), count)), chains.entry_runs(count)
        for done, run in enumerate(runs):
            meter(done / len(runs))
            d[chains.order[run]] = chains.values(run, angles)
        for piece in matrices.pieces(some, d.map(lambda x: x.reshape(n + 1, n + 1, count)), turns):
            piece(no_progress)

    run_pieces([partial(fill, some) for some in chains.angle_runs(len(rows), _FEWEST)], threads, meter)
    return matrices.out


def by_columns(
    n: int, rows: NDArray[Any], spinor_of: SpinorOf, convention: Convention, threads: int, meter: Meter
) -> Pairs:
    """Enclose the same one rotation at a time, down the columns of its d. That suits a high degree.

    Proof: proofs/pairs.md#rotations-in-pairs.
    """
    matrices = _Matrices(n, len(rows), convention)

    def report(half: int, done: float) -> None:
        meter((place + (half + done) / 2) / len(rows))

    for place, row in enumerate(as_exact(rows)):
        with precision(POLAR_BITS):
            turn = spinor_of(row)
            north, south = ((x.real * x.real + x.imag * x.imag) / turn.r for x in (turn.s, turn.p))
            polar = Polar(2 * (north * south).sqrt(), turn.z / turn.r, north, south)
        if (d := d_at_polar(n, polar, threads, partial(report, 0))) is None:
            matrices.out.radius[place] = np.inf
            continue
        pieces = matrices.pieces(slice(place, place + 1), d[..., None], pair_spinors.of_balls([turn]))
        run_pieces(pieces, threads, partial(report, 1))
    return matrices.out


def _spinors(rows: NDArray[Any], spinor_of: SpinorOf) -> Callable[[slice], Spinors]:
    """Give a function from a run of the rows to their spinors, which uses no Arb."""
    if rows.dtype == object:
        with precision(TABLE_BITS):
            p, s, _ = pair_spinors.of_balls([spinor_of(row) for row in rows])
        return lambda some: Spinors(p.at(some), s.at(some))
    if spinor_of is spinors.of_angles:
        tables = sine_tables()
        return lambda some: pair_spinors.of_angles(rows[some], tables)
    read = pair_spinors.of_matrices if spinor_of is spinors.of_matrix else pair_spinors.of_quaternions
    return lambda some: read(rows[some])


class _Matrices:
    """The result, and the passage to it from d: the phases, and then the convention's basis."""

    def __init__(self, n: int, count: int, convention: Convention) -> None:
        self._n, self._real = n, convention.kind == "real"
        self.out = zeros((count, n + 1, n + 1), not self._real)
        self._factors = None
        if self._real or not convention.condon_shortley or convention.normalization == "unnorm":
            orders = range(0 if self._real else -n // 2, n // 2 + 1)
            with precision(TABLE_BITS):
                factors = objects(relative_factor(convention, n // 2, m) for m in orders)
                self._factors = to_pairs(factors[:, None]), to_pairs(1 / factors[:, None, None])

    def pieces(self, some: slice, d: Pairs, turns: Spinors) -> list[Callable[[Meter], None]]:
        """List the work for a run of rotations, which lie on the last axis of d."""
        n, size = self._n, max(_BLOCK // (d.shape[1] * d.shape[2]), 1)
        p, s = _signed_powers(turns.p, n), _signed_powers(turns.s, n)
        fill = partial(self._fill, some, d, p, s, turns.blur)
        firsts = range(n // 2 if self._real else 0, n + 1, size)
        return [partial(fill, np.arange(first, min(first + size, n + 1))) for first in firsts]

    def _fill(self, some: slice, d: Pairs, p: Phases, s: Phases, blur: Any, k: Any, _: Meter) -> None:
        """Write the rows k, and in a real basis their mirror images.

        Proof: proofs/pairs.md#rotations-in-pairs.
        """
        n, l, a, values = self._n, self._n // 2, np.arange(self._n + 1), d[k]
        phases = complex_product(s.at(a - k[:, None]), p.at(n - a - k[:, None]))
        parts = [values * part for part in phases]
        if np.any(blur):
            parts = [widened(part, n * blur) for part in parts]
        out = self.out.map(lambda x: np.moveaxis(x[some], 0, 2))
        if self._factors is not None:
            weights = self._factors[0] * self._factors[1][k - l if self._real else k]
        if not self._real:
            put_complex(out, k, Phases(*(parts if self._factors is None else (x * weights for x in parts))))
            return
        q, cosines, sines = np.arange(l + 1)[:, None], [], []
        for part in parts:
            own, mirrored = part[:, l:], signed(part[:, l::-1], (1.0 - 2 * (q & 1)) * (q > 0))
            cosines.append((own + mirrored) * weights)
            sines.append((own - mirrored) * weights)
        out[n - k, l::-1] = sines[0]
        out[n - k, l:] = -cosines[1]
        out[k, l::-1] = sines[1]
        out[k, l:] = cosines[0]  # last, since the others overlap it at m = 0


def _signed_powers(z: Phases, n: int) -> Phases:
    """Give (z / |z|)^e in row e, for e from -n to n."""
    real, imag = powers(direction(z, squared_length(*z).sqrt()), n)
    return Phases(joined([real, real[:0:-1]]), joined([imag, -imag[:0:-1]]))
