"""Harmonics at angles, and associated Legendre functions, for arrays of arguments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from math import inf, prod
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ktexact.conventions.table import NORMALIZATIONS, STANDARD, Convention, convention_named
from ktexact.exact.arrays import Indices, Mask, Objects
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE, MAX_DEGREE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number, shortened
from ktexact.special.accuracy import GUARD_BITS, objects
from ktexact.special.arb_harmonics import Entries, arb_seconds
from ktexact.special.arguments import (
    Reals,
    as_exact,
    check_degrees,
    common_shape,
    exact_reals,
    reals,
    whole_numbers,
)
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.chains import PATIENCE
from ktexact.special.derivatives import Derivative, derivative_order
from ktexact.special.flint_harmonics import flint_bits, flint_seconds, flint_values
from ktexact.special.goal import LEFT_TO_ARB, Goal, check_size, factor_bits, goal_of, refine_array
from ktexact.special.polar_parts import PolarParts
from ktexact.special.spin_ladders import (
    ANGLE_ROWS,
    MAX_BY_X,
    at_end,
    by_angles,
    by_cosine,
    ends_of,
    is_infinite,
)
from ktexact.support.machine import Progress, no_progress, part_of, thread_count

UNIT = replace(STANDARD, name="unit", normalization="unit", used_by="SciPy's norm=True")

_FEWEST_FOR_FLINT = 64  # entries
_REPORT_SECONDS = 0.02
_FEWEST_STEPS = 1000  # entries times their degree, below which a call is not worth a plan


@in_default_mode
def harmonics(
    degree: Any,
    order: Any,
    theta: Any,
    phi: Any,
    *,
    convention: str | Convention = "standard",
    spin_weight: Any = 0,
    derivative: int = 0,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose a convention's spherical harmonics at the polar angle theta and the azimuth phi.

    The arguments broadcast. A real harmonic of negative order is the sine. With a spin weight s, the standard
    harmonic is (-1)^s sqrt((2l + 1) / 4 pi) d_(m,-s)(theta) exp(i m phi). It is zero where |m| or |s| exceeds
    the degree. `derivative` is 1 for the gradient by (theta, phi), on a last axis of 2, or 2 for the Hessian,
    on two. See also `harmonics_xyz` and `spherical_harmonic`.

    >>> kt.concise(kt.harmonics(1, [0, 1], "pi/3", 0), 6)
    ['0.244301(1)', '-0.299207(1)']
    """
    named, goal = convention_named(convention), goal_of(tolerance)
    angles = {"theta": reals(theta, "theta"), "phi": reals(phi, "phi")}
    given = {"degree": degree, "order": order, "spin_weight": spin_weight}
    indices = {name: whole_numbers(value, name) for name, value in given.items()}
    check_degrees(indices["degree"], "degree")
    check_spin(named, bool(indices["spin_weight"].any()))
    arguments = indices | angles
    common_shape(arguments)
    request = _Request(named, thread_count(threads), *arguments.values())
    if count := derivative_order(derivative, most=2):
        return request.by_angles(count, goal, progress)
    return request.values(goal, progress or no_progress)


