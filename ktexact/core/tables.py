"""A table: the matrix of one stage on the degrees up to a limit, made once and then applied at each step.

A twist keeps each order and a rotation each degree, so the matrix has a dense square for each such *group* of
entries. One *probe*, a state with a single 1 in every group, gives a column of all the squares at once.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ktexact.core.midpoints import Midpoints, start
from ktexact.core.parts import Part
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import floor_log2, power_of_two, round_up, sqrt_up
from ktexact.kernel.board import aligned_zeros
from ktexact.kernel.clenshaw import SAFETY
from ktexact.kernel.compiled import compiled, inlined
from ktexact.kernel.lanes import SCRATCH, WIDTH, scratch, splat, store
from ktexact.kernel.limbs import centre, shifted, to_floats
from ktexact.kernel.radix import BITS, Limbs
from ktexact.kernel.wide import accumulate, padded

_MOST_LIMBS = SCRATCH[0]
_QUARTER = 2  # bits: a matrix is stored over 4, and a vector's norm is below a quarter of its limbs' range

Move = Callable[[Midpoints, Fraction], tuple[Midpoints, Fraction]]  # as an engine does, within a budget
Grouping = Callable[[Part, Limbs, Limbs], Limbs]  # numbers the groups of a part's degrees and orders


class Space:
    """The entries of some parts up to a degree, as one vector: their sheets end to end."""

    def __init__(self, parts: frozenset[Part], lmax: int) -> None:
        self.parts, self.lmax = parts, lmax
        self._places, self.size = {}, 0
        for part in sorted(parts):
            self._places[part] = slice(self.size, self.size + start(lmax + 1, part.parity))
            self.size = self._places[part].stop
        self._weights = 2.0 - np.concatenate([self._labels(part)[1] == 0 for part in self._places])

    def _labels(self, part: Part) -> tuple[Limbs, Limbs]:
        """The degree and the order of each entry of a sheet."""
        starts = start(np.arange(self.lmax + 2, dtype=np.int64), part.parity)
        degrees = np.repeat(np.arange(self.lmax + 1), np.diff(starts))
        return degrees, 2 * (np.arange(len(degrees)) - starts[degrees]) + part.parity

    def vector(self, midpoints: Midpoints) -> Limbs:
        """Lay out midpoints that have these parts, and no higher degree."""
        vector = np.zeros((max(map(len, midpoints.sheets.values())), self.size), np.int64)
        for part, sheet in midpoints.sheets.items():
            vector[:, self._places[part]][: len(sheet), : sheet.shape[1]] = sheet
        return vector

    def midpoints(self, vector: Limbs, exponent: int) -> Midpoints:
        """Make the midpoints of a vector."""
        sheets = {part: vector[:, places].copy() for part, places in self._places.items()}
        return Midpoints(self.lmax, exponent, sheets)

    def norm(self, vector: Limbs, exponent: int) -> Fraction:
        """Bound a vector's L2 norm, closely. Proof: proofs/small-steps.md#table-product."""
        middle = centre(len(vector))
        return Fraction(_norm(vector, 2.0**-middle, self._weights) * SAFETY) * power_of_two(exponent + middle)

    def groups(self, grouping: Grouping) -> dict[int, Limbs]:
        """List the places of each group's entries, but for those that are excluded."""
        numbers = []
        for part in self._places:
            degrees, orders = self._labels(part)
            allowed = np.array([l > 0 and part.has_order_zero(l) for l in range(self.lmax + 1)])
            numbers.append(np.where((orders > 0) | allowed[degrees], grouping(part, degrees, orders), -1))
        flat = np.concatenate(numbers)
        return {number: np.flatnonzero(flat == number) for number in np.unique(flat[flat >= 0]).tolist()}


class Table(NamedTuple):
    """The matrix of a stage. Its product with a vector is within `rate` times the norm of the true image."""

    target: Space
    matrix: Floats  # by limb, and then column after column
    columns: Limbs  # for each: its place in the vector, and where its rows begin and end among the sums
    rows: Limbs  # for each place in the image, its sum
    rate: Fraction

    def times(self, vector: Limbs, exponent: int, norm: Fraction) -> tuple[Limbs, int]:
        """Give the image and its exponent, for a vector of at most this norm, which is not zero.

        Proof: proofs/small-steps.md#table-product.
        """
        count = len(self.matrix)
        fitted = floor_log2(norm) + 1 + _QUARTER - BITS * count
        image = _product(self.matrix, self.columns, self.rows, shifted(vector, exponent - fitted, count))
        return image, fitted + _QUARTER


