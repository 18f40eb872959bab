"""`Density`, the public face of a state, and the ways between the two for the rest of the package."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
from flint import acb, arb
from numpy.typing import ArrayLike, NDArray

from ktexact.constructions.blob import blob_source
from ktexact.constructions.combination import combination
from ktexact.constructions.mean import MOST_BITS, known_bits, mean
from ktexact.constructions.recipe import Recipe
from ktexact.conventions.arrays import array_coefficients, array_of
from ktexact.conventions.coefficients import Coefficients, degree_option
from ktexact.conventions.export import Export, check_holds
from ktexact.conventions.standardise import source_of
from ktexact.conventions.table import Convention, convention_named
from ktexact.core.parts import SYMMETRY_CLASSES
from ktexact.core.state import INPUT_BITS, Source, State
from ktexact.exact.balls import around, ball, lower, power_of_two, upper
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError, LimitError, NoBoundError
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number, shortened
from ktexact.inputs import exact_input
from ktexact.inputs.grammar import CONSTANT_NAMES, Name, blaming, evaluate
from ktexact.inputs.parse import integer_of
from ktexact.special.axes import for_export, permuted
from ktexact.support.machine import Progress, check_room, no_progress, thread_count

Scalar: TypeAlias = Number | arb | acb


@in_default_mode
class Density:
    """A function on the sphere, known through its coefficients C_lm to within a proven L2 distance.

    Make one with `from_expression`, `from_coefficients`, `from_array` or `ktexact.load`. The harmonics are
    orthonormal, with the Condon-Shortley phase. Every ball that a method returns contains the value for
    the true, untruncated function.
    """

    __slots__ = ("__weakref__", "_constants", "_history", "_projection", "_source", "_state")
    _state: State
    _history: tuple[str, ...]
    _source: Source | None
    _projection: bool
    _constants: Mapping[str, str]
    __array_ufunc__ = None  # so that a NumPy number times a density comes here

    def __init__(self, *_: object) -> None:
        raise InputError("make a Density with Density.from_expression, from_coefficients, from_array or load")

    @classmethod
    def from_expression(cls, expression: str) -> "Density":
        """Make the density of a polynomial in x, y, z and Y(l,m), whose coefficients are exact.

        The expression may instead be a sum of multiples of blobs: "blob(pi/2, 0, 50) + blob(1, 2, 10)/3".

        >>> Density.from_expression("1 + x*y - I*Y(3,-2)").lmax
        3
        """
        if isinstance(expression, str) and "blob" in expression:
            with blaming("density", expression):
                return evaluate(expression, CONSTANT_NAMES | {"blob": Name(3, cls.blob)})  # type: ignore[no-any-return]
        return from_source(exact_input.from_expression(expression), f"the expression {expression}")

    @classmethod
    def from_coefficients(cls, coefficients: Mapping[tuple[int, int], Any]) -> "Density":
        """Make the density with these C_lm, keyed by (l, m). They are numbers, exact expressions or balls.

        >>> float(Density.from_coefficients({(1, 0): 3, (2, -1): "4*I"}).norm())
        5.0
        """
        source = exact_input.from_coefficients(coefficients)
        return from_source(source, f"a table of {len(coefficients)} coefficients")

    @classmethod
    def from_array(
        cls, alm: ArrayLike, *, convention: str, lmax: int | None = None, mmax: int | None = None
    ) -> "Density":
        """Make the density whose coefficients are exactly this array, in another library's convention.

        `lmax` and `mmax` say what an array in healpy's order holds. See also `to_array` and `ktexact.load`.

        >>> Density.from_array([0, 0, 1j], convention="healpy").to_array(convention="standard").tolist()
        [0j, 1j, 0j, 1j]
        """
        return from_entries(array_coefficients(alm, convention, lmax=lmax, mmax=mmax))

    @classmethod
    def blob(cls, theta: Number, phi: Number, concentration: Number) -> "Density":
        """Make the von Mises-Fisher density about the point with this polar angle and azimuth.

        It is proportional to exp(concentration * cos(distance from the point)), and its integral is 1.

        >>> round(float(Density.blob(0, 0, 10).mean("z")), 6)
        0.9
        """
        return from_source(*blob_source(theta, phi, concentration))

    def to_array(self, *, convention: str, lmax: int | None = None) -> NDArray[Any]:
        """Round the midpoints to an array of doubles in another library's convention, cut or padded to lmax.

        The radius is dropped, so the array is not certified. `ktexact.save` also bounds what is lost.

        >>> Density.from_expression("x").to_array(convention="ambix").tolist()
        [0.0, 0.0, 0.0, 1.0]
        """
        return array_of(export_of(self, convention, lmax))

    def to_numpy(self) -> NDArray[np.complex128]:
        """Round the midpoints to complex doubles, with C_lm at index l*l + l + m. They are not certified."""
        size, constant = (self.lmax + 1) ** 2, self._state.constant
        check_room(16 * size, f"an array to degree {self.lmax}", "Cut it with truncated().")
        values = np.zeros(size, np.complex128)
        try:
            with np.errstate(over="raise", under="ignore"):
                values[0] = complex(constant.real, constant.imag)
                for l in range(1, self.lmax + 1):
                    degree = values[l * l : (l + 1) ** 2]
                    degree.real, degree.imag = self._state.midpoints.float_row(l)
        except (OverflowError, FloatingPointError):
            raise LimitError("a coefficient is too large for a double: read it with coefficient()") from None
        return values + 0.0  # no negative zeros

    def gather(self) -> "Density":
        """Bring the density from its cluster into this process's memory, and return it.

        Raises LimitError if it does not fit. One that is here already is just returned.
        """
        self._state.midpoints.gathered()
        return self

    @property
    def lmax(self) -> int:
        """The last degree that has midpoints. What lies past it is inside the radius."""
        return self._state.lmax

    @property
    def radius(self) -> arb:
        """A bound on the L2 distance from the midpoints to the true density, as an exact ball."""
        return ball(self._state.radius)

    @property
    def history(self) -> tuple[str, ...]:
        """The steps by which the density was made, a line of text for each."""
        return self._history

    @property
    def constants(self) -> dict[str, str]:
        """The constants of the model that it was read from, as text, which `save` writes again.

        The keys are "gm" in m^3/s^2, "radius" in m, "omega" in rad/s, "tide_system" and "product_type",
        as far as the file gave them. They are never applied to the coefficients.
        """
        return dict(self._constants)

    @property
    def is_projection(self) -> bool:
        """Whether this is only the low degrees of a density, as `evolve(..., up_to=L)` gives them.

        What needs the other degrees is refused. `symmetry` and `is_real` then speak of those degrees alone.
        """
        return self._projection

    @property
    def is_constant(self) -> bool:
        """Whether the density is proven to be constant."""
        return self._state.is_constant and not self._projection

    @property
    def is_real(self) -> bool:
        """Whether the density is proven to have real values."""
        return self._state.is_real

    @property
    def symmetry(self) -> str | None:
        """The proven class under the half turns about y and x: "even-even", "even-odd", "odd" or None."""
        return self._state.symmetry

    def symmetry_parts(self) -> "dict[str, Density]":
        """Split the density into a sum of three, one of each class of `symmetry`, keyed by its name."""
        return {
            name: derived(self, methodcaller("symmetry_part", name), f"its {name} part")
            for name in SYMMETRY_CLASSES
        }

    def truncated(self, lmax: int) -> "Density":
        """Cut off the true density's degrees past lmax. The result is a whole function, never a projection.

        >>> Density.from_expression("x + y^3").truncated(1).lmax
        1
        """
        lmax = _degree(lmax, "lmax")
        _check_known(self, lmax, f"a cut at degree {lmax}")
        cut = derived(self, methodcaller("truncated", lmax), f"cut to degree {lmax}")
        cut._projection = False
        return cut

    def coefficient(self, l: int, m: int) -> acb:
        """Enclose the coefficient C_lm, at any degree. A part of it that is proven zero has no radius.

        >>> Density.from_expression("z").coefficient(1, 0).real.str(10, radius=False)
        '2.046653416'
        """
        l, m = _degree(l, "l"), integer_of(m, "m")
        if abs(m) > l:
            raise InputError(f"there is no coefficient with l = {l} and m = {m}: |m| must not exceed l")
        _check_known(self, l, f"a coefficient of degree {l}")
        return self._state.coefficient(l, m)

    def norm(self) -> arb:
        """Enclose the L2 norm over the sphere, whose area is 4 pi. The degree 0 is included."""
        return whole_state(self, "the norm").norm()

    def spectrum(self) -> list[arb]:
        """Enclose the power of each degree: the sum of |C_lm|^2 over m, for l = 0..lmax.

        Each ball is centred on the power of the midpoints, so `float` gives the best estimate even of an
        entry far below the radius. Such a ball reaches below zero. Proof: proofs/density.md#read-outs.

        >>> [float(power) for power in Density.from_coefficients({(0, 0): 2, (2, 1): 3j}).spectrum()]
        [4.0, 0.0, 9.0]
        """
        state, unit = self._state, power_of_two(2 * self._state.midpoints.exponent)
        middles = [state.constant.power, *(power * unit for power in state.midpoints.powers()[1:])]
        return [
            around(middle, max(upper(power) - middle, middle - lower(power)))
            for middle, power in zip(middles, state.spectrum(), strict=True)
        ]

    def inner(self, other: "Density") -> acb:
        """Enclose the inner product: the integral of conj(self) * other over the sphere."""
        if not isinstance(other, Density):
            raise InputError(f"inner needs another Density, not {type(other).__name__}")
        for one, partner in ((self, other), (other, self)):
            _check_known(one, None if partner._projection else partner._state.band, "this inner product")
        return self._state.inner(other._state)

    def mean(self, function: "str | Density") -> arb | acb:
        """Enclose the mean of a polynomial, such as "z", with the density as its weight.

        That is the integral of their product, over the integral of the density.
        It is a real ball if both are real. Raises NoBoundError where the density's integral may be zero.
        """
        function = function if isinstance(function, Density) else Density.from_expression(function)
        state = whole_state(refined(function, known_bits(self._state)), "a mean of it")
        _check_known(self, state.band, "this mean")
        return mean(state, self._state)

    def entropy(self, *, threads: int | None = None) -> arb:
        """Enclose the D-entropy, -sum p log p with p = |C_lm|^2 over the sum of these, for l >= 1.

        Raises NoBoundError for a constant density, and where the radius leaves it unbounded. The
        result does not depend on `threads`, which are all cores by default.

        >>> Density.from_expression("x").entropy().str(10, radius=False)
        '0.6931471806'
        """
        return whole_state(self, "the entropy").entropy(thread_count(threads))

    def mean_log_degree(self) -> arb:
        """Enclose <H>, the mean of H_l = 1 + 1/2 + ... + 1/l over the shares of the squared norm at l >= 1.

        H_l is about log l, and the entropy of a folded density is near 2 <H>. Raises NoBoundError where
        `entropy` does. See also `ktexact.entropy_growth`, which estimates it for hundreds of steps.

        >>> Density.from_expression("x*y").mean_log_degree().str(10, radius=False)
        '1.500000000'
        """
        return whole_state(self, "the mean log degree").mean_log_degree()

    def __add__(self, other: "Density | Scalar") -> "Density":
        return _combined("sum", (1, self), _term(other, 1))

    def __sub__(self, other: "Density | Scalar") -> "Density":
        return _combined("difference", (1, self), _term(other, -1))

    def __rsub__(self, other: Scalar) -> "Density":
        return -self + other

    def __mul__(self, factor: Scalar) -> "Density":
        if isinstance(factor, Density):
            raise InputError("densities can be added and scaled, but not multiplied by each other")
        return _combined("multiple", (factor, self))

    def __truediv__(self, divisor: Scalar) -> "Density":
        return self * exact_input.reciprocal(divisor)

    def __neg__(self) -> "Density":
        return self * -1

    def __pow__(self, _: object) -> "Density":
        raise InputError("a density can be added and scaled, but has no powers")

    __radd__, __rmul__ = __add__, __mul__

    def __repr__(self) -> str:
        made, radius = summary(self._history), decimal_up(self._state.radius)
        kind = "Density (a projection)" if self._projection else "Density"
        return f"<{kind} lmax={self.lmax} radius={radius} symmetry={self.symmetry}: {made}>"


def density_of(
    state: State,
    history: tuple[str, ...],
    source: Source | None = None,
    *,
    projection: bool = False,
    constants: Mapping[str, str] | None = None,
) -> Density:
    """Wrap a state as a density. `source` gives the same true function again, more finely."""
    density = object.__new__(Density)
    density._state, density._history, density._source = state, history, source
    density._projection, density._constants = projection, constants or {}
    return density


def state_of(density: Density) -> State:
    """The midpoints and bounds that a density wraps, even if it is only a projection."""
    return density._state


def whole_state(density: Density, purpose: str) -> State:
    """Its state, unless it is a projection."""
    _check_known(density, None, purpose)
    return density._state


def _check_known(density: Density, degree: int | None, purpose: str) -> None:
    """Refuse a projection that lacks some degree up to this one. None stands for all."""
    band = density._state.band or 0
    if density._projection and (degree is None or degree > band):
        raise NoBoundError(
            f"this is only a projection on the degrees up to {band}, and {purpose} needs more. "
            f"Evolve without up_to, or make it a function of its own with truncated({band}), or with "
            f"--input-lmax {band} for a file"
        )


def _term(value: Density | Scalar, sign: int) -> tuple[Scalar, Density]:
    """A number stands for a constant function."""
    return sign, value if isinstance(value, Density) else Density.from_expression("1") * value


def _combined(kind: str, *terms: tuple[Scalar, Density]) -> Density:
    """With a projection among the terms, it is the projection on the degrees that all of them know."""
    factors = [exact_input.values_of(factor, "a density's factor") for factor, _ in terms]
    densities = [density for _, density in terms]
    history = (f"a {kind} of {' and '.join(f'({shortened(summary(d._history), 200)})' for d in densities)}",)
    sources, states = [d._source for d in densities if d._source], [d._state for d in densities]
    known = min((d._state.band or 0 for d in densities if d._projection), default=None)
    stated = [d._constants.items() for d in densities if d._constants]
    constants = dict(item for item in next(iter(stated), ()) if all(item in other for other in stated))
    if len(sources) == len(terms):
        make = partial(combination, factors)
        return density_of(make(states, INPUT_BITS), history, Recipe(make, sources), constants=constants)
    bits = max(known_bits(d._state) for d in densities)
    states = [refined(d, bits)._state for d in densities]
    states = states if known is None else [state.truncated(known) for state in states]
    state = combination(factors, states, bits)
    state = state if known is None else replace(state, band=known)
    return density_of(state, history, projection=known is not None, constants=constants)


def summary(history: tuple[str, ...]) -> str:
    """Put the history of a density or a ket on one line."""
    return "; ".join(history if len(history) < 5 else (history[0], "...", history[-1]))


def is_exact(density: Density) -> bool:
    """Whether it is exact input, which `refined` can evaluate again."""
    return density._source is not None


def from_source(source: Source, origin: str) -> Density:
    """The density of exact input, which `source` evaluates to any number of bits."""
    return density_of(source(INPUT_BITS), (origin,), source)


def from_entries(entries: Coefficients, progress: Progress | None = None) -> Density:
    """The density that has exactly the coefficients of a file or an array."""
    origin = f"{entries.name} in the convention {entries.convention}, to degree {entries.lmax}"
    source = source_of(entries)
    if entries.convention.polar_y:
        source = partial(_permuted, source, True)
    state = source(INPUT_BITS, progress)
    if entries.projection is None:
        return density_of(state, (origin,), source, constants=entries.constants)
    history = origin, f"only a projection on the degrees up to {entries.projection}"
    state = replace(state, band=entries.projection)
    return density_of(state, history, projection=True, constants=entries.constants)


def export_of(
    density: Density, convention: str | Convention, lmax: int | None, progress: Progress | None = None
) -> Export:
    """The density on its way to a file or an array, cut or padded to lmax."""
    lmax = degree_option(lmax)
    last = density.lmax if lmax is None else lmax
    _check_known(density, last, f"an array or a file to degree {last}")
    convention, state = convention_named(convention), density._state
    if convention.polar_y:
        check_holds(convention, state)
        state = for_export(state, last, progress or no_progress)
    return Export(state, convention, last, progress, is_exact(density))


def in_axes_of(density: Density, convention: Convention, bits: int = INPUT_BITS) -> Density:
    """The function whose standard coefficients are the convention's numbers, but for their factors.

    That is the density itself unless the pole is y. The radius grows by at most 2^-bits of the norm.
    """
    if not convention.polar_y:
        return density
    source = density._source and partial(_permuted, density._source, False)
    return _like(density, permuted(density._state, bits), source, "in e3nn's axes")


def _permuted(source: Callable[..., State], back: bool, bits: int, progress: Progress | None = None) -> State:
    state = source(bits + 1, progress) if progress else source(bits + 1)
    return permuted(state, bits + 2, back=back, progress=progress or no_progress)


def derived(density: Density, change: Callable[[State], State], line: str) -> Density:
    """The image under a map that adds no error. `change` must pickle, as exact input keeps it."""
    source = density._source and Recipe(partial(_changed, change), [density._source])
    return _like(density, change(density._state), source, line)


def _like(density: Density, state: State, source: Source | None, *lines: str) -> Density:
    """Wrap another state with a density's history and some more lines, and with all else that it carries."""
    history = (*density._history, *lines)
    return density_of(state, history, source, projection=density._projection, constants=density._constants)


def _changed(change: Callable[[State], State], states: Sequence[State], bits: int) -> State:
    return change(*states)


def refined(density: Density, bits: int) -> Density:
    """The same density, evaluated again to this many bits if it is exact input.

    Where its terms cancel, or its constant dwarfs the rest, it takes more bits, up to MOST_BITS.
    """
    state, source = density._state, density._source
    if source is None:
        return density
    if bits > INPUT_BITS and (finer := source(bits)).radius <= state.radius:
        state = finer
    for more in (2 * INPUT_BITS, MOST_BITS) if isinstance(source, Recipe) else ():
        coarse = state.radius**2 > state.midpoints.power() * power_of_two(16 - 2 * bits)
        if more > bits and coarse and not state.is_constant:
            if 2 * (finer := source(more)).radius > state.radius:  # balls were given, and no bits help
                break
            state = finer
    return _like(density, state, source)


def _degree(value: int, name: str) -> int:
    degree = integer_of(value, name)
    if degree < 0:
        raise InputError(f"{name} is a degree, so it cannot be {degree}")
    return degree
