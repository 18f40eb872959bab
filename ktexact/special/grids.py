"""Sets of exact points on the sphere, in rings of equal polar angle."""

from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import ball, precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import PI, Exact, Number, shortened
from ktexact.inputs.parse import exact_real, integer_of
from ktexact.special.accuracy import objects
from ktexact.special.arguments import as_exact, broadcast, exact_reals, reals, whole_numbers
from ktexact.special.columns import Polar
from ktexact.special.goal import MAX_VALUES
from ktexact.support.machine import check_room

# ducc0's geometries. With (a, b), ring i of n has theta = pi (2 i + a) / (2 n + b).
GEOMETRIES = {"CC": (0, -2), "F1": (1, 0), "F2": (2, 2), "DH": (0, 0), "MW": (1, -1), "MWflip": (0, -1)}


class Pixels(NamedTuple):
    """For each point in the order of a map: its ring, and phi = phi0 + 2 pi (step + shift / 2) / count.

    `first_azimuth` gives a ring's phi0. A count of 0 means that `step` is the place of phi among the grid's
    given azimuths.
    """

    rings: Indices
    steps: Indices
    shifts: Indices
    counts: Indices


class Rings(NamedTuple):
    """For each ring of equal steps: the `counts` and `shifts` of its `Pixels`, and where it lies."""

    counts: Indices
    shifts: Indices
    starts: Indices  # where each begins in a map in ring order, and where the last ends
    heights: Indices  # of a named grid: they fall from north to south, and are opposite for mirror images


class _Given(NamedTuple):
    """One angle of given points or rings: its values, as `reals` holds them, and the place of each one's."""

    values: NDArray[Any]
    places: Indices

    @classmethod
    def of(cls, given: Any, name: str) -> "_Given":
        array = reals(given, name)
        if array.dtype == object:
            distinct, places = exact_reals(array, name)
            return cls(objects(distinct), places)
        values, places = np.unique(array, return_inverse=True)
        return cls(values, places.reshape(array.shape))

    def equals(self, other: "_Given") -> bool:
        ours, theirs = self.values, other.values
        if ours.dtype != theirs.dtype:
            ours, theirs = (exact_reals(x, "an angle").array() for x in (ours, theirs))
        return bool(np.all(ours[self.places] == theirs[other.places]))


