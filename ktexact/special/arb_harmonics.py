"""Harmonics at angles and Legendre functions in Arb's balls, at any precision, by the columns of d."""

from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import islice, pairwise

import numpy as np
from flint import acb, arb

from ktexact.conventions.factors import harmonic_factor
from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.balls import precision
from ktexact.special.accuracy import check_bits, objects
from ktexact.special.arguments import Reals
from ktexact.special.columns import Polar, in_wedge, lost_bits, multiples, polynomial, polynomials, scale
from ktexact.special.goal import Goal, check_size, factor_bits, refine_array, step_seconds
from ktexact.support.machine import Progress

_BATCH = 1 << 16  # about so many steps of the recurrence lie between two reports of progress
_LONG_BITS = 1 << 12
_TREE_COST = 3  # of a step of `polynomial`, in steps of the recurrence


def arb_seconds(l: Indices, m: Indices, spin: Indices, points: int, count: int, bits: int) -> float:
    """Estimate the time of `count` entries, whose indices broadcast, at so many points."""
    steps = np.maximum(l - np.maximum(abs(m), abs(spin)), 0)
    mean, longest = float(steps.mean()), int(steps.max())
    chains = min(count, points * (int(l.max() - l.min()) + 1) * (int(spin.max() - spin.min()) + 1))
    by_chains = chains * mean * float(step_seconds(bits + lost_bits(longest)))
    by_trees = 2 * _TREE_COST * count * mean * float(step_seconds(bits))
    return min(by_chains, by_trees) + 6e-6 * count + 2e-5 * points


def factor_of(convention: Convention, l: int, m: int, is_legendre: bool) -> arb:
    """Give a harmonic or a Legendre function over d^l_(m 0). Proof: proofs/values.md#harmonics."""
    if is_legendre and convention.normalization == "unnorm" and m < 0:
        return harmonic_factor(convention, l, m) * arb.fac_ui(l + m) / arb.fac_ui(l - m)
    return harmonic_factor(convention, l, m)


