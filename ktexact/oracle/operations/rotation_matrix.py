"""Wigner's matrix D, from angles, a quaternion or a 3 by 3 matrix."""

from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from fractions import Fraction
from functools import partial
from math import ceil, prod
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.exact.arrays import Floats, Indices, Objects
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import shortened
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem
from ktexact.oracle.judge.axes import Axis, matrix_axes
from ktexact.oracle.judge.declaration import EULER, Argument, Kind, Parameters, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer, log_factors
from ktexact.oracle.judge.mistakes import Mistake, altering, rearranging, scaling, setting, solving
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.judge.rows import Place
from ktexact.oracle.operations.arguments import SPIN, Named, half_integer
from ktexact.oracle.operations.derivatives import (
    component_axis,
    derivative_argument,
    derivative_row,
    differentiated,
    reordering,
)
from ktexact.oracle.operations.gimbal import gimbal_mistakes, is_locked
from ktexact.oracle.operations.row import Operation
from ktexact.special.accuracy import objects
from ktexact.special.arguments import as_exact, euler_angles, shaped_reals
from ktexact.special.ball_array import BallArray
from ktexact.special.goal import Goal
from ktexact.special.irreps import Irreps, Term, irreps_of
from ktexact.special.rotations import check_differentiable, rotation_matrix
from ktexact.support.machine import Progress


def _as_matrices(given: Any) -> Any:
    """Text holds each matrix as a row of nine."""
    return np.reshape(given, (*np.shape(given)[:-1], 3, 3)) if np.shape(given)[-1:] == (9,) else given


_THREE_ROTATIONS = "the three arrays of angles read as three rotations, and not as alpha, beta and gamma"
_DEGREE = replace(
    SPIN,
    help="The degree or spin, such as 20 or 7/2, or e3nn's irreps, such as 2x0e+1o.",
    parse=lambda given, name: irreps_of(given) or half_integer(given, name),
)
_ANGLES = Argument("A,B,G", "Euler angles, in radians.", "array", kind=Kind.ANGLE, components=EULER)
_QUATERNION = Argument(
    "W,X,Y,Z", "Quaternions, of any length.", "array", kind=Kind.QUATERNION, components=(*"wxyz",)
)
_MATRIX = Argument("R", "3 by 3 matrices, row by row.", "array", assemble=_as_matrices)
_SCALAR_FIRST = Argument(
    parts={"scalar_last": Argument("", "A quaternion is X,Y,Z,W, as in SciPy.", "switch", default=False)},
    assemble=lambda scalar_last: not scalar_last,
)


