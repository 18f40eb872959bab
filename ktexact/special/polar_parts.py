"""The plan for the polar parts of harmonics in compiled pairs, however their arguments broadcast.

It needs Numba only to be carried out.
"""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats, Indices
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.chains import Chains
from ktexact.special.goal import check_size
from ktexact.special.pair_tables import Angles
from ktexact.special.pieces import Meter, run_pieces

Factors = Callable[[Indices, Indices], tuple[Floats, float]]  # of l and m, as `wigner_values` takes them

_PAIRED_RUN, _PAIRED_STEPS = 8192, 1 << 24  # the most entries and steps in a piece that is no table
_INDEX_BYTES = 200  # that the plan takes for each degree and order that it lists
_LONG_CHAIN = 30  # the mean degree past which it pays to look for angles that repeat


class PolarParts:
    """For each entry, factor(l, m) sqrt(2l + 1) (-1)^spin d^l_(m,-spin) at its point.

    Where the indices and the points lie on different axes, the work is a table with a row for each index and
    a column for each point. So it is where both repeat much. Otherwise each entry is computed by itself.
    """

    def __init__(self, l: Indices, m: Indices, spin: Indices, points: NDArray[Any]) -> None:
        """The arguments broadcast, and `points` are doubles or `Exact` objects."""
        self._index_shape, self._point_shape = np.broadcast_shapes(l.shape, m.shape, spin.shape), points.shape
        self.shape = np.broadcast_shapes(self._index_shape, points.shape)
        self._is_table = prod(self._index_shape) * points.size == prod(self.shape)
        listed = self._index_shape if self._is_table else self.shape
        check_size("the result", prod(listed), 0, value_bytes=_INDEX_BYTES, other_bytes=24 * prod(self.shape))
        indices = [np.broadcast_to(x, listed).ravel() for x in (l, m, spin)]
        self._points = points.ravel()
        self._cells: tuple[Indices, Indices] | None = None  # each entry's place in a table without repeats
        if not self._is_table:
            self._places = np.broadcast_to(np.arange(points.size).reshape(points.shape), self.shape).ravel()
            if l.mean() > _LONG_CHAIN and points.dtype != object:
                indices = self._without_repeats(indices)
        self._rows = len(indices[0])
        self._live = np.flatnonzero(np.maximum(abs(indices[1]), abs(indices[2])) <= indices[0])
        if len(self._live) < self._rows:
            indices = [x[self._live] for x in indices]
        self._l, self._m, self._spin = indices
        self._chains = Chains(2 * self._l, 2 * self._m, -2 * self._spin) if len(self._live) else None

    def _without_repeats(self, indices: list[Indices]) -> list[Indices]:
        """Turn to a table of the distinct indices and points, if that is not much larger than the result."""
        points, columns = np.unique(self._points, return_inverse=True)
        l, m, spin = indices
        if 4 * len(points) > len(l):
            return indices
        keys = l << 40 | np.clip(m + l + 1, 0, 2 * l + 2) << 20 | np.clip(spin + l + 1, 0, 2 * l + 2)
        _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) * len(points) > 4 * len(l):
            return indices
        self._points, self._cells, self._is_table = points, (rows, columns[self._places]), True
        return [x[first] for x in indices]

    @property
    def seconds(self) -> float:
        """An estimate of the time on one thread."""
        if self._chains is None:
            return 0
        return self._chains.seconds(len(self._points)) if self._is_table else self._chains.paired_seconds()

    def compute(
        self,
        factors: Factors,
        prepare: Callable[[NDArray[Any]], Callable[[Any], Angles]],
        threads: int,
        meter: Meter,
    ) -> Pairs:
        """Enclose the entries. `prepare` is one of `pair_angles`, and says what a point is.

        Proof: proofs/pairs.md#harmonics-in-pairs.
        """
        if (chains := self._chains) is None:
            return zeros(self.shape)
        chains.scale_by(*factors(self._l, self._m), self._spin & 1 == 1)
        angles_at, rows, count = prepare(self._points), self._live[chains.order], len(self._points)
        out = zeros((self._rows, count) if self._is_table else (self._rows,))

        def tiles(columns: slice, runs: list[slice], meter: Meter) -> None:
            angles = angles_at(columns)
            for done, run in enumerate(runs):
                meter(done / len(runs))
                out[rows[run], columns] = chains.values(run, angles)

        def paired(run: slice, _: Meter) -> None:
            out[rows[run]] = chains.values(run, angles_at(self._places[rows[run]]), paired=True)

        if not self._is_table:
            size = min(_PAIRED_RUN, _PAIRED_STEPS // (int(self._l.max()) + 1))
            runs = [slice(first, first + size) for first in range(0, len(rows), size)]
            run_pieces([partial(paired, run) for run in runs], threads, meter)
            return out.map(lambda x: x.reshape(self.shape))
        run_pieces([partial(tiles, *share) for share in chains.shares(count, threads)], threads, meter)
        return out.map(self._arranged)

    def _arranged(self, table: Floats) -> Floats:
        if self._cells is not None:
            return table[self._cells].reshape(self.shape)
        shapes = self._index_shape, self._point_shape
        axes = [(axis, n) for shape in shapes for axis, n in enumerate(shape, -len(shape)) if n > 1]
        table = table.reshape([n for _, n in axes])
        return table.transpose(np.argsort([axis for axis, _ in axes])).reshape(self.shape)
