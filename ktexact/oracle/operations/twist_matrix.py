"""The matrix of a twist at one order."""

from fractions import Fraction
from typing import Annotated

import numpy as np
from flint import acb

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import floor_log2
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Number
from ktexact.formats.matrices import Square
from ktexact.inputs.parse import integer_of
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import natural_limit
from ktexact.oracle.judge.entrywise import ONE, ArrayAnswer, MatrixProblem, answer_of
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.mistakes import Mistake, negating, zeroing
from ktexact.oracle.judge.problem import Name, P, Reference, shown
from ktexact.oracle.judge.results import Parts
from ktexact.oracle.judge.rows import ScaledRow, ScaledRows
from ktexact.oracle.operations.arguments import Twist
from ktexact.oracle.operations.row import Operation
from ktexact.special.twist import place_of, twist_element, twist_matrix_fixed


@declared
class TwistMatrix(MatrixProblem):
    """A square corner of U[j, l] = <j m| exp(-i m twist z) |l m> for m = order, from degree |m| on."""

    order: Annotated[
        Number, Argument("M", "The order m; row 0 has degree |m|.", "integer", integer_of, Kind.ORDER)
    ]
    twist: Twist = "3"

    def _prepare(self, p: P) -> P:
        self._order: int = p.order
        place_of(abs(p.order), p.order, "order")
        self._subject = f"the matrix of a twist by {shown(p.twist)} at order {p.order}"
        return p

    def layout(self) -> Square:
        """Describe the result's degrees, for a reader of files."""
        return Square(abs(self._order))

    def _first_index(self) -> int:
        return abs(self._order)

    def _default_limit(self, answer: ArrayAnswer) -> Limit:
        """In an audit a corner stands for the whole, whose negligible entries a code need not resolve."""
        if self._in_audit:
            return natural_limit(answer.kind, self._scale(answer))
        return super()._default_limit(answer)

    def _answer(self, raw: Parts) -> ArrayAnswer:
        shape = raw[0].shape
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise InputError(
                f"the result has shape {shape}. Give a square matrix whose rows and columns start at degree "
                f"{abs(self._order)}."
            )
        return answer_of(raw, shape, abs(self._order) + shape[0] - 1, shape[0])

    def _subject_for(self, answer: ArrayAnswer) -> str:
        return f"{self._subject}, to degree {answer.degree}"

    def _size_key(self, answer: ArrayAnswer) -> int:
        return answer.count

    def _compute(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        bits = -floor_log2(tolerance)
        real, imag, exponent, error = twist_matrix_fixed(self._order, p.twist, answer.degree, bits)
        return Reference(ScaledRows(lambda i: ScaledRow(real[i], imag[i], exponent), error), ONE)

    def _element(self, p: P, row: int, column: int, digits: int = 20) -> acb:
        return twist_element(
            self._order, abs(self._order) + row, abs(self._order) + column, p.twist, f"1e-{digits}"
        )

    def _harmonic_at(self, index: Indices) -> tuple[Indices, Indices]:
        return abs(self._order) + index, np.array(self._order)

    def _name(self, answer: ArrayAnswer, row: int, column: int) -> Name:
        j, l = abs(self._order) + row, abs(self._order) + column
        return f"U(j={j}, l={l})", (j, l)

    def _by_degree(self, answer: ArrayAnswer, errors: Floats) -> dict[int, float]:
        """An entry counts for the larger of its two degrees."""
        largest = np.tril(np.maximum(errors, errors.T)).max(axis=1)
        return dict(enumerate(largest.tolist(), start=abs(self._order)))

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        """U is symmetric, and the Condon-Shortley phase cancels in it. The first four give one array."""
        alike = ["sign of the twist", "conjugated", "m reversed", "passive: the inverse twist"]
        return [
            *(negating(name, "twist", "twist") for name in alike),
            *usual.normalizations("ortho", answer.degree, ["schmidt", "unnorm"]),
            zeroing("not twisted at all", "twist", "twist"),
        ]


ROWS = (
    Operation(
        "twist_matrix",
        TwistMatrix,
        "Twist matrices",
        asks="order twist lmax",
        example="u.npy --order 2 --twist 3",
        shape=lambda c: (c.lmax - abs(c.order) + 1,) * 2,
        smallest=lambda c: abs(c.order),
        seconds=lambda c: 1.2e-5 * (c.lmax - abs(c.order)) ** 2 + 1e-4 * abs(c.order * c.twist),
        searched=lambda c: abs(c.order * c.twist) <= 300,
        unsearched="an order times twist past 300; degrees from about 1900, where seeds underflow",
        measure="the largest absolute error of an entry, against the infinite operator",
        axes=("column l", "row j"),
        origin=lambda c: (abs(c.order), abs(c.order)),
    ),
)
