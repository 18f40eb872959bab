"""The usual problem: a function from arguments, which may be batches, to an array of balls."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from math import prod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ktexact.conventions.table import STANDARD, Convention
from ktexact.exact.arrays import Floats, Indices, Objects
from ktexact.exact.balls import floor_log2, power_of_two, precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.axes import Axis, argument_axes, harmonic_axes
from ktexact.oracle.judge.declaration import Kind
from ktexact.oracle.judge.departure import Departure, sampled
from ktexact.oracle.judge.diagnosis import Screen
from ktexact.oracle.judge.entrywise import (
    ONE,
    ArrayAnswer,
    Entrywise,
    Factors,
    answer_of,
    factors_like,
    pairs_for,
    row_of_balls,
    screen_bits,
)
from ktexact.oracle.judge.float_types import looks_single
from ktexact.oracle.judge.in_doubles import multiplied
from ktexact.oracle.judge.mistakes import Reading, Variant, doubles, varied
from ktexact.oracle.judge.problem import Name, P, Reference, shown
from ktexact.oracle.judge.results import Parts
from ktexact.oracle.judge.rows import Place
from ktexact.special.ball_array import BallArray, balls_of
from ktexact.special.ball_pairs import Pairs
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress

_SCREENED = 4  # members of a batch
_SCREEN_ENTRIES = 200_000  # that may be computed for pairs of mistakes. A count, so that runs repeat.


class Wrong(NamedTuple):
    """Some entries that fail: those that are not finite, if there are any."""

    columns: Indices
    shape: tuple[int, ...]  # of the result
    values: Any
    errors: Floats
    single: bool  # whether the result looks like float32

    def among(self, array: Any) -> Any:
        """Pick these entries from an array that broadcasts to the result."""
        return np.broadcast_to(array, self.shape).flat[self.columns]


class ArrayProblem(Entrywise):
    """The result has the shape `batch + block`: a block of entries for each member of a batch of arguments.

    A subclass gives `_function`, `_title`, `_label` and `_mistakes`, or overrides the methods that use them.
    """

    _function: ClassVar[Callable[..., BallArray]]  # the truth, from the parameters by name
    _title: ClassVar[str]  # a template of the subject, from the parameters and `top`, the highest degree
    _label: ClassVar[str]  # a template of an entry's name, from its own member of each parameter
    _block: tuple[int, ...] = ()
    _screen_cost = 0  # the work of `_values` for the sample, in entries, if that is not its size

    def __post_init__(self) -> None:
        # The parameters that broadcast to the batch, each with the number of axes that one member has.
        self._batched = {
            name: x.member_axes for name, x in self._arguments.items() if x.member_axes is not None
        }
        super().__post_init__()
        p = self._parameters
        shapes = [getattr(p, name).shape[: -axes or None] for name, axes in self._batched.items()]
        try:
            self._batch = np.broadcast_shapes(*shapes)
        except ValueError:
            names = " and ".join(", ".join(self._batched).rsplit(", ", 1))
            raise InputError(f"{names} must have shapes that broadcast together") from None
        if not prod(self.shape):
            raise InputError("there is nothing to judge: an argument is empty")

    def _prepare(self, p: P) -> P:
        self._degree = int(np.max(p.degree, initial=0))
        self._subject = self._title.format(**vars(p), top=self._degree)
        return p

    @property
    def _convention(self) -> Convention:
        """What a mistaken normalisation is measured from."""
        return getattr(self._parameters, "convention", STANDARD)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that a result must have."""
        return (*self._batch, *self._block)

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        """Enclose the true entries of the batch that `p` holds."""
        return type(self)._function(**vars(p), tolerance=goal, progress=progress)

    def truth(self, tolerance: Fraction) -> BallArray:
        """Enclose the true answer, with radii of at most `tolerance`."""
        return self._values(self._parameters, Goal(tolerance), None)

    def layout(self) -> Layout:
        """Describe the result's shape, and the arguments of each entry, for a reader of files."""
        is_plain = not self._block and not any(self._batched.values())
        return Layout(
            self.shape, {name: doubles(getattr(self._parameters, name)) for name in self._batched if is_plain}
        )

    def _layout_by_orders(self, *names: str, sign: int = 1) -> Layout:
        """For a block whose axes run through the orders -j to j, or from j to -j."""
        orders = (sign * (np.arange(length) - (length - 1) / 2) for length in self._block)
        return Layout(self.shape, dict(zip(names, np.ix_(*orders), strict=True)))

    def _harmonic_of(self, p: P) -> tuple[Indices, Indices] | None:
        """Each entry's degree and order, as arrays that broadcast to the result, if entries have them."""
        return None

    def _entry(self, index: tuple[int, ...]) -> Name:
        members = {name: shown(self._member(name, index)) for name in self._batched}
        return self._label.format(**members), index

    def _causes(self, wrong: Wrong) -> list[str]:
        """How floating-point arithmetic is likely to have broken down. Nothing here is proven."""
        return []

    @property
    def _reversal(self) -> str:
        return (
            "sine and cosine swapped, or m reversed"
            if self._convention.kind == "real"
            else usual.REVERSED.name
        )

    def _breakdowns(self, answer: ArrayAnswer, departure: Departure) -> tuple[list[str], bool]:
        """A zero fits many mistakes by chance, so its cause comes first."""
        columns = sampled(~answer.finite.ravel()) if answer.non_finite else departure.some_wrong
        columns = columns[~(departure.sizes[columns] <= departure.blur[columns])]
        if not columns.size:
            return [], False
        values = departure.got(columns) + (np.nan if answer.non_finite else 0)
        wrong = Wrong(columns, departure.shape, values, departure.sizes[columns], looks_single(answer.raw))
        return self._causes(wrong), not values.any()

    def _member(self, name: str, index: tuple[int, ...]) -> Any:
        """The member of a batched parameter that belongs to the entry at this index."""
        return self._members(name)[index[: len(self._batch)]]

    def _members(self, name: str) -> Any:
        array = getattr(self._parameters, name)
        return np.broadcast_to(array, self._batch + array.shape[array.ndim - self._batched[name] :])

    def _lifted(self, array: Any) -> Any:
        """Make an array that broadcasts to the batch do so to the result."""
        return np.asarray(array)[..., *[None] * len(self._block)]

    def _answer(self, raw: Parts) -> ArrayAnswer:
        if raw[0].shape != (self.shape or (1,)) and not self._also_takes(raw[0].shape):
            raise self._misshapen(raw[0].shape)
        return answer_of(raw, self.shape, self._degree)

    def _also_takes(self, shape: tuple[int, ...]) -> bool:
        """Tell whether a result may have this shape too, which differs by axes of length 1."""
        return False

    def _other_layout(self, shape: tuple[int, ...]) -> str:
        """Say what a result of this wrong shape may be, as a sentence or as a phrase to follow a colon."""
        return ""

    def _misshapen(self, shape: tuple[int, ...]) -> InputError:
        hint = self._other_layout(shape)
        hint = hint and (". " if hint[0].isupper() else ": ") + hint
        return InputError(
            f"these arguments give the shape {self.shape}, but the result has shape {shape}{hint}"
        )

    def _compute(self, p: P, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        goal = answer.goal_for(tolerance)
        if goal and (pairs := pairs_for(self._values(p, goal, answer.progress), self.shape)):
            return Reference(answer.rows_of(pairs), ONE, pairs)
        bits = 2 - min(floor_log2(tolerance), -64)
        values = self._values(p, Goal(power_of_two(-bits)), answer.progress)
        balls = np.broadcast_to(balls_of(values), self.shape)
        return Reference(row_of_balls(balls.ravel().tolist(), bits), ONE, (balls, bits))

    def _mistaken(self, variant: Variant, answer: ArrayAnswer, tolerance: Fraction) -> Reference:
        reference = self._reference(variant.parameters, answer, tolerance)
        if not variant.edits:
            return reference
        if isinstance(pairs := reference.source, Pairs):
            for arrange, factors in variant.edits:
                with precision(64):
                    numbers = np.asarray(factors(variant.parameters) if factors else 1)
                numbers = numbers.astype(float) if numbers.dtype == object else numbers
                if (pairs := multiplied(pairs.map(arrange), numbers)) is None:
                    raise LimitError("the mistaken values are past the range of doubles")
            return Reference(answer.rows_of(pairs), ONE)
        balls, bits = reference.source
        return Reference(row_of_balls(_edited(balls, variant, bits).tolist(), bits), ONE)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        """Give the degree and the order, the element of the batch, and each argument that varies in it."""
        labels, axes = self._harmonic_of(self._parameters), []
        for name, kind in self._kinds().items():
            values = getattr(self._parameters, name)
            is_told = kind is Kind.QUATERNION or (labels and kind in (Kind.DEGREE, Kind.ORDER))
            if name in self._batched and not is_told and values.size > 3 ** self._batched[name]:
                axes += argument_axes(name, kind, values if values.dtype.kind == "i" else doubles(values))
        if len(self._batch) == 1 and (axes or not labels):
            axes.insert(0, Axis("element", np.arange(self._batch[0])))
        axes = [x._replace(values=self._lifted(x.values)) for x in axes]
        return [*(harmonic_axes(*labels, self._convention) if labels else ()), *axes]

    def _special(self, count: int) -> list[tuple[str, str]]:
        labels = self._harmonic_of(self._parameters)
        is_zonal = count > 1 and labels is not None and not np.any(labels[1])
        return super()._special(count) + [("m = 0", "all orders to degree 3")] * is_zonal

    def _multipliers(self, reading: Reading, answer: ArrayAnswer, bits: int) -> list[Factors]:
        """The harmonics of a convention are its factor times those of ortho."""
        labels = self._harmonic_of(self._parameters) or (np.zeros((), np.int64),) * 2
        degrees, orders = np.broadcast_arrays(*labels)
        orders = np.clip(orders, -degrees, degrees)  # past that an entry is zero, and any factor will do
        other = replace(
            self._convention, normalization=reading.normalization or self._convention.normalization
        )
        mantissas, exponents = factors_like(other, degrees, orders, bits, inverse=True)
        if reading.phase:
            mantissas = np.asarray(mantissas * (1 - 2 * (orders % 2)), object)
        both = factors_like(self._convention, degrees, orders, bits, inverse=False), (mantissas, exponents)
        if answer.places is None:
            return [*both]
        spread, columns = partial(np.broadcast_to, shape=self.shape), answer.places[1]
        return [(spread(a).flat[columns], spread(b).flat[columns]) for a, b in both]

    def _name(self, answer: ArrayAnswer, row: int, column: int) -> Name:
        return self._entry(tuple(map(int, np.unravel_index(column, self.shape))))

    def _by_degree(self, answer: ArrayAnswer, errors: Floats) -> dict[int, float]:
        if (labels := self._harmonic_of(self._parameters)) is None:
            return {}
        each = labels[0].reshape((1,) * (errors.ndim - labels[0].ndim) + labels[0].shape)
        errors = errors.max(axis=tuple(k for k, length in enumerate(each.shape) if length == 1))
        degrees, places = np.unique(each.ravel(), return_inverse=True)
        largest = np.zeros(len(degrees))
        with np.errstate(invalid="ignore"):
            np.maximum.at(largest, places, errors.ravel())
        return dict(zip(degrees.tolist(), largest.tolist(), strict=True))

    def _sample(self, worst: Place) -> tuple[P, Indices]:
        """The parameters for a few members of the batch, the worst among them, and their entries' columns."""
        count, size = prod(self._batch), prod(self._block)
        if count == 1:
            return self._parameters, np.arange(size).reshape(self.shape)
        spread = np.linspace(0, count - 1, 2 * _SCREENED).astype(int)[1:-1:2]
        members = np.unique([worst[1] // size, *spread[: 1 + 300 // size]])
        index = np.unravel_index(members, self._batch)
        few = varied(self._parameters, **{name: self._members(name)[index] for name in self._batched})
        return few, (members[:, None] * size + np.arange(size)).reshape(-1, *self._block)

    def _screen(self, answer: ArrayAnswer, worst: Place) -> Screen:
        (few, columns), bits = self._sample(worst), screen_bits(answer)
        chosen = np.unique(np.linspace(0, columns.size - 1, 9).astype(int))
        chosen = np.append(np.flatnonzero(columns.ravel() == worst[1]), chosen)
        allowed = max(len(self._mistakes(answer)) + 5, _SCREEN_ENTRIES // (self._screen_cost or columns.size))

        @cache
        def values(p: P) -> Objects:
            if values.cache_info().currsize >= allowed:
                raise LimitError("the array is too large to try every pair of mistakes")
            return np.broadcast_to(balls_of(self._values(p, Goal(power_of_two(-bits)), None)), columns.shape)

        def true_entries(variant: Variant) -> Any:
            return _edited(values(variant.parameters), variant, bits)[chosen].tolist()

        screen = self._screen_at(answer, [(0, k) for k in columns.ravel()[chosen]], few, true_entries)

        def misfit(p: P) -> Any:
            values.cache_clear()  # a fit is not counted against the pairs
            return screen.residual and screen.residual(p)

        return screen._replace(residual=misfit)


def _edited(balls: Objects, variant: Variant, bits: int) -> Objects:
    shape = balls.shape
    with precision(2 * bits + 64):
        for arrange, factors in variant.edits:
            numbers = np.asarray(factors(variant.parameters) if factors else 1, object)
            balls = np.asarray(arrange(balls) * numbers, object)
    return np.broadcast_to(balls, shape).ravel()
