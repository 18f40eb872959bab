"""Wigner's 3j symbols and Clebsch-Gordan coefficients, and tensors of them."""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
from flint import arb

from ktexact.conventions.factors import relative_factor
from ktexact.conventions.table import Convention, convention_named
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.special.arguments import broadcast, check_degrees, doubled
from ktexact.special.assembly import negated_where
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.goal import MAX_VALUES, Goal, check_size, goal_of
from ktexact.special.real_balls import Balls
from ktexact.special.three_j import allowed, symbols
from ktexact.special.wigner import twice_degree
from ktexact.support.machine import Progress, thread_count


@in_default_mode
def wigner_3j(
    j1: Any,
    j2: Any,
    j3: Any,
    m1: Any,
    m2: Any,
    m3: Any,
    *,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose Wigner's 3j symbols, for integers and half-integers that broadcast together.

    A symbol that is zero is exactly zero. See also `clebsch_gordan` and `coupling_tensor`.

    >>> np.asarray(kt.wigner_3j(1, 1, [0, 1], 0, 0, 0))
    array([-0.57735027,  0.        ])
    """
    goal = goal_of(tolerance)
    shape, twice = _arguments({"j1": j1, "j2": j2, "j3": j3, "m1": m1, "m2": m2, "m3": m3}, goal)
    return _array(shape, twice, np.ones(twice.shape[1]), goal, thread_count(threads), progress)


@in_default_mode
def clebsch_gordan(
    j1: Any,
    m1: Any,
    j2: Any,
    m2: Any,
    j: Any,
    m: Any,
    *,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the Clebsch-Gordan coefficients <j1 m1; j2 m2 | j m>, with the Condon-Shortley phase.

    The arguments are as in `wigner_3j`. Proof: proofs/couplings.md#racah.

    >>> float(kt.clebsch_gordan("1/2", "1/2", "1/2", "-1/2", 0, 0))
    0.7071067811865476
    """
    goal = goal_of(tolerance)
    shape, twice = _arguments({"j1": j1, "j2": j2, "j": j, "m1": m1, "m2": m2, "m": m}, goal)
    twice[5] *= -1
    squares = (twice[2] + 1.0) * (1 - ((twice[0] - twice[1] - twice[5]) & 2))
    return _array(shape, twice, squares, goal, thread_count(threads), progress)


@in_default_mode
def coupling_tensor(
    l1: Number,
    l2: Number,
    l3: Number,
    *,
    convention: str | Convention = "standard",
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the real tensor that couples the coefficients of three degrees to an invariant.

    Its indices are [l1 + m1, l2 + m2, l3 + m3]. Under standard it holds the 3j symbols. In a normalised real
    basis it is e3nn's `wigner_3j`. Proof: proofs/couplings.md#coupling-tensor.
    """
    named, goal = convention_named(convention), goal_of(tolerance)
    twice = [twice_degree(l, name) for l, name in ((l1, "l1"), (l2, "l2"), (l3, "l3"))]
    check_whole(named, any(n % 2 for n in twice))
    shape, real = [n + 1 for n in twice], named.kind == "real"
    size = prod(shape)  # most entries are zeros, which take little room
    check_size("the tensor", size if size > MAX_VALUES else 0, goal.bits, other_bytes=24 * size)
    m1, m2 = 2 * np.indices(shape[:2]).reshape(2, -1) - np.array(twice[:2])[:, None]
    arguments = np.array([*(n + 0 * m1 for n in twice), m1, m2, -m1 - m2])
    arguments = arguments[:, allowed(arguments)]
    if real:  # the symbols with every order negated give the same terms again
        arguments = arguments[:, (arguments[3] > 0) | ((arguments[3] == 0) & (arguments[4] >= 0))]

    def factor(*row: int) -> arb:
        weights = (relative_factor(named, n // 2, m // 2) for n, m in zip(row[:3], row[3:], strict=True))
        return prod(weights, start=arb(2 if real and any(row[3:]) else 1))

    # In a normalised basis that factor is 1, or the root of 1/2.
    plain = named.normalization != "unnorm"
    squares = np.where(arguments[3:].all(axis=0) & real & plain, 0.5, 1.0)
    values = symbols(arguments, squares, goal, thread_count(threads), progress, None if plain else factor)
    if not real:
        return _among_zeros(shape, np.ravel_multi_index((arguments[:3] + arguments[3:]) // 2, shape), values)
    degrees, orders = arguments[:3, None] // 2, arguments[3:, None] // 2
    sines = np.array(list(product((False, True), repeat=3))).T[:, :, None]  # each choice of them
    powers = (-degrees - sines * np.sign(orders) + 2 * np.minimum(orders, 0)).sum(axis=0) & 3  # of i
    kept = (powers & 1 == 0) & ~(sines & (orders == 0)).any(axis=0)
    places = np.ravel_multi_index(degrees + np.where(sines, -1, 1) * np.abs(orders), shape)[kept]
    return _among_zeros(shape, places, negated_where(powers[kept] > 0, values[np.nonzero(kept)[1]]))


def check_whole(convention: Convention, has_half: bool) -> None:
    """Refuse half-integer degrees, unless the basis is the standard one times a factor on each degree."""
    if has_half and (
        convention.kind == "real" or not convention.condon_shortley or convention.normalization == "unnorm"
    ):
        raise InputError(f"the convention {convention} has no half-integer degrees. Use standard.")


def _arguments(given: dict[str, Any], goal: Goal) -> tuple[tuple[int, ...], Indices]:
    twice = {name: doubled(value, name) for name, value in given.items()}
    for name in list(twice)[:3]:
        check_degrees(twice[name], name, 2)
    shape, columns = broadcast(twice, goal.bits)
    return shape, np.array(columns)


def _array(
    shape: tuple[int, ...],
    twice: Indices,
    squares: Floats,
    goal: Goal,
    threads: int,
    progress: Progress | None,
) -> BallArray:
    """Enclose what `symbols` does, but for any columns, and give it this shape."""
    live = np.flatnonzero(allowed(twice))
    if len(live) < len(squares):
        twice, squares = twice.take(live, axis=1), squares[live]
    return _among_zeros(shape, live, symbols(twice, squares, goal, threads, progress))


def _among_zeros(shape: Sequence[int], places: Indices, values: Balls) -> BallArray:
    """Make an array of exact zeros, with these values at these places of its flat form."""
    whole: Any = zeros((prod(shape),)) if isinstance(values, Pairs) else np.full(prod(shape), arb(0), object)
    whole[places] = values
    return ball_array(whole).reshape(shape)