@dataclass
class Entries:
    """The harmonics at flat arrays of checked arguments. With no azimuths they are Legendre functions.

    Each is (-1)^spin d^l_(m,-spin) times a factor and a phase. Proof: proofs/values.md#harmonics.
    """

    convention: Convention
    l: Indices
    m: Indices
    spin: Indices
    points: Reals  # theta, or its cosine for Legendre functions
    azimuths: Reals | None = None

    def __post_init__(self) -> None:
        has_sines = self.azimuths and self.convention.kind == "real"
        self._orders = np.abs(self.m) if has_sines else self.m  # of d
        self._rows, self._columns, signs = in_wedge(2 * self.l, self.l + self._orders, self.l - self.spin)
        self._negated = (signs < 0) != (self.spin % 2 == 1)
        self._polar_at = lru_cache(maxsize=1 << 12)(lambda point, bits: self._polar(point))
        phis = self.azimuths.values if self.azimuths else []
        self._multiples = lru_cache(maxsize=1 << 12)(lambda place, bits: cache(multiples(phis[place])))

    def _polar(self, point: int) -> Polar:
        value = self.points.values[point]
        return Polar.of_angle(value) if self.azimuths else Polar.of_cosine(value.real_ball())

    def _phase(self, bits: int, place: int, m: int) -> arb | acb:
        phase: acb = self._multiples(place, bits)(abs(m))
        if self.convention.kind == "real":
            return phase.real if m >= 0 else phase.imag
        return phase if m >= 0 else phase.conjugate()

    def values(self, zero: arb | acb, goal: Goal, progress: Progress) -> Objects:
        """Compute every entry as narrowly as the goal asks. One that is zero by rule is `zero`."""
        values = np.full(len(self.l), zero, object)
        batches = self._batches()
        orders = self.m if self.azimuths else np.maximum(self.m, 0)
        needed = goal.bits_for(factor_bits(self.convention, self.l, orders))
        starts = [int(needed[batch].max()) for batch in batches]
        # A tree gets no spare bits, so allow for its second attempt.
        seconds = np.cumsum([min(chain, 2 * tree) for chain, tree in map(self._seconds, batches, starts)])
        if batches:
            check_bits(max(starts))
            check_size("the result", len(values), int(needed.mean()), float(seconds[-1]))
        for batch, bits, done in zip(batches, starts, seconds, strict=True):
            values[batch] = refine_array(self.evaluate, batch, goal, bits)
            progress("harmonics", float(done / seconds[-1]))
        return values

    def _batches(self) -> list[Indices]:
        """The entries that are not zero by rule, in groups of one column at some points, by rising row."""
        live = np.flatnonzero(self._rows >= 0)
        if len(live) < 2:
            return [live] * len(live)
        blocks = self.points.places[live] // max(min(_BATCH // (int(self._rows.max()) + 1), 1024), 1)
        keys = np.array([self._rows[live], self._columns[live], self.l[live], blocks])
        order = np.lexsort(keys)
        return np.split(live[order], np.flatnonzero(np.diff(keys[1:, order]).any(axis=0)) + 1)

    def _seconds(self, batch: Indices, bits: int) -> tuple[float, float]:
        """Estimate a batch's seconds by `polynomials` (a chain of steps), and by `polynomial` (a tree)."""
        rows, steps, step = self._rows[batch], int(self._rows[batch[-1]]), float(step_seconds(bits))
        points = len(set(self.points.places[batch].tolist()))
        chain = points * steps * float(step_seconds(bits + lost_bits(steps)))
        return chain + 5 * step * len(batch), _TREE_COST * step * float(rows.sum() + len(batch))

    def evaluate(self, batch: Indices, bits: int) -> Objects:
        """Compute the entries of one batch, at the working precision."""
        l, a = int(self.l[batch[0]]), int(self._columns[batch[0]])
        rows, points = self._rows[batch].tolist(), self.points.places[batch].tolist()
        chain, tree = self._seconds(batch, bits)
        if tree < chain:
            polars = {point: self._polar_at(point, bits) for point in points}
            values = [
                polynomial(2 * l, k, 2 * (a - l), polars[p].cos, polars[p].sin * polars[p].sin)
                for k, p in zip(rows, points, strict=True)
            ]
        else:
            polars, values = self._chained(l, a, rows, points, bits)
        scales = cache(lambda k: scale(2 * l, k, a))
        factors = cache(lambda m: factor_of(self.convention, l, m, is_legendre=not self.azimuths))
        envelopes = cache(lambda p, k: polars[p].envelope(a - k, 2 * l - a - k) * scales(k))
        balls = objects(values) * objects(map(envelopes, points, rows))
        balls *= objects(map(factors, self._orders[batch].tolist()))
        np.negative(balls, out=balls, where=self._negated[batch])
        if self.azimuths:
            places = self.azimuths.places[batch].tolist()
            balls *= objects(map(partial(self._phase, bits), places, self.m[batch].tolist()))
        return balls

    def _chained(
        self, l: int, a: int, rows: list[int], points: list[int], bits: int
    ) -> tuple[dict[int, Polar], list[arb]]:
        """Run the recurrence once at each point, and keep the rows that the batch asks for."""
        working_bits = (bits + lost_bits(rows[-1])) | 63  # so that degrees near each other share their points
        with precision(working_bits):
            polars = {point: self._polar_at(point, working_bits) for point in dict.fromkeys(points)}
            places, single = {point: place for place, point in enumerate(polars)}, len(polars) == 1
            z, rho2 = objects(p.cos for p in polars.values()), objects(p.sin * p.sin for p in polars.values())
            column = polynomials(2 * l, 2 * (a - l), z[0] if single else z, rho2[0] if single else rho2)
            values = []
            for (before, k), point in zip(pairwise([-1, *rows]), points, strict=True):
                if k > before:
                    q = next(islice(column, k - before - 1, None))
                value = q if single else q[places[point]]
                if working_bits > _LONG_BITS:  # long balls would fill the memory
                    with precision(bits):
                        value = +value
                values.append(value)
        return polars, values
