"""Coefficients, another code's or our own, as rows of integers or of pairs: row l holds m = -l..l."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ktexact.conventions.arrays import array_coefficients, positions
from ktexact.conventions.batches import rows_of, takes_pairs
from ktexact.conventions.coefficients import Coefficients, flat_index
from ktexact.conventions.rationals import Rationals
from ktexact.conventions.standardise import on_grid
from ktexact.conventions.table import STANDARD, Convention, convention_named
from ktexact.core.state import State
from ktexact.exact.arrays import Indices, as_numpy
from ktexact.exact.balls import floor_log2, power_of_two, sqrt_up
from ktexact.exact.errors import InputError
from ktexact.oracle.judge.coefficient_pairs import Flat, state_in_pairs, table_in_pairs
from ktexact.oracle.judge.float_types import FloatType
from ktexact.oracle.judge.mistakes import Reading
from ktexact.oracle.judge.problem import Answer
from ktexact.oracle.judge.rows import ScaledRow, ScaledRows
from ktexact.states.density import Density, state_of
from ktexact.support.machine import check_room


@dataclass(frozen=True, eq=False)
class Field:
    """The function `coefficients` + i `imaginary`. The second is for a complex array in a real layout."""

    coefficients: Coefficients
    imaginary: Coefficients | None = None
    _flats: dict[int, Flat | None] = field(default_factory=dict, init=False)  # by degree, read plainly

    def between(self, first: int, last: int) -> "Field":
        """Keep only these degrees."""

        def kept(c: Coefficients) -> Coefficients:
            if len((inside := c.between(first, last)).degrees):
                return inside
            zero, origin = Rationals.from_floats(np.zeros(1)), np.zeros(1, np.int64)
            return replace(c, degrees=origin, orders=origin, re=zero, im=zero, lines=None)

        return Field(kept(self.coefficients), self.imaginary and kept(self.imaginary))

    def check_against(self, is_real: Callable[[], bool]) -> None:
        """A sine at m = 0 multiplies no function, so it must not stand in for an imaginary part."""
        given = self.coefficients
        if given.convention.kind != "real":
            return
        if (stray := (given.orders == 0) & given.im.nonzero).any() and not is_real():
            raise InputError(
                f"the result has a sine at {given.position(int(np.argmax(stray)))}, where {given.convention} "
                "has none, and the density is not proven real. Set it to 0, or check the convention."
            )

    def rows(self, reading: Reading, accuracy: Fraction, last: int | None = None) -> ScaledRows:
        """Standard coefficients, at least to degree `last`, with `reading` undone.

        Proof: proofs/oracle.md#result-in-integers
        """
        exponent = floor_log2(accuracy) - 48
        reals, imags, error = _standard(self.coefficients, reading, exponent, last)
        if self.imaginary:
            real_of_second, imag_of_second, more = _standard(self.imaginary, reading, exponent, last)
            reals, imags, error = reals - imag_of_second, imags + real_of_second, error + more

        def row(l: int) -> ScaledRow:
            if l * l >= len(reals):
                return ScaledRow(np.zeros(2 * l + 1, object), np.zeros(2 * l + 1, object), exponent)
            real, imag = reals[l * l : (l + 1) ** 2], imags[l * l : (l + 1) ** 2]
            if reading.reversed:
                real, imag = real[::-1], imag[::-1]
            if reading.phase:
                signs = 1 - 2 * (np.arange(-l, l + 1) % 2)
                real, imag = real * signs, imag * signs
            return ScaledRow(real, -imag if reading.conjugated else imag, exponent)

        return ScaledRows(row, error)

    def in_pairs(self, reading: Reading, degree: int) -> Flat | None:
        """Give what `rows` does up to this degree, in pairs. Proof: proofs/coefficient-pairs.md#table."""
        if self.imaginary:
            return None
        if reading.normalization:
            flat = table_in_pairs(_normalised(self.coefficients, reading), degree)
        else:
            if degree not in self._flats:
                self._flats[degree] = table_in_pairs(self.coefficients, degree)
            flat = self._flats[degree]
        if flat and (reading.reversed or reading.phase):
            degrees = np.arange(degree + 1)
            centres = np.repeat(degrees * (degrees + 1), 2 * degrees + 1)
            orders = np.arange(len(centres)) - centres
            places = centres - orders if reading.reversed else slice(None)
            signs = 1 - 2 * (orders & reading.phase)
            flat = flat.edited(lambda values: values[places] * signs)
        return flat.edited(np.conj) if flat and reading.conjugated else flat


