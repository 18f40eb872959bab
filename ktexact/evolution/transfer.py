"""The matrix of a top's step on densities, cut at a degree, and its largest eigenvalues."""

import math
from fractions import Fraction
from itertools import product
from typing import cast

import numpy as np
from flint import acb, arb

from ktexact.core.midpoints import Midpoints, blank_sheet, start
from ktexact.core.parts import Part
from ktexact.core.stages import Rotation, Stage, twists_of
from ktexact.core.state import Constant, State
from ktexact.core.step import stepped
from ktexact.engines.row import engine_named
from ktexact.evolution.low_degrees import needed_degrees
from ktexact.exact import balls
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.errors import InputError, LimitError, NoBoundError
from ktexact.exact.limits import DEFAULT_TOLERANCE, MIN_TOLERANCE, check_spin
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import integer_of
from ktexact.inputs.top import Top, checked_top, classical_stages
from ktexact.kernel.radix import to_integers
from ktexact.special.accuracy import bits_of
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.dominant import MAX_BLOCK, Dyadic, largest_eigenvalues
from ktexact.support.machine import Progress, check_room, no_progress, part_of, thread_count

MAX_LMAX = 100
MAX_COUNT = MAX_BLOCK // 2
_ENTRY_BYTES = 800  # at the peak, for each entry of the matrix
_SENSITIVITY_BITS = 56  # that eigenvalues are first expected to lose
_MOST_BITS = 40 - balls.floor_log2(MIN_TOLERANCE)
_REAL_PARTS = [Part(False, sign, parity) for sign in (1, -1) for parity in (0, 1)]


