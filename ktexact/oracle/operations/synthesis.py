"""The map of a set of coefficients."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import partial
from math import log2, pi, prod, sqrt
from typing import Annotated, Any

import numpy as np

from ktexact.conventions.batches import Field, Shape
from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.layouts import HEALPY_ORDER
from ktexact.conventions.rationals import Rationals
from ktexact.conventions.table import STANDARD, Convention
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import floor_log2
from ktexact.exact.errors import InputError
from ktexact.formats.results.placing import Layout
from ktexact.inputs.parse import integer_of
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.along_rings import along_rings
from ktexact.oracle.judge.axes import Axis, ring_axes
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.departure import Departure
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.fitting import angle_spellings, fitted_shift
from ktexact.oracle.judge.mistakes import (
    Edit,
    Mistake,
    Variant,
    altering,
    rearranging,
    scaling,
    setting,
    varied,
)
from ktexact.oracle.judge.problem import Name, P, Reference
from ktexact.oracle.judge.results import exact_parts
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.operations.arguments import CONVENTION, LastIndex
from ktexact.oracle.operations.case_grids import grid_for, map_request, map_seconds
from ktexact.oracle.operations.harmonics import polar_ulps
from ktexact.oracle.operations.map_problem import GRID, IAU_SIGN, MapProblem, SpinWeight, blurred, lenient
from ktexact.oracle.operations.map_sizes import log_powers
from ktexact.oracle.operations.misread_input import (
    INPUT_CONJUGATED,
    each_table,
    read_as,
    scaled,
    times,
    weighting,
)
from ktexact.oracle.operations.row import Operation
from ktexact.special.assembly import assembled
from ktexact.special.ball_array import BallArray
from ktexact.special.ball_pairs import each
from ktexact.special.goal import Goal
from ktexact.special.grids import Grid, angles_at, rings_of
from ktexact.special.synthesis import Series, map_of, series_of
from ktexact.support.machine import Progress, thread_count

_SLACK = 2.0**-46  # of the screen, whose points are rounded to doubles


@dataclass(frozen=True, eq=False)
class Sampling(Series):
    convention: Convention  # as the caller named it
    with_map: bool
    south_first: bool = False  # it moves the few points of a screen, and `_mistaken` flips a whole map
    few: Indices | None = None  # for a screen: the only points wanted, with as many axes as the grid


_FIRST = Argument("FILE", "The coefficients; E under healpy with a spin weight.", "coefficients")
_SECOND = Argument("FILE", "B, under healpy with a spin weight.", "coefficients", default=None)
_FILES = Argument(
    parts={"coefficients": _FIRST, "b_coefficients": _SECOND},
    assemble=lambda coefficients, b_coefficients: (
        (coefficients, b_coefficients) if b_coefficients else coefficients
    ),
)
_OF_FILES = replace(
    CONVENTION, parts=_FILES.parts, assemble=lambda coefficients, **_: coefficients.convention
)
_DERIVATIVE = Argument("K", "1 for the rows df/dtheta and df/dphi over sin(theta).", "integer", integer_of)
_WITH_MAP = Argument("", "The map itself is a row before its derivatives, as in alm2map_der1.", "switch")
_PHASE = "Condon-Shortley phase, or a shift in phi by pi, which no input tells from it"
_COMPONENTS = np.array(["f", "df/dtheta", "df/dphi over sin(theta)"])


@declared
class Synthesis(MapProblem):
    """The map of some coefficients, or its derivatives, as `ktexact.synthesis` gives them.

    With `with_map`, the map is a first row before its two derivatives.
    """

    coefficients: Annotated[Any, _FILES]
    grid: Annotated[Grid, GRID]
    _: KW_ONLY
    convention: Annotated[str | Convention, _OF_FILES]
    spin_weight: SpinWeight = 0
    derivative: Annotated[int, _DERIVATIVE] = 0
    with_map: Annotated[bool, _WITH_MAP] = False
    lmax: LastIndex = None
    mmax: LastIndex = None

    _names, _enclosed = "TQU", staticmethod(map_of)

    def _prepare(self, p: P) -> Sampling:
        series = series_of(p.coefficients, p.grid, p.convention, p.spin_weight, p.derivative, p.lmax, p.mmax)
        if p.with_map and not p.derivative:
            raise InputError("with_map belongs to derivative=1")
        self._degree, self._components = series.rows[0].lmax, _COMPONENTS[1 - bool(p.with_map) :]
        self._set_shape(series, (len(self._components),) * p.derivative + p.grid.shape)
        weight = f" of spin weight {p.spin_weight}" if p.spin_weight else ""
        what = "the derivatives of a map" if p.derivative else "a map"
        self._subject = f"{what}{weight} to degree {self._degree} on the grid {p.grid.name}"
        self._screen_cost = (
            4 * len(series.rows[0].degrees) * (self._count if self._has_pairs else 1 + p.derivative)
        )
        return Sampling(**vars(series), convention=p.convention, with_map=bool(p.with_map))

    def layout(self) -> Layout:
        """Describe the result's shape, for a reader of files."""
        is_named = self._has_pairs and len(self._lead) == 1
        return Layout(self.shape, components=[x.lower() for x in self._row_labels()] if is_named else ())

    def audit_unit(self) -> float:
        """Give the root mean square of the field, or of its gradient."""
        p = self._parameters
        return float(2 ** (log_powers(p.rows, 0, p.derivative)[0] / 2) / sqrt(4 * pi))

    def _other_layout(self, shape: Shape) -> str:
        p, grid = self._parameters, self._parameters.grid.shape
        if shape == (*self._lead, 3, *grid) or (shape == (*self._lead, 2, *grid) and not p.derivative):
            more = " and with_map" * (shape[len(self._lead)] == 3)
            return f"If its rows are derivatives, give derivative=1{more}."
        if p.derivative and shape == (*self._lead, *grid, len(self._components)):
            return "Its derivatives are on the last axis: move them before the grid's."
        return super()._other_layout(shape)

    def _values(self, p: Sampling, goal: Goal, progress: Progress | None) -> BallArray:
        if p.few is not None:
            p, goal = replace(p, grid=points_of(p.grid, p.few, p.south_first)), lenient(goal)
        shape = (len(p.rows), *self._row_shape[: p.derivative], *p.grid.shape)

        def rows(derivative: int) -> BallArray:
            values = self._enclosed(replace(p, derivative=derivative), goal, thread_count(None), progress)
            return values.reshape(len(p.rows), -1, *p.grid.shape)

        values = rows(p.derivative)
        if p.with_map:
            pieces = [(np.s_[:, :1], rows(0)), (np.s_[:, 1:], values)]
            values = assembled(shape, values.is_complex, pieces, goal)
        if p.few is None:
            return values.reshape(self.shape)
        top = max(x.re.top() or 0 for x in p.rows)
        n, largest = self._degree + 1, float(np.abs(np.asarray(values)).max())
        size = max(largest, 2.0 ** min(top, 990) * n**p.derivative)
        return blurred(values.reshape(shape), _SLACK * size * n**2)

    def _mistaken(self, variant: Variant, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        """Rings in the other order need no new map."""
        p = variant.parameters
        if p.south_first:
            upright = replace(p, south_first=False)
            upright = self._parameters if vars(upright) == vars(self._parameters) else upright
            flipped = Edit(partial(np.flip, axis=-2), None)
            variant = Variant(upright, variant.reading, (flipped, *variant.edits))
        return super()._mistaken(variant, answer, tolerance)

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """Near a pole, doubles lose l^2 roundings of a peak, of up to l times the low orders' norm."""
        p, n, shares = self._parameters, self._degree + 1, [0.0]

        def log_size(derivative: int, field: Field) -> float:
            power, polar = log_powers(p.rows[field.rows], abs(field.spin), derivative)
            shares.append(polar)
            return (power - log2(4 * pi)) / 2

        sizes = self._by_row(partial(log_size, p.derivative))
        if p.with_map:  # the gradient of a constant takes the size of the map
            own = self._by_row(partial(log_size, 0))
            sizes = np.concatenate([own, *[np.where(sizes > -np.inf, sizes, own)] * 2], axis=len(self._lead))
        name = f"the {'gradient' if p.derivative else 'map'}'s root mean square"
        return Scale(name, self._degree, sizes, self._loss(), 2.0**-54 * n**3 * sqrt(max(shares)), self.shape)

    def _moved(self, shift: Fraction) -> Iterator[Sampling]:
        """Each coefficient is moved its own way, and then the points, if the caller gave them."""
        p, random = self._parameters, np.random.RandomState(0)

        def moved(x: Rationals) -> Rationals:
            factors = (
                256 * shift.denominator + random.randint(-256, 257, x.shape).astype(object) * shift.numerator
            )
            return times(x, factors, -8 - floor_log2(Fraction(shift.denominator)))

        for _ in range(2):
            yield replace(p, rows=tuple(replace(c, re=moved(c.re), im=moved(c.im)) for c in p.rows))
        if p.grid.name == "points":
            theta, phi, step = p.grid.theta, p.grid.phi, float(shift)
            yield replace(p, grid=Grid.points(theta * (1 + step * polar_ulps(theta, self._degree)), phi))
            yield replace(p, grid=Grid.points(theta, phi * (1 + step)))

    def _sample(self, worst: Place) -> tuple[Sampling, Indices]:
        """Take a few points of the worst entry's field."""
        p, rows = self._parameters, self._rows_about(worst)
        count, size = prod(p.grid.shape), prod(self._row_shape)
        few = np.unique([worst[1] % count, count * 3 // 11, count * 9 // 13])
        few = few.reshape([*[1] * len(p.grid.shape), -1][1:])
        starts = np.arange(size * rows.start, size * rows.stop, count).reshape(
            -1, *self._row_shape[: p.derivative]
        )
        return replace(p, rows=p.rows[rows], batch=(len(starts),), few=few), np.add.outer(starts, few)

    def _entry(self, index: tuple[int, ...]) -> Name:
        p, own = self._parameters, index[len(self._lead) :]
        point = own[p.derivative :]
        (theta,), (phi,) = angles_at(
            p.grid, np.array([np.ravel_multi_index(point, p.grid.shape) if point else 0])
        )
        name = self._row_name(index, f"{self._components[own[0]]} " if p.derivative else "map")
        return f"{name}{list(point)}, at about theta={theta:.6g}, phi={phi:.6g},", index

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        p = self._parameters
        components = [Axis("row", self._components[..., *[None] * len(p.grid.shape)])] * p.derivative
        return [*self._row_axes(), *components, *ring_axes(p.grid)]

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        named, p = self._convention, self._parameters
        mistakes = [
            INPUT_CONJUGATED,
            weighting("the last degree left out", "last", lambda c: c.degrees < c.lmax),
            read_as(_PHASE, "phase", condon_shortley=not named.condon_shortley),
            *(read_as(name, "scale", **changes) for name, changes in self._other_scales()),
            *self._mistakes_of_grids_and_rows(),
            *(self._mistakes_of_derivatives() if p.derivative else ()),
        ]
        if len(p.grid.shape) == 2 and p.grid.name not in ("points", "rings"):
            mistakes.append(setting(usual.SOUTH_TO_NORTH, "grid", south_first=True))
        if self._has_pairs:
            mistakes += [
                self._on_pairs("E and B swapped", lambda e, b: (b, e)),
                self._on_pairs("sign of B", lambda e, b: (e, scaled(b, -1))),
                self._last_row_negated(IAU_SIGN, "stokes"),
                self._pair_swapped("Q and U swapped", "stokes"),
            ]
        elif p.spin_weight:
            mistakes += [usual.SPIN_NEGATED, usual.CONJUGATED]
        elif not named.real_only:
            real_part = rearranging(usual.REAL_PART, "part", _real_part)
            mistakes += [each_table(usual.AS_REAL, "input", _as_real), real_part, usual.CONJUGATED]
        elif named.kind == "complex":
            name = "the orders m > 0 not counted twice"
            mistakes.append(each_table(name, "twice", lambda c: scaled(c, 1, -1 * (c.orders > 0))))
        return [*mistakes, usual.OVERALL_SIGN]

    def _on_pairs(self, name: str, change: Callable[..., tuple[Coefficients, ...]]) -> Mistake:
        """The code changed each pair (E, B)."""

        def changed(rows: tuple[Coefficients, ...]) -> tuple[Coefficients, ...]:
            fields = (rows[k : k + self._count] for k in range(0, len(rows), self._count))
            return tuple(x for field in fields for x in (*field[:-2], *change(*field[-2:])))

        return altering(name, "pair", changed, "rows")

    def _slips(self, answer: ArrayAnswer, departure: Departure) -> list[Mistake]:
        slips = [
            weighting("a sign that alternates with the degree", "degrees", lambda c: 1 - 2 * (c.degrees % 2)),
            weighting("degree 0 left out", "degrees", lambda c: c.degrees > 0),
            weighting("the degrees 0 and 1 left out", "degrees", lambda c: c.degrees > 1),
        ]
        if (grid := self._parameters.grid).name == "points":
            slips += self._shifts_of_points(departure)
        elif (count := int(rings_of(grid).counts.min())) <= 2 * self._degree:
            slips += [_unfolded(last, count) for last in sorted({count // 2, (count - 1) // 2})]
        return [*slips, *super()._slips(answer, departure)]

    def _shifts_of_points(self, departure: Departure) -> list[Mistake]:
        """Fit a shift in phi on a few points. On rings it is seen in their Fourier series."""
        (few, columns), grid = self._sample((0, 0)), self._parameters.grid

        def shifted(angle: float) -> Grid:
            return Grid.points(grid.theta, grid.phi + angle)

        def residual(angle: float) -> Any:
            values = self._values(replace(few, grid=shifted(angle)), Goal(Fraction(allowed.min()) / 16), None)
            return np.asarray(values).ravel() - departure.got(columns.ravel())

        allowed = departure.allowed(columns.ravel())
        angles = fitted_shift(residual, self._degree) if columns.size > 2 and allowed.min() > 1e-150 else ()
        spelled = ((text, float(x)) for angle in angles for text, x in angle_spellings(angle))
        text, angle = next((x for x in spelled if (abs(residual(x[1])) <= allowed / 4).all()), ("", 0.0))
        return [setting(f"a shift in phi by {text}", "phi", grid=shifted(angle))] if angle else []

    def _observations(self, answer: ArrayAnswer, departure: Departure) -> list[str]:
        return along_rings(self._parameters.grid, departure, self._degree)

    def _mistakes_of_derivatives(self) -> Iterator[Mistake]:
        order, axis = [*range(len(self._components))], -len(self._row_shape)

        def on_row(row: int, factor: Callable[[Floats], Any]) -> Callable[[Sampling], Any]:
            def factors(p: Sampling) -> Any:
                theta = (p.grid if p.few is None else points_of(p.grid, p.few, False)).theta
                return np.stack([factor(theta) if k == order[row] else np.ones_like(theta) for k in order])

            return factors

        yield scaling("a missing 1/sin(theta): the last row is df/dphi itself", "sine", on_row(-1, np.sin))
        yield scaling(
            "the derivative by the latitude, and not by theta", "latitude", on_row(-2, lambda x: 0 * x - 1)
        )
        swapped = partial(np.take, indices=[*order[:-2], *order[:-3:-1]], axis=axis)
        yield rearranging("the rows for theta and phi swapped", "rows", swapped)


def points_of(grid: Grid, few: Indices, south_first: bool) -> Grid:
    """A few of a grid's points, by their places in a flat map, rounded to doubles."""
    ring, *rest = np.unravel_index(few, grid.shape or (1,))
    few = np.ravel_multi_index((grid.shape[0] - 1 - ring, *rest), grid.shape) if south_first else few
    return Grid.points(*(x.reshape(np.shape(few)) for x in angles_at(grid, np.ravel(few))))


def _unfolded(last: int, count: int) -> Mistake:
    name = f"the orders past {last} dropped, and not folded onto a ring of {count} points"
    return weighting(name, "orders", lambda c: abs(c.orders) <= last)


def _as_real(c: Coefficients) -> Coefficients:
    half = c.taking(c.orders >= 0)
    convention = replace(c.convention, layout=HEALPY_ORDER)
    return replace(half, convention=convention, im=times(half.im, (half.orders > 0).astype(int)))


def _real_part(values: Any) -> Any:
    return each(lambda x: x.real, values) if values.dtype == object else values.real


def _implied(c: Any) -> dict[str, Any]:
    """A real field with a spin weight is E, with B = -E, and the answer is Q + iU. The product is exact."""
    grid = {"grid": grid_for(c.grid, c.lmax)}
    if c.spin_weight and c.convention.real_only:
        return grid | {"coefficients": c.initial.to_numpy() * (1j - 1), "convention": STANDARD}
    return grid


_PLAIN = Operation(
    "synthesis",
    Synthesis,
    "Maps from coefficients",
    asks="input lmax grid spin_weight",
    implies=_implied,
    words=("GL", "CC", "F1", "MW", "healpix", "nest"),
    example="map.npy --coefficients alm.npy --grid healpix,16 --convention healpy",
    request=map_request("spin_weight"),
    signature="coefficients grid spin_weight",
    shape=lambda c: grid_for(c.grid, c.lmax).shape,
    conventional=True,
    smallest=lambda c: max(1, abs(c.spin_weight)),
    valid=lambda c: c.spin_weight >= 0,
    lmax=2200,
    seconds=map_seconds,
    searched=lambda c: c.spin_weight < 2 or c.input not in ("x", "y"),
    unsearched="negative spin weights",
    measure="the largest error at a point, relative to the root mean square of the field",
    axes=("point on the ring, or pixel", "ring"),
    origin=lambda c: (0, 0),
)
ROWS = (
    _PLAIN,
    replace(
        _PLAIN,
        name="synthesis_gradient",
        title="Derivatives of maps",
        asks="input lmax grid",
        implies=lambda c: {"grid": grid_for(c.grid, c.lmax), "derivative": 1},
        words=(*_PLAIN.words, "DH"),
        example="",
        request=map_request(),
        signature="coefficients grid",
        shape=lambda c: (2, *grid_for(c.grid, c.lmax).shape),
        smallest=lambda c: 1,
        valid=lambda c: True,
        seconds=lambda c: map_seconds(varied(c, spin_weight=1)),
        searched=lambda c: True,
        unsearched="",
        measure="the largest error of a derivative at a point, relative to the gradient's root mean square",
    ),
)


def has_the_map(result: Any, grid: Grid) -> bool:
    """Tell whether a result has three rows before the grid's axes, as healpy's `alm2map_der1` gives."""
    return isinstance(grid, Grid) and exact_parts(result)[0].shape[::-1][len(grid.shape) :][:1] == (3,)
