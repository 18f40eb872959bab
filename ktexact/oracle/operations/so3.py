"""s2fft's Wigner transform, from coefficients to a function on the rotation group, and its adjoint."""

from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from math import log2, pi, prod, sqrt
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.conventions.arrays import array_coefficients, positions
from ktexact.conventions.batches import Field
from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.table import STANDARD, convention_named
from ktexact.exact.arrays import Floats
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.axes import Axis, ring_axes
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import ULPS, Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, altering, scaling
from ktexact.oracle.judge.problem import P
from ktexact.oracle.operations.adjoint import FromMaps, LastDegree, Posed, changing
from ktexact.oracle.operations.arguments import CONVENTION, Named
from ktexact.oracle.operations.case_grids import grid_for, map_request, map_seconds
from ktexact.oracle.operations.map_problem import GRID, MAP, MapProblem
from ktexact.oracle.operations.map_sizes import log_powers, natural_sizes, point_weights
from ktexact.oracle.operations.misread_input import INPUT_CONJUGATED, read_as, scaled
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.synthesis import Sampling, Synthesis
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import BallArray
from ktexact.special.grids import Grid, grid_named
from ktexact.special.so3 import WignerSeries, so3_coefficients, so3_map, wigner_maps, wigner_series


def _rows_in(coefficients: Any, convention: str) -> Any:
    """Read the numbers of a file as nested lists of coefficients."""
    real, imag = coefficients
    lead = real.shape[: -convention_named(convention).layout.ndim]
    rows = (array_coefficients((real[at], imag[at]), convention) for at in np.ndindex(lead))
    return objects(rows).reshape(lead).tolist()


_NUMBERS = Argument("FILE", "The coefficients, as an array with a first axis for n.", "numbers")
_FILE = Argument(parts={"coefficients": _NUMBERS, "convention": CONVENTION}, assemble=_rows_in)
_LEFT_OUT = "the factor (2l + 1) / (8 pi^2) left out"
_UNITARY = "orthonormal functions: the root of the factor (2l + 1) / (8 pi^2)"
_N_REVERSED, _WITHOUT_SIGN = "n reversed", "a factor (-1)^n: gamma moved by pi"
_FOURIER = "n in the Fourier transform's order: 0 to N - 1, and then 1 - N to -1"


class _OnRotations(MapProblem):
    """The last leading axis is n or gamma, and its rows are together one field."""

    def _set_shape(self, p: Any, row_shape: tuple[int, ...]) -> None:
        self._lead, self._row_shape, self._block = p.batch, row_shape, p.batch + row_shape
        self._has_pairs, self._count = False, p.batch[-1]
        self._orders = np.arange(self._count) - self._count // 2

    def _by_member(self, size: Callable[[slice], float]) -> Floats:
        """Give a value for the rows of each member of the batch, to broadcast to the result."""
        sizes = [size(slice(k, k + self._count)) for k in range(0, prod(self._lead), self._count)]
        return np.asarray(self._along_rows(np.reshape(sizes, (*self._lead[:-1], 1))))

    def _loss(self) -> float:
        return float(super()._loss() + ULPS * pi * self._count)

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        return "Reshape it." if shape == (prod(self.shape),) else super()._other_layout(shape)


