"""Spherical harmonics at angles: complex, real or spin-weighted."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from functools import reduce
from math import pi
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.conventions.table import STANDARD
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import midpoint, precision
from ktexact.exact.numbers import PI, Exact
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import declared
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import (
    Mistake,
    approximate,
    changed,
    doubles,
    mapping,
    negating,
    scaling,
    swapping,
    varied,
)
from ktexact.oracle.judge.problem import P
from ktexact.oracle.operations.arguments import Azimuths, Degrees, Named, Orders, PolarAngles, SpinWeights
from ktexact.oracle.operations.derivatives import chained, derivative_argument, multiplying, reordering
from ktexact.oracle.operations.harmonic_problem import SWAPPED_INDICES, HarmonicProblem, with_derivatives
from ktexact.oracle.operations.row import MAX_SIZE, Operation
from ktexact.special.ball_pairs import each
from ktexact.special.derivatives import IN_ARB
from ktexact.special.harmonics import harmonics

_OUTSIDE = (
    "theta is outside [0, pi], where libraries differ: the code takes |sin(theta)|, and ktexact continues "
    "the function. Keep theta inside"
)
_THROUGH_COSINE = "cos(theta) rounded, which loses theta near a pole"
_DERIVATIVE = derivative_argument("1 for the gradient by theta and phi, 2 for the Hessian.", 2)


@declared
class Harmonics(HarmonicProblem):
    """Harmonics at angles, as `ktexact.harmonics` gives them. The arguments broadcast."""

    degree: Degrees
    order: Orders
    theta: PolarAngles
    phi: Azimuths
    _: KW_ONLY
    convention: Named = "standard"
    spin_weight: SpinWeights = 0
    derivative: Annotated[int, _DERIVATIVE] = 0

    _variables = ("theta", "phi")
    _function = staticmethod(harmonics)
    _title = "spherical harmonics to degree {top}"
    _label = "Y(l={degree}, m={order}, s={spin_weight}) at theta={theta}, phi={phi}"

    def _prepare(self, p: P) -> P:
        p, self._block = super()._prepare(p), self._block_for(p.derivative)
        if p.spin_weight.any():
            self._subject = self._subject.replace("spherical", "spin-weighted")
        return p

    def _value_label(self, index: tuple[int, ...], l: int, m: int) -> str:
        return super()._value_label(index, l, m).replace(", s=0)", ")")

    def _sines(self) -> Floats:
        return np.asarray(self._lifted(_sines_of(doubles(self._parameters.theta))))

    def _moved(self, shift: Fraction) -> Iterator[P]:
        def move(theta: Exact) -> Exact:
            return theta * Exact.of(1 + shift * Fraction(float(polar_ulps(approximate(theta), self._degree))))

        yield varied(self._parameters, theta=changed(move, self._parameters.theta))
        yield from super()._moved(shift)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        count = self._parameters.derivative
        signs = reduce(np.multiply.outer, [np.array([-1, 1])] * count, np.array(1))
        by_latitude = scaling(
            "the sign of a derivative by theta, as by the latitude", "chain rule", lambda _: signs
        )
        phi_first = reordering("axes swapped: the derivative by phi first", self._derivative_axes(), (1, 0))

        def of_theta(name: str, change: Callable[[Exact], Exact], is_linear: bool = True) -> Mistake:
            return mapping(name, "polar", ["theta"], change, is_linear=is_linear)

        mistakes = [
            *usual.basis_mistakes(self._convention, answer.degree, lambda p: self._lifted(p.order)),
            negating(self._reversal, "reversed", "order"),
            SWAPPED_INDICES,
            chained(swapping("angles swapped: theta for phi", "swapped", theta="phi"), phi_first, count),
            chained(of_theta("latitude for the polar angle", lambda x: PI / 2 - x), by_latitude, count),
            chained(of_theta("theta measured from the other pole", lambda x: PI - x), by_latitude, count),
            *usual.units("theta", "phi"),
            replace(of_theta(_OUTSIDE, _folded, is_linear=False), decisive=True, harmless=True),
            replace(of_theta(_THROUGH_COSINE, _through_cosine, is_linear=False), decisive=True),
            *([usual.SPIN_NEGATED] if self._parameters.spin_weight.any() else []),
        ]
        return [*mistakes, by_latitude, phi_first, *self._sine_mistakes()] if count else mistakes

    def _sine_mistakes(self) -> list[Mistake]:
        def cosecants(p: P) -> Any:
            return self._lifted(each(lambda theta: 1 / theta.sin(), IN_ARB.of(p.theta)))

        by_phi = np.indices(self._block).sum(axis=0)  # how many times each entry is
        on_sphere = multiplying(
            "the derivative by phi divided by sin(theta), as in a gradient on the sphere",
            lambda p: cosecants(p) ** by_phi.astype(object),
        )
        by_cosine = multiplying(
            "by cos(theta) for theta: a missing factor -sin(theta)",
            lambda p: (-cosecants(p)) ** (1 - by_phi).astype(object),
        )
        return [on_sphere, by_cosine][: 3 - self._parameters.derivative]


def _sines_of(theta: Any) -> Any:
    return np.abs(np.sin(np.clip(theta, -1e300, 1e300)))


def polar_ulps(theta: Any, degree: int) -> Any:
    """By how many of its own ulps theta moves if its cosine is rounded, but 1 within 1 / degree of a pole."""
    sine = _sines_of(theta)
    return np.where(sine * (degree + 1) > 1, 1 / np.clip(np.abs(theta) * sine, 1e-300, 1), 1)


def _folded(theta: Exact) -> Exact:
    """The angle from 0 to pi that has the same cosine."""
    if not abs(size := approximate(theta)) < 1e12:
        return theta
    reduced = theta - PI * (2 * round(size / (2 * pi)))
    return -reduced if approximate(reduced) < 0 else reduced


def _through_cosine(theta: Exact) -> Exact:
    """The angle near theta whose cosine is the double nearest to theta's, to 200 bits."""
    if not abs(size := approximate(theta)) < 1e12:
        return theta
    pole = PI * round(size / pi)
    with precision(200):
        offset = (theta - pole).real_ball()
        angle = midpoint(arb(float(offset.cos())).acos())
    return pole + Exact.of(-angle if offset < 0 else angle)


_AT_ANGLES = Operation(
    "harmonics",
    Harmonics,
    "Spherical harmonics",
    asks="degree theta phi",
    implies=lambda c: {"order": np.arange(-c.degree, c.degree + 1)},
    example="y.npy --degree 2 --order -2,-1,0,1,2 --theta 0.75 --phi pi/3",
    lmax=MAX_SIZE,
    seconds=lambda c: 5e-5 * c.degree,
    measure="the largest absolute error over all orders of one degree, at one point",
)
_WITH_SPIN = replace(
    _AT_ANGLES,
    name="spin_harmonics",
    title="Spin-weighted harmonics",
    asks="degree spin_weight theta phi",
    implies=lambda c: _AT_ANGLES.implies(c) | {"convention": STANDARD},
    example="",
    smallest=lambda c: abs(c.spin_weight),
)


ROWS = (*with_derivatives(_AT_ANGLES), *with_derivatives(_WITH_SPIN))
