"""What the problems of the quantum top share, such as the step in doubles that screens their mistakes."""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np

from ktexact.exact.balls import power_of_two
from ktexact.formats.results.placing import Layout
from ktexact.inputs.moves import Kick
from ktexact.inputs.top import Top, stages_of
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis, index_axis, matrix_axes
from ktexact.oracle.judge.declaration import Argument
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Reading, Variant
from ktexact.oracle.judge.problem import P
from ktexact.oracle.judge.rows import Place, nearest_float
from ktexact.oracle.operations.step import Step
from ktexact.quantum.amplitudes import is_downward, without_qobj
from ktexact.quantum.factors import Factor, TurnAboutY, factor_matrix, factors_of, turn_pairs, twice_spin
from ktexact.quantum.operators import matrix_of
from ktexact.states.ket import Ket
from ktexact.support.machine import no_progress

FINEST_EIGENVECTORS = power_of_two(-750)  # a reference that needs eigenvectors is taken no further
FITTED_SPIN = 100  # up to here a wrong angle is looked for, at the cost of a matrix for each try
_BITS = 50
_KEPT_BYTES = 400_000_000

ORDER_OF_M = Argument("NAME", "standard, with m upward, or qutip, with m downward.")
OrderOfM = Annotated[str, ORDER_OF_M]


def within_reach(tolerance: Fraction, top: Top) -> Fraction:
    """Give the tolerance, or the finest one that this top's kicks allow."""
    return max(tolerance, FINEST_EIGENVECTORS * any(isinstance(move, Kick) for move in top.moves))


def _allowed_error(limit: Limit, values: Any) -> Any:
    """Give at least what each entry may be off by, for true values of about this size."""
    relative = nearest_float(limit.relative)
    least = nearest_float(limit.absolute + limit.floor + 2 * limit.underflow)
    return (1 + relative) * (least + relative * abs(values))


class StepsInDoubles:
    """It applies the steps of tops of one spin, and keeps the factors that they share."""

    def __init__(self, n: int) -> None:
        self._n = n
        self.found: dict[Any, Any] = {}  # for a problem to keep what several mistakes share
        self._factor = lru_cache(4 + _KEPT_BYTES // (16 * (n + 1) ** 2))(self._factor_in_doubles)

    def of(self, top: Top) -> tuple[Callable[[Any], Any], float]:
        """Give the step as a function of complex columns, and the share of a column's norm that it may add.

        Proof: proofs/quantum.md#judging.
        """
        factors, slack = factors_of(stages_of(top), self._n, _BITS)
        matrices, errors = zip(*map(self._factor, factors), strict=True)

        def step(columns: Any) -> Any:
            for matrix in matrices:
                if matrix.shape[1] == 1:
                    columns = matrix * columns
                elif np.iscomplexobj(matrix):
                    columns = matrix @ columns
                elif columns.shape[1] == 1:  # BLAS repacks the whole matrix for two columns, but not for one
                    columns = matrix @ columns.real.copy() + 1j * (matrix @ columns.imag.copy())
                else:
                    columns = (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
            return columns

        return step, float(slack + sum(errors)) + len(factors) * (self._n + 1) ** 2 * 2.0**-47

    def _factor_in_doubles(self, factor: Factor) -> tuple[Any, Fraction]:
        if isinstance(factor, TurnAboutY) and (found := turn_pairs(self._n, factor.angle, _BITS)):
            return np.ascontiguousarray(found[0].high + found[0].low), found[1]
        matrix = factor_matrix(factor, self._n, _BITS, no_progress)
        return matrix.doubles(), matrix.error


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
                allowed = np.linalg.norm(np.broadcast_to(_allowed_error(limit, sizes), got.shape))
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
