"""The orbit of a point under the classical top.

Chaos takes every float code off the true orbit, so a failure is explained one step at a time: from each of
the code's own points, its next should be the image but for rounding.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from flint import acb, arb

from ktexact.exact.balls import ball, power_of_two, precision, upper
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import MIN_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.diagnosis import Diagnosis, Screen
from ktexact.oracle.judge.distance import entry_outcomes, residual
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.float_types import looks_single
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant
from ktexact.oracle.judge.problem import Name, P, shown
from ktexact.oracle.judge.verdict import Verdict
from ktexact.oracle.operations.arguments import ClassicalTop, Steps
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.step import FIRSTS, Step, described, step_mistakes
from ktexact.orbits.certified import MAX_STEPS, direction_of, orbit, require_classical
from ktexact.orbits.charts import point_of
from ktexact.orbits.tangent import BallMap
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress

# A step may be off by so many units of rounding, times 1 plus the sizes of its twists and turns.
ROUNDINGS = 16


@in_default_mode
@dataclass(frozen=True)
class OrbitVerdict(Verdict):
    """On a failure, `left_at` is the first step that is proven to be past the limit, or is not finite.

    `step_error` bounds how far any coordinate is from the image of the code's own previous point.
    `rounding_explains` says whether that is within what doubles, or a result's float32, account for.
    """

    left_at: int | None = None
    step_error: Fraction | None = None
    rounding_explains: bool | None = None

    def to_json(self) -> dict[str, Any]:
        error = None if self.step_error is None else decimal_up(self.step_error)
        own = {"left_at": self.left_at, "step_error": error, "rounding_explains": self.rounding_explains}
        return super().to_json() | own

    def _explained(self) -> list[str]:
        lines = [] if self.left_at is None else [f"The result leaves the true orbit at step {self.left_at}."]
        if self.step_error is not None:
            error = decimal_up(self.step_error)
            lines.append(
                f"Rounding explains that: each step is right to {error}, and the map enlarges such errors."
                if self.rounding_explains
                else f"Rounding does not explain that: a single step is off by as much as {error}."
            )
        return lines + super()._explained()


_START = Argument(
    "X,Y,Z",
    "The start, which is scaled onto the sphere.",
    "array",
    lambda start, _: direction_of(start),
    Kind.VECTOR,
    components=(*"xyz",),
)


@declared
class PointEvolution(ArrayProblem):
    """The rows (x, y, z) of an orbit, for steps 0 to |steps| from `start`, scaled onto the sphere."""

    start: Annotated[Iterable[Number], _START]
    top: ClassicalTop
    steps: Steps

    def _prepare(self, p: P) -> P:
        require_classical(p.top)
        if abs(p.steps) > MAX_STEPS:
            raise LimitError(f"a certified orbit has at most {MAX_STEPS} steps")
        self._start, self._coordinates = p.start, []
        self._steps: int = p.steps
        self._degree, self._block = 1, (abs(p.steps) + 1, 3)
        self._subject = f"{p.steps} steps from ({', '.join(map(shown, p.start))}) of {described(p.top)}"
        return Step.of(p.top)

    def layout(self) -> Layout:
        """Describe the result's shape, steps and axes, for a reader of files."""
        steps = np.arange(self.shape[0], dtype=np.float64)[:, None] * self._step(1)
        return Layout(self.shape, {"step": steps}, (*"xyz",))

    def _misshapen(self, shape: tuple[int, ...]) -> InputError:
        return InputError(
            f"the result has the shape {shape}. Give a row (x, y, z) for the start "
            f"and for each step, in the shape {self.shape}"
        )

    def _values(self, p: Step, goal: Goal, progress: Progress | None) -> BallArray:
        """Proof: proofs/quantum.md#judging"""
        tolerance = max(goal.absolute, MIN_TOLERANCE)
        return ball_array(
            orbit(self._start, p.top(), self._steps, tolerance=tolerance, progress=progress).points
        )

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """The map enlarges each step's rounding about as much as it does a change in its own angles."""
        p, shift = self._parameters, power_of_two(-80)
        one, other = (self._reference(x, answer, self._first_tolerance).rows for x in (p, p.nudged(shift)))
        growth = float(np.abs(residual(one, other, [0])).max() / shift)
        loss = ROUNDINGS * (growth + abs(self._steps) * max(len(p.slots) / 2, 1))
        return Scale("the sphere's radius", 1, loss=loss)

    def _entry(self, index: tuple[int, ...]) -> Name:
        return f"{'xyz'[index[1]]} at step {self._step(index[0])}", (self._step(index[0]), index[1])

    def _step(self, row: int) -> int:
        return -row if self._steps < 0 else row

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        return step_mistakes(self._parameters, None)

    def _judge(self, answer: ArrayAnswer, limit: Limit, explain: bool, blind_spots: bool) -> OrbitVerdict:
        plain = super()._judge(answer, limit, False, blind_spots)
        verdict = OrbitVerdict(**{field.name: getattr(plain, field.name) for field in fields(plain)})
        if verdict.outcome != "fail":
            return verdict
        expected = self._reference(self._parameters, answer, Fraction(1)).rows
        got = self._read(answer, Reading(), expected.radius or power_of_two(-1100))
        wrong = entry_outcomes(got, expected, 0, limit)[1] | ~answer.finite.ravel()
        verdict = replace(verdict, left_at=self._step(int(np.argmax(wrong)) // 3) if wrong.any() else None)
        if answer.non_finite or not explain:
            return verdict

        p = self._parameters
        unit = power_of_two(-min(24 if looks_single(answer.raw) else 53, answer.kind.bits))
        with precision(64):
            allowed = ROUNDINGS * unit * upper(sum((abs(vars(p)[x].real_ball()) for x in p.angles()), arb(1)))

        most = max(allowed, limit.absolute) if limit.is_given else allowed

        def fits(variant: Variant, _: Limit) -> bool:
            return all(error <= most for error in self._step_errors(variant.parameters, answer))

        error, found = max(self._step_errors(p, answer)), []
        if error > most:
            found = Diagnosis(
                p, self._mistakes(answer), limit, Screen(p, lambda *_: True), fits
            ).explanations()
        return replace(verdict, step_error=error, rounding_explains=error <= allowed, explanations=(*found,))

    def _step_errors(self, p: Step, answer: ArrayAnswer) -> Iterator[Fraction]:
        """For the start, then for each step from the point before. Proof: proofs/quantum.md#judging"""
        (real, imag), bits = answer.raw, 160 + sum(vars(p)[x].size() for x in p.angles())
        with precision(bits):
            step = BallMap.of(p.top(), inverse=self._steps < 0)
            image = point_of(self._start)
        for first in range(0, answer.finite.size, 3):
            with precision(bits):
                point = [
                    acb(*(ball(part.fraction((0, first + k))) for part in (real, imag))) for k in range(3)
                ]
                error = max(upper(abs(ours - true)) for ours, true in zip(point, image, strict=True))
                x, y, z = (value.real for value in point)
                image = step.image((x, y, z))
            yield error


ROWS = (
    Operation(
        "orbit",
        PointEvolution,
        "Orbits",
        asks="x y z twist turn first steps",
        words=FIRSTS,
        example="orbit.csv --start 1,2,3 --twist 3 --steps 100",
        degree=lambda c: 1,
        seconds=lambda c: 3e-4 * c.steps,
        searched=lambda c: c.steps * np.log1p(abs(c.twist)) < 7,
        unsearched="runs in which the map may enlarge a rounding error more than a thousandfold",
        measure="the largest absolute error of a coordinate",
        axes=("axis", "step"),
        origin=lambda c: (0, 0),
    ),
)
