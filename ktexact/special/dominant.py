"""The largest eigenvalues of a real matrix that is far from normal, with a proof that no other is larger.

LAPACK guesses their invariant subspace, Newton's method refines it, and a quadratic form that the rest of
the matrix shrinks keeps every other eigenvalue inside a circle. Only exact integers and balls enter a bound.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, fmpz_mat
from scipy.linalg import lapack

from ktexact.exact import balls
from ktexact.exact.arrays import Floats, Objects
from ktexact.exact.errors import NoBoundError
from ktexact.special.accuracy import objects
from ktexact.support.machine import Progress

MAX_BLOCK = 200  # eigenvalues that are enclosed together
_WIDE_GAP, _LEAST_GAP = 1e-4, 1e-10  # in size, between those and the rest
_COARSE_BITS, _FORM_BITS, _REST_BITS = 20, 36, 60  # the grids of G, X and B in the proof
_DOUBLINGS = 50


@dataclass(frozen=True, eq=False)
class Dyadic:
    """An exact matrix: Python's integers times 2^-bits."""

    integers: Objects
    bits: int

    @classmethod
    def near(cls, values: Floats, bits: int) -> "Dyadic":
        """Round doubles to the grid."""
        return cls(np.asarray(np.frompyfunc(int, 1, 1)(np.rint(np.ldexp(values, bits)))), bits)

    @property
    def T(self) -> "Dyadic":
        """The transpose."""
        return Dyadic(self.integers.T, self.bits)

    def on_grid(self, bits: int) -> "Dyadic":
        """Move it to another grid: exactly to a finer one, and down by less than a unit to a coarser one."""
        shift = bits - self.bits
        return Dyadic(self.integers << shift if shift >= 0 else self.integers >> -shift, bits)

    def doubles(self, scale: int = 0) -> Floats:
        """Round it, times 2^scale."""
        return np.asarray(np.ldexp(self.integers.astype(float), scale - self.bits))

    def norm(self) -> Fraction:
        """Bound the Frobenius norm, and so the operator norm."""
        return balls.sqrt_up(Fraction(self.integers.ravel().dot(self.integers.ravel()), 4**self.bits))

    def __sub__(self, other: "Dyadic") -> "Dyadic":
        bits = max(self.bits, other.bits)
        return Dyadic(self.on_grid(bits).integers - other.on_grid(bits).integers, bits)

    def __matmul__(self, other: "Dyadic") -> "Dyadic":
        product = self._flint * other._flint
        integers = np.fromiter(map(int, product.entries()), object)
        return Dyadic(integers.reshape(product.nrows(), product.ncols()), self.bits + other.bits)

    @cached_property
    def _flint(self) -> fmpz_mat:
        return fmpz_mat(self.integers.tolist())


class Schur(NamedTuple):
    """A guess: A = Q S Q^T, with the k eigenvalues that are larger than `circle` first."""

    Q: Floats
    S: Floats
    k: int
    circle: Fraction


def largest_eigenvalues(
    matrix: Dyadic, error: Fraction, count: int, progress: Progress
) -> tuple[list[acb], Fraction]:
    """Give `count` or more exact numbers, and a distance within which each has an eigenvalue of its own.

    Every other eigenvalue is smaller in size than all of those. This holds for any real matrix within
    `error` of `matrix` in the operator norm. Proof: proofs/resonances.md#largest.
    """
    progress("the Schur form", 0)
    schur = _schur(matrix.doubles(), count)
    progress("the invariant subspace", 0.2)
    basis, block = _subspace(matrix, schur)
    size, k = basis.integers.shape
    if not (basis.T @ basis - _identity(k)).norm() <= Fraction(1, 2):
        raise NoBoundError("the largest eigenvalues are too sensitive to tell from the rest. Ask for fewer")
    centres, condition, off = diagonalised(block)
    residual = (matrix @ basis - basis @ block).norm() + 2 * (error + off)
    if k == size:
        return centres, (2 * k - 1) * 2 * condition * residual
    feedback = Dyadic.near(block.doubles() @ basis.doubles().T, _COARSE_BITS)
    rest = (matrix - basis @ feedback).on_grid(_REST_BITS)
    margin = resolvent_margin(rest, schur.circle, lambda label, done: progress(label, 0.4 + 0.6 * done))
    distance = disc_radius(condition, residual, feedback.norm(), margin)
    drift = error + 2 * residual + size * balls.power_of_two(-_REST_BITS)
    if not (drift <= margin / 2 and all(_square(x) > (schur.circle + distance) ** 2 for x in centres)):
        raise NoBoundError("the largest eigenvalues are too sensitive to tell from the rest. Ask for fewer")
    return centres, (2 * k - 1) * distance


def disc_radius(condition: Fraction, residual: Fraction, feedback: Fraction, margin: Fraction) -> Fraction:
    """Bound an outer eigenvalue's distance from a centre. Proof: proofs/resonances.md#largest."""
    return balls.round_up(2 * condition * residual * feedback / margin)