@dataclass(frozen=True, eq=False)
class Expansion(Answer):
    """One field, or E and then B. Each has a row for every degree."""

    fields: tuple[Field, ...]
    least_error: Fraction = Fraction(0)  # what is known of its error beforehand, to choose a precision

    @property
    def coefficients(self) -> Coefficients:
        """The first field's table."""
        return self.fields[0].coefficients

    @property
    def starts(self) -> Indices:
        """Where each row begins among the flat entries, and where the last one ends."""
        which, l = np.divmod(np.arange(self.count + 1), self.degree + 1)
        return np.asarray(which * (self.degree + 1) ** 2 + l * l)

    def between(self, first: int, last: int) -> "Expansion":
        """The same, to be judged to degree `last`, with zeros below degree `first`."""
        kept = expansion([x.between(first, last) for x in self.fields], last, self.kind)
        return replace(kept, progress=self.progress)

    def rows(self, reading: Reading, accuracy: Fraction, last: int | None = None) -> ScaledRows:
        """Give the rows of every field, as `Field.rows` does."""
        return stacked_rows([x.rows(reading, accuracy, last) for x in self.fields], self.degree)

    def in_pairs(self, reading: Reading) -> Flat | None:
        """Give the entries of every field, as `Field.in_pairs` does."""
        return stacked_pairs([x.in_pairs(reading, self.degree) for x in self.fields])


