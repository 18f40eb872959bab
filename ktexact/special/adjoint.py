"""From a map to coefficients: the adjoint of a synthesis, and a grid's quadrature."""

from dataclasses import dataclass
from functools import partial
from itertools import starmap
from math import prod
from typing import Any

import numpy as np

from ktexact.conventions.batches import Field, Shape, fields_in, kept_axes
from ktexact.conventions.coefficients import degree_option
from ktexact.conventions.rationals import Rationals, complex_rationals
from ktexact.conventions.table import Convention, convention_named
from ktexact.exact.arrays import as_numpy, check_exact
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import DEFAULT_TOLERANCE, MAX_DEGREE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import integer_of
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal, check_size
from ktexact.special.grids import Grid
from ktexact.special.map_coefficients import Adjoint
from ktexact.special.map_goal import lenient_by_default
from ktexact.special.map_sums import Sums
from ktexact.special.pieces import in_turn
from ktexact.special.quadrature import quadrature_grid, resampling
from ktexact.special.real_balls import exact_pairs, exact_rows
from ktexact.special.synthesis import checked_spin, stacked
from ktexact.support.machine import Progress, thread_count

MAX_ITERATIONS = 100
_UNSEEN = -1.6375e30  # HEALPix's mark of a missing pixel


@in_default_mode
def adjoint_synthesis(
    map: Any,
    grid: Grid,
    *,
    lmax: int,
    convention: str | Convention,
    spin_weight: int = 0,
    mmax: int | None = None,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the adjoint of `synthesis`: the sum over the points of any map times the conjugate harmonic.

    There are no weights, and under healpy no factor 2 for m > 0, as in ducc0. There a spin weight takes the
    pair (Q, U) and gives (E, B). The result has the convention's layout, after any leading axes of the map.
    If no tolerance is given, a radius may also be up to 1e-16 of the largest value.

    >>> np.asarray(kt.adjoint_synthesis([3, 1], kt.Grid.points([0, "pi"], 0), lmax=1, convention="ambix"))
    array([4., 0., 2., 0.])
    """
    maps = maps_of(map, grid, lmax, mmax, convention, spin_weight, None)
    return coefficients_of(maps, lenient_by_default(tolerance), thread_count(threads), progress)


@in_default_mode
def analysis(
    map: Any,
    grid: Grid,
    *,
    lmax: int,
    convention: str | Convention,
    spin_weight: int = 0,
    iterations: int = 0,
    mmax: int | None = None,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the coefficients that a named grid's own quadrature finds in any map.

    They are the map's true ones only where the quadrature is exact, which HEALPix's never is. Each of the
    `iterations` adds the analysis of the map less the synthesis so far: healpy's `map2alm` does 3 by default.
    On CC, F1, MW and MWflip with at most 2 lmax rings, it integrates their interpolant in theta. On these
    four grids, libraries agree with it and with each other only for a map that ends at lmax.
    The arrays and the tolerance are as in `adjoint_synthesis`.

    >>> np.asarray(kt.analysis([[3], [1]], kt.Grid.gauss_legendre(2, 1), lmax=0, convention="ambix"))
    array([2.])
    """
    maps = maps_of(map, grid, lmax, mmax, convention, spin_weight, integer_of(iterations, "iterations"))
    return coefficients_of(maps, lenient_by_default(tolerance), thread_count(threads), progress)


@dataclass(frozen=True, eq=False)
class Maps:
    """A batch of exact maps, and the coefficients that are wanted of them."""

    parts: tuple[Rationals, Rationals]  # real and imaginary, with the batch flattened to one axis
    batch: Shape
    grid: Grid
    lmax: int
    mmax: int
    convention: Convention
    spin_weight: int
    iterations: int | None  # of a quadrature. The adjoint has None.

    @property
    def fields(self) -> list[Field]:
        return fields_in(self.batch, self.convention, self.spin_weight, "TQU")

    @property
    def shape(self) -> Shape:
        """That of the coefficients."""
        return kept_axes(self.batch) + self.convention.layout.shape(self.lmax, self.mmax)


def maps_of(
    given: Any, grid: Grid, lmax: int, mmax: int | None, convention: Any, spin: int, iterations: int | None
) -> Maps:
    """Read maps exactly, and refuse what cannot be computed of them."""
    named = convention_named(convention)
    spin, lmax = checked_spin(spin, named, grid), degree_option(integer_of(lmax, "lmax")) or 0
    if mmax is not None and not named.layout.takes_mmax:
        raise InputError(f"mmax belongs to healpy's layout, not to that of {named}. Leave it out.")
    if (mmax := lmax if mmax is None else degree_option(mmax, "mmax") or 0) > lmax:
        raise InputError(f"mmax must be at most lmax, which is {lmax}")
    if iterations and iterations < 0:
        raise InputError("iterations must not be negative")
    if iterations and (iterations > MAX_ITERATIONS or 2 * lmax > MAX_DEGREE):
        raise LimitError(
            f"iterations must be at most {MAX_ITERATIONS}, and lmax then at most {MAX_DEGREE // 2}"
        )
    re, im = exact_map(given, named)
    batch = re.shape[: max(len(re.shape) - len(grid.shape), 0)]
    if re.shape != batch + grid.shape:
        raise InputError(
            f"the map has the shape {re.shape}, and the grid {grid.shape}.{_other_layout(re.shape, grid)}"
        )
    if not prod(batch):
        raise InputError("the map is empty")
    if iterations is not None:
        quadrature_grid(grid)
    may_be_unseen = grid.name.startswith("healpix") and (re.top() or 0) > 100
    if may_be_unseen and np.isclose(exact_pairs(re).high, _UNSEEN).any():
        raise InputError("the map has pixels that are UNSEEN. Set them to 0, as healpy's map2alm does.")
    re, im = (x.reshape((prod(batch), *grid.shape)) for x in (re, im))
    return Maps((re, im), batch, grid, lmax, mmax, named, spin, iterations)


def exact_map(given: Any, convention: Convention) -> tuple[Rationals, Rationals]:
    """Read the real and the imaginary part of an array of maps, unless they are a pair of `Rationals`."""
    check_exact(given, "the map")
    if isinstance(given, list | tuple) and given and all(hasattr(x, "__array__") for x in given):
        for row in given:
            check_exact(row, "the map")
        kinds = {(x.shape, x.dtype) for x in map(as_numpy, given)}
        if len(kinds) == 1 and not any(map(np.ma.is_masked, given)):
            given = np.stack(list(map(as_numpy, given)))
    is_read = isinstance(given, tuple) and len(given) > 1 and isinstance(given[0], Rationals)
    re, im = given[:2] if is_read else complex_rationals(given, "the map", as_doubles=True)
    if not (finite := re.finite & im.finite).all():
        raise InputError(f"the map is NaN or infinite at {np.argwhere(~np.atleast_1d(finite))[0].tolist()}")
    if convention.real_only and im.nonzero.any():
        raise InputError(
            f"the map is complex, and {convention} is for real ones. Under healpy, give (Q, U) as two rows."
        )
    return re, im


def _other_layout(shape: Shape, grid: Grid) -> str:
    if len(grid.shape) == 2 and shape[-2:] == grid.shape[::-1]:
        return " The rings come first, so swap its last two axes."
    if shape[: len(grid.shape)] == grid.shape:
        return " The grid's axes come last, so move its other axes to the front."
    return " Reshape it." if shape[-1:] == (prod(grid.shape),) else ""


def coefficients_of(maps: Maps, goal: Goal, threads: int, progress: Progress | None) -> BallArray:
    """Enclose the coefficients of every field of a batch."""
    weighted, fields, convention = maps.iterations is not None, maps.fields, maps.convention
    label, grid = ("analysis", quadrature_grid(maps.grid)) if weighted else ("adjoint", maps.grid)
    sums = Sums(grid, 0, maps.lmax, maps.mmax, weighted, resampling(grid, maps.lmax) if weighted else None)
    if sums.resampling and maps.iterations and grid.shape[1] <= 2 * maps.mmax:
        raise InputError(
            f"iterations on the grid {grid.name} need at least {2 * maps.mmax + 1} points on a ring"
        )
    iterations = 0 if sums.resampling else maps.iterations or 0  # they would change nothing
    shape = (prod(maps.batch), *convention.layout.shape(maps.lmax, maps.mmax))
    check_size("the coefficients", prod(shape), 0, value_bytes=100)
    parts = [x[:, *map(slice, grid.shape)] for x in maps.parts[: 2 - convention.real_only]]

    def piece(field: Field, report: Progress) -> tuple[slice, BallArray]:
        rows = [x[k : k + 1].reshape((-1,)) for k in range(shape[0])[field.rows] for x in parts]
        top = max((top for row in rows if (top := row.top()) is not None), default=None)
        wanted = sums._replace(spin=field.spin)
        one = Adjoint(partial(exact_rows, rows), len(rows), top, wanted, convention, iterations, len(fields))
        return field.rows, ball_array(one.coefficients(goal, threads, report), convention.kind == "complex")

    pieces = starmap(piece, in_turn(fields, progress, label))
    values = stacked(shape, convention.kind == "complex", pieces, goal)
    return values.reshape(maps.shape)
