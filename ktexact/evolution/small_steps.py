"""Which steps of a long run go by bundles or by tables, whose making must be paid for by many steps.

The choice depends on the request and the state alone. So threads, executors and resuming change no bit.
"""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, cast

from ktexact.core.moves import Engine
from ktexact.core.stages import twists_of
from ktexact.core.state import State
from ktexact.core.step import step_share
from ktexact.evolution.request import Request
from ktexact.exact.balls import floor_log2
from ktexact.kernel.compiled import loading
from ktexact.kernel.radix import limbs_for
from ktexact.support.machine import Progress

if TYPE_CHECKING:
    from ktexact.core.fast import FastEngine
    from ktexact.core.tabled_step import TabledStep

MANY_STEPS = 16
_STEPS_A_DEGREE = 2  # that tables must serve, since each degree takes a probe
_SETTLED = 2  # steps, after which the parts that a run fills no longer grow in number
_TABLE_BYTES = 1 << 27
_STRONG = 4096  # a twist times an order, past which a probe costs far more than a state of lower orders


def step_engine(request: Request, progress: Progress) -> Engine:
    """Make the engine for one stage of a run, with bundles if it has many steps."""
    engine = request.made_engine(progress)
    return replace(cast("FastEngine", engine), bundles=True) if _is_long(request) else engine


def _is_long(request: Request) -> bool:
    return request.engine == "fast" and request.steps >= MANY_STEPS


class Tables:
    """The tables of one run, for the steps that have the cuts of the first, and so the same matrices."""

    def __init__(self, request: Request) -> None:
        self._request, self._cut = request, request.cuts[1] if request.steps else None
        self._step: TabledStep | None = None
        self._lmax = self._part_bytes = 0  # unless tables are worth making
        if not (_is_long(request) and request.budget):
            return
        norm = request.start.midpoints.norm + request.budget  # bounds that of the midpoints at any step
        self._allowed = request.budget * step_share(1, request.steps, equal=True) / norm * Fraction(63, 64)
        twists, cut = twists_of(request.stages), self._cut
        lmax = min((int(n) for n in (cut, request.spin and 2 * request.spin) if n is not None), default=0)
        self._strong = any(abs(strength.scaled(0)) * lmax > _STRONG for strength in twists)
        served = request.cuts[1:].count(cut) // len(twists)
        if served >= _STEPS_A_DEGREE * lmax and not any(strength.is_zero() for strength in twists):
            entry_bytes = 8 * limbs_for(20 - floor_log2(self._allowed))
            self._lmax, self._part_bytes = lmax, len(request.stages) * lmax**3 // 3 * entry_bytes

    @property
    def planned(self) -> bool:
        """Whether the degrees are bounded and the steps many, so that the last cost no more than the rest."""
        return self._lmax > 0

    def stepped(self, state: State, step: int, budget: Fraction, progress: Progress) -> State | None:
        """Take this step by tables, if the state all but fills them and they are not too large."""
        request, lmax, cut = self._request, self._lmax, self._cut
        if not (step > _SETTLED and 0 < 3 * lmax / 4 <= state.lmax <= lmax):
            return None
        if not 0 < len(state.midpoints.parts) <= _TABLE_BYTES / max(self._part_bytes, 1):
            return None
        if self._strong and state.midpoints.highest_order() < 3 * lmax / 4:
            return None
        if any(own != cut for own in request.cuts_of(step)):
            return None
        if self._step is None:
            engine = step_engine(request._replace(executor=None), progress)
            with loading:
                from ktexact.core.tabled_step import TabledStep
            self._step = TabledStep(request.stages, request.spin, lmax, self._allowed, engine)
        return self._step(state, budget)