def diagonalised(block: Dyadic) -> tuple[list[acb], Fraction, Fraction]:
    """Find an exact diagonal D and an invertible E for which E D E^-1 is near the block.

    Give the entries of D, and bounds on the condition number of E and on that distance.
    Proof: proofs/resonances.md#largest.
    """
    k = len(block.integers)
    noise = np.random.default_rng(0).integers(1, 64, (k, k)).astype(object)  # it parts repeated eigenvalues
    with balls.precision(2 * block.bits):
        exact, shaken = (
            acb_mat(k, k, [balls.dyadic(x, -block.bits) for x in integers.flat])
            for integers in (block.integers, block.integers + noise)
        )
        values, vectors = shaken.eig(right=True, algorithm="approx")
        centres, columns = [value.mid() for value in values], np.array(vectors.tolist(), object)
        columns = columns / abs(columns).sum(axis=0)
        vectors = acb_mat(columns.tolist()).mid()
        inverse, scaled = vectors.inv(nonstop=True), np.array(vectors.tolist(), object) * objects(centres)
        return centres, _norm(vectors) * _norm(inverse), _norm(acb_mat(scaled.tolist()) * inverse - exact)


def resolvent_margin(matrix: Dyadic, circle: Fraction, progress: Progress) -> Fraction:
    """Give m > 0 with |(z - matrix) v| >= m |v| for every v, and every z on or outside the circle.

    Proof: proofs/resonances.md#circle.
    """
    label, size = "the bound on the other eigenvalues", len(matrix.integers)
    progress(label, 0)
    root = Dyadic.near(_form_root(matrix.doubles() / float(circle)) / float(circle), _FORM_BITS)
    progress(label, 0.25)
    image = (root @ matrix).on_grid(_FORM_BITS)
    progress(label, 0.5)
    outer, bits = root.T @ root, circle.denominator.bit_length() - 1
    progress(label, 0.75)
    excess = Dyadic(outer.integers * circle.numerator**2, outer.bits + 2 * bits) - image.T @ image
    rounding = size * balls.power_of_two(-_FORM_BITS)
    if not (excess - _identity(size)).norm() + rounding * (2 * image.norm() + rounding) <= Fraction(1, 2):
        raise NoBoundError("the other eigenvalues are too sensitive to be proven smaller. Ask for fewer")
    return 1 / (4 * circle * root.norm() ** 2)


def _form_root(matrix: Floats) -> Floats:
    """Guess X with X^T X - M^T X^T X M = 1, from the sum of (M^n)^T M^n, whose length doubles each time."""
    form = np.eye(len(matrix))
    with np.errstate(all="ignore"):
        for _ in range(_DOUBLINGS):
            if not np.linalg.norm(matrix) > 0.01:
                break
            form, matrix = form + matrix.T @ form @ matrix, matrix @ matrix
    root, failed = lapack.dpotrf(form)
    return np.eye(len(form)) if failed or not np.isfinite(root).all() else np.asarray(root)


def _schur(matrix: Floats, count: int) -> Schur:
    """Put first the fewest eigenvalues, `count` or more, that a gap in size parts from the others."""
    S, _, real, imag, Q, _, _ = lapack.dgees(lambda *_: None, matrix, lwork=64 * len(matrix))
    sizes = np.hypot(real, imag)
    falling = np.append(np.sort(sizes)[::-1], -1)
    gaps = -np.diff(falling)[count - 1 : MAX_BLOCK]
    if not gaps.max() > _LEAST_GAP:
        raise NoBoundError(
            f"the eigenvalues from number {count} to {MAX_BLOCK} have nearly one size, as for a regular top, "
            "so none can be proven the largest. Lower lmax"
        )
    k = count + int(np.argmax(gaps >= min(gaps.max(), _WIDE_GAP)))
    circle = (falling[k - 1] + max(falling[k], 0)) / 2
    S, Q, *_ = lapack.dtrsen(sizes >= falling[k - 1], S, Q, job="N")
    bits = 4 - balls.floor_log2(Fraction(gaps[k - count]))
    return Schur(Q, S, k, round(circle * 2**bits) * balls.power_of_two(-bits))


def _subspace(matrix: Dyadic, schur: Schur) -> tuple[Dyadic, Dyadic]:
    """Refine V and T until A V - V T is as small as the grid allows. Each round solves in doubles."""
    (Q, S, k, _), bits, last = schur, matrix.bits, None
    basis, block = Dyadic.near(Q[:, :k], 60).on_grid(bits), Dyadic.near(S[:k, :k], 60).on_grid(bits)
    while True:
        residual = (matrix @ basis - basis @ block).on_grid(bits)
        size = residual.norm()
        if size <= residual.integers.size * balls.power_of_two(-bits) or (last and size > last / 4):
            return basis, block
        scale, last = -balls.floor_log2(size), size
        along, across = np.split(Q.T @ residual.doubles(scale), [k])
        if len(across):
            across, factor, _ = lapack.dtrsyl(S[k:, k:], S[:k, :k], across, isgn=-1)
            across /= factor
        changes = Q[:, k:] @ across, S[:k, k:] @ across - along
        basis, block = (
            old - Dyadic(Dyadic.near(change, 60).integers, 60 + scale).on_grid(bits)
            for old, change in zip((basis, block), changes, strict=True)
        )


def _identity(size: int) -> Dyadic:
    return Dyadic(np.eye(size, dtype=int).astype(object), 0)


def _norm(matrix: Any) -> Fraction:
    """Bound the Frobenius norm of a matrix of complex balls."""
    squares = sum((x.real * x.real + x.imag * x.imag for x in matrix.entries()), arb(0))
    return balls.sqrt_up(balls.upper(squares))


def _square(x: acb) -> Fraction:
    return balls.midpoint(x.real) ** 2 + balls.midpoint(x.imag) ** 2