@in_default_mode
def transfer_matrix(
    top: Top,
    lmax: int,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the matrix of one step of the top on densities, for the degrees up to `lmax`.

    The entry in row l*l + l + m and column l'*l' + l' + m' is the coefficient C_lm of Y_l'm' after the step,
    so the matrix multiplies `Density.to_numpy()`. Nothing is cut between the moves of the step. Each radius
    is at most `tolerance`. See also `resonances`. Proof: proofs/resonances.md#matrix.

    >>> matrix = kt.transfer_matrix(kt.KickedTop(twist=0, turn="pi/3"), 1)
    >>> matrix.shape, float(matrix[2, 2].real)
    ((4, 4), 0.5)
    """
    lmax, bits = checked_lmax(top, lmax), bits_of(tolerance)
    return ball_array(transfer_balls(top, lmax, bits, threads, progress or no_progress), True)


def transfer_balls(top: Top, lmax: int, bits: int, threads: int | None, progress: Progress) -> Objects:
    """Give the entries of `transfer_matrix`, with radii below 2^-bits. Proof: proofs/resonances.md#matrix."""
    columns = part_of(progress, "columns", 0, 0.8)
    matrix, errors = real_matrix(classical_stages(top), top.spin, lmax, bits + 4, threads, columns)
    entries = np.full(((lmax + 1) ** 2,) * 2, acb(0), object)
    entries[0, 0] = acb(1)
    if lmax:
        (real, imag), unit = _in_harmonics(matrix.integers, lmax), balls.dyadic(1, -matrix.bits - 1)
        with balls.precision(matrix.bits + 8):
            blur = arb(0, balls.ball(balls.round_up(2 * max(errors))))
            for row, parts in enumerate(zip(real, imag, strict=True), start=1):
                entries[row, 1:] = [
                    acb(x * unit + blur, y * unit + blur) for x, y in zip(*parts, strict=True)
                ]
    progress("columns", 1)
    return entries


@in_default_mode
def resonances(
    top: Top,
    lmax: int,
    count: int,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the `count` largest eigenvalues of `transfer_matrix(top, lmax)` but the constant's 1.

    They fall in size, and no other eigenvalue is larger, but for ties within the radii. They approximate the
    Ruelle-Pollicott resonances, at which correlations decay. Only the cut matrix is certified, and not that
    approximation. Each radius is at most `tolerance`. Proof: proofs/resonances.md#falling-sizes.

    >>> top = kt.Top([kt.Turn("y", 1), kt.Turn("z", 1), kt.Twist("z", 10)])
    >>> np.asarray(kt.resonances(top, 10, 3)).real.round(6)
    array([ 0.714892,  0.615412, -0.543068])
    """
    lmax, count, stages = checked_lmax(top, lmax, 1), integer_of(count, "count"), classical_stages(top)
    if not 1 <= count <= (size := lmax * (lmax + 2)):
        raise InputError(
            f"count must be from 1 to {size}, the number of eigenvalues at this lmax, not {count}"
        )
    if count > MAX_COUNT:
        raise LimitError(f"count is limited to {MAX_COUNT}")
    if isinstance(first := stages[0], Rotation):  # the same eigenvalues, and a twist of one order comes first
        *middle, last = stages[1:] if isinstance(stages[-1], Rotation) else [*stages[1:], Rotation(())]
        stages = [*middle, Rotation.of((*cast(Rotation, last).factors, *first.factors))]
    wanted, report = bits_of(tolerance) + 2, progress or no_progress
    bits = min(max(wanted, 40) + _SENSITIVITY_BITS, _MOST_BITS)
    while True:
        matrix, errors = real_matrix(
            stages, top.spin, lmax, bits, threads, part_of(report, "columns", 0, 0.5)
        )
        error = balls.sqrt_up(sum((x * x for x in errors), Fraction(0)))
        centres, distance = largest_eigenvalues(
            matrix, error, count, lambda label, done: report(label, 0.5 + done / 2)
        )
        if distance <= balls.power_of_two(-wanted):
            report("eigenvalues", 1)
            return ball_array(by_falling_size(centres, distance, wanted + 4)[:count], True)
        if bits == _MOST_BITS:
            raise NoBoundError("these eigenvalues are too sensitive for this tolerance. Give a larger one")
        bits = min(bits + 2 * (wanted + balls.floor_log2(distance)) + 16, _MOST_BITS)


def by_falling_size(centres: list[acb], distance: Fraction, bits: int) -> list[acb]:
    """Round the centres, so that mirror images tie, and sort their balls.

    Proof: proofs/resonances.md#falling-sizes.
    """
    unit = balls.power_of_two(-bits)
    points = [(round(balls.midpoint(x.real) / unit), round(balls.midpoint(x.imag) / unit)) for x in centres]
    points.sort(key=lambda point: (point[0] ** 2 + point[1] ** 2, *point), reverse=True)
    return [acb(*(balls.around(x * unit, distance + unit) for x in point)) for point in points]


def real_matrix(
    stages: list[Stage], spin: Fraction | None, lmax: int, bits: int, threads: int | None, progress: Progress
) -> tuple[Dyadic, list[Fraction]]:
    """Give the matrix on real functions of the degrees 1 to lmax, and bound the error of each column.

    Place l*l + l + m - 1 holds Re D_lm for m > 0, Im D_l|m| for m < 0, and whichever of the two is not
    zero for m = 0. Each bound is at most 2^-bits. Proof: proofs/resonances.md#matrix.
    """
    places, size = {part: _places(part, lmax) for part in _REAL_PARTS}, lmax * (lmax + 2)
    budget, grid = balls.power_of_two(-bits - 2), bits + 2 + (lmax + 1).bit_length()
    cuts, leak = needed_degrees(twists_of(stages), spin, lmax, budget / 2)
    engines = [engine_named("fast").make(thread_count(threads), None, no_progress)] * len(stages)
    integers, errors = np.zeros((size, size), object), []
    for part, (entries, columns) in places.items():
        for entry, column in zip(entries.tolist(), columns.tolist(), strict=True):
            l = math.isqrt(column + 1)
            sheet = blank_sheet(1, l, part.parity)
            sheet[0, entry] = 1
            state = State.band_limited(Midpoints(l, 0, {part: sheet}), Constant(), Fraction(0))
            state = stepped(state, stages, spin, budget, engines, cuts[1:])
            for filled, image in state.midpoints.sheets.items():
                held = places[filled][0] < image.shape[1]
                values = Dyadic(to_integers(image)[places[filled][0][held]], -state.midpoints.exponent)
                integers[places[filled][1][held], column] = values.on_grid(grid).integers
            errors.append(state.error + 2 * leak + (lmax + 1) * balls.power_of_two(-grid))
            progress("columns", len(errors) / size)
    return Dyadic(integers, grid), errors


def _places(part: Part, lmax: int) -> tuple[Indices, Indices]:
    """Where a part's entries lie in its sheet, and in the real matrix."""
    pairs = [
        (start(l, part.parity) + m // 2, l * l + l + part.sign * m - 1)
        for l in range(1, lmax + 1)
        for m in range(part.parity, l + 1, 2)
        if m or part.has_order_zero(l)
    ]
    entries, places = np.array(pairs, np.int64).reshape(-1, 2).T
    return entries, places


def _in_harmonics(integers: Objects, lmax: int) -> tuple[Objects, Objects]:
    """Give twice the matrix on harmonics, in its two parts. Proof: proofs/resonances.md#matrix."""
    l = np.repeat(np.arange(1, lmax + 1), np.arange(3, 2 * lmax + 2, 2))
    m = np.arange(1, len(l) + 1) - l * (l + 1)
    # C_lm is the sum of two terms, each a real coordinate times a power of i. For m = 0 the two are equal.
    places = [l * (l + 1) - 1 + side * abs(m) for side in (1, -1)]
    powers = [np.where(m > 0, l + k, np.where(m < 0, 2 * m - l - k, l + l % 2)) for k in (0, 1)]
    real, imag = np.zeros((2, *integers.shape), object)
    for row, column in product((0, 1), repeat=2):
        power = (powers[row][:, None] - powers[column]) % 4
        terms = integers[np.ix_(places[row], places[column])] * ((m != 0) | (row == 0))[:, None]
        real += terms * np.array([1, 0, -1, 0], object)[power]
        imag += terms * np.array([0, 1, 0, -1], object)[power]
    return real, imag


def checked_lmax(top: Top, lmax: int, least: int = 0) -> int:
    """Check that this top has a transfer matrix to this degree, and that it fits. Return the degree."""
    classical_stages(checked_top(top))
    check_spin(top.spin, "a top")
    lmax = integer_of(lmax, "lmax")
    if lmax < least:
        raise InputError(f"lmax must be at least {least}, not {lmax}")
    if top.spin is not None and lmax > 2 * top.spin:
        raise InputError(f"a top of spin {top.spin} has no degree above {2 * top.spin}. Lower lmax")
    if lmax > MAX_LMAX:
        raise LimitError(f"lmax is limited to {MAX_LMAX} for a transfer matrix")
    check_room(_ENTRY_BYTES * (lmax + 1) ** 4, f"a transfer matrix to degree {lmax}", "Lower lmax.")
    return lmax
