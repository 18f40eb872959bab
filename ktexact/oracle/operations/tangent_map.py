"""The Jacobian of the classical top, in the coordinates that codes use."""

from dataclasses import KW_ONLY
from functools import partial, reduce
from typing import Annotated, Any

import numpy as np
from flint import arb, arb_mat

from ktexact.exact.balls import floor_log2, power_of_two, precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.numbers import ONE, PI
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, rearranging, setting
from ktexact.oracle.judge.problem import Name, P, shown
from ktexact.oracle.operations.arguments import ClassicalTop, Steps, batch, reals
from ktexact.oracle.operations.orbit import ROUNDINGS
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.step import FIRSTS, Step, counted, described, step_mistakes
from ktexact.orbits.certified import direction_of, require_classical
from ktexact.orbits.charts import COORDINATES, PLANAR, into_chart, out_of_chart, point_of
from ktexact.orbits.tangent import BallMap, Point
from ktexact.special.accuracy import GUARD_BITS, narrow, refine
from ktexact.special.arguments import as_exact
from ktexact.special.ball_array import BallArray, ball_array, balls_of
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress, no_progress

MAX_STEPS = 1000
_SHIFT_BITS = 80  # of the change in the arguments that shows how the map enlarges rounding


def _coordinates(given: Any, name: str) -> str:
    text = "".join(given.split()) if isinstance(given, str) else None
    if text is None or text not in COORDINATES:
        raise InputError(f"{name} must be one of {', '.join(map(repr, COORDINATES))}, not {given!r}")
    return text


_POINT = batch(
    "X,Y,Z",
    "The points, which are scaled onto the sphere; or the two --coordinates of each.",
    reals,
    Kind.VECTOR,
    1,
    components=(*"xyz",),
)
_COORDINATES = Argument("NAMES", f"Of the rows and columns: {' or '.join(COORDINATES)}.", parse=_coordinates)


@declared
class TangentMap(ArrayProblem):
    """The Jacobians of so many steps: row i and column k hold d(new coordinate i) / d(old coordinate k)."""

    point: Annotated[Any, _POINT]
    top: ClassicalTop
    _: KW_ONLY
    steps: Steps = 1
    coordinates: Annotated[str, _COORDINATES] = "xyz"

    def _prepare(self, p: P) -> Step:
        require_classical(p.top)
        if abs(p.steps) > MAX_STEPS:
            raise LimitError(f"a tangent map is judged for at most {MAX_STEPS} steps")
        self._names = p.coordinates.split(",") if p.coordinates in PLANAR else [*"xyz"]
        if p.point.shape[-1:] not in ((3,), (len(self._names),)):
            raise InputError(
                f"point must have the shape (..., 3), or (..., 2) with coordinates such as 'theta,phi', "
                f"not {p.point.shape}"
            )
        for row in as_exact(p.point).reshape(-1, p.point.shape[-1]):
            _check_point(row, self._names)
        self._degree, self._block = 1, (len(self._names),) * 2
        what = f"the tangent map in {p.coordinates} coordinates"
        self._subject = f"{what}, of {counted(p.steps)} of {described(p.top)}"
        faults = dict.fromkeys(("late", "transposed", "backward"), False)
        step: Step = Step.of(p.top, point=p.point, steps=p.steps, coordinates=p.coordinates, **faults)
        self._angles = step.angles()
        return step

    def _misshapen(self, shape: tuple[int, ...]) -> InputError:
        if shape[-2:] == (2, 2) != self._block:
            return InputError(f"a 2 by 2 result needs its coordinates: one of {', '.join(map(repr, PLANAR))}")
        return super()._misshapen(shape)

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        """Proof: proofs/orbits.md#charts"""
        rows, bits = as_exact(p.point).reshape(-1, p.point.shape[-1]), -floor_log2(goal.absolute)
        top, entries = p.top(), []
        steps: dict[int, BallMap] = {}

        def attempt(row: Any, working_bits: int) -> list[arb] | None:
            with precision(working_bits):
                if working_bits not in steps:
                    steps[working_bits] = BallMap.of(top, inverse=p.steps < 0)
                found = _jacobian(steps[working_bits], point_of(row, self._names), p).entries()
            return found if narrow(found, bits) else None

        for done, row in enumerate(rows):
            (progress or no_progress)("tangent maps", done / len(rows))
            entries += refine(partial(attempt, row), max(bits, 0) + 2 * GUARD_BITS + 4 * abs(p.steps))
        return ball_array(np.array(entries, object).reshape(*p.point.shape[:-1], *self._block))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """The map enlarges each step's rounding about as much as it does a change in its arguments."""
        p, shift = self._parameters, power_of_two(-_SHIFT_BITS)
        near = p.nudged(shift)
        near.point = as_exact(p.point) + np.array([shift, -shift * 3 / 4, shift / 2][: p.point.shape[-1]])
        one, other = (balls_of(self._values(x, Goal(shift / 2**20), None)) for x in (p, near))
        with precision(64):
            sizes, changes = (
                np.abs(x.astype(float)).max(axis=(-2, -1), keepdims=True) for x in (one, one - other)
            )
        if not sizes.max() < 1e280:
            raise LimitError("this tangent map is past the range of doubles. Ask for fewer steps")
        loss = ROUNDINGS * (changes / sizes / float(shift) + abs(p.steps) * len(p.slots) / 2)
        return Scale("the matrix's largest entry", 1, np.log2(sizes), loss, shape=self.shape)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        names = np.array([*self._names])
        return [*super()._axes(answer), Axis("row", names[:, None]), Axis("column", names)]

    def _entry(self, index: tuple[int, ...]) -> Name:
        row, column = (self._names[k] for k in index[-2:])
        return f"d{row}'/d{column} at ({', '.join(map(shown, self._member('point', index)))})", index

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        p = self._parameters
        others = [x for x in COORDINATES if x != p.coordinates and (x in PLANAR) == (p.coordinates in PLANAR)]
        forward = -1 if p.steps < 0 else 1
        products = [
            setting("each step's Jacobian transposed", "transposed", transposed=True),
            setting("the steps' Jacobians multiplied in the opposite order", "transposed", backward=True),
        ]
        return [
            rearranging("a transposed Jacobian", "transposed", partial(np.swapaxes, axis1=-1, axis2=-2)),
            *(products if abs(p.steps) > 1 else []),
            setting("the Jacobian taken after the step, at the new point", "late", late=True),
            *(setting(f"the coordinates {x}, not {p.coordinates}", "chart", coordinates=x) for x in others),
            setting("the inverse map", "steps", steps=-p.steps),
            setting("a step too many", "steps", steps=p.steps + forward),
            *([setting("a step too few", "steps", steps=p.steps - forward)] if abs(p.steps) > 1 else []),
            *step_mistakes(p, None),
        ]


