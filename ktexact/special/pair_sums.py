"""The `Sums` of a map in compiled pairs: a Fourier sum along each ring, then sums over the rings."""

from functools import partial
from itertools import pairwise
from math import prod

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.kernel.degree_sums import POSITIVE
from ktexact.kernel.lanes import MANY
from ktexact.kernel.recurrence import ROUNDED_UP, by_cosine
from ktexact.kernel.ring_sums import RADIUS, Spectra, add_rings, bench_for
from ktexact.special.ball_pairs import Pairs, normalised
from ktexact.special.goal import check_size
from ktexact.special.grid_rings import ring_angles
from ktexact.special.grids import ring_count
from ktexact.special.map_sums import Sums
from ktexact.special.pair_map import SHIFTS, UNDERFLOW
from ktexact.special.pieces import Meter, in_turn, run_pieces
from ktexact.special.ring_spectra import FourierSums, ResampledSums
from ktexact.support.machine import Progress, part_of

_HELD = 1 << 20  # angles times orders at a time
_FEWEST_ANGLES = 8 * MANY  # at a time, since each run of them makes its own tables of steps
_STEPS = 1 << 23  # degrees times angles in a piece, which take some hundredths of a second


def seconds_in_pairs(sums: Sums, sides: int) -> float:
    """Estimate the time on one thread, as fitted on a processor with AVX2."""
    grid, orders = sums.summed, sides * (sums.mmax + 1)
    rings, points = ring_count(grid), prod(sums.grid.shape)
    seconds = (7e-9 if sums.spin else 3e-9) * sides * float(sums.starts[-1]) * rings
    if grid.name == "points":
        return seconds + 3e-8 * orders * points
    return seconds / (1 if grid.name.startswith(("MW", "rings")) else 2) + 2e-7 * (points + orders * rings)


def pair_sums(values: Pairs, sums: Sums, threads: int, progress: Progress) -> Pairs:
    """Enclose the sums of a map. Where nothing is proven, the radius is not finite.

    The bits do not depend on the threads, since the pieces do not. Proof: proofs/maps.md#adjoint.
    """
    grid, starts, sides = sums.summed, sums.starts, len(values.high)
    orders = sides * sums.mmax + 1
    held = 150 * values.high.size + 400 * sides * int(starts[-1]) + 64 * max(_HELD, _FEWEST_ANGLES * orders)
    held += 100 * orders * ring_count(grid) * bool(sums.resampling)
    check_size("the adjoint", 0, 0, other_bytes=held)
    table = np.zeros((POSITIVE + 4 * sides, starts[-1]))
    largest = float(np.max(np.abs(values.high) + np.abs(values.low) + values.radius))
    shift = int(np.frexp(largest)[1])
    angles, ranks = ring_angles(grid, int(starts[-1]))
    if not (largest < np.inf and shift in SHIFTS and angles.usable.all()):
        table[RADIUS], shift = np.inf, 0
    else:
        spectra_at = (
            ResampledSums(values, 2.0**-shift, sums, threads, lambda _: progress("", 0.0))
            if sums.resampling
            else FourierSums(values, 2.0**-shift, sums, angles, ranks)
        )
        whole, size = by_cosine(angles.table, sums.spin), max(_HELD // orders, _FEWEST_ANGLES)
        runs = [np.flatnonzero(whole == kind) for kind in (False, True)]
        runs = [part for run in runs if len(run) for part in np.array_split(run, -(-len(run) // size))]
        for run, report in in_turn(runs, progress, ""):
            found = spectra_at(run, threads, partial(part_of(report, "", 0, 0.3), ""))
            taken = np.ascontiguousarray(angles.table[:, run])
            spectra = Spectra(taken, angles.slack, bool(whole[run[0]]), *found, sums.mmax + 1 - orders)
            cuts = np.searchsorted(starts, np.arange(0, starts[-1], -(-_STEPS // len(run)))).tolist()
            ends = pairwise([*cuts, sums.mmax + 1])
            pieces = [partial(_add_orders, spectra, sums, first, end, table) for first, end in ends]
            run_pieces(pieces, threads, partial(part_of(report, "", 0.3), ""))
    with np.errstate(all="ignore"):
        radii = ROUNDED_UP * table[RADIUS] * 2.0**shift + UNDERFLOW
        parts = (table[POSITIVE:] * 2.0**shift).reshape(sides, 2, 2, -1)
        return Pairs(*normalised(parts[:, :, 0], parts[:, :, 1]), radii).map(np.asarray)


def _add_orders(spectra: Spectra, sums: Sums, lowest: int, end: int, table: Floats, _: Meter) -> None:
    add_rings(spectra, -sums.spin, lowest, end, sums.starts, table, bench_for(sums.lmax))
