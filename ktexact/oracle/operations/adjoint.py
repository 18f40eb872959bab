"""The coefficients of a given map: the adjoint of a synthesis, and a grid's quadrature."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import prod
from typing import Annotated, Any

import numpy as np

from ktexact.conventions.arrays import conventions_fitting, positions
from ktexact.conventions.batches import Shape, takes_pairs
from ktexact.conventions.factors import is_unscaled
from ktexact.conventions.rationals import Doubles
from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices
from ktexact.exact.errors import InputError
from ktexact.formats.results.placing import Layout
from ktexact.inputs.parse import integer_of
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import Wrong
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.departure import Departure
from ktexact.oracle.judge.entrywise import ArrayAnswer, log_factors
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, scaling, setting, solving
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.judge.rows import Place, nearest_float
from ktexact.oracle.judge.verdict import Verdict
from ktexact.oracle.operations.arguments import Named
from ktexact.oracle.operations.case_grids import grid_for, map_request, map_seconds
from ktexact.oracle.operations.map_problem import (
    GRID,
    IAU_SIGN,
    MAP,
    MapProblem,
    SpinWeight,
    blurred,
    lenient,
)
from ktexact.oracle.operations.map_sizes import natural_sizes, point_weights, rounded_maps
from ktexact.oracle.operations.row import Operation
from ktexact.special.adjoint import Maps, analysis, coefficients_of, maps_of
from ktexact.special.ball_array import BallArray
from ktexact.special.goal import Goal
from ktexact.special.grids import GEOMETRIES, Grid, grid_named
from ktexact.special.quadrature import INTERPOLATED, quadrature_grid, resampling
from ktexact.special.synthesis import synthesis
from ktexact.support.machine import Progress, thread_count

_SCREENED = 24  # the highest degree that a screen takes
_BLUR = 0.1  # of a coefficient's size: how far the low degrees may be from those of another quadrature
_OTHER_QUADRATURE = (
    "the map has more than these coefficients hold, and then right codes differ on this grid. "
    "Test a map from ktexact.synthesis."
)


@dataclass(frozen=True, eq=False)
class Posed(Maps):
    """Maps as a code may have taken them, or the part of the problem that a screen takes."""

    changes: tuple[Callable[[Any], Any], ...] = ()  # each takes the maps as doubles, in the shape of `parts`
    is_screen: bool = False


class FromMaps(MapProblem):
    """The result is an array of coefficients in the convention's own layout, judged entry by entry."""

    _names, _enclosed = "TEB", staticmethod(coefficients_of)

    def _take_maps(self, maps: Maps) -> Posed:
        """Check the maps, and give them as the parameters."""
        if not prod(maps.grid.shape):
            raise InputError("there is nothing to judge: the grid has no points")
        self._degree, self._screen_cost = maps.lmax, 4 * maps.parts[0].finite.size
        self._power = 1 if maps.iterations is None else -1  # of the convention's factors
        self._set_shape(maps, maps.convention.layout.shape(maps.lmax, maps.mmax))
        copies = tuple(x[np.arange(x.shape[0])] for x in maps.parts)  # the caller may change the array later
        return replace(Posed(**vars(maps)), parts=(copies[0], copies[1]))

    def _pose(self, p: P, iterations: int | None, what: str) -> Posed:
        maps = maps_of(p.map, p.grid, p.lmax, p.mmax, p.convention, p.spin_weight, iterations)
        weight = f" of spin weight {maps.spin_weight}" if maps.spin_weight else ""
        self._subject = f"{what} of a map{weight} on the grid {maps.grid.name}, to degree {maps.lmax}"
        return self._take_maps(maps)

    def layout(self) -> Layout:
        """Describe the result's shape and indices, for a reader of files."""
        l, m = self._harmonic_of(self._parameters)
        return Layout(
            self.shape, {"l": l.astype(float), "m": m.astype(float)} if len(self.shape) == 1 else {}
        )

    def audit_unit(self) -> float:
        """Give the natural size of an orthonormal coefficient."""
        return float(2 ** natural_sizes(self._parameters, self._parameters.fields[0])[0])

    def _values(self, p: Posed, goal: Goal, progress: Progress | None) -> BallArray:
        if p.changes:
            values, top = rounded_maps(p, slice(None))
            for change in p.changes:
                values = change(values)
            with np.errstate(over="ignore"):
                real, imag = (Doubles(np.nan_to_num(np.ldexp(x, top))) for x in (values.real, values.imag))
            p = replace(p, parts=(real, imag))
        is_rough = p.lmax < self._degree and self._varies(p)
        exact = replace(p, iterations=0) if is_rough else p
        found = self._enclosed(exact, lenient(goal) if p.is_screen else goal, thread_count(None), progress)
        if not p.is_screen:
            return found.reshape(self.shape)
        found = blurred(found, _BLUR * float(np.abs(np.asarray(found)).max()) if is_rough else 0)
        return found.reshape(-1, *p.convention.layout.shape(p.lmax, p.mmax))

    def _varies(self, p: Posed) -> bool:
        """Tell whether the low degrees depend a little on lmax, as with iterations or resampled rings."""
        return p.iterations is not None and bool(
            p.iterations or resampling(quadrature_grid(p.grid), self._degree)
        )

    def _harmonic_of(self, p: Posed) -> tuple[Indices, Indices]:
        layout = p.convention.layout
        if layout.ndim == 1:
            return positions(p.convention, p.lmax, p.mmax)
        *sides, l, column = np.indices(layout.shape(p.lmax, p.mmax))
        return l, column * (1 - 2 * sides[0]) if sides else column - p.lmax

    def _log_factors(self, p: Posed, convention: Convention) -> Any:
        """Give the binary logarithm of each coefficient over its orthonormal one."""
        l, m = self._harmonic_of(p)
        return 0.0 if is_unscaled(convention) else self._power * log_factors(convention, l, np.clip(m, -l, l))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """Near a pole, doubles lose l^2 roundings of a harmonic that is about sqrt(l)."""
        p, n = self._parameters, self._degree + 1
        sizes = {field.rows.start: natural_sizes(p, field) for field in p.fields}
        return Scale(
            "a coefficient's natural size",
            self._degree,
            self._by_row(lambda field: sizes[field.rows.start][0]) + self._log_factors(p, p.convention),
            loss=self._loss(),
            extra=2.0**-53 * n**2.5 * max(polar for _, polar in sizes.values()),
            shape=self.shape,
        )

    def _moved(self, shift: Any) -> Iterator[Posed]:
        """Each value is moved its own way."""
        for seed in range(2):
            signs = np.random.RandomState(seed).choice([-1, 1], self._parameters.parts[0].shape)
            yield replace(self._parameters, changes=(partial(np.multiply, 1 + 2 * float(shift) * signs),))

    def _sample(self, worst: Place) -> tuple[Posed, Indices]:
        """Take the low degrees of the worst entry's field, or of healpy's rows."""
        p, size = self._parameters, prod(self._row_shape)
        rows = self._rows_about(worst)
        degree = p.lmax if self._varies(p) else int(self._harmonic_of(p)[0].flat[worst[1] % size])
        lmax = min(max(degree * (degree <= _SCREENED), abs(p.spin_weight) + 4), p.lmax)
        few = replace(p, parts=(p.parts[0][rows], p.parts[1][rows]), batch=(self._count,), is_screen=True)
        few = replace(few, lmax=lmax, mmax=min(p.mmax, lmax))
        l, m = self._harmonic_of(few)
        negative = np.indices(l.shape)[0] if p.convention.layout.two_sided else m < 0
        places = np.ravel_multi_index(p.convention.layout.place(l, abs(m), negative, p.lmax), self._row_shape)
        return few, np.add.outer(size * np.r_[rows], places)

    def _entry(self, index: tuple[int, ...]) -> Name:
        l, m = (x[index[len(self._lead) :]] for x in self._harmonic_of(self._parameters))
        return f"{self._row_name(index, 'C')}(l={l}, m={m})", index

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        return [*self._row_axes(), *super()._axes(answer)]

    def _other_layout(self, shape: Shape) -> str:
        layout, ndims = self._convention.layout, range(1, len(shape) + 1)
        if hint := super()._other_layout(shape):
            return hint
        if (lmax := layout.degree(prod(shape[-layout.ndim :]))) not in (None, self._degree):
            return f"It ends at degree {lmax}."
        fitting = [
            x for ndim in ndims for x in conventions_fitting(shape[-ndim:]) if x != self._convention.name
        ]
        return f"It fits the convention {', '.join(fitting)}." * bool(fitting)

    def _causes(self, wrong: Wrong) -> list[str]:
        """Say so if the wrong field is one on which right codes differ."""
        p, is_plain = self._parameters, np.isfinite(wrong.errors).all() and wrong.values.any()
        if p.iterations is None or p.grid.name.split(",")[0] not in INTERPOLATED or not is_plain:
            return []
        values = rounded_maps(p, self._rows_about((0, int(wrong.columns[0]))))[0]
        mmax = p.mmax if p.convention.layout.takes_mmax else None
        options: dict[str, Any] = {"convention": p.convention, "spin_weight": p.spin_weight, "mmax": mmax}
        options |= {"lmax": p.lmax, "tolerance": "1e-9"}
        again = synthesis(np.asarray(analysis(values, p.grid, **options)), p.grid, **options)
        return [_OTHER_QUADRATURE] * bool(np.abs(np.asarray(again) - values).max() > 1e-6)

    def _judge(self, answer: ArrayAnswer, limit: Limit, explain: bool, blind_spots: bool) -> Verdict:
        """Where right codes differ, a result fails only for a mistake that can be named."""
        verdict = super()._judge(answer, limit, explain, blind_spots)
        named = tuple(x for x in verdict.explanations if x != _OTHER_QUADRATURE)
        if named != verdict.explanations and all(x.startswith(("observed", "likely")) for x in named):
            raise InputError(f"this result is not ktexact's, but cannot be called wrong: {_OTHER_QUADRATURE}")
        return replace(verdict, explanations=named)

    def _guesses(self, answer: ArrayAnswer, departure: Departure) -> list[Mistake]:
        """Other iterations are slow to try on a large map, and they would change many entries."""
        is_widespread = np.mean(departure.sizes > nearest_float(departure.limit.absolute)) > 0.01
        is_tried = is_widespread and self._is_large(answer)
        return [*super()._guesses(answer, departure), *(self._other_iterations() if is_tried else ())]

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        p, named = self._parameters, self._convention

        def normalized(name: str, **changes: Any) -> Mistake:
            changed = replace(named, **changes)
            return scaling(
                name, "scale", lambda x: 2.0 ** (self._log_factors(x, changed) - self._log_factors(x, named))
            )

        mistakes = [
            *self._mistakes_of_weights(),
            *(() if self._is_large(answer) else self._other_iterations()),
            usual.PHASE,
            *(normalized(name, **changes) for name, changes in self._other_scales()),
            *self._mistakes_of_grids_and_rows(),
        ]
        if len(p.grid.shape) == 2 and p.grid.name not in ("points", "rings"):
            mistakes.append(changing(usual.SOUTH_TO_NORTH, "grid", lambda x: x[:, ::-1]))
        if named.kind == "complex":
            name = "a missing conjugate: the map is summed against the harmonics themselves"
            outer = replace(usual.CONJUGATED, name=name)
            mistakes.append(outer if named.real_only else outer.then(changing("", "", np.conj)))
        if takes_pairs(named):
            twice = "the orders m > 0 counted twice, as in a gradient by the stored coefficients"
            mistakes.append(scaling(twice, "twice", lambda x: 1 + (self._harmonic_of(x)[1] > 0)))
        if not named.real_only:
            mistakes.append(usual.CONJUGATED)
        if self._has_pairs:
            signs = np.reshape([1] * (self._count - 1) + [-1], (-1, *[1] * len(p.grid.shape)))
            mistakes += [
                self._pair_swapped("E and B swapped", "pair"),
                self._last_row_negated("sign of B", "pair"),
                changing(IAU_SIGN, "stokes", lambda x: x * np.resize(signs, (len(x), *signs.shape[1:]))),
            ]
        elif p.spin_weight:
            mistakes.append(usual.SPIN_NEGATED)
        return [*mistakes, usual.OVERALL_SIGN]

    def _mistakes_of_weights(self) -> list[Mistake]:
        if (grid := self._parameters.grid).name in ("points", "rings"):
            return []
        if self._parameters.iterations is None:
            return [setting("the quadrature's weights applied: that is an analysis", "weights", iterations=0)]
        return [
            setting("the quadrature's weights left out: that is the adjoint", "weights", iterations=None),
            changing("the quadrature's weights applied twice", "weights", lambda x: x * point_weights(grid)),
        ]

    def _other_iterations(self) -> Iterator[Mistake]:
        p = self._parameters
        names = {0: "no iterations", 3: "3 iterations, which healpy's map2alm does by default"}
        if p.iterations is not None and p.grid.name.startswith("healpix"):
            for count in sorted({0, 3, max(p.iterations - 1, 0)} - {p.iterations}):
                name = f"{names.get(count, 'one iteration fewer')}: give iterations={count}"
                yield setting(name, "weights", iterations=count, harmless=True)


