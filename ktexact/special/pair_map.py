"""A map in compiled pairs of doubles. A piece of it takes the sums of some rings, and then their points."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import prod

import numpy as np

from ktexact.exact.arrays import Floats, Indices
from ktexact.kernel.degree_sums import Weights, add_orders, empty_sums
from ktexact.kernel.lanes import MANY
from ktexact.kernel.recurrence import ROUNDED_UP, by_cosine
from ktexact.special.ball_pairs import Pairs
from ktexact.special.goal import check_size
from ktexact.special.grid_rings import ring_angles
from ktexact.special.grids import Grid, ring_count, ring_order
from ktexact.special.map_terms import Terms
from ktexact.special.map_weights import weights_of
from ktexact.special.pieces import Meter, run_pieces
from ktexact.special.ring_points import points_along
from ktexact.support.machine import Progress

_STEPS = 1 << 23  # degrees times angles between two reports, which take some hundredths of a second
_FEWEST_ANGLES = 2 * MANY  # in a piece, which makes its own tables of steps
SHIFTS = range(-1000, 901)  # binary sizes of the largest weight
UNDERFLOW = 2.0**-1072


def pair_map(terms: Terms, grid: Grid, threads: int, progress: Progress, count: int = 1) -> Pairs:
    """Enclose a map that has a term and a point, with a row for each field and a column for each point.

    The fields share one row of radii, which is infinite where nothing is proven. The bits do not depend on
    the threads, since the pieces do not. The limit on time is for `count` such maps.
    Proof: proofs/maps.md#map.
    """
    _check_size(terms, grid, threads, count)
    progress("synthesis", 0.0)
    kind = float if terms.convention.real_only else complex
    return map_of_weights(*weights_of(terms), grid, terms.rows, kind, threads, progress)


def map_of_weights(
    weights: Weights, shift: int, grid: Grid, rows: int, kind: type, threads: int, progress: Progress
) -> Pairs:
    """Enclose the map of weights times 2^shift. Two real rows are its real and its imaginary part."""
    shape = rows, prod(grid.shape)
    pairs = Pairs(np.zeros(shape, kind), np.zeros(shape, kind), np.full(shape[1], np.inf))
    if shift in SHIFTS:
        pieces = _Pieces(weights, 2.0**shift, grid, pairs).listed()
        run_pieces(pieces, threads, partial(progress, "synthesis"))
    if (order := ring_order(grid)) is not None:
        for row in (*pairs.high, *pairs.low, pairs.radius):
            row[:] = row[order]
    return pairs


def _check_size(terms: Terms, grid: Grid, threads: int, count: int) -> None:
    """Refuse by estimates of the time and the memory, which were fitted on a processor with AVX2."""
    points, rings, orders = prod(grid.shape), ring_count(grid), terms.sides * len(terms.lasts)
    threads = min(threads, -(-rings // _FEWEST_ANGLES))
    step = 5e-9 if terms.spin else 2.5e-9 if terms.sides == 1 else 1.8e-9
    seconds = step * terms.steps * rings
    if grid.name == "points":
        seconds, point_bytes, ring_bytes = seconds + 1e-8 * orders * points, 150, 0
    else:
        seconds /= 1 if grid.name.startswith(("MW", "rings")) else 2  # others have mirrored pairs of rings
        seconds += 1e-7 * (points + orders * rings) + 1e-4 * rings * threads  # one thread finds the angles
        point_bytes, ring_bytes = 32, 4000 * (orders + points // rings)
    held = points * (16 * terms.sides + point_bytes) + 200 * terms.steps
    held += threads * (ring_bytes + 64 * orders * min(rings, _FEWEST_ANGLES))
    check_size("the map", 0, 0, count * seconds / threads, other_bytes=held)


class _Pieces:
    """The pieces of a map, each of which has a run of angles, and writes the points of their rings."""

    def __init__(self, weights: Weights, scale: float, grid: Grid, pairs: Pairs) -> None:
        self._weights, self._scale, self._pairs = weights, scale, pairs
        self._angles, ranks = ring_angles(grid, weights.table.shape[1])
        self._along = points_along(grid, weights, self._angles)
        rings = np.argsort(ranks, kind="stable")
        self._rings = rings[self._angles.usable[rings]]  # from the poles to the equator
        self._ranks = ranks[self._rings]

    def listed(self) -> list[Callable[[Meter], None]]:
        weights, ranks = self._weights, np.unique(self._ranks)
        whole = by_cosine(self._angles.table, weights.column)[ranks]
        ring_points = self._pairs.shape[1] // max(len(self._rings), 1)
        cost = weights.table.shape[1] + 50 * (weights.orders + ring_points)
        size = _FEWEST_ANGLES * max(_STEPS // (_FEWEST_ANGLES * cost), 1)
        return [
            partial(self._piece, run[first : first + size], kind)
            for kind, run in ((True, ranks[whole]), (False, ranks[~whole]))
            for first in range(0, len(run), size)
        ]

    def _piece(self, ranks: Indices, whole: bool, meter: Meter) -> None:
        weights, angles = self._weights, self._angles
        sums, steps = empty_sums(weights, angles.table[:, ranks], angles.slack, whole), weights.table.shape[1]
        firsts = np.searchsorted(weights.starts, np.arange(0, steps, -(-_STEPS // len(ranks)))).tolist()
        for first, end in pairwise([*firsts, len(weights.tails)]):
            add_orders(weights, first, end, sums)
            meter(0.8 * int(weights.starts[end]) / steps)
        near = np.arange(*np.searchsorted(self._ranks, [ranks[0], ranks[-1] + 1]))
        places = np.searchsorted(ranks, self._ranks[near])
        served = ranks[places] == self._ranks[near]  # near the change of form, the two may alternate
        rings = self._rings[near[served]]
        columns = places[served] + len(ranks) * angles.south[rings]
        with np.errstate(all="ignore"):  # what overflows gets an infinite radius
            for points, values, errors, fraction in self._along(sums, rings, columns):
                self._put(points, values, errors)
                meter(0.8 + 0.2 * fraction)

    def _put(self, points: slice | Indices, values: Floats, errors: Floats) -> None:
        """Keep points that are rows of complex pairs, with their errors, both in the weights' unit."""
        radii = ROUNDED_UP * errors * self._scale + UNDERFLOW
        proven = radii < np.inf
        self._pairs.radius[points] = np.where(proven, radii, np.inf)
        values = (values if proven.all() else np.where(proven[..., None], values, 0)) * self._scale
        for member, array in enumerate((self._pairs.high, self._pairs.low)):
            parts = (array[0].real, array[0].imag) if self._pairs.is_complex else array
            for part, column in zip(parts, (member, 2 + member), strict=False):
                part[points] = values[:, column]
