"""Exact midpoints of the coefficients with l >= 1: integers on one binary grid, a sheet for each part.

A sheet lists its part's entries degree by degree from l = 0, with m = parity, parity + 2, ... <= l.
The entry for l = 0 is zero, and so are those for m = 0 that `Part.has_order_zero` rules out.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ktexact.core.parts import Part, fold, times_power_of_i
from ktexact.core.tasks import Store, check_once
from ktexact.core.tiles import Rectangle, Tile, Window, common
from ktexact.exact.arrays import Objects
from ktexact.exact.balls import power_of_two, sqrt_up
from ktexact.exact.errors import LimitError
from ktexact.exact.limits import MAX_DEGREE
from ktexact.exact.mode import in_default_mode
from ktexact.kernel import radix
from ktexact.kernel.compiled import compiled
from ktexact.kernel.limbs import centre, dot_products, shifted, to_floats
from ktexact.kernel.radix import Limbs

Degrees = TypeVar("Degrees", int, NDArray[np.int64])
Result = TypeVar("Result")


def start(l: Degrees, parity: int) -> Degrees:
    """Give the place where degree l begins in a sheet. Order m is m // 2 places further on."""
    return (l + 1 - parity) ** 2 // 4


def blank_sheet(limbs: int, lmax: int, parity: int, first: int = 0) -> Limbs:
    """Make a sheet of zeros. Its pages cost no memory until they are written."""
    return np.zeros((limbs, start(lmax + 1, parity) - start(first, parity)), np.int64)