def changing(name: str, family: str, change: Callable[[Any], Any]) -> Mistake:
    """The code changed the maps before it summed them."""
    return solving(name, family, lambda p: {"changes": (*p.changes, change)})


LastDegree = Annotated[int, Argument("L", "The last degree.", "integer")]
_Mmax = Annotated[int | None, Argument("M", "The last order, under healpy. [default: lmax]", "integer")]
_ITERATIONS = Argument(
    "K", "Iterations against the synthesis. healpy does 3.", "integer", integer_of, Kind.STEPS
)


@declared
class AdjointSynthesis(FromMaps):
    """The adjoint of a synthesis on any map, as `ktexact.adjoint_synthesis` gives it."""

    map: Annotated[Any, MAP]
    grid: Annotated[Grid, GRID]
    _: KW_ONLY
    lmax: LastDegree
    convention: Named
    spin_weight: SpinWeight = 0
    mmax: _Mmax = None

    def _prepare(self, p: P) -> Posed:
        return self._pose(p, None, "the adjoint synthesis")


@declared
class Quadrature(FromMaps):
    """The coefficients that a grid's own quadrature finds in any map, as `ktexact.analysis` gives them."""

    map: Annotated[Any, MAP]
    grid: Annotated[Grid, GRID]
    _: KW_ONLY
    lmax: LastDegree
    convention: Named
    spin_weight: SpinWeight = 0
    iterations: Annotated[int, _ITERATIONS] = 0
    mmax: _Mmax = None

    def _prepare(self, p: P) -> Posed:
        count = f", with {p.iterations} iteration{'s' * (p.iterations != 1)},"
        return self._pose(p, p.iterations, "the analysis" + count * bool(p.iterations))


