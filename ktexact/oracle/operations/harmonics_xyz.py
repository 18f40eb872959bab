"""Harmonics at vectors."""

from dataclasses import KW_ONLY, replace
from itertools import permutations
from typing import Annotated, Any

import numpy as np

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import midpoint, precision
from ktexact.exact.numbers import Exact
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import Wrong
from ktexact.oracle.judge.declaration import Argument, Kind, declared
from ktexact.oracle.judge.default_limit import Scale, logarithm
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import (
    Mistake,
    Variant,
    changed,
    doubles,
    negating,
    rearranging,
    scaling,
    setting,
    solving,
)
from ktexact.oracle.judge.problem import P, shown
from ktexact.oracle.operations.arguments import Named, batch
from ktexact.oracle.operations.derivatives import chained, derivative_argument, multiplying, reordering
from ktexact.oracle.operations.harmonic_problem import HarmonicProblem, with_derivatives
from ktexact.oracle.operations.row import MAX_SIZE, Operation
from ktexact.special.arguments import shaped_reals
from ktexact.special.cartesian import derivative_axes, harmonics_xyz, has_orders_last, listed_degrees
from ktexact.special.derivatives import IN_ARB
from ktexact.special.order_ladders import labels_of

_PERMUTATIONS = list(permutations(range(3)))[1:]
_E3NN_WORDS = {"ortho": "integral", "4pi": "component", "schmidt": "norm"}


def _vectors(given: Any, name: str) -> Any:
    return shaped_reals(given, name, (3,))


_VECTORS = batch("XYZ", "One vector, or a row for each.", _vectors, Kind.VECTOR, 1, components=(*"xyz",))
_DERIVATIVE = derivative_argument("1 for the gradient by x, y and z, 2 for the Hessian.", 2)