def _jacobian(step: BallMap, point: Point, p: P) -> arb_mat:
    """Multiply the steps' derivatives, rightly or with the mistakes that `p` names."""
    points = [point]
    for _ in range(abs(p.steps) + p.late):
        points.append(step.image(points[-1]))
    points = points[p.late :]
    factors = [step.jacobian(x) for x in points[:-1]]
    if p.transposed or p.backward:
        ends = zip(factors, points, points[1:], strict=False)
        factors = [into_chart(b, p.coordinates) * x * out_of_chart(a, p.coordinates) for x, a, b in ends]
        factors = [x.transpose() for x in factors] if p.transposed else factors[::-1]
    else:
        factors = [out_of_chart(points[0], p.coordinates), *factors, into_chart(points[-1], p.coordinates)]
    return reduce(lambda product, factor: factor * product, factors)


def _check_point(row: Any, names: list[str]) -> None:
    if len(row) == 3:
        direction_of(row, "point")
        return
    given = dict(zip(names, row, strict=True))
    gaps = (given["theta"], PI - given["theta"]) if "theta" in given else (ONE + given["z"], ONE - given["z"])
    if min(gap.sign() for gap in gaps) <= 0:
        raise InputError("a point needs 0 < theta < pi, or -1 < z < 1. At a pole, use the coordinates xyz")


ROWS = (
    Operation(
        "tangent_map",
        TangentMap,
        "Tangent maps",
        asks="x y z twist turn first steps",
        words=FIRSTS,
        example="jacobian.txt --point 1,2,3 --twist 3",
        smallest=lambda c: 1,
        degree=lambda c: 1,
        seconds=lambda c: 2e-3 + 3e-4 * c.steps,
        searched=lambda c: c.steps * np.log1p(abs(c.twist)) < 3.5,
        unsearched="runs in which the map may enlarge a tangent vector more than thirtyfold",
        axes=("old coordinate", "new coordinate"),
        origin=lambda c: (0, 0),
    ),
)
