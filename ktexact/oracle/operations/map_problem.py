"""What the problems about maps share: their arguments, the rows of a batch, and some mistakes."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from math import isqrt, pi, prod
from typing import Annotated, Any

import numpy as np
from flint import acb, arb

from ktexact.conventions.batches import Field, Shape, kept_axes, takes_pairs
from ktexact.conventions.table import s2grid_convention
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import power_of_two, precision
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import PI, Number
from ktexact.inputs.parse import integer_of
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Argument, Kind
from ktexact.oracle.judge.default_limit import ULPS
from ktexact.oracle.judge.departure import Departure
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, rearranging, scaling, setting, solving
from ktexact.oracle.judge.results import Parts
from ktexact.oracle.judge.rows import Place
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import BallArray, ball_array, balls_of
from ktexact.special.goal import Goal
from ktexact.special.grids import Grid, first_azimuths, grid_named, rings_of, with_phi0
from ktexact.special.map_goal import LenientGoal

_GRIDS = "healpix,NSIDE[,nest], or GL, CC, F1, F2, DH, MW or MWflip with ,NTHETA,NPHI[,phi0=ANGLE]."
IAU_SIGN = "sign of U, as in the IAU's convention"
_ENOUGH = Fraction(1, 2**40)  # of a field's largest value: a first reference with this radius is tried


def _grid(given: Any, name: str) -> Grid:
    if not isinstance(given, Grid):
        raise InputError(
            f"{name} must be a ktexact.Grid, such as Grid.healpix(8), not {type(given).__name__}"
        )
    return given


def _shaped(map: Parts, grid: str) -> Parts:
    """Give a file's numbers the shape of maps. A table may list the points, with a column for each map."""
    shape = grid_named(grid).shape
    if map[0].finite.size == prod(shape) and len(map[0].shape) < 3 and {*map[0].shape} <= {1, prod(shape)}:
        return map[0].reshape(shape), map[1].reshape(shape)
    if len(map[0].shape) == 2 and map[0].shape[0] == prod(shape):
        index = tuple(x.T.reshape(-1, *shape) for x in np.indices(map[0].shape))
        return map[0][index], map[1][index]
    return map


GRID = Argument("NAME", _GRIDS, parse=_grid, kind=Kind.WORD, assemble=grid_named)
MAP = Argument(
    parts={"map": Argument("FILE", "The map, as an array or a table.", "numbers"), "grid": GRID},
    assemble=_shaped,
)
SpinWeight = Annotated[int, Argument("S", "The spin weight.", "integer", integer_of, Kind.SPIN_WEIGHT)]


def lenient(goal: Goal) -> Goal:
    """Let pairs of doubles serve for a goal as far as they reach, if that is well within a default limit."""
    return LenientGoal(goal.absolute, goal.relative, _ENOUGH)


def blurred(values: BallArray, radius: float) -> BallArray:
    """Widen the balls of a screen that computes only about the true values."""
    blur = arb(0, radius)
    with precision(128):
        return ball_array(
            balls_of(values) + (acb(blur, blur) if values.is_complex else blur), values.is_complex
        )


