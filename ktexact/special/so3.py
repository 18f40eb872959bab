"""Functions on the rotation group: s2fft's Wigner transform and its adjoint, by maps with a spin weight."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from math import prod
from typing import Any

from flint import ctx

from ktexact.conventions.batches import Field, Shape, rows_of
from ktexact.conventions.table import STANDARD, Convention, convention_named
from ktexact.exact.balls import upper
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.special.adjoint import Maps, maps_of
from ktexact.special.assembly import assembled
from ktexact.special.ball_array import PATIENCE, BallArray, ball_array, balls_of, pairs_of
from ktexact.special.gamma_sums import GammaSums, check_work
from ktexact.special.goal import Goal, refine_whole
from ktexact.special.grids import Grid
from ktexact.special.map_coefficients import Adjoint
from ktexact.special.map_goal import LenientGoal, lenient_by_default
from ktexact.special.map_sums import Sums
from ktexact.special.pieces import in_turn
from ktexact.special.real_balls import Balls, as_complex, exact_rows, parts_of, signed
from ktexact.special.synthesis import Series, map_of, series_of
from ktexact.support.machine import Progress, part_of, thread_count

_LABEL = "Wigner transform"


@in_default_mode
def so3_synthesis(
    coefficients: Any,
    grid: Grid,
    *,
    convention: str | Convention,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the sum of (2l + 1) / (8 pi^2) f_lmn conj(D^l_mn), which is s2fft's `wigner.inverse`.

    The coefficients have an axis for n = 1 - N..N - 1, and then the layout of "s2fft" or "standard". The
    result has an axis for gamma = 2 pi k / (2N - 1), and then the grid's, with beta for theta and alpha for
    phi. Entries with l < |n| count for nothing. Any axes before these are a batch.

    >>> f = kt.so3_synthesis(np.ones((1, 1, 1)), kt.Grid.pyssht(1), convention="s2fft")
    >>> np.asarray(f) * 8 * np.pi**2
    array([[[1.+0.j]]])
    """
    series = wigner_series(coefficients, grid, convention)
    return so3_map(series, lenient_by_default(tolerance), thread_count(threads), progress)


