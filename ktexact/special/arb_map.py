"""A map in Arb's balls, at any precision: sums over the degree on each ring, then a Fourier sum along it."""

from collections import defaultdict
from functools import cache
from math import prod

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat, fmpq

from ktexact.conventions.factors import harmonic_factor
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.balls import precision
from ktexact.special.accuracy import BITS_LOST_A_STEP, objects
from ktexact.special.columns import multiples
from ktexact.special.goal import Goal, check_size, refine_array, step_seconds
from ktexact.special.grids import Grid, azimuth_of, first_azimuth, pixels_of, polar_of, ring_count
from ktexact.special.map_terms import Terms
from ktexact.special.real_balls import exact_balls, parts_of
from ktexact.special.rings import degree_sum, ring_envelope
from ktexact.support.machine import Progress, no_progress, part_of

Weights = dict[int, dict[int, acb]]  # by order, and then by degree

_BATCH = 1 << 20  # rings times degrees that are held at a time
_ORDERS = 32  # in one product of matrices
_RING_SECONDS = 1e-4  # for a ring's angle, whatever the degree
_WEIGHT_SECONDS = 1.5e-5


def _weights(terms: Terms) -> Weights:
    """Give the w for which the map is the sum of w sqrt(2l + 1) d_(m,-spin) exp(i m phi), or its real part.

    Proof: proofs/values.md#synthesis, proofs/maps.md#derivative.
    """
    convention, weights = terms.convention, defaultdict[int, dict[int, acb]](dict)

    @cache
    def root(l: int) -> arb:
        return arb(fmpq(l * (l + 1) if terms.raised else 1, 2 * l + 1)).sqrt() * (-1 if terms.spin % 2 else 1)

    def add(l: int, m: int, weight: acb) -> None:
        weights[m][l] = weights[m][l] + weight if l in weights[m] else weight

    for entries, unit in zip(terms.fields, (acb(-1), acb(0, -1)), strict=False):
        numbers = map(acb, exact_balls(entries.re), exact_balls(entries.im))
        for l, m, number in zip(entries.degrees.tolist(), entries.orders.tolist(), numbers, strict=True):
            value = number * (harmonic_factor(convention, l, m) * root(l))
            if terms.rows == 2:
                if convention.kind == "real":
                    value = value.conjugate() / (2 if m else 1)
                add(l, m, unit * value)
                if m:
                    add(l, -m, unit * value.conjugate() * (-1) ** m)
            elif convention.kind == "real":
                add(l, m, value.conjugate())
            else:
                add(l, m, 2 * value if convention.real_only and m else value)
    return dict(weights)


