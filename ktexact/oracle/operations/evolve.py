"""The evolution of a density by the kicked top."""

from dataclasses import KW_ONLY, replace
from fractions import Fraction
from functools import cache
from types import MappingProxyType
from typing import Annotated, Any

import numpy as np
from flint import acb
from numpy.typing import ArrayLike

from ktexact.conventions.arrays import array_coefficients
from ktexact.conventions.coefficients import Coefficients, degree_option
from ktexact.conventions.table import STANDARD
from ktexact.evolution.steps import evolve
from ktexact.exact.balls import around, ball, floor_log2, power_of_two, precision
from ktexact.exact.decimals import decimal_up
from ktexact.exact.limits import MIN_TOLERANCE
from ktexact.exact.numbers import Number
from ktexact.inputs.moves import Turn, Twist
from ktexact.inputs.top import as_kicked, classical_stages
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.coefficient_rows import Expansion, density_rows
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.density_problem import (
    FIT_TOLERANCE,
    SCREEN_TOLERANCE,
    DensityProblem,
    low_degree,
    norm_beyond,
    norm_of,
    share_outside,
)
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import relative, residual
from ktexact.oracle.judge.float_types import type_of
from ktexact.oracle.judge.half_steps import Probe, half_steps
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, negating, setting, varied, zeroing
from ktexact.oracle.judge.problem import SHARP, P, Reference, max_error_of, outcome_of, shown
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.judge.verdict import Interval, Verdict
from ktexact.oracle.operations import arguments
from ktexact.oracle.operations.arguments import AnyTop, Initial
from ktexact.oracle.operations.kicks import FARTHEST_DEGREE, Steps, sufficient_cut, true_if_near
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.step import (
    counted,
    described,
    every,
    mirroring,
    reordering,
    single_move_mistakes,
)
from ktexact.states.density import Density, from_entries, in_axes_of
from ktexact.support.machine import Progress

MAX_BEYOND = Fraction(1, 10)  # by default, of the norm at l >= 1
_BEYOND_TOLERANCE = Fraction(1, 10**12)
_CUT = "lmax too small: it fits a cut at degree"
_LAST_PROJECTED = 64  # up to this degree of a result, only what it depends on is computed

_TRUNCATE_AT = Argument(
    "L", "Judge against the model that cuts to L after each twist.", "integer", degree_option
)
_MAX_BEYOND = Argument(
    "B", "Largest relative norm past the result's degrees. [default: 0.1 of that at l >= 1]", default=None
)
_UP_TO = Argument("L", "Judge only the degrees to L, whatever lies past.", "integer", default=None)


