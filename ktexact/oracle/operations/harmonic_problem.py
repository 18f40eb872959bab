"""What the problems share whose entries are harmonics: their natural size, names and usual layouts."""

from dataclasses import replace
from fractions import Fraction
from functools import wraps
from math import pi
from typing import Any, Self

import numpy as np

from ktexact.conventions.table import STANDARD
from ktexact.exact.arrays import Floats, Indices
from ktexact.oracle.judge.array_problem import ArrayProblem, Wrong
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.default_limit import ULPS, Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer, log_factors
from ktexact.oracle.judge.mistakes import solving
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.judge.results import Stored
from ktexact.oracle.judge.verdict import Verdict
from ktexact.oracle.operations.derivatives import WORDS, component_axis, derivative_row, differentiated
from ktexact.oracle.operations.row import Operation

# A negative degree gives zero, like an order past the degree.
SWAPPED_INDICES = solving(
    "degree and order swapped",
    "indices",
    lambda p: {"degree": np.asarray(np.maximum(p.order, 0)), "order": np.asarray(p.degree + (p.order < 0))},
)


class HarmonicProblem(ArrayProblem):
    """A problem each of whose entries is a harmonic, with a degree and an order, or a derivative of one."""

    _steepness = 2  # the power of the degree with which a value may move when its argument does

    _variables: tuple[str, ...]  # by which it may be differentiated

    @wraps(ArrayProblem.judge, ("__doc__",))
    def judge(self, result: Any, **options: Any) -> Verdict:
        # SciPy and sphericart give the lower derivatives too, on a first axis or in a tuple.
        given, count = _shape_of(result), self._parameters.derivative
        cut = len(given) - len(self.shape)
        extra = given[:cut] if given[cut:] == self.shape and not isinstance(result, Stored) else ()
        if table := self._as_table(extra):
            return table.judge(result, **options)
        if extra == (count + 1,) and (isinstance(result, tuple | list) or not count or not self._block):
            for lower in range(count):
                if not (verdict := self._with(derivative=lower).judge(result[lower], **options)):
                    return verdict
            result = result[count]
        elif given and given != self.shape and self._other_layout(given):  # though it may be ragged
            raise self._misshapen(given)
        return self._judged(result, **options)

    def _judged(self, result: Any, **options: Any) -> Verdict:
        """Judge one array, which is to have the problem's own shape."""
        return super().judge(result, **options)

    def _with(self, **changes: Any) -> Self:
        return type(self)(**vars(self._parameters) | changes)

    def _as_table(self, extra: tuple[int, ...]) -> Self | None:
        """Pose SciPy's table up to the one degree and order, if a result's further first axes are its."""
        p, batch = self._parameters, (..., *[None] * len(self._batch))
        if len(extra) not in (2, 3) or not hasattr(p, "order") or p.degree.ndim or p.order.ndim:
            return None
        l, m = int(p.degree), int(p.order)
        if extra[-2:] != (l + 1, 2 * m + 1):
            return None
        return self._with(degree=np.arange(l + 1)[:, None][batch], order=np.r_[: m + 1, -m:0][batch])

    def _block_for(self, count: int) -> tuple[int, ...]:
        """The shape of a derivative for one member of the batch."""
        return (len(self._variables),) * count if len(self._variables) > 1 else ()

    def _derivative_axes(self) -> range:
        """Where the variables lie in the result, counted from its end."""
        return range(-len(self._block), 0)

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        return self._other_layouts().get(shape, "")

    def _other_layouts(self) -> dict[tuple[int, ...], str]:
        """Say what each of some usual shapes of a result would be."""
        axes, layouts = self._derivative_axes(), {}
        moved = np.moveaxis(np.broadcast_to(0, self.shape), axes, range(len(axes))).shape
        for count in sorted({0, 1, 2} - {self._parameters.derivative}):
            shape = self._batch + self._block_for(count)
            if count:
                layouts[count + 1, *shape] = f"that fits all the derivatives up to derivative={count}"
            layouts[shape] = f"that fits derivative={count}"
        return layouts | {moved: "it has the axes of the derivative first"}

    def _harmonic_of(self, p: P) -> tuple[Indices, Indices]:
        return self._lifted(p.degree), self._lifted(p.order)

    def _value_label(self, index: tuple[int, ...], l: int, m: int) -> str:
        """Name the value that an entry is, or is a derivative of."""
        return super()._entry(index)[0]

    def _entry(self, index: tuple[int, ...]) -> Name:
        l, m = (int(np.broadcast_to(x, self.shape)[index]) for x in self._harmonic_of(self._parameters))
        places = [index[axis] for axis in self._derivative_axes()]
        variables = [self._variables[k] for k in places] or self._variables * self._parameters.derivative
        return differentiated(self._value_label(index, l, m), variables), (l, m, *places)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        axes = self._derivative_axes()
        return super()._axes(answer) + ([component_axis(self._variables, axes)] if axes else [])

    def _subject_for(self, answer: ArrayAnswer) -> str:
        count = self._parameters.derivative
        kind = f"the {WORDS[count]}" if count and self._block else f"derivative {count}"
        return f"{kind} of {self._subject}" if count else self._subject

    def _work(self, answer: ArrayAnswer) -> int:
        return answer.finite.size * (1 + self._degree // 64)

    def _sensitivity(self, answer: ArrayAnswer) -> Fraction:
        power = self._steepness + (self._steepness - 1) * self._parameters.derivative
        return Fraction(8 * (answer.degree + 1) ** power)

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """The norm of the degree's orders at a point, times the convention's factor."""
        l, m = self._harmonic_of(self._parameters)
        sizes = self._log_factors(l, m * (abs(m) <= l)) + np.log2((2 * l + 1) / (4 * pi)) / 2
        loss: Any = self._angle_loss(self._degree)
        if self._parameters.derivative:
            loss = loss + self._polar_loss()
            return Scale("the derivative's natural size", l, sizes + self._log_gain(), loss, shape=self.shape)
        return Scale("the degree's norm at a point", l, sizes, loss, shape=self.shape)

    def _sines(self) -> Floats:
        """The size of sin(theta) at each point, in an array that broadcasts to the result."""
        raise NotImplementedError

    def _polar_loss(self) -> Floats:
        """How many roundings it costs to differentiate through cos(theta), as automatic differentiation does.

        Very near a pole that way fails whatever is allowed, so there nothing is.
        """
        sines, degrees = self._sines(), self._harmonic_of(self._parameters)[0]
        return np.asarray(
            ULPS / (degrees + 1) / np.where(sines > 1e-4, sines, np.inf) ** (self._parameters.derivative + 1)
        )

    def _log_gain(self) -> Floats:
        """The binary logarithm of the factor by which the derivative's natural size exceeds the value's."""
        return np.asarray(self._parameters.derivative * np.log2(self._harmonic_of(self._parameters)[0] + 1))

    def _log_factors(self, degrees: Indices, orders: Indices) -> Floats:
        """The binary logarithms of the factors by which the values exceed orthonormal harmonics."""
        return log_factors(self._convention, degrees, orders)

    def _log_unnormalised(self, degrees: Indices, orders: Indices) -> Floats:
        """The binary logarithm of sqrt((l + |m|)! / (l - |m|)!), by which they exceed Schmidt's."""
        over, under = (replace(STANDARD, normalization=name) for name in ("unnorm", "schmidt"))
        return log_factors(over, degrees, orders) - log_factors(under, degrees, orders)

    def audit_unit(self) -> Any:
        """Give the factor by which unnormalised harmonics exceed Schmidt's, and a derivative its value."""
        logs = self._log_gain() if self._parameters.derivative else np.zeros(())
        if self._convention.normalization == "unnorm":
            logs = logs + self._log_unnormalised(*self._harmonic_of(self._parameters))
        elif not np.ptp(logs):
            return float(2 ** np.clip(logs.max(), -1000, 1000)) if self._parameters.derivative else None
        return 2 ** np.clip(logs, 0, 1000)

    def _causes(self, wrong: Wrong) -> list[str]:
        """Guess how the usual recurrences broke down."""
        l, m = self._harmonic_of(self._parameters)
        degrees, orders, sines = map(wrong.among, (l, abs(m), self._sines()))
        if not np.isfinite(wrong.values).any():
            if (sines < 1e-7).all():
                return ["likely a division by sin(theta): the values that are not finite all lie at a pole"]
            if (degrees + orders > (34 if wrong.single else 170)).all():
                return [
                    "likely overflow: wherever a value is not finite, (l + |m|)! is past the range of floats"
                ]
        elif not wrong.values.any() and (sines**orders < (1e-37 if wrong.single else 1e-300)).all():
            return [
                "likely underflow: every wrong value is zero, "
                "and there sin(theta)^m is below the range of floats"
            ]
        return []


def _shape_of(result: Any) -> tuple[int, ...]:
    """The shape of any library's array. A sequence has its length, and then its last member's shape."""
    if type(result) in (tuple, list):
        return (len(result), *_shape_of(result[-1])) if result else (0,)
    return tuple(getattr(result.real if isinstance(result, Stored) else result, "shape", ()))


def with_derivatives(row: Operation) -> list[Operation]:
    """List a row of harmonics, and those of its gradient and its Hessian."""
    title = row.title[0].lower() + row.title[1:]
    return [row] + [
        derivative_row(row, count, f"{row.name}_{word.lower()}", f"The {word} of {title}", 3 * count)
        for count, word in WORDS.items()
    ]
