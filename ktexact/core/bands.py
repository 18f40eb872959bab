"""Midpoints stored by order, each with only the degrees where it is not zero.

A twist carries the fine structure of order m to degrees near |twist| m, so a twisted density fills about a
tenth of its sheets. It stays in this form on its way to the turn.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ktexact.core.midpoints import Midpoints, blank_sheet, start
from ktexact.core.parts import Part
from ktexact.kernel.compiled import compiled
from ktexact.kernel.radix import Limbs


class Band(NamedTuple):
    """Order parity + 2i has the degrees from firsts[i] on, in the columns starts[i]:starts[i + 1]."""

    entries: Limbs
    starts: Limbs
    firsts: Limbs

    @classmethod
    def emptying(cls, orders: list[tuple[int, Limbs]], lmax: int) -> "Band":
        """From each order's first degree and entries, cut at lmax. They leave the list as they are copied."""
        firsts = np.array([first for first, _ in orders], np.int64)
        sizes = np.clip(lmax + 1 - firsts, 0, [vector.shape[1] for _, vector in orders]).astype(np.int64)
        starts = np.append(0, np.cumsum(sizes))
        entries = np.zeros((max((len(vector) for _, vector in orders), default=1), starts[-1]), np.int64)
        for begin, size in zip(starts[-2::-1].tolist(), sizes[::-1].tolist(), strict=True):
            vector = orders.pop()[1]
            entries[: len(vector), begin : begin + size] = vector[:, :size]
        return cls(entries, starts, firsts)

    def present(self, first: int, last: int) -> Limbs:
        """The i whose orders have entries among these degrees."""
        ends = self.firsts + np.diff(self.starts)
        return np.flatnonzero(np.maximum(self.firsts, first) < np.minimum(ends, last + 1))


@compiled
def _scatter(band: Band, places: Limbs, first: int, last: int, rows: Limbs, step: int, out: Limbs) -> None:
    """Write the entry of degree l and order number i to out[:, rows[l - first] + step i]."""
    for j in range(len(band.entries)):
        for i in places:
            begin = band.firsts[i]
            for l in range(max(first, begin), min(last + 1, begin + band.starts[i + 1] - band.starts[i])):
                entry = band.entries[j, np.uint64(band.starts[i] + l - begin)]
                if entry:  # pages of zeros stay unwritten
                    out[j, np.uint64(rows[l - first] + step * i)] = entry


@dataclass(frozen=True, eq=False)
class Bands:
    """An entry is its integer times 2^exponent. They are not all zero."""

    lmax: int
    exponent: int
    bands: dict[Part, Band]
    norm: Fraction  # bounds theirs, and is hardly larger

    @property
    def parts(self) -> frozenset[Part]:
        return frozenset(self.bands)

    def midpoints(self) -> Midpoints:
        sheets = {}
        for part, band in self.bands.items():
            sheets[part] = blank_sheet(len(band.entries), self.lmax, part.parity)
            rows = start(np.arange(self.lmax + 1, dtype=np.int64), part.parity)
            _scatter(band, band.present(0, self.lmax), 0, self.lmax, rows, 1, sheets[part])
        return Midpoints(self.lmax, self.exponent, sheets)

    def rectangle(self, parts: list[Part], first: int, last: int) -> tuple[int, Limbs]:
        """The lowest order that these degrees have, and their entries from it on, by limb, degree and order.

        The parts differ in their parities alone.
        """
        places = {part: self.bands[part].present(first, last) for part in parts}
        orders = [2 * int(i) + part.parity for part in parts for i in (*places[part][:1], *places[part][-1:])]
        lowest, width = min(orders, default=0), max(orders, default=0) + 1 - min(orders, default=0)
        limbs, degrees = max(len(self.bands[part].entries) for part in parts), last + 1 - first
        out = np.zeros((limbs, degrees * width), np.int64)
        for part in parts:
            rows = np.arange(degrees) * width + part.parity - lowest
            _scatter(self.bands[part], places[part], first, last, rows, 2, out)
        return lowest, out.reshape(limbs, degrees, width)