class ArbMap:
    """The map at some of a grid's points, or at all, as narrow as the goal asks."""

    def __init__(self, terms: Terms, grid: Grid, goal: Goal, points: Indices | None = None) -> None:
        self.terms, self.grid, self.goal, self._chosen = terms, grid, goal, points
        self._lmax = terms.lmax
        self._bits = goal.bits_for(max(terms.size, 0)) + self._lmax.bit_length()
        self._lost_bits = int(BITS_LOST_A_STEP * self._lmax)
        self._at_once = min(_BATCH // (self._lmax + 1), 4096)  # rings
        self._points = prod(grid.shape) if points is None else len(points)
        self._rings = ring_count(grid) if points is None else len(np.unique(pixels_of(grid, points).rings))
        self._kept: dict[int, Weights] = {}  # by precision
        self._progress: Progress = no_progress

    @property
    def seconds(self) -> float:
        """A rough estimate of the time that `values` takes."""
        rings, terms = self._rings, self.terms
        steps = terms.steps * float(step_seconds(self._bits + self._lost_bits))
        seconds = 1.5 * steps * (rings / 8 + -(-rings // self._at_once) * min(rings, self._lmax / 4))
        along = 5e-6 * terms.orders if self.grid.name == "points" else 1e-5
        return seconds + _WEIGHT_SECONDS * terms.steps + _RING_SECONDS * rings + along * self._points

    def check_size(self, count: int) -> None:
        """Refuse work that would take too much time or memory, for so many maps like this one."""
        held = self.terms.steps + min(self._rings, self._at_once) * (self.terms.orders + self._lmax)
        held_bytes = held * (200 + (self._bits + self._lost_bits) // 4)
        values = self._points * self.terms.rows
        check_size("the map", count * values, self._bits, count * self.seconds, other_bytes=held_bytes)

    def values(self, progress: Progress) -> Objects:
        """Give a row for each field, with a ball for each point."""
        self.pixels = pixels_of(self.grid, self._chosen)
        rings = np.unique(self.pixels.rings, return_inverse=True)[1]
        values, order = np.empty((len(rings), self.terms.rows), object), np.argsort(rings, kind="stable")
        ends = range(self._at_once, int(rings.max(initial=0)) + 1, self._at_once)
        batches = np.split(order, np.searchsorted(rings[order], ends))
        for done, batch in enumerate(batches):
            self._progress = part_of(progress, "synthesis", done / len(batches), (done + 1) / len(batches))
            values[batch] = refine_array(self._evaluate, batch, self.goal, self._bits)
        return values.T

    def _evaluate(self, chosen: Indices, bits: int) -> Objects:
        """The points come ring by ring."""
        rings, starts = np.unique(self.pixels.rings[chosen], return_index=True)
        orders, sums = self._order_sums(rings.tolist(), bits)
        values: list[acb] = []
        for done, (points, row) in enumerate(zip(np.split(chosen, starts[1:]), sums, strict=True)):
            values += self._along_ring(points, orders, row, bits)
            self._progress("synthesis", 0.7 + 0.3 * done / len(rings))
        self._progress = no_progress  # points that are done again are few
        found = objects(values)
        return (parts_of(found)[: self.terms.rows] if self.terms.convention.real_only else found[None]).T

    def _order_sums(self, rings: list[int], bits: int) -> tuple[list[int], Objects]:
        """The orders, and the factor of exp(i m phi) for each ring and order."""
        working_bits, column = bits + self._lost_bits, -self.terms.spin
        with precision(working_bits):
            if bits not in self._kept:
                self._kept[bits] = _weights(self.terms)
            polars = [polar_of(self.grid, ring) for ring in rings]
            z = objects(polar.cos for polar in polars)
            powers = None
            if len(rings) > 4 + self._lmax // 8:  # then a polynomial pays
                powers = np.multiply.accumulate([z * 0 + 1, *[z] * self._lmax]).T
        weights = self._kept[bits]
        orders = sorted(weights, key=abs)
        sums = np.empty((len(rings), len(orders)), object)
        for first in range(0, len(orders), _ORDERS):
            some = orders[first : first + _ORDERS]
            with precision(working_bits):
                at = None if powers is not None else z if len(z) > 1 else z[0]
                results = [degree_sum(m, column, weights[m], at) for m in some]
                block = np.array(results, object).T if powers is None else _evaluated(results, powers)
            envelopes = [[ring_envelope(m, column, polar) for m in some] for polar in polars]
            sums[:, first : first + len(some)] = block * np.array(envelopes, object)
            self._progress("synthesis", 0.7 * (1 - (1 - (first + len(some)) / len(orders)) ** 2))
        return orders, sums

    def _along_ring(self, points: Indices, orders: list[int], sums: Objects, bits: int) -> list[acb]:
        """The sum over the orders at some points of one ring. Proof: proofs/values.md#synthesis."""
        steps = self.pixels.steps[points].tolist()
        count, shift = int(self.pixels.counts[points[0]]), int(self.pixels.shifts[points[0]])
        if not count:
            turns = [multiples(azimuth_of(self.grid, step)) for step in steps]
            return [sum((turn(m) * x for m, x in zip(orders, sums, strict=True)), acb(0)) for turn in turns]
        if phi0 := first_azimuth(self.grid, int(self.pixels.rings[points[0]])):
            sums = sums * objects(map(multiples(phi0), orders))
        folded = [acb(0)] * count
        for m, x in zip(orders, sums, strict=True):
            folded[-m % count] += x * acb(*arb.sin_cos_pi_fmpq(fmpq(m, count))[::-1]) if shift else x
        ring = acb.dft(folded)
        return [ring[step % count] for step in steps]


def _evaluated(polynomials: list[acb_poly], powers: Objects) -> Objects:
    """Each polynomial (a column) at each point (a row), from the powers of the points."""
    length = max(1, *(polynomial.length() for polynomial in polynomials))
    rows = [[*polynomial.coeffs(), *[acb(0)] * (length - polynomial.length())] for polynomial in polynomials]
    product = acb_mat(arb_mat(powers[:, :length].tolist())) * acb_mat(rows).transpose()
    return objects(product.entries()).reshape(len(powers), -1)