@in_default_mode
def legendre(
    degree: Any,
    order: Any,
    x: Any,
    *,
    convention: str | Convention = "standard",
    derivative: int = 0,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the associated Legendre functions at x, normalised and signed as in the convention.

    The arguments broadcast, and x runs from -1 to 1. The values are the convention's harmonics at phi = 0,
    and "unit" is SciPy's norm=True. A negative order gives (-1)^m times the function of order |m|, and also
    (l - |m|)! / (l + |m|)! if it is unnormalised. `derivative` says how often to differentiate by x. At the
    ends that is infinite for an odd order below twice the derivative, which is refused.

    >>> float(kt.legendre(2, 0, 0.5, convention="real,unnorm,csphase=-1"))
    -0.125
    >>> float(kt.legendre(5, 0, -1, convention="real,unnorm,csphase=-1", derivative=2))
    -105.0
    """
    request = _legendre_request(degree, order, x, convention, threads)
    count = derivative_order(derivative, most=MAX_BY_X)
    if count and (infinite := is_infinite(count, request.l, request.m, request.points)).any():
        labels = request.l, request.m, ends_of(request.points)
        l, m, end = (np.broadcast_to(x, request.shape)[infinite][0] for x in labels)
        raise InputError(
            f"derivative {count} of the Legendre function (l={l}, m={m}) is infinite at x = {end}. "
            f"Leave out the ends, or the odd orders below {2 * count}."
        )
    return request.by_cosine(count, goal_of(tolerance), progress)


def finite_legendre(
    degree: Any,
    order: Any,
    x: Any,
    convention: Convention,
    derivative: int,
    tolerance: Goal,
    progress: Progress | None,
) -> BallArray:
    """Give `legendre`, but with zero in place of each infinite derivative."""
    return _legendre_request(degree, order, x, convention, None).by_cosine(derivative, tolerance, progress)


def _legendre_request(degree: Any, order: Any, x: Any, convention: Any, threads: int | None) -> "_Request":
    named, cosines = legendre_convention(convention), reals(x, "x")
    for value in cosines.flat if cosines.dtype == object else as_exact(cosines[abs(cosines) > 1][:1]):
        _check_cosine(value)
    l, m = whole_numbers(degree, "degree"), whole_numbers(order, "order")
    check_degrees(l, "degree")
    common_shape({"degree": l, "order": m, "x": cosines})
    return _Request(named, thread_count(threads), l, m, np.zeros((), np.int64), cosines)


def legendre_convention(text: str | Convention) -> Convention:
    """Find a convention by its name, which for Legendre functions may also be "unit"."""
    name = text.strip().lower() if isinstance(text, str) else None
    if name in set(NORMALIZATIONS) - {"schmidt"}:
        raise InputError(
            f"the convention {name!r} leaves the phase open. Write real,{name},csphase=-1 for the "
            "Condon-Shortley phase, or csphase=1 for none; complex in place of real drops the sqrt 2."
        )
    return UNIT if name == "unit" else convention_named(text)


def check_spin(convention: Convention, has_spin: bool) -> None:
    """Refuse a spin weight under a real convention."""
    if has_spin and convention.kind == "real":
        raise InputError(f"a spin weight needs a complex convention, such as standard; {convention} is real")


def _check_cosine(x: Exact) -> None:
    rational = x.rational()
    if abs(rational) > 1 if rational is not None else (1 - x * x).sign() < 0:
        is_double = rational is not None and abs(rational) < 1e308 and float(rational) == rational
        raise InputError(f"x must lie from -1 to 1, not {shortened(str(float(x) if is_double else x))}")


def _column(*arguments: NDArray[Any]) -> Callable[[Any], Indices]:
    """Give a function that puts a list on a new axis, before those of all these arguments."""
    return lambda values: np.reshape(values, (-1, *[1] * max(x.ndim for x in arguments)))


def _clipped(indices: Indices) -> Indices:
    """Keep orders or spin weights small. Past every degree a harmonic is zero either way."""
    return np.asarray(np.clip(indices, -MAX_DEGREE - 3, MAX_DEGREE + 3))


@dataclass(frozen=True)
class _Request:
    """Checked arguments, which broadcast. With no `phi` they ask for Legendre functions."""

    convention: Convention
    threads: int
    l: Indices
    m: Indices
    spin: Indices
    points: NDArray[Any]  # theta, or its cosine for Legendre functions
    phi: NDArray[Any] | None = None

    @property
    def is_complex(self) -> bool:
        return self.phi is not None and self.convention.kind == "complex"

    @property
    def arguments(self) -> tuple[NDArray[Any], ...]:
        return tuple(x for x in (self.l, self.m, self.spin, self.points, self.phi) if x is not None)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(*self.arguments).shape

    def values(self, goal: Goal, progress: Progress) -> BallArray:
        """Use compiled pairs where they pay, and Arb for all that they leave."""
        if (pairs := self._in_pairs(goal, progress)) is None:
            return ball_array(self._in_arb(goal, progress), self.is_complex)
        rest = part_of(progress, LEFT_TO_ARB)
        values = goal.completed(pairs, lambda missed: self._at(missed)._in_arb(goal, rest))
        return ball_array(values, self.is_complex)

    def by_angles(self, count: int, goal: Goal, progress: Progress | None) -> BallArray:
        """Enclose the gradient or the Hessian of harmonics. Proof: proofs/derivatives.md#by-angles."""
        assert self.phi is not None
        shifts, signs = ANGLE_ROWS[count]

        def plain(goal: Goal, report: Progress, l: Indices, m: Indices, spin: Any, *angles: Any) -> BallArray:
            column = _column(l, m, spin, *angles)
            m = m if self.is_complex else m * column(signs)
            return self._of(l, m, spin + column(shifts), *angles).values(goal, report)

        rule = partial(by_angles, count, not self.is_complex)
        derivative = Derivative(plain, rule, (1, 2**count), self.is_complex)
        arguments = self.l, _clipped(self.m), _clipped(self.spin), self.points, self.phi
        values = derivative.values(arguments, goal, self.threads, progress)
        return ball_array(values, self.is_complex).reshape(self.shape + (2,) * count)

    def by_cosine(self, count: int, goal: Goal, progress: Progress | None) -> BallArray:
        """Enclose a derivative of Legendre functions, or zero where it is infinite.

        Proof: proofs/derivatives.md#by-x and proofs/derivatives.md#at-the-ends.
        """
        if not count:
            return self.values(goal, progress or no_progress)

        def plain(goal: Goal, progress: Progress, l: Indices, m: Indices, x: Any) -> BallArray:
            return self._of(l, m, -_column(l, m, x)(range(count + 1)), x).values(goal, progress)

        derivative = Derivative(plain, partial(by_cosine, count), (1, 1), False)
        arguments = self.l, _clipped(self.m), self.points
        values = derivative.values(arguments, goal, self.threads, progress)[..., 0, 0]
        l, m, ends = (np.broadcast_to(x, values.shape) for x in (self.l, self.m, ends_of(self.points)))
        if ends.any():
            live = (ends != 0) & (m % 2 == 0) & (abs(m) <= np.minimum(l, 2 * count))
            labels = np.stack([l[live], m[live], ends[live]], axis=-1).tolist()

            def evaluate(chosen: Indices, _: int) -> Objects:
                at = cache(partial(at_end, self.convention, count))
                return objects(at(*labels[k]) for k in chosen)

            exact = refine_array(evaluate, np.arange(len(labels)), goal, goal.bits) if labels else objects([])
            if isinstance(values, Pairs):
                values[ends != 0] = zeros(())
                values = goal.patched(values, live, exact)
            else:
                values[ends != 0], values[live] = arb(0), exact
        return ball_array(values).reshape(self.shape)

    def _of(self, *arguments: NDArray[Any]) -> "_Request":
        return _Request(self.convention, self.threads, *arguments)

    def _at(self, mask: Mask) -> "_Request":
        return self._of(*(np.broadcast_to(x, self.shape)[mask] for x in self.arguments))

    def _in_pairs(self, goal: Goal, progress: Progress) -> Pairs | None:
        count, degree = prod(self.shape), int(self.l.max(initial=0))
        if count * (degree + 5) < _FEWEST_STEPS:
            return None
        check_size("the result", count, 0, value_bytes=64 if self.is_complex else 48)
        if not (share := goal.share_for_pairs(degree, factor_bits(self.convention, self.l, self.m))):
            return None
        has_sines = self.phi is not None and not self.is_complex
        parts = PolarParts(self.l, abs(self.m) if has_sines else self.m, self.spin, self.points)
        seconds = parts.seconds + 5e-8 * count
        slow = share * min(self._arb_seconds(goal.bits))
        if seconds > slow or not PATIENCE.has_run_out(slow):
            return None
        check_size("the result", 0, 0, seconds)
        from ktexact.special.pair_harmonics import harmonic_pairs, legendre_pairs

        threads, meter = self.threads, partial(progress, "harmonics")
        if self.phi is None:
            return legendre_pairs(parts, self.convention, threads, meter)
        return harmonic_pairs(parts, self.convention, self.m, self.phi, threads, meter)

    def _arb_seconds(self, bits: int) -> tuple[float, float]:
        """Estimate the time by the columns of d, and by FLINT's function, which takes doubles and no spin."""
        count = prod(self.shape)
        by_columns = arb_seconds(self.l, self.m, self.spin, self.points.size, count, bits)
        if self.spin.any() or any(x is not None and x.dtype == object for x in (self.points, self.phi)):
            return by_columns, inf
        return by_columns, count * flint_seconds(self.l, self.m, bits)

    def _in_arb(self, goal: Goal, progress: Progress) -> Objects:
        """Use FLINT's own function where that is quicker, and the columns of d for all that it leaves."""
        count = prod(self.shape)
        if count < _FEWEST_FOR_FLINT:
            return self._by_columns(goal, progress)
        bits = int(np.max(goal.bits_for(factor_bits(self.convention, self.l, self.m))))
        bits -= GUARD_BITS // 2 if self.phi is None else 0  # an exact cosine needs fewer
        by_columns, seconds = self._arb_seconds(bits)
        if by_columns < seconds:
            return self._by_columns(goal, progress)
        check_size("the result", count, bits + int(flint_bits(self.l, self.m).max()), seconds)
        live = np.broadcast_to(abs(self.m) <= self.l, self.shape)
        some = self._at(live)
        found, met = np.empty(some.shape, object), np.empty(some.shape, bool)
        size = max(int(_REPORT_SECONDS * count / seconds), 1)
        for first in range(0, len(found), size):
            run = slice(first, first + size)
            l, m, phi = some.l[run], some.m[run], None if some.phi is None else some.phi[run]
            working_bits = bits + int(flint_bits(l, m).max())
            found[run] = flint_values(self.convention, l, m, some.points[run], phi, working_bits)
            met[run] = goal.met(found[run], 0)
            progress("harmonics", min(run.stop / len(found), 1))
        if not met.all():
            found[~met] = some._at(~met)._by_columns(goal, part_of(progress, LEFT_TO_ARB))
        values = np.full(self.shape, acb(0) if self.is_complex else arb(0), object)
        values[live] = found
        return values

    def _by_columns(self, goal: Goal, progress: Progress) -> Objects:
        def flat(array: Indices) -> Indices:
            return np.broadcast_to(array, self.shape).ravel()

        def exact(array: NDArray[Any]) -> Reals:
            values, places = exact_reals(array, "an argument")
            return Reals(values, flat(places))

        check_size("the result", prod(self.shape), goal.bits)
        (l, m, spin), angles = map(flat, self.arguments[:3]), map(exact, self.arguments[3:])
        entries = Entries(self.convention, l, m, spin, *angles)
        return entries.values(acb(0) if self.is_complex else arb(0), goal, progress).reshape(self.shape)