@declared
class SO3Synthesis(_OnRotations, Synthesis):
    """A function on SO(3) from its coefficients, as `ktexact.so3_synthesis` gives it."""

    coefficients: Annotated[Any, _FILE]
    grid: Annotated[Grid, GRID]
    _: KW_ONLY
    convention: Named

    @staticmethod
    def _enclosed(p: Any, *options: Any) -> BallArray:
        return so3_map(WignerSeries(p.rows, p.batch, p.grid, 0, 0), *options)

    def _prepare(self, p: P) -> Sampling:
        series = wigner_series(p.coefficients, p.grid, p.convention)
        self._degree = series.rows[0].lmax
        self._screen_cost = 4 * series.batch[-1] * len(series.rows[0].degrees)
        self._set_shape(series, p.grid.shape)
        self._subject = f"a function on SO(3) to degree {self._degree} on the grid {p.grid.name}"
        return Sampling(**vars(series), convention=p.convention, with_map=False)

    def _log_size(self, rows: slice) -> float:
        """Give the binary logarithm of a function's root mean square."""
        fields = zip(self._parameters.rows[rows], self._orders.tolist(), strict=True)
        return float(np.logaddexp2.reduce([log_powers([x], abs(n))[0] for x, n in fields]) - log2(4 * pi)) / 2

    def audit_unit(self) -> float:
        """Give the root mean square of the function."""
        return float(2 ** self._log_size(slice(None)))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        sizes, extra = self._by_member(self._log_size), 2.0**-54 * (self._degree + 1) ** 3
        return Scale("the function's root mean square", self._degree, sizes, self._loss(), extra, self.shape)

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        if shape == (*self._lead[:-1], *self._row_shape[::-1], self._count):
            return "Its axes are alpha, beta and gamma: reverse them."
        return _OnRotations._other_layout(self, shape)

    def _row_name(self, index: tuple[int, ...], plain: str) -> str:
        *member, k = index[: len(self._lead)]
        return f"member {member}: " * bool(member) + f"f at gamma = 2 pi {k}/{self._count} and the point "

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        steps = Axis("step", self._along_rows(np.arange(self._count)), along=" of gamma")
        return [steps, *ring_axes(self._parameters.grid)]

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        count, steps, orders = self._count, range(self._count), self._orders.tolist()

        def on_rows(name: str, family: str, change: Callable[[Any, int], Coefficients]) -> Mistake:
            """`change` takes the rows of one member, and a place among them."""

            def changed(rows: Any) -> Any:
                return tuple(
                    change(rows[k : k + count], j) for k in range(0, len(rows), count) for j in steps
                )

            return altering(name, family, changed, "rows")

        over_root = scaling("", "", lambda _: (2 * arb.pi()).rsqrt())
        return [
            replace(INPUT_CONJUGATED, name="D in the place of its conjugate").then(usual.CONJUGATED),
            INPUT_CONJUGATED,
            usual.CONJUGATED,
            read_as(_LEFT_OUT, "scale", normalization="schmidt"),
            read_as(_UNITARY, "scale", normalization="ortho").then(over_root),
            read_as("Condon-Shortley phase: alpha moved by pi", "phase", condon_shortley=False),
            on_rows(_WITHOUT_SIGN, "sign", lambda rows, j: scaled(rows[j], 1 - 2 * (orders[j] % 2))),
            on_rows(_N_REVERSED, "order", lambda rows, j: rows[-1 - j]),
            on_rows(_FOURIER, "order", lambda rows, j: rows[orders[j]]),
            self._reordering("gamma negated", "order", -np.array(steps)),
            *self._mistakes_of_grids_and_rows(),
            usual.OVERALL_SIGN,
        ]


