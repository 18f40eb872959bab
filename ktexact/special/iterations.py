"""healpy's iterations of a quadrature A against the synthesis S: a becomes a + A (f - S a).

They run on midpoints. The error is carried in L2, where one step enlarges it by a small proven factor.
"""

from dataclasses import replace
from math import prod

import numpy as np
from flint import arb, ctx

from ktexact.conventions.coefficients import Coefficients, in_order
from ktexact.conventions.rationals import Rationals
from ktexact.conventions.table import HEALPY, STANDARD
from ktexact.exact.arrays import Objects
from ktexact.exact.balls import power_of_two, precision
from ktexact.exact.errors import NoBoundError
from ktexact.special.accuracy import BITS_LOST_A_STEP, objects
from ktexact.special.arb_map import ArbMap
from ktexact.special.arb_sums import arb_sums
from ktexact.special.ball_pairs import Pairs, outward, to_balls
from ktexact.special.goal import Goal
from ktexact.special.grids import polar_of, rings_of
from ktexact.special.map_sums import Sums
from ktexact.special.map_terms import terms_of
from ktexact.special.quadrature import ring_weights
from ktexact.special.real_balls import Balls, like, midpoints, parts_of, rearranged
from ktexact.support.machine import Progress, no_progress, part_of


def sums_of(values: Balls, sums: Sums, threads: int, progress: Progress) -> Balls:
    """Enclose the sums of a map in its own form. Arb's balls take the caller's working precision."""
    if not isinstance(values, Pairs):
        return arb_sums(values, sums, progress)
    from ktexact.special.pair_sums import pair_sums

    return pair_sums(values, sums, threads, progress)


def iterated(values: Balls, sums: Sums, iterations: int, threads: int, progress: Progress) -> Balls:
    """Enclose the sums of a map after so many iterations. Proof: proofs/maps.md#iterations."""
    passes = 2 * iterations + 1
    meters = (part_of(progress, "", k / passes, (k + 1) / passes) for k in range(passes))
    first = sums_of(values, sums, threads, next(meters))
    if not iterations:
        return first
    norm, error, current = quadrature_norm(values, sums, threads), _radius_norm(first), midpoints(first)
    for _ in range(iterations):
        if not error.is_finite():
            break
        again = _map_of(current, sums, threads, next(meters))
        back = sums_of(midpoints(again), sums, threads, next(meters))
        following = current - back + first
        error = error * (norm - 1).max(arb(1)) + (2 * norm).sqrt() * _largest_radius(again)
        error, current = error + _radius_norm(following), midpoints(following)
    if isinstance(current, Pairs):
        return current.with_radius(outward(error.upper(), 1) if error.is_finite() else np.inf)
    return np.asarray(current + arb(0, error.upper()))


def quadrature_norm(model: Balls, sums: Sums, threads: int) -> arb:
    """Bound the quadrature of |g|^2 over its mean, for any g up to lmax, of any spin weight.

    It is computed in the form of the `model`. Proof: proofs/maps.md#quadrature-norm.
    """
    grid, lmax = sums.grid, sums.lmax
    if not all(weight >= 0 for weight in ring_weights(grid)):
        raise NoBoundError("a weight of the quadrature may be negative")
    ones = rearranged(like(model, objects([arb(1)])), lambda x: np.broadcast_to(x, (1, prod(grid.shape))))
    with precision(ctx.prec + int(BITS_LOST_A_STEP * lmax)):
        zonal = sums_of(ones, Sums(grid, 0, 2 * lmax, 0, True), threads, no_progress)[0, 0]
    moments = to_balls(zonal) if isinstance(zonal, Pairs) else zonal
    across = sum(abs(x) * arb(2 * l + 1).sqrt() for l, x in enumerate(moments))
    with precision(64):
        steps = (
            polar_of(grid, ring).sin / count for ring, count in enumerate(rings_of(grid).counts.tolist())
        )
        aliased = arb.pi() * (lmax + 1) * max(step.abs_upper() for step in steps)
    return arb(2 * (1 + aliased * aliased).sqrt() * across).upper()


def _largest_radius(a: Balls) -> arb:
    return arb(float(np.max(a.radius))) if isinstance(a, Pairs) else max(x.rad() for x in a.flat)


def _radius_norm(sums: Balls) -> arb:
    """Bound the L2 distance of the sums from their midpoints. Those of a real map stand for two orders."""
    if not isinstance(sums, Pairs):
        return arb(2 * sum(x.rad() ** 2 for x in sums.flat)).sqrt()
    with np.errstate(all="ignore"):
        largest = float(np.max(sums.radius)) + 2.0**-1022
        squares = float(np.square(np.broadcast_to(sums.radius, sums.shape) / largest).sum())
    return arb(largest) * arb(2.001 * (squares + 2.0**-900)).sqrt()


def _map_of(exact: Balls, sums: Sums, threads: int, progress: Progress) -> Balls:
    """Enclose the map that has these exact weights, in the forms of `Sums`."""
    sides = exact.shape[0]
    if isinstance(exact, Pairs):
        from ktexact.special.map_weights import weights_of_sums
        from ktexact.special.pair_map import map_of_weights

        pairs = map_of_weights(*weights_of_sums(exact, sums), sums.grid, sides, float, threads, progress)
        return pairs.map(np.asarray)
    l, m = sums.terms
    kept = np.concatenate([m >= 0, m > 0])[: sides * len(m)]
    re, im = (_rationals(exact[:, part].ravel()[kept], sums.spin) for part in (0, 1))
    unit = replace(STANDARD if sides == 2 else HEALPY, normalization="4pi")  # whose factors are all 1
    entries = Coefficients("", unit, np.tile(l, sides)[kept], np.append(m, -m)[: len(kept)][kept], re, im)
    terms = terms_of([in_order(entries)], sums.spin)
    if not terms.steps:
        return np.full((sides, prod(sums.grid.shape)), arb(0), object)
    goal = Goal(power_of_two(terms.size - ctx.prec + int(BITS_LOST_A_STEP * sums.lmax)))
    return parts_of(ArbMap(terms, sums.grid, goal).values(progress).ravel(), sides == 2)


def _rationals(exact: Objects, spin: int) -> Rationals:
    """Give exact balls as numbers, times the (-1)^spin that a harmonic has."""
    mantissas, exponents = zip(*(map(int, x.man_exp()) for x in exact), strict=True)
    return Rationals(
        objects(mantissas) * (-1) ** (spin % 2), None, np.array(exponents), np.ones(len(exact), bool)
    )