@declared
class Evolution(DensityProblem):
    """The coefficients of a density after some steps of the top, or of a model that cuts each twist."""

    initial: Initial
    top: AnyTop
    steps: arguments.Steps
    _: KW_ONLY
    truncate_at: Annotated[int | None, _TRUNCATE_AT] = None

    _judge_flags = MappingProxyType({"max_beyond": _MAX_BEYOND, "up_to": _UP_TO})

    def _prepare(self, p: P) -> Steps:
        self._take_initial(p.initial)
        self._true: dict[Fraction, Density | None] = {}  # whole, by tolerance, where the reference is not
        classical_stages(top := p.top)
        count, kicked = counted(p.steps), as_kicked(top)
        self._subject = f"{count} of {described(top)}"
        if kicked is not None:
            self._subject = f"{count} with twist {shown(kicked.twist)} and turn {shown(kicked.turn)}"
            self._subject += "" if top.spin is None else f" at spin {top.spin}"
            self._subject += ", turning first" * (kicked.first == "turn")
        steps: Steps = Steps.of(top, steps=p.steps, spin=top.spin, cut=p.truncate_at, misread=None)
        self._angles = steps.names(Turn) + steps.names(Twist)
        return steps

    def truth(self, tolerance: Fraction) -> Density:
        """Enclose the evolved density, to this tolerance."""
        p = self._parameters
        return evolve(self._initial(p), p.top(p.spin), p.steps, tolerance=tolerance, truncate_at=p.cut)

    def judge(
        self,
        result: ArrayLike | Density | Coefficients,
        *,
        convention: str | None = None,
        lmax: int | None = None,
        mmax: int | None = None,
        max_error: Number | None = None,
        max_beyond: Number | None = None,
        up_to: int | None = None,
        precision: str | None = None,
        explain: bool = True,
        blind_spots: bool = False,
        progress: Progress | None = None,
    ) -> Verdict:
        """Judge the result's own degrees, or those to `up_to`. An array needs its convention.

        `max_beyond` limits the true norm past them, relative to the whole norm. By default the limit is a
        tenth of the norm at l >= 1, and with `up_to` there is none.
        """
        answer = self._answer(result, type_of(result, precision), convention, lmax, mmax)
        answer, cut = replace(answer, progress=progress), self._parameters.cut
        if (last := degree_option(up_to, "up_to")) is not None:
            answer = answer.between(0, last)
        most = None if max_beyond is None else max_error_of(max_beyond, "max_beyond")
        is_default = most is None and last is None and (share := self._moving_share()) > 0
        if is_default and cut is None:
            most = Fraction(decimal_up(MAX_BEYOND * share * (1 - Fraction(1, 10**9)), 6))
        limit = self._limit(answer, max_error)
        verdict = self._judge(answer, limit, explain, blind_spots)
        beyond = self._beyond(answer, most)
        length, unjudged = "pass" if most is None else outcome_of(beyond, most), None
        if is_default:
            part = relative(beyond, Interval(share, share))
            if cut is not None:
                part = self._beyond_in_model(answer)
                length = outcome_of(part, MAX_BEYOND)
            if length != "pass":
                unjudged = (
                    f"The result ends at degree {answer.degree}, and a share in {part} of the "
                    f"{'true' if cut is None else 'model'} norm at l >= 1 lies past that, where 0.1 may. "
                    f"Give more degrees, or say with up_to={answer.degree} (--up-to) that these will do."
                )
        outcomes, explanations = {verdict.outcome, length}, verdict.explanations
        if any(_CUT in text for text in explanations):
            p, padded = self._parameters, _last_filled(answer) < answer.degree
            advice = f" ({sufficient_cut(self._initial(p), p, limit.absolute, padded=padded)})"
            explanations = tuple(text + advice * (_CUT in text) for text in explanations)
        return replace(
            verdict,
            outcome="fail" if "fail" in outcomes else "undecided" if "undecided" in outcomes else "pass",
            beyond=beyond,
            max_beyond=most,
            unjudged=unjudged,
            explanations=explanations,
            blind_spots=verdict.blind_spots if outcomes == {"pass"} else None,
            reference="true" if cut is None else f"truncated to degree {cut} after each twist",
        )

    def _scale(self, answer: Expansion) -> Scale:
        p = self._parameters
        return self._scale_at(max(answer.degree, self._initial(p).lmax), max(len(p.slots) * abs(p.steps), 1))

    def _beyond_in_model(self, answer: Expansion) -> Interval:
        """The share of the truncated model's norm at l >= 1 that lies past the result's degrees.

        Proof: proofs/oracle.md#norm-beyond
        """
        p, none = self._parameters, Interval(Fraction(0), Fraction(0))
        if p.steps and answer.degree >= (p.cut or 0):
            return none
        tolerance = max(_BEYOND_TOLERANCE * self._moving_share(), MIN_TOLERANCE)
        initial = self._refined(p, tolerance)
        model = p.evolved(initial, tolerance, None, answer.progress)
        past, moving = norm_beyond(model, answer.degree), norm_beyond(model, 0)
        return relative(past, moving) if moving.lower else Interval(none.lower, Fraction(past.upper > 0))

    def _latest(self, answer: Expansion) -> Reference:
        return self._reference(self._parameters, answer, self._first_tolerance)

    def _up_to(self, answer: Expansion) -> int | None:
        return answer.degree if self._parameters.steps and answer.degree <= _LAST_PROJECTED else None

    def _beyond(self, answer: Expansion, most: Fraction | None) -> Interval:
        """Proof: proofs/oracle.md#norm-beyond"""
        (_, norm, source), up_to = self._latest(answer), self._up_to(answer)
        whole = varied(self._parameters, cut=None)
        is_true = whole == self._parameters
        beyond = Interval(Fraction(0), Fraction(1))
        tolerance = self._first_tolerance if is_true else _BEYOND_TOLERANCE
        if is_true and up_to is None:
            beyond = relative(norm_beyond(source, answer.degree), norm)
            if most is None or outcome_of(beyond, most) != "undecided":
                return beyond
        elif up_to is not None and (
            is_true or max(whole.degrees(self._initial(whole).lmax, up_to)) < FARTHEST_DEGREE
        ):
            low = self._reference(whole, answer, self._first_tolerance).source
            beyond = share_outside(norm_of(low), norm)
            is_decided = most is None or outcome_of(beyond, most) != "undecided"
            if is_decided and beyond.upper - beyond.lower <= SHARP * beyond.lower:
                return beyond
        if most:
            tolerance = min(tolerance, max(most / 10**6, MIN_TOLERANCE))
        if tolerance not in self._true:
            self._true[tolerance] = true_if_near(
                self._refined(whole, tolerance), whole, tolerance, answer.progress
            )
        true = self._true[tolerance]
        return beyond if true is None else relative(norm_beyond(true, answer.degree), norm)

    def _compute(self, p: Steps, answer: Expansion, tolerance: Fraction) -> Reference:
        """Proof: proofs/oracle.md#truncated-model"""
        initial, up_to = self._refined(p, tolerance), self._up_to(answer)
        state = p.evolved(initial, tolerance, up_to, answer.progress)
        judged = state = state if up_to is None else state.truncated(up_to)
        if (convention := answer.coefficients.convention).polar_y:
            judged = in_axes_of(state.truncated(answer.degree), convention, 4 - floor_log2(tolerance))
        return Reference(density_rows(judged), norm_of(initial), state)

    def _size_key(self, answer: Expansion) -> int:
        polar_y = answer.coefficients.convention.polar_y
        return 2 * (answer.degree + 1) + polar_y if polar_y or self._up_to(answer) is not None else 0

    def _reach(self, answer: Expansion) -> int:
        """About the highest degree on which the result depends."""
        p, known = self._parameters, self._latest(answer).source.lmax
        start = self._initial(p).lmax
        on_the_way = () if self._up_to(answer) is None else p.degrees(start, answer.degree)
        return int(max(known, start, *on_the_way))

    def _mistakes(self, answer: Expansion) -> list[Mistake]:
        """A convention that is wrong in both the input and the result is a change of the angles."""
        p = self._parameters
        steps, twists, turns, count = p.steps, p.names(Twist), p.names(Turn), len(p.slots)
        forward, is_kicked = -1 if steps < 0 else 1, as_kicked(p.top(p.spin)) is not None
        order = (
            f"{p.slots[1].name} before {p.slots[0].name}" if count == 2 else "the moves in the opposite order"
        )
        unseen = {0, answer.degree} if abs(steps) * len(twists) == 1 else {0}  # cuts that change no result
        cuts = {answer.degree, _last_filled(answer)} - unseen if steps and p.cut is None else set()
        return [
            *([negating(f"sign of {every(twists, 'twist')}", "twist", *twists)] if twists else []),
            *([negating("transposed or passive turn", "transposed", *turns)] if turns else []),
            *([reordering(order, reversed(range(count)))] if count > 1 else []),
            *([] if is_kicked else single_move_mistakes(p)),
            setting("a step too many", "steps", steps=steps + forward),
            *([setting("a step too few", "steps", steps=steps - forward)] if steps else []),
            setting("passive: the inverse map", "steps", steps=-steps),
            *usual.unmoved(setting("not evolved, and not rotated at all", "steps", steps=0)),
            mirroring("conjugated (input and result)", "conjugated", (1, -1, 1)),
            mirroring("Condon-Shortley phase (input and result)", "phase", (-1, -1, 1)),
            mirroring("m reversed (input and result)", "reversed", (-1, 1, 1)),
            *self._misreadings(answer),
            *self._misread_throughout(answer, {"ortho", "4pi"}),
            *(usual.units(*turns) if turns else []),
            *([zeroing("twisted, but not rotated at all", "unit", *turns)] if is_kicked else []),
            *(setting(f"{_CUT} {l}", "cut", cut=l, harmless=True) for l in sorted(cuts)),
        ]

    def _sensitivity(self, answer: Expansion) -> Fraction:
        p = self._parameters
        return Fraction(4 * max(len(p.slots), 2) * (self._reach(answer) + 1) * (abs(p.steps) + 1))

    def _screen(self, answer: Expansion, worst: Place) -> Screen:
        """Compare one weighted sum of low coefficients. Proof: proofs/oracle.md#explanations"""
        true, spin = self._latest(answer).source, self._parameters.spin
        degree = min(low_degree(true, Fraction(1, 10**4)), answer.degree)
        degree = degree if spin is None else min(degree, int(2 * spin))
        integers = np.random.default_rng(0).integers(2**19, 2**20, (degree + 1) ** 2).astype(object)
        axes = replace(STANDARD, polar_y=answer.coefficients.convention.polar_y)
        weights = from_entries(array_coefficients(integers.astype(float), axes))
        probe = Probe(weights, self._reach(answer))
        norm, weight = cache(norm_of), norm_of(weights).upper

        @cache
        def got(reading: Reading, size: Fraction) -> acb:
            low = answer.rows(reading, SCREEN_TOLERANCE * size, degree)
            rows = [low.row(l) for l in range(degree + 1)]
            sums = (integers.dot(np.concatenate([row[axis] for row in rows])) for axis in (0, 1))
            return acb(*(around(x * power_of_two(rows[0].exponent), weight * low.radius) for x in sums))

        @cache
        def expected(p: Steps) -> acb:
            return probe.after(self._initial(p), half_steps(p.top(p.spin), p.steps, p.cut))

        def may_fit(variant: Variant, limit: Limit) -> bool:
            size = norm(self._initial(variant.parameters)).upper
            one, other = got(variant.reading, size), expected(variant.parameters)
            with precision(128):
                return not abs(one - other) > ball(limit.absolute * size * weight)

        def misfit(p: Steps) -> Any:
            rows, size, _ = self._compute(p, replace(answer, progress=None), FIT_TOLERANCE)
            low = answer.rows(Reading(), FIT_TOLERANCE * size.upper, degree)
            return residual(low, rows, range(degree + 1))

        return Screen(self._parameters, may_fit, misfit)


def _last_filled(answer: Expansion) -> int:
    given = answer.coefficients
    return int(given.degrees[given.re.nonzero | given.im.nonzero].max(initial=0))


def _input_degree(c: Any) -> int:
    return 6 if c.input == "broad" else 2


def _reach(c: Any) -> int:
    """About the last degree of the density that counts."""
    return int(min(4 * _input_degree(c) * (1 + 0.6 * min(abs(c.twist), 1e3)) ** min(c.steps, 64), 1e9))


ROWS = (
    Operation(
        "evolve",
        Evolution,
        "Kicked-top evolution",
        asks="input twist turn steps",
        example="result.csv --initial x --twist 3 --steps 3",
        request=lambda c: (_input_degree(c), c.twist, c.turn, c.steps),
        signature="coefficients twist turn steps",
        conventional=True,
        degree=_reach,
        seconds=lambda c: 0.008 + 0.005 * c.steps + 6e-6 * _reach(c) ** 2,
        searched=lambda c: _reach(c) + 16 <= min(c.max_degree or 128, 128),
        unsearched="negative steps, inputs past degree 6, and outside the series densities past degree 128",
        measure="in L2 over the degrees returned, against the untruncated density, relative to the norm",
        axes=("order m", "degree l"),
    ),
)
