"""Fourier sums across a stack of maps, which is how a function on SO(3) depends on its third angle."""

from fractions import Fraction
from typing import Any

import numpy as np

from ktexact.exact.balls import precision
from ktexact.exact.numbers import PI
from ktexact.special.accuracy import objects, phase, sin_cos
from ktexact.special.ball_pairs import Pairs, normalised
from ktexact.special.goal import check_size
from ktexact.special.pair_tables import TABLE_BITS, TABLE_ERROR, phase_pairs
from ktexact.special.real_balls import Balls


class GammaSums:
    """Rows of complex balls in either form, which are the terms of the orders from `lowest` <= 0 upward."""

    ARB_SECONDS, PAIR_SECONDS = 1e-6, 1.5e-8  # for a term

    def __init__(self, rows: Balls, lowest: int) -> None:
        self._rows, self._lowest = rows, lowest
        if isinstance(rows, Pairs):
            high, low = normalised(rows.high, rows.low)
            self._table = np.stack([high.real, low.real, high.imag, low.imag], axis=1)
            self._inherited = np.broadcast_to(rows.radius, rows.shape).sum(axis=0)

    def at(self, turn: Fraction) -> Any:
        """Enclose the sum over the orders n of the row times exp(2 pi i n turn), in the form of the rows.

        Proof: proofs/spectra.md#gamma-sums.
        """
        if not isinstance(self._rows, Pairs):
            orders = range(self._lowest, self._lowest + len(self._rows))
            return np.dot(objects(phase(PI, 2 * n * turn) for n in orders), self._rows)
        from ktexact.kernel.fourier import at_azimuths
        from ktexact.kernel.recurrence import ROUNDED_UP

        with precision(TABLE_BITS):
            phases = np.tile(phase_pairs([sin_cos(PI, 2 * turn)]), (len(self._inherited), 1))
        columns = np.arange(len(phases))
        with np.errstate(all="ignore"):
            values, errors = at_azimuths(self._table, self._lowest, columns, phases, TABLE_ERROR)
            radii = np.where(np.isfinite(values).all(axis=1), ROUNDED_UP * (errors + self._inherited), np.inf)
        high, low = (np.ascontiguousarray(values[:, member::2]).view(complex)[:, 0] for member in (0, 1))
        return Pairs(high, low, radii)


def check_work(terms: int, in_pairs: bool) -> None:
    """Refuse sums that have too many terms."""
    seconds = GammaSums.PAIR_SECONDS if in_pairs else GammaSums.ARB_SECONDS
    check_size("the sums over gamma", 0, 0, terms * seconds)
