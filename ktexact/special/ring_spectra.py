"""The first half of an adjoint in pairs of doubles: from a map to the Fourier sums along its rings."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import precision
from ktexact.exact.numbers import PI
from ktexact.kernel.fourier import SUM_ERROR, RingTransform, add_turned, horner_error
from ktexact.kernel.lanes import WIDTH
from ktexact.special.accuracy import objects, sin_cos
from ktexact.special.arb_sums import first_phase
from ktexact.special.ball_pairs import Pairs, exactly, normalised, to_pairs
from ktexact.special.grid_rings import given_phases, ring_angles
from ktexact.special.grids import Grid, pixels_of, ring_order, rings_of
from ktexact.special.map_sums import Sums
from ktexact.special.pair_tables import TABLE_BITS, TABLE_ERROR, Angles, phase_pairs, scaled_pair
from ktexact.special.pieces import Meter, run_pieces
from ktexact.special.quadrature import ring_weights
from ktexact.special.ring_points import generators_for

_POINTS = 1 << 18  # in a piece
_CONJUGATE = np.array([1, 1, -1, -1])


class _Circles(NamedTuple):
    """A *circle* has equally spaced points. It is a ring, or for given points each single point."""

    rings: Indices
    counts: Indices
    starts: Indices  # in a map in ring order. A circle may have one more point, which repeats its first.
    phases: Floats  # exp(-i phi) at the first point, as a complex pair
    phase_error: float
    weights: Pairs


def _circles_of(grid: Grid, weighted: bool) -> _Circles:
    """Given points are never cached, since two equal grids may list their distinct angles in other orders."""
    if grid.name != "points":
        return _circles_of_rings(grid, weighted)
    rings, azimuths, _, _ = pixels_of(grid)
    (table, error), ones = given_phases(grid), np.ones_like(rings)
    starts, phases = np.arange(len(rings) + 1), table[azimuths] * _CONJUGATE
    return _Circles(rings, ones, starts, phases, error, exactly(ones))


@lru_cache(maxsize=2)
def _circles_of_rings(grid: Grid, weighted: bool) -> _Circles:
    counts, shifts, starts, _ = rings_of(grid)
    rings = range(len(counts))
    with precision(TABLE_BITS):
        phases = phase_pairs(map(partial(first_phase, grid), rings, counts.tolist(), shifts.tolist()))
        weights = to_pairs(objects(ring_weights(grid))) if weighted else exactly(np.ones(len(counts)))
    return _Circles(np.array(rings), counts, starts, phases * _CONJUGATE, TABLE_ERROR, weights)


class FourierSums:
    """It gives the sums of f exp(-i m phi) along the rings at some angles. Proof: proofs/maps.md#spectra."""

    def __init__(self, values: Pairs, scale: float, sums: Sums, angles: Angles, ranks: Indices) -> None:
        self._sums, self._circles = sums, _circles_of(sums.grid, sums.weighted)
        self._orders, order = len(values.high) * sums.mmax + 1, ring_order(sums.grid)
        places = slice(None) if order is None else order
        self._points, self._radii = np.zeros((values.shape[1], 4)), np.zeros(values.shape[1])
        with np.errstate(under="ignore"):
            for part in range(len(values.high)):
                row = values[part]
                for member, numbers in enumerate(normalised(row.high, row.low)):
                    self._points[places, 2 * part + member] = scale * numbers
                self._radii[places] += scale * row.radius
        rings, counts = self._circles.rings, self._circles.counts
        self._ranks, self._south = ranks[rings], angles.south[rings]
        self._signs = 1.0 - 2 * angles.negative[rings]
        self._by_rank = np.argsort(self._ranks, kind="stable")
        self._generators = generators_for(counts, int(counts.max()) + 1)

    def __call__(self, run: Indices, threads: int, meter: Meter) -> tuple[Floats, Floats]:
        """Give the `sums` and the `errors` of `Spectra`, for the angles of these ranks, which rise."""
        chosen = self._by_rank[np.isin(self._ranks[self._by_rank], run)]
        places = np.searchsorted(run, self._ranks[chosen])
        sums, errors = np.zeros((2 * len(run), self._orders, 4)), np.zeros(2 * len(run))
        work = np.cumsum(self._circles.counts[chosen] + self._orders)
        cuts = np.searchsorted(places, places[np.searchsorted(work, np.arange(0, work[-1], _POINTS))])
        rings = places + len(run) * self._south[chosen]
        pieces: list[Callable[[Meter], None]] = [
            partial(self._piece, chosen[first:end], rings[first:end], sums, errors)
            for first, end in pairwise([*np.unique(cuts).tolist(), len(chosen)])
        ]
        run_pieces(pieces, threads, meter)
        return sums, errors

    def _piece(self, chosen: Indices, rings: Indices, sums: Floats, errors: Floats, _: Meter) -> None:
        """Add some circles to their rings, which no other piece has."""
        circles, signs, mmax = self._circles, self._signs[chosen], self._sums.mmax
        spectra, inherited = self._spectra(chosen)
        starts, weights = np.append(0, np.cumsum(circles.counts[chosen])), circles.weights[chosen]
        factors = np.zeros((len(chosen), 4))
        factors[:, 0], factors[:, 1] = [weights.high, weights.low] * signs ** (self._sums.spin % 2)
        phases = circles.phases[chosen] * signs[:, None]
        add_turned(spectra, starts, factors, phases, rings, mmax + 1 - self._orders, sums)
        largest = np.maximum.reduceat(np.abs(spectra[:, 0]) + np.abs(spectra[:, 2]), starts[:-1])
        shares = horner_error(np.array(mmax), circles.phase_error) + SUM_ERROR * np.bincount(rings)[rings]
        bounds = (np.abs(weights.high) + weights.radius) * (inherited + shares * largest)
        np.add.at(errors, rings, bounds + weights.radius * largest + 0 * phases.sum(axis=1))

    def _spectra(self, chosen: Indices) -> tuple[Floats, Floats]:
        """Give the sums of f_j exp(2 pi i j k / count) for each circle and k, and each circle's bound."""
        counts, (firsts, ends) = self._circles.counts[chosen], self._circles.starts[[chosen, chosen + 1]]
        if (ends - firsts == 1).all():
            return self._points[firsts], self._radii[firsts]
        transform, spectra, errors = RingTransform(self._generators), [], np.empty(len(chosen))
        for first in range(0, len(chosen), WIDTH):
            lanes = np.minimum(first + np.arange(WIDTH), len(chosen) - 1)
            points = np.zeros(((ends - firsts)[lanes].max(), 4, WIDTH))
            for lane, circle in enumerate(lanes.tolist()):
                points[: ends[circle] - firsts[circle], :, lane] = self._points[firsts[circle] : ends[circle]]
            strip, bounds = transform(points, 0, counts[lanes], 0 * lanes)
            for lane, circle in enumerate(range(first, min(first + WIDTH, len(chosen)))):
                spectra.append(strip[: counts[circle], :, lane].copy())
                errors[circle] = bounds[lane] + self._radii[firsts[circle] : ends[circle]].sum()
        return np.concatenate(spectra), errors


