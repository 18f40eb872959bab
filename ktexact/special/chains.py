"""A list of entries d^l_(m v), sorted along the chains of the compiled recurrence and cut into tiles of work.

Only `Chains.values` needs Numba, so a call can be planned before it is known whether the compiler pays.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from ktexact.exact.arrays import Floats, Indices
from ktexact.special.ball_pairs import Pairs
from ktexact.special.pair_tables import Angles
from ktexact.special.patience import Patience

# Work is counted in steps of the recurrence at one angle, which take about this long:
_STEP_SECONDS = 3e-9
_WRITING, _STARTING = 4, 10  # steps that it takes to write an entry, and to start a chain
_SETTING_UP = 12  # a chain's own tables, and its least group, cost as much as so many more angles
_TILE = 1 << 20  # steps in a tile, whose values then stay in the cache
_FEWEST_ANGLES, _MOST_ANGLES = 256, 8192  # in a tile

TRIFLE = 0.005  # seconds in Arb, below which a call is not worth a plan
PATIENCE = Patience(["pair_balls:entrywise", "wigner_values:fill_values"], compiling=5)


class Chains:
    """The entries at flat arrays of doubled degrees and orders, where |m| and |v| are at most l.

    `order` lists them as they are computed. `scale_by` must be called before `values`.
    """

    def __init__(self, degrees: Indices, orders: Any, columns: Any) -> None:
        a, b = np.abs(orders - columns) >> 1, np.abs(orders + columns) >> 1
        k = degrees - a - b >> 1
        self._negated = (orders > columns) & (a & 1 == 1)
        keys = [x.astype(np.min_scalar_type(x.max())) for x in (k, b, a)]  # short keys sort fast
        self.order = np.lexsort(keys)
        self._entries = np.array([a[self.order], b[self.order], k[self.order]])
        a, b, k = self._entries
        steps = k + _STARTING
        np.subtract(k[1:], k[:-1], out=steps[1:], where=(a[1:] == a[:-1]) & (b[1:] == b[:-1]))
        self._work = np.cumsum(2 * steps + _WRITING)

    def seconds(self, angles: int) -> float:
        """Estimate the time of all entries at so many angles."""
        return float(self._work[-1]) * (angles + _SETTING_UP) * _STEP_SECONDS

    def paired_seconds(self) -> float:
        """Estimate the time of each entry at an angle of its own."""
        return self.seconds(4) + 2 * float(self._entries[2].sum()) * _STEP_SECONDS

    def scale_by(self, factors: Floats, error: float, negated: Any = False) -> None:
        """Set the entries to be factor * sqrt(2l + 1) * d, or its negative. Factors are as in the kernel."""
        self._factors, self._error = factors.take(self.order, axis=1), error
        self._factors[:2] *= 1.0 - 2 * (self._negated ^ negated)[self.order]

    def angle_runs(self, angles: int, fewest: int = _FEWEST_ANGLES) -> list[slice]:
        """Cut so many angles into the runs that a tile has."""
        size = min(max(_TILE // int(self._work[-1]) & -32, fewest), _MOST_ANGLES)
        return [slice(first, min(first + size, angles)) for first in range(0, angles, size)]

    def shares(self, angles: int, threads: int) -> list[tuple[slice, list[slice]]]:
        """Share out the tiles among threads, each share as a run of angles with some runs of entries."""
        columns = self.angle_runs(angles)
        runs = self.entry_runs(columns[0].stop)
        count = min(len(runs), -(-threads // len(columns)))
        return [(some, runs[share::count]) for some in columns for share in range(count)]

    def entry_runs(self, angles: int) -> list[slice]:
        """Cut `order` into runs, for tiles with so many angles.

        A chain that is cut starts again, so a run has room for the longest.
        """
        size = max(_TILE // angles, (2 + _WRITING) * (int(self._entries[2].max()) + _STARTING))
        ends = np.searchsorted(self._work, np.arange(size, self._work[-1], size))
        return [slice(*ends) for ends in pairwise(np.unique([0, *ends, len(self.order)]).tolist())]

    def values(self, run: slice, angles: Angles, *, paired: bool = False) -> Pairs:
        """Enclose a run of `order`, with a column for each angle, or each at its own if `paired`.

        The radius is infinite at an angle that is not usable. Proof: proofs/pairs.md#harmonics-in-pairs.
        """
        from ktexact.kernel.wigner_values import wigner_values

        table, south, negative, usable, slack = angles
        entries, factors = self._entries[:, run], self._factors[:, run]
        tile = wigner_values(entries, factors, self._error, table, south, negative, slack, paired=paired)
        tile[2][..., ~usable] = np.inf
        return Pairs(*tile)
