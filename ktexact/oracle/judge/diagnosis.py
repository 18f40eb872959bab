"""Search the known mistakes, and pairs of them, for those under which a result would pass."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.errors import KtexactError
from ktexact.exact.numbers import PI, Exact
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.fitting import angle_spellings, fitted_angles, fitted_shift
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Variant, doubles, mapping
from ktexact.oracle.judge.slips import shifting
from ktexact.oracle.judge.verdict import PAIR
from ktexact.special.arguments import as_exact
from ktexact.support.machine import Progress, no_progress

Test = Callable[[Variant, Limit], bool]


class Screen(NamedTuple):
    """A cheap test, which says False only if the error under a variant is above the limit.

    Its variants are made from its own `parameters`, which may be a few of a batch.
    """

    parameters: Any
    may_fit: Test
    residual: Callable[[Any], Any] | None = None  # some entries of result - truth, as complex doubles
    may_fit_worst: Test | None = None  # the same test, of the worst entry alone
    hasty: Test | None = None  # takes the place of `may_fit` for a failure, and also rejects what is slow


class Diagnosis:
    """The mistakes of one problem, tried against one result and its limit.

    `fits` proves that the error under a variant is within a limit. `rounded` names the parameters that a code
    may round, and `sensitivity` is about how fast the reference moves with them.
    Proof: proofs/oracle.md#explanations
    """

    def __init__(
        self,
        parameters: Any,
        mistakes: Sequence[Mistake],
        limit: Limit,
        screen: Screen,
        fits: Test,
        rounded: Sequence[str] = (),
        sensitivity: Fraction = Fraction(1),
    ) -> None:
        self._mistakes, self._limit, self._screen = mistakes, limit, screen
        self._rounded, self._sensitivity = rounded, sensitivity
        self._whole, self._few = _applier(parameters), _applier(screen.parameters)
        self._may_fit, self._fits, self._drift = cache(screen.may_fit), cache(fits), cache(self._drift_of)

    def explanations(
        self,
        single: Limit | None = None,
        progress: Progress = no_progress,
        *,
        paired: bool = True,
        is_large: bool = False,
        guesses: Sequence[Mistake] = (),
        simpler: Callable[[], list[str]] = list,
    ) -> list[str]:
        """Every mistake that fits, then every pair that fits although neither of its two does alone.

        `single` is the limit for float32 arithmetic, if the result looks like it. `paired` allows pairs.
        `guesses` are never paired. If no one mistake fits, what is `simpler` than a pair comes first.
        A large result is tried for pairs only if nothing else fits.
        """
        limit = self._limit

        def explains(*group: Mistake) -> bool:
            try:
                if single is not None and usual.SINGLE_PRECISION in group:
                    return self._proven(group, single)
                if self._screen.may_fit_worst and not self._may_fit(self._few(*group), limit):
                    return False
                if (
                    group[0].family == usual.ROUNDING
                ):  # too slight for some screens, but it mends no large error
                    reach = self._sensitivity * self._drift(group[0])
                    wider = replace(limit, absolute=limit.absolute + reach, weights=None)
                    if not reach or not self._proven(group[1:], wider):
                        return False
                return self._proven(group)
            except KtexactError:  # the mistaken problem is past a limit, so nothing is proven about it
                return False

        def fitting(label: str, groups: Sequence[tuple[Mistake, ...]]) -> Iterator[tuple[Mistake, ...]]:
            for done, group in enumerate(groups):
                progress(label, done / len(groups))
                if explains(*group):
                    yield group

        mistakes = self._mistakes if single in (None, limit) else [*self._mistakes, usual.SINGLE_PRECISION]
        guessed = self.fitting(guesses)
        found = [one for (one,) in fitting("trying known mistakes", [(mistake,) for mistake in mistakes])]
        if decisive := [mistake.name for mistake in found if mistake.decisive]:
            return decisive
        names = [*(mistake.name for mistake in found), *guessed] or simpler()
        paired = paired and not (names and is_large)
        rest = [mistake for mistake in mistakes if paired and mistake not in found]
        pairs = [(a, b) for a, b in combinations(rest, 2) if a.family != b.family]
        return [*names, *(a.name + PAIR + b.name for a, b in fitting("trying pairs of mistakes", pairs))]

    def is_decisive(self, name: str) -> bool:
        """Tell whether this is a mistake beside which others fit only by chance."""
        return any(mistake.decisive and mistake.name == name for mistake in self._mistakes)

    def fitting(self, mistakes: Sequence[Mistake]) -> list[str]:
        """Name those of some mistakes under which the result passes."""
        names = []
        for mistake in mistakes:
            with suppress(KtexactError):
                names += [mistake.name] * self._proven((mistake,))
        return names

    def blind_spots(self) -> list[str]:
        """The mistakes under which a result that passes does so too. Every code rounds to doubles."""
        return self.fitting([mistake for mistake in self._mistakes if not mistake.harmless])

    def unrefuted(self, explanations: Sequence[str], others: Sequence[Mistake]) -> list[str]:
        """Keep those explanations of another case under which this result, which passes, might do so too.

        Only known mistakes, `others` and a wrong pi claim anything about this case.
        """
        known = {
            x.name: x for x in (*self._mistakes, *others) if not x.decisive and x.family != usual.ROUNDING
        }

        def is_refuted(text: str) -> bool:
            group = tuple(known[name] for name in text.split(PAIR) if name in known)
            if typed := re.search(r"as if pi were ([0-9.]+)", text):
                names = [name for name in self._rounded if re.search(rf"\b{name}\b", text)]
                group = (mapping(text, "unit", names, (Exact.of(Fraction(typed[1])) / PI).__mul__),)
            with suppress(KtexactError):
                return len(group) == len(text.split(PAIR)) and not self._proven(group)
            return False

        return [text for text in explanations if not is_refuted(text)]

    def at_worst(self, others: Sequence[Mistake]) -> Iterator[tuple[Mistake, Variant]]:
        """Yield the mistakes that may fit the worst entry. With no screen for that, yield all misreadings."""
        may_fit = self._screen.may_fit_worst or (lambda few, _: few.parameters is self._screen.parameters)
        for mistake in (*self._mistakes, *others):
            with suppress(KtexactError):
                if may_fit(self._few(mistake), self._limit):
                    yield mistake, self._whole(mistake)

    def fitted_shifts(self, name: str, degree: int) -> list[str]:
        """Name the angle that was added to an azimuth, if there is one."""

        def shifted(angle: float) -> Any:
            return self._residual([shifting(name, "", Exact.of(Fraction(angle)))])

        angles = fitted_shift(shifted, degree) if self._screen.residual else ()
        spelled = (x for angle in angles for x in angle_spellings(angle))
        return next(filter(None, (self.fitting([shifting(name, *x)]) for x in spelled)), [])

    def fitted_angles(self, names: Sequence[str]) -> list[str]:
        """Name the slightly different values of these angles under which the result passes."""
        stated = {name: getattr(self._whole().parameters, name) for name in names}
        return fitted_angles(stated, self._residual, self._proven) if self._screen.residual else []

    def _residual(self, group: Sequence[Mistake]) -> Any:
        return self._screen.residual and self._screen.residual(self._few(*group).parameters)

    def _proven(self, group: Sequence[Mistake], limit: Limit | None = None) -> bool:
        limit = limit or self._limit
        return self._may_fit(self._few(*group), limit) and self._fits(self._whole(*group), limit)

    def _drift_of(self, rounding: Mistake) -> Fraction:
        """How far it moves an angle, with room for a second mistake that turns radians into degrees."""
        one, other = self._whole(rounding).parameters, self._whole().parameters
        pairs = [(getattr(one, name), getattr(other, name)) for name in self._rounded]
        gaps = (a - b if isinstance(b, Exact) or b.dtype != object else as_exact(a) - b for a, b in pairs)
        return 64 * Fraction(max(float(np.max(np.abs(doubles(gap)))) for gap in gaps))


def _applier(parameters: Any) -> Callable[..., Variant]:
    @cache
    def applied(*group: Mistake) -> Variant:
        return group[-1].apply(applied(*group[:-1])) if group else Variant(parameters)

    return applied
