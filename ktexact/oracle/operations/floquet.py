"""The Floquet matrix of the quantum top."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from ktexact.exact.balls import floor_log2
from ktexact.inputs.top import as_kicked
from ktexact.oracle.judge.declaration import declared
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, setting
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.operations.arguments import QuantumTop
from ktexact.oracle.operations.quantum_problem import ByOrders, OrderOfM, StepsInDoubles, within_reach
from ktexact.oracle.operations.row import Operation, array_seconds
from ktexact.oracle.operations.step import FIRSTS, described, step_mistakes
from ktexact.quantum.floquet import floquet_balls
from ktexact.special.ball_array import BallArray
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress, no_progress


@declared
class Floquet(ByOrders):
    """The matrix of one step of a quantum top. `convention` is `standard` (m upward) or `qutip`."""

    top: QuantumTop
    _: KW_ONLY
    convention: OrderOfM = "standard"

    _qobj = "oper"

    def _prepare(self, p: P) -> P:
        step = self._take_top(p.top, reversed=False, conjugated=False, transposed=False)
        self._take_convention(p.convention, 2)
        self._subject = f"the Floquet matrix of {described(p.top)}"
        return step

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        top = p.top(self._spin)
        matrix = floquet_balls(top, -floor_log2(within_reach(goal.absolute, top)), progress or no_progress)
        return self._as_given(p, matrix)  # type: ignore[no-any-return]

    def _as_given(self, p: P, matrix: Any) -> Any:
        """Make the mistakes in the matrix as a whole. Doing so twice undoes them."""
        matrix = matrix.conj() if p.conjugated else matrix
        return self._ordered(p, matrix.T if p.transposed else matrix)

    def _in_doubles(self, p: P, steps: StepsInDoubles, got: Any) -> tuple[Any, Any, float]:
        """The two matrices are compared on one vector of norm 1. Proof: proofs/quantum.md#judging."""
        size, (step, error) = self._n + 1, steps.of(p.top(self._spin))
        probe = np.exp(1j * np.arange(size)[:, None] ** 2) / np.sqrt(size)
        gaps = self._as_given(p, got.reshape(size, size)) @ probe - step(probe)
        return 1.0, gaps.ravel(), error * (1 + float(np.linalg.norm(got)))

    def _entry(self, index: tuple[int, ...]) -> Name:
        first, second = map(self._m, index)
        return f"U(m1={first}, m2={second})", (first, second)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        """A kicked top's turn is real, so these only change the signs and the order of its two moves."""
        is_kicked = as_kicked(self._parameters.top(self._spin)) is not None
        return [
            *step_mistakes(self._parameters, self._spin),
            setting("m reversed", "turn" if is_kicked else "reversed", reversed=True),
            setting("conjugated", "twist" if is_kicked else "conjugated", conjugated=True),
            *([] if is_kicked else [setting("transposed", "transposed", transposed=True)]),
        ]


ROWS = (
    Operation(
        "floquet",
        Floquet,
        "Floquet matrices",
        asks="spin twist turn first",
        implies=lambda c: {"convention": "standard"},
        words=FIRSTS,
        example="u.npy --spin 20 --twist 3 --first turn --convention qutip",
        smallest=lambda c: 0.5,
        seconds=lambda c: 0.003 + array_seconds((2 * c.spin + 1) ** 2),
        axes=("column m2", "row m1"),
    ),
)
