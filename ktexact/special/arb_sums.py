"""The `Sums` of a map in Arb's balls: a Fourier sum along each ring, then moments over the rings.

Everything here runs at the caller's working precision, of which a step in the degree loses over a bit.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import prod

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat

from ktexact.exact.arrays import Objects
from ktexact.exact.numbers import PI
from ktexact.special.accuracy import objects, sin_cos
from ktexact.special.columns import multiples
from ktexact.special.goal import step_seconds
from ktexact.special.grids import Grid, azimuth_of, first_azimuth, pixels_of, polar_of, ring_count
from ktexact.special.map_sums import Sums
from ktexact.special.quadrature import Resampling, ring_weights
from ktexact.special.rings import from_moments, ring_envelope
from ktexact.support.machine import Progress

RINGS = 256  # in one product of matrices


def seconds_in_arb(sums: Sums, sides: int, bits: int) -> float:
    """Estimate the time roughly."""
    rings, points, orders = ring_count(sums.summed), prod(sums.grid.shape), sides * (sums.mmax + 1)
    steps = sides * float(sums.starts[-1]) * (20 + sums.lmax / 4) + orders * rings * (10 + sums.lmax / 20)
    along = 5 * orders if sums.grid.name == "points" else 10
    return (steps + along * points) * float(step_seconds(bits)) + 1e-4 * rings


def first_phase(grid: Grid, ring: int, count: int, shift: int) -> tuple[arb, arb]:
    """Enclose the sine and the cosine of phi at the first point of a ring of equal steps."""
    return sin_cos(first_azimuth(grid, ring) + PI * Fraction(shift, count))


def arb_sums(values: Objects, sums: Sums, progress: Progress) -> Objects:
    """Enclose the sums of a map. Proof: proofs/maps.md#moments."""
    grid, column, sides = sums.summed, -sums.spin, len(values)
    orders, count = range(-sums.mmax if sides == 2 else 0, sums.mmax + 1), ring_count(grid)
    along: Callable[[int], Iterable[acb]] = _Along(sums.grid, objects(map(acb, *values)), orders)
    weights = ring_weights(grid) if sums.weighted else None
    if sums.resampling:
        columns = zip(orders, zip(*map(along, range(ring_count(sums.grid))), strict=True), strict=True)
        fine = [_resampled(x, (m + sums.spin) % 2, sums.resampling) for m, x in columns]
        along = (np.array(fine, object).T / sums.grid.shape[1]).__getitem__
    moments = acb_mat(len(orders), sums.lmax + 1)
    for first in range(0, count, RINGS):
        rows, powers = [], []
        for ring in range(first, min(first + RINGS, count)):
            polar, weight = polar_of(grid, ring), weights[ring] if weights else 1
            envelopes = (ring_envelope(m, column, polar) * weight for m in orders)
            rows.append([x * envelope for x, envelope in zip(along(ring), envelopes, strict=True)])
            powers.append(np.multiply.accumulate(np.array([arb(1), *[polar.cos] * sums.lmax])).tolist())
            progress("", 0.5 * ring / count)
        moments += acb_mat(rows).transpose() * acb_mat(arb_mat(powers))
    starts = sums.starts
    table = np.full((sides, 2, starts[-1]), arb(0), object)
    for done, (m, row) in enumerate(zip(orders, moments.tolist(), strict=True)):
        some = slice(*starts[abs(m) : abs(m) + 2])
        found = from_moments(m, column, acb_poly(row[: some.stop - some.start]), sums.lmax)
        table[int(m < 0), :, some] = [x.real for x in found], [x.imag for x in found]
        progress("", 0.5 + 0.5 * done / len(orders))
    return table


def _resampled(values: Iterable[acb], is_odd: int, resampling: Resampling) -> list[acb]:
    """Interpolate an even or an odd function of theta to the fine rings. Proof: proofs/maps.md#resampling."""
    count, images, fine, shift = resampling
    circle, series = [acb(0)] * count, [acb(0)] * (2 * fine.shape[0])
    for ring, (image, x) in enumerate(zip(images.tolist(), values, strict=True)):
        circle[ring] += x / (2 if image == ring else 1)
        circle[image] += x / (2 if image == ring else 1) * (-1 if is_odd else 1)
    spectrum, turn = acb.dft(circle), multiples(PI * shift)
    for k in range(-(count // 2), count // 2 + 1):
        series[-k] = spectrum[k] * turn(k) / (2 * count if 2 * abs(k) == count else count)
    return list(acb.dft(series)[: fine.shape[0]])


class _Along:
    """It gives the sum of f exp(-i m phi) along a ring, for each order."""

    def __init__(self, grid: Grid, values: Objects, orders: range) -> None:
        self._grid, self._values, self._orders, self._pixels = grid, values, orders, pixels_of(grid)
        rings = self._pixels.rings
        self._points = np.split(np.argsort(rings, kind="stable"), np.cumsum(np.bincount(rings)))

    def __call__(self, ring: int) -> list[acb]:
        points, (_, steps, shifts, counts) = self._points[ring], self._pixels
        terms = list(zip(self._values[points], steps[points].tolist(), strict=True))
        if not (count := int(counts[points[0]])):
            turns = [(x, multiples(azimuth_of(self._grid, step))) for x, step in terms]
            return [sum((x * turn(-m) for x, turn in turns), acb(0)) for m in self._orders]
        folded = [acb(0)] * count
        for x, step in terms:
            folded[step % count] += x
        sine, cosine = first_phase(self._grid, ring, count, int(shifts[points[0]]))
        spectrum, phase = acb.dft(folded), acb(cosine, sine)
        return [spectrum[m % count] * phase**-m for m in self._orders]