@declared
class RotationMatrix(ArrayProblem):
    """Matrices D, as `ktexact.rotation_matrix` gives them, from one of angles, quaternion and matrix."""

    degree: Annotated[Any, _DEGREE]
    _: KW_ONLY
    angles: Annotated[Any, _ANGLES] = None
    quaternion: Annotated[Any, _QUATERNION] = None
    matrix: Annotated[Any, _MATRIX] = None
    scalar_first: Annotated[bool, _SCALAR_FIRST] = True
    convention: Named = "standard"
    derivative: Annotated[int, derivative_argument("1 for the derivatives by the three angles.", 1)] = 0

    def _prepare(self, p: P) -> P:
        """The parameters are the degree, the convention, and three angles or another form, scalar first."""
        if sum(form is not None for form in (p.angles, p.quaternion, p.matrix)) != 1:
            raise InputError("give the rotation as exactly one of angles, quaternion and matrix")
        check_differentiable(p.derivative, p.angles)
        self._count: int = p.derivative
        if p.angles is not None:
            angles = euler_angles(p.angles)
            form, axes = {name: angles[..., k] for k, name in enumerate(EULER)}, 0
        elif p.quaternion is not None:
            given = shaped_reals(p.quaternion, "quaternion", (4,))
            form, axes = {"quaternion": given if p.scalar_first else np.roll(given, 1, -1)}, 1
        else:
            form, axes = {"matrix": shaped_reals(p.matrix, "matrix", (3, 3))}, 2
        self._batched = dict.fromkeys(form, axes)
        self._angles, self._coordinates = ([], [*form]) if axes else ([*form], [])
        self._scalar_first, self._irreps = p.scalar_first, irreps_of(p.degree)
        # Of each row. Those of a half-integer degree are rounded down.
        if self._irreps:
            self._degrees, self._orders = self._irreps.labels()
        else:
            self._orders = np.arange(int(2 * p.degree) + 1) - ceil(p.degree)
            self._degrees = np.full(len(self._orders), int(p.degree))
        self._is_whole = bool(self._irreps) or p.degree.denominator == 1
        self._degree = ceil(self._degrees.max() if self._irreps else p.degree)
        self._block = self._orders.shape * 2 + (3,) * self._count
        what = f"the irreps {shortened(str(p.degree))}" if self._irreps else f"degree {p.degree}"
        kind = "the derivatives of " * self._count + "rotation matrices"
        self._subject = f"{kind} of {what} in the convention {p.convention}"
        return Parameters(degree=p.degree, convention=p.convention, **form)

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        form = {"angles": _stacked(p.alpha, p.beta, p.gamma)} if self._angles else vars(p)
        form = form | {"degree": p.degree, "convention": p.convention}
        return rotation_matrix(**form, derivative=self._count, tolerance=goal, progress=progress)

    def layout(self) -> Layout:
        """Describe the result's shape and orders, for a reader of files."""
        return Layout(self.shape) if self._irreps or self._count else self._layout_by_orders("m1", "m2")

    def _log_sizes(self) -> Floats:
        """Between unnormalised coefficients C / F, the matrix is F^-1 D F. A derivative gains the degree."""
        logs = np.zeros((1, 1))
        if self._convention.normalization == "unnorm":
            sizes = log_factors(self._convention, self._degrees, self._orders)
            logs = np.where(self._degrees == self._degrees[:, None], sizes - sizes[:, None], 0)
        return np.asarray(self._by_entry(logs) + self._count * np.log2(self._degree + 1))

    def _by_entry(self, matrix: Any) -> Any:
        """Make a matrix broadcast to the result."""
        return matrix[..., *[None] * self._count]

    def _scale(self, answer: ArrayAnswer) -> Scale:
        loss = self._angle_loss(self._degree)
        name = "the derivative's natural size" if self._count else "the norm of a column"
        return Scale(name, self._degree, self._log_sizes(), loss, shape=self.shape)

    def audit_unit(self) -> Any:
        """Give the natural size of each entry, but no less than 1, unless it is 1 for all."""
        if self._convention.normalization == "unnorm":
            return 2 ** np.clip(self._log_sizes(), 0, 1000)
        return self._degree + 1.0 if self._count else None

    def _sensitivity(self, answer: ArrayAnswer) -> Fraction:
        return super()._sensitivity(answer) * (answer.degree + 1 if self._count else 1)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        degrees = [Axis("degree", self._by_entry(self._degrees))] if self._irreps else []
        return [
            Axis("the rotations with beta = 0 or pi", self._lifted(is_locked(self._parameters)), rank=-1),
            *super()._axes(answer),
            *degrees,
            *[component_axis(EULER, range(-1, 0))] * self._count,
            *matrix_axes(self._orders + (0 if self._is_whole else 0.5), self._count),
        ]

    def _entry(self, index: tuple[int, ...]) -> Name:
        cut = len(index) - self._count
        label, indices = self._matrix_entry(index[:cut])
        return differentiated(label, [EULER[k] for k in index[cut:]]), (*indices, *index[cut:])

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        matrices = self._batch + self._block[:2]
        if shape == (3, *matrices):
            return "it has the axis of the derivative first" * self._count
        return f"that fits derivative={1 - self._count}" * (shape == matrices + (3,) * (1 - self._count))

    def _matrix_entry(self, index: tuple[int, ...]) -> Name:
        half = 0 if self._is_whole else Fraction(1, 2)
        first, second = (int(self._orders[k]) + half for k in index[-2:])
        which = f" of rotation {list(index[:-2])}" if index[:-2] else ""
        if self._irreps:
            l1, l2 = (self._degrees[k] for k in index[-2:])
            return f"D{list(index[-2:])} (l1={l1}, m1={first}; l2={l2}, m2={second}){which}", index[-2:]
        return f"D(m1={first}, m2={second}){which}", (first, second)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        p, orders, signs = self._parameters, self._orders, 1 - 2 * (self._orders % 2)
        root_two = scaling(
            usual.WITHOUT_ROOT_TWO, "root two", lambda _: self._by_entry(_without_root_two(orders))
        )
        mirrored = np.arange(len(orders)) - 2 * orders - (not self._is_whole)

        def in_basis(name: str, **changes: Any) -> Mistake:
            return solving(name, "basis", lambda p: {"convention": replace(p.convention, **changes)})

        def on_matrices(name: str, family: str, arrange: Callable[[Any], Any]) -> Mistake:
            last, first = range(-self._count, 0), range(self._count)
            return rearranging(
                name, family, lambda x: np.moveaxis(arrange(np.moveaxis(x, last, first)), first, last)
            )

        mistakes = [*self._euler_mistakes(), *usual.units(*EULER)] if self._angles else self._form_mistakes()
        if not self._angles:
            axes = "z, and not e3nn's y" if p.convention.polar_y else "y, as in e3nn"
            mistakes.append(in_basis(f"axes permuted: the pole is {axes}", polar_y=not p.convention.polar_y))
        if self._angles and self._batch == (3,):
            mistakes.append(solving(_THREE_ROTATIONS, "layout", _rows_as_rotations))
        if self._irreps:
            mistakes += _irreps_mistakes(self._irreps, "matrix" in self._batched)
        if self._is_whole:
            other = "ortho" if p.convention.normalization == "unnorm" else "unnorm"
            name = f"normalisation {other} instead of {p.convention.normalization}"
            mistakes.append(in_basis(name, normalization=other))
        return [
            *gimbal_mistakes(p),
            *mistakes,
            on_matrices("transposed matrix", "transposed", lambda values: values.swapaxes(-1, -2)),
            scaling("Condon-Shortley phase", "phase", lambda _: self._by_entry(np.outer(signs, signs))),
            on_matrices(self._reversal, "reversed", partial(_permuted, mirrored)),
            root_two if p.convention.kind == "real" else usual.CONJUGATED,
            usual.OVERALL_SIGN,
        ]

    def _euler_mistakes(self) -> list[Mistake]:
        if not self._count:
            return [usual.EULER_PASSIVE, usual.EULER_SWAPPED, *usual.EULER_LEFT_OUT]
        gamma_first = reordering("axes swapped: the derivative by gamma first", [-1], (2, 1, 0))
        passive = usual.EULER_PASSIVE.then(gamma_first).then(usual.OVERALL_SIGN)
        return [passive, usual.EULER_SWAPPED.then(gamma_first), *usual.EULER_LEFT_OUT, gamma_first]

    def _sample(self, worst: Place) -> tuple[P, Indices]:
        """Three rotations are screened together, since a mistake may exchange their angles."""
        if self._batch == (3,):
            return self._parameters, np.arange(prod(self.shape)).reshape(self.shape)
        return super()._sample(worst)

    def _form_mistakes(self) -> list[Mistake]:
        passive = partial(altering, usual.EULER_PASSIVE.name, "passive")
        if "matrix" in self._batched:
            return [passive(lambda matrix: matrix.swapaxes(-1, -2), "matrix")]
        place, shift = ("last", 1) if self._scalar_first else ("first", -1)
        name = f"the quaternion read with its scalar {place}"
        return [
            altering(name, "layout", lambda q: np.roll(q, shift, -1), "quaternion"),
            passive(lambda q: q * np.array([1, -1, -1, -1], q.dtype), "quaternion"),
        ]