def _is_interpolated(c: Any) -> bool:
    """Tell whether the case is an analysis on which libraries agree only if the map ends at lmax."""
    return hasattr(c, "iterations") and c.grid.partition("_")[0] in INTERPOLATED


def _map_of(c: Any) -> Any:
    """Give a case's map: the numbers of its input, repeated over the grid, or else the map of that input.

    Under healpy with a spin weight it is Q + iU.
    """
    grid, array = grid_for(c.grid, c.lmax), c.input_array(c.lmax)
    is_pair = c.spin_weight and c.convention.real_only
    if _is_interpolated(c):
        options = {"convention": c.convention, "spin_weight": c.spin_weight}
        array = [array, -array] if is_pair else array
        values = np.asarray(synthesis(array, grid, **options, tolerance="1e-17"))
        unit = 2.0 ** (np.frexp(np.abs(values).max())[1] - 53)
        values = np.round(values / unit) * unit  # so that a true zero is one in either arithmetic
        values = values[0] + 1j * values[1] if is_pair else values
    else:
        numbers = array.ravel().view(float) if c.convention.real_only and not is_pair else array
        values = np.resize(numbers, grid.shape)
    narrow = np.complex64 if np.iscomplexobj(values) else np.float32
    return values.astype(narrow).astype(values.dtype) if c.single else values


