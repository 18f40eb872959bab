"""The natural sizes of a map and of its coefficients, which their default limits follow."""

from collections.abc import Sequence
from dataclasses import replace
from math import log2, pi, sqrt
from typing import Any

import numpy as np

from ktexact.conventions.batches import Field
from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.factors import is_unscaled
from ktexact.conventions.rationals import Doubles
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import precision
from ktexact.oracle.judge.axes import ring_angles
from ktexact.oracle.judge.default_limit import log_sizes
from ktexact.oracle.judge.entrywise import log_factors
from ktexact.special.adjoint import Maps
from ktexact.special.grids import Grid, pixels_of
from ktexact.special.quadrature import quadrature_grid, ring_weights
from ktexact.special.real_balls import exact_pairs

_POLAR = 8  # a point within so many times 1 / lmax of a pole is near it


def log_powers(fields: Sequence[Coefficients], spin: int, derivative: int = 0) -> tuple[float, float]:
    """Give log2 of the squared norm from degree `spin` on, or the gradient's, and its share at low orders."""
    held = [x for field in fields if len((x := field.between(spin + derivative, field.lmax)).degrees)]
    logs = [[log_sizes(x.re), log_sizes(x.im)] for x in held]
    for x, parts in zip(held, logs, strict=True):
        factors = 0 if is_unscaled(x.convention) else log_factors(x.convention, x.degrees, x.orders)
        factors = factors + (np.log2(x.degrees * (x.degrees + 1.0)) / 2 if derivative else 0)
        for part in parts:
            part += factors + (x.convention.real_only & (x.orders > 0)) / 2
    top = max((part.max() for parts in logs for part in parts), default=-np.inf)
    if top == -np.inf:
        return top, 0.0
    squares = [4 ** (real - top) + 4 ** (imag - top) for real, imag in logs]
    power = sum(square.sum() for square in squares)
    polar = sum(square[abs(x.orders) <= spin + 8].sum() for x, square in zip(held, squares, strict=True))
    return log2(power) + 2 * top, polar / power


def rounded_maps(p: Maps, rows: slice) -> tuple[Any, int]:
    """Round some of the maps to doubles below 1, and give the power of two that they were divided by.

    They are real under a convention for real fields.
    """
    parts = [x[rows] for x in p.parts]
    top = max((top for x in parts if (top := x.top()) is not None), default=0)
    real, imag = (
        np.ldexp(x.values, -top)
        if isinstance(x, Doubles)
        else exact_pairs(replace(x, exponents=x.exponents - top)).high
        for x in parts
    )
    return real if p.convention.real_only else real + 1j * imag, top


def point_weights(grid: Grid) -> Floats:
    """Give each point's weight in an integral over the sphere, as a double."""
    used, weights = quadrature_grid(grid), np.zeros(grid.shape)
    with precision(64):
        rings = 4 * pi * np.array(ring_weights(used), float)
    weights[*map(slice, used.shape)] = rings[:, None] if len(used.shape) == 2 else rings[0]
    return weights


def natural_sizes(p: Maps, field: Field) -> tuple[float, float]:
    """Give log2 of a coefficient's natural size, and the sum of the terms near a pole over that size.

    That size is what terms of random signs add up to. If it is larger, it is the root mean square of
    coefficients that hold all of the map.
    """
    values, top = rounded_maps(p, field.rows)
    terms = np.abs(values) * (1 if p.iterations is None else point_weights(p.grid))
    if not (largest := float(terms.max())):
        return -np.inf, 0.0
    terms, n, rings = terms.reshape(len(terms), -1) / largest, p.lmax + 1, pixels_of(p.grid).rings
    size = sqrt(np.square(terms).sum() / (4 * pi)) * max(1, sqrt(len(rings)) / n)
    theta = ring_angles(p.grid, rings)
    is_polar = np.abs(np.sin(theta)) * n < _POLAR + abs(field.spin)
    crowding = max(1, n / len(theta)) * max(1, 2 * n / np.bincount(rings).max())
    growth = (p.iterations or 0) * log2(max(1, crowding - 1))  # iterations diverge on too coarse a grid
    polar = float(terms[:, is_polar[rings]].sum() / sqrt(4 * pi) / size)
    return log2(size) + log2(largest) + top + growth, polar
