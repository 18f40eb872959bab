"""What the problems share whose result is a set of coefficients, which is judged in L2 relative to a norm."""

from abc import abstractmethod
from dataclasses import replace
from fractions import Fraction
from math import pi, sqrt
from typing import Any

import numpy as np

from ktexact.conventions.table import STANDARD
from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.numbers import Number
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.as_given import departure_as_given, entry_as_given, finite_as_given, label_of
from ktexact.oracle.judge.axes import Axis, harmonic_axes
from ktexact.oracle.judge.coefficient_pairs import FINEST_TOLERANCE
from ktexact.oracle.judge.coefficient_rows import DensityRows, Expansion, expansion, field_of
from ktexact.oracle.judge.departure import Departure, View
from ktexact.oracle.judge.float_types import FloatType, type_of
from ktexact.oracle.judge.mistakes import Mistake, Reading
from ktexact.oracle.judge.problem import SMALL, Name, P, Problem, Reference
from ktexact.oracle.judge.rows import Place, ScaledRows
from ktexact.oracle.judge.verdict import Entry, Interval, Verdict
from ktexact.support.machine import Progress


def pairs_serve(answer: Expansion, tolerance: Fraction) -> bool:
    """Tell whether a result is large, and pairs of doubles are fine enough for this relative tolerance."""
    return answer.finite.size > SMALL and tolerance >= FINEST_TOLERANCE


class CoefficientProblem(Problem[Expansion]):
    """A problem with a row for each degree of each field. Large results are compared in pairs of doubles."""

    _measure = "L2, relative to the norm"
    _summed = True
    _telling_input = "Random coefficients and unrelated angles tell apart all that can be."
    _norm: Interval  # about that which divides the error
    _least_degree = 0  # up to which a result is judged, even if it ends before

    def judge(
        self,
        result: Any,
        *,
        convention: str | None = None,
        lmax: int | None = None,
        mmax: int | None = None,
        max_error: Number | None = None,
        precision: str | None = None,
        explain: bool = True,
        blind_spots: bool = False,
        progress: Progress | None = None,
    ) -> Verdict:
        """Judge a result. An array needs its convention. Coefficients that it lacks count as zeros."""
        answer = self._answer(result, type_of(result, precision), convention, lmax, mmax)
        answer = replace(answer, progress=progress)
        return self._judge(answer, self._limit(answer, max_error), explain, blind_spots)

    def _answer(self, result: Any, kind: FloatType, *layout: Any) -> Expansion:
        """Read a result, in the layout of a convention, an lmax and an mmax."""
        field = field_of(result, *layout)
        return expansion([field], max(field.coefficients.lmax, self._least_degree), kind)

    @abstractmethod
    def _check(self, answer: Expansion) -> None:
        """Refuse a result that cannot be judged against this problem's input."""

    def _size_key(self, answer: Expansion) -> int:
        """A reference ends at the answer's degree, and is in the axes of its convention."""
        return 2 * answer.degree + answer.coefficients.convention.polar_y

    def _reference(self, p: P, answer: Expansion, tolerance: Fraction) -> Reference:
        reference = super()._reference(p, answer, tolerance)
        if isinstance(reference.rows, DensityRows) and pairs_serve(answer, tolerance):
            return reference._replace(rows=reference.rows.with_pairs(answer.degree))
        return reference

    def _read(self, answer: Expansion, reading: Reading, accuracy: Fraction) -> ScaledRows:
        self._check(answer)
        flat = answer.in_pairs(reading) if pairs_serve(answer, accuracy / self._norm.upper) else None
        return answer.rows(reading, accuracy) if flat is None else flat.rows(answer.starts)

    def _first_non_finite(self, answer: Expansion) -> Place:
        starts = answer.starts
        row = int(np.searchsorted(starts, np.argmin(answer.finite), "right")) - 1
        return row, int(np.flatnonzero(~answer.finite[starts[row] : starts[row + 1]])[-1])

    def _labels(self, answer: Expansion) -> list[Indices]:
        """Give the degree and the order of every entry, row after row."""
        starts = answer.starts
        degrees, lengths = np.arange(answer.count) % (answer.degree + 1), np.diff(starts)
        orders = np.arange(starts[-1]) - np.repeat(starts[:-1] + degrees, lengths)
        return [np.repeat(degrees, lengths), orders]

    def _axes(self, answer: Expansion) -> list[Axis]:
        convention, count = answer.coefficients.convention, len(answer.fields)
        signed = convention.layout.signed and not (convention.kind == "real" and convention.layout.two_sided)
        fields = [Axis("field", np.repeat([*"EB"], (answer.degree + 1) ** 2))] if count == 2 else []
        degrees, orders = self._labels(answer)
        return [*fields, *harmonic_axes(degrees, orders, convention, signed=signed)]

    def _view(self, answer: Expansion, departure: Departure) -> View:
        convention, orders = answer.coefficients.convention, self._labels(answer)[1]

        def name(place: int) -> str:
            row = int(np.searchsorted(answer.starts, place, "right")) - 1
            label, (*_, l, m) = self._name(answer, row, place - int(answer.starts[row]))
            return label_of(label, convention, int(l), int(m))

        held = convention.layout.signed or orders >= 0
        unit = {"ortho": 1.0, "4pi": sqrt(4 * pi)}.get(convention.normalization)
        given = departure_as_given(departure, convention, orders)
        view = View(given, self._axes(answer), name, held, unit=unit and unit / sqrt(convention.divisor))
        if convention.kind != "real":
            return view
        finite = np.concatenate([finite_as_given(field, answer.degree) for field in answer.fields])
        # A shift in phi mixes cosines and sines.
        return view._replace(finite=finite, in_complex=View(departure, [Axis("order", orders)], name))

    def _misreadings(self, answer: Expansion) -> list[Mistake]:
        """List the usual mistakes in the result's convention."""
        stated = answer.coefficients.convention.normalization
        return [usual.CONJUGATED, usual.PHASE, usual.REVERSED, *usual.normalizations(stated, answer.degree)]

    def _worst_as_given(self, answer: Expansion, worst: Entry, true: ScaledRows, row: int) -> Entry | None:
        field = answer.fields[row // (answer.degree + 1)]
        return None if field.coefficients.convention == STANDARD else entry_as_given(worst, field, true, row)

    def _name(self, answer: Expansion, row: int, column: int) -> Name:
        which, l = divmod(row, answer.degree + 1)
        letter = "EB"[which] if len(answer.fields) > 1 else "C"
        return f"standard {letter}(l={l}, m={column - l})", (l, column - l)

    def _by_degree(self, answer: Expansion, errors: Floats) -> dict[int, float]:
        if answer.non_finite:
            errors[~np.logical_and.reduceat(answer.finite, answer.starts[:-1])] = np.nan
        fields = errors.reshape(len(answer.fields), -1)
        by_degree = np.where(np.isnan(fields).any(axis=0), np.nan, np.hypot.reduce(fields))
        return dict(enumerate(by_degree.tolist()))
