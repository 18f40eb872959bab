"""Adding an operation to the oracle: the character of a rotation, the sum of exp(i m angle) over m = -l..l.

In ktexact this would be the module ktexact/oracle/operations/character.py, with one line in the table
`MODULES` beside it. That gives `ktexact check character`, frozen vectors, a request of the adapter protocol,
conformance cases, audits and a section of their reports. An export in ktexact/oracle/__init__.py and an
`assert_character` in ktexact/testing make it public. Run: python examples/new_operation.py
"""

from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.exact.balls import precision
from ktexact.exact.numbers import Exact
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.mistakes import changed, mapping
from ktexact.oracle.operations.arguments import batch, reals
from ktexact.oracle.operations.row import Operation
from ktexact.special.accuracy import sin_cos
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal


def character(degree: int, angle: Any, tolerance: Goal, progress: Any) -> BallArray:
    """Enclose the trace of D for one degree, at each of an array of exact angles."""

    def trace(angle: Exact) -> arb:
        return 1 + 2 * sum((sin_cos(angle, m)[1] for m in range(1, degree + 1)), arb(0))

    with precision(tolerance.bits):
        return ball_array(changed(trace, angle))


@declared
class Character(ArrayProblem):
    """The characters of one degree."""

    degree: Annotated[int, Argument("L", "The degree.", "integer", kind=Kind.DEGREE)]
    angle: Annotated[Any, batch("A", "The angles.", reals, Kind.ANGLE)]

    _function = staticmethod(character)
    _title = "the character of degree {degree}"
    _label = "the character at {angle}"

    def _scale(self, answer: Any) -> Scale:
        return Scale("its largest value", answer.degree, np.log2(2 * answer.degree + 1))

    def _mistakes(self, answer: Any) -> list[Any]:
        halved = mapping("half the angle", "unit", ["angle"], lambda angle: angle / 2)
        return [halved, *usual.units("angle"), usual.OVERALL_SIGN]


ROWS = (
    Operation(
        "character",
        Character,
        "Characters",
        asks="degree angle",
        implies=lambda c: {"angle": [c.angle]},
        example="chi.txt --degree 3 --angle 0.5,pi/3",
    ),
)

if __name__ == "__main__":
    angles = np.array([0.5, 1.0, 2.0])
    print(Character(3, angles).judge(np.sin(3.5 * angles) / np.sin(angles / 2)))
    print(Character(3, angles).judge(np.sin(1.75 * angles) / np.sin(angles / 4)))
