"""An analysis: the coefficients that a code finds in a map, against those that the map was made from."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Annotated, Any

import numpy as np

from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.standardise import check_values, parts_of
from ktexact.conventions.table import Convention, convention_named
from ktexact.exact.arrays import Indices
from ktexact.exact.balls import floor_log2, sqrt_down, sqrt_up
from ktexact.exact.errors import InputError
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.coefficient_pairs import Flat, norm_of_pairs
from ktexact.oracle.judge.coefficient_problem import CoefficientProblem, pairs_serve
from ktexact.oracle.judge.coefficient_rows import (
    DensityRows,
    Expansion,
    Field,
    expansion,
    field_of,
    fields_of,
    rows_for_all_degrees,
    stacked_pairs,
    stacked_rows,
    whole_array,
)
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale, logarithm
from ktexact.oracle.judge.density_problem import SCREEN_TOLERANCE, as_real_mistakes, norm_of
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import within
from ktexact.oracle.judge.float_types import FloatType
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, setting
from ktexact.oracle.judge.problem import SMALL, P, Reference
from ktexact.oracle.judge.rows import Place, ScaledRow, ScaledRows
from ktexact.oracle.judge.verdict import Interval
from ktexact.oracle.operations.arguments import DENSITY, LastIndex
from ktexact.oracle.operations.row import Operation
from ktexact.special.grids import Grid
from ktexact.special.synthesis import synthesis
from ktexact.states.density import Density, from_entries, in_axes_of, refined

_LOW = 4  # the last degree that is tried first


@dataclass(frozen=True)
class Source:
    """What a mistaken code took the function to be."""

    sign: int = 1
    south_first: bool = False
    lowest: int = 0  # the degrees below it are zero
    misread: Callable[[Density], Density] | None = None


class Expected:
    """One field that a map was made from. An array becomes a density only where pairs fall short."""

    def __init__(self, given: Density | Coefficients) -> None:
        self._field = None if isinstance(given, Density) else Field(given)
        self._densities = {False: given} if isinstance(given, Density) else {}  # by whether their pole is y
        self.lmax = given.lmax
        self._polar_y = not isinstance(given, Density) and given.convention.polar_y
        if isinstance(given, Coefficients):
            check_values(given)
        is_large = self._field and (self.lmax + 1) ** 2 > SMALL
        flat = self._field and is_large and self._field.in_pairs(Reading(), self.lmax)
        self.norm = norm_of_pairs(flat.high, flat.distance) if flat else norm_of(self.density())

    def density(self, polar_y: bool | None = None) -> Density:
        """Give the function in the axes of a convention with this pole, or by default in its own."""
        polar_y = self._polar_y if polar_y is None else polar_y
        if polar_y not in self._densities and self._field:
            entries = self._field.coefficients
            own = replace(entries.convention, polar_y=self._polar_y and not polar_y)
            self._densities[polar_y] = from_entries(replace(entries, convention=own))
        return self._densities[polar_y]

    def is_real(self) -> bool:
        """Tell whether it is proven real."""
        if not self._field:
            return self.density().is_real
        entries = self._field.coefficients
        if entries.convention.real_only:
            return True
        low = entries.between(0, _LOW)  # as a rule these show it
        return all(not any(part.imaginary for part in parts_of(x)) for x in (low, entries))

    def to_degree(self, degree: int) -> "Expected":
        """Keep only the degrees up to this one."""
        if self._field:
            return Expected(self._field.coefficients.between(0, degree))
        return Expected(self.density().truncated(degree))

    def rows(self, p: Source, answer: Expansion, bits: int) -> tuple[DensityRows, Interval]:
        """Give the rows in the answer's axes, and the norm, of the function as a code may have misread it."""
        convention = answer.coefficients.convention
        is_own = self._polar_y and convention.polar_y
        density = self.density(is_own)
        density = refined(p.misread(density) if p.misread else density, bits)
        judged = density if is_own else in_axes_of(density, convention, bits)
        return rows_for_all_degrees(judged, answer.degree), norm_of(density)

    def in_pairs(self, p: Source, answer: Expansion, bits: int) -> tuple[Flat | None, Interval]:
        """Give the same in pairs."""
        if self._field and not p.misread and self._polar_y == answer.coefficients.convention.polar_y:
            return self._field.in_pairs(Reading(), answer.degree), self.norm
        rows, norm = self.rows(p, answer, bits)
        return rows.in_pairs(answer.degree), norm


