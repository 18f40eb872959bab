"""The expectation of an operator along the steps of a quantum top."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from math import log2
from typing import Annotated, Any

import numpy as np

from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import ULPS, Scale, logarithm, natural_limit, share_allowed
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, setting, varied
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.operations.arguments import QuantumTop, Steps
from ktexact.oracle.operations.ket import INITIAL_KET, KET_ROW, KetProblem
from ktexact.oracle.operations.quantum_problem import OrderOfM, StepsInDoubles
from ktexact.oracle.operations.step import counted, described, step_mistakes
from ktexact.quantum.amplitudes import Amplitudes
from ktexact.quantum.operators import (
    checked_operator,
    expectations,
    image_size,
    matrix_of,
    scaled_operator,
    terms_size,
)
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal
from ktexact.states.ket import Ket, amplitudes_of, coherent_angles
from ktexact.support.machine import Progress

_HEADROOM, _LEAST_ROUNDINGS = 2**10, 16  # see docs/verdicts.md#the-default-limit
_OPERATOR = Argument(
    "POLYNOMIAL", 'A polynomial in Jx, Jy, Jz and j, such as "Jz/j".', parse=checked_operator
)
_LAST_ONLY = Argument("", "The result is one value, after the last step.", "switch")


@declared
class Expectation(KetProblem):
    """The expectation of `operator` after 0, 1, ... steps from `initial`, or with `last_only` after the last.

    `initial` is a Ket, "coherent(theta, phi)", or an array or a Qobj in `convention`. It is scaled to norm 1.
    """

    operator: Annotated[str, _OPERATOR]
    initial: Annotated[Any, INITIAL_KET]
    top: QuantumTop
    steps: Steps
    _: KW_ONLY
    convention: OrderOfM = "standard"
    last_only: Annotated[bool, _LAST_ONLY] = False

    def _prepare(self, p: P) -> P:
        step = self._take_kicks(p, late=False)
        self._operator, (_, self._norm, self._is_hermitian) = p.operator, matrix_of(p.operator, self._n, 64)
        self._stops = range(abs(step.steps) * bool(p.last_only), abs(step.steps) + 1)
        self._block = (len(self._stops),)
        when = "after" if p.last_only else "over"
        self._subject = f"<{' '.join(p.operator.split())}> {when} {counted(step.steps)} of {described(p.top)}"
        amplitudes_of(self._initial).direction_error()  # refuses a ket that may be zero
        return step

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        tolerance = min(goal.absolute / (16 * self._norm or 1), Fraction(1, 2**20))
        kets = self._kets(p, [stop + p.late for stop in self._stops], tolerance, progress)
        values = objects(expectations(ket, self._operator)[0] for ket in kets)
        return ball_array(values, not self._is_hermitian)

    def _size(self) -> Fraction:
        return self._norm or Fraction(1)

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """A high power may be far smaller on these kets than its norm, and so are a right code's errors."""
        whole = Scale("the operator's norm", self._degree, logarithm(self._size()), 2 * self._kicks_loss())
        roundings = _LEAST_ROUNDINGS * (1 + self._stops[-1]) * answer.kind.rounding
        share = float(roundings / share_allowed(answer.kind, whole)) if self._norm else 1
        for ket in self._start_and_stops():
            if (share := max(share, _HEADROOM * image_size(ket, self._operator))) >= 1:
                return whole
        return replace(whole, name="the operator's size on these kets", log_size=whole.log_size + log2(share))

    def _moved(self, shift: Fraction) -> Iterator[P]:
        """A coherent ket's theta and phi are arguments too."""
        yield from super()._moved(shift)
        if angles := coherent_angles(self._initial):
            theta, phi = angles
            for moved in ((theta * (1 + shift), phi), (theta, phi * (1 + shift))):
                yield varied(self._parameters, initial=Ket.coherent(self._spin, *moved))

    def _default_limit(self, answer: ArrayAnswer) -> Limit:
        """Where the terms cancel, a tightened limit still allows the roundings of the amplitudes.

        It stays below half of a truth that is clear of those roundings. Proof: proofs/oracle.md#never-empty
        """
        limit, natural = super()._default_limit(answer), natural_limit(answer.kind, self._scale_of(answer))
        if limit.absolute >= natural.absolute:
            return limit
        tolerance = min(Fraction(1, 2**40), limit.absolute / self._size() / 1000)
        kets = self._kets(self._parameters, self._stops, tolerance, None)
        terms = max(terms_size(ket, self._operator) for ket in kets)

        def roundings(count: int) -> Fraction:
            return terms * Fraction(min(2 * ULPS * count * answer.kind.rounding, 1 / 16))

        factors, steps = self._n + 1, self._stops[-1]  # an amplitude has about 2j factors
        least = min(roundings(factors * (1 + steps)), natural.absolute)
        true = self._reference(self._parameters, answer, Fraction(1)).rows
        size = max(abs(part) for k in range(len(self._stops)) for part in true.entry((0, k))[:2])
        if size + true.radius > roundings(factors + steps):
            least = min(least, (size - true.radius) / 2)
        if least <= limit.absolute:
            return limit
        reason = f"the default for {answer.kind.name}: {float(least / terms):.2g} of the terms, which cancel"
        return replace(limit, absolute=least, reason=reason)

    def _start_and_stops(self) -> Iterator[Amplitudes]:
        """Yield the initial ket, and then roughly those that are judged."""
        yield amplitudes_of(self._initial)
        yield from self._kets(self._parameters, self._stops, Fraction(1, 2**40), None)

    def _in_doubles(self, p: P, steps: StepsInDoubles, got: Any) -> tuple[Any, Any, float]:
        """Proof: proofs/quantum.md#judging"""
        operator, exponent = scaled_operator(self._operator, self._n, 4)
        kets, error = self._kets_in_doubles(p, steps, [stop + p.late for stop in self._stops])
        matrix = operator.doubles()
        values = np.array([np.vdot(ket, matrix @ ket) for ket in kets]) * np.exp2(exponent)
        blur = (3 * error + (self._n + 1) ** 2 * 2.0**-47) * np.exp2(exponent) * len(values) ** 0.5
        return values, got - values, float(blur)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        return [Axis("step", np.array(self._stops))]

    def _entry(self, index: tuple[int, ...]) -> Name:
        step = self._stops[index[0]] * (-1 if self._parameters.steps < 0 else 1)
        return f"the value after {step} steps", (step,)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        return [
            *step_mistakes(self._parameters, self._spin),
            setting("m reversed (the input)", "reversed", input_reversed=True),
            setting("one step late: the first value is taken after a step", "late", late=True),
        ]


ROWS = (
    replace(
        KET_ROW,
        name="expectation",
        problem=Expectation,
        title="The mean of Jz/j in kicked coherent states",
        implies=lambda c: KET_ROW.implies(c) | {"operator": "Jz/j"},
        example='jz.txt --operator "Jz/j" --initial "coherent(1, 2)" --spin 20 --steps 100',
        shape=lambda c: (c.steps + 1,),
        seconds=lambda c: 0.002 + (2 + c.steps) * (5e-4 + 8e-5 * c.spin + 5e-7 * c.spin**2),
        measure="the largest absolute error of the mean of Jz/j over the steps",
        axes=("step", ""),
        origin=lambda c: (0, 0),
    ),
)
