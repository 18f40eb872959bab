"""Problems whose result is an array that is judged entry by entry."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, arb

from ktexact.conventions.factors import factors
from ktexact.conventions.table import STANDARD
from ktexact.exact.arrays import Floats, Indices, Objects
from ktexact.exact.balls import floor_log2, power_of_two, upper
from ktexact.exact.errors import NoBoundError
from ktexact.exact.numbers import Number
from ktexact.oracle.judge.axes import Axis, index_axis, matrix_axes
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import entry_outcomes, residual, within
from ktexact.oracle.judge.float_types import UNTYPED, type_of
from ktexact.oracle.judge.in_doubles import multiplied
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Reading, Variant
from ktexact.oracle.judge.problem import SMALL, Answer, P, Problem, Reference, max_error_of
from ktexact.oracle.judge.results import Parts, exact_parts, in_pairs, wide_enough
from ktexact.oracle.judge.rows import Place, ScaledRow, ScaledRows, rows_of_pairs
from ktexact.oracle.judge.verdict import Interval, Verdict
from ktexact.special.accuracy import to_fixed
from ktexact.special.ball_array import BallArray, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs, to_pairs
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress

if TYPE_CHECKING:
    from ktexact.formats.matrices import Square
    from ktexact.formats.results.placing import Layout

ONE = Interval(Fraction(1), Fraction(1))

Places = tuple[Indices, Indices]  # rows and columns
Factors = tuple[Objects, Indices]  # mantissas and exponents


@dataclass(frozen=True, eq=False)
class ArrayAnswer(Answer):
    """`raw` has two axes. A few entries have `places`: each one's row and column in the whole.

    A large answer has a `goal`, to which its first reference is computed and compared in doubles.
    """

    places: Places | None = None
    goal: Goal | None = None

    def at(self, rows: Indices, columns: Indices) -> "ArrayAnswer":
        """These few entries, as one row."""
        rows, columns = rows[None], columns[None]
        raw = self.raw[0][rows, columns], self.raw[1][rows, columns]
        return replace(self, raw=raw, count=1, places=(rows, columns), goal=None)

    def goal_for(self, tolerance: Fraction) -> Goal | None:
        """The goal, if it serves for this tolerance."""
        return self.goal if self.goal and tolerance >= self.goal.absolute else None

    def rows_of(self, pairs: Pairs) -> ScaledRows:
        """Pairs of the answer's size, in its rows."""
        flat = pairs.map(lambda values: values.reshape(self.finite.size))
        return rows_of_pairs(flat, np.arange(self.count + 1) * self.raw[0].shape[1])


def answer_of(raw: Parts, shape: tuple[int, ...], degree: int, rows: int = 1) -> ArrayAnswer:
    """Arrange the numbers of a result of this shape in so many rows."""
    real, imag = (part.reshape((rows, -1)) for part in raw)
    finite = (real.finite & imag.finite).reshape(shape)
    return ArrayAnswer(
        (real, imag), finite, finite.size - int(np.count_nonzero(finite)), rows, degree, UNTYPED
    )


