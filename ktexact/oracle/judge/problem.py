"""A problem keeps its certified reference, and judges results against it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from flint import acb

from ktexact.conventions.rationals import Rationals
from ktexact.exact.arrays import Floats, Indices, Mask
from ktexact.exact.balls import around
from ktexact.exact.errors import InputError, KtexactError
from ktexact.exact.limits import MIN_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number, shortened
from ktexact.inputs.parse import exact_real
from ktexact.machine import Progress, unheard
from ktexact.oracle.judge import single_precision
from ktexact.oracle.judge.diagnosis import Diagnosis, Screen
from ktexact.oracle.judge.distance import (
    Comparison,
    Limit,
    ScaledRow,
    ScaledRows,
    compare,
    entry_by_entry,
    nearest_float,
    relative,
    within,
)
from ktexact.oracle.judge.fitting import Patterns
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, rounded
from ktexact.oracle.judge.verdict import Entry, Interval, Outcome, Verdict

FIRST_TOLERANCE = Fraction(1, 10**22)  # gives five digits of the rounding error of doubles
SHARP = Fraction(1, 10**4)  # the relative width at which an error interval is narrow enough
_SMALL = 5000  # entries
_REFERENCES_KEPT = 4

Place = tuple[int, int]  # a row and a column
Name = tuple[str, tuple[Fraction | int, ...]]  # an entry's label and indices


@dataclass(frozen=True, eq=False)
class Answer:
    """Another code's numbers, exactly."""

    raw: tuple[Rationals, Rationals]
    finite: Mask  # in the shape of the verdict's arrays
    non_finite: int
    count: int  # of rows
    degree: int


class Reference(NamedTuple):
    """`norm` divides the error, and is 1 for an array. `source` is what the rows were made from."""

    rows: ScaledRows
    norm: Interval
    source: Any = None


P = TypeVar("P")
A = TypeVar("A", bound=Answer)


def max_error_of(value: Number, name: str = "max_error") -> Fraction:
    number = exact_real(value, name)
    limit = number.rational()
    if limit is None or not 0 <= limit <= 10**300:
        raise InputError(f"{name} must be a number from 0 to 1e300, such as 1e-12, not {shown(number)}")
    return limit


def shown(value: Any) -> str:
    """A parameter for a message. A double that is not short says that it is one."""
    number: Exact = exact_real(value, "an argument")
    text, rational = str(number), number.rational()
    if rational is None or nearest_float(rational) != rational:
        return shortened(text)
    return f"float({float(rational)!r})" if len(text) > 20 or rational.denominator > 4096 else text


def outcome_of(error: Interval, max_error: Fraction) -> Outcome:
    """Proof: proofs/oracle.md#error-interval"""
    return "pass" if error.upper <= max_error else "fail" if error.lower > max_error else "undecided"


def tolerances(first: Fraction, limit: Limit) -> Iterator[Fraction]:
    """Ever finer, down to the finest there is, or to well below the floor of a relative limit."""
    finest = min(MIN_TOLERANCE, limit.floor / 2**60 or MIN_TOLERANCE)
    while first > finest:
        yield first
        first = min(first * first, first / 10**10)
    yield finest


