"""Wigner's matrix d."""

from dataclasses import KW_ONLY
from fractions import Fraction
from math import ceil
from typing import Annotated, Any

import numpy as np
from flint import arb

from ktexact.conventions.coefficients import degree_option
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import floor_log2
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Number
from ktexact.formats.results.placing import Layout
from ktexact.inputs.parse import exact_real, half_integer_of
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.entrywise import ONE, ArrayAnswer, MatrixProblem, answer_of, pairs_for
from ktexact.oracle.judge.mistakes import Mistake, negating, zeroing
from ktexact.oracle.judge.problem import Name, P, Reference, shown
from ktexact.oracle.judge.results import Parts
from ktexact.oracle.judge.rows import ScaledRow, ScaledRows
from ktexact.oracle.operations.arguments import Spin
from ktexact.oracle.operations.row import Operation
from ktexact.special.elements import wigner_d_element
from ktexact.special.wigner import wigner_d_balls, wigner_d_fixed

_L = Argument(
    "L", "d is padded with zeros to the orders 1 - L to L - 1, as in s2fft.", "integer", degree_option
)
_COLUMN = Argument(
    "M2",
    "The result is this column alone.",
    parse=lambda m, name: m if m is None else half_integer_of(m, name),
)


@declared
class WignerD(MatrixProblem):
    """The matrix <j m1| exp(-i angle J_y) |j m2>, with rows and columns running upward from m = -j.

    With s2fft's band limit `L` it is padded with zeros to the side 2L - 1. A `column` m2 is that one alone.
    """

    degree: Spin
    angle: Annotated[
        Number, Argument("BETA", "The angle, exact, in radians.", parse=exact_real, kind=Kind.ANGLE)
    ] = "pi/2"
    _: KW_ONLY
    L: Annotated[int | None, _L] = None
    column: Annotated[Number | None, _COLUMN] = None

    def _prepare(self, p: P) -> P:
        self._degree: Fraction = p.degree
        self._last = p.degree if p.L is None else Fraction(p.L - 1)  # order of the result
        if self._last < p.degree or (self._last - p.degree).denominator > 1:
            raise InputError(f"with L the degree must be a whole number below L, not {p.degree}")
        if p.column is not None and (abs(p.column) > p.degree or (p.column - p.degree).denominator > 1):
            raise InputError(f"column must run from {-p.degree} to {p.degree} in steps of 1")
        self._size, self._column = int(2 * self._last) + 1, p.column
        what = "Wigner's d" if p.column is None else f"the column m2 = {p.column} of Wigner's d"
        self._subject = f"{what} of degree {p.degree} at the angle {shown(p.angle)}"
        return p

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that a result must have."""
        return (self._size,) * (2 if self._column is None else 1)

    def layout(self) -> Layout:
        """Describe the result's shape and orders, for a reader of files."""
        orders = np.arange(self._size, dtype=np.float64) - float(self._last)
        return Layout(
            self.shape, {"m1": orders[:, None], "m2": orders} if self._column is None else {"m1": orders}
        )

    def _first_index(self) -> Fraction:
        return -self._last

    def _orders(self, row: int, column: int) -> tuple[Fraction, Fraction]:
        return row - self._last, column - self._last if self._column is None else self._column

    def _laid_out(self, matrix: Any) -> Any:
        """Cut and pad the whole of d, to the rows and columns of the result."""
        pad, zero = int(self._last - self._degree), np.zeros((), matrix.dtype)
        if self._column is not None:
            return np.pad(matrix[:, int(self._column + self._degree)], pad, constant_values=zero)[:, None]
        return np.pad(matrix, pad, constant_values=zero) if pad else matrix

    def _work(self, answer: ArrayAnswer) -> int:
        return max(answer.finite.size, int(2 * self._degree + 1) ** 2)

    def _answer(self, raw: Parts) -> ArrayAnswer:
        if raw[0].shape != self.shape:
            raise InputError(
                f"d of degree {self._degree} has shape {self.shape}, but the result has shape "
                f"{raw[0].shape}. {self._advice(raw[0].shape)}"
            )
        return answer_of(raw, self.shape, ceil(self._degree), self._size)

    def _advice(self, shape: tuple[int, ...]) -> str:
        """Name the arguments with which a result may have this shape."""
        side, needs = shape[0], ["its column"] * (len(shape) == 1 and self._column is None)
        if side != self._size and side > 2 * self._degree + 1 and side % 2:
            needs.insert(0, f"L={side // 2 + 1}")
        if needs and shape in ((side,), (side, side)):
            return f"If it is padded or sliced as in s2fft, give {' and '.join(needs)}."
        return "Give the whole matrix, with m running upward."

    def _compute(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        goal = answer.goal_for(tolerance)
        d = wigner_d_balls(self._degree, p.angle, goal, answer.progress) if goal else None
        if d is not None and (pairs := pairs_for(d, d.shape)):
            return Reference(answer.rows_of(pairs.map(self._laid_out)), ONE)
        integers, exponent, error = wigner_d_fixed(self._degree, p.angle, -floor_log2(tolerance))
        rows = self._laid_out(integers)
        return Reference(ScaledRows(lambda i: ScaledRow(rows[i], 0, exponent), error), ONE)

    def _element(self, p: P, row: int, column: int, digits: int = 20) -> arb:
        orders = self._orders(row, column)
        if max(map(abs, orders)) > self._degree:
            return arb(0)
        return wigner_d_element(self._degree, *orders, p.angle, digits)

    def _harmonic_at(self, index: Indices) -> tuple[Indices, Indices]:
        return np.array(int(self._degree)), index - int(self._last)

    def _name(self, answer: ArrayAnswer, row: int, column: int) -> Name:
        first, second = (m if m.denominator > 1 else int(m) for m in self._orders(row, column))
        return f"d(m1={first}, m2={second})", (first, second)

    def _by_degree(self, answer: ArrayAnswer, errors: Floats) -> dict[int, float]:
        return {int(self._degree): float(errors.max())} if self._size % 2 else {}

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        """d is real, so the first four give one and the same array."""
        alike = ["transposed matrix", "passive: the inverse rotation", "m reversed", "Condon-Shortley phase"]
        is_plain = self._size % 2 and self._last == self._degree and self._column is None
        return [
            *(negating(name, "sign", "angle") for name in alike),
            *usual.normalizations("ortho", self._degree, ["unnorm"] if is_plain else []),
            *usual.units("angle"),
            zeroing("not rotated at all", "unit", "angle"),
        ]


ROWS = (
    Operation(
        "wigner_d",
        WignerD,
        "Wigner d matrices",
        asks="degree angle",
        example="d.npy --degree 500 --angle pi/2",
        axes=("column m2", "row m1"),
    ),
)
