"""A grid as compiled code takes it: its distinct polar angles and its given azimuths, as pairs."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import precision
from ktexact.special.accuracy import sin_cos
from ktexact.special.ball_pairs import Pairs, exactly, normalised
from ktexact.special.grids import Grid, azimuth_of, first_azimuths, given_angles, polar_of, rings_of
from ktexact.special.pair_angles import as_pairs, polar_angles
from ktexact.special.pair_arithmetic import Phases, complex_product, phases_of, sine_tables
from ktexact.special.pair_tables import TABLE_BITS, TABLE_ERROR, Angles, angles_of, phase_pairs
from ktexact.special.patience import Patience

# It takes sums with the axes order, row of a complex pair and ring, the order of each, and their rings.
# It gives them turned, with a bound on the error of each order on each ring. It does not use Arb.
Turn = Callable[[Floats, Indices, Indices], tuple[Floats, Floats]]

# Arb's angles are closer than those of compiled code, which are for many points and short sums.
_ANGLE_SECONDS = 6e-5  # in Arb
_LONG_SUMS = 20_000  # steps, which take as long
_PHASE_ERROR = 2.0**-98
_PATIENCE = Patience(["pair_balls:sines_and_cosines"], compiling=2, trifle=0.05)


def ring_angles(grid: Grid, steps: int) -> tuple[Angles, Indices]:
    """Give the rings' angles, and for each ring its rank from the poles, which mirrored rings share.

    Only the table is by rank. Each ring's sums have so many steps. Proof: proofs/maps.md#map.
    """
    if not (given := given_angles(grid)):
        return _named_angles(grid)
    thetas = given[0]
    if steps < _LONG_SUMS and _are_many(thetas):
        angles = polar_angles(thetas)(slice(None))
        left = np.flatnonzero(~angles.usable)
        for array, closer in zip(angles[:4], _from_arb(grid, left)[:4], strict=True):
            array[..., left] = closer
    else:
        angles = _from_arb(grid, np.arange(len(thetas)))
    order = np.argsort(angles.table[2], kind="stable")
    return angles._replace(table=angles.table[:, order]), np.argsort(order)


def _are_many(angles: NDArray[Any]) -> bool:
    return angles.dtype != object and _PATIENCE.has_run_out(_ANGLE_SECONDS * len(angles))


def _from_arb(grid: Grid, rings: Indices) -> Angles:
    with precision(TABLE_BITS):
        return angles_of(polar_of(grid, ring) for ring in rings.tolist())


@lru_cache(maxsize=8)
def _named_angles(grid: Grid) -> tuple[Angles, Indices]:
    heights = rings_of(grid).heights
    _, firsts, ranks = np.unique(-np.abs(heights), return_index=True, return_inverse=True)
    table, _, negative, usable, slack = _from_arb(grid, firsts)
    return Angles(table, heights < 0, negative[ranks], usable[ranks], slack), ranks


def given_phases(grid: Grid) -> tuple[Floats, float]:
    """Give exp(i phi) for each distinct azimuth as in `phase_pairs`, and a bound on their error.

    Proof: proofs/maps.md#map.
    """
    phis = given_angles(grid)[1]
    table, left, error = np.empty((len(phis), 4)), np.arange(len(phis)), TABLE_ERROR
    if _are_many(phis):
        real, imag = phases_of(as_pairs(phis), sine_tables())
        table = np.column_stack([*normalised(real.high, real.low), *normalised(imag.high, imag.low)])
        left, error = left[~(real.radius + imag.radius < _PHASE_ERROR)], _PHASE_ERROR
    with precision(TABLE_BITS):
        table[left] = phase_pairs(sin_cos(azimuth_of(grid, step)) for step in left.tolist())
    return table, error


def ring_turns(grid: Grid) -> Turn | None:
    """Prepare to multiply each ring's sums by exp(i m phi0), unless phi0 is 0 on all.

    Negated orders turn them back. Proof: proofs/maps.md#map.
    """
    if (firsts := first_azimuths(grid)) is None:
        return None
    angles, tables = as_pairs(firsts), sine_tables()

    def turn(sums: Floats, orders: Indices, rings: Indices) -> tuple[Floats, Floats]:
        phases = phases_of(exactly(orders[:, None]) * angles[rings], tables)
        parts = Phases(*(Pairs(*normalised(sums[:, row], sums[:, row + 1]), 0.0) for row in (0, 2)))
        real, imag = complex_product(parts, phases)
        return np.stack([real.high, real.low, imag.high, imag.low], axis=1), real.radius + imag.radius

    return turn