class Problem(ABC, Generic[P, A]):
    """What every kind of problem shares: raising the precision, the verdict, and trying a mistake."""

    _measure: str
    _summed: bool  # L2 over all rows, rather than the largest entry
    _angles: tuple[str, ...] = ()  # parameters that a code may round or mistype
    _coordinates: tuple[str, ...] = ()  # in place of angles: parameters that it may only round
    _first_tolerance = FIRST_TOLERANCE

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        in_default_mode(cls)

    def __init__(self, parameters: P, subject: str) -> None:
        self._parameters, self._subject = parameters, subject
        self._references: dict[tuple[P, int], tuple[Fraction, Reference]] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy computes its references again."""
        return vars(self) | {"_references": {}}

    @abstractmethod
    def _compute(self, p: P, answer: A, tolerance: Fraction, progress: Progress | None) -> Reference:
        """The reference for these parameters. Only the size of the answer may matter."""

    @abstractmethod
    def _read(self, answer: A, reading: Reading, accuracy: Fraction) -> ScaledRows:
        """The answer with `reading` undone, to well within this absolute accuracy."""

    @abstractmethod
    def _first_non_finite(self, answer: A) -> Place: ...

    @abstractmethod
    def _name(self, answer: A, row: int, column: int) -> Name: ...

    @abstractmethod
    def _by_degree(
        self, answer: A, comparison: Comparison, errors: Floats, norm: Fraction
    ) -> dict[int, float]: ...

    @abstractmethod
    def _mistakes(self, answer: A) -> list[Mistake]:
        """All but the rounding of parameters and of the values."""

    @abstractmethod
    def _screen(self, answer: A, worst: Place) -> Screen: ...

    def _labels(self, answer: A) -> list[Indices] | None:
        """The degree and the order of every entry, row after row, if entries have them."""
        return None

    def _breakdowns(
        self, answer: A, got: ScaledRows, expected: ScaledRows, limit: Limit
    ) -> tuple[list[str], bool]:
        """Likely causes in the arithmetic, and whether they come before any mistake that fits."""
        return [], False

    def _sensitivity(self, answer: A) -> Fraction:
        """A generous estimate of how fast the reference moves with its angles."""
        return Fraction(8 * (answer.degree + 1))

    def _size_key(self, answer: A) -> int:
        """What `_compute` takes from the answer."""
        return 0

    def _reference(self, p: P, answer: A, tolerance: Fraction, progress: Progress | None) -> Reference:
        key = (p, self._size_key(answer))
        known = self._references.pop(key, None)
        if known is None or known[0] > tolerance:
            known = (tolerance, self._compute(p, answer, tolerance, progress))
        if len(self._references) >= _REFERENCES_KEPT:
            del self._references[next(old for old in self._references if old != (self._parameters, key[1]))]
        self._references[key] = known
        return known[1]

    def _mistaken(
        self, variant: Variant, answer: A, tolerance: Fraction, progress: Progress | None
    ) -> Reference:
        return self._reference(variant.parameters, answer, tolerance, progress)

    def _judge(
        self, answer: A, limit: Limit, explain: bool, blind_spots: bool, progress: Progress | None
    ) -> Verdict:
        retried = False
        for tolerance in tolerances(min(self._first_tolerance, limit.absolute / 1000 or Fraction(1)), limit):
            expected, norm, _ = self._reference(self._parameters, answer, tolerance, progress)
            got = self._read(answer, Reading(), tolerance * norm.upper)
            comparison = compare(got, expected, answer.count, summed=self._summed)
            error = relative(comparison.error, norm)
            outcome, place = outcome_of(error, limit.absolute), comparison.worst
            if limit.relative and outcome != "pass":
                outcome, place = entry_by_entry(got, expected, range(answer.count), limit)
            # An error of exactly zero never gets sharp, so a large case has one further try.
            enough = error.upper - error.lower <= SHARP * error.lower or (
                retried and answer.finite.size > _SMALL
            )
            stuck = expected.radius > 2**20 * tolerance * norm.upper  # the input itself is only a ball
            if answer.non_finite or stuck or (enough and outcome != "undecided"):
                break
            retried = True

        absolute, relative_errors = _error_maps(comparison, got.radius + expected.radius, answer.finite)
        place = self._first_non_finite(answer) if answer.non_finite else place
        value = complex(*map(nearest_float, got.row(place[0]).entry(place[1])))
        true = acb(*(around(part, expected.radius) for part in expected.row(place[0]).entry(place[1])))
        verdict = Verdict(
            subject=self._subject,
            measure=self._measure,
            outcome="fail" if answer.non_finite else outcome,
            error=None if answer.non_finite else error,
            max_error=limit.absolute,
            max_relative_error=limit.relative,
            worst=Entry(*self._name(answer, *place), complex("nan") if answer.non_finite else value, true),
            non_finite=answer.non_finite,
            absolute_errors=absolute,
            relative_errors=relative_errors,
            by_degree=self._by_degree(answer, comparison, absolute, norm.upper),
        )
        if blind_spots and verdict.passed:
            return replace(
                verdict, blind_spots=(*self._diagnosis(answer, place, progress).blind_spots(limit),)
            )
        if not explain or verdict.outcome != "fail":
            return verdict
        found, is_first = self._breakdowns(answer, got, expected, limit)
        if not answer.non_finite and not (found and is_first):
            diagnosis = self._diagnosis(answer, place, progress)
            single = single_precision.limit_for(answer.raw, answer.degree, limit)
            scaled = replace(limit, absolute=limit.absolute * norm.lower)
            # Many a pair gives zeros, whatever the input.
            paired = not _is_negligible(got, list(range(answer.count)), scaled, self._summed)
            found = (
                diagnosis.explanations(limit, single, progress or unheard, paired=paired)
                or self._fitted(answer, diagnosis, (got, expected), limit, scaled)
                or found
            )
        return replace(verdict, explanations=(*found,))

    def _fitted(
        self,
        answer: A,
        diagnosis: Diagnosis,
        rows: tuple[ScaledRows, ScaledRows],
        limit: Limit,
        scaled: Limit,
    ) -> list[str]:
        """`scaled` is the limit times the norm."""
        with np.errstate(all="ignore"):
            patterns = Patterns(*rows, answer.count, scaled, summed=self._summed)
            found, labels = patterns.constant_factor(), self._labels(answer)
            if not found and self._angles and answer.finite.size > 2 and patterns.is_near:
                with suppress(KtexactError):
                    found = diagnosis.fitted_angles(self._angles, limit)
            return found or (patterns.one_degree_or_order(*labels) if labels else [])

    def _diagnosis(self, answer: A, worst: Place, progress: Progress | None) -> Diagnosis:
        """Proof: proofs/oracle.md#explanations"""
        rows = [worst[0], *(row for row in range(answer.count) if row != worst[0])]

        @lru_cache(1)
        def read(reading: Reading, accuracy: Fraction) -> ScaledRows:
            return self._read(answer, reading, accuracy)

        def fits(variant: Variant, limit: Limit) -> bool:
            for tolerance in tolerances(
                min(limit.absolute / 64 or FIRST_TOLERANCE, Fraction(1, 10**6)), limit
            ):
                expected, norm, _ = self._mistaken(variant, answer, tolerance, progress)
                got = read(variant.reading, tolerance * norm.upper)
                allowed = replace(limit, absolute=limit.absolute * norm.lower)
                proven = within(got, expected, rows, allowed, summed=self._summed)
                if (
                    proven
                    and variant.reading.normalization
                    and _is_negligible(expected, rows, allowed, self._summed)
                ):
                    return False  # dividing by a huge factor would explain any result
                if proven is not None or expected.radius > 2**20 * tolerance * norm.upper:
                    return bool(proven)
            return False

        # Rounding comes first, so that in a pair the angle is rounded before it is misused.
        real = self._angles or self._coordinates
        mistakes = [
            *(rounded(real, "angle" if self._angles else "argument") if real else ()),
            *self._mistakes(answer),
        ]
        return Diagnosis(
            self._parameters, mistakes, self._screen(answer, worst), fits, real, self._sensitivity(answer)
        )


def _is_negligible(expected: ScaledRows, rows: list[int], limit: Limit, summed: bool) -> bool:
    zero = ScaledRows(lambda i: ScaledRow(0 * expected.row(i).real, 0, 0), Fraction(0))
    return within(zero, expected, rows, limit, summed=summed) is not False


def _error_maps(comparison: Comparison, radius: Fraction, finite: Mask) -> tuple[Floats, Floats]:
    """A relative error needs a true value clear of zero, and a quotient that the radius does not blur."""
    errors, sizes = (values.reshape(finite.shape) for values in (comparison.differences, comparison.expected))
    blur = nearest_float(radius)
    resolved = (sizes > 100 * blur) & ((errors > 100 * blur) | (sizes > 1e18 * blur))
    errors = np.where(finite, errors, np.nan)
    with np.errstate(all="ignore"):
        return errors, np.where(resolved, errors / sizes, np.nan)