def _stacked(*angles: Any) -> Any:
    """A mistake may have made exact numbers of one of them."""
    return np.stack(
        list(map(as_exact, angles)) if any(x.dtype == object for x in angles) else angles, axis=-1
    )


def _permuted(rows: Indices, matrices: Any) -> Any:
    return matrices[..., rows[:, None], rows]


def _rows_as_rotations(p: P) -> dict[str, Any]:
    return dict(zip(EULER, _stacked(p.alpha, p.beta, p.gamma), strict=True))


def _irreps_mistakes(irreps: Irreps, may_reflect: bool) -> list[Mistake]:
    def parity(name: str, is_odd: Callable[[Term], bool]) -> Mistake:
        other = Irreps(tuple(term._replace(is_odd=is_odd(term)) for term in irreps.terms))
        return setting(name, "parity", degree=other)

    ends = np.cumsum([copies * (2 * l + 1) for copies, l, _ in irreps.terms])
    terms = zip(np.split(np.arange(irreps.size), ends[:-1]), irreps.terms, strict=True)
    interleaved = np.concatenate([rows.reshape(term.copies, -1).T.ravel() for rows, term in terms])
    name = "the copies of a degree interleaved: the layout ir_mul, and not e3nn's mul_ir"
    return [rearranging(name, "copies", partial(_permuted, interleaved))] + may_reflect * [
        parity("the parity left out: a reflection taken as minus itself", lambda term: False),
        parity("even and odd swapped", lambda term: not term.is_odd),
        parity("the parity taken to be (-1)^l, as that of harmonics", lambda term: term.degree % 2 == 1),
    ]


