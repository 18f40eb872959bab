"""Power spectra and cross spectra of exact coefficients."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from flint import arb

from ktexact.conventions.batches import Shape, rows_of, takes_pairs
from ktexact.conventions.coefficients import Coefficients, flat_index
from ktexact.conventions.factors import squared_factor
from ktexact.conventions.table import Convention, convention_named
from ktexact.exact.arrays import Indices, Mask, Objects
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.special.accuracy import objects
from ktexact.special.arguments import common_shape
from ktexact.special.assembly import assembled
from ktexact.special.ball_array import PATIENCE, BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.goal import Goal, check_size, goal_of, refine_array
from ktexact.special.pair_tables import TABLE_BITS
from ktexact.special.pieces import in_turn
from ktexact.special.real_balls import Balls, as_complex, exact_rows, tabulated
from ktexact.special.synthesis import entries_of
from ktexact.support.machine import Progress

_ENTRIES = 1 << 15  # at a time
_ARB_SECONDS = 8e-6  # for an entry


@in_default_mode
def power_spectrum(
    coefficients: Any,
    *,
    convention: str | Convention,
    other: Any = None,
    all_pairs: bool | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose for each degree l the mean of |C_lm|^2 over its 2l + 1 orders, as in healpy's `alm2cl`.

    C is the function's standard coefficient, so the spectrum is the same in every convention. With `other`
    it is the mean of C_lm conj(C'_lm). Leading axes are a batch. `all_pairs` crosses the rows on the last of
    them, diagonal by diagonal. healpy's three rows do so by default, and give TT, EE, BB, TE, EB and TB.

    >>> np.asarray(kt.power_spectrum([2, 1, 1j], convention="healpy"))
    array([4., 1.])
    """
    spectra = spectra_of(coefficients, other, convention, all_pairs, lmax, mmax)
    return enclosed_spectra(spectra, goal_of(tolerance), progress)


@dataclass(frozen=True, eq=False)
class Spectra:
    """The two fields of each spectrum of a batch. Those of a power spectrum are the same."""

    first: tuple[Coefficients, ...]
    second: tuple[Coefficients, ...]  # whose conjugate is taken
    shape: Shape  # of the result
    is_complex: bool  # otherwise only the real part is wanted


