"""The map of finitely many coefficients: what is asked for, and which arithmetic computes it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from math import prod
from typing import Any, cast

import numpy as np

from ktexact.conventions.arrays import array_coefficients, conventions_fitting
from ktexact.conventions.batches import Field, Shape, fields_in, kept_axes, rows_of
from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.standardise import check_values
from ktexact.conventions.table import Convention, convention_named
from ktexact.exact.arrays import Objects, check_exact
from ktexact.exact.errors import InputError, LimitError, MissingExtraError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import integer_of
from ktexact.kernel.compiled import loading
from ktexact.special.arb_map import ArbMap
from ktexact.special.arguments import check_degrees
from ktexact.special.assembly import assembled
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.goal import Goal, check_size, goal_of
from ktexact.special.grids import Grid
from ktexact.special.harmonics import check_spin
from ktexact.special.map_goal import is_for_pairs, lenient_by_default, way_out
from ktexact.special.map_terms import Terms, terms_of
from ktexact.special.patience import Patience
from ktexact.special.pieces import in_turn
from ktexact.support.machine import Progress, part_of, thread_count

_PAIR_SHARE = 0.95  # of the progress, since Arb may still have some points to do
_PATIENCE = Patience(["degree_sums:add_orders"], compiling=6)  # its other kernels are cached with that


@in_default_mode
def synthesis(
    coefficients: Any,
    grid: Grid,
    *,
    convention: str | Convention,
    spin_weight: int = 0,
    derivative: int = 0,
    lmax: int | None = None,
    mmax: int | None = None,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose a map: the sum of the coefficients times the convention's `harmonics`, on a grid.

    The map is real under a convention for real fields. Under healpy a spin weight takes the pair (E, B) and
    gives the pair (Q, U), with Q + iU = -sum (E + iB) sY, and three rows are (T, E, B). Other leading axes
    are a batch. `lmax` and `mmax` are as in `Density.from_array`.
    `derivative=1` gives the two rows df/dtheta and df/dphi over sin(theta), at a pole as limits along the
    meridian. If no tolerance is given, their radii may also be up to 1e-16 of the largest value.
    A large map runs on `threads`, by default one for each core.

    >>> np.asarray(kt.synthesis([0, 1, 0], kt.Grid.points([0, "pi"], 0), convention="healpy"))
    array([ 0.48860251, -0.48860251])
    """
    series = series_of(coefficients, grid, convention, spin_weight, derivative, lmax, mmax)
    goal = lenient_by_default(tolerance) if series.derivative else goal_of(tolerance)
    return map_of(series, goal, thread_count(threads), progress)


@dataclass(frozen=True, eq=False)
class Series:
    """A batch of exact coefficients, and the map that is wanted of them."""

    rows: tuple[Coefficients, ...]
    batch: Shape
    grid: Grid
    spin_weight: int
    derivative: int

    @property
    def fields(self) -> list[Field]:
        return fields_in(self.batch, self.rows[0].convention, self.spin_weight)

    @property
    def shape(self) -> Shape:
        """That of the map."""
        return kept_axes(self.batch) + (2,) * self.derivative + self.grid.shape


