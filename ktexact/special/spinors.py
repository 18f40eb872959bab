"""A rotation, given by angles, a quaternion or a matrix, as the two numbers of its matrix for spin 1/2.

Everything here runs at the caller's working precision.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, arb, arb_mat, ctx

from ktexact.exact.balls import dyadic, precision
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Exact
from ktexact.special.accuracy import phase, sin_cos

MAX_DISTANCE = Fraction(1, 20)  # of a matrix from its rotation, as the root of the sum of squares

_HALF = Fraction(1, 2)


class Spinor(NamedTuple):
    """The matrix [[p, s], [-conj s, conj p]] / sqrt r. Proof: proofs/values.md#rotation-matrix."""

    p: acb
    s: acb
    z: arb  # |p|^2 - |s|^2
    rho2: arb  # 4 |p|^2 |s|^2
    r: arb  # |p|^2 + |s|^2


SpinorOf = Callable[[Sequence[Exact]], Spinor]


def of_angles(angles: Sequence[Exact]) -> Spinor:
    """Make the spinor of the Euler angles (alpha, beta, gamma)."""
    alpha, beta, gamma = angles
    (s, c), (sine, cosine) = sin_cos(beta, _HALF), sin_cos(beta)
    total, difference = phase(alpha + gamma, _HALF), phase(alpha - gamma, _HALF)
    return Spinor(total * c, difference * s, cosine, sine * sine, arb(1))


def of_quaternion(quaternion: Sequence[Exact]) -> Spinor:
    """Make the spinor of a quaternion (w, x, y, z), of any length but zero."""
    return _of_balls(*(part.real_ball() for part in quaternion))


def _of_balls(w: arb, x: arb, y: arb, z: arb) -> Spinor:
    north, south = w * w + z * z, x * x + y * y
    return Spinor(acb(w, z), acb(y, -x), north - south, 4 * north * south, north + south)


def of_matrix(entries: Sequence[Exact]) -> Spinor:
    """Make the spinor of the rotation nearest to a matrix, given as nine entries row by row.

    Proof: proofs/values.md#nearest-rotation.
    """
    form = arb_mat(form_of(x.real_ball() for x in entries))
    pivot = max(range(4), key=lambda i: form[i, i].mid())
    vector = _leading_vector(form, pivot)
    value, error = eigenvector_error(form, vector)
    linked = {pivot}
    for _ in range(3):
        linked |= {j for i in linked for j in range(4) if not form[i, j].is_zero()}
    if not (value > 3 and error < 1):
        return _of_balls(*[arb("nan")] * 4)
    return _of_balls(*(vector[i, 0] + arb(0, error) if i in linked else arb(0) for i in range(4)))


def check_matrix(entries: Sequence[Exact], name: str) -> None:
    """Refuse a matrix that is not proven near a rotation. Proof: proofs/values.md#nearest-rotation."""
    with precision(64):
        balls = [x.real_ball() for x in entries]
        form = arb_mat(form_of(balls))
        vector = _leading_vector(form, max(range(4), key=lambda i: form[i, i].mid()))
        squared_distance = sum((x * x for x in balls), arb(5)) - 2 * eigenvector_error(form, vector)[0]
        if not squared_distance * MAX_DISTANCE.denominator**2 <= MAX_DISTANCE.numerator**2:
            if arb_mat(3, 3, balls).det() < 0:
                raise InputError(f"{name} is a reflection, so the degree needs a parity, as in '1o'")
            raise InputError(f"{name} is not orthogonal: no rotation lies within {float(MAX_DISTANCE)} of it")


def eigenvector_error(form: arb_mat, vector: arb_mat) -> tuple[arb, arb]:
    """The Rayleigh quotient, and a bound on the distance of the vector from the leading eigenspace.

    Proof: proofs/values.md#nearest-rotation.
    """
    image = form * vector
    value = (vector.transpose() * image)[0, 0] / (vector.transpose() * vector)[0, 0]
    others = (_squares(form) - value * value).nonnegative_part().sqrt()
    if not value > others:
        return value, arb("inf")
    residual = sum((x.abs_upper() for x in (image - vector * value).entries()), arb(0))
    return value, (residual / (value - others)).abs_upper()


def _squares(matrix: arb_mat) -> arb:
    return sum((x * x for x in matrix.entries()), arb(0))


def form_of(m: Iterable[Any], one: Any = 1) -> list[list[Any]]:
    """K with q^T K q = 1 + trace(R^T M) for the rotation R of a unit quaternion q."""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m
    return [
        [one + xx + yy + zz, zy - yz, xz - zx, yx - xy],
        [zy - yz, one + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, one - xx + yy - zz, yz + zy],
        [yx - xy, xz + zx, yz + zy, one - xx - yy + zz],
    ]


def _leading_vector(form: arb_mat, pivot: int) -> arb_mat:
    """A guess, by repeated squaring, with exact entries and 1 at the pivot."""
    for _ in range((ctx.prec // 4).bit_length()):
        form = (form * form * dyadic(1, -2)).mid()
    return arb_mat(4, 1, [(form[i, pivot] / form[pivot, pivot]).mid() for i in range(4)])