class ResampledSums:
    """It gives the same for the fine rings of a `Resampling`. Proof: proofs/maps.md#resampling."""

    def __init__(self, values: Pairs, scale: float, sums: Sums, threads: int, meter: Meter) -> None:
        assert sums.resampling
        self._sums, self._resampling, self._lowest = sums, sums.resampling, (1 - len(values.high)) * sums.mmax
        count, _, fine, shift = sums.resampling
        angles, ranks = ring_angles(sums.grid, 0)
        run = np.arange(ranks.max() + 1)
        found = FourierSums(values, scale, sums._replace(weighted=False), angles, ranks)(run, threads, meter)
        self._coarse, errors = (x[ranks + len(run) * angles.south] for x in found)
        self._inherited = 2 * errors.sum()
        with precision(TABLE_BITS):
            self._phase = phase_pairs([sin_cos(PI * shift)] * WIDTH)
            high, low, exponent = scaled_pair(1 / arb(count * sums.grid.shape[1]))
        self._factor = np.ldexp([[high, low, 0, 0]] * WIDTH, exponent)
        self._generators = generators_for(np.array([count, 2 * fine.shape[0]]), count + 1)
        orders = self._coarse.shape[1]
        self._fine, self._errors = np.empty((fine.shape[0], orders, 4)), np.empty(orders)
        runs = np.array_split(np.arange(orders), -(-orders * count // _POINTS))
        run_pieces([partial(self._piece, run) for run in runs if len(run)], threads, lambda _: meter(1.0))

    def _piece(self, run: Indices, meter: Meter) -> None:
        """Interpolate the orders at these places, one in each lane."""
        (count, images, fine, _), lanes = self._resampling, np.arange(WIDTH)
        forth, back, top = RingTransform(self._generators), RingTransform(self._generators), count // 2
        halves = np.where(images == np.arange(len(images)), 0.5, 1)[:, None, None]
        for first in range(0, len(run), WIDTH):
            places = run[np.minimum(first + lanes, len(run) - 1)]
            circle, given = np.zeros((count, 4, WIDTH)), halves * self._coarse[:, places].transpose(0, 2, 1)
            circle[: len(images)] = given
            circle[images] += given * (1 - 2 * (places + self._lowest + self._sums.spin & 1))
            strip, errors = forth(circle, 0, 0 * lanes + count, 0 * lanes)
            spectra, series = strip[:count].transpose(2, 0, 1).copy(), np.zeros((WIDTH, 2 * top + 1, 4))
            starts = count * np.arange(WIDTH + 1)
            add_turned(spectra.reshape(-1, 4), starts, self._factor, self._phase, lanes, -top, series)
            series[:, :: 2 * top] /= 2 - count % 2
            largest = np.abs(spectra[..., ::2]).sum(axis=2).max(axis=1)
            errors += self._inherited + horner_error(np.array(top + 1), TABLE_ERROR) * largest
            strip, last = back(series.transpose(1, 2, 0), -top, 0 * lanes + 2 * fine.shape[0], 0 * lanes)
            self._fine[:, places] = strip[: fine.shape[0]].transpose(0, 2, 1)
            self._errors[places] = errors / self._sums.grid.shape[1] + last

    def __call__(self, run: Indices, threads: int, meter: Meter) -> tuple[Floats, Floats]:
        """Give the `sums` and the `errors` of `Spectra`. A ring's rank is its distance from a pole."""
        rings = np.append(run, len(self._fine) - 1 - run)
        taken, weights = self._fine[rings], _circles_of(self._resampling.fine, True).weights[rings]
        weighted = Pairs(taken[..., ::2], taken[..., 1::2], self._errors.max()) * weights[:, None, None]
        taken[..., ::2], taken[..., 1::2] = weighted.high, weighted.low
        taken[len(run) :][run == rings[len(run) :]] = 0  # the equator is its own mirror image
        return taken, weighted.radius.sum(axis=2).max(axis=1)