def stacked_rows(fields: list[ScaledRows], degree: int) -> ScaledRows:
    """Put the rows of some fields, to this degree, one after another."""
    if len(fields) == 1:
        return fields[0]
    radius = sum((rows.radius for rows in fields), Fraction(0))
    return ScaledRows(lambda index: fields[index // (degree + 1)].row(index % (degree + 1)), radius)


def stacked_pairs(fields: list[Flat | None]) -> Flat | None:
    """Put the entries of some fields one after another, if each has them."""
    flats = [flat for flat in fields if flat]
    if len(fields) == 1 or len(flats) < len(fields):
        return fields[0] if len(fields) == 1 else None
    high, low, _ = map(np.concatenate, zip(*(flat.pairs().arrays for flat in flats), strict=True))
    return Flat(high, low, sum((flat.distance for flat in flats), Fraction(0)))


def fields_of(given: Any, convention: Convention, name: str) -> list[Any]:
    """One array of coefficients, less ducc0's first axis of 1, or the two of healpy's pair (E, B)."""
    batch, rows = rows_of(given, convention.layout.ndim, name)
    return rows if batch in ((1,), (1 + takes_pairs(convention),)) else [given]


def field_of(result: Any, convention: Any, lmax: int | None, mmax: int | None) -> Field:
    """Read one field of a result: an array, a file's coefficients, or a density's midpoints."""
    first, second = midpoint_coefficients(result) if isinstance(result, Density) else result, None
    if not isinstance(first, Coefficients):
        named = convention_named(convention)
        if hasattr(result, "__array__") and not isinstance(result, np.ndarray):
            result = as_numpy(result)
        result = fields[0] if len(fields := fields_of(result, named, "the result")) == 1 else result
        read = partial(whole_array, convention=convention, lmax=lmax, mmax=mmax, name="the result")
        if named.kind == "real" and isinstance(result, np.ndarray) and result.dtype.kind == "c":
            first, second = read(result.real), read(result.imag)
            _check_order_zero(first, second)
        else:
            first = read(result)
    if first.slack:
        raise InputError(f"{first.name} has periodic terms, so it holds no exact numbers to judge")
    return Field(first, second)


def expansion(fields: Sequence[Field], degree: int, kind: FloatType) -> Expansion:
    """Make the answer that is judged up to this degree."""
    first, size = fields[0].coefficients, (degree + 1) ** 2
    check_room(150 * size * len(fields), f"judging {first.name} to degree {degree}", "Give fewer degrees.")
    finite, count = np.ones((len(fields), size), bool), 0
    for row, x in zip(finite, fields, strict=True):
        given = x.coefficients
        bad = np.flatnonzero(~(given.finite & (x.imaginary or given).finite))
        count += len(bad)
        for side in (1, -1) if given.convention.real_only else (1,):
            row[flat_index(given.degrees[bad], side * given.orders[bad])] = False
    rows = len(fields) * (degree + 1)
    return Expansion((first.re, first.im), finite.ravel(), count, rows, degree, kind, tuple(fields))


def whole_array(array: Any, convention: Any, lmax: int | None, mmax: int | None, name: str) -> Coefficients:
    """Read an array, and refuse an lmax that would cut it."""
    entries = array_coefficients(array, convention, lmax=lmax, mmax=mmax, name=name, as_doubles=True)
    if entries.notes:
        raise InputError(
            f"{name} goes past lmax {lmax}, and the rest would not be judged. "
            "Leave out lmax, or cut the array itself."
        )
    return entries


def _check_order_zero(real: Coefficients, imag: Coefficients) -> None:
    """A stray sine and a stray imaginary part each count as error, but together they could cancel."""
    cancels = (real.orders == 0) & (imag.im.nonzero | (real.im.nonzero & imag.re.nonzero))
    if cancels.any():
        raise InputError(
            f"the result has a sine and an imaginary part at {real.position(int(np.argmax(cancels)))}, and "
            f"{real.convention} has neither. Check the convention."
        )


def _standard(
    entries: Coefficients, reading: Reading, exponent: int, last: int | None
) -> tuple[Any, Any, Fraction]:
    if last is not None:
        entries = entries.between(0, max(last, entries.lmin))
    return on_grid(_normalised(entries, reading), exponent)


def _normalised(entries: Coefficients, reading: Reading) -> Coefficients:
    """Take the same numbers in the normalisation of a reading, if it has one."""
    if not reading.normalization:
        return entries
    return replace(entries, convention=replace(entries.convention, normalization=reading.normalization))


@dataclass(frozen=True, kw_only=True)
class DensityRows(ScaledRows):
    """The rows of a state's midpoints, which can be given in pairs too."""

    state: State
    _latest: dict[int, ScaledRows] = field(default_factory=dict, init=False)  # by degree

    def in_pairs(self, degree: int) -> Flat | None:
        """Give the entries up to this degree. Proof: proofs/coefficient-pairs.md#midpoints."""
        flat = state_in_pairs(self.state, degree)
        return flat and flat._replace(distance=self.radius + flat.distance)

    def with_pairs(self, degree: int) -> ScaledRows:
        """Give the same rows, with those up to this degree in pairs too, where doubles can hold them."""
        if degree not in self._latest:
            self._latest.clear()
            flat, starts = self.in_pairs(degree), np.arange(degree + 2) ** 2
            self._latest[degree] = (
                ScaledRows(self.row, flat.distance, flat.pairs(), starts, is_summed=True)
                if flat
                else ScaledRows(self.row, self.radius)
            )
        return self._latest[degree]


def density_rows(density: Density) -> DensityRows:
    """Its midpoints, and its radius."""
    state = state_of(density)

    def row(l: int) -> ScaledRow:
        if l:
            return ScaledRow(*state.midpoints.row(l), state.midpoints.exponent)
        parts = state.constant[:2]
        exponent = 1 - max(part.denominator for part in parts).bit_length()
        real, imag = (np.array([int(part / power_of_two(exponent))], object) for part in parts)
        return ScaledRow(real, imag, exponent)

    return DensityRows(row, state.radius, state=state)


def rows_for_all_degrees(density: Density, last: int) -> DensityRows:
    """The radius also covers the midpoints past `last`. Proof: proofs/oracle.md#error-interval"""
    rows, midpoints = density_rows(density), state_of(density).midpoints
    if midpoints.lmax <= last:
        return rows
    tail = sqrt_up(sum(midpoints.powers()[last + 1 :]) * power_of_two(2 * midpoints.exponent))
    return replace(rows, radius=rows.radius + tail)


def midpoint_coefficients(density: Density) -> Coefficients:
    """A density's midpoints, exactly, as a result to be judged."""
    degrees, orders = positions(STANDARD, density.lmax)
    rows = list(map(density_rows(density).row, range(density.lmax + 1)))
    exponents, finite = np.array([row.exponent for row in rows])[degrees], np.ones(len(degrees), bool)
    real, imag = (
        Rationals(np.concatenate([row[k] for row in rows]), None, exponents, finite) for k in (0, 1)
    )
    return Coefficients("the result", STANDARD, degrees, orders, real, imag)
