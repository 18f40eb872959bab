"""The matrix by which a rotation acts on the coefficients of one degree, in any convention."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb
from numpy.typing import NDArray

from ktexact.conventions.factors import relative_factor
from ktexact.conventions.table import STANDARD, Convention, convention_named
from ktexact.exact.arrays import Indices, Mask, Objects
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.parse import exact_real
from ktexact.special import chains, spinors, wigner_pairs
from ktexact.special.accuracy import BITS_LOST_A_STEP, objects, power
from ktexact.special.arguments import as_exact, euler_angles, position, shaped_reals, zero_rows
from ktexact.special.assembly import assembled, negated_where
from ktexact.special.ball_array import BallArray, ball_array, balls_of, pairs_of
from ktexact.special.ball_pairs import each
from ktexact.special.columns import polynomials
from ktexact.special.coupling import check_whole
from ktexact.special.derivatives import Derivative, derivative_order
from ktexact.special.goal import (
    LEFT_TO_ARB,
    Goal,
    check_size,
    factor_bits,
    goal_of,
    refine_array,
    step_seconds,
)
from ktexact.special.irreps import Irreps, irreps_of
from ktexact.special.order_ladders import by_euler_angles
from ktexact.special.pieces import in_turn
from ktexact.special.real_balls import Balls, rearranged
from ktexact.special.spinors import Spinor, SpinorOf
from ktexact.special.wigner import twice_degree, unfolded
from ktexact.support.machine import Progress, no_progress, part_of, thread_count

_BATCH = 1 << 16  # entries at a time
_LABEL = "rotation matrices"


@in_default_mode
def rotation_matrix(
    degree: Any,
    *,
    angles: Any = None,
    quaternion: Any = None,
    matrix: Any = None,
    scalar_first: bool = True,
    convention: str | Convention = "standard",
    derivative: int = 0,
    tolerance: Number | Goal = DEFAULT_TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose Wigner's D: the matrix by which an active rotation acts on a convention's coefficients.

    Give one of: `angles` (..., 3) for R_z R_y R_z, or about Y, X, Y under e3nn; a `quaternion` (..., 4) of
    any length, as (w, x, y, z), or (x, y, z, w) unless `scalar_first`; a `matrix` (..., 3, 3), which stands
    for the rotation nearest to it. The result has the shape (..., 2l + 1, 2l + 1), with m ascending on both
    axes. The degree may be e3nn's `Irreps`, or text such as "2x0e + 1o". Then D is block diagonal, and
    `matrix` may be a reflection. `derivative=1` differentiates by the three angles, on a last axis.

    >>> d = kt.rotation_matrix(1, quaternion=(1, 0, 0, 1), convention="e3nn")  # a quarter turn about z
    >>> np.allclose(d @ [1, 0, 0], [0, 1, 0])
    True
    """
    named, goal, irreps = convention_named(convention), goal_of(tolerance), irreps_of(degree)
    n = 0 if irreps else twice_degree(degree, "degree")
    if sum(form is not None for form in (angles, quaternion, matrix)) != 1:
        raise InputError("give the rotation as exactly one of angles, quaternion and matrix")
    check_whole(named, n % 2 == 1)
    threads, progress = thread_count(threads), progress or no_progress
    if matrix is not None and n % 2:
        raise InputError(
            "a matrix leaves the sign of a half-integer degree open. Give angles or a quaternion."
        )
    check_differentiable(count := derivative_order(derivative, most=1), angles)
    axes = [2, 0, 1] if named.polar_y else [0, 1, 2]
    spinor_of: SpinorOf
    if angles is not None:
        given, spinor_of = euler_angles(angles), spinors.of_angles
    elif quaternion is not None:
        places = [0, *(axis + 1 for axis in axes)] if scalar_first else [3, *axes]
        given, spinor_of = shaped_reals(quaternion, "quaternion", (4,))[..., places], spinors.of_quaternion
    else:
        square = shaped_reals(matrix, "matrix", (3, 3))[..., axes, :][..., axes]
        given, spinor_of = square.reshape(*square.shape[:-2], 9), spinors.of_matrix
    inverted = _is_reflection(given) if irreps and matrix is not None else np.zeros(given.shape[:-1], bool)
    proper = np.where(inverted[..., None], 0 - given, given) if inverted.any() else given

    def block(n: int, progress: Progress) -> BallArray:
        request = _Request(n, proper, spinor_of, named, threads)
        return (request.derivatives if count else request.matrices)(goal, progress)

    if not irreps:
        return block(n, progress)
    shape = (*inverted.shape, irreps.size, irreps.size, *[3] * count)
    return assembled(shape, named.kind == "complex", _blocks(irreps, block, inverted, progress), goal)