@compiled
def copy_rows(
    source: Limbs, target: Limbs, first: int, corner: tuple[int, int], width: int, out: bool
) -> None:
    """Copy `out` of a sheet that begins at degree `first` into a flat rectangle, or else back into the sheet.

    The rectangle begins at a degree and an order, and has so many orders of that parity in each degree.
    """
    degree, order = corner
    origin = (first + 1 - order % 2) ** 2 // 4 - order // 2
    for j in range(len(source)):
        for k in range((target.shape[1] if out else source.shape[1]) // width):
            in_sheet = (degree + k + 1 - order % 2) ** 2 // 4 - origin
            begin, place = (in_sheet, k * width) if out else (k * width, in_sheet)
            for i in range(min(width, (degree + k - order) // 2 + 1)):
                target[j, np.uint64(place + i)] = source[j, np.uint64(begin + i)]


@dataclass(frozen=True, eq=False)
class Midpoints:
    """Exact coefficients, stored as a sheet for each part.

    The entry in a column of a sheet is its integer times 2^exponent. Sheets are never changed. Those of a
    state begin at degree 0. A *slab* is the stretch of them from a `first` degree on, which one task handles.
    """

    lmax: int
    exponent: int
    sheets: Mapping[Part, Limbs]
    first: int = 0
    _powers: list[int] = field(default_factory=list, init=False, repr=False)  # filled on first use

    def __post_init__(self) -> None:
        if self.lmax > MAX_DEGREE:
            raise LimitError(f"degree {self.lmax} is past the limit of {MAX_DEGREE}")
        for part, sheet in self.sheets.items():
            if len(sheet) > radix.MAX_STORED_LIMBS:
                raise LimitError(f"midpoints are limited to {radix.MAX_STORED_LIMBS * radix.BITS} bits")
            if sheet.shape[1] != self.column(self.lmax + 1, part.parity):
                raise ValueError(f"the sheet of {part} does not end at degree {self.lmax}")
            sheet.flags.writeable = False

    @classmethod
    def joined(
        cls, slabs: Iterable["Midpoints"], first: int, lmax: int, exponent: int, limbs: Mapping[Part, int]
    ) -> "Midpoints":
        """Put slabs together as they come, in sheets of so many limbs. Proof: proofs/fast-engine.md#tiles."""
        sheets = {part: blank_sheet(count, lmax, part.parity, first) for part, count in limbs.items()}
        came, powers = [], {}
        for slab in slabs:
            came.append(slab.degrees)
            powers[slab.first] = slab._powers
            for part, sheet in sheets.items():
                entries = slab.sheets[part]
                begin = start(slab.first, part.parity) - start(first, part.parity)
                sheet[: len(entries), begin : begin + entries.shape[1]] = entries
        check_once(range(max(first, 1), lmax + 1), came, "degree")
        known = [power for begin in sorted(powers) for power in powers[begin]] if all(powers.values()) else []
        return cls(lmax, exponent, sheets, first).knowing(known and [0] * (min(powers) - first) + known)

    def trimmed(self, limbs: Mapping[Part, int]) -> "Midpoints":
        """Keep so many limbs of each sheet. The others must be zero."""
        sheets = {part: sheet[: limbs[part]] for part, sheet in self.sheets.items()}
        return Midpoints(self.lmax, self.exponent, sheets, self.first).knowing(self._powers)

    def knowing(self, powers: list[int]) -> "Midpoints":
        """Note the result of `powers`, which was computed elsewhere, and return these midpoints."""
        self._powers[:] = powers
        return self

    @classmethod
    def from_rows(
        cls, rows: Iterable[tuple[Objects, Objects] | None], exponent: int, parts: Iterable[Part]
    ) -> "Midpoints":
        """Give the projection on `parts` of C_lm = (re + i im) 2^exponent, exactly.

        `rows` holds the Python integers for m = -l..l of l = 1, 2, ..., or None for a degree of zeros.
        """
        pieces: dict[Part, dict[int, Limbs]] = {part: {} for part in sorted(parts)}
        lmax = 0
        for lmax, row in enumerate(rows, start=1):
            if row is not None:
                entries = fold(lmax, np.asarray(row[0], object), np.asarray(row[1], object))
                for part, degrees in pieces.items():
                    degrees[lmax] = radix.from_integers(entries[part].tolist())
        sheets = {}
        for part, degrees in pieces.items():
            sheets[part] = blank_sheet(max(map(len, degrees.values()), default=1), lmax, part.parity)
            while degrees:
                l, piece = degrees.popitem()
                sheets[part][: len(piece), start(l, part.parity) : start(l + 1, part.parity)] = piece
        return cls(lmax, exponent - 1, sheets)

    @property
    def parts(self) -> frozenset[Part]:
        """The parts that are stored. The others are proven zero."""
        return frozenset(self.sheets)

    @property
    def limbs(self) -> Mapping[Part, int]:
        """The number of limbs of each sheet."""
        return {part: len(sheet) for part, sheet in self.sheets.items()}

    @property
    def degrees(self) -> range:
        """The degrees that can have entries other than zero."""
        return range(max(self.first, 1), self.lmax + 1)

    @property
    def tiles(self) -> list[Tile]:
        """The slabs, from the lowest up. In memory there is just one."""
        return [Tile(self.degrees, self)]

    @property
    def store(self) -> Store | None:
        """Where the slabs are kept, or None if they are in this process's memory."""
        return None

    def column(self, l: Degrees, parity: int) -> Degrees:
        """Give the place where degree l begins in these sheets."""
        return start(l, parity) - start(self.first, parity)

    def entries(self, part: Part, first: int, last: int) -> Limbs:
        """Give one part's entries for the degrees first..last <= lmax, or zeros if the part is absent."""
        begin, end = self.column(first, part.parity), self.column(last + 1, part.parity)
        if part not in self.sheets:
            return np.zeros((1, end - begin), np.int64)
        return self.sheets[part][:, begin:end]

    def midpoints(self) -> "Midpoints":
        """Return these midpoints, so that they can stand where `Bands` can."""
        return self

    def gathered(self, last: int = MAX_DEGREE) -> "Midpoints":
        """Give these midpoints in this process's memory, at least as far as this degree."""
        return self

    def each(
        self, work: Callable[["Midpoints"], Result], threads: int = 1, *, bulky: bool = False
    ) -> Iterator[Result]:
        """Do the work on slabs that hold each degree l >= 1 once, from the lowest up, where they lie.

        The work must pickle, and what the caller makes of its results must not depend on where slabs end.
        `bulky` results are about as large as their slabs.
        """
        if threads <= 1:
            return iter([work(self)])
        edges = sorted({round((self.lmax + 1) * (k / (4 * threads)) ** 0.5) for k in range(4 * threads + 1)})
        slabs = [
            Midpoints(
                end - 1, self.exponent, {p: self.entries(p, first, end - 1) for p in self.sheets}, first
            )
            for first, end in pairwise(edges)
        ]
        with ThreadPoolExecutor(threads, "ktexact") as pool:
            return iter(list(pool.map(in_default_mode(work), slabs)))

    def changed(self, work: Callable[["Midpoints"], "Midpoints"], *, trims: bool = False) -> "Midpoints":
        """Apply a map that treats each degree apart. It keeps each sheet's limbs, or `trims` all of them."""
        return work(self)

    def rectangles(self, window: Window) -> list[Rectangle]:
        """Copy out the entries in a window. Proof: proofs/fast-engine.md#tiles."""
        degrees, found = common(self.degrees, window.degrees), []
        for part in window.parts & self.parts:
            if degrees and (orders := common(range(part.parity, degrees.stop, 2), window.orders)):
                out = np.zeros((len(self.sheets[part]), len(degrees), len(orders)), np.int64)
                flat, corner = out.reshape(len(out), -1), (degrees.start, orders.start)
                copy_rows(self.sheets[part], flat, self.first, corner, len(orders), True)
                found.append(Rectangle(part, degrees, orders, radix.trimmed(out)))
        return found

    def unfolded(self, parity: int, first: int, last: int, side: int) -> tuple[Limbs, Limbs]:
        """Give the real and imaginary parts of D^g + i side D^h, in limbs that may reach RADIX.

        That is D_lm for side 1, and (-1)^(l+m) conj(D_(l,-m)) for side -1. Proof: proofs/parts.md#fold.
        """
        a, b = (self.entries(Part(False, sign, parity), first, last) for sign in (1, -1))
        if not any(part.imaginary for part in self.sheets):
            return a.copy(), b.copy()
        c, d = (self.entries(Part(True, sign, parity), first, last) for sign in (1, -1))
        return radix.combine(a, d, -side), radix.combine(b, c, side)

    def row(self, l: int) -> tuple[Objects, Objects]:
        """Give integers re and im for m = -l..l, with C_lm = (re + i im) 2^exponent."""
        return self._row(l, object, radix.to_integers)

    def float_row(self, l: int) -> tuple[Objects, Objects]:
        """Give both parts of C_lm for m = -l..l as doubles, each good to its last place."""

        def doubles(limbs: Limbs) -> Objects:
            shift = centre(len(limbs))
            scaled = to_floats(shifted(limbs, 0, len(limbs) + 1), 2.0**-shift)
            return np.asarray(np.ldexp(scaled, self.exponent + shift))

        return self._row(l, float, doubles)

    def _row(self, l: int, kind: type, convert: Callable[[Limbs], Objects]) -> tuple[Objects, Objects]:
        def side(parity: int, sign: int) -> tuple[Objects, Objects]:
            real, imag = self.unfolded(parity, l, l, sign)
            return times_power_of_i(convert(real), convert(imag), l)

        re: Objects = np.zeros(2 * l + 1, kind)
        im: Objects = np.zeros(2 * l + 1, kind)
        for parity in {part.parity for part in self.sheets} if l <= self.lmax else ():
            up = side(parity, 1)
            down = up
            if any(part.imaginary for part in self.sheets):
                down = side(parity, -1)
            re[l::-1][parity::2], im[l::-1][parity::2] = times_power_of_i(down[0], -down[1], 2 * parity)
            re[l + parity :: 2], im[l + parity :: 2] = up
        return re, im

    def entry(self, part: Part, l: int, order: int) -> int:
        """Give the integer that a part holds for degree l and an order >= 0 of its parity."""
        if part not in self.sheets or l > self.lmax:
            return 0
        return int(radix.to_integers(self.entries(part, l, l)[:, order // 2 : order // 2 + 1])[0])

    def products(self, part: Part, other: "Midpoints", other_part: Part) -> list[int]:
        """Give by degree the inner product of two real functions of one sign and parity, on their grids."""
        last = min(self.lmax, other.lmax)
        ours, theirs = self.gathered(last).sheets[part], other.gathered(last).sheets[other_part]
        starts = self.column(np.arange(self.first, last + 2, dtype=np.int64), part.parity)
        return dot_products(ours, theirs, starts, part.parity == 0)

    def powers(self) -> list[int]:
        """Give the sum of |C_lm|^2 over m for l = first..lmax, in units of 4^exponent."""
        if not self._powers:
            by_part = [self.products(part, self, part) for part in self.sheets]
            zeros = [0] * (self.lmax + 1 - self.first)
            self._powers[:] = [sum(degree) for degree in zip(zeros, *by_part, strict=True)]
        return self._powers

    def power(self) -> Fraction:
        """Give the squared norm."""
        return self._power

    @cached_property
    def _power(self) -> Fraction:
        return sum(self.powers()) * power_of_two(2 * self.exponent)

    @cached_property
    def norm(self) -> Fraction:
        """The L2 norm, rounded up."""
        return sqrt_up(self.power())

    def energy(self) -> Fraction:
        """Give the sum of l (l + 1) |C_lm|^2."""
        total = sum(l * (l + 1) * power for l, power in enumerate(self.powers()))
        return total * power_of_two(2 * self.exponent)

    def highest_order(self) -> int:
        """Give the largest |m| that has a midpoint other than zero."""
        order = 0
        for l in range(self.lmax, 0, -1):
            if l <= order:
                break
            for part in self.sheets:
                places = np.flatnonzero(self.entries(part, l, l).any(axis=0))
                order = max(order, 2 * int(places[-1]) + part.parity if len(places) else 0)
        return order

    def truncated(self, lmax: int) -> "Midpoints":
        """Drop the degrees past lmax."""
        if lmax >= self.lmax:
            return self
        sheets = {part: self.entries(part, self.first, lmax).copy() for part in self.sheets}
        return Midpoints(lmax, self.exponent, sheets, self.first)

    def to_order(self, mmax: int) -> "Midpoints":
        """Drop the orders past mmax."""
        return self if mmax >= self.lmax else self.changed(partial(_to_order, mmax))


def _to_order(mmax: int, slab: Midpoints) -> Midpoints:
    sheets = {part: np.zeros(sheet.shape, np.int64) for part, sheet in slab.sheets.items()}
    for part, sheet in sheets.items():
        for l in slab.degrees:
            begin = slab.column(l, part.parity)
            kept = slice(begin, begin + (min(l, mmax) - part.parity) // 2 + 1)
            sheet[:, kept] = slab.sheets[part][:, kept]
    return Midpoints(slab.lmax, slab.exponent, sheets, slab.first)
