"""The labels of a result's entries, such as degree, ring or element of a batch, and words for sets of them.

A problem lists its axes, and the diagnosis then says in those terms where an error lies.
"""

from collections.abc import Callable, Iterator, Mapping
from math import pi, prod
from typing import Any, NamedTuple

import numpy as np

from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Floats, Indices, Mask
from ktexact.oracle.judge.declaration import Kind
from ktexact.special.grids import Grid, angles_at, pixels_of

Form = Callable[[Any], Any]  # from labels to factors, or to a mask

_NEAR = 1e-15  # a sine or cosine below this is that of a rounded multiple of pi/2
_LISTED = 4  # labels


class Axis(NamedTuple):
    """A label for each entry. `values` broadcast to the result's shape.

    They are whole numbers, real numbers or names. They may also be a mask, and then `noun` is a plural
    phrase for its entries, such as "the poles". `forms` are factors that a code may miss, by their names.
    """

    noun: str
    values: Any
    forms: Mapping[str, Form] = {}
    along: str = ""  # words that follow a label
    of: Form | None = None  # makes the labels from `values`, where that is too slow to do for all
    rank: int = 0  # -1 is preferred where two describe an error alike, and 1 is a last resort

    def at(self, shape: tuple[int, ...], places: Indices) -> Any:
        """Give the labels at these places of the flattened result."""
        values = np.asarray(self.values)
        if values.size == prod(shape):
            found = values.reshape(-1)[places]
        else:
            found = np.broadcast_to(values, shape)[np.unravel_index(places, shape)]
        return self.of(found) if self.of else found

    def where(self, shape: tuple[int, ...], holds: Form) -> Mask:
        """Find the entries of the flattened result whose labels meet a test."""
        return np.broadcast_to(holds(self.of(self.values) if self.of else self.values), shape).ravel()

    def shape_within(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Give the shape of `values`, with as many axes as the result has."""
        return (*[1] * (len(shape) - np.ndim(self.values)), *np.shape(self.values))

    def one(self, label: Any) -> str:
        """Name the entries with one label."""
        if isinstance(label, float):
            return f"the entries with {self.noun} = {label:.10g}"
        return f"{self.noun} {label}{self.along}"

    def some(self, before: str = "", after: str = "") -> str:
        """Name several labels, as in "the odd degrees" or "the degrees up to 2"."""
        return " ".join(filter(None, ["the", before, f"{self.noun}s", after])) + self.along


class Cover(NamedTuple):
    """A set of labels, in words and as a test. One that only lists them `is_listed`."""

    phrase: str
    holds: Form
    is_listed: bool = False


def covers(axis: Axis, labels: Any) -> Iterator[Cover]:
    """Yield simple sets that hold these sorted and distinct labels, the plainest first.

    Proof: proofs/oracle.md#fitted
    """
    kind, count = labels.dtype.kind, len(labels)
    low, high = labels[0].item(), labels[-1].item()
    if kind == "b":
        yield from [Cover(axis.noun, np.asarray)] if low else []
    elif count == 1:
        yield Cover(axis.one(low), lambda x: x == low)
    elif kind == "f":
        yield from _ranges(axis.noun, low, high) if count > 2 else ()
    else:
        if kind != "U":
            yield from (cover for cover in _patterns(axis, labels) if cover.holds(labels).all())
        if count <= _LISTED:
            words = f"{', '.join(map(str, labels[:-1]))} and {high}"
            yield Cover(axis.some("", words), lambda x: np.isin(x, labels), count > 2)


def _ranges(noun: str, low: float, high: float) -> Iterator[Cover]:
    yield Cover(f"the entries with {noun} from about {low:.6g} up", lambda x: x >= low, True)
    yield Cover(f"the entries with {noun} up to about {high:.6g}", lambda x: x <= high, True)
    words = f"the entries with {noun} from about {low:.6g} to {high:.6g}"
    yield Cover(words, lambda x: (x >= low) & (x <= high), True)


def _patterns(axis: Axis, labels: Indices) -> Iterator[Cover]:
    low, high, step = int(labels[0]), int(labels[-1]), int(np.gcd.reduce(np.diff(labels)))
    least, sign, parity = min(abs(labels)), 1 if low > 0 else -1, "odd" if low % 2 else "even"
    if np.min(axis.values) < 0:
        side = "positive" if low > 0 else "negative"
        yield Cover(axis.some(side), lambda x: sign * x > 0)
        yield Cover(axis.some("", "other than 0"), lambda x: x != 0)
        yield Cover(axis.some(f"{side} {parity}"), lambda x: (sign * x > 0) & (x % 2 == low % 2))
        yield Cover(axis.some("", f"of size {least} and more"), lambda x: abs(x) >= least, True)
    yield Cover(axis.some(parity), lambda x: x % 2 == low % 2)
    is_second = low == 1 and axis.noun in ("element", "place")
    yield Cover(axis.some("", "after the first" if is_second else f"from {low} on"), lambda x: x >= low)
    yield Cover(axis.some("", f"up to {high}"), lambda x: x <= high)
    if high - low > 1:
        yield Cover(axis.some("", f"from {low} to {high}"), lambda x: (x >= low) & (x <= high), True)
    if step > 2 and len(labels) > 2:
        words = f"{low}, {low + step}, {low + 2 * step} and so on"
        yield Cover(axis.some("", words), lambda x: (x >= low) & (x % step == low % step))


def powers(name: str, base: Form = np.asarray, *exponents: float) -> dict[str, Form]:
    """Give forms for a quantity and its inverse, and for any further powers of it."""

    def power(exponent: float) -> Form:
        return lambda labels: base(1.0 * labels) ** exponent

    return {name if k == 1 else f"{name}^{k}": power(k) for k in (1, -1, *exponents)}


def _turning(letter: str) -> dict[str, Form]:
    return {
        f"(-1)^{letter}": lambda x: 1 - 2 * (x % 2),
        f"i^{letter}": lambda x: np.array([1, 1j, -1, -1j])[x % 4],
        f"(-i)^{letter}": lambda x: np.array([1, -1j, -1, 1j])[x % 4],
    }


_BY_DEGREE = (
    _turning("l")
    | powers("(2l + 1)", lambda l: 2 * l + 1, 0.5, -0.5)
    | powers("(l (l + 1))", lambda l: l * (l + 1), 0.5, -0.5)
)


def order_axis(orders: Indices) -> Axis:
    """Label entries by their order."""
    return Axis("order", orders, _turning("m") | powers("m"))


def harmonic_axes(
    degrees: Indices, orders: Indices, convention: Convention, *, signed: bool = True
) -> list[Axis]:
    """Label entries that have a degree and an order. Under a real convention m < 0 is a sine.

    Unless the user's orders are `signed`, m and -m have one label.
    """
    halves = [Axis("the sines", orders < 0), Axis("the cosines", orders >= 0)]
    return [
        Axis("degree", degrees, _BY_DEGREE),
        *(halves if convention.kind == "real" else ()),
        order_axis(orders if signed else abs(orders)),
        Axis("the entries with |m| = l", abs(orders) == degrees),
        Axis("the entries with |m| < l", abs(orders) < degrees),
        Axis("the entries with |m| > l", abs(orders) > degrees),
        Axis("the entries with l + m odd", (degrees + orders) & 1 == 1),
        Axis("the entries with l + m even", (degrees + orders) & 1 == 0),
    ]


def index_axis(noun: str, indices: Any) -> Axis:
    """Label entries by whole numbers or halves of them, such as the orders of a spin."""
    return Axis(noun, indices if (indices % 1).any() else indices.astype(int))


def matrix_axes(indices: Any, last: int = 0) -> list[Axis]:
    """Label a square matrix, which `last` axes of the result follow. `indices` are its rows' m or l."""
    rows, columns = (x[(..., *[None] * last)] for x in np.indices((len(indices),) * 2, sparse=True))
    return [
        index_axis("row", indices[rows]),
        index_axis("column", indices[columns]),
        Axis("the entries on the diagonal", rows == columns),
        Axis("the entries above the diagonal", rows < columns),
        Axis("the entries below the diagonal", rows > columns),
        Axis("the entries off the diagonal", rows != columns),
        Axis("the entries on the odd diagonals", rows % 2 != columns % 2),
        Axis("the entries on the antidiagonal", rows == len(indices) - 1 - columns),
        Axis("the entries past the antidiagonal", rows > len(indices) - 1 - columns),
        Axis("the entries before the antidiagonal", rows < len(indices) - 1 - columns),
    ]


def _polar_axes(values: Any, cosine: Form, sine: Form, *own: Axis) -> list[Axis]:
    """Label points by their polar angle, whose cosine and sine follow from `values`."""
    return [
        Axis("the poles", values, of=lambda x: abs(sine(x)) < _NEAR, rank=-1),
        Axis("the points on the equator", values, of=lambda x: abs(cosine(x)) < _NEAR),
        *own,
        Axis("the points south of the equator", values, of=lambda x: cosine(x) < -_NEAR),
        Axis("the points north of the equator", values, of=lambda x: cosine(x) > _NEAR),
        Axis("sin(theta)", values, powers("sin(theta)", np.asarray, 2, -2), of=sine),
    ]


def argument_axes(name: str, kind: Kind | None, values: Any) -> list[Axis]:
    """Label entries by one argument, in doubles. A vector has its components on a further last axis."""
    if kind is Kind.VECTOR:
        x, y, z = components = np.moveaxis(values, -1, 0)
        lengths = np.hypot(np.hypot(x, y), z)
        named = list(zip("xyz", components, strict=True))
        return [
            Axis("the vectors of length 0", lengths == 0, rank=-1),
            *(Axis(f"the vectors on the {k} axis", abs(part) == lengths, rank=-1) for k, part in named),
            *(Axis(f"the vectors with {k} = 0", part == 0) for k, part in named),
            *(Axis(f"the vectors with {k} < 0", part < 0) for k, part in named),
            Axis("r", lengths, powers("r", np.asarray, 2, -2)),
            Axis("z / r", z / lengths),
        ]
    axes = [Axis(name.replace("_", " "), values)]
    if kind is Kind.POLAR:
        return _polar_axes(values, np.cos, np.sin, *axes)
    if kind is Kind.COSINE:
        return _polar_axes(values, np.asarray, lambda x: np.sqrt(abs(1 - x * x)), *axes)
    if kind not in (Kind.AZIMUTH, Kind.ANGLE):
        return axes
    halves: dict[str, Form] = {
        f"{name} < 0": lambda x: x < 0,
        f"{name} > pi": lambda x: x > pi,
        f"sin({name}) < 0": lambda x: np.sin(x) < 0,
        f"cos({name}) < 0": lambda x: np.cos(x) < 0,
    }
    return [
        Axis(f"the entries with {name} = 0 or pi", values, of=lambda x: abs(np.sin(x)) < _NEAR, rank=-1),
        *(Axis(f"the entries with {words}", values, of=test) for words, test in halves.items()),
        *axes,
    ]


def ring_angles(grid: Grid, rings: Indices) -> Floats:
    """Give the polar angle of each ring, from the ring of each point."""
    points = np.zeros(rings.max() + 1, int)
    points[rings] = np.arange(len(rings))
    return angles_at(grid, points)[0]


def ring_axes(grid: Grid) -> list[Axis]:
    """Label the points of a map, which has the grid's shape on its last axes."""
    if grid.name == "points":
        return [
            *argument_axes("theta", Kind.POLAR, grid.theta),
            *argument_axes("phi", Kind.AZIMUTH, grid.phi),
        ]
    if len(grid.shape) == 2:
        rings, steps = np.ix_(*map(range, grid.shape))
        theta = angles_at(grid, rings.ravel() * grid.shape[1])[0]
    else:
        rings, steps = pixels_of(grid)[:2]
        theta = ring_angles(grid, rings)
    polar = _polar_axes(rings, np.cos(theta).__getitem__, np.sin(theta).__getitem__)
    lengths = Axis("ring length", rings, of=np.bincount(rings.ravel()).__getitem__)
    return [
        Axis("ring", rings),
        *[lengths] * (len(grid.shape) == 1),
        Axis("point", steps, along=" along a ring"),
        *polar,
    ]


def place_axes(shape: tuple[int, ...]) -> list[Axis]:
    """Label entries by their indices in the array."""
    return [
        Axis("place", places, along=f" along axis {k}" * (len(shape) > 1), rank=1)
        for k, places in enumerate(np.indices(shape, sparse=True))
    ]