class MapProblem(ArrayProblem):
    """The result has the leading axes of a batch of fields, and then the axes of one row.

    The parameters have the `batch`, `fields`, `grid` and `spin_weight` of a `Series`.
    """

    _names: str  # of healpy's three rows in the result
    _degree: int
    _first_tolerance = power_of_two(-76)

    def _set_shape(self, p: Any, row_shape: Shape) -> None:
        self._lead, self._row_shape = kept_axes(p.batch), row_shape
        self._block = self._lead + row_shape
        self._has_pairs = any(x.rows.stop > x.rows.start + 1 for x in p.fields)
        # How many rows in a run may form one field.
        self._count = self._lead[-1] if self._has_pairs or self._lead == (2,) else 1

    def _work(self, answer: ArrayAnswer) -> int:
        return max(answer.finite.size, self._screen_cost // 4)

    def _also_takes(self, shape: Shape) -> bool:
        """Leading axes of length 1, which ducc0 has, may be there or not."""
        lead = shape[: max(len(shape) - len(self._row_shape), 0)]
        return shape == lead + self._row_shape and [n for n in lead if n > 1] == [
            n for n in self._lead if n > 1
        ]

    def _other_layout(self, shape: Shape) -> str:
        """Name the usual layout that has this shape, if there is one."""
        if shape == self._row_shape + self._lead:
            return "Its rows are on the last axes: move them to the front."
        return "Its last two axes are swapped." if shape == (*self.shape[:-2], *self.shape[:-3:-1]) else ""

    def _first_goal(self, answer: ArrayAnswer, max_error: Number | None, relative: Fraction) -> Goal:
        goal = super()._first_goal(answer, max_error, relative)
        return lenient(goal) if max_error is None else goal

    def _by_row(self, value: Callable[[Field], float]) -> Floats:
        """Give a binary logarithm for each field, to broadcast to the result. A zero takes the largest."""
        logs = np.empty(prod(self._lead))
        for field in self._parameters.fields:
            logs[field.rows] = value(field)
        return np.asarray(self._along_rows(np.where(logs > -np.inf, logs, logs.max()).reshape(self._lead)))

    def _along_rows(self, values: Any) -> Any:
        """Give an array that broadcasts to the leading axes the axes of the result."""
        return values[..., *[None] * len(self._row_shape)]

    def _row_labels(self) -> Any:
        """Name the rows along the last leading axis, where they are healpy's."""
        return np.array([*self._names[-self._lead[-1] :]])

    def _row_name(self, index: tuple[int, ...], plain: str) -> str:
        """Name the row of the entry at this index, and where in a batch it lies."""
        lead = index[: len(self._lead)]
        name, lead = (self._row_labels()[lead[-1]], lead[:-1]) if self._has_pairs else (plain, lead)
        return f"row {', '.join(map(str, lead))}: {name}" if lead else str(name)

    def _row_axes(self) -> Iterator[Axis]:
        if self._has_pairs:
            yield Axis("row", self._along_rows(self._row_labels()))
        if (count := prod(outer := self._lead[: len(self._lead) - self._has_pairs])) > 1:
            yield Axis("element", self._along_rows(np.arange(count).reshape(outer + (1,) * self._has_pairs)))

    def _rows_about(self, worst: Place) -> slice:
        """Give the row of an entry, with those that it may form one field with, among all rows."""
        first = worst[1] // prod(self._row_shape) // self._count * self._count
        return slice(first, first + self._count)

    def _loss(self) -> float:
        """Count the roundings that it costs to multiply an order by the largest angle."""
        grid = self._parameters.grid
        firsts = 0 if (given := first_azimuths(grid)) is None else given.astype(float)
        angles = (grid.theta, grid.phi) if grid.name == "points" else 2 * pi + np.abs(firsts)
        return ULPS * (self._degree + 1) * float(np.max(np.abs(angles)))

    def _reordering(self, name: str, family: str, order: Any) -> Mistake:
        """The code put the rows of the last leading axis in this order."""
        return rearranging(name, family, partial(np.take, indices=order, axis=-1 - len(self._row_shape)))

    def _pair_swapped(self, name: str, family: str) -> Mistake:
        return self._reordering(name, family, [*range(self._count - 2), -1, -2])

    def _last_row_negated(self, name: str, family: str) -> Mistake:
        return scaling(name, family, lambda _: self._along_rows(np.array([1] * (self._count - 1) + [-1])))

    def _other_scales(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Name other normalisations, e3nn's grids' too, each with how it changes the convention."""
        for name, words in usual.other_normalizations(self._convention.normalization, self._degree).items():
            yield words, {"normalization": name}
        for word in ("component", "norm") if self._convention.polar_y else ():
            if (other := s2grid_convention(word, self._degree)) != self._convention:
                changes = {"normalization": other.normalization, "divisor": other.divisor}
                yield f"normalised as by e3nn's ToS2Grid: the convention {other}", changes

    def _slips(self, answer: ArrayAnswer, departure: Departure) -> list[Mistake]:
        """Half of HEALPix's rings, and all in its caps, start half a step past phi = 0."""
        if not (grid := self._parameters.grid).name.startswith("healpix"):
            return []
        counts, shifts = (x.tolist() for x in rings_of(grid)[:2])
        firsts = objects(PI * Fraction(-shift, count) for shift, count in zip(shifts, counts, strict=True))
        name = "phi0 left out: every ring starts at phi = 0"
        return [solving(name, "phi0", lambda x: {"grid": with_phi0(x.grid, firsts)})]

    def _mistakes_of_grids_and_rows(self) -> Iterator[Mistake]:
        p = self._parameters
        kind, nside = p.grid.name.split(",")[0], isqrt(prod(p.grid.shape) // 12)
        if kind == "healpix" and not nside & (nside - 1):
            other = Grid.healpix(nside, nest="nest" not in p.grid.name)
            yield setting("ring order and nested order mixed up", "grid", grid=other)
        if (firsts := first_azimuths(p.grid)) is not None:
            yield solving("phi0 left out", "phi0", lambda x: {"grid": with_phi0(x.grid, 0)})
            yield solving("sign of phi0", "phi0", lambda x: {"grid": with_phi0(x.grid, -firsts)})
        if p.batch == (3,) and self._has_pairs and not p.spin_weight:
            name = "three scalar fields, as with healpy's pol=False: give the rows the shape (3, 1, n)"
            yield setting(name, "rows", batch=(3, 1), harmless=True)
        is_scalar = not (p.spin_weight or getattr(p, "derivative", 0))
        if p.batch == (2,) and takes_pairs(self._convention) and is_scalar:
            name = "the two rows are one field of spin weight 2: give that spin_weight"
            yield setting(name, "rows", spin_weight=2, harmless=True)