@in_default_mode
class Grid:
    """The points on the sphere at which `synthesis` evaluates a map. Make one with a class method.

    The rings of a named grid run from north to south, and its points are exact.

    >>> kt.Grid.healpix(2)
    <Grid healpix,2 shape=(48,)>
    """

    __slots__ = ("_given", "_kind", "_option", "_phi0", "_shape", "_sizes")
    _kind: str
    _sizes: tuple[int, ...]
    _option: str
    _shape: tuple[int, ...]
    _given: tuple[_Given, ...]  # theta and phi of given points, or theta of given rings
    _phi0: tuple[_Given, ...]  # of the rings, or nothing if it is 0 on all

    def __init__(self, *_: object) -> None:
        raise InputError(
            "make a Grid with a class method, such as Grid.gauss_legendre, healpix, rings or points"
        )

    @classmethod
    def gauss_legendre(cls, ntheta: int, nphi: int, phi0: Number = 0) -> "Grid":
        """Make rings at the zeros of the Legendre polynomial of degree ntheta, with phi from phi0."""
        return _rings("GL", ntheta, nphi, phi0=phi0)

    @classmethod
    def equiangular(cls, ntheta: int, nphi: int, geometry: str, phi0: Number = 0) -> "Grid":
        """Make a grid in one of ducc0's geometries: "CC", "F1", "F2", "DH", "MW", "MWflip" or "GL"."""
        return _rings(_choice(geometry, "geometry", [*GEOMETRIES, "GL"]), ntheta, nphi, phi0=phi0)

    @classmethod
    def pyssht(cls, L: int, method: str = "MW") -> "Grid":
        """Make the grid of pyssht and s2fft for L = lmax + 1: "MW", "MWSS", "DH" or "GL"."""
        L = _size(L, "L")
        methods = {
            "MW": ("MW", L, 2 * L - 1),
            "MWSS": ("CC", L + 1, 2 * L),
            "DH": ("F1", 2 * L, 2 * L - 1),
            "GL": ("GL", L, 2 * L - 1),
        }
        return _rings(*methods[_choice(method, "method", list(methods))])

    @classmethod
    def pyshtools(cls, lmax: int, grid: str = "DH2", extend: bool = True) -> "Grid":
        """Make the grid of pyshtools' `SHCoeffs.expand`: "DH2", "DH" (or "DH1") or "GLQ".

        `extend` repeats phi = 0 as the last column, and adds the south pole to Driscoll and Healy's rings.
        """
        n, name = _size(lmax, "lmax", 0) + 1, _choice(grid, "grid", ["DH2", "DH", "DH1", "GLQ"])
        option = "extend" if extend else ""
        if name == "GLQ":
            return _rings("GL", n, 2 * n - 1, option)
        return _rings("DH", 2 * n, (4 if name == "DH2" else 2) * n, option)

    @classmethod
    def healpix(cls, nside: int, nest: bool = False) -> "Grid":
        """Make the centres of HEALPix's 12 nside^2 pixels, in ring order or in nested order."""
        nside = _size(nside, "nside")
        if nest and nside & (nside - 1):
            raise InputError(f"the nested order needs an nside that is a power of two, not {nside}")
        return _made("healpix", (nside,), "nest" if nest else "", (12 * nside**2,))

    @classmethod
    def e3nn(cls, transform: Any) -> "Grid":
        """Make the grid of one of e3nn's modules `ToS2Grid` and `FromS2Grid`."""
        if not (hasattr(transform, "res_beta") and hasattr(transform, "res_alpha")):
            raise InputError(f"give a ToS2Grid or a FromS2Grid, not {type(transform).__name__}")
        return _rings("F1", transform.res_beta, transform.res_alpha)

    @classmethod
    def rings(cls, theta: Any, nphi: Any, phi0: Any = 0, ringstart: Any = None) -> "Grid":
        """Make any rings, as ducc0's `synthesis` takes them: each has nphi equally spaced points from phi0.

        The arguments broadcast to one axis. The map is flat, with ring after ring, or each at its
        `ringstart`. If nphi is a single number, the map has a row for each ring.
        """
        given = {
            "theta": reals(theta, "theta"),
            "nphi": whole_numbers(nphi, "nphi"),
            "phi0": reals(phi0, "phi0"),
        }
        if ringstart is not None:
            given["ringstart"] = whole_numbers(ringstart, "ringstart")
        shape, columns = broadcast(given, 0)
        if len(shape) > 1 or not prod(shape):
            raise InputError(f"the rings must be listed along one axis, and these have the shape {shape}")
        order = np.argsort(columns[3]) if columns[3:] else np.arange(prod(shape))
        thetas, counts, firsts, *starts = (column[order] for column in columns)
        _size(int(counts.min()), "nphi")
        if starts and (starts[0] != np.cumsum(counts) - counts).any():
            raise InputError(
                "by ringstart and nphi the rings must fill the map from 0, with no gap or overlap"
            )
        if any(x.sign() < 0 or (PI - x).sign() < 0 for x in as_exact(thetas)):
            raise InputError("a ring's theta must be from 0 to pi. Grid.points takes any angles.")
        shape = (int(counts.sum()),) if given["nphi"].ndim else (len(counts), int(counts[0]))
        polar = _Given(thetas, np.arange(len(thetas)))
        return _made("rings", tuple(counts.tolist()), "", shape, (polar,), firsts)

    @classmethod
    def points(cls, theta: Any, phi: Any) -> "Grid":
        """Make a grid of any polar angles and azimuths. They broadcast, to the shape of the map."""
        polar, azimuth = _Given.of(theta, "theta"), _Given.of(phi, "phi")
        shape, places = broadcast({"theta": polar.places, "phi": azimuth.places}, 0)
        given = _Given(polar.values, places[0]), _Given(azimuth.values, places[1])
        return _made("points", (), "", shape, given)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a scalar map."""
        return self._shape

    @property
    def name(self) -> str:
        """The grid as text, such as "GL,5,9,phi0=pi/8" or "healpix,4,nest", or else "points" or "rings"."""
        if self._given:
            return self._kind
        first = [f"phi0={first_azimuth(self, 0)}"] if self._phi0 else []
        return ",".join(filter(None, [self._kind, *map(str, self._sizes), self._option, *first]))

    @property
    def theta(self) -> Floats:
        """The polar angle of each point as a double, in the shape of a map."""
        return _polar_doubles(self, pixels_of(self)).reshape(self._shape)

    @property
    def phi(self) -> Floats:
        """The azimuth of each point as a double, in the shape of a map."""
        return _azimuth_doubles(self, pixels_of(self)).reshape(self._shape)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grid) or self._key() != other._key():
            return False
        return all(map(_Given.equals, self._given + self._phi0, other._given + other._phi0))

    def _key(self) -> tuple[Any, ...]:
        return self._kind, self._sizes, self._option, self._shape, len(self._phi0)

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<Grid {self.name} shape={self._shape}>"


def grid_named(name: str) -> Grid:
    """Make the grid whose `name` is this text."""
    plain, shifted, phi0 = name.partition("phi0=")
    kind, *words = "".join(plain.split()).removesuffix("," if shifted else "").split(",")
    option = words.pop() if words and words[-1] in ("nest", "extend") else ""
    if all(word.isdecimal() and len(word) < 12 for word in words):
        if kind.lower() == "healpix" and len(words) == 1 and option != "extend" and not shifted:
            return Grid.healpix(int(words[0]), nest=bool(option))
        if len(words) == 2 and option != "nest":
            kind = _choice(kind, "the grid", [*GEOMETRIES, "GL"])
            return _rings(kind, int(words[0]), int(words[1]), option, phi0 if shifted else 0)
    raise InputError(
        f"there is no grid {shortened(name)!r}. Write healpix,NSIDE or healpix,NSIDE,nest, or "
        f"GEOMETRY,NTHETA,NPHI[,phi0=ANGLE] with one of GL, {', '.join(GEOMETRIES)}."
    )


def polar_of(grid: Grid, ring: int) -> Polar:
    """The ring's polar angle at the working precision. Proof: proofs/values.md#grids."""
    if grid._given:
        return Polar.of_angle(exact_real(grid._given[0].values[ring], "theta"))
    n = grid._sizes[0]
    if grid._kind == "GL":
        return Polar.of_cosine(arb.legendre_p_root(n, ring))
    if grid._kind == "healpix":
        i = min(ring + 1, 4 * n - ring - 1)
        z = 1 - Fraction(i * i, 3 * n * n) if i < n else Fraction(4 * n - 2 * i, 3 * n)
        return Polar.of_cosine(ball(z if ring < 2 * n else -z))
    a, b = GEOMETRIES[grid._kind]
    return Polar.of_angle(PI * Fraction(2 * ring + a, 2 * n + b))


