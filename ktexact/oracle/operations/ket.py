"""A ket after some steps of the quantum top."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from flint import acb

from ktexact.evolution.kets import checked_kicks
from ktexact.exact.balls import ball, floor_log2, power_of_two, precision, sqrt_up
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Exact, I, shortened
from ktexact.formats.matrices import readings
from ktexact.formats.request import FileRequest
from ktexact.formats.results.placing import Layout
from ktexact.inputs.top import Top
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale, logarithm
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import subtract
from ktexact.oracle.judge.entrywise import ONE, ArrayAnswer, row_of_balls
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, setting, varied
from ktexact.oracle.judge.problem import Name, P, Reference
from ktexact.oracle.judge.rows import Place, nearest_float
from ktexact.oracle.judge.verdict import Verdict
from ktexact.oracle.operations.arguments import SPIN, QuantumTop, Steps, half_integer
from ktexact.oracle.operations.quantum_problem import (
    ORDER_OF_M,
    ByOrders,
    OrderOfM,
    QuantumProblem,
    StepsInDoubles,
    within_reach,
)
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.step import FIRSTS, counted, described, step_mistakes
from ktexact.quantum.amplitudes import Amplitudes, is_downward
from ktexact.quantum.factors import twice_spin
from ktexact.quantum.kicks import kicks
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal
from ktexact.states.ket import Ket, amplitudes_of, ket_named, names_ket, refined_ket
from ktexact.support.machine import Progress, no_progress

_PAIRED_WORK = 3 * 10**7  # entries times steps, up to which pairs of mistakes take a second or two
_SCREENED_WORK = 10**8  # the same, up to which a run for each mistake takes half a second in all
_NOT_TRIED = (
    "Mistakes in the step were not tried, since each takes a whole run. Judge a few steps to name them."
)
_SMALL_WORK = 100_000  # the same, up to which the finest first tolerance costs little


def _named_or_read(initial: str, spin: str, convention: str) -> str | list[Exact]:
    """A ket's name, or the amplitudes in a file."""
    if names_ket(initial):
        return initial
    j = half_integer(spin, "spin")
    orders = (np.arange(int(2 * j) + 1) - float(j)) * (-1 if is_downward(convention) else 1)
    try:
        read = next(readings(initial, Layout(orders.shape, {"m": orders}), FileRequest()))
    except InputError as error:
        raise InputError(f"the initial ket, of spin {j}: {error}") from None
    real, imag = read.real, read.imag
    if not (real.finite & imag.finite).all():
        raise InputError(f"{shortened(initial)} must hold finite numbers")
    return [I * imag.fraction(index) + real.fraction(index) for index in np.ndindex(real.shape)]


INITIAL_KET = Argument(
    parts={
        "initial": Argument("KET|FILE", "coherent(theta, phi), or a file of amplitudes."),
        "spin": SPIN,
        "convention": replace(ORDER_OF_M, default="standard"),
    },
    assemble=_named_or_read,
)


class KetProblem(QuantumProblem):
    """A problem that moves an initial ket by so many steps."""

    def _take_kicks(self, p: P, **more: Any) -> Any:
        """Check the top, the initial ket and the steps, and give the parameters."""
        n, _ = twice_spin(p.top), is_downward(p.convention)
        initial = ket_named(p.initial, p.top.spin) if isinstance(p.initial, str) else p.initial
        self._initial = Ket.from_array(initial, convention=p.convention)
        steps = checked_kicks(self._initial, p.top, p.steps)
        self._run_work = (n + 1) ** 2 * abs(steps)
        self._tries_pairs = self._sharpens = self._run_work <= _PAIRED_WORK
        if self._run_work > _SMALL_WORK:  # stay within reach of pairs of doubles
            self._first_tolerance = min(abs(steps), 256) * power_of_two(-72)
        return self._take_top(p.top, initial=self._initial, steps=steps, input_reversed=False, **more)

    def _work(self, answer: ArrayAnswer) -> int:
        """The reference is made of balls, so it is never judged in doubles."""
        return 0

    def _top_of(self, p: P) -> Top:
        top: Top = p.top(self._spin)
        return top.inverse() if p.steps < 0 else top

    def _kets(
        self, p: P, stops: Sequence[int], tolerance: Fraction, progress: Progress | None
    ) -> Iterator[Amplitudes]:
        """Yield the ket after each of these numbers of steps."""
        tolerance = within_reach(tolerance, top := self._top_of(p))
        ket = amplitudes_of(refined_ket(p.initial, 4 - floor_log2(tolerance)))
        ket = replace(ket, real=ket.real[::-1], imag=ket.imag[::-1]) if p.input_reversed else ket
        return kicks(ket, top, stops, tolerance, progress or no_progress)

    def _kets_in_doubles(
        self, p: P, steps: StepsInDoubles, stops: Sequence[int]
    ) -> tuple[Iterator[Any], float]:
        """Give those kets in doubles, scaled to norm 1, and a bound on their error.

        Proof: proofs/quantum.md#judging.
        """
        ket, (step, error) = amplitudes_of(self._initial), steps.of(self._top_of(p))
        with precision(64):
            start = (ket.midpoints() / (ball(ket.power()).sqrt() if ket.power() else 1)).astype(complex)

        def kets() -> Iterator[Any]:
            column = start[:: -1 if p.input_reversed else 1, None]
            for done, stop in pairwise([0, *stops]):
                for _ in range(stop - done):
                    column = step(column)
                yield column[:, 0]

        known = ket.error**2 < ket.power()
        error = 2 * error * (stops[-1] + 1) + (float(ket.direction_error()) if known else 1)
        return kets(), error if error < 1 / 2 else np.inf

    def _kicks_loss(self) -> float:
        """Each step adds its own errors."""
        return (self._step_loss() + 16 * (self._degree + 1)) * abs(int(self._parameters.steps))

    def _size(self) -> Fraction:
        """About the size of the result."""
        return sqrt_up(amplitudes_of(self._initial).power())

    def _sensitivity(self, answer: ArrayAnswer) -> Fraction:
        return super()._sensitivity(answer) * abs(int(self._parameters.steps)) * self._size()


