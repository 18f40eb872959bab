"""Terms q log q to 24 digits, where doubles do not suffice and Arb would be slow.

Each is a few products of short doubles, which are exact, and a small rest. This is plain NumPy, so it needs
no compiler and has the same bits everywhere.
"""

from functools import cache

import numpy as np
from flint import arb

from ktexact.exact import balls
from ktexact.exact.arrays import Floats
from ktexact.exact.errors import NoBoundError
from ktexact.kernel.radix import RADIX, Limbs

FINE_BITS = 87  # sums count units of 2^-87, in three pieces
FINE_ERROR = 32  # such units: of a term, over its q
_PIECE = 29
_NODES = 1024  # in each unit of length
_FIRST = 3 * _NODES // 4
_SHORT = 2**24  # a short number is a multiple of its reciprocal
_LOG_TWO = 0.6931471805599453


@cache
def _logarithms() -> Floats:
    """The log of each node from 3/4 to 3/2: a short number, a short one over 2^24, and the rest.

    Proof: proofs/entropy.md#fine-terms.
    """
    with balls.precision(160):
        logs = [arb(node / _NODES).log() for node in range(_FIRST, 2 * _FIRST + 1)]
    if not all(log.rad() < 2.0**-100 for log in logs):
        raise NoBoundError("Arb's precision was changed by another thread during a call")
    rest, pieces = np.array([int(balls.midpoint(log) * 2**96) for log in logs], object), []
    for place in (72, 48, 0):
        piece = (2 * rest + 2**place) >> place + 1
        rest = rest - (piece << place)
        pieces.append(np.ldexp(piece.astype(float), place - 96))
    return np.array(pieces)


def _short(values: Floats) -> Floats:
    return np.rint(values * _SHORT) / _SHORT


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded sum and its exact error, as in `kernel/pairs.py`, which would load the compiler."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def square_rests(re: Limbs, im: Limbs, scale: float) -> Floats:
    """Give (re^2 + im^2) scale^2 less its value in doubles. Proof: proofs/entropy.md#square-rests."""
    limbs = np.zeros((max(len(re), len(im)), 2, re.shape[1]))
    limbs[: len(re), 0], limbs[: len(im), 1] = re * scale, im * scale
    high, low = limbs[-1], np.zeros(limbs.shape[1:])
    for plane in limbs[-2::-1]:
        high, error = _two_sum(high * RADIX, plane)
        low = low * RADIX + error
    head = (high.view(np.int64) >> 27 << 27).view(np.float64)
    tail, squares = high - head, high * high
    rests = ((head * head - squares) + 2 * head * tail) + (tail * tail + 2 * high * low)
    return np.asarray(_two_sum(squares[0], squares[1])[1] + (rests[0] + rests[1]))


def fine_terms(f: Floats, m: Floats, octaves: Limbs) -> Floats:
    """Give four rows whose sum is (f + m) log(f + m) + m octaves log 2, for 3/4 <= f < 3/2 and a tiny m.

    Proof: proofs/entropy.md#fine-terms.
    """
    node = np.rint(f * _NODES)
    first, second, third = _logarithms().take(node.astype(np.int64) - _FIRST, axis=1)
    c, head = node / _NODES, _short(f)
    gap, tail, curvature = head - c, f - head, _short(0.5 / c)
    delta, square = (f - c) + m, gap * gap
    t, series = delta / c, np.full(len(f), 1 / 42)
    for k in range(6, 2, -1):
        series = 1 / (k * (k - 1)) - t * series
    rest = tail * second + f * third + m * ((first + second) + 1 + octaves * _LOG_TWO)
    rest += (square * (0.5 - curvature * c) + 0.5 * (tail + m) * (gap + delta)) / c
    rest -= delta * (t * t) * series
    return np.array([head * first + (f - c), tail * first + head * second, square * curvature, rest])


def fine_sum(terms: Floats, weights: Limbs, places: Limbs) -> int:
    """Add up the weighted columns, each times 2^place, in units of 2^-87. There are fewer than 2^20.

    Proof: proofs/entropy.md#fine-terms.
    """
    total = 0
    for _ in range(FINE_BITS // _PIECE):
        terms = terms * 2.0**_PIECE
        wholes = np.rint(terms)
        terms -= wholes
        sums = np.bincount(places, wholes.sum(axis=0) * weights).tolist()
        total = (total << _PIECE) + sum(int(own) << place for place, own in enumerate(sums))
    return total