@in_default_mode
def adjoint_so3_synthesis(
    map: Any,
    grid: Grid,
    *,
    lmax: int,
    convention: str | Convention,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the adjoint of `so3_synthesis`: the sum over all points of (2l + 1) / (8 pi^2) f D^l_mn.

    There are no weights. The map may be any, and its 2N - 1 values of gamma set N.

    >>> flmn = kt.adjoint_so3_synthesis(np.ones((3, 1, 1)), kt.Grid.pyssht(1), lmax=0, convention="standard")
    >>> np.asarray(flmn[1]).real * 8 * np.pi**2
    array([3.])
    """
    maps = wigner_maps(map, grid, lmax, convention)
    return so3_coefficients(maps, lenient_by_default(tolerance), thread_count(threads), progress)


class WignerSeries(Series):
    """Coefficients whose last batch axis is n. A row's map has the spin weight -n."""

    @property
    def fields(self) -> list[Field]:
        count = self.batch[-1]
        return [Field(slice(k, k + 1), count // 2 - k % count) for k in range(len(self.rows))]

    @property
    def shape(self) -> Shape:
        return self.batch + self.grid.shape


def wigner_series(given: Any, grid: Grid, convention: Any) -> WignerSeries:
    """Read the coefficients exactly."""
    named = _checked(convention)
    if not rows_of(given, named.layout.ndim, "the array")[0]:
        raise InputError(
            f"under {named} the coefficients have an axis of 2N - 1, and then {named.layout.needs}. "
            "s2fft's flat flmn is that of 'standard' once it has the shape (2N - 1, L^2)."
        )
    series = series_of(given, grid, named, 0, 0, None, None)
    _check_odd(series.batch[-1], "n in the coefficients")
    rows = tuple(replace(row, convention=_scaled(named)) for row in series.rows)
    return WignerSeries(rows, series.batch, grid, 0, 0)


def wigner_maps(given: Any, grid: Grid, lmax: int, convention: Any) -> Maps:
    """Read the map exactly."""
    maps = maps_of(given, grid, lmax, None, _checked(convention), 0, None)
    if not maps.batch:
        raise InputError(f"the map needs an axis for gamma before the grid's shape {grid.shape}")
    _check_odd(maps.batch[-1], "gamma in the map")
    return replace(maps, convention=_scaled(maps.convention))


def _checked(convention: Any) -> Convention:
    named = convention_named(convention)
    if replace(named, layout=STANDARD.layout) != STANDARD or named.real_only:
        raise InputError(f"coefficients on SO(3) are in the convention s2fft or standard, not {named}")
    return named


def _scaled(convention: Convention) -> Convention:
    return replace(convention, normalization="wigner")


def _check_odd(length: int, what: str) -> None:
    if not length % 2:
        raise InputError(f"the axis of {what} must have the odd length 2N - 1, not {length}")


def so3_map(series: WignerSeries, goal: Goal, threads: int, progress: Progress | None) -> BallArray:
    """Enclose the function of each member of a batch. Proof: proofs/spectra.md#wigner-transform."""
    count, points = series.batch[-1], prod(series.grid.shape)
    shape, terms = (len(series.rows) // count, count, points), count * len(series.rows) * points
    in_pairs = bool(goal.share_for_pairs(0) and PATIENCE.has_run_out(GammaSums.ARB_SECONDS * terms))
    check_work(terms, in_pairs)
    share = type(goal)(goal.absolute / (8 * count))
    maps = map_of(series, share, threads, part_of(progress, _LABEL, 0, 0.7)).reshape(shape)
    inherited = 8 * count * upper(maps.radius) if type(goal) is LenientGoal else 0
    goal = Goal(max(goal.absolute, Fraction(inherited)))

    def pieces() -> Iterator[tuple[Any, BallArray]]:
        for member, rows in enumerate(maps if points else ()):
            pairs, in_arb = pairs_of(rows) if in_pairs else None, None
            compiled = GammaSums(pairs, -(count // 2)) if pairs else None
            for k in range(count):
                turn = Fraction(k, count) + Fraction(1, 2)
                if not (compiled and goal.met_by(values := compiled.at(turn)).all()):
                    check_work(terms, False)
                    in_arb = in_arb or GammaSums(balls_of(rows), -(count // 2))
                    values = refine_whole(lambda _: in_arb.at(turn), goal, goal.bits)  # noqa: B023
                yield (member, k), ball_array(values, True)
                part_of(progress, _LABEL, 0.7)("", (member * count + k + 1) / len(series.rows))

    return assembled(shape, True, pieces(), goal).reshape(series.shape)


def so3_coefficients(maps: Maps, goal: Goal, threads: int, progress: Progress | None) -> BallArray:
    """Enclose the adjoint of each member of a batch. Proof: proofs/spectra.md#wigner-transform."""
    count, rows = maps.batch[-1], prod(maps.batch)
    layout = maps.convention.layout.shape(maps.lmax, maps.lmax)
    check_work(min(count, 2 * maps.lmax + 1) * rows * prod(maps.grid.shape), bool(goal.share_for_pairs(0)))

    @lru_cache(1)
    def sums_of(first: int, in_pairs: bool, _bits: int) -> GammaSums:
        members = [slice(row, row + 1) for row in range(first, first + count)]
        parts = (exact_rows([x[row].reshape((-1,)) for row in members], in_pairs) for x in maps.parts)
        return GammaSums(as_complex(*parts), 0)

    def values(first: int, n: int, in_pairs: bool) -> Balls:
        total: Balls = sums_of(first, in_pairs, ctx.prec).at(Fraction(-n, count))
        return signed(parts_of(total), (-1) ** (n % 2))

    def pieces() -> Iterator[tuple[Any, BallArray]]:
        for first, share in in_turn(range(0, rows, count), progress, _LABEL):
            tops = [top for x in maps.parts if (top := x[first : first + count].top()) is not None]
            top = max(tops) + count.bit_length() if tops else None
            for n, report in in_turn(range(-(count // 2), count // 2 + 1), share, ""):
                sums, row = Sums(maps.grid, -n, maps.lmax, maps.lmax, False), first + count // 2 + n
                adjoint = Adjoint(partial(values, first, n), 2, top, sums, maps.convention, count=rows)
                yield slice(row, row + 1), ball_array(adjoint.coefficients(goal, threads, report), True)

    return assembled((rows, *layout), True, pieces(), goal).reshape(maps.batch + layout)
