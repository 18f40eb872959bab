"""The quasienergies of a quantum top, in any order and on any branch."""

from bisect import bisect_left
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.exact.balls import dyadic, floor_log2, precision
from ktexact.exact.limits import check_spin
from ktexact.oracle.judge.array_problem import Wrong
from ktexact.oracle.judge.declaration import Argument, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.entrywise import ONE, ArrayAnswer, row_of_balls
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, setting
from ktexact.oracle.judge.problem import Name, P, Reference
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.operations.arguments import QuantumTop
from ktexact.oracle.operations.quantum_problem import (
    FINEST_EIGENVECTORS,
    FITTED_SPIN,
    QuantumProblem,
    StepsInDoubles,
)
from ktexact.oracle.operations.row import Operation
from ktexact.oracle.operations.step import FIRSTS, described, step_mistakes
from ktexact.quantum.spectrum import levels_of
from ktexact.quantum.symmetry import LEAST_BITS, selection_of, split
from ktexact.special.accuracy import objects, to_fixed
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress, no_progress

OTHER_SIGN = "the other sign: the eigenvalues taken as exp(+i e)"
_PARITY = Argument("even|odd|CLASS", 'Only this parity, or a class such as "x=even,y=even".')


@declared
class Quasienergies(QuantumProblem):
    """Each e for which exp(-i e) is an eigenvalue of the Floquet matrix, or of its class `parity`.

    They may come in any order, and on any branch. The error is the largest distance round the circle, for the
    pairing with the true values that makes that least. A relative limit goes by the result's own branch.
    """

    top: QuantumTop
    _: KW_ONLY
    parity: Annotated[Any, _PARITY] = None

    _measure = "largest distance modulo 2 pi"
    _first_tolerance = Fraction(1, 2**66)

    def _prepare(self, p: P) -> P:
        step, self._selection = self._take_top(p.top, negated=False), selection_of(p.parity)
        check_spin(self._spin, "quasienergies")
        self._subject, self._block = f"the quasienergies of {described(p.top)}", (self._n + 1,)
        self._tries_pairs = self._spin <= FITTED_SPIN
        if self._selection.signs:
            found, chosen = split(p.top, LEAST_BITS, self._selection, no_progress)
            self._block = (sum(len(found.classes[name]) for name in chosen),)
            self._subject += f", in the class {self._selection}"
        return step

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        bits = -floor_log2(max(goal.absolute, FINEST_EIGENVECTORS))
        levels = levels_of(p.top(self._spin), self._selection, bits, progress or no_progress)
        return ball_array(objects(x.value.neg(exact=True) if p.negated else x.value for x in levels))

    def _work(self, answer: ArrayAnswer) -> int:
        """The values are paired as balls, so they are never judged in doubles."""
        return 0

    def _reference(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        """Put the true values in the result's order and on its branches. Proof: proofs/quantum.md#pairing."""
        balls, bits = super()._reference(p, answer, tolerance).source
        got = self._read(answer, Reading(), tolerance).row(0)
        places = max(-got.exponent, bits) + max(int(abs(got.real).max()).bit_length() + got.exponent, 0) + 8
        with precision(2 * places + 64):
            circle, unsure = 2 * arb.pi(), arb(0, dyadic(1, -bits - 1))
            *true, period = to_fixed([*balls, circle], places)
            pairs = nearest_on_circle([int(x) << places + got.exponent for x in got.real], true, period)
            balls = objects(balls[k] + circle * turns + unsure for k, turns in pairs)
        return Reference(row_of_balls(balls.tolist(), bits + 2), ONE, (balls, bits + 2))

    def _scale(self, answer: ArrayAnswer) -> Scale:
        return Scale("a radian", self._degree, loss=self._step_loss())

    def _default_limit(self, answer: ArrayAnswer) -> Limit:
        """A far branch earns no more room by default, and evenly spread values must not pass for any top."""
        limit = super()._default_limit(answer)
        eighth = Fraction(max(np.pi / (4 * self._block[0]), 4 * answer.kind.rounding))  # or a rounding of pi
        if limit.absolute > eighth:
            reason = f"the default for {answer.kind.name}: about an eighth of a mean spacing"
            return Limit(eighth, reason=reason)
        return replace(limit, relative=Fraction(0))

    def _in_doubles(self, p: P, steps: StepsInDoubles, got: Any) -> tuple[Any, Any, float]:
        """Bound the distance of one value from the whole spectrum. Proof: proofs/quantum.md#judging."""
        one, (step, error) = np.eye(self._n + 1, dtype=complex), steps.of(p.top(self._spin))
        shifted = step(one) - one * np.exp(1j * got[0].real * (1 if p.negated else -1))
        try:
            inverse = np.linalg.inv(shifted)
        except np.linalg.LinAlgError:
            inverse = 0 * one
        is_inverse = np.linalg.norm(one - inverse @ shifted) < 1 / 4
        distance = 1 / (2 * np.linalg.norm(inverse)) if is_inverse else 0.0
        return abs(got[0]) + np.pi, distance, error * len(one) + abs(got[0]) * 2.0**-50

    def _screen(self, answer: ArrayAnswer, worst: Place) -> Screen:
        """A distance from the spectrum is no residual that an angle could be fitted to."""
        return super()._screen(answer, worst)._replace(residual=None)

    def _entry(self, index: tuple[int, ...]) -> Name:
        return f"the value at index {index[0]}", index

    def _causes(self, wrong: Wrong) -> list[str]:
        are_eigenvalues = np.iscomplexobj(wrong.values) and np.allclose(abs(wrong.values), 1, 0, 1e-5)
        return ["these are the eigenvalues themselves: pass -np.angle of them"] * bool(are_eigenvalues)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        other_sign = setting(OTHER_SIGN, "sign", negated=True)
        return [other_sign, *step_mistakes(self._parameters, self._spin)]


def nearest_on_circle(given: list[int], true: list[int], period: int) -> list[tuple[int, int]]:
    """Pair two lists so that the largest distance round the circle is least.

    For each given value it lists the index of its partner, and the periods to add to that.
    Proof: proofs/quantum.md#pairing.
    """
    count = len(given)
    ours, theirs = (
        sorted(range(count), key=[x % period for x in values].__getitem__) for values in (given, true)
    )

    def partners(shift: int) -> list[tuple[int, int]]:
        found = [(0, 0)] * count
        for place, index in enumerate(ours):
            turns, k = (place + shift) // count, theirs[(place + shift) % count]
            found[index] = k, turns + given[index] // period - true[k] // period
        return found

    def gaps(shift: int) -> list[int]:
        return [true[k] + turns * period - x for x, (k, turns) in zip(given, partners(shift), strict=True)]

    shifts = range(-count, count + 1)
    first = shifts[bisect_left(shifts, True, key=lambda shift: max(found := gaps(shift)) >= -min(found))]
    return partners(min(first - 1, first, key=lambda shift: max(map(abs, gaps(shift)))))


ROWS = (
    Operation(
        "quasienergies",
        Quasienergies,
        "Quasienergies",
        asks="spin twist turn first",
        words=FIRSTS,
        example='levels.txt --spin 20 --top "turn(y, 1.7), twist(z, 10)" --parity even',
        smallest=lambda c: 0.5,
        lmax=200,
        has_small_entries=False,
        unsearched="spins past 1000, where the seeds of the turn's matrix underflow",
        seconds=lambda c: 0.02 + 2e-3 * c.spin + 5e-8 * c.spin**3,
        measure="the largest distance, modulo 2 pi, of a value from its partner among the true ones",
        axes=("index", ""),
        origin=lambda c: (0, 0),
    ),
)