@declared
class Analysis(CoefficientProblem):
    """The coefficients that an analysis finds in a map, which should be those that the map was made from.

    `expected` is a Density, an expression, an array, or healpy's pair (E, B).
    """

    expected: Annotated[Any, DENSITY]
    _: KW_ONLY
    convention: Annotated[str | Convention | None, Argument()] = None
    lmax: LastIndex = None
    mmax: LastIndex = None

    def _prepare(self, p: P) -> Source:
        if isinstance(given := p.expected, Density | str):
            self._expected = [Expected(Density.from_expression(given) if isinstance(given, str) else given)]
        else:
            named = convention_named(p.convention)
            arrays = fields_of(given, named, "expected")
            self._expected = [Expected(whole_array(x, named, p.lmax, p.mmax, "expected")) for x in arrays]
        self._norm = _joint([field.norm for field in self._expected])
        if not self._norm.lower > 0:
            raise InputError(
                "the expected coefficients may be zero, so no error can be measured relative to their norm"
            )
        self._least_degree = max(field.lmax for field in self._expected)
        self._subject = f"coefficients to degree {self._least_degree}"
        return Source()

    def _answer(self, result: Any, kind: FloatType, *layout: Any) -> Expansion:
        is_array = not isinstance(result, Coefficients | Density)
        arrays = fields_of(result, convention_named(layout[0] or ""), "the result") if is_array else [result]
        fields = [field_of(x, *layout) for x in arrays]
        degrees = {max(field.coefficients.lmax, self._least_degree) for field in fields}
        if len(fields) != len(self._expected) or len(degrees) > 1:
            raise InputError(
                "the result and `expected` must both be one field, or both a pair of like arrays"
            )
        self._check(answer := expansion(fields, degrees.pop(), kind))
        return answer

    def _check(self, answer: Expansion) -> None:
        for field, expected in zip(answer.fields, self._expected, strict=True):
            field.check_against(expected.is_real)

    def _scale(self, answer: Expansion) -> Scale:
        return Scale("the norm", self._least_degree, log_norm=logarithm(self._norm.upper))

    def _compute(self, p: Source, answer: Expansion, tolerance: Fraction) -> Reference:
        """Proof: proofs/oracle.md#error-interval"""
        bits = 16 - floor_log2(tolerance)
        if pairs_serve(answer, tolerance):
            flats, norms = zip(*(x.in_pairs(p, answer, bits) for x in self._expected), strict=True)
            if (flat := stacked_pairs(list(flats))) and _joint(norms).lower:
                if p != Source(misread=p.misread):
                    flat = flat.edited(partial(np.multiply, _signs(p, *self._labels(answer))))
                return Reference(flat.rows(answer.starts), _joint(norms))
        fields, norms = zip(*(x.rows(p, answer, bits) for x in self._expected), strict=True)
        if not _joint(norms).lower:
            raise InputError("the function vanishes under this mistake")
        return Reference(_signed(p, stacked_rows(list(fields), answer.degree), answer.degree), _joint(norms))

    def _mistakes(self, answer: Expansion) -> list[Mistake]:
        return [
            setting(usual.OVERALL_SIGN.name, "overall", sign=-1),
            setting(usual.SOUTH_TO_NORTH, "grid", south_first=True),
            *as_real_mistakes(self._expected[0].is_real, answer.coefficients.convention),
            *self._misreadings(answer),
            *(_without_low_degrees(spin) for spin in (1, 2) if len(answer.fields) == 2),
        ]

    def _screen(self, answer: Expansion, worst: Place) -> Screen:
        """Try the low degrees of the first field. No mistake doubles the norm."""
        degree, norm = min(answer.degree, _LOW), self._norm.upper
        low, first = answer.between(0, degree), self._expected[0].to_degree(degree)
        bits, low_rows = 16 - floor_log2(SCREEN_TOLERANCE), cache(low.fields[0].rows)
        misread_rows = cache(lambda misread: first.rows(Source(misread=misread), low, bits)[0])

        def may_fit(variant: Variant, limit: Limit) -> bool:
            p, allowed = variant.parameters, Limit(2 * limit.absolute * norm)
            got = low_rows(variant.reading, SCREEN_TOLERANCE * norm)
            expected = _signed(p, misread_rows(p.misread), degree)
            return within(got, expected, range(degree + 1), allowed, summed=True) is not False

        return Screen(self._parameters, may_fit)


def _without_low_degrees(spin: int) -> Mistake:
    name = f"`expected` has degrees below {spin}, which a map of spin weight {spin} does not hold"
    return setting(name, "lowest", lowest=spin, harmless=True)


def _joint(norms: Sequence[Interval]) -> Interval:
    """Bound the norm of several fields together."""
    if len(norms) == 1:
        return norms[0]
    lows, highs = (sum((getattr(x, end) ** 2 for x in norms), Fraction(0)) for end in ("lower", "upper"))
    return Interval(sqrt_down(lows), sqrt_up(highs))


def _signs(p: Source, degrees: Any, orders: Indices) -> Indices:
    """Give the factor, 1, -1 or 0, that a mistake puts on each coefficient."""
    return np.asarray(p.sign * (1 - 2 * ((degrees + orders) & p.south_first)) * (degrees >= p.lowest))


def _signed(p: Source, true: ScaledRows, degree: int) -> ScaledRows:
    def row(index: int) -> ScaledRow:
        (real, imag, exponent), l = true.row(index), index % (degree + 1)
        signs = _signs(p, l, np.arange(-l, l + 1))
        return ScaledRow(real * signs, imag * signs, exponent)

    return ScaledRows(row, true.radius)


def _map_of(c: Any) -> Any:
    """The nearest doubles to the map on the Gauss-Legendre grid."""
    grid = Grid.gauss_legendre(c.lmax + 1, 2 * c.lmax + 1)
    return np.asarray(synthesis(c.input_array(c.lmax), grid, convention=c.convention, tolerance="1e-20"))


ROWS = (
    Operation(
        "coefficients",
        Analysis,
        "Coefficients from maps",
        asks="input lmax",
        implies=lambda c: {"expected": c.initial},
        example="found.npy --expected alm.npy --convention healpy",
        signature="map",
        sent=_map_of,
        received=lambda words, flat, convention: flat.reshape(words[0] + 1, 2 * words[0] + 1),
        conventional=True,
        smallest=lambda c: 1,
        lmax=1024,
        seconds=lambda c: 0.008 + min(2e-5 * c.lmax**2, 0.03) + 1.5e-6 * c.lmax**2 + 1.2e-9 * c.lmax**3,
        unsearched="other grids; unless --lmax asks for them, degrees from about 1900, where seeds underflow",
        measure="in L2 over all degrees up to lmax, relative to the norm",
        axes=("order m", "degree l"),
    ),
)
