"""Harmonics at vectors, as the polynomials that they are."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ktexact.conventions.factors import harmonic_factor
from ktexact.conventions.table import NAMED, Convention, convention_named
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.balls import dyadic, precision
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number
from ktexact.special.accuracy import check_bits, objects, power
from ktexact.special.arguments import (
    check_degrees,
    exact_reals,
    position,
    shaped_reals,
    whole_numbers,
    zero_rows,
)
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, each
from ktexact.special.chains import PATIENCE, TRIFLE, Chains
from ktexact.special.columns import lost_bits, polynomials, scale
from ktexact.special.derivatives import Derivative, derivative_order
from ktexact.special.goal import (
    LEFT_TO_ARB,
    Goal,
    check_size,
    factor_bits,
    goal_of,
    refine_array,
    step_seconds,
)
from ktexact.special.irreps import irreps_of
from ktexact.special.order_ladders import by_coordinates, labels_of, levels_of
from ktexact.special.real_balls import rearranged
from ktexact.support.machine import Progress, no_progress, part_of, thread_count

_BATCH = 1 << 16  # values between two reports of progress
_RULE_BYTES = 2000  # that the terms of one derivative take for each harmonic


@in_default_mode
def harmonics_xyz(
    degrees: Any,
    vectors: Any,
    *,
    convention: str | Convention = "standard",
    solid: bool = False,
    derivative: int = 0,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose a convention's harmonics in the directions of vectors, of shape (..., 3) and any length.

    The last axis of the result has m = -l..l for each l of `degrees`: one degree, a sequence, or e3nn's
    irreps. `solid` multiplies by r^l, and then the zero vector is allowed. `derivative` is 1 for the gradient
    by (x, y, z), or 2 for the Hessian. Their axes of 3 come last, but before the orders under `sphericart`.

    >>> np.asarray(kt.harmonics_xyz(1, [3, 0, 4], convention="e3nn,norm"))
    array([0.6, 0. , 0.8])
    """
    named, goal = convention_named(convention), goal_of(tolerance)
    wanted, given = listed_degrees(degrees, "degrees"), shaped_reals(vectors, "vectors", (3,))
    threads, shape, rows = thread_count(threads), given.shape[:-1], given.reshape(-1, 3)
    if not solid and (zero := zero_rows(rows)).any():
        where = position(zero.argmax(), shape)
        raise InputError(f"the vector{where} is zero, so it has no direction. Only solid=True takes it.")
    rows = rows[:, [2, 0, 1]] if named.polar_y else rows
    count, width = derivative_order(derivative, most=2), int((2 * wanted + 1).sum())
    levels, is_complex = levels_of(wanted, count, solid), named.kind == "complex"
    request = _Request(levels[-1], named, solid, threads)
    if not count:
        return request.values(rows, goal, progress or no_progress).reshape(*shape, width)
    check_size("the result", 0, 0, other_bytes=_RULE_BYTES * count * width)

    def plain(goal: Goal, progress: Progress, *axes: NDArray[Any]) -> BallArray:
        return request.values(np.stack(axes, axis=-1), goal, progress).T

    rule = partial(by_coordinates, named, levels, solid)
    values = Derivative(plain, rule, (width, 3**count), is_complex).values([*rows.T], goal, threads, progress)
    if has_orders_last(named):
        values = rearranged(values, lambda x: x.swapaxes(1, 2))
    return ball_array(values, is_complex).reshape(shape + derivative_axes(named, width, count))


def listed_degrees(given: Any, name: str) -> Indices:
    """Read one degree, a sequence of them, or e3nn's irreps, whose parities do not matter here."""
    irreps = irreps_of(given)
    listed = [term.degree for _, term in irreps.blocks()] if irreps else getattr(given, "ls", given)
    degrees = whole_numbers(listed, name)
    check_degrees(degrees, "a degree")
    if degrees.ndim > 1:
        raise InputError(f"{name} must be one degree or a sequence, not of the shape {degrees.shape}")
    return degrees.ravel()


def has_orders_last(convention: Convention) -> bool:
    """Tell whether the axes of a derivative by x, y and z come before the orders, as in sphericart."""
    return convention == NAMED["sphericart"]


def derivative_axes(convention: Convention, width: int, count: int) -> tuple[int, ...]:
    """Give the shape of a derivative of so many harmonics at one vector."""
    return (3,) * count + (width,) if has_orders_last(convention) else (width,) + (3,) * count


