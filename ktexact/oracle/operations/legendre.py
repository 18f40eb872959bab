"""Associated Legendre functions."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from functools import partial
from math import lgamma, log
from typing import Annotated, Any

import numpy as np
from flint import acb, arb

from ktexact.conventions.table import NORMALIZATIONS
from ktexact.exact.arrays import Floats, Mask
from ktexact.exact.errors import LimitError
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Kind, declared
from ktexact.oracle.judge.default_limit import ULPS
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, Variant, doubles, negating, scaling, varied
from ktexact.oracle.judge.problem import P, Reference
from ktexact.oracle.judge.results import Parts, exact_parts
from ktexact.oracle.judge.rows import nearest_float
from ktexact.oracle.judge.verdict import Entry, Verdict
from ktexact.oracle.operations.arguments import CONVENTION, Degrees, Orders, batch, reals
from ktexact.oracle.operations.derivatives import chained, derivative_argument, derivative_row, multiplying
from ktexact.oracle.operations.harmonic_problem import SWAPPED_INDICES, HarmonicProblem
from ktexact.oracle.operations.row import MAX_SIZE, Operation
from ktexact.special.arguments import as_exact
from ktexact.special.ball_array import BallArray, ball_array, balls_of
from ktexact.special.ball_pairs import each
from ktexact.special.derivatives import IN_ARB
from ktexact.special.harmonics import finite_legendre, legendre_convention
from ktexact.special.spin_ladders import MAX_BY_X, ends_of, is_infinite

_NAMED = replace(
    CONVENTION,
    help="One of 'ktexact conventions', or unit for SciPy's norm=True.",
    parse=lambda name, _: legendre_convention(name),
)
_UNBOUNDED: Any = arb(0, np.inf)


def _log_terms(k: int, l: Any, m: Any, x: Floats) -> Floats:
    """Bound derivative k of d^l_(m 0) by the sizes of its terms in Leibniz's rule, as a binary logarithm.

    With a = |m|, the factors are (1 - x)^(a/2), (1 + x)^(a/2), and derivative a of P_l, which peaks at 1.
    """
    from scipy.special import gammaln, xlogy

    a, total = np.minimum(abs(m), l), np.array(-np.inf)

    def of_power(base: Floats, count: int) -> Any:
        falling = np.prod([abs(a / 2 - i) / (i + 1) for i in range(count)], axis=0)
        return np.where(falling > 0, np.log(falling) + xlogy(a / 2 - count, base), -np.inf)

    with np.errstate(all="ignore"):
        above, below = ([of_power(base, count) for count in range(k + 1)] for base in (1 - x, 1 + x))
        for r in range(k + 1):
            peak = gammaln(l + a + r + 1) - gammaln(a + r + 1) - gammaln(l - a - r + 1) - (a + r) * log(2)
            for i in range(k - r + 1):
                term = above[i] + below[k - r - i] + peak - lgamma(r + 1)
                total = np.logaddexp(total, np.where(np.isnan(term), -np.inf, term))
    return np.asarray((total + lgamma(k + 1) + (gammaln(l - a + 1) - gammaln(l + a + 1)) / 2) / log(2))


@declared
class Legendre(HarmonicProblem):
    """Associated Legendre functions, as `ktexact.legendre` gives them. The arguments broadcast.

    Where a derivative is infinite, a result must be a NaN or an infinity.
    """

    degree: Degrees
    order: Orders
    x: Annotated[Any, batch("X", "The points, from -1 to 1.", reals, Kind.COSINE)]
    _: KW_ONLY
    convention: Annotated[Any, _NAMED] = "standard"
    derivative: Annotated[int, derivative_argument("How many times it is differentiated by x.", MAX_BY_X)] = 0

    _function = staticmethod(finite_legendre)
    _variables = ("x",)
    _title = "Legendre functions to degree {top} in the convention {convention}"
    _label = "P(l={degree}, m={order}) at x={x}"
    _steepness = 3

    def _infinite(self, p: P = None) -> Mask:
        """Where the truth is infinite. There the reference and the answer both hold zero."""
        p = p or self._parameters
        return np.broadcast_to(
            p.derivative > 0 and is_infinite(p.derivative, p.degree, p.order, p.x), self.shape
        )

    def _mistaken(self, variant: Variant, *rest: Any) -> Reference:
        """Proof: proofs/derivatives.md#infinite-entries"""
        if (self._infinite(variant.parameters) != self._infinite()).any():
            raise LimitError("under this mistake other entries would be infinite")
        return super()._mistaken(variant, *rest)

    def _moved(self, shift: Fraction) -> Iterator[P]:
        """An end stays if it has an infinite entry, which would seem to move from zero."""
        p = self._parameters
        for moved in super()._moved(shift):
            stays = (ends_of(p.x) != 0) & self._infinite().any()
            yield varied(p, x=np.where(stays, as_exact(p.x), moved.x)) if stays.any() else moved

    def truth(self, tolerance: Fraction) -> BallArray:
        """Enclose the true answer, with radii of at most `tolerance`. An infinite entry has no bound."""
        values, infinite = super().truth(tolerance), self._infinite()
        return ball_array(np.where(infinite, _UNBOUNDED, balls_of(values))) if infinite.any() else values

    def _answer(self, raw: Parts) -> ArrayAnswer:
        infinite = np.atleast_1d(self._infinite())
        if infinite.any() and raw[0].shape == infinite.shape:
            raw = raw[0].zeroed(infinite), raw[1].zeroed(infinite)
        return super()._answer(raw)

    def _judged(self, result: Any, **options: Any) -> Verdict:
        """Proof: proofs/derivatives.md#infinite-entries"""
        verdict, infinite = super()._judged(result, **options), self._infinite()
        if verdict.non_finite or not infinite.any():
            return verdict
        real, imag = exact_parts(result)
        if not (missed := infinite & real.finite & imag.finite).any():
            return verdict
        place = int(np.argmax(missed))
        index = tuple(map(int, np.unravel_index(place, self.shape)))
        got = complex(*(nearest_float(x.fraction(np.unravel_index(place, x.shape))) for x in (real, imag)))
        return replace(
            verdict,
            outcome="fail",
            error=None,
            worst=Entry(*self._entry(index), got, acb(_UNBOUNDED), place),
            absolute_errors=np.where(missed.reshape(self.shape), np.inf, verdict.absolute_errors),
            by_degree={},
            explanations=(),
            blind_spots=None,
        )

    def _sines(self) -> Floats:
        x = doubles(self._parameters.x)
        return np.asarray(np.sqrt((1 - x) * (1 + x)))

    def _log_gain(self) -> Floats:
        """Follow the derivatives of P_l, which swing inside and peak at the ends. An odd order has a root."""
        p, sines = self._parameters, self._sines()
        k, n, inside = p.derivative, p.degree + 1.0, np.where(sines > 0, sines, 1)
        squares = [np.maximum(n * n - j * j, 1) for j in range(k)]
        peak = sum(np.log2(np.maximum(square / (2 * j + 1), 1)) for j, square in enumerate(squares))
        swing = sum(map(np.log2, squares)) / 2 - k * np.log2(inside)
        even = np.where(sines > 0, np.minimum(swing, peak), peak)
        distance = inside**2 / (1 + abs(doubles(p.x)))  # from the nearer end
        root = lgamma(k) / log(2) - k * np.log2(distance) + abs(p.order) * np.minimum(np.log2(n * inside), 0)
        gain = np.where((p.order % 2 == 1) & (sines > 0), np.maximum(even, root), even)
        if k > 2:  # from here on, a high order can be many digits below that near an end
            at_zero = sum(map(np.log2, squares)) / 2
            terms = _log_terms(k, p.degree, p.order, doubles(p.x))
            gain = np.minimum(gain, np.maximum(terms, at_zero))
        return np.asarray(gain)

    def _polar_loss(self) -> Floats:
        """A derivative divides by 1 - x^2, which loses digits near the ends."""
        sines = self._sines()
        return np.asarray(ULPS * self._parameters.derivative / np.where(sines > 0, sines, np.inf) ** 2)

    def _log_factors(self, degrees: Any, orders: Any) -> Any:
        """Unnormalised, a negative order has (l - |m|)! / (l + |m|)! as well."""
        is_divided = (orders < 0) * (self._convention.normalization == "unnorm")
        logs = super()._log_factors(degrees, orders)
        return logs - 2 * is_divided * self._log_unnormalised(degrees, orders) if is_divided.any() else logs

    def _mistakes(self, answer: Any) -> list[Mistake]:
        count, ends = self._parameters.derivative, ends_of(self._parameters.x)
        negated = negating("x negated: theta measured from the other pole", "polar", "x")
        by_theta = multiplying(
            "by theta for x: a missing factor -1/sin(theta)",
            lambda p: each(lambda x: -(1 - x * x).sqrt(), IN_ARB.of(p.x)),
        )
        at_the_end = scaling("the sign at x = -1", "end", lambda p: 1 - 2 * (ends_of(p.x) < 0))
        return [
            chained(negated, scaling("", "", lambda _: (-1) ** count), count),
            SWAPPED_INDICES,
            *[by_theta] * (count == 1 and not self._infinite().any()),
            *[at_the_end] * bool(count and (ends < 0).any()),
            usual.PHASE,
            *usual.normalizations(self._convention.normalization, answer.degree, (*NORMALIZATIONS, "unit")),
            usual.root_two(self._convention, lambda p: p.order),
            usual.OVERALL_SIGN,
        ]


_PLAIN = Operation(
    "legendre",
    Legendre,
    "Associated Legendre functions",
    asks="degree x",
    implies=lambda c: {"order": np.arange(c.degree + 1)},
    example="p.txt --degree 3 --order 0,1,2,3 --x 0.25 --convention unit",
    conventional=True,
    lmax=MAX_SIZE,
    seconds=lambda c: 2.5e-5 * c.degree,
    measure="the largest absolute error over the orders 0 to l of one degree, at one point",
    origin=lambda c: (0, 0),
)
_derivative = partial(derivative_row, _PLAIN, axes=_PLAIN.axes)
ROWS = (
    _PLAIN,
    _derivative(1, "legendre_derivative", "The derivative of Legendre functions", 2),
    _derivative(2, "legendre_second_derivative", "The second derivative of Legendre functions", 3),
)
