"""A problem keeps its certified reference, and judges results against it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from flint import acb

from ktexact.conventions.rationals import Rationals
from ktexact.exact.arrays import Floats, Mask
from ktexact.exact.balls import around, power_of_two
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError
from ktexact.exact.limits import MIN_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number, shortened
from ktexact.inputs.parse import exact_real
from ktexact.oracle.judge.axes import Axis, place_axes
from ktexact.oracle.judge.declaration import ANGLES, COORDINATES, EULER, Argument, Kind, Parameters
from ktexact.oracle.judge.default_limit import ULPS, Scale, Truth, natural_limit, tightened
from ktexact.oracle.judge.departure import Departure, View
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import Comparison, compare, entry_by_entry, relative
from ktexact.oracle.judge.float_types import FloatType
from ktexact.oracle.judge.inquiry import FIRST_TOLERANCE, Inquiry
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, changed, doubles, varied
from ktexact.oracle.judge.rows import Place, ScaledRows, nearest_float
from ktexact.oracle.judge.slips import half_turns, slips, special_values
from ktexact.oracle.judge.verdict import Entry, Interval, Outcome, Verdict
from ktexact.support.machine import Progress

SHARP = Fraction(1, 10**4)  # the relative width at which an error interval is narrow enough
SMALL = 5000  # entries
_REFERENCES_KEPT = 4
_FORMS = dict.fromkeys(EULER, Kind.ANGLE) | dict.fromkeys(["quaternion", "matrix"], Kind.QUATERNION)

Name = tuple[str, tuple[Fraction | int, ...]]  # an entry's label and indices


@dataclass(frozen=True, eq=False)
class Answer:
    """Another code's numbers, exactly, as they were handed in to be judged."""

    raw: tuple[Rationals, Rationals]
    finite: Mask  # in the shape of the verdict's arrays
    non_finite: int
    count: int  # of rows
    degree: int
    kind: FloatType  # in which the code held them
    progress: Progress | None = field(default=None, kw_only=True)  # is told how their reference gets on


class Reference(NamedTuple):
    """`norm` divides the error, and is 1 for an array. `source` is what the rows were made from."""

    rows: ScaledRows
    norm: Interval
    source: Any = None


P = Any  # the parameters of a problem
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