def check_differentiable(derivative: int, angles: Any) -> None:
    """Refuse a derivative of a rotation that is not given by its angles."""
    if derivative and angles is None:
        raise InputError("the derivative is by the three Euler angles, so give the rotation as angles")


def _is_reflection(matrices: NDArray[Any]) -> Mask:
    """Guess from the nine entries on the last axis. Proof: proofs/values.md#irreps."""
    doubles = np.clip(matrices.astype(float), -2, 2)
    return np.asarray(np.linalg.det(doubles.reshape(*matrices.shape[:-1], 3, 3)) < 0)


def _blocks(
    irreps: Irreps, block: Callable[[int, Progress], BallArray], inverted: Mask, progress: Progress
) -> Iterator[tuple[Any, BallArray]]:
    """Yield each block with its index. A degree is computed once. Proof: proofs/values.md#irreps."""
    degrees, batch = sorted({term.degree for term in irreps.terms}), (slice(None),) * inverted.ndim
    for l, report in in_turn(degrees, progress, _LABEL):
        even = block(2 * l, report)
        chosen = inverted.reshape(inverted.shape + (1,) * (even.ndim - inverted.ndim))
        odd = ball_array(negated_where(chosen, pairs_of(even) or balls_of(even)), even.is_complex)
        for rows, term in irreps.blocks():
            if term.degree == l:
                yield (*batch, rows, rows), odd if term.is_odd else even


@in_default_mode
def wigner_D(
    j: Number, alpha: Number, beta: Number, gamma: Number, tolerance: Number = DEFAULT_TOLERANCE
) -> acb_mat:
    """Enclose Wigner's D, exp(-i m1 alpha) d(beta) exp(-i m2 gamma), of the active rotation R_z R_y R_z.

    Rows and columns run upward from m = -j. Each true entry is within `tolerance` of its midpoint.
    It is `rotation_matrix` of these angles, as one of Arb's matrices.
    """
    n, goal = twice_degree(j), goal_of(tolerance)
    angles = objects(map(exact_real, (alpha, beta, gamma), ("alpha", "beta", "gamma")))
    matrix = _Request(n, angles, spinors.of_angles, STANDARD, 1).matrices(goal, no_progress)
    check_size("the result", matrix.size, goal.bits, balls=2 * matrix.size)
    return acb_mat(balls_of(matrix).tolist())


