"""The Floquet matrix, which is one step of the quantum top."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import acb, arb

from ktexact.exact.balls import around, power_of_two, precision, round_up, sqrt_up
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.top import KickedTop, Top, as_kicked, stages_of
from ktexact.quantum.amplitudes import is_downward
from ktexact.quantum.factors import Factor, Stage, factor_matrix, factors_of, turn_pairs, twice_spin
from ktexact.quantum.fixed import PAIR_ERROR, Fixed, identity, limbs_for, places
from ktexact.special.accuracy import GUARD_BITS, bits_of, objects, phases, refine
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.ball_pairs import Pairs, each, to_pairs
from ktexact.special.goal import check_size
from ktexact.special.pieces import in_turn
from ktexact.special.real_balls import as_complex, parts_of
from ktexact.special.wigner import d_columns
from ktexact.support.machine import Progress, check_room, no_progress, part_of

SPARE_BITS = 4  # the first precision that is tried lies so far past the tolerance
_KEPT_FACTORS = 8
_BYTES_A_LIMB = 100  # for each entry, of all the arrays that a complex product holds


@in_default_mode
def floquet(
    top: Top,
    convention: str = "standard",
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the Floquet matrix, which is one step of the quantum top.

    The first move is its rightmost factor, so a `KickedTop` has exp(-i turn J_y) exp(-i twist J_z^2 / 2j).
    m runs upward on both axes, or downward under `qutip`. Each entry has a radius of at most `tolerance`.

    >>> u = kt.floquet(kt.KickedTop(spin=2))
    >>> np.allclose(u @ u.conj().T, np.eye(5), 0, 1e-19)
    True
    """
    order = -1 if is_downward(convention) else 1
    return floquet_balls(top, bits_of(tolerance), progress or no_progress)[::order, ::order]  # type: ignore[no-any-return]


def floquet_balls(top: Top, bits: int, progress: Progress = no_progress) -> BallArray:
    """Enclose the Floquet matrix, with radii of at most 2^-bits. Proof: proofs/quantum.md#floquet."""
    n = twice_spin(top)
    if kicked := as_kicked(top):
        return _entry_by_entry(kicked, n, bits, part_of(progress, "the Floquet matrix"))

    def attempt(spare: int) -> Fixed | None:
        matrix = product_of(stages_of(top), n, bits + spare, progress)
        return matrix if matrix.error <= power_of_two(-bits - 2) else None

    matrix = refine(attempt, SPARE_BITS)
    if power_of_two(-bits - 3) >= 2 * PAIR_ERROR:
        high, low = (x[0] + 1j * x[1] if len(x) == 2 else x[0] + 0j for x in matrix.pairs())
        return ball_array(Pairs(high, low, float(round_up(matrix.error + 2 * PAIR_ERROR, 50))), True)
    error, exponent = around(Fraction(0), matrix.error), -places(matrix.count)
    with precision(places(matrix.count) + 64):
        real, *imag = each(lambda x: arb((x, exponent)) + error, matrix.integers())
        return ball_array(each(acb, real, *imag) if imag else each(lambda x: acb(x, error), real), True)


def _entry_by_entry(top: KickedTop, n: int, bits: int, progress: Progress) -> BallArray:
    """Multiply each entry of d by its phase, so that a tiny one keeps its digits and a zero stays exact.

    Proof: proofs/quantum.md#floquet.
    """
    squares = (Fraction(-((2 * k - n) ** 2), 4 * n) for k in range(n + 1))
    diagonal = objects(phases(top.twist, squares, max(bits + 3, 110)))
    diagonal = diagonal[:, None] if top.first == "turn" else diagonal[None]
    if found := turn_pairs(n, top.turn, bits + 3 - n.bit_length()):
        check_size(f"the Floquet matrix for j = {top.spin}", (n + 1) ** 2, 0, value_bytes=160)
        parts = parts_of(diagonal)
        pairs = as_complex(found[0] * to_pairs(parts[0]), found[0] * to_pairs(parts[1]))
        if pairs.radius.max() <= 2.0 ** (-bits - 1):
            return ball_array(pairs)
    check_size(f"the Floquet matrix for j = {top.spin}", 0, bits + GUARD_BITS, balls=4 * (n + 1) ** 2)
    d = d_columns(n, top.turn, bits + 3, progress=part_of(progress, "", 0, 0.5))
    matrix = np.broadcast_to(diagonal, (n + 1, n + 1)).copy()
    for k in range(n + 1):
        with precision(bits + GUARD_BITS):
            matrix[k] = [phase * d[k, a] for a, phase in enumerate(matrix[k])]
        progress("", (1 + k / n) / 2)
    return ball_array(matrix, True)


def product_of(
    stages: Sequence[Stage], n: int, bits: int, progress: Progress, known: dict[Factor, Fixed] | None = None
) -> Fixed:
    """Multiply the stages out, with an error of about 2^-bits. Proof: proofs/quantum.md#floquet.

    `known` keeps the matrices of factors, for another product at the same precision.
    """
    needed = _BYTES_A_LIMB * limbs_for(n + 1, bits) * (n + 1) ** 2
    check_room(needed, f"the Floquet matrix for j = {Fraction(n, 2)}", "Use a lower spin.")
    factors, slack = factors_of(stages, n, places(limbs_for(n + 1, bits)))
    total = None
    for factor, report in in_turn(factors, progress, "the Floquet matrix"):
        matrix = (known or {}).get(factor) or factor_matrix(factor, n, bits, report)
        if known is not None and len(known) < _KEPT_FACTORS:
            known[factor] = matrix
        total = matrix if total is None else _after(total, matrix)
    assert total is not None
    total = identity(n + 1).times_rows(total) if total.is_diagonal else total
    return replace(total, error=total.error + sqrt_up(Fraction(n + 1)) * slack).unitary()


def _after(first: Fixed, second: Fixed) -> Fixed:
    """Give the second times the first."""
    if second.is_diagonal:
        return first.times_rows(second).unitary()
    return (second.times_columns(first) if first.is_diagonal else second @ first).unitary()
