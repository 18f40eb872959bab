"""What the problems of the quantum top share: the step in doubles, which screens their mistakes."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ktexact.exact.balls import power_of_two
from ktexact.inputs.moves import Kick
from ktexact.inputs.top import Top, stages_of
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.rows import nearest_float
from ktexact.quantum.factors import Factor, TurnAboutY, factor_matrix, factors_of, turn_pairs
from ktexact.support.machine import no_progress

FINEST_EIGENVECTORS = power_of_two(-750)  # a reference that needs eigenvectors is taken no further
FITTED_SPIN = 100  # up to here a wrong angle is looked for, at the cost of a matrix for each try
_BITS = 50
_KEPT_BYTES = 400_000_000


def within_reach(tolerance: Fraction, top: Top) -> Fraction:
    """Give the tolerance, or the finest one that this top's kicks allow."""
    return max(tolerance, FINEST_EIGENVECTORS * any(isinstance(move, Kick) for move in top.moves))


def allowed_error(limit: Limit, values: Any) -> Any:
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
