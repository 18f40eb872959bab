"""Wigner's matrix d, by a three-term recurrence down each column.

Indices count from zero here: n = 2j, row k = j + m1, column a = j + m2, and b = n - a. Only the wedge
k <= min(a, b) is computed; symmetry gives the other three quarters.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import acb, arb, arb_mat, fmpz

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import dyadic, power_of_two, precision
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number
from ktexact.inputs.parse import exact_real, half_integer_of
from ktexact.special.accuracy import (
    BITS_LOST_A_STEP,
    GUARD_BITS,
    bits_of,
    fixed_error,
    narrow,
    objects,
    phases,
    refine,
    sin_cos,
    to_fixed,
)
from ktexact.special.arguments import check_degrees
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import EXACT_BITS, Pairs, to_balls
from ktexact.special.goal import Goal, check_size, refine_whole
from ktexact.special.wigner_pairs import wigner_d_pairs
from ktexact.support.machine import Progress, no_progress

Wedge = list[list[arb]]


@in_default_mode
def wigner_d(j: Number, beta: Number = "pi/2", tolerance: Number = DEFAULT_TOLERANCE) -> arb_mat:
    """Enclose Wigner's d, the matrix <j m1| exp(-i beta J_y) |j m2>, as one of Arb's matrices.

    j is 3, "7/2" or 3.5. Rows and columns run upward from m = -j, and each entry has a radius of at most
    `tolerance`. See also `wigner_d_element` and `wigner_D`.

    >>> float(kt.wigner_d(1)[2, 1])  # m1 = 1, m2 = 0
    -0.7071067811865476
    """
    return d_matrix(twice_degree(j), exact_real(beta, "beta"), bits_of(tolerance))


@in_default_mode
def wigner_d_balls(j: Number, beta: Number, goal: Goal, progress: Progress | None = None) -> BallArray:
    """Enclose d as an array, which holds pairs if they pay and meet the goal."""
    n, angle, report = twice_degree(j), exact_real(beta, "beta"), progress or no_progress
    if pairs := _in_pairs(n, angle, goal, report):
        return ball_array(pairs)

    def evaluate(bits: int) -> Objects:
        return objects(d_columns(n, angle, bits - GUARD_BITS, progress=report).entries())

    return ball_array(refine_whole(evaluate, goal, goal.bits).reshape(n + 1, n + 1))


def _in_pairs(n: int, beta: Exact, goal: Goal, progress: Progress) -> Pairs | None:
    pairs = wigner_d_pairs(n, beta, 1, progress) if goal.share_for_pairs(n) else None
    return pairs if pairs and goal.met_by(pairs).all() else None


def d_matrix(n: int, beta: Exact, bits: int, progress: Progress = no_progress) -> arb_mat:
    """Enclose d for j = n/2 in the quickest way, with radii of at most 2^-bits."""
    is_right = beta.over_pi() == Fraction(1, 2)  # then integers are as quick as pairs
    if is_right or not (d := _in_pairs(n, beta, Goal(power_of_two(-bits)), no_progress)):
        return d_columns(n, beta, bits, progress=progress)
    check_size(f"d for j = {Fraction(n, 2)}", 0, bits, balls=(n + 1) ** 2)
    wedge = []
    for a in range(n + 1):
        wedge.append(to_balls(d[: min(a, n - a) + 1, a]))
        progress("Wigner's d", (a + 1) / (n + 1))
    with precision(EXACT_BITS):  # so that negation is exact
        return arb_mat(n + 1, n + 1, unfolded(n, 0, wedge).ravel().tolist())


def wigner_d_fixed(
    j: Number, beta: Number, bits: int, progress: Progress = no_progress
) -> tuple[Objects, int, Fraction]:
    """Give d in integers, as (array, exponent, error): each entry is within error of array * 2^exponent."""
    n = twice_degree(j)
    wedge = _wedge(n, exact_real(beta, "beta"), bits + 1, 0, progress)
    return unfolded(n, 0, [to_fixed(column, bits + 1) for column in wedge]), -bits - 1, fixed_error(bits + 1)


def twice_degree(j: Number, name: str = "j") -> int:
    """Read an integer or half-integer degree, check its limits, and give twice it."""
    twice = int(2 * half_integer_of(j, name))
    check_degrees(np.array(twice), name, 2)
    return twice


def d_columns(n: int, beta: Exact, bits: int, *, skip: int = 0, progress: Progress = no_progress) -> arb_mat:
    """Enclose d for j = n/2 in Arb alone, less `skip` columns at each end, with radii of at most 2^-bits."""
    wedge = _wedge(n, beta, bits, skip, progress)
    with precision(bits + GUARD_BITS):  # The wedge is rounded to this already, so negation is exact.
        entries = unfolded(n, skip, [objects(column) for column in wedge])
    return arb_mat(len(entries), entries.shape[1], entries.ravel().tolist())


def z_phases(n: int, angle: Exact, bits: int) -> list[acb]:
    """Enclose exp(-i m angle) for m = -n/2, ..., n/2, each part with a radius of at most 2^-bits."""
    return phases(angle, (Fraction(n - 2 * k, 2) for k in range(n + 1)), bits)


def quarter_turn_integers(n: int, a: int, count: int) -> list[fmpz]:
    """The paper's V for column a, rows 0 to count - 1: d(pi/2)[k, a] = V_k sqrt(C(n, a) / (2^n C(n, k))).

    Proof: proofs/wigner.md#quarter-turn
    """
    previous, current = fmpz(0), fmpz(1)
    values = [current]
    for k in range(count - 1):
        previous, current = current, (current * (2 * a - n) - previous * (n - k + 1)) // (k + 1)
        values.append(current)
    return values


def _wedge(n: int, beta: Exact, bits: int, skip: int, progress: Progress) -> Wedge:
    """Columns skip to n - skip, each down to row min(a, b), with radii of at most 2^-bits."""
    kept_bits = bits + GUARD_BITS
    check_size(f"d for j = {Fraction(n, 2)}", 0, kept_bits, balls=(n + 1) * (n + 1 - 2 * skip))

    def attempt(working_bits: int) -> Wedge | None:
        if beta.over_pi() == Fraction(1, 2):
            column = _quarter_turn_columns(n, kept_bits)
        else:
            column = _any_turn_columns(n, beta, working_bits, kept_bits)
        wedge: Wedge = []
        for a in range(skip, n - skip + 1):
            wedge.append(column(a))
            if not narrow(wedge[-1], bits):
                return None
            progress("Wigner's d", len(wedge) / (n + 1 - 2 * skip))
        return wedge

    return refine(attempt, kept_bits + int(BITS_LOST_A_STEP * n / 2))


def _quarter_turn_columns(n: int, bits: int) -> Callable[[int], list[arb]]:
    """Appendix C of the paper, without its factor (-1)^(n-m). Proof: proofs/wigner.md#quarter-turn"""
    with precision(bits):
        roots = [arb(fmpz.bin_uiui(n, k)).sqrt() for k in range(n // 2 + 1)]
        row_factors = [dyadic(1, -n).sqrt() / root for root in roots]
    waiting: dict[int, list[arb]] = {}

    def column(a: int) -> list[arb]:
        with precision(bits):
            if a in waiting:
                return [-x if k % 2 else x for k, x in enumerate(waiting.pop(a))]
            last = min(a, n - a)
            integers = quarter_turn_integers(n, a, last + 1)
            waiting[n - a] = [roots[last] * row * v for row, v in zip(row_factors, integers, strict=False)]
            return waiting[n - a]

    return column


def _any_turn_columns(n: int, beta: Exact, working_bits: int, bits: int) -> Callable[[int], list[arb]]:
    """The recurrence for Q, which never divides by sin beta. Proof: proofs/wigner.md#column-recurrence"""
    half = n // 2
    with precision(working_bits):
        s, c = sin_cos(beta, Fraction(1, 2))
        cos_beta, product = c * c - s * s, c * c * s * s
        steps = [(cos_beta * k, product * (k * (n - k + 1))) for k in range(half)]
    with precision(bits):
        s_powers, c_powers = [arb(1)], [arb(1)]
        for _ in range(n):
            s_powers.append(s_powers[-1] * s)
            c_powers.append(c_powers[-1] * c)
        roots = [arb.bin_uiui(n, k).sqrt() for k in range(half + 1)]
        row_factors = [1 / (root * arb.fac_ui(k)) for k, root in enumerate(roots)]

    def column(a: int) -> list[arb]:
        b, last = n - a, min(a, n - a)
        with precision(working_bits):
            centre = c * c * a - s * s * b
            previous, current = arb(0), arb(1)
            values = [current]
            for shift, weight in steps[:last]:
                previous, current = current, (centre - shift) * current - weight * previous
                values.append(current)
        with precision(bits):
            return [
                roots[last] * row_factors[k] * s_powers[a - k] * c_powers[b - k] * q
                for k, q in enumerate(values)
            ]

    return column


def unfolded(n: int, skip: int, wedge: list[Objects]) -> Objects:
    """Fill columns skip to n - skip from their wedge. Further axes of a column are kept as the last.

    Proof: proofs/wigner.md#wedge-symmetry
    """
    matrix = np.empty((n + 1, n + 1 - 2 * skip, *wedge[0].shape[1:]), dtype=object)
    opposite = matrix[::-1, ::-1]
    for a, column in enumerate(wedge, start=skip):
        signed, odd, height = column.copy(), slice((a + 1) % 2, None, 2), len(column)
        signed[odd] = -column[odd]
        matrix[:height, a - skip] = column
        opposite[:height, a - skip] = signed
        matrix[a, : height - skip] = signed[skip:]
        opposite[a, : height - skip] = column[skip:]
    return matrix