def _without_root_two(orders: Indices) -> Objects:
    scales = objects(arb(2).sqrt() if m else arb(1) for m in orders)
    return np.asarray(scales[:, None] / scales)


def _matrix_of(c: Any) -> list[float]:
    """R_z(alpha) R_y(beta) R_z(gamma) row by row, in the nearest floats, so alike on every machine."""
    real = rotation_matrix(1, angles=[c.alpha, c.beta, c.gamma], convention="sphericart", tolerance="1e-200")
    entries = np.asarray(real)[np.ix_([2, 0, 1], [2, 0, 1])].ravel()
    entries = entries.astype(np.float32) if getattr(c, "single", False) else entries
    return [x if abs(x) > 1e-180 else 0.0 for x in entries.tolist()]


def _rough_matrix_of(c: Any) -> list[float]:
    """The same matrix in plain floats."""
    (a, b, g), (s, t, u) = (f([c.alpha, c.beta, c.gamma]).tolist() for f in (np.cos, np.sin))
    first = [a * b * g - s * u, -a * b * u - s * g, a * t]
    second = [s * b * g + a * u, a * g - s * b * u, s * t]
    return [*first, *second, -t * g, t * u, b]


_FROM_ANGLES = Operation(
    "rotation_matrix",
    RotationMatrix,
    "Rotation matrices from angles",
    asks="degree alpha beta gamma",
    example="D.npy --degree 2 --angles 0.3,pi/2,-1 --convention e3nn",
    conventional=True,
    axes=("column m2", "row m1"),
)
ROWS = (
    _FROM_ANGLES,
    derivative_row(_FROM_ANGLES, 1, "rotation_gradient", "The derivatives of rotation matrices", 3),
    replace(
        _FROM_ANGLES,
        name="rotation_from_quaternion",
        title="Rotation matrices from quaternions",
        asks="degree w x y z",
        example="",
    ),
    replace(
        _FROM_ANGLES,
        name="rotation_from_matrix",
        title="Rotation matrices from 3 by 3 matrices",
        implies=lambda c: {"angles": None, "matrix": np.reshape(_matrix_of(c), (3, 3))},
        own_fields={"degree": Kind.DEGREE},
        example="",
        request=lambda c: (c.degree, *_matrix_of(c)),
        rough_request=lambda c: (c.degree, *_rough_matrix_of(c)),
        signature="degree r11 r12 r13 r21 r22 r23 r31 r32 r33",
    ),
)
