"""Harmonics at angles and at vectors, and Legendre functions, in compiled pairs. This module imports Numba.

An entry that pairs cannot give has a radius that is wide, infinite or NaN, and is left to the caller.
Proof: proofs/pairs.md#harmonics-in-pairs.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Floats, Indices
from ktexact.kernel.recurrence import factorial_error, times_root_factorials
from ktexact.special.ball_pairs import Pairs, exactly, zeros
from ktexact.special.chains import Chains
from ktexact.special.pair_angles import angles_from, as_pairs, cosine_angles, polar_angles
from ktexact.special.pair_arithmetic import (
    Phases,
    direction,
    phases_of,
    powers,
    put_complex,
    sine_tables,
    squared_length,
    where,
)
from ktexact.special.pair_tables import harmonic_factors
from ktexact.special.pieces import Block, Meter, blocks_of, in_block, run_pieces
from ktexact.special.polar_parts import PolarParts
from ktexact.special.real_balls import signed

_BLOCK = 1 << 14  # entries that get their phases at a time
_POLAR_SHARE = 0.75  # of the time of harmonics, as progress shows it


def legendre_pairs(parts: PolarParts, convention: Convention, threads: int, meter: Meter) -> Pairs:
    """Enclose Legendre functions, where the points are cosines. Proof: proofs/pairs.md#harmonics-in-pairs."""

    def factors(l: Indices, m: Indices) -> tuple[Floats, float]:
        table, error = harmonic_factors(convention, l, m)
        if convention.normalization != "unnorm" or m.min() >= 0:
            return table, error
        for _ in range(2):
            times_root_factorials(table, (l + m) * (m < 0), (l - m) * (m < 0))
        return table, error + 2 * factorial_error(2 * int(l.max()))

    return parts.compute(factors, cosine_angles, threads, meter)


def harmonic_pairs(
    parts: PolarParts, convention: Convention, m: Indices, phi: NDArray[Any], threads: int, meter: Meter
) -> Pairs:
    """Enclose harmonics: their polar parts times their phases. Proof: proofs/pairs.md#harmonics-in-pairs."""
    factors, real = partial(harmonic_factors, convention), convention.kind == "real"
    polar = parts.compute(factors, polar_angles, threads, lambda done: meter(_POLAR_SHARE * done))
    azimuths, tables = as_pairs(phi), sine_tables()
    out = zeros(np.broadcast_shapes(polar.shape, phi.shape), not real)

    def fill(block: Block, _: Meter) -> None:
        part = partial(in_block, block)
        orders, values = part(m), polar.map(part)
        phases = phases_of(exactly(abs(orders) if real else orders) * azimuths.map(part), tables)
        if real:
            out[block] = values * where(orders >= 0, *phases)
        else:
            put_complex(out, block, Phases(values * phases.real, values * phases.imag))

    varying = np.broadcast_shapes(m.shape, phi.shape, (1,) * len(out.shape))
    blocks = blocks_of(out.shape, _BLOCK, varying)  # so that few phases are computed twice
    pieces = [partial(fill, block) for block in blocks]
    run_pieces(pieces, threads, lambda done: meter(1 - (1 - _POLAR_SHARE) * (1 - done)))
    return out


def cartesian_pairs(
    chains: Chains,
    l: Indices,
    m: Indices,
    vectors: NDArray[Any],
    convention: Convention,
    solid: bool,
    threads: int,
    meter: Meter,
) -> Pairs:
    """Enclose a row of harmonics for each vector. `chains` has d^l_(m 0) for m = 0..l of each degree in turn.

    Proof: proofs/pairs.md#harmonics-in-pairs.
    """
    real, last, given = convention.kind == "real", int(l.max()), as_pairs(vectors)
    chains.scale_by(*harmonic_factors(convention, l, m))
    places = np.arange(len(l)) + np.cumsum(l * (m == 0))  # of each in a row
    out = zeros((len(vectors), int(places[-1]) + 1), not real)

    def fill(rows: slice, runs: list[slice], meter: Meter) -> None:
        x, y, z = (given[rows, axis].map(np.ascontiguousarray) for axis in range(3))
        across = squared_length(x, y)
        rho, length = across.sqrt(), (across + z * z).sqrt()
        angles = angles_from(direction(Phases(z, rho), length))
        phases = powers(direction(Phases(x, y), rho), last)
        lengths = powers(Phases(length, zeros(length.shape)), last).real if solid else None
        by_column = out[rows].map(np.transpose)
        for done, run in enumerate(runs):
            meter(done / len(runs))
            chosen, values = chains.order[run], chains.values(run, angles)
            values = values * lengths[l[chosen]] if lengths else values
            _put_orders(by_column, places[chosen], m[chosen], values, phases)

    run_pieces([partial(fill, *tiles) for tiles in chains.shares(len(vectors), threads)], threads, meter)
    return out


def _put_orders(out: Pairs, places: Indices, orders: Indices, polar: Pairs, phases: Phases) -> None:
    """Write the harmonics of some rising orders m >= 0 at their places, and those of -m below them."""
    first = np.searchsorted(orders, 1)
    out[places[:first]] = polar[:first]
    places, orders, polar = places[first:], orders[first:], polar[first:]
    cosines, sines = (polar * part[orders] for part in phases)
    if out.is_complex:
        signs = 1.0 - 2 * (orders[:, None] & 1)
        put_complex(out, places, Phases(cosines, sines))
        put_complex(out, places - 2 * orders, Phases(signed(cosines, signs), signed(sines, -signs)))
    else:
        out[places] = cosines
        out[places - 2 * orders] = sines
