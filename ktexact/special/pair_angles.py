"""Polar angles as the tables that the compiled recurrence starts from. This module imports Numba."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.exact.arrays import Mask
from ktexact.exact.balls import precision
from ktexact.exact.numbers import Exact
from ktexact.special.accuracy import sin_cos
from ktexact.special.ball_pairs import Pairs, each, exactly, to_pairs
from ktexact.special.pair_arithmetic import Phases, is_zero, phases_of, sine_tables, where
from ktexact.special.pair_tables import TABLE_BITS, Angles
from ktexact.special.real_balls import signed

# The relative error of a table. An angle that is not known so well is left to Arb.
SLACK = 2.0**-97

_LEAST = 2.0**-899

AnglesAt = Callable[[Any], Angles]  # gives the table for an index into a flat array, and uses no Arb


def as_pairs(reals: Any) -> Pairs:
    """Enclose an array of doubles, small integers or `Exact` objects."""
    if np.asarray(reals).dtype != object:
        return exactly(reals)
    with precision(TABLE_BITS):
        return to_pairs(each(Exact.real_ball, reals))


def sines_and_cosines(angles: NDArray[Any]) -> tuple[Pairs, Pairs]:
    """Enclose both, for an array of doubles or `Exact` objects."""
    return phases_of(as_pairs(angles), sine_tables())[::-1]


def polar_angles(thetas: NDArray[Any]) -> AnglesAt:
    """Prepare a flat array of angles, which are doubles or `Exact` objects."""
    if thetas.dtype != object:
        tables = sine_tables()
        return lambda index: angles_from(phases_of(exactly(thetas[index]), tables))
    with precision(TABLE_BITS):
        sines, cosines = np.array(list(map(sin_cos, thetas)), object).reshape(-1, 2).T
    phases = Phases(to_pairs(cosines), to_pairs(sines))
    return lambda index: angles_from(phases.at(index))


def cosine_angles(cosines: NDArray[Any]) -> AnglesAt:
    """Prepare the angles from 0 to pi that have these cosines."""
    pairs = as_pairs(cosines)

    def angles_at(index: Any) -> Angles:
        x = pairs[index]
        return angles_from(Phases(x, ((-x + 1) * (x + 1)).sqrt()))

    return angles_at


def angles_from(phases: Phases) -> Angles:
    """Make the table for angles that are given as exp(i theta). Proof: proofs/pairs.md#angles."""
    south, negative = phases.real.high < 0, phases.imag.high < 0
    cosine, sine = signed(phases.real, 1.0 - 2 * south), signed(phases.imag, 1.0 - 2 * negative)
    half_cosine = ((cosine + 1) * 0.5).sqrt()
    half_sine = sine * 0.5 / half_cosine
    return _table(cosine, half_sine, half_cosine, south, negative, SLACK)


def angles_from_halves(sine: Pairs, cosine: Pairs, slack: float) -> Angles:
    """Make the table for angles from 0 to pi, from the sine and cosine of their halves.

    Proof: proofs/pairs.md#angles.
    """
    south = sine.high > cosine.high
    smaller, larger = where(south, cosine, sine), where(south, sine, cosine)
    return _table(exactly(np.ones(south.shape)), smaller, larger, south, np.zeros_like(south), slack)


def _table(cosine: Pairs, sine: Pairs, larger: Pairs, south: Mask, negative: Mask, slack: float) -> Angles:
    """A cosine of 1 is never read, so it replaces a doubtful one. Proof: proofs/pairs.md#angles."""

    def is_accurate(x: Pairs) -> Mask:
        return np.asarray(((x.radius <= 0.999 * slack * x.high) & (x.high >= _LEAST)) | is_zero(x))

    table = np.array([x for pairs in (cosine.map(np.asarray), sine, larger) for x in (pairs.high, pairs.low)])
    usable = is_accurate(sine) & is_accurate(larger) & (larger.high > 0.6)
    table[:2, ~is_accurate(cosine)] = [[1], [0]]
    table[:, ~usable] = [[1], [0], [0], [0], [1], [0]]
    return Angles(table, south, negative, usable, slack)
