"""Problems that move a density, and the mistakes that a code may make in reading it."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from ktexact.conventions.arrays import array_coefficients, array_of, positions
from ktexact.conventions.table import HEALPY, STANDARD, Convention
from ktexact.core.state import Constant
from ktexact.exact.balls import floor_log2, lower, power_of_two, sqrt_down, sqrt_up, upper
from ktexact.exact.errors import InputError, LimitError
from ktexact.kernel.compiled import compiler_pays
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.coefficient_pairs import norm_of_pairs
from ktexact.oracle.judge.coefficient_problem import CoefficientProblem
from ktexact.oracle.judge.coefficient_rows import Expansion
from ktexact.oracle.judge.default_limit import Scale, logarithm
from ktexact.oracle.judge.distance import error_interval, relative
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, misreading, setting
from ktexact.oracle.judge.problem import P, Problem
from ktexact.oracle.judge.rows import ScaledRows
from ktexact.oracle.judge.verdict import Interval, Verdict
from ktexact.special.patience import Patience
from ktexact.states.density import Density, density_of, export_of, from_entries, refined, state_of

FIT_TOLERANCE = Fraction(1, 10**19)
SCREEN_TOLERANCE = Fraction(1, 10**12)
_LAST_SMALL_DEGREE = 36  # such moves never load the compiler, however many they are


_PATIENCE = Patience(["column_turn:by_columns"], compiling=10, trifle=0)  # it stands for the fast engine


def norm_beyond(density: Density, degree: int) -> Interval:
    """The true norm of the degrees past this one. Proof: proofs/oracle.md#norm-beyond"""
    state = state_of(density)
    if state.band is not None and state.band <= degree:
        return Interval(Fraction(0), Fraction(0))
    power = sum(state.midpoints.powers()[degree + 1 :]) * power_of_two(2 * state.midpoints.exponent)
    return error_interval(power, state.error)


def share_outside(part: Interval, whole: Interval) -> Interval:
    """The relative norm of what an orthogonal projection leaves out. Proof: proofs/oracle.md#norm-beyond"""
    share = relative(part, whole)
    return Interval(sqrt_down(max(1 - share.upper**2, Fraction(0))), sqrt_up(1 - share.lower**2))


def norm_of(density: Density) -> Interval:
    norm = density.norm()
    return Interval(max(lower(norm), Fraction(0)), upper(norm))


def low_degree(density: Density, share: Fraction) -> int:
    """A low degree by which the density has this share of its power at l >= 1."""
    sums = list(accumulate(state_of(density).midpoints.powers()))
    return 2 + next(l for l, power in enumerate(sums) if power >= share * sums[-1])


@dataclass(frozen=True)
class Misread:
    """A density that was written in one convention, and read in another."""

    written: Convention
    read: Convention

    def __call__(self, density: Density) -> Density:
        return from_entries(array_coefficients(array_of(export_of(density, self.written, None)), self.read))


def as_real_mistakes(is_real: Callable[[], bool], convention: Convention) -> list[Mistake]:
    if convention.real_only or is_real():
        return []
    return [
        setting(usual.AS_REAL, "real", misread=_mirrored),
        setting(usual.REAL_PART, "real", misread=_real_part),
    ]


def _mirrored(density: Density) -> Density:
    l, m = positions(HEALPY, density.lmax)
    half = density.to_numpy()[l * l + l + m]
    return Density.from_array(np.where(m, half, half.real), convention="healpy")


def _real_part(density: Density) -> Density:
    (l, m), c = positions(STANDARD, density.lmax), density.to_numpy()
    return Density.from_array((c + (1 - 2 * (m % 2)) * c[l * l + l - m].conj()) / 2, convention="standard")


def engine_for(degree: float) -> str:
    """Name the engine for a move that reaches this degree: plain Arb, until waiting for the compiler pays."""
    seconds = 3e-4 * degree + 2e-6 * degree**3
    is_fast = (degree > _LAST_SMALL_DEGREE or compiler_pays(False)) and _PATIENCE.has_run_out(seconds)
    return "fast" if is_fast else "reference"