def checked_spin(spin_weight: int, convention: Convention, grid: Grid) -> int:
    """Read the spin weight of a map, and refuse what is not a grid."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a ktexact.Grid, such as Grid.healpix(8), not {type(grid).__name__}")
    spin = integer_of(spin_weight, "spin_weight")
    check_degrees(np.array(abs(spin)), "the size of spin_weight")
    check_spin(convention, spin != 0)
    return spin


def series_of(
    given: Any, grid: Grid, convention: Any, spin: int, derivative: int, lmax: int | None, mmax: int | None
) -> Series:
    """Read a batch of coefficients exactly, and refuse what a map cannot be made from."""
    named = convention_named(convention)
    spin, derivative = checked_spin(spin, named, grid), integer_of(derivative, "derivative")
    if type(given).__name__ == "Density":
        raise InputError(
            "a Density has a bound in L2, and none at a point. Pass its to_array(convention=...)"
        )
    if derivative not in (0, 1):
        raise InputError(f"a map's derivative must be 0 or 1, not {derivative}")
    check_exact(given, "the array")
    batch, arrays = rows_of(given, named.layout.ndim, "the array")
    if any(field.spin for field in fields_in(batch, named, spin)) and derivative:
        raise InputError(
            "a derivative takes no spin weight, with which that by phi is infinite at the poles."
            + " Three rows are T, E and B, and three scalar fields have the shape (3, 1, n)." * (not spin)
        )
    names = [f"row {k}" for k in range(len(arrays))] if len(arrays) > 1 else ["the array"]
    try:
        rows = tuple(entries_of(x, named, lmax, mmax, name) for x, name in zip(arrays, names, strict=True))
    except InputError as error:
        others = conventions_fitting(tuple(getattr(given, "shape", (0,)))) if batch else []
        raise InputError(f"{error}{f' The whole array fits {others[0]}.' if others else ''}") from None
    if len({(entries.lmax, entries.mmax) for entries in rows}) > 1:
        raise InputError("E and B, and all rows of a batch, must have the same degrees and orders")
    return Series(rows, batch, grid, spin, derivative)


def map_of(series: Series, goal: Goal, threads: int, progress: Progress | None) -> BallArray:
    """Enclose the map of every field of a batch. Proof: proofs/maps.md#derivative."""
    convention, grid, raised = series.rows[0].convention, series.grid, bool(series.derivative)
    spins = [1] if convention.real_only else [1, -1]  # of the maps that a derivative is made of
    jobs = [(series.rows[rows], s) for rows, spin in series.fields for s in (spins if raised else [spin])]
    is_complex = not convention.real_only
    is_combined = raised and is_complex
    goal = replace(goal, absolute=goal.absolute / 4, relative=goal.relative / 4) if is_combined else goal

    def pieces() -> Iterator[tuple[slice, BallArray]]:
        end = 0
        for (fields, spin), report in in_turn(jobs, progress, "synthesis"):
            terms = terms_of(list(fields), spin, raised=raised)
            values = _values(terms, grid, goal, threads, report, len(jobs))
            yield slice(end, end := end + terms.rows), ball_array(values, is_complex)

    values = stacked((len(series.rows) * (1 + raised), prod(grid.shape)), is_complex, pieces(), goal)
    if is_combined:
        up, down = values[::2], values[1::2]
        values = cast(BallArray, np.stack(cast(Any, [(down - up) * 0.5, (down + up) * 0.5j]), axis=1))
    return values.reshape(series.shape)


def stacked(
    shape: Shape, is_complex: bool, pieces: Iterator[tuple[slice, BallArray]], goal: Goal
) -> BallArray:
    """Put the fields of a batch at their rows. A single one is the result as it stands."""
    check_size("the result", prod(shape), 0, value_bytes=1)
    first = next(pieces)
    if first[1].shape == shape and not list(pieces):  # which lets them end their progress
        return first[1]
    return assembled(shape, is_complex, chain([first], pieces), goal)


def entries_of(
    given: Any, convention: Convention, lmax: int | None, mmax: int | None, name: str
) -> Coefficients:
    """Read one field's coefficients exactly, and refuse what a map cannot be made from."""
    entries = given
    if not isinstance(entries, Coefficients):
        entries = array_coefficients(given, convention, lmax=lmax, mmax=mmax, name=name)
    if entries.convention != convention:
        raise InputError(f"{entries.name} is in the convention {entries.convention}, not {convention}")
    if entries.slack:
        raise InputError(f"{entries.name} is rounded at its epoch, and a map needs exact coefficients")
    check_values(entries)
    return entries


def _values(
    terms: Terms, grid: Grid, goal: Goal, threads: int, progress: Progress, count: int
) -> Pairs | Objects:
    """Give the rows of one of so many maps. Compiled pairs go first where they pay, and Arb does the rest."""
    if not terms.steps or not prod(grid.shape):
        check_size("the map", 0, 0, other_bytes=48 * prod(grid.shape))
        return zeros((terms.rows, prod(grid.shape)), not terms.convention.real_only)
    in_arb, pairs = ArbMap(terms, grid, goal), None
    if is_for_pairs(goal, terms.size) and _PATIENCE.has_run_out(count * in_arb.seconds):
        with suppress(MissingExtraError):
            with loading:
                from ktexact.special.pair_map import pair_map
            pairs = pair_map(terms, grid, threads, part_of(progress, "synthesis", 0, _PAIR_SHARE), count)
    if pairs is not None:
        wide = np.flatnonzero(~goal.met_by(pairs).all(axis=0))
        if not len(wide):
            return pairs
        in_arb = ArbMap(terms, grid, goal, wide)
    try:
        in_arb.check_size(count)
    except LimitError as error:
        raise LimitError(f"{error} {way_out(goal, terms.size, pairs)}".rstrip()) from None
    if pairs is None:
        return in_arb.values(progress)
    balls = in_arb.values(part_of(progress, "synthesis", _PAIR_SHARE))
    pairs = pairs.with_radius(np.broadcast_to(pairs.radius, pairs.shape).copy())
    return goal.patched(pairs, (slice(None), wide), balls)