class Problem(ABC, Generic[A]):
    """What every kind of problem shares: raising the precision, the verdict, and trying a mistake.

    A subclass is `declared` with its arguments. Once parsed, they are its *parameters*, unless `_prepare`
    makes others of them. A mistake changes the parameters, so every method that computes takes them as `p`.
    """

    _arguments: ClassVar[dict[str, Argument]]
    _judge_flags: ClassVar[Mapping[str, Argument]] = {}  # the keywords of `judge` that only this problem has
    _measure: ClassVar[str]
    _summed: ClassVar[bool]  # L2 over all rows, rather than the largest entry
    _subject: str  # what is judged, for the verdict's first line
    _first_tolerance = FIRST_TOLERANCE
    _in_audit = False  # whether it is one case of an audit
    _tries_pairs = True  # of mistakes. It is False where even the screen of one is slow.
    _sharpens = True  # a decided verdict. It is False where few entries take long to refine.
    _kept_scale: tuple[tuple[int, FloatType], Scale] | None = None
    _batched: Mapping[str, int] = {}  # the parameters that may be a batch, with the axes of one member
    _telling_input = ""  # a sentence on the input that tells mistakes apart, if no one argument is to blame
    _suspects: tuple[str, ...] | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        in_default_mode(cls)

    def __post_init__(self) -> None:
        given = {name: vars(self).pop(name) for name in self._arguments}
        p = Parameters(**{name: self._arguments[name].parse(x, name) for name, x in given.items()})
        # The parameters that a code may round or mistype, and those that it may only round.
        self._angles, self._coordinates = (
            [name for name, argument in self._arguments.items() if argument.kind in kinds]
            for kinds in (ANGLES, COORDINATES)
        )
        self._references: dict[tuple[P, int], tuple[Fraction, Reference]] = {}
        self._parameters = self._prepare(p)

    @abstractmethod
    def _prepare(self, p: P) -> P:
        """Check the parsed arguments together, set `_subject`, and return the parameters."""

    def audit_unit(self) -> Any:
        """Give the size, or an array of sizes from 1 up, in which an audit states errors, if not 1."""
        return None

    def _suspecting(self, explanations: Iterable[str]) -> Self:
        """Copy the problem, so that its blind spots are those of these explanations that a pass leaves open.

        They come from a failure of the same code on another case. A mistake of convention is global.
        """
        problem = copy(self)
        problem._suspects = tuple(explanations)
        return problem

    def __getstate__(self) -> dict[str, Any]:
        """A copy computes its references again."""
        return vars(self) | {"_references": {}, "_kept_scale": None}

    @abstractmethod
    def _compute(self, p: P, answer: A, tolerance: Fraction) -> Reference:
        """The reference for these parameters. Only the size of the answer may matter."""

    @abstractmethod
    def _read(self, answer: A, reading: Reading, accuracy: Fraction) -> ScaledRows:
        """The answer with `reading` undone, to well within this absolute accuracy."""

    @abstractmethod
    def _first_non_finite(self, answer: A) -> Place: ...

    @abstractmethod
    def _name(self, answer: A, row: int, column: int) -> Name: ...

    def _subject_for(self, answer: A) -> str:
        return self._subject

    @abstractmethod
    def _by_degree(self, answer: A, errors: Floats) -> dict[int, float]:
        """Give each degree's error, from those of the entries, or in L2 from those of the rows."""

    @abstractmethod
    def _mistakes(self, answer: A) -> list[Mistake]:
        """All but the rounding of parameters and of the values."""

    @abstractmethod
    def _screen(self, answer: A, worst: Place) -> Screen: ...

    @abstractmethod
    def _scale(self, answer: A) -> Scale:
        """The natural size of the answer, and its degree."""

    def _scale_of(self, answer: A) -> Scale:
        if self._kept_scale is None or self._kept_scale[0] != (answer.degree, answer.kind):
            self._kept_scale = (answer.degree, answer.kind), self._scale(answer)
        return self._kept_scale[1]

    def _angle_loss(self, degree: int) -> float:
        """How many roundings it costs to multiply an order up to this degree by the largest angle."""
        sizes = (np.max(np.abs(doubles(getattr(self._parameters, x)))) for x in self._angles)
        return ULPS * (degree + 1) * float(max(sizes, default=0))

    def _moved(self, shift: Fraction) -> Iterator[P]:
        """The parameters with each real argument in turn multiplied by 1 + shift."""
        p = self._parameters
        for name in self._angles or self._coordinates:
            yield varied(p, **{name: changed(Exact.of(1 + shift).__mul__, getattr(p, name))})

    def _is_large(self, answer: A) -> bool:
        """Tell whether the reference is so slow that it is not refined in vain, and less is tried."""
        return self._work(answer) > SMALL

    def _work(self, answer: A) -> int:
        """About what the reference costs, in entries."""
        return answer.finite.size

    def _axes(self, answer: A) -> list[Axis]:
        """Label the entries, so that a verdict can say where an error lies. Earlier labels are preferred."""
        return []

    def _view(self, answer: A, departure: Departure) -> View:
        """Give a departure in the terms in which the user holds the result."""
        axes = [*self._axes(answer), *place_axes(departure.shape)]
        width = answer.finite.size // answer.count
        return View(departure, axes, lambda k: self._name(answer, *divmod(int(k), width))[0])

    def _worst_as_given(self, answer: A, worst: Entry, true: ScaledRows, row: int) -> Entry | None:
        """Give the worst entry in the result's own convention, if `_name` has it in another."""
        return None

    def _kinds(self) -> dict[str, Kind]:
        """Give the kind of each parameter that stands for one argument, or for one Euler angle."""
        kinds = _FORMS | {name: x.kind for name, x in self._arguments.items() if name not in _FORMS}
        names, p = (*self._angles, *self._coordinates, *self._batched), self._parameters
        found = {name: kind for name in names if (kind := kinds.get(name)) and hasattr(p, name)}
        return {
            x: k for x, k in found.items() if k is not Kind.VECTOR or np.shape(getattr(p, x))[-1:] == (3,)
        }

    def _guesses(self, answer: A, departure: Departure) -> list[Mistake]:
        """List mistakes that are never paired, such as one whose number is fitted to this departure."""
        return half_turns(self._kinds())

    def _slips(self, answer: A, departure: Departure) -> list[Mistake]:
        """List further mistakes, which are tried only where no known one fits."""
        return slips(self._parameters, self._kinds(), self._batched)

    def _observations(self, answer: A, departure: Departure) -> list[str]:
        """Say what else is seen in a failure that nothing fits. Each text starts with "observed"."""
        return []

    def _special(self, count: int) -> list[tuple[str, str]]:
        """List what is special about the input, each with what would not be, if so many mistakes fit."""
        return list(special_values(self._parameters, self._kinds()))

    def _breakdowns(self, answer: A, departure: Departure) -> tuple[list[str], bool]:
        """Likely causes in the arithmetic, and whether they come before any mistake that fits."""
        return [], False

    def _sensitivity(self, answer: A) -> Fraction:
        """A generous estimate of how fast the reference moves with its angles."""
        return Fraction(8 * (answer.degree + 1))

    def _size_key(self, answer: A) -> int:
        """What `_compute` takes from the answer."""
        return 0

    def _reference(self, p: P, answer: A, tolerance: Fraction) -> Reference:
        key = (p, self._size_key(answer))
        known = self._references.pop(key, None)
        if known is None or known[0] > tolerance:
            known = (tolerance, self._compute(p, answer, tolerance))
        if len(self._references) >= _REFERENCES_KEPT:
            del self._references[next(old for old in self._references if old != (self._parameters, key[1]))]
        self._references[key] = known
        return known[1]

    def _mistaken(self, variant: Variant, answer: A, tolerance: Fraction) -> Reference:
        return self._reference(variant.parameters, answer, tolerance)

    def _narrowing(
        self, answer: A, first: Fraction, variant: Variant
    ) -> Iterator[tuple[Fraction, Reference]]:
        """Yield ever finer tolerances, each with its reference.

        They end at the finest there is, or for an array well below what underflows. They end too where no
        precision can narrow the reference, since the input itself is only a ball.
        """
        finest = MIN_TOLERANCE if self._summed else min(MIN_TOLERANCE, answer.kind.smallest_normal / 2**60)
        tolerance = max(first, finest)
        while True:
            true, norm, _ = reference = self._mistaken(variant, answer, tolerance)
            yield tolerance, reference
            if tolerance == finest or (true.pairs is None and true.radius > 2**20 * tolerance * norm.upper):
                return
            tolerance = max(min(tolerance**2, tolerance / 10**10, Fraction(1, 10**12)), finest)

    def _tolerance_for(self, answer: A, limit: Limit) -> Fraction:
        """The first tolerance of a verdict. That for a default limit also resolves a right code's error."""
        return min(self._first_tolerance, limit.least / (1000 if limit.is_given else 2**33) or Fraction(1))

    def _limit(self, answer: A, max_error: Number | None) -> Limit:
        """The caller's limit, or else the default."""
        return self._default_limit(answer) if max_error is None else Limit(max_error_of(max_error))

    def _default_limit(self, answer: A) -> Limit:
        scale, kind = self._scale_of(answer), answer.kind
        shift = 2 * ULPS * power_of_two(-min(max(kind.bits, 8), 53))

        def rows_for(p: P, tolerance: Fraction) -> ScaledRows | None:
            with suppress(InputError):  # moved out of the domain
                return self._reference(p, answer, tolerance).rows
            return None

        def moved() -> Iterator[list[ScaledRows | None]]:
            # As finely as the truth, which an earlier verdict may have left finer than was asked.
            tolerance = self._references[self._parameters, self._size_key(answer)][0]
            for pair in zip(self._moved(shift), self._moved(-shift), strict=True):
                yield [rows_for(p, tolerance) for p in pair]

        first = self._tolerance_for(answer, natural_limit(kind, scale))
        references = self._narrowing(answer, first, Variant(self._parameters))
        truths = (Truth(x.rows, x.norm.upper, moved) for _, x in references)
        return tightened(kind, scale, truths, answer.count, summed=self._summed)

    def _judge(self, answer: A, limit: Limit, explain: bool, blind_spots: bool) -> Verdict:
        first = self._tolerance_for(answer, limit)
        for tolerance, (expected, norm, _) in self._narrowing(answer, first, Variant(self._parameters)):
            got = self._read(answer, Reading(), tolerance * norm.upper)
            comparison = compare(got, expected, answer.count, summed=self._summed)
            error = relative(comparison.error, norm)
            outcome, place = outcome_of(error, limit.least), comparison.worst
            if not limit.is_uniform and outcome != "pass":
                outcome, place = entry_by_entry(got, expected, range(answer.count), limit)
            place = self._first_non_finite(answer) if answer.non_finite else place
            *true, blur = expected.entry(place)
            is_decided = outcome != "undecided" or answer.non_finite
            is_sharp = answer.non_finite or error.upper - error.lower <= SHARP * error.lower
            is_shown = max(map(abs, true)) >= 10**17 * blur or (outcome == "pass" and not answer.non_finite)
            # What is exactly zero never gets sharp, so a large case is not refined for that.
            is_slow = self._is_large(answer) or not self._sharpens
            if is_decided and (is_slow or (is_sharp and (is_shown or self._summed))):
                break

        warning = self._below_rounding(answer, limit, comparison)
        absolute, relative_errors = _error_maps(comparison, answer)
        value = complex(*map(nearest_float, got.entry(place)[:2]))
        blurs = blur, blur * (not expected.is_real(place[0]))
        worst = Entry(
            *self._name(answer, *place),
            complex("nan") if answer.non_finite else value,
            acb(*map(around, true, blurs)),
            place[1],
        )
        verdict = Verdict(
            subject=self._subject_for(answer),
            measure=self._measure,
            outcome="fail" if answer.non_finite else outcome,
            error=None if answer.non_finite else error,
            max_error=limit.at(np.array(place[1:])).least,
            limit_reason=limit.reason,
            warning=warning,
            max_relative_error=limit.relative,
            worst=worst,
            worst_as_given=self._worst_as_given(answer, worst, expected, place[0]),
            non_finite=answer.non_finite,
            absolute_errors=absolute,
            relative_errors=relative_errors,
            by_degree=self._by_degree(answer, comparison.rows.over(norm.upper) if self._summed else absolute),
        )
        inquiry = Inquiry(self, answer, limit, tolerance, place)
        if blind_spots and verdict.passed:
            return replace(verdict, blind_spots=(*inquiry.blind_spots(),))
        if explain and verdict.outcome == "fail":
            return inquiry.explained(verdict, got, inquiry.departure(got, expected, norm, comparison))
        return verdict

    def _below_rounding(self, answer: A, limit: Limit, comparison: Comparison) -> str | None:
        """Say so if even the truth, rounded to the result's type, may miss a given limit."""
        if not (limit.is_given and answer.kind.is_known):
            return None
        size = 1.0 if self._summed else min(float(np.max(comparison.expected)), 1e308)
        rounding = answer.kind.rounding * size
        if limit.absolute + limit.relative * Fraction(size) >= rounding:
            return None
        return (
            f"the limit is below the result's own rounding, which in {answer.kind.name} is up to "
            f"{decimal_up(Fraction(rounding), 2)}"
        )


def _error_maps(comparison: Comparison, answer: Answer) -> tuple[Floats, Floats]:
    """A relative error needs a true value clear of zero, and a quotient that the radius does not blur.

    The two are made in the place of the comparison's own arrays.
    """
    errors, sizes, blur = comparison.differences, comparison.expected, 100 * comparison.blur
    with np.errstate(all="ignore"):
        is_open = ~(sizes > blur)
        if (is_faint := errors <= blur).any():
            is_open |= is_faint & (sizes <= 1e16 * blur)
        if answer.non_finite:
            errors[~answer.finite.ravel()] = np.nan
        np.divide(errors, sizes, out=sizes)[is_open] = np.nan
    return errors.reshape(answer.finite.shape), sizes.reshape(answer.finite.shape)