def rounding_rate(longest: int, size: int, count: int) -> Fraction:
    """Bound, over a vector's norm, the rounding of its product with a table.

    No group is longer, nor any space larger. Proof: proofs/small-steps.md#table-product.
    """
    return 40 * longest * count * (math.isqrt(2 * size) + 1) * power_of_two(-BITS * count)


def tabulate(
    move: Move, source: Space, grouping: Grouping, allowed: Fraction, after: Grouping | None = None
) -> Table:
    """Make the table of a linear map that keeps each group and enlarges no norm, at a rate within `allowed`.

    `after` numbers the groups of the image, if they lie elsewhere. Proof: proofs/small-steps.md#table.
    """
    inputs, allowed = source.groups(grouping), min(allowed, Fraction(1, 4))
    probes = max(map(len, inputs.values()))
    budget = allowed / (2 * math.isqrt(probes) + 2)

    def probed(k: int) -> tuple[Midpoints, Fraction]:
        probe = np.zeros((1, source.size), np.int64)
        probe[0, [group[k] for group in inputs.values() if k < len(group)]] = 1
        return move(source.midpoints(probe, 0), budget)

    first = probed(0)
    target = Space(first[0].parts, source.lmax)
    outputs = target.groups(after or grouping)
    longest, count = max(probes, *map(len, outputs.values())), 2
    while (rounding := rounding_rate(longest, max(source.size, target.size), count)) > allowed / 2:
        count += 1

    rows, sums = np.zeros(target.size, np.int64), WIDTH  # the first sums stay zero
    columns: list[tuple[int, int, int]] = []
    for number, group in inputs.items():
        places = outputs.get(number, rows[:0])
        rows[places] = sums + np.arange(len(places))
        columns += [(place, sums, sums + padded(len(places))) for place in group.tolist()]
        sums += padded(len(places))
    offsets = np.cumsum([0] + [end - begin for _, begin, end in columns]).tolist()
    ranks = np.concatenate([np.arange(len(group)) for group in inputs.values()])

    matrix, squares = aligned_zeros(count, offsets[-1]), Fraction(0)
    for k in range(probes):
        image, error = probed(k) if k else first
        squares += error**2
        by_sum = np.zeros((count, sums))
        by_sum[:, rows] = shifted(target.vector(image), image.exponent + BITS * count - _QUARTER, count)
        for i in np.flatnonzero(ranks == k).tolist():
            matrix[:, offsets[i] : offsets[i + 1]] = by_sum[:, columns[i][1] : columns[i][2]]
    return Table(target, matrix, np.array(columns), rows, round_up(sqrt_up(squares) + rounding))


@compiled
def _norm(vector: Limbs, scale: float, weights: Floats) -> float:
    values, power = to_floats(vector, scale), 0.0
    for i in range(len(values)):
        power += weights[i] * values[i] * values[i]
    return math.sqrt(power)


@inlined
def _add_columns(matrix: Floats, columns: Limbs, vector: Limbs, sums: Floats, count: int) -> None:
    factor, at = scratch(), 0
    for k in range(len(columns)):
        for j in range(count):
            store(factor, j, 0, splat(float(vector[j, columns[k, 0]])))
        for row in range(columns[k, 1], columns[k, 2], WIDTH):
            accumulate(sums, row, matrix, at, factor, 0, count, count)
            at += WIDTH


@compiled
def _product(matrix: Floats, columns: Limbs, rows: Limbs, vector: Limbs) -> Limbs:
    """The sum of each column times its entry of the vector, over RADIX^count."""
    count, sums = len(matrix), aligned_zeros(len(matrix), columns[-1, 2])
    if count > _MOST_LIMBS:
        raise ValueError("a table has too many limbs")
    if count == 2:
        _add_columns(matrix, columns, vector, sums, 2)
    elif count == 3:
        _add_columns(matrix, columns, vector, sums, 3)
    else:
        _add_columns(matrix, columns, vector, sums, count)
    image = np.empty((count, len(rows)), np.int64)
    for j in range(count):
        for i in range(len(rows)):
            image[j, i] = sums[j, np.uint64(rows[i])]
    return image