@dataclass(frozen=True)
class _Request:
    """The harmonics of some degrees, in a row for each vector. The pole of the vectors is z."""

    degrees: Indices
    convention: Convention
    solid: bool
    threads: int

    def values(self, vectors: NDArray[Any], goal: Goal, progress: Progress) -> BallArray:
        """Use compiled pairs where they pay, and Arb for all that they leave."""
        rest, is_complex = part_of(progress, LEFT_TO_ARB), self.convention.kind == "complex"
        if (pairs := self._in_pairs(vectors, goal, progress)) is None:
            return ball_array(self._in_arb(vectors, goal, progress), is_complex)
        values = goal.completed(pairs, lambda missed: self._in_arb(vectors[missed], goal, rest), 1)
        return ball_array(values, is_complex)

    def _arb_seconds(self, count: int, bits: Any) -> float:
        steps = self.degrees * (3e-6 + 2 * step_seconds(bits + lost_bits(self.degrees)))
        return count * (1e-5 + float(steps.sum()))

    def _in_pairs(self, vectors: NDArray[Any], goal: Goal, progress: Progress) -> Pairs | None:
        degrees, slow = self.degrees, self._arb_seconds(len(vectors), goal.bits)
        if slow < TRIFLE or not len(degrees):
            return None
        width, last = int((2 * degrees + 1).sum()), int(degrees.max())
        if not goal.share_for_pairs(last, factor_bits(self.convention, last, last)):
            return None
        check_size("the result", len(vectors) * width, 0, value_bytes=40, other_bytes=150 * width)
        l, m = labels_of(degrees)
        l, m = l[m >= 0], m[m >= 0]
        chains = Chains(2 * l, 2 * m, 0)
        seconds = chains.seconds(len(vectors)) + 2e-8 * len(vectors) * width
        if seconds > slow or not PATIENCE.has_run_out(slow):
            return None
        check_size("the result", 0, 0, seconds)
        from ktexact.special.pair_harmonics import cartesian_pairs

        meter = partial(progress, "harmonics")
        return cartesian_pairs(chains, l, m, vectors, self.convention, self.solid, self.threads, meter)

    def _in_arb(self, vectors: NDArray[Any], goal: Goal, progress: Progress) -> Objects:
        wanted, (numbers, places) = self.degrees, exact_reals(vectors, "vectors")
        count, width = len(vectors), int((2 * wanted + 1).sum())
        check_size("the result", count * width, goal.bits)
        lengths = _sizes(numbers)[places].max(axis=1) if self.solid else np.zeros(count, np.int64)

        def first_bits(degrees: Any, length: Any) -> Any:
            return goal.bits_for(factor_bits(self.convention, degrees, degrees) + degrees * length)

        if count and width:
            check_bits(first_bits(wanted.max(), lengths.max()))
            usual = first_bits(wanted, lengths.mean())
            check_size("the result", count * width, int(usual.max()), self._arb_seconds(count, usual))

        def evaluate(chosen: Indices, bits: int) -> Objects:
            with precision(bits + lost_bits(max(group))):
                axes = each(lambda place: numbers[place].real_ball(), places[chosen].T)
            return _harmonics(group, axes, self.convention, self.solid, bits)

        values, size, start = np.empty((count, width), object), max(_BATCH // max(width, 1), 1), 0
        for group in _groups(wanted.tolist()):
            span = sum(2 * l + 1 for l in group)
            for first in range(0, count, size):
                batch = np.arange(first, min(first + size, count))
                bits = int(first_bits(max(group), lengths[batch].min()))
                values[batch, start : start + span] = refine_array(evaluate, batch, goal, bits)
                progress("harmonics", (start + span * (int(batch[-1]) + 1) / count) / width)
            start += span
        return values


def _sizes(values: list[Exact]) -> Indices:
    """Count the bits of each value before its binary point, less one."""
    with precision(64):
        pairs = [x.real_ball().mid().man_exp() for x in values]
    return np.array([max(int(m).bit_length() + int(e) - 1, 0) for m, e in pairs], np.int64)


def _groups(degrees: list[int]) -> list[list[int]]:
    """Split the degrees into runs that each have about `_BATCH` orders."""
    groups: list[list[int]] = []
    orders = _BATCH
    for l in degrees:
        if orders >= _BATCH:
            groups.append([])
            orders = 0
        groups[-1].append(l)
        orders += 2 * l + 1
    return groups


def _harmonics(
    degrees: list[int], vectors: Objects, convention: Convention, solid: bool, bits: int
) -> Objects:
    """A row for each vector. Proof: proofs/values.md#solid-harmonics."""
    single = len(vectors[0]) == 1  # plain balls are quicker than arrays of one
    x, y, z = (axis[0] if single else axis for axis in vectors)

    def rounded(values: Any) -> Any:
        with precision(bits):
            return +values

    with precision(bits + lost_bits(max(degrees))):
        rho2, (c, s) = x * x + y * y, (x * 0 + 1, x * 0)
        inverse_length = each(arb.rsqrt, rho2 + z * z)
        cosines, sines = np.empty((2, max(degrees) + 1, len(vectors[0])), object)
        for m in range(max(degrees) + 1):
            cosines[m], sines[m] = rounded(c), rounded(s)
            c, s = c * x - s * y, s * x + c * y
    blocks = []
    for l in degrees:
        column = np.empty((l + 1, len(vectors[0])), object)
        with precision(bits + lost_bits(l)):
            for k, q in enumerate(islice(polynomials(2 * l, 0, z, rho2), l + 1)):
                column[l - k] = rounded(q)
        column *= objects(
            scale(2 * l, l - m, l) * dyadic((-1) ** m, -m) * harmonic_factor(convention, l, m)
            for m in range(l + 1)
        )[:, None]
        if not solid:
            column *= each(power, inverse_length, l)
        re, im = column * cosines[: l + 1], column * sines[: l + 1]
        if convention.kind == "real":
            blocks += [im[:0:-1], re]
        else:
            up = each(acb, re, im)
            down = each(acb.conjugate, up)
            down[1::2] = -down[1::2]
            blocks += [down[:0:-1], up]
    return np.concatenate(blocks).T
