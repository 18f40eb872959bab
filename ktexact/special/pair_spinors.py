"""Many rotations, as the two numbers of their matrices for spin 1/2, in compiled pairs.

This module imports Numba. Each function takes a row of doubles for each rotation, and uses no Arb.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.special.accuracy import objects
from ktexact.special.ball_pairs import Pairs, ends, exactly, joined, to_pairs
from ktexact.special.pair_arithmetic import Phases, SineTables, phases_of, total
from ktexact.special.spinors import MAX_DISTANCE, Spinor, form_of

_MOST_ITERATIONS = 24  # each gains a factor of 30 or more
_SETTLED = 2.0**-100


class Spinors(NamedTuple):
    """P and S of proofs/values.md#rotation-matrix, for quaternions within an angle of `blur` of the true."""

    p: Phases
    s: Phases
    blur: Any = 0.0


def of_balls(spinors: Sequence[Spinor]) -> Spinors:
    """Round spinors from Arb."""
    parts = np.array([[x.p.real, x.p.imag, x.s.real, x.s.imag] for x in spinors], object)
    real_p, imag_p, real_s, imag_s = (to_pairs(objects(part)) for part in parts.T)
    return Spinors(Phases(real_p, imag_p), Phases(real_s, imag_s))


def of_angles(rows: Floats, tables: SineTables) -> Spinors:
    """Enclose the spinors of Euler angles. Proof: proofs/pairs.md#rotations-in-pairs."""
    alpha, beta, gamma = (exactly(column) * 0.5 for column in rows.T)
    cosine, sine = phases_of(beta, tables)
    together, apart = phases_of(alpha + gamma, tables), phases_of(alpha - gamma, tables)
    return Spinors(Phases(*(cosine * x for x in together)), Phases(*(sine * x for x in apart)))


def of_quaternions(rows: Floats) -> Spinors:
    """Take the spinors of rows (w, x, y, z), which are exact."""
    return _of_quaternions(exactly(rows.T))


def _of_quaternions(parts: Pairs, blur: Any = 0.0) -> Spinors:
    w, x, y, z = (parts[k] for k in range(4))
    return Spinors(Phases(w, z), Phases(y, -x), blur)


def of_matrices(rows: Floats) -> Spinors:
    """Find the rotation nearest to nine entries. `blur` is infinite unless it is within MAX_DISTANCE.

    Proof: proofs/pairs.md#nearest-in-pairs.
    """
    entries = exactly(rows.T)
    lines = form_of(map(exactly, rows.T), one=exactly(1))
    form = joined((joined(line, np.stack) for line in lines), np.stack)
    vector = _leading_vector(form)
    image = _times(form, vector)
    value = total(vector * image) / _squares(vector)
    residual = image - vector * value
    others = _squares(form.map(lambda x: x.reshape(16, -1))) - value * value
    distance = _squares(entries) + 5 - (value + value)
    is_near = ends(distance, 1) < float(MAX_DISTANCE**2) * (1 - 2.0**-50)
    is_apart = (ends(value, -1) > 3) & (ends(others, 1) < 1) & (ends(_squares(vector), -1) > 0.9)
    error = sum(abs(residual.high) + residual.radius)
    return _of_quaternions(vector, np.where(is_near & is_apart & (error < 0.5), error, np.inf))


def _times(form: Pairs, vector: Pairs) -> Pairs:
    return total(form * vector[:, None])


def _squares(vector: Pairs) -> Pairs:
    return total(vector * vector)


def _leading_vector(form: Pairs) -> Pairs:
    """Guess it by power iteration. The guess is exact, and has 1 at the largest entry of the diagonal."""
    pivot = np.diagonal(form.high).argmax(axis=1), np.arange(form.shape[2])
    image, vector = form[:, *pivot], exactly(0)
    for _ in range(_MOST_ITERATIONS):
        before, vector = vector, (image / image[pivot]).with_radius(0.0)
        if not (abs(vector.high - before.high + vector.low - before.low) > _SETTLED).any():
            break
        image = _times(form, vector)
    return vector