@declared
class KetEvolution(KetProblem, ByOrders):
    """The amplitudes of `initial` after these steps: a Ket, "coherent(theta, phi)", or an array or a Qobj.

    Arrays are in `convention`, which is `standard` (m upward) or `qutip`. With `up_to_phase`, the true ket
    is given the global phase that suits the result best.
    """

    initial: Annotated[Any, INITIAL_KET]
    top: QuantumTop
    steps: Steps
    _: KW_ONLY
    convention: OrderOfM = "standard"
    up_to_phase: Annotated[bool, Argument("", "Allow a global phase.", "switch")] = False

    _qobj = "ket"

    def _prepare(self, p: P) -> P:
        # A further phase lies past the one that is nearest in L2.
        self._unphased = self._take_kicks(p, reversed=False, up_to_phase=False, further_phase=Fraction(0))
        self._take_convention(p.convention, 1)
        self._subject = f"a ket after {counted(p.steps)} of {described(p.top)}"
        self._subject += ", up to a global phase" * bool(p.up_to_phase)
        return varied(self._unphased, up_to_phase=bool(p.up_to_phase))

    def _also_takes(self, shape: tuple[int, ...]) -> bool:
        return shape == (self._n + 1, 1)

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        (ket,) = self._kets(p, [abs(p.steps)], goal.absolute / max(self._size(), Fraction(1)) / 2, progress)
        return ball_array(self._ordered(p, ket.balls()), True)

    def _reference(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        """Proof: proofs/quantum.md#judging"""
        if not p.up_to_phase:
            return super()._reference(p, answer, tolerance)
        plain = varied(p, up_to_phase=False, further_phase=Fraction(0))
        reference = super()._reference(plain, answer, tolerance)
        (balls, bits), got = reference.source, self._read(answer, Reading(), tolerance).row(0)
        with precision(bits + 64 + max(floor_log2(amplitudes_of(self._initial).power()), 0)):
            terms = zip(balls, *np.broadcast_arrays(got.real, np.asarray(got.imag, object)), strict=True)
            overlap = sum((x.mid().conjugate() * acb(re, im) for x, re, im in terms), acb(0)).mid()
            balls = balls if overlap.is_zero() else balls * (overlap / abs(overlap))
            balls = balls * acb(0, ball(p.further_phase)).exp() if p.further_phase else balls
        return Reference(row_of_balls(balls.tolist(), bits), ONE, (balls, bits))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        size = logarithm(amplitudes_of(self._initial).power()) / 2
        return Scale("the ket's norm", self._degree, size, self._kicks_loss())

    def _default_limit(self, answer: ArrayAnswer) -> Limit:
        """The limit does not depend on the phase that is fitted."""
        return QuantumProblem._default_limit(self._with(self._unphased), answer)

    def _with(self, p: P) -> "KetEvolution":
        problem = copy(self)
        problem._parameters, problem._references = p, self._references
        return problem

    def _judge(self, answer: ArrayAnswer, limit: Limit, explain: bool, blind_spots: bool) -> Verdict:
        """The phase that is nearest in L2 need not give the least largest error, so two more are tried.

        Proof: proofs/quantum.md#judging
        """
        p = self._parameters
        if p.up_to_phase and not answer.non_finite and not super()._judge(answer, limit, False, False):
            best = varied(p, further_phase=self._best_phase(answer, limit))
            for other in (best, self._unphased):
                problem = self._with(other)
                if verdict := QuantumProblem._judge(problem, answer, limit, False, blind_spots):
                    return verdict
        verdict = super()._judge(answer, limit, explain, blind_spots)
        is_open = explain and verdict.outcome == "fail" and not (verdict.explanations or answer.non_finite)
        return replace(verdict, caveat=_NOT_TRIED) if is_open and self._run_work > _SCREENED_WORK else verdict

    def _screen(self, answer: ArrayAnswer, worst: Place) -> Screen:
        """A long run that fails is not made again, unless the sizes of its amplitudes speak for a mistake."""
        screen, own = super()._screen(answer, worst), self._parameters
        if self._run_work <= _SCREENED_WORK:
            return screen
        true = abs(self._reference(own, answer, Fraction(1)).rows.values(1))
        got = abs(self._read(answer, Reading(), Fraction(1, 2**128)).values(1))

        def hasty(variant: Variant, limit: Limit) -> bool:
            p = variant.parameters
            if not p.steps:
                return screen.may_fit(variant, limit)
            is_same = not p.input_reversed and p.top(self._spin) == own.top(self._spin)
            return is_same and np.allclose(got, true[:: -1 if p.reversed else 1], 0, true.max() / 100)

        return screen._replace(hasty=hasty, residual=None)

    def _best_phase(self, answer: ArrayAnswer, limit: Limit) -> Fraction:
        """About the further phase at which the largest error, over what its entry is allowed, is least."""
        true = self._reference(self._parameters, answer, Fraction(1)).rows
        got = self._read(answer, Reading(), true.radius or power_of_two(-1100))
        size = floor_log2(sqrt_up(amplitudes_of(self._initial).power()) or Fraction(1))
        t, d = (
            row._replace(exponent=row.exponent - size).values()
            for row in (true.row(0), subtract(got.row(0), true.row(0))[0])
        )
        absolute, floor = (nearest_float(x / power_of_two(size)) for x in (limit.absolute, limit.floor))
        with np.errstate(all="ignore"):
            allowed = np.maximum(absolute + nearest_float(limit.relative) * abs(t), max(floor, 1e-300))
            middle, reach = 0.0, min(4 * abs(d).max() / abs(t).max(), np.pi)
            for _ in range(12):
                tries = middle + reach * np.linspace(-1, 1, 33)
                worst = (abs(d - np.expm1(1j * tries)[:, None] * t) / allowed).max(axis=1)
                middle, reach = float(tries[np.argmin(worst)]), reach / 16
        return Fraction(middle) if np.isfinite(middle) else Fraction(0)

    def _in_doubles(self, p: P, steps: StepsInDoubles, got: Any) -> tuple[Any, Any, float]:
        """Proof: proofs/quantum.md#judging"""
        key, size = (p.top(self._spin), p.steps, p.input_reversed), nearest_float(self._size())
        if key not in steps.found:
            kets, error = self._kets_in_doubles(p, steps, [abs(p.steps)])
            error = error * size + nearest_float(amplitudes_of(self._initial).error)
            steps.found[key] = next(kets) * size, error
        values = self._ordered(p, steps.found[key][0])
        values = values * np.exp(1j * np.angle(np.vdot(values, got)) * p.up_to_phase)
        return values, got - values, steps.found[key][1]

    def _entry(self, index: tuple[int, ...]) -> Name:
        return f"the amplitude of m={self._m(index[0])}", (self._m(index[0]),)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        mistakes = [
            *step_mistakes(self._parameters, self._spin),
            *usual.unmoved(setting("not evolved at all", "steps", steps=0)),
            setting("m reversed (the result)", "reversed", reversed=True),
            setting("m reversed (the input)", "reversed", input_reversed=True),
            setting("m reversed (input and result)", "reversed", reversed=True, input_reversed=True),
        ]
        phase = setting("a global phase, which up_to_phase allows", "phase", up_to_phase=True, harmless=True)
        return mistakes if self._parameters.up_to_phase else [*mistakes, phase]


KET_ROW = Operation(
    "ket",
    KetEvolution,
    "Kicked coherent states",
    asks="spin theta phi twist turn first steps",
    implies=lambda c: {"initial": Ket.coherent(c.spin, c.theta, c.phi), "convention": "standard"},
    own_fields={"theta": Kind.POLAR, "phi": Kind.AZIMUTH},
    words=FIRSTS,
    example='psi.npy --initial "coherent(1, 2)" --spin 20 --steps 10 --convention qutip --up-to-phase',
    shape=lambda c: (int(2 * c.spin) + 1,),
    smallest=lambda c: 0.5,
    valid=lambda c: 0 <= c.steps <= 10_000,
    seconds=lambda c: 0.002 + (2 + c.steps) * (3e-4 + 6e-5 * c.spin + 5e-7 * c.spin**2),
    measure="the largest absolute error of an amplitude",
    axes=("m", ""),
)
ROWS = (KET_ROW,)