def given_angles(grid: Grid) -> tuple[NDArray[Any], ...]:
    """Give the distinct polar angles and azimuths of given points, which `Pixels` index.

    Given rings have only their polar angles, and a named grid has neither.
    """
    return tuple(given.values for given in grid._given)


def first_azimuths(grid: Grid) -> NDArray[Any] | None:
    """Give each ring's phi0, as `reals` holds it, or None if it is 0 on all."""
    return grid._phi0[0].values[grid._phi0[0].places] if grid._phi0 else None


def first_azimuth(grid: Grid, ring: int) -> Exact:
    """Give one ring's phi0."""
    return exact_real(grid._phi0[0].values[grid._phi0[0].places[ring]] if grid._phi0 else 0, "phi0")


def with_phi0(grid: Grid, phi0: Any) -> Grid:
    """Make the same rings with another phi0: one for all, or one for each."""
    return _made(grid._kind, grid._sizes, grid._option, grid._shape, grid._given, phi0)


def azimuth_of(grid: Grid, step: int) -> Exact:
    """Give one of the distinct azimuths of given points."""
    return exact_real(grid._given[1].values[step], "phi")


def ring_count(grid: Grid) -> int:
    """Count the rings, which for given points are the distinct polar angles."""
    if grid._given:
        return len(grid._given[0].values)
    return 4 * grid._sizes[0] - 1 if grid._kind == "healpix" else grid._shape[0]


def rings_of(grid: Grid) -> Rings:
    """List the rings of any grid but given points. Proof: proofs/values.md#grids."""
    if grid._kind == "rings":
        counts = np.array(grid._sizes)
        return Rings(counts, 0 * counts, np.append(0, np.cumsum(counts)), 0 * counts)
    n = grid._sizes[0]
    if grid._kind == "healpix":
        i = np.arange(1, 4 * n)
        quarters = np.minimum(np.minimum(i, 4 * n - i), n)
        shifts = np.where(quarters < n, 1, (i - n + 1) % 2)
        return Rings(4 * quarters, shifts, np.append(0, np.cumsum(4 * quarters)), 2 * n - i)
    i, (a, b) = np.arange(grid._shape[0]), GEOMETRIES.get(grid._kind, (1, 0))  # GL is mirrored as F1 is
    starts = np.arange(len(i) + 1) * grid._shape[1]
    return Rings(0 * i + grid._sizes[1], 0 * i, starts, 2 * n + b - 2 * (2 * i + a))


