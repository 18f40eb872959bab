"""The Floquet matrix of the quantum top."""

from abc import abstractmethod
from dataclasses import KW_ONLY
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np

from ktexact.exact.balls import floor_log2
from ktexact.formats.results.placing import Layout
from ktexact.inputs.moves import Kick
from ktexact.inputs.top import Top, as_kicked
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis, index_axis, matrix_axes
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, setting
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.operations.arguments import QuantumTop
from ktexact.oracle.operations.quantum_step import FITTED_SPIN, StepsInDoubles, allowed_error, within_reach
from ktexact.oracle.operations.row import Operation, array_seconds
from ktexact.oracle.operations.step import FIRSTS, Step, described, step_mistakes
from ktexact.quantum.amplitudes import is_downward, without_qobj
from ktexact.quantum.factors import twice_spin
from ktexact.quantum.floquet import floquet_balls
from ktexact.quantum.operators import matrix_of
from ktexact.special.ball_array import BallArray
from ktexact.special.goal import Goal
from ktexact.states.ket import Ket
from ktexact.support.machine import Progress, no_progress

ORDER_OF_M = Argument("NAME", "standard, with m upward, or qutip, with m downward.")
OrderOfM = Annotated[str, ORDER_OF_M]


class QuantumProblem(ArrayProblem):
    """An array that a quantum top gives. The same step in doubles screens the mistakes."""

    def _take_top(self, top: Top, **more: Any) -> Any:
        """Check the top, and give its step as the parameters, with these further ones."""
        self._n, step = twice_spin(top), Step.of(top, **more)
        self._spin, self._angles, self._degree = Fraction(self._n, 2), step.angles(), (self._n + 1) // 2
        return step

    def _scale(self, answer: ArrayAnswer) -> Scale:
        return Scale("the norm of a column", self._degree, loss=self._step_loss())

    def _step_loss(self) -> float:
        """Count the roundings that a right code may lose in a step. A kick's phases are as large as H."""
        p = self._parameters
        norms = [matrix_of(getattr(p, name).hamiltonian, self._n, 64).norm for name in p.names(Kick)]
        in_kicks = 16 * float(min(sum(norms), 2**60))
        return self._angle_loss(self._degree) * max(len(self._angles) / 2, 1) + in_kicks

    @abstractmethod
    def _in_doubles(self, p: P, steps: StepsInDoubles, got: Any) -> tuple[Any, Any, float]:
        """Give the true entries, the result's distance from them, and the most that doubles add to that.

        The distance is an array whose L2 norm is at most that of all the entries' errors.
        """

    def _screen(self, answer: ArrayAnswer, worst: Place) -> Screen:
        """Proof: proofs/quantum.md#judging"""
        got = self._read(answer, Reading(), Fraction(1, 2**128)).row(0).values()
        steps = StepsInDoubles(self._n)

        @cache
        def judged(p: P) -> tuple[Any, Any, float]:
            return self._in_doubles(p, steps, got)

        def may_fit(variant: Variant, limit: Limit) -> bool:
            with np.errstate(all="ignore"):
                sizes, gaps, blur = judged(variant.parameters)
                allowed = np.linalg.norm(np.broadcast_to(allowed_error(limit, sizes), got.shape))
                most = 2 * (allowed + (1 + float(limit.relative)) ** 2 * blur) + 2.0**-100
                return not np.linalg.norm(gaps) > most

        def residual(p: P) -> Any:
            return judged.__wrapped__(p)[1]

        return Screen(self._parameters, may_fit, residual if self._n <= 2 * FITTED_SPIN else None)


class ByOrders(QuantumProblem):
    """A matrix or a ket, with m in the convention's order."""

    _qobj: ClassVar[str]  # the type of QuTiP's object that a result may be

    def _take_convention(self, convention: str, axes: int) -> None:
        self._order_of_m, self._downward = convention, is_downward(convention)
        self._block = (self._n + 1,) * axes

    def layout(self) -> Layout:
        """Describe the result's shape and orders, for a reader of files."""
        names = ("m",) if len(self._block) == 1 else ("m1", "m2")
        return self._layout_by_orders(*names, sign=-1 if self._downward else 1)

    def _unwrapped(self, result: Any) -> Any:
        if isinstance(result, Ket):
            return result.amplitudes(convention=self._order_of_m)
        return without_qobj(result, self._order_of_m, self._qobj, "the result")

    def _ordered(self, p: P, upward: Any) -> Any:
        return upward[(slice(None, None, -1),) * upward.ndim] if self._downward != p.reversed else upward

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        orders = np.array([float(self._m(k)) for k in range(self._n + 1)])
        return matrix_axes(orders) if len(self._block) == 2 else [index_axis("order", orders)]

    def _m(self, index: int) -> Fraction | int:
        m = self._spin - index if self._downward else index - self._spin
        return m if m.denominator > 1 else int(m)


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