@declared
class AdjointSO3Synthesis(_OnRotations, FromMaps):
    """The adjoint of the Wigner transform on any map, as `ktexact.adjoint_so3_synthesis` gives it."""

    map: Annotated[Any, MAP]
    grid: Annotated[Grid, GRID]
    _: KW_ONLY
    lmax: LastDegree
    convention: Named

    _enclosed = staticmethod(so3_coefficients)

    def _prepare(self, p: P) -> Posed:
        maps = wigner_maps(p.map, p.grid, p.lmax, p.convention)
        self._subject = f"the adjoint Wigner transform on the grid {maps.grid.name}, to degree {maps.lmax}"
        return self._take_maps(maps)

    def audit_unit(self) -> float:
        """Give the natural size of a coefficient of the last degree."""
        size = natural_sizes(self._parameters, Field(slice(None), 0))[0]
        return float(2**size) * sqrt((2 * self._degree + 1) / (16 * pi**3))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        p = self._parameters
        sizes = self._by_member(lambda rows: natural_sizes(p, Field(rows, 0))[0])
        sizes = sizes + self._log_factors(p, p.convention)
        polar = natural_sizes(p, Field(slice(None), self._count // 2))[1]
        extra = 2.0**-53 * (self._degree + 1) ** 2.5 * polar
        return Scale("a coefficient's natural size", self._degree, sizes, self._loss(), extra, self.shape)

    def _row_name(self, index: tuple[int, ...], plain: str) -> str:
        *member, k = index[: len(self._lead)]
        return f"member {member}: " * bool(member) + f"at n={self._orders[k]}, f"

    def _row_axes(self) -> Any:
        return [Axis("order", self._along_rows(self._orders), along=" of n")]

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        grid, count = self._parameters.grid, self._count

        def over_factor(name: str, power: float) -> Mistake:
            return scaling(name, "scale", lambda p: (8 * pi**2 / (2 * self._harmonic_of(p)[0] + 1)) ** power)

        mistakes = [
            changing("a missing conjugate: the map is summed against conj(D)", "input", np.conj).then(
                usual.CONJUGATED
            ),
            usual.CONJUGATED,
            usual.PHASE,
            over_factor(_LEFT_OUT, 1),
            over_factor(_UNITARY, 0.5),
            scaling(_WITHOUT_SIGN, "sign", lambda _: self._along_rows(1 - 2 * (self._orders % 2))),
            self._reordering(_N_REVERSED, "order", np.arange(count)[::-1]),
            self._reordering(_FOURIER, "order", np.argsort(self._orders % count)),
            *self._mistakes_of_grids_and_rows(),
            usual.OVERALL_SIGN,
        ]
        if grid.name not in ("points", "rings"):
            name = "the quadrature's weights applied: that is the forward transform"
            weighted = changing(name, "weights", lambda x: x * point_weights(grid) * 2 * pi / count)
            mistakes.append(weighted.then(over_factor("", 1)))
        return mistakes


def _flmn(c: Any, flm: Any) -> Any:
    """Give a case's coefficients: its input times (2i)^(n mod 3), where l >= |n|. The products are exact."""
    layout, (l, m) = c.convention.layout, positions(c.convention, c.lmax)
    degrees = np.zeros(flm.shape, int)
    degrees[layout.place(l, abs(m), m < 0, c.lmax)] = l
    return np.array([flm * [1, 2j, -4][n % 3] * (degrees >= abs(n)) for n in range(-c.nmax, c.nmax + 1)])


def _function_shape(c: Any) -> tuple[int, ...]:
    return 2 * c.nmax + 1, *grid_for(c.grid, c.lmax).shape


def _map_of(c: Any, flm: Any) -> Any:
    """Give a case's map: the numbers of its input in the standard layout, over and over."""
    l, m = positions(STANDARD, c.lmax)
    return np.resize(flm[c.convention.layout.place(l, abs(m), m < 0, c.lmax)], _function_shape(c))


_FORWARD = Operation(
    "so3_synthesis",
    SO3Synthesis,
    "Functions on SO(3) from coefficients",
    asks="input lmax nmax grid",
    implies=lambda c: {"grid": grid_for(c.grid, c.lmax), "coefficients": _flmn(c, c.coefficients)},
    own_fields={"nmax": Kind.DEGREE},
    words=("GL", "CC", "F1", "MW", "healpix"),
    example="f.npy --coefficients flmn.npy --grid MW,8,15 --convention s2fft",
    request=map_request("nmax"),
    signature="coefficients grid nmax",
    sent=lambda c: _flmn(c, c.input_array(c.lmax)),
    received=lambda words, flat, convention: flat.reshape(-1, *convention.layout.shape(words[0], words[0])),
    shape=_function_shape,
    conventional=True,
    smallest=lambda c: max(1, c.nmax),
    valid=lambda c: 0 <= c.nmax <= 32,
    lmax=64,
    seconds=lambda c: (2 * c.nmax + 1) * (map_seconds(c) + 4e-8 * prod(_function_shape(c))),
    unsearched="|n| above 32",
    measure="the largest error at a point, relative to the root mean square of the function",
    axes=("point on the ring, or pixel", "gamma and ring"),
    origin=lambda c: (0, 0),
)
ROWS = (
    _FORWARD,
    replace(
        _FORWARD,
        name="adjoint_so3_synthesis",
        problem=AdjointSO3Synthesis,
        title="Adjoints of functions on SO(3)",
        implies=lambda c: {"grid": grid_for(c.grid, c.lmax), "map": _map_of(c, c.coefficients)},
        example="flmn.npy --map f.npy --grid MW,8,15 --lmax 7 --convention s2fft",
        request=map_request("lmax", "nmax"),
        signature="map grid lmax nmax",
        sent=lambda c: _map_of(c, c.input_array(c.lmax)),
        received=lambda words, flat, _: flat.reshape(-1, *grid_named(words[1]).shape),
        shape=None,
        measure="the largest error of a coefficient, relative to its natural size",
        axes=("place in the array of coefficients", "row"),
    ),
)