@declared
class HarmonicsXYZ(HarmonicProblem):
    """Harmonics at vectors, as `ktexact.harmonics_xyz` gives them: the orders of each degree, at each vector.

    `degrees` may also be e3nn's `Irreps`.
    """

    degrees: Annotated[Any, Argument("L", "One degree, several, or e3nn's irreps.", "array", listed_degrees)]
    vectors: Annotated[Any, _VECTORS]
    _: KW_ONLY
    convention: Named = "standard"
    solid: Annotated[bool, Argument("", "The harmonics are multiplied by r^l.", "switch")] = False
    derivative: Annotated[int, _DERIVATIVE] = 0

    _variables = ("x", "y", "z")
    _function = staticmethod(harmonics_xyz)

    def _prepare(self, p: P) -> P:
        self._degree, self._width = int(p.degrees.max(initial=0)), int((2 * p.degrees + 1).sum())
        self._block = derivative_axes(p.convention, self._width, p.derivative)
        self._order_axis = -1 if has_orders_last(p.convention) else -1 - p.derivative
        kind = "solid" if p.solid else "spherical"
        self._subject = f"{kind} harmonics to degree {self._degree} under {p.convention}"
        return p

    def layout(self) -> Layout:
        """Describe the result's shape, and the degree, order and vector of each entry."""
        keys = (*self._harmonic_of(self._parameters), *self._components())
        names = ("degree", "order", *"xyz")
        return Layout(self.shape, {name: 1.0 * x for name, x in zip(names, keys, strict=True)})

    def _components(self) -> Any:
        """Give x, y and z in doubles, each to broadcast to the result."""
        return self._lifted(np.moveaxis(doubles(self._parameters.vectors), -1, 0))

    def _block_for(self, count: int) -> tuple[int, ...]:
        return derivative_axes(self._convention, self._width, count)

    def _derivative_axes(self) -> range:
        return range(-len(self._block), -1) if self._order_axis == -1 else range(self._order_axis + 1, 0)

    def _other_side(self, values: Any) -> Any:
        """Move the orders to the other side of the derivative's axes."""
        return np.moveaxis(values, self._order_axis, -1 - len(self._block) - self._order_axis)

    def _other_side_text(self) -> str:
        if has_orders_last(self._convention):
            return "the axes of the derivative last, where sphericart has them before the orders"
        return "the axes of the derivative before the orders, as only sphericart has them"

    def _other_layouts(self) -> dict[tuple[int, ...], str]:
        whole = (*self._batch, self._width, *(*self._batch, 3) * self._parameters.derivative)
        orders_first = (self._width, *self.shape[: self._order_axis])
        return super()._other_layouts() | {
            orders_first: "it has the orders first" * (len(self._block) == 1),
            whole: "it differentiates by every vector of the batch. Take one at a time, as vmap does",
            self._other_side(np.broadcast_to(0, self.shape)).shape: f"it has {self._other_side_text()}",
        }

    def _harmonic_of(self, p: P) -> tuple[Indices, Indices]:
        l, m = (x[:, *[None] * (-1 - self._order_axis)] for x in labels_of(p.degrees))
        return l, m

    def _log_lengths(self) -> Floats:
        """The binary logarithm of each vector's length."""
        vectors = self._parameters.vectors
        is_exact = vectors.dtype == object
        with precision(64), np.errstate(divide="ignore"):
            logs = changed(_log_size, vectors).astype(float) if is_exact else np.log2(abs(vectors))
        return np.asarray(self._lifted(np.maximum(np.logaddexp2.reduce(2 * logs, axis=-1) / 2, -1e9)))

    def _sines(self) -> Floats:
        x, y, z = np.roll(self._components(), int(self._convention.polar_y), 0)
        with np.errstate(all="ignore"):
            return np.asarray(np.sin(np.arctan2(np.hypot(x, y), abs(z))))

    def _log_gain(self) -> Floats:
        p = self._parameters
        return super()._log_gain() - (0 if p.solid else p.derivative * self._log_lengths())

    def _scale(self, answer: ArrayAnswer) -> Scale:
        scale, p = super()._scale(answer), self._parameters
        if not p.solid:
            return scale
        powers = self._log_lengths() * np.maximum(self._harmonic_of(p)[0] - p.derivative, 0)
        return replace(scale, log_size=scale.log_size + powers)

    def _value_label(self, index: tuple[int, ...], l: int, m: int) -> str:
        return f"Y(l={l}, m={m}) at ({', '.join(map(shown, self._member('vectors', index)))})"

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        orders, count = self._harmonic_of(self._parameters)[1], self._parameters.derivative
        mirrored = np.arange(len(orders)) - 2 * orders.ravel()

        def permuted(axes: tuple[int, ...]) -> Mistake:
            name = f"axes permuted: the harmonics at {_spelled(axes)}"
            moved = solving(name, "axes", lambda p: {"vectors": p.vectors[..., axes]})
            return chained(moved, reordering(name, self._derivative_axes(), np.argsort(axes).tolist()), count)

        length = (
            "the vector normalised, so no factor r^l"
            if self._parameters.solid
            else "the vector not normalised, as with solid=True"
        )
        opposite = negating("the opposite vector", "axes", "vectors")
        return [
            *map(permuted, _PERMUTATIONS),
            chained(opposite, scaling("", "", lambda _: (-1) ** count), count),
            solving(length, "length", lambda p: {"solid": not p.solid}),
            *map(
                self._with_its_name, usual.basis_mistakes(self._convention, answer.degree, lambda p: orders)
            ),
            rearranging(self._reversal, "reversed", lambda x: np.take(x, mirrored, self._order_axis)),
            *(self._derivative_mistakes() if count else ()),
        ]

    def _derivative_mistakes(self) -> list[Mistake]:
        count, degrees = self._parameters.derivative, self._harmonic_of(self._parameters)[0]

        def with_length_to(name: str, powers: Any) -> Mistake:
            def factors(p: P) -> Any:
                parts = IN_ARB.of(p.vectors)
                lengths = self._lifted(IN_ARB.root((parts * parts).sum(axis=-1)))
                return lengths ** np.asarray(powers).astype(object)

            return multiplying(name, factors)

        def undifferentiated(how: str, powers: Any) -> Mistake:
            solid = setting(f"the normalisation not differentiated: {how}", "length", solid=True)
            return solid.then(with_length_to(how, powers))

        mistakes = [
            *(
                reordering(f"axes swapped: the derivative by {_spelled(axes)}", self._derivative_axes(), axes)
                for axes in _PERMUTATIONS
            ),
            rearranging(self._other_side_text(), "layout", lambda x: self._other_side(x).reshape(x.shape)),
        ]
        return mistakes + [
            undifferentiated("the length r taken as a constant", -degrees),
            undifferentiated("the solid harmonics' derivative at the unit vector", count - degrees),
            with_length_to(
                f"a missing factor 1/r{'^2' * (count - 1)}: the derivative at the unit vector", count
            ),
        ] * (not self._parameters.solid)

    def _causes(self, wrong: Wrong) -> list[str]:
        vectors = np.array([wrong.among(x) for x in self._components()])
        across = np.delete(vectors, 1 if self._convention.polar_y else 2, axis=0)
        if np.isfinite(wrong.values).any() or across.any():
            return []
        if not vectors.any():
            return ["likely a division by the length: the values that are not finite all lie at the origin"]
        return ["likely a division by sin(theta): the values that are not finite all lie on the polar axis"]

    def _with_its_name(self, mistake: Mistake) -> Mistake:
        """e3nn has words of its own for the normalisations, so the convention that would fit is named."""
        word = _E3NN_WORDS.get(mistake.apply(Variant(self._parameters)).reading.normalization or "")
        if not (word and self._convention.polar_y):
            return mistake
        return replace(mistake, name=f'{mistake.name}, as with convention="e3nn,{word}"')


def _spelled(axes: tuple[int, ...]) -> str:
    return f"({', '.join('xyz'[axis] for axis in axes)})"


def _log_size(x: Exact) -> float:
    rational = x.rational()
    return logarithm(abs(midpoint(x.real_ball()) if rational is None else rational))


ROWS = with_derivatives(
    Operation(
        "harmonics_xyz",
        HarmonicsXYZ,
        "Harmonics at vectors",
        asks="degree x y z",
        implies=lambda c: {"degrees": c.degree},
        own_fields={"degree": Kind.DEGREE},
        example="y.npy --degrees 0,1,2 --vectors points.csv --convention sphericart",
        conventional=True,
        lmax=MAX_SIZE,
        seconds=lambda c: 4e-5 * c.degree,
        measure="the largest absolute error over all orders of one degree, in one direction",
    ),
)