def ring_order(grid: Grid, pixels: Indices | None = None) -> Indices | None:
    """Give the places in ring order of some nested pixels, or of all. Any other grid gives None.

    They follow from a pixel's face and its place (x, y) in that. Proof: proofs/values.md#grids.
    """
    if grid._option != "nest":
        return None
    n, (counts, shifts, starts, _) = grid._sizes[0], rings_of(grid)
    faces, within = (range(12), np.arange(n * n)) if pixels is None else np.divmod(pixels, n * n)
    x, y = (sum((within >> 2 * bit + side & 1) << bit for bit in range(n.bit_length())) for side in (0, 1))

    def place(face: Any) -> Indices:
        rings = (face // 4 + 2) * n - x - y - 2
        eighths = 2 * (face % 4) + (face // 4 != 1)  # the azimuth of the face's centre, in units of pi/4
        count = counts[rings]
        return np.asarray(starts[rings] + (eighths * count // 4 + x - y - shifts[rings]) // 2 % count)

    return np.concatenate(list(map(place, faces))) if pixels is None else place(faces)


def pixels_of(grid: Grid, points: Indices | None = None) -> Pixels:
    """List the ring and the azimuth of some points, or of all. Proof: proofs/values.md#grids."""
    check_room(64 * (prod(grid._shape) if points is None else len(points)), "the grid", "Use a smaller one.")
    if (order := ring_order(grid, points)) is not None:
        points = order
    elif points is None:
        points = np.arange(prod(grid._shape))
    if grid._kind == "points":
        rings, steps = (given.places[points] for given in grid._given)
        return Pixels(rings, steps, 0 * rings, 0 * rings)
    counts, shifts, starts, _ = rings_of(grid)
    rings = np.searchsorted(starts, points, "right") - 1
    return Pixels(rings, points - starts[rings], shifts[rings], counts[rings])


def angles_at(grid: Grid, places: Indices) -> tuple[Floats, Floats]:
    """Give theta and phi as doubles at a few places of a flattened map, without listing the other points."""
    pixels = pixels_of(grid, places)
    return _polar_doubles(grid, pixels), _azimuth_doubles(grid, pixels)


def _polar_doubles(grid: Grid, pixels: Pixels) -> Floats:
    if grid._given:
        return grid._given[0].values[pixels.rings].astype(np.float64)
    angles, wanted = np.zeros(ring_count(grid)), np.flatnonzero(np.bincount(pixels.rings))
    with precision(128):
        polars = [polar_of(grid, ring) for ring in wanted.tolist()]
        angles[wanted] = [float(arb.atan2(polar.sin, polar.cos)) for polar in polars]
    return angles[pixels.rings]


def _azimuth_doubles(grid: Grid, pixels: Pixels) -> Floats:
    if grid._kind == "points":
        return grid._given[1].values[pixels.steps].astype(np.float64)
    firsts = first_azimuths(grid)
    first = 0.0 if firsts is None else firsts.astype(np.float64)[pixels.rings]
    return first + np.pi * (2 * pixels.steps + pixels.shifts) / pixels.counts


def _rings(kind: str, ntheta: int, nphi: int, option: str = "", phi0: Number = 0) -> Grid:
    ntheta, nphi = _size(ntheta, "ntheta", 2 if kind == "CC" else 1), _size(nphi, "nphi")
    shape = (ntheta + (kind == "DH"), nphi + 1) if option else (ntheta, nphi)
    if np.ndim(first := reals(phi0, "phi0")):
        raise InputError("phi0 must be one number. Grid.rings takes one for each ring.")
    return _made(kind, (ntheta, nphi), option, shape, phi0=first)


def _made(
    kind: str,
    sizes: tuple[int, ...],
    option: str,
    shape: tuple[int, ...],
    given: tuple[_Given, ...] = (),
    phi0: Any = 0,
) -> Grid:
    if prod(shape) > MAX_VALUES:
        raise LimitError(f"the grid would have {prod(shape)} points, past the limit of {MAX_VALUES}")
    grid = object.__new__(Grid)
    grid._kind, grid._sizes, grid._option, grid._shape, grid._given = kind, sizes, option, shape, given
    first = _Given.of(phi0, "phi0")
    grid._phi0 = (
        (first._replace(places=np.broadcast_to(first.places, ring_count(grid))),) if any(first.values) else ()
    )
    return grid


def _size(value: int, name: str, least: int = 1) -> int:
    if (size := integer_of(value, name)) < least:
        raise InputError(f"{name} must be at least {least}, not {size}")
    return size


def _choice(text: str, name: str, choices: list[str]) -> str:
    for choice in choices:
        if isinstance(text, str) and text.lower() == choice.lower():
            return choice
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {shortened(repr(text))}")