def spectra_of(
    given: Any, other: Any, convention: Any, all_pairs: bool | None, lmax: int | None, mmax: int | None
) -> Spectra:
    """Read a batch of coefficients exactly, and pair its rows."""
    named = convention_named(convention)

    def read(array: Any, name: str) -> Objects:
        if type(array).__name__ == "Density":
            raise InputError(f"{name} is a Density, which has its own spectrum(). Or pass its to_array().")
        batch, rows = rows_of(array, named.layout.ndim, name)
        names = [f"row {k} of {name}" for k in range(len(rows))] if batch else [name]
        fields = (entries_of(x, named, lmax, mmax, y) for x, y in zip(rows, names, strict=True))
        return objects(fields).reshape(batch)

    first = read(given, "the array")
    second = first if other is None else read(other, "other")
    if len(degrees := sorted({x.lmax for x in (*first.flat, *second.flat)})) > 1:
        raise InputError(f"all rows must end at one degree, and not at {degrees[0]} and at {degrees[-1]}")
    batch = common_shape({"the batch": first, "that of other": second})
    first, second = np.broadcast_to(first, batch), np.broadcast_to(second, batch)
    is_crossed = takes_pairs(named) and batch == (3,) if all_pairs is None else all_pairs
    if is_crossed:
        if not batch:
            raise InputError("all_pairs needs several rows of coefficients")
        check_size("the spectra", prod(batch) * (batch[-1] + 1) // 2 * (degrees[0] + 1), 0, value_bytes=40)
        rows, columns = np.triu_indices(batch[-1])
        order = np.argsort(columns - rows, kind="stable")
        first, second = first[..., rows[order]], second[..., columns[order]]
    is_complex = not named.real_only and (is_crossed or other is not None)
    return Spectra(tuple(first.flat), tuple(second.flat), (*first.shape, degrees[0] + 1), is_complex)


def enclosed_spectra(spectra: Spectra, goal: Goal, progress: Progress | None) -> BallArray:
    """Enclose every spectrum of a batch."""
    count, length = len(spectra.first), spectra.shape[-1]
    seconds = _ARB_SECONDS * sum(len(x.degrees) for x in spectra.first)
    is_plain = spectra.first[0].convention.normalization != "unnorm"
    in_pairs = bool(is_plain and goal.share_for_pairs(0) and PATIENCE.has_run_out(seconds))
    check_size("the spectra", count * length, goal.bits, seconds / (50 if in_pairs else 1))

    def pieces() -> Any:
        for row, report in in_turn(range(count), progress, "spectra"):
            a, b = _common(spectra.first[row], spectra.second[row])
            firsts = np.unique(a.degrees[::_ENTRIES]).tolist()
            for first, end in zip(firsts, [*firsts[1:], length], strict=False):
                some = a.between(first, end - 1)
                run = _Run(some, some if b is a else b.between(first, end - 1), spectra.is_complex)
                yield (row, run.degrees), run.means(goal, in_pairs)
                report("", (end / length) ** 2)

    return assembled((count, length), spectra.is_complex, pieces(), goal).reshape(spectra.shape)


def _common(a: Coefficients, b: Coefficients) -> tuple[Coefficients, Coefficients]:
    """Keep the positions that both have. The others give no term."""
    if a is b or (np.array_equal(a.degrees, b.degrees) and np.array_equal(a.orders, b.orders)):
        return a, b
    first, second = (flat_index(x.degrees, x.orders) for x in (a, b))
    _, ours, theirs = np.intersect1d(first, second, return_indices=True)
    return a.taking(ours), b.taking(theirs)


class _Run:
    """Some whole degrees of two fields that have the same positions."""

    def __init__(self, a: Coefficients, b: Coefficients, is_complex: bool) -> None:
        self._fields, self._is_complex = (a,) if b is a else (a, b), is_complex
        self.degrees = np.unique(a.degrees)

    def means(self, goal: Goal, in_pairs: bool) -> BallArray:
        """Enclose the mean for each of its degrees: in pairs if asked, and in Arb where they fall short."""
        tops = [max(x.re.top() or 0, x.im.top() or 0) for x in self._fields]
        bits = goal.bits_for(2 * max(*tops, 0))

        def in_arb(chosen: Mask) -> Objects:
            return refine_array(lambda some, _: self._means(some, False), self.degrees[chosen], goal, bits)

        if not in_pairs:
            return ball_array(in_arb(self.degrees >= 0), self._is_complex)
        with precision(TABLE_BITS), np.errstate(all="ignore"):
            pairs = self._means(self.degrees, True)
        return ball_array(goal.completed(pairs.map(np.array), in_arb), self._is_complex)

    def _means(self, degrees: Indices, in_pairs: bool) -> Any:
        """Proof: proofs/spectra.md#power-spectrum."""
        is_whole = len(degrees) == len(self.degrees)
        fields = [x if is_whole else x.taking(np.isin(x.degrees, degrees)) for x in self._fields]
        parts: Any = exact_rows([part for x in fields for part in (x.re, x.im)], in_pairs)
        a, b, c, d = (parts[row] for row in (0, 1, -2, -1))
        terms = [a * c + b * d, b * c - a * d] if self._is_complex else [a * c + b * d]
        weights = _weights(a, fields[0])
        means = [_by_degree(x * weights, fields[0].degrees) for x in terms]
        return as_complex(*means) if self._is_complex else means[0]


def _weights(model: Balls, entries: Coefficients) -> Balls:
    """Enclose each entry's squared factor, times the share of the orders that it stands for."""
    convention, orders = entries.convention, np.abs(entries.orders)
    orders = orders if convention.normalization == "unnorm" else np.minimum(orders, 1)

    def weight(l: int, m: int) -> arb:
        return squared_factor(convention, l, m) * (2 if m and convention.real_only else 1) / (2 * l + 1)

    return tabulated(weight, entries.degrees, orders, model)


def _by_degree(terms: Balls, degrees: Indices) -> Balls:
    """Sum the terms of each degree. The degrees ascend."""
    starts = np.flatnonzero(np.diff(degrees, prepend=-1))
    if not isinstance(terms, Pairs):
        return np.add.reduceat(terms, starts)
    from ktexact.special.pair_arithmetic import total

    counts = np.diff(starts, append=len(degrees))
    columns, table = np.repeat(np.arange(len(starts)), counts), zeros((counts.max(), len(starts)))
    table[np.arange(len(degrees)) - starts[columns], columns] = terms
    return total(table)