class DensityProblem(CoefficientProblem):
    """Its parameters have a field `misread`: None, or what a mistaken code did to the initial density."""

    _constant_left_out = 0.0  # where only what moves is judged: how many times larger the whole norm is

    def _misread_throughout(self, answer: Expansion, alike: set[str]) -> Iterator[Mistake]:
        """Normalisations in `alike` differ by a factor that commutes with the operation, which hides them."""
        convention = answer.coefficients.convention
        for other, words in usual.other_normalizations(convention.normalization, answer.degree).items():
            if not {convention.normalization, other} <= alike:
                misread = Misread(convention, replace(convention, normalization=other))
                in_input = setting(f"{words} (input and result)", "scale", misread=misread)
                yield in_input.then(misreading("", "", normalization=other))

    def _take_initial(self, density: Density) -> None:
        self._norm = norm_of(density)
        if not self._norm.lower > 0:
            raise InputError(
                "the initial density may be zero, so no error can be measured relative to its norm"
            )
        self._inputs: dict[Any, Density] = {None: density}

    @abstractmethod
    def truth(self, tolerance: Fraction) -> Density:
        """Enclose the true answer, to this tolerance."""

    def _initial(self, p: Any) -> Density:
        if p.misread not in self._inputs:
            density = p.misread(self._inputs[None])
            if not norm_of(density).lower > 0:
                raise LimitError("the initial density vanishes in doubles")
            self._inputs[p.misread] = density
        return self._inputs[p.misread]

    def _moving_share(self) -> Fraction:
        """About the share of the initial norm at l >= 1. The rest is a constant, which never moves."""
        initial = self._refined(self._parameters, self._first_tolerance)
        return norm_beyond(initial, 0).upper / norm_of(initial).upper

    def _scale_at(self, degree: int, moves: int) -> Scale:
        """For so many twists or turns, each of which may smear roundings of a constant over the rest."""
        loss = moves * (self._angle_loss(degree) + 4 * (degree + 1) * self._constant_left_out)
        name = "the norm at l >= 1" if self._constant_left_out else "the norm"
        return Scale(name, degree, loss=loss, log_norm=logarithm(norm_of(self._inputs[None]).upper))

    def _judge(self, answer: Expansion, limit: Limit, explain: bool, blind_spots: bool) -> Verdict:
        """By default a constant hides nothing, for what moves must pass by itself too.

        Proof: proofs/oracle.md#without-the-constant
        """
        verdict = super()._judge(answer, limit, explain, blind_spots)
        has_constant = state_of(self._inputs[None]).constant.power
        if limit.is_given or not (verdict and verdict.error and answer.degree and has_constant):
            return verdict
        true, norm, _ = self._reference(self._parameters, answer, Fraction(1))
        if verdict.error.upper * norm.upper <= limit.absolute * _least_moving_norm(true, answer.count):
            return verdict
        initial, problem = self._refined(self._parameters, self._first_tolerance), copy(self)
        moving = density_of(replace(state_of(initial), constant=Constant()), initial.history)
        if not norm_of(moving).lower > 0:
            return verdict
        problem._inputs, problem._subject = {None: moving}, f"{self._subject}, without the constant"
        problem._norm = norm_of(moving)
        problem._constant_left_out = float(min(norm.upper / norm_of(moving).lower, Fraction(10**30)))
        rest = answer.between(1, answer.degree)
        second = Problem._judge(problem, rest, problem._default_limit(rest), explain, False)
        return verdict if second else second

    def _refined(self, p: P, tolerance: Fraction) -> Density:
        return refined(self._initial(p), 16 - floor_log2(tolerance))

    def _check(self, answer: Expansion) -> None:
        answer.fields[0].check_against(lambda: self._inputs[None].is_real)


def _least_moving_norm(true: ScaledRows, count: int) -> Fraction:
    """Bound from below the true norm of the rows after the first. Proof: proofs/coefficient-pairs.md#norm."""
    if true.pairs is not None:
        return norm_of_pairs(true.pairs.high[1:], true.radius).lower
    rows = map(true.row, range(1, count))
    squares = (int(np.sum(x * x + y * y)) * power_of_two(2 * e) for x, y, e in rows)
    return sqrt_down(sum(squares, Fraction(0))) - true.radius
