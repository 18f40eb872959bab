"""A ket's steps: compiled, in pairs of doubles, where that pays and is fine enough, and else in integers."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from math import ldexp
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import floor_log2, power_of_two, round_up, sqrt_down, sqrt_up
from ktexact.exact.errors import NoBoundError
from ktexact.inputs.top import Top, stages_of
from ktexact.quantum.amplitudes import Amplitudes
from ktexact.quantum.chain import BITS, Chain, chain_of
from ktexact.quantum.factors import Factor, Phases, TurnAboutY, factor_matrix, factors_of, turn_integers
from ktexact.quantum.fixed import places
from ktexact.special.accuracy import fixed_error, objects
from ktexact.special.patience import Patience
from ktexact.special.pieces import in_turn
from ktexact.support.machine import Progress, part_of

_KEPT_SPIN = 256  # up to here the last few steps are kept, for callers who take one step at a time
_PAIR_GRID = 112  # the binary places of a ket's integers, on the way to and from pairs
_TILES_A_REPORT = 10**7  # some hundredths of a second
_PATIENCE = Patience(["tiles:apply_chain"], compiling=2.0)


class Stepper(NamedTuple):
    """A ket that is being moved."""

    advance: Callable[[int], None]  # by so many steps
    record: Callable[[int], Amplitudes]  # given the number of steps so far
    stride: int  # the steps between two reports of progress


def kicks(
    ket: Amplitudes, top: Top, stops: Sequence[int], tolerance: Fraction, progress: Progress
) -> Iterator[Amplitudes]:
    """Yield the ket after each of these ascending numbers of steps.

    All of them together add at most tolerance / 2 of the norm of its midpoints to its error.
    """
    steps = stops[-1] if len(stops) else 0
    if not (steps and ket.power()):  # midpoints that are zero stay so
        yield from [ket] * len(stops)
        return
    share = 20 / (20 + steps)  # of the time, for making the matrices
    building = part_of(progress, "the step's matrices", 0, share)
    building("", 0)
    plan = ket, top, steps, tolerance, building
    stepper = _in_pairs(*plan) or _in_integers(*plan)
    done = 0
    for stop in stops:
        while done < stop:
            stepper.advance(count := min(stop - done, stepper.stride))
            done += count
            progress(f"step {done} of {steps}", 1 - (1 - share) * (1 - done / steps))
        yield stepper.record(stop) if stop else ket


def _kept(function: Callable[..., Any]) -> Callable[..., Any]:
    """Keep the last few results of a function of (what, n, bits, progress), if the spin is small."""

    @lru_cache(maxsize=8)
    def slot(*_: object) -> list[Any]:
        return []

    def call(what: object, n: int, bits: int, progress: Progress) -> Any:
        found = slot(what, n, bits) if n <= 2 * _KEPT_SPIN else []
        if not found:
            found.append(function(what, n, bits, progress))
        return found[0]

    return call


def _in_pairs(
    ket: Amplitudes, top: Top, steps: int, tolerance: Fraction, progress: Progress
) -> Stepper | None:
    """Move the ket with the compiled kernel, unless that is no use. Proof: proofs/quantum.md#chain."""
    n, allowed = ket.n, min(tolerance, Fraction(1, 4)) / 8  # the vector is scaled to a norm of 1/4 to 1/2
    bits = 1 - floor_log2(allowed / steps)
    if bits > BITS + 2 - n.bit_length():
        return None
    factors, slack = factors_of(stages_of(top), n, BITS + 16)
    dense = sum(not isinstance(factor, Phases) for factor in factors)
    seconds = steps * len(factors) * (1e-5 + 2e-6 * n) + dense * (steps + 20) * 2.4e-8 * n * n
    if not _PATIENCE.has_run_out(seconds):
        return None
    chain: Chain = _kept_chain(tuple(factors), n, bits + dense.bit_length(), progress)
    start, each = sqrt_up(Fraction(2 * n + 2)) * power_of_two(-106), chain.error + slack / 2
    if 2 * start + steps * each > allowed:
        return None
    from ktexact.kernel.tiles import apply_chain

    scale = floor_log2(ket.power()) // 2 + 2
    vector = np.zeros((4, 2 * chain.size))
    for row, part in zip((0, 2), ket.on_grid(scale - _PAIR_GRID), strict=True):
        high = part.astype(float)
        low = (part - objects(map(int, high.tolist()))).astype(float)
        vector[row : row + 2, : n + 1] = np.ldexp([high, low], -_PAIR_GRID)
    vector[:2, chain.size :], vector[2:, chain.size :] = -vector[2:, : chain.size], vector[:2, : chain.size]

    def record(step: int) -> Amplitudes:
        parts = objects(map(int, (vector[:, : n + 1] * ldexp(1, _PAIR_GRID)).ravel().tolist())).reshape(4, -1)
        error = ket.error + (2 * start + step * each) * power_of_two(scale)
        return Amplitudes(parts[0] + parts[1], parts[2] + parts[3], scale - _PAIR_GRID, error)

    advance = partial(apply_chain, chain.tiles, chain.columns, chain.starts, vector)
    return Stepper(advance, record, 1 + _TILES_A_REPORT // len(chain.tiles))


def kick_error(n: int, matrix_error: Fraction, norm: Fraction, unit: Fraction) -> Fraction:
    """Bound what one factor adds in integers, for midpoints that start below `norm` and have this unit.

    Proof: proofs/quantum.md#kicks.
    """
    return round_up(2 * norm * matrix_error + sqrt_up(Fraction(2 * n + 2)) * unit)


def _in_integers(ket: Amplitudes, top: Top, steps: int, tolerance: Fraction, progress: Progress) -> Stepper:
    """Move the ket in fixed point, at any precision. Proof: proofs/quantum.md#kicks."""
    n, power, stages = ket.n, ket.power(), stages_of(top)
    bits = -floor_log2(tolerance / (64 * steps * (n + 3) * max(len(stages), 1)))
    bits += -bits % 8
    factors, slack = factors_of(stages, n, bits)
    actions = [_kept_action(factor, n, bits, report) for factor, report in in_turn(factors, progress, "")]
    exponent, norm = floor_log2(sqrt_down(power)) - bits, sqrt_up(power)
    unit = power_of_two(exponent)
    start = sqrt_up(Fraction(2 * n + 2)) * unit
    each = norm * slack + sum(kick_error(n, error, norm, unit) for _, error in actions)
    if not start + steps * each <= tolerance / 2 * sqrt_down(power):
        raise NoBoundError("a step's matrices are wider than their tolerance. Please report this.")
    vector = ket.on_grid(exponent)

    def advance(count: int) -> None:
        nonlocal vector
        for action, _ in actions * count:
            vector = action(vector)

    def record(step: int) -> Amplitudes:
        return Amplitudes(vector[0], vector[1], exponent, ket.error + start + step * each)

    return Stepper(advance, record, 1)


def _action(
    factor: Factor, n: int, bits: int, progress: Progress
) -> tuple[Callable[[Objects], Objects], Fraction]:
    """Give the function that applies a rounded factor and rounds down, and the error of that matrix.

    Proof: proofs/quantum.md#kicks.
    """
    if isinstance(factor, TurnAboutY):
        parts, error = turn_integers(n, factor.angle, bits, progress)[None], (n + 1) * fixed_error(bits)
    else:
        matrix = factor_matrix(factor, n, bits - n.bit_length() + 4, progress)
        parts, error, bits = matrix.integers(), matrix.error, places(matrix.count)
        if matrix.is_diagonal:
            c, s = parts[0, :, 0], parts[1, :, 0] if matrix.is_complex else 0
            return lambda v: np.stack([(c * v[0] - s * v[1]) >> bits, (s * v[0] + c * v[1]) >> bits]), error
    stacked = fmpz_mat(parts.reshape(-1, n + 1).tolist())

    def apply(vector: Objects) -> Objects:
        product = stacked * fmpz_mat(n + 1, 2, vector.T.ravel().tolist())
        first, *second = objects(map(int, product.entries())).reshape(-1, n + 1, 2).swapaxes(1, 2)
        return np.asarray((first + np.stack([-second[0][1], second[0][0]]) if second else first) >> bits)

    return apply, error


_kept_chain, _kept_action = _kept(chain_of), _kept(_action)
