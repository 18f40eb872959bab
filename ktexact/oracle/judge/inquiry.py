"""What is asked of a judged result besides its error: where a failure lies, and which mistakes explain it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ktexact.exact.errors import KtexactError
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Kind
from ktexact.oracle.judge.default_limit import is_clearly_large
from ktexact.oracle.judge.departure import Departure, Part, Region, View, located, sampled
from ktexact.oracle.judge.diagnosis import Diagnosis, Screen
from ktexact.oracle.judge.distance import Comparison, within
from ktexact.oracle.judge.float_types import SINGLE, looks_single
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Variant
from ktexact.oracle.judge.patterns import constant_factor, simple_fit
from ktexact.oracle.judge.rows import Place, ScaledRow, ScaledRows
from ktexact.oracle.judge.slips import caveat, half_turns, slips
from ktexact.oracle.judge.verdict import Interval, Verdict
from ktexact.support.machine import no_progress

if TYPE_CHECKING:
    from ktexact.oracle.judge.problem import Answer, Problem

FIRST_TOLERANCE = Fraction(1, 10**22)  # gives five digits of the rounding error of doubles
_SMALL_TRIES, _LARGE_TRIES = 8, 2  # of a mistake on a part of the result


@dataclass(frozen=True, eq=False)
class Inquiry:
    """A problem's answer, whose verdict was decided at `tolerance`. The problem's hooks say what to try."""

    problem: "Problem[Any]"
    answer: "Answer"
    limit: Limit
    tolerance: Fraction
    worst: Place

    def blind_spots(self) -> list[str]:
        """Name the known mistakes, or the problem's suspects, under which the result would pass too."""
        problem, kinds = self.problem, self.problem._kinds()
        diagnosis = self._diagnosis_by(problem._screen(self.answer, self.worst))
        if problem._suspects is None:
            return diagnosis.blind_spots()
        others = half_turns(kinds) + slips(problem._parameters, kinds, problem._batched)
        return diagnosis.unrefuted(problem._suspects, others)

    def departure(
        self, got: ScaledRows, true: ScaledRows, norm: Interval, known: Comparison | None = None
    ) -> Departure:
        """Give the result's departure from a reference. Their comparison is made unless it is `known`."""
        limit = replace(self.limit, absolute=self.limit.absolute * norm.lower)
        with np.errstate(all="ignore"):
            return Departure.of(got, true, self.answer, limit, self.problem._summed, known)

    def explained(self, verdict: Verdict, got: ScaledRows, departure: Departure) -> Verdict:
        """Add to a failure where it lies, and what would explain it."""
        problem, answer, is_large = self.problem, self.answer, self.problem._is_large(self.answer)
        with np.errstate(all="ignore"):
            region, where = located(view := problem._view(answer, departure), answer.finite)
            likely, is_first = problem._breakdowns(answer, departure)
            if answer.non_finite or (likely and is_first):
                return replace(verdict, where=where, explanations=(*likely,))
            guesses = problem._guesses(answer, departure)
        # Many slips and pairs give zeros, whatever the input. In a large result they would show all over.
        is_worth = (not is_large or departure.is_gross) and not self._is_negligible(got, departure.limit)

        def simpler() -> list[str]:
            others = problem._slips(answer, departure) if is_worth else []
            return self._findings(view, region, others) or problem._observations(answer, departure)

        found = self._diagnosis.explanations(
            self._limit_in_singles(),
            answer.progress or no_progress,
            paired=problem._tries_pairs and is_worth,
            is_large=is_large,
            guesses=guesses,
            simpler=simpler,
        )
        verdict = replace(verdict, where=where, explanations=(*(found or likely),))
        if not found or found[0].startswith(("only ", "observed ")) or self._diagnosis.is_decisive(found[0]):
            return verdict
        return replace(
            verdict, caveat=caveat(len(found), problem._special(len(found)), problem._telling_input)
        )

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        """That of a failure."""
        screen = self.problem._screen(self.answer, self.worst)
        return self._diagnosis_by(screen._replace(may_fit=screen.hasty or screen.may_fit))

    def _diagnosis_by(self, screen: Screen) -> Diagnosis:
        """Proof: proofs/oracle.md#explanations"""
        problem, answer = self.problem, self.answer
        rows = [self.worst[0], *(row for row in range(answer.count) if row != self.worst[0])]
        read = lru_cache(1)(partial(problem._read, answer))

        def fits(variant: Variant, limit: Limit) -> bool:
            first = min(limit.least / 64 or FIRST_TOLERANCE, Fraction(1, 10**6))
            for tolerance, (expected, norm, _) in problem._narrowing(answer, first, variant):
                got = read(variant.reading, tolerance * norm.upper)
                allowed = replace(limit, absolute=limit.absolute * norm.lower)
                proven = within(got, expected, rows, allowed, summed=problem._summed)
                if proven and variant.reading.normalization and self._is_negligible(expected, allowed):
                    return False  # dividing by a huge factor would explain any result
                if proven is not None:
                    return proven
            return False

        # Rounding comes first, so that in a pair the angle is rounded before it is misused.
        real = problem._angles or problem._coordinates
        mistakes = usual.rounded(real, "angle" if problem._angles else "argument") if real else []
        mistakes += problem._mistakes(answer)
        speed = problem._sensitivity(answer)
        return Diagnosis(problem._parameters, mistakes, self.limit, screen, fits, real, speed)

    def _is_negligible(self, values: ScaledRows, limit: Limit) -> bool:
        """Tell whether zeros may be within the limit of these values."""
        if is_clearly_large(values, limit, Fraction(0)):
            return False
        pairs = values.pairs and values.pairs.map(lambda part: np.broadcast_to(0.0, part.shape))
        zero = ScaledRows(
            lambda i: ScaledRow(0 * values.row(i).real, 0, 0), Fraction(0), pairs, values.starts
        )
        return within(zero, values, range(self.answer.count), limit, summed=self.problem._summed) is not False

    def _limit_in_singles(self) -> Limit | None:
        """What float32 arithmetic can account for, if that is more and the values look like float32."""
        answer, limit = self.answer, self.limit
        if not looks_single(answer.raw) or (answer.kind.bits <= SINGLE.bits and not limit.is_given):
            return None
        if limit.is_given and limit.relative:  # tiny entries are still to be right
            return replace(limit, relative=max(limit.relative, Fraction(answer.degree + 1, 2**17)))
        single = self.problem._default_limit(replace(answer, kind=SINGLE))
        return single if single.absolute > limit.absolute else None

    @np.errstate(all="ignore")
    def _findings(self, view: View, region: Region, slips: Sequence[Mistake]) -> list[str]:
        """Give the first that fits of: a slip, one number for the whole, a pattern, a mistake in one part."""
        departure, is_large = view.departure, self.problem._is_large(self.answer)
        if found := self._diagnosis.fitting(slips) or self._numbers(departure):
            return found
        found = simple_fit(view, region)
        if not found or (not is_large and found[0].startswith("only ")):
            # Beside a pattern, a mistake would say the same again unless it accounts for right entries too.
            parts = [x for x in region.parts if not found or len(departure.right(x.mask))]
            found += self._in_parts(departure, parts, slips) if parts and self.problem._tries_pairs else []
        return found or (self._shifts() if is_large and departure.is_gross else [])

    def _numbers(self, departure: Departure) -> list[str]:
        """Name a mistyped angle, or else a shift in phi and a constant factor."""
        factor, some = constant_factor(departure), sampled(departure.sizes >= 0)
        is_near = departure.sizes[some].max(initial=0) < abs(departure.true(some)).max(initial=0)
        if not factor and self.problem._angles and is_near and len(departure.sizes) > 2:
            with suppress(KtexactError):
                if found := self._diagnosis.fitted_angles(self.problem._angles):
                    return found
        return ([] if self.problem._is_large(self.answer) else self._shifts()) + factor

    def _shifts(self) -> list[str]:
        names = [name for name, kind in self.problem._kinds().items() if kind is Kind.AZIMUTH]
        if names and self.answer.finite.size > 2:
            with suppress(KtexactError):
                return self._diagnosis.fitted_shifts(names[0], self.answer.degree)
        return []

    def _in_parts(self, departure: Departure, parts: list[Part], slips: Sequence[Mistake]) -> Iterator[str]:
        """Name the mistakes that fit one part of the region, where all else passes as it is.

        Proof: proofs/oracle.md#fitted
        """
        problem, answer = self.problem, self.answer
        names: list[list[str]] = [[] for _ in parts]
        tries = _LARGE_TRIES if problem._is_large(answer) else _SMALL_TRIES
        for mistake, variant in islice(self._diagnosis.at_worst(slips), tries):
            if variant.reading.reversed:  # undone, it would bring other entries of the result into the part
                continue
            with suppress(KtexactError):
                true, norm, _ = problem._mistaken(variant, answer, self.tolerance)
                got = problem._read(answer, variant.reading, self.tolerance * norm.upper)
                other = problem._view(answer, self.departure(got, true, norm)).departure
                for found, part in zip(names, parts, strict=True):
                    if len(other.exceeding(departure.some_wrong)) and other.passes(part.mask):
                        found.append(mistake.name)
        for found, part in zip(names, parts, strict=True):
            if found:
                yield f"{Region((part,), part.mask).only()}. There it fits: {', or '.join(found)}"
