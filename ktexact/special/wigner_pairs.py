"""A whole matrix of Wigner's d in compiled pairs of doubles, in a step for each entry."""

from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb

from ktexact.exact.arrays import Floats
from ktexact.exact.balls import dyadic, midpoint, precision
from ktexact.exact.numbers import Exact
from ktexact.special.accuracy import BITS_LOST_A_STEP, sin_cos
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.columns import Polar
from ktexact.special.goal import check_size, step_seconds
from ktexact.special.pair_tables import TABLE_BITS, angles_of, scaled_pair
from ktexact.special.patience import Patience
from ktexact.special.pieces import Meter, run_pieces
from ktexact.support.machine import Progress, no_progress

POLAR_BITS = 1200  # Arb's precision for the angle

_COSINE_BITS = 1000  # to which the cosine must be known
_LEAST_SINE, _LEAST_REST = 2.0**-100, 2.0**-900
_PIECE = 1 << 20  # about so many entries
PATIENCE = Patience(["wigner_columns:fill_columns"], compiling=2.5)


def arb_seconds(n: int) -> float:
    """Estimate the time that Arb takes for d at j = n/2."""
    return (n + 1) ** 2 / 4 * (3e-6 + float(step_seconds(100 + int(BITS_LOST_A_STEP * n / 2))))


def wigner_d_pairs(n: int, beta: Exact, threads: int = 1, progress: Progress = no_progress) -> Pairs | None:
    """Enclose d for j = n/2, with rows and columns upward, or give None where Arb is the better way.

    A radius is about 1e-30 j of the entries near it. Proof: proofs/pairs.md#columns-of-d.
    """
    if not PATIENCE.has_run_out(arb_seconds(n)):
        return None
    check_size(f"d for j = {Fraction(n, 2)}", (n + 1) ** 2, 0, value_bytes=24)
    with precision(POLAR_BITS):
        polar, (sine, cosine) = Polar.of_angle(beta), sin_cos(beta, Fraction(1, 2))
        sign = (sine if cosine.is_zero() else cosine) if n % 2 else 1
        is_negated = sign < 0
        if not (is_negated or sign > 0):
            return None
    if (d := d_at_polar(n, polar, threads, partial(progress, "Wigner's d"))) is None:
        return None
    d = -d if is_negated else d
    return d.map(np.transpose) if polar.sin < 0 else d


def d_at_polar(n: int, polar: Polar, threads: int, meter: Meter) -> Pairs | None:
    """Enclose d at the angle from 0 to pi that has this cosine, which was enclosed with POLAR_BITS.

    Give None if that is too near a pole, or not known well enough. Proof: proofs/pairs.md#columns-of-d.
    """
    from ktexact.kernel.lanes import MANY
    from ktexact.kernel.recurrence import STEP_ROWS, WORK_ROWS, factorials_to, table_of
    from ktexact.kernel.wigner_columns import fill_columns

    south = bool(polar.cos < 0)
    with precision(POLAR_BITS):
        sine, cosine = abs(polar.sin), -polar.cos if south else polar.cos
        if sine.is_zero():
            d = zeros((n + 1, n + 1))
            np.fill_diagonal(d.high, 1)
            return _mirrored(d) if south else d
        if not (
            sine > _LEAST_SINE and sine.rel_accuracy_bits() > 200 and cosine.rad() < dyadic(1, -_COSINE_BITS)
        ):
            return None
    with precision(TABLE_BITS):
        angle = angles_of([polar._replace(cos=arb(-1 if south else 1))])
        high, low, exponent = scaled_pair(1 / sine)
    if not angle.usable[0]:
        return None
    out, factorials = np.empty((3, n + 1, n + 1)), factorials_to(n + 1)
    cosecant = high * 2.0**exponent, low * 2.0**exponent
    given = np.ascontiguousarray(angle.table), angle.slack, cosecant, _centres(n, midpoint(cosine))

    def fill(columns: tuple[int, int], _: Meter) -> None:
        tables = factorials, np.empty((STEP_ROWS, n + 1)), table_of(WORK_ROWS, MANY)
        fill_columns(columns, *given, tables, out)

    size = MANY * (_PIECE // (MANY * (n + 1)) + 1)
    pieces = [partial(fill, (first, min(first + size, n + 1))) for first in range(0, n + 1, size)]
    run_pieces(pieces, threads, meter)
    return _mirrored(Pairs(*out)) if south else Pairs(*out)


def _centres(n: int, cosine: Fraction) -> Floats:
    """Split each (2k - n) cosine into an integer of the parity of n and a pair, for a dyadic cosine.

    Proof: proofs/pairs.md#columns-of-d.
    """
    table, unit = np.zeros((3, n // 2 + 1)), cosine.denominator
    for k in range(n // 2):
        centre = (2 * k - n) * cosine.numerator
        whole = n + 2 * ((centre - (n - 1) * unit) // (2 * unit))
        rest = centre - whole * unit
        above, below = (high := rest / unit).as_integer_ratio()
        table[0, k] = whole
        if abs(high) >= _LEAST_REST:
            table[1:, k] = high, (rest * below - above * unit) / (unit * below)
    return table


def _mirrored(d: Pairs) -> Pairs:
    """Turn d at theta into d at pi - theta, in place."""
    d.high[1::2] *= -1
    d.low[1::2] *= -1
    return d[:, ::-1]
