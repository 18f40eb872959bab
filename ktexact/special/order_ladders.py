"""Derivatives by x, y and z, and by Euler's angles, as sums over the harmonics of the next orders."""

from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices
from ktexact.special.derivatives import Arithmetic, Numbers, Rule

Term = tuple[tuple[Indices, Indices], Numbers]  # the parts and rows of a table to take, and their factors


def labels_of(degrees: Indices) -> tuple[Indices, Indices]:
    """Give the degree and the order of each harmonic, where m = -l..l are listed for each degree in turn."""
    widths = 2 * degrees + 1
    return np.repeat(degrees, widths), np.arange(widths.sum()) - np.repeat(_centres(degrees), widths)


def _centres(degrees: Indices) -> Indices:
    return np.asarray(np.cumsum(2 * degrees + 1) - degrees - 1)


def _falling(n: Any, lower: Any) -> Any:
    """Give n! / lower!, or 1 if that is less. The two differ by at most 2."""
    return np.where(n > lower, n, 1) * np.where(n > lower + 1, n - 1, 1)


def ladder(
    numbers: Arithmetic,
    convention: Convention,
    l: Any,
    m: Any,
    step: int,
    axis: int,
    centres: Any,
    weights: Any,
) -> list[Term]:
    """Write an operator on the harmonics (l, m), times `weights`, as terms in those of the degree l + step.

    The operator is a component of r x grad if the step is 0. Otherwise it multiplies by a component of the
    unit vector, and keeps that degree. Their table has the order 0 at the rows `centres`.
    Proof: proofs/derivatives.md#order-ladders.
    """
    is_real, is_plain = convention.kind == "real", convention.normalization == "unnorm"
    order, parts = (abs(m), 1 * (m < 0)[None]) if is_real else (m, np.array([[0], [1]]))
    degree, terms = l + step, []
    for shift in (0,) if axis == 2 else (1, -1):
        new = order + shift
        turns = (step == 0) - (axis == 1) - parts  # the term is the real part of i^turns C
        old, target = (abs(order), abs(new)) if is_plain else (order, new)
        up = _falling(l + old, degree + target) * _falling(degree - target, l - old)
        down = _falling(degree + target, l + old) * _falling(l - old, degree - target)
        over, under = np.ones(len(m)), np.ones(len(m))
        if convention.normalization not in ("schmidt", "unnorm"):
            over, under = 2 * l + 1, abs(2 * degree + 1)
        if is_real and not is_plain:
            over, under = over * (1 + (order != 0)), under * (1 + (new != 0))
        if shift:
            sign = (-step * shift if step else 1) * (shift if axis == 1 else 1) / 2
            sign *= 1 if convention.condon_shortley else -1
        else:
            sign = 1 if step else order
        if is_real:
            turns = np.where(new < 0, 2 - turns, turns)
        is_sine, is_there = turns % 2 == 1, abs(new) <= degree
        if is_real:
            new, is_there = abs(new) * (1 - 2 * is_sine), is_there & ~(is_sine & (new == 0))
        square = numbers.of(up * is_there) * (up if is_plain else down) * over / under
        factors = numbers.root(square) * weights * (sign * np.array([1, -1, -1, 1])[turns % 4])
        rows = np.where(is_there, centres + new, 0).astype(np.int64)
        terms.append(((0 * rows if is_real else 1 * is_sine, rows), factors))
    return terms


def _summed(table: Numbers, terms: list[Term]) -> Numbers:
    items = (..., *[None] * (len(table.shape) - 2))
    return reduce(add, (table[index] * factors[items] for index, factors in terms))


def levels_of(degrees: Indices, count: int, solid: bool) -> list[Indices]:
    """List these degrees, and then those that each further derivative by x, y and z is made from."""
    if not count:
        return [degrees]
    nearby = np.unique(np.maximum(np.add.outer(degrees, (-1,) if solid else (-1, 1)), 0))
    return [degrees, *levels_of(nearby, count - 1, solid)]


def by_coordinates(
    convention: Convention, levels: list[Indices], solid: bool, numbers: Arithmetic, *vectors: NDArray[Any]
) -> Rule:
    """Give the rule for the gradient or the Hessian of harmonics, from those of the last level's degrees.

    Proof: proofs/derivatives.md#by-coordinates.
    """

    def gradient(level: int) -> list[list[Term]]:
        (l, m), below = labels_of(levels[level]), levels[level + 1]
        power, axes = l if solid else -level, []
        weights = {-1: power + l + 1} if solid else {-1: power + l + 1, 1: power - l}
        for axis in (1, 2, 0) if convention.polar_y else (0, 1, 2):
            terms = []
            for step, weight in weights.items():
                centres = _centres(below)[np.searchsorted(below, l + step)]
                share = numbers.of(weight) / (2 * l + 1)
                terms += ladder(numbers, convention, l, m, step, axis, centres, share)
            axes.append(terms)
        return axes

    first, *second = map(gradient, range(len(levels) - 1))

    def derivative(table: Numbers, *scale: Numbers) -> list[Numbers]:
        table = table * scale[0] if scale else table
        if not second:
            return [_summed(table, terms) for terms in first]
        inner = [_summed(table, terms) for terms in second[0]]
        lower = {(i, j): _summed(inner[j], first[i]) for i in range(3) for j in range(i + 1)}
        return [lower[max(i, j), min(i, j)] for i in range(3) for j in range(3)]

    if solid:
        return Rule((), derivative)
    inverse = numbers.of([1]) / reduce(add, (x * x for x in map(numbers.of, vectors)))
    return Rule((inverse if second else numbers.root(inverse),), derivative)


def by_euler_angles(
    n: int, convention: Convention, angles: NDArray[Any], numbers: Arithmetic, rotations: Indices, _: Indices
) -> Rule:
    """Give the rule for the derivatives of a row of D, of degree n / 2, for some rows of `angles`.

    Proof: proofs/derivatives.md#by-euler-angles.
    """
    l = np.full(n + 1, n / 2)
    turns = [ladder(numbers, convention, l, np.arange(n + 1) - l, 0, axis, l, -1) for axis in range(3)]
    sines, cosines = numbers.sin_cos(angles[rotations, 1:])

    def derivative(table: Numbers, *weights: Numbers) -> list[Numbers]:
        x, y, z = (_summed(table, terms) for terms in turns)
        return [x * weights[0] + y * weights[1] + z * weights[2], x * weights[3] + y * weights[4], z]

    sin_beta, sin_gamma, cos_beta, cos_gamma = (x[..., k] for x in (sines, cosines) for k in (0, 1))
    return Rule((sin_beta * cos_gamma * -1, sin_beta * sin_gamma, cos_beta, sin_gamma, cos_gamma), derivative)