class Entrywise(Problem[ArrayAnswer]):
    _measure = "largest absolute entry"
    _summed = False
    _first_tolerance = Fraction(1, 2**110)  # costs little more, and gives relative errors of small entries

    def judge(
        self,
        result: Any,
        *,
        max_error: Number | None = None,
        max_relative_error: Number = 0,
        precision: str | None = None,
        explain: bool = True,
        blind_spots: bool = False,
        progress: Progress | None = None,
    ) -> Verdict:
        """Judge a result. An entry passes if its error is at most max_error + max_relative_error * |true|.

        The default `max_error` follows the result's type, or `precision` if that names one.
        With `blind_spots`, a pass lists the known mistakes that would have passed too.
        """
        relative = max_error_of(max_relative_error, "max_relative_error")
        result = self._unwrapped(result)
        answer = self._answer(exact_parts(result))
        answer = replace(answer, kind=wide_enough(type_of(result, precision), answer.raw), progress=progress)
        if self._work(answer) > SMALL:
            answer = replace(answer, goal=self._first_goal(answer, max_error, relative))
        limit = self._limit(answer, max_error)
        if relative:
            limit = replace(limit, relative=limit.relative + relative, floor=answer.kind.smallest_normal)
        return self._judge(answer, limit, explain, blind_spots)

    @abstractmethod
    def _answer(self, raw: Parts) -> ArrayAnswer:
        """Check the shape, and arrange the entries in rows."""

    @abstractmethod
    def _multipliers(self, reading: Reading, answer: ArrayAnswer, bits: int) -> list[Factors]:
        """Two factors that undo a reading, each to a relative 2^-bits.

        They are for the answer's `places`, or else they broadcast to the whole result.
        """

    @abstractmethod
    def layout(self) -> "Layout | Square":
        """Describe the result's shape and indices, for a reader of files."""

    def _first_goal(self, answer: ArrayAnswer, max_error: Number | None, relative: Fraction) -> Goal:
        """About 20 digits of the natural size, which pairs of doubles reach, or what a limit needs."""
        sizes = self._scale_of(answer).log_size
        absolute = power_of_two(int(np.clip(np.floor(np.min(sizes)), -1000, 1000)) - 68)
        share = power_of_two(-68) * bool(np.ptp(sizes) > 4)
        if max_error is not None and (given := max_error_of(max_error)) < 1000 * absolute:
            absolute = given / 1000 or min(absolute, answer.kind.smallest_normal / 2**10)
            share = min(relative / 2**20, power_of_two(-60))
        return Goal(absolute, share)

    def _tolerance_for(self, answer: ArrayAnswer, limit: Limit) -> Fraction:
        return answer.goal.absolute if answer.goal else super()._tolerance_for(answer, limit)

    def _reference(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        goal = answer.goal_for(tolerance)
        return super()._reference(p, answer, goal.absolute if goal else tolerance)

    def _unwrapped(self, result: Any) -> Any:
        """The array inside a result that is some other object."""
        return result

    def _first_non_finite(self, answer: ArrayAnswer) -> Place:
        return divmod(int(np.argmin(answer.finite)), answer.raw[0].shape[1])

    def _read(self, answer: ArrayAnswer, reading: Reading, accuracy: Fraction) -> ScaledRows:
        """Proof: proofs/oracle.md#result-in-integers"""
        if answer.goal_for(accuracy) and (pairs := in_pairs(answer.raw)) is not None:
            pairs = Pairs(pairs.high.conj(), pairs.low, pairs.radius) if reading.conjugated else pairs
            if reading.is_scaled:
                with np.errstate(all="ignore"):
                    (a, first), (b, second) = self._multipliers(reading, answer, 60)
                    factors = np.ldexp(a.astype(float) * b.astype(float), first + second)
                shaped = pairs.map(lambda part: part.reshape(answer.finite.shape))
                pairs = multiplied(shaped, np.where(abs(factors) < 1e-300, np.nan, factors))
            if pairs is not None:
                return answer.rows_of(pairs)
        real, imag = answer.raw
        exponent, is_complex = min(floor_log2(accuracy), 0) - 32, bool(imag.nonzero.any())
        if reading == Reading():
            is_exact = all(part.is_on_grid(exponent).all() for part in answer.raw)
            return ScaledRows(
                lambda i: ScaledRow(
                    real[i].scaled(exponent), imag[i].scaled(exponent) if is_complex else 0, exponent
                ),
                Fraction(0) if is_exact else power_of_two(exponent),
            )
        bits, sign = 32 - exponent, -1 if reading.conjugated else 1
        left, left_exponents, right, right_exponents = (
            np.broadcast_to(part, real.shape if answer.places else answer.finite.shape).reshape(real.shape)
            for factor in self._multipliers(reading, answer, bits)
            for part in factor
        )
        exponents = left_exponents + right_exponents
        top = max(int((p.sizes() + exponents)[p.nonzero].max(initial=-4 * bits)) for p in answer.raw)
        top += 2 * (bits + 3)

        def row(i: int) -> ScaledRow:
            parts = (part[i].scaled(exponent - exponents[i], left[i] * right[i]) for part in answer.raw)
            return ScaledRow(next(parts), sign * next(parts), exponent)

        return ScaledRows(row, power_of_two(exponent) + power_of_two(top + 3 - bits))

    def _screen_at(
        self, answer: ArrayAnswer, places: Sequence[Place], parameters: Any, true_entries: Any
    ) -> Screen:
        """`true_entries(variant)` gives balls for these places, of which the first is the worst.

        Proof: proofs/oracle.md#explanations
        """
        rows, columns = np.array(places).T
        few, bits = answer.at(rows, columns), screen_bits(answer)

        @cache
        def got(reading: Reading) -> ScaledRows:
            return self._read(few, reading, power_of_two(-bits))

        def may_fit(variant: Variant, limit: Limit) -> bool:
            expected = row_of_balls(true_entries(variant), bits)
            return within(got(variant.reading), expected, [0], limit.at(columns), summed=False) is not False

        def may_fit_worst(variant: Variant, limit: Limit) -> bool:
            expected = row_of_balls(true_entries(variant), bits)
            return not entry_outcomes(got(variant.reading), expected, 0, limit.at(columns))[1][0]

        def misfit(p: Any) -> Any:
            return residual(got(Reading()), row_of_balls(true_entries(Variant(p)), bits), [0])

        return Screen(parameters, may_fit, misfit, may_fit_worst)


class MatrixProblem(Entrywise):
    """A matrix that acts on coefficients. It may be large, so single entries screen the mistakes."""

    _telling_input = (
        "For this matrix some agree at every input. D at three unrelated angles tells them apart."
    )

    @abstractmethod
    def _element(self, p: P, row: int, column: int, digits: int = 20) -> acb | arb:
        """Enclose one true entry, to about so many digits."""

    @abstractmethod
    def _first_index(self) -> Fraction | int:
        """The order or degree of the first row and of the first column."""

    def true_entry(self, row: float, column: float, digits: int) -> acb | arb:
        """Enclose the entry at these two orders or degrees, to about so many digits."""
        first = self._first_index()
        return self._element(self._parameters, int(row - first), int(column - first), digits)

    @abstractmethod
    def _harmonic_at(self, index: Indices) -> tuple[Indices, Indices]:
        """The degrees and orders of these rows, or columns."""

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        indices = np.arange(answer.count) + float(self._first_index())
        return matrix_axes(indices) if answer.finite.ndim == 2 else [index_axis("row", indices)]

    def _scale(self, answer: ArrayAnswer) -> Scale:
        return Scale("the norm of a column", answer.degree, loss=self._angle_loss(answer.degree))

    def _multipliers(self, reading: Reading, answer: ArrayAnswer, bits: int) -> list[Factors]:
        """A matrix that acts on coefficients C / F is F^-1 U F."""
        convention = replace(STANDARD, normalization=reading.normalization or "ortho")
        every = np.arange(answer.count)
        rows, columns = answer.places or (every[:, None], every)
        return [
            factors_like(convention, *self._harmonic_at(index), bits, inverse=inverse)
            for index, inverse in ((rows, False), (columns, True))
        ]

    def _screen(self, answer: ArrayAnswer, worst: Place) -> Screen:
        """Try the worst entry, and one near the middle."""
        rows, columns = answer.raw[0].shape
        places = [worst, (rows // 2, min(columns // 2 + 1, columns - 1))]
        elements = cache(lambda p: [self._element(p, *place) for place in places])
        return self._screen_at(answer, places, self._parameters, lambda variant: elements(variant.parameters))


def factors_like(convention: Any, degrees: Indices, orders: Indices, bits: int, *, inverse: bool) -> Factors:
    """`factors`, for arrays of any shape that broadcast."""
    degrees, orders = np.broadcast_arrays(degrees, orders)
    mantissas, exponents = factors(convention, degrees.ravel(), orders.ravel(), bits, inverse=inverse)
    return mantissas.reshape(degrees.shape), exponents.reshape(degrees.shape)


def log_factors(convention: Any, degrees: Indices, orders: Indices) -> Floats:
    """The binary logarithms of `factors_like`."""
    mantissas, exponents = factors_like(convention, degrees, orders, 50, inverse=False)
    return np.asarray(np.log2(mantissas.astype(float)) + exponents)


def screen_bits(answer: ArrayAnswer) -> int:
    """How many bits past the point show the result's largest entry to about 20 digits."""
    tops = [top for part in answer.raw if (top := part.top()) is not None]
    return 64 - min(max(tops, default=0), 0)


def pairs_for(values: BallArray, shape: tuple[int, ...]) -> Pairs | None:
    """An array of balls as pairs of doubles in this shape, unless it is past their range."""
    pairs = pairs_of(values) or to_pairs(balls_of(values), values.is_complex)
    return pairs.map(lambda part: np.broadcast_to(part, shape)) if pairs.radius.max() < 1e280 else None


def row_of_balls(balls: Sequence[acb | arb], bits: int) -> ScaledRows:
    """Real or complex balls as one row of multiples of 2^-bits. Proof: proofs/oracle.md#error-interval"""
    if any(isinstance(x, acb) for x in balls):
        (real, first), (imag, second) = (
            _scaled(p, bits) for p in ([x.real for x in balls], [x.imag for x in balls])
        )
        return ScaledRows(lambda _: ScaledRow(real, imag, -bits), first + second)
    real, error = _scaled(balls, bits)
    return ScaledRows(lambda _: ScaledRow(real, 0, -bits), error)


def _scaled(balls: Sequence[Any], bits: int) -> tuple[Objects, Fraction]:
    """Integers, and one bound on the distance of each ball's points from its integer times 2^-bits."""
    if not all(x.is_finite() for x in balls):
        raise NoBoundError("a ball of the reference is not finite. Please report this.")
    widest = max(x.rad() for x in balls)  # radii are exact, so they compare
    is_whole = widest.is_zero() and all(int(x.man_exp()[1]) >= -bits for x in balls)
    return to_fixed(list(balls), bits), Fraction(0) if is_whole else upper(widest) + power_of_two(-bits)