@dataclass(frozen=True)
class _Request:
    """The matrices of degree n / 2 for some rotations, whose numbers lie on the last axis of `given`."""

    n: int
    given: NDArray[Any]
    spinor_of: SpinorOf
    convention: Convention
    threads: int

    @property
    def rows(self) -> NDArray[Any]:
        return self.given.reshape(-1, self.given.shape[-1])

    def matrices(self, goal: Goal, progress: Progress) -> BallArray:
        """Use compiled pairs where they pay, and Arb for all that they leave."""
        n, rows, shape = self.n, self.rows, self.given.shape[:-1]
        if self.spinor_of is spinors.of_quaternion and (zero := zero_rows(rows)).any():
            raise InputError(f"the quaternion{position(zero.argmax(), shape)} is zero, so it is no rotation")
        every, rest = np.ones(len(rows), bool), part_of(progress, LEFT_TO_ARB)
        values: Balls
        if route := _route_in_pairs(n, len(rows), self.convention, goal):
            from ktexact.special.pair_rotations import by_chains, by_columns

            if route == "columns" or rows.dtype == object:  # otherwise pairs leave a doubtful matrix to Arb
                self._check_matrices(every)
            compute = by_columns if route == "columns" else by_chains
            pairs = compute(n, rows, self.spinor_of, self.convention, self.threads, partial(progress, _LABEL))
            values = goal.completed(pairs, lambda missed: self._in_arb(missed, goal, rest), 2)
        else:
            values = self._in_arb(every, goal, progress)
        return ball_array(values, self.convention.kind == "complex").reshape(*shape, n + 1, n + 1)

    def derivatives(self, goal: Goal, progress: Progress) -> BallArray:
        """Enclose the derivatives of each matrix by its angles. An item is one row of one matrix."""
        n, angles, is_complex = self.n, self.rows, self.convention.kind == "complex"

        def plain(goal: Goal, progress: Progress, rotations: Indices, rows: Indices) -> BallArray:
            chosen, places = np.unique(rotations, return_inverse=True)
            matrices = replace(self, given=angles[chosen]).matrices(goal, progress)
            taken = (pairs_of(matrices) or balls_of(matrices))[places, rows]
            return ball_array(rearranged(taken, lambda x: np.moveaxis(x, -1, 0)), is_complex)

        rule = partial(by_euler_angles, n, self.convention, angles)
        items = np.ix_(range(len(angles)), range(n + 1))
        values = Derivative(plain, rule, (n + 1, 3), is_complex).values(items, goal, self.threads, progress)
        return ball_array(values, is_complex).reshape(*self.given.shape[:-1], n + 1, n + 1, 3)

    def _check_matrices(self, chosen: Mask) -> None:
        if self.spinor_of is spinors.of_matrix:
            for place, row in zip(np.flatnonzero(chosen), as_exact(self.rows[chosen]), strict=True):
                spinors.check_matrix(list(row), f"the matrix{position(place, self.given.shape[:-1])}")

    def _in_arb(self, wanted: Mask, goal: Goal, progress: Progress) -> Objects:
        n, count = self.n, int(wanted.sum())
        entries = count * (n + 1) ** 2
        start = int(goal.bits_for(factor_bits(self.convention, n // 2, n // 2)))
        check_size("the result", entries, start, _arb_seconds(n, count, start), balls=entries)
        self._check_matrices(wanted)
        rows = as_exact(self.rows[wanted])

        def evaluate(report: Progress, chosen: Indices, bits: int) -> Objects:
            working_bits = bits + int(BITS_LOST_A_STEP * n / 2)
            with precision(working_bits):
                turns = [self.spinor_of(row) for row in rows[chosen]]
            meter = report if bits == start and n * n > _BATCH else no_progress
            return _in_basis(_matrices(n, turns, working_bits, meter), self.convention)

        values, size = np.empty((count, n + 1, n + 1), object), min(_BATCH // (n + 1) ** 2 + 1, 1024)
        for first, report in in_turn(range(0, count, size), progress, _LABEL):
            batch = np.arange(first, min(first + size, count))
            values[batch] = refine_array(partial(evaluate, report), batch, goal, start)
        return values


def _route_in_pairs(n: int, rotations: int, convention: Convention, goal: Goal) -> str | None:
    """Choose "chains" or "columns" of `pair_rotations`, or neither if Arb is the better way."""
    if not goal.share_for_pairs(10 * n, factor_bits(convention, n // 2, n // 2)):
        return None
    entries = (n + 1) ** 2
    by_chains = entries * (n + 100) * (rotations + 12) * 2.5e-10
    by_columns = rotations * (4e-3 + 1e-8 * entries)
    seconds = min(by_chains, by_columns) + 4e-8 * entries * rotations
    saved = _arb_seconds(n, rotations, goal.bits) - seconds
    if not (chains.PATIENCE if by_chains <= by_columns else wigner_pairs.PATIENCE).has_run_out(saved):
        return None
    check_size("the result", entries * rotations, 0, seconds, value_bytes=40, other_bytes=24 * entries)
    return "chains" if by_chains <= by_columns else "columns"


def _arb_seconds(n: int, rotations: int, bits: int) -> float:
    return rotations * (5e-5 + (n + 1) ** 2 * float(2 * step_seconds(bits) + step_seconds(bits + n // 2)))


def _matrices(n: int, turns: list[Spinor], working_bits: int, progress: Progress) -> Objects:
    """The standard D of each spinor. Proof: proofs/values.md#rotation-matrix."""
    p, s, z, rho2, r = (objects(field)[:, None] for field in zip(*turns, strict=True))
    half, factorials = n // 2, objects(arb.fac_ui(k) for k in range(n + 1))
    roots = each(arb.sqrt, factorials * factorials[::-1])
    lengths = each(power, each(arb.rsqrt, r), n)
    with precision(working_bits):
        column = polynomials(n, r * objects(map(arb, range(-n, n + 1, 2))), z, rho2)
        p_powers, s_powers = _powers(p, n), _powers(s, n)
    p_powers, s_powers = p_powers * lengths, +s_powers
    wedge = np.empty((len(turns), half + 1, n + 1), object)
    for k in range(half + 1):
        with precision(working_bits):
            (q,) = islice(column, 1)
        factors = roots[k] / (factorials[k] * 2**k) / roots[k : n - k + 1]
        wedge[:, k, k : n - k + 1] = np.broadcast_to(q, wedge[:, k].shape)[:, k : n - k + 1] * factors
        progress(_LABEL, k / (n + 1))
    columns = [wedge[:, : min(a, n - a) + 1, a].T for a in range(n + 1)]
    matrices, a = np.moveaxis(unfolded(n, 0, columns), 2, 0), np.arange(n + 1)
    for k in range(n + 1):
        matrices[:, k] = s_powers[:, a - k] * p_powers[:, n - a - k] * matrices[:, k]
        progress(_LABEL, (1 + k / (n + 1)) / 2)
    return matrices


def _powers(base: Objects, n: int) -> Objects:
    """Column e has base^e for 0 <= e <= n, and column -e its conjugate."""
    powers = [np.full(base.shape, acb(1), object)]
    for _ in range(n):
        powers.append(powers[-1] * base)
    return np.hstack([*powers, *(each(acb.conjugate, x) for x in powers[:0:-1])])


def _in_basis(matrices: Objects, convention: Convention) -> Objects:
    """Proof: proofs/values.md#change-of-basis."""
    real, l = convention.kind == "real", matrices.shape[1] // 2
    if not real and convention.condon_shortley and convention.normalization != "unnorm":
        return matrices
    factors = objects(relative_factor(convention, l, m) for m in range(0 if real else -l, l + 1))
    weights = factors / factors[:, None]
    if not real:
        return np.asarray(matrices * weights)
    mirrored = matrices[:, l:, l::-1] * objects(arb((-1) ** m if m else 0) for m in range(l + 1))
    cosines, sines = (matrices[:, l:, l:] + mirrored) * weights, (matrices[:, l:, l:] - mirrored) * weights
    result = np.empty_like(matrices)
    for place, part, block in (
        (np.s_[:, l::-1, l::-1], "real", sines),
        (np.s_[:, l:, l::-1], "imag", sines),
        (np.s_[:, l::-1, l:], "imag", -cosines),
        (np.s_[:, l:, l:], "real", cosines),  # last, since the others overlap it at m = 0
    ):
        result[place] = each(getattr(acb, part).__get__, block)
    return result
