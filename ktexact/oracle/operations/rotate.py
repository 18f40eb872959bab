"""The rotation of a density's coefficients."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Annotated, Any

from ktexact.evolution.steps import rotate
from ktexact.exact.balls import floor_log2
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import exact_real
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.coefficient_rows import Expansion, rows_for_all_degrees
from ktexact.oracle.judge.declaration import EULER, Argument, Kind, Parameters, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.density_problem import (
    FIT_TOLERANCE,
    SCREEN_TOLERANCE,
    DensityProblem,
    as_real_mistakes,
    engine_for,
    low_degree,
    norm_of,
)
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.distance import compare, residual, within
from ktexact.oracle.judge.float_types import FloatType
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, Reading, Variant, negating, zeroing
from ktexact.oracle.judge.problem import SHARP, SMALL, P, Reference, shown
from ktexact.oracle.judge.rows import Place, ScaledRows
from ktexact.oracle.operations.arguments import Initial
from ktexact.oracle.operations.row import Operation
from ktexact.states.density import Density, in_axes_of
from ktexact.support.machine import Progress

_LOW = 6  # the last degree that is tried before a large rotation
_TWO_LIMBS = Fraction(1, 10**20)  # a finer tolerance takes a third limb at high degrees, and 60% longer


def _euler_angle(place: int) -> Argument:
    """The command line takes the three together."""
    angles = Argument("ALPHA BETA GAMMA", "Euler angles of the active rotation Rz Ry Rz.", "triple")
    return Argument(
        parse=exact_real, kind=Kind.ANGLE, parts={"angles": angles}, assemble=lambda angles: angles[place]
    )


@declared
class Rotation(DensityProblem):
    """The coefficients of a density after the active rotation R_z(alpha) R_y(beta) R_z(gamma).

    Under e3nn the axes are Y, X, Y.
    """

    initial: Initial
    alpha: Annotated[Number, _euler_angle(0)]
    beta: Annotated[Number, _euler_angle(1)]
    gamma: Annotated[Number, _euler_angle(2)]

    def _prepare(self, p: P) -> P:
        self._take_initial(p.initial)
        self._least_degree = p.initial.lmax
        if (p.initial.lmax + 1) ** 2 > SMALL:
            self._first_tolerance = _TWO_LIMBS
        self._subject = f"the rotation by ({', '.join(map(shown, (p.alpha, p.beta, p.gamma)))})"
        return Parameters(alpha=p.alpha, beta=p.beta, gamma=p.gamma, misread=None)

    def truth(self, tolerance: Fraction) -> Density:
        """Enclose the rotated density, to this tolerance."""
        p = self._parameters
        return rotate(self._initial(p), p.alpha, p.beta, p.gamma, tolerance=tolerance)

    def _answer(self, result: Any, kind: FloatType, *layout: Any) -> Expansion:
        answer = super()._answer(result, kind, *layout)
        return replace(answer, least_error=self._low_error(answer)) if self._is_large(answer) else answer

    def _low_error(self, answer: Expansion) -> Fraction:
        """Bound the error from below by that of the lowest degrees, which a rotation keeps apart."""
        p, norm = self._parameters, self._norm.upper
        expected = _rotated(self._initial(p).truncated(_LOW), p, answer, SCREEN_TOLERANCE)
        got = answer.rows(Reading(), SCREEN_TOLERANCE * norm, _LOW)
        return compare(got, expected, _LOW + 1, summed=True).error.lower / norm

    def _tolerance_for(self, answer: Expansion, limit: Limit) -> Fraction:
        """A large error is sharp with a reference in plain doubles, which takes a third of the time."""
        coarse = min(answer.least_error * SHARP / 10, limit.least / 64, Fraction(1, 10**10))
        return max(super()._tolerance_for(answer, limit), coarse)

    def _scale(self, answer: Expansion) -> Scale:
        return self._scale_at(self._initial(self._parameters).lmax, 1)

    def _compute(self, p: P, answer: Expansion, tolerance: Fraction) -> Reference:
        initial = self._refined(p, tolerance)
        return Reference(_rotated(initial, p, answer, tolerance, answer.progress), norm_of(initial))

    def _mistakes(self, answer: Expansion) -> list[Mistake]:
        """A convention that is wrong in both the input and the result is a change of the angles."""
        return [
            usual.EULER_PASSIVE,
            usual.EULER_SWAPPED,
            *usual.EULER_LEFT_OUT,
            negating("transposed matrix", "transposed", "beta").then(usual.EULER_SWAPPED),
            *as_real_mistakes(
                lambda: self._initial(self._parameters).is_real, answer.coefficients.convention
            ),
            negating("conjugated (input and result)", "conjugated", "alpha", "gamma"),
            negating("Condon-Shortley phase (input and result)", "phase", "beta"),
            negating("m reversed (input and result)", "reversed", *EULER),
            *self._misreadings(answer),
            *self._misread_throughout(answer, {"ortho", "4pi", "schmidt"}),
            *usual.units(*EULER),
            *usual.unmoved(zeroing("not rotated at all", "unit", *EULER)),
        ]

    def _screen(self, answer: Expansion, worst: Place) -> Screen:
        """A rotation keeps degrees apart, so try the low ones. Proof: proofs/oracle.md#explanations"""
        norm, low_rows = cache(norm_of), cache(answer.rows)

        @cache
        def rotated(p: P, degree: int) -> ScaledRows:
            return _rotated(self._initial(p).truncated(degree), p, answer, SCREEN_TOLERANCE)

        @cache
        def degree_for(limit: Fraction) -> int:
            share = min(max(30 * limit, Fraction(1, 10**6)) ** 2, Fraction(1, 2))
            return min(low_degree(self._initial(self._parameters), share), answer.degree)

        def may_fit(variant: Variant, limit: Limit) -> bool:
            degree, size = degree_for(limit.absolute), norm(self._initial(variant.parameters)).upper
            got = low_rows(variant.reading, SCREEN_TOLERANCE * size, degree)
            expected, allowed = rotated(variant.parameters, degree), Limit(limit.absolute * size)
            return within(got, expected, range(degree, -1, -1), allowed, summed=True) is not False

        def misfit(p: P) -> Any:
            degree, initial = degree_for(Fraction(1, 1000)), self._initial(p)
            expected = _rotated(initial.truncated(degree), p, answer, FIT_TOLERANCE)
            got = low_rows(Reading(), FIT_TOLERANCE * norm(initial).upper, degree)
            return residual(got, expected, range(degree + 1))

        return Screen(self._parameters, may_fit, misfit)


def _rotated(
    initial: Density, p: P, answer: Expansion, tolerance: Fraction, progress: Progress | None = None
) -> ScaledRows:
    start = in_axes_of(initial, answer.coefficients.convention, 4 - floor_log2(tolerance))
    engine = engine_for(start.lmax)
    final = rotate(start, p.alpha, p.beta, p.gamma, tolerance=tolerance, engine=engine, progress=progress)
    return rows_for_all_degrees(final, answer.degree)


ROWS = (
    Operation(
        "rotate",
        Rotation,
        "Rotations",
        asks="input lmax alpha beta gamma",
        example="after.npy --initial before.npy --angles 0.3 -pi/2 1 --convention healpy",
        signature="coefficients alpha beta gamma",
        conventional=True,
        smallest=lambda c: 1,
        seconds=lambda c: 0.006 + min(1e-4 * c.lmax**2, 0.05) + 2e-6 * c.lmax**2,
        measure="in L2 over all degrees up to lmax, relative to the norm",
        axes=("order m", "degree l"),
    ),
)