def _implied(c: Any) -> dict[str, Any]:
    """A frozen case lists its map's values, by ring and point."""
    grid = grid_for(c.grid, c.lmax)
    if hasattr(c, "listed"):
        values = np.reshape([c.listed.get(at, 0) for at in np.ndindex(grid.shape)], grid.shape)
        return {"grid": grid, "map": values}
    values, is_pair = _map_of(c), c.spin_weight and c.convention.real_only
    return {"grid": grid, "map": [values.real, values.imag] if is_pair else values}


def _is_fair(c: Any) -> bool:
    """Where libraries agree only if the map ends at lmax, the grid must determine such a map."""
    kind, *sizes = grid_for(c.grid, c.lmax).name.split(",")
    return not _is_interpolated(c) or min(2 * int(sizes[0]) + GEOMETRIES[kind][1], int(sizes[1])) > 2 * c.lmax


def _row(name: str, problem: Any, title: str, example: str, *more: str) -> Operation:
    return Operation(
        name,
        problem,
        title,
        asks=" ".join(["input lmax grid spin_weight", *more]),
        implies=_implied,
        words=("GL", "CC", "F1", "MW", "DH", "healpix", "nest"),
        example=f"alm.npy --map map.npy --grid healpix,16 --lmax 47 --convention healpy{example}",
        request=map_request("lmax", "spin_weight", *more),
        signature=" ".join(["map grid lmax spin_weight", *more]),
        sent=_map_of,
        received=lambda words, flat, _: flat.reshape(grid_named(words[1]).shape),
        conventional=True,
        smallest=lambda c: max(1, abs(c.spin_weight)),
        valid=lambda c: c.spin_weight >= 0 and 0 <= getattr(c, "iterations", 0) <= 3 * (c.grid[0] in "hn"),
        lmax=2200,
        seconds=lambda c: map_seconds(c) * (1 + _is_interpolated(c) + 2 * getattr(c, "iterations", 0)),
        searched=lambda c: _is_fair(c) and (c.spin_weight < 2 or c.input not in ("x", "y")),
        unsearched="negative spin weights"
        + "; over 3 iterations, and any off HEALPix; CC, F1 and MW with too few points" * bool(more),
        measure="the largest error of a coefficient, relative to its natural size",
        axes=("place in the array of coefficients", "row"),
        origin=lambda c: (0, 0),
    )


ROWS = (
    _row("adjoint_synthesis", AdjointSynthesis, "Adjoints of maps", ""),
    _row("analysis", Quadrature, "Quadratures of any map", " --iterations 3", "iterations"),
)
