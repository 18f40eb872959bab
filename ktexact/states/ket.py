"""`Ket`, the public face of a quantum state, and the ways to its record for the rest of the package."""

from fractions import Fraction
from functools import partial
from typing import Any

from flint import acb, arb

from ktexact.constructions.mean import MOST_BITS
from ktexact.constructions.recipe import Recipe
from ktexact.core.state import INPUT_BITS, State
from ktexact.exact.balls import ball, between, floor_log2, power_of_two, sqrt_down, sqrt_up
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError
from ktexact.exact.limits import check_spin
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Exact, Number, shortened
from ktexact.inputs.exact_input import reciprocal, values_of
from ktexact.inputs.grammar import CONSTANT_NAMES, Name, blaming, evaluate
from ktexact.inputs.moves import Turn
from ktexact.inputs.parse import exact_real, tolerance_of
from ktexact.inputs.top import Top
from ktexact.quantum.amplitudes import (
    Amplitudes,
    KetSource,
    array_source,
    coherent,
    combined,
    is_downward,
    useful_bits,
)
from ktexact.quantum.kicks import kicks
from ktexact.quantum.operators import checked_operator, expectations, linear_entropy
from ktexact.quantum.phase_space import phase_space
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.wigner import twice_degree
from ktexact.states.density import Density, density_of, summary
from ktexact.support.machine import Progress, no_progress, part_of


@in_default_mode
class Ket:
    """A vector of the 2j + 1 states of a spin j, known to within a proven L2 distance.

    Make one with `coherent` or `from_array`. Kets can be added, subtracted, and scaled by a number or a ball.
    `amplitudes`, `norm` and `inner` are those of the vector as it is. The other methods describe the state,
    which is that vector scaled to norm 1.

    >>> cat = kt.Ket.coherent(2, 0, 0) + kt.Ket.coherent(2, "pi", 0)
    >>> float(cat.norm()), float(cat.expectation("Jz^2"))
    (1.4142135623730951, 4.0)
    """

    __slots__ = ("__weakref__", "_amplitudes", "_history", "_source")
    _amplitudes: Amplitudes
    _history: tuple[str, ...]
    _source: KetSource | None
    __array_ufunc__ = None  # so that a NumPy number times a ket comes here

    def __init__(self, *_: object) -> None:
        raise InputError("make a Ket with Ket.coherent or Ket.from_array")

    @classmethod
    def coherent(cls, spin: Number, theta: Number, phi: Number) -> "Ket":
        """Make the coherent state that points to the polar angle theta and the azimuth phi.

        It is R_z(phi) R_y(theta) on the state m = j. QuTiP's spin_coherent is exp(i j phi) times this.
        """
        n, polar, azimuth = twice_degree(spin, "spin"), exact_real(theta, "theta"), exact_real(phi, "phi")
        if not n:
            raise InputError("spin must be positive, not 0")
        source = partial(coherent, n, polar, azimuth)
        shown = (shortened(str(x), 30) for x in (polar, azimuth))
        return ket_of(source(INPUT_BITS), (f"coherent({', '.join(shown)})",), source)

    @classmethod
    def from_array(cls, amplitudes: Any, *, convention: str) -> "Ket":
        """Make the ket whose amplitudes are exactly these numbers, expressions or balls.

        `standard` has m upward. `qutip` has m downward, and takes a Qobj too.
        """
        if isinstance(amplitudes, Ket):
            return amplitudes
        source = array_source(amplitudes, convention)
        record = source(INPUT_BITS)
        if record.power() <= record.error**2:
            raise InputError("the amplitudes may all be zero, so they are no ket")
        return ket_of(record, (f"an array in the convention {convention.lower()}",), source)

    @property
    def spin(self) -> Fraction:
        """The spin j, an integer or a half-integer."""
        return Fraction(self._amplitudes.n, 2)

    @property
    def radius(self) -> arb:
        """A bound on the L2 distance from the midpoints to the true ket, as an exact ball."""
        return ball(self._amplitudes.error)

    @property
    def history(self) -> tuple[str, ...]:
        """How it was made, in words."""
        return self._history

    def amplitudes(self, convention: str = "standard") -> BallArray:
        """Enclose the amplitudes <j m|ket>, with m upward, or downward under `qutip`."""
        return ball_array(self._amplitudes.balls()[:: -1 if is_downward(convention) else 1], True)

    _as_balls = amplitudes  # for `as_ball_array`

    def norm(self) -> arb:
        """Enclose the length of the vector. Proof: proofs/quantum.md#read-outs."""
        power, error, bits = self._amplitudes.power(), self._amplitudes.error, self._amplitudes.bits + 8
        return between(max(sqrt_down(power, bits) - error, Fraction(0)), sqrt_up(power, bits) + error)

    def inner(self, other: "Ket") -> acb:
        """Enclose the inner product <self|other>, which conjugates self."""
        if not isinstance(other, Ket):
            raise InputError(f"inner needs another Ket, not {type(other).__name__}")
        if other.spin != self.spin:
            raise InputError(f"kets of the spins {self.spin} and {other.spin} have no inner product")
        inexact = [useful_bits(ket._amplitudes) for ket in (self, other) if ket._source is None]
        ours, theirs = (refined_ket(ket, max(inexact, default=0))._amplitudes for ket in (self, other))
        return ours.inner(theirs)

    def expectation(self, operator: str) -> arb | acb:
        """Enclose the expectation of a polynomial in Jx, Jy, Jz and the spin j, such as "Jx*Jz + Jz*Jx".

        Factors keep the order written. It is a real ball if the operator is proven Hermitian. A constant such
        as exp(I) can prevent that proof: then take `.real`.
        """
        return expectations(self._amplitudes, checked_operator(operator))[0]

    def participation_ratio(self) -> arb:
        """Enclose 1 over the sum of the fourth powers of the state's amplitudes, from 1 to 2j + 1.

        It counts the values of m that the state is spread over.
        """
        return self._amplitudes.participation_ratio()

    def linear_entropy(self) -> arb:
        """Enclose 1 - Tr(rho^2), from 0 to 1/2, for one of the 2j qubits whose symmetric state this is."""
        return linear_entropy(self._amplitudes)

    def husimi(self, *, progress: Progress | None = None) -> Density:
        """Make the Husimi function, (2j + 1) / 4 pi times |<theta, phi|ket>|^2, whose integral is 1."""
        return self._function("Husimi", progress)

    def wigner(self, *, progress: Progress | None = None) -> Density:
        """Make the Wigner function, whose integral is 1.

        Its C_lm are sqrt((2j + 1) / 4 pi) times the state's multipoles. The quantum top's `evolve` takes it
        to the Wigner function of the evolved ket.
        """
        return self._function("Wigner", progress)

    def _function(self, name: str, progress: Progress | None) -> Density:
        bits, husimi = min(useful_bits(self._amplitudes), MOST_BITS), name == "Husimi"
        state = phase_space(self._amplitudes, bits, husimi=husimi, progress=progress or no_progress)
        source = self._source and partial(_phase_space, self._source, husimi)
        return density_of(state, (*self._history, f"its {name} function at spin {self.spin}"), source)

    def __add__(self, other: "Ket") -> "Ket":
        return _combined("sum", (1, self), (1, other))

    def __radd__(self, other: Any) -> "Ket":
        return self if isinstance(other, int) and other == 0 else self + other  # `sum` starts from 0

    def __sub__(self, other: "Ket") -> "Ket":
        return _combined("difference", (1, self), (-1, other))

    def __mul__(self, factor: Any) -> "Ket":
        if isinstance(factor, Ket):
            raise InputError("kets can be added and scaled, but not multiplied by each other. See inner")
        return _combined("multiple", (factor, self))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Ket":
        return self * reciprocal(divisor)

    def __neg__(self) -> "Ket":
        return self * -1

    def __repr__(self) -> str:
        return f"<Ket spin={self.spin} radius={decimal_up(self._amplitudes.error)}: {summary(self._history)}>"


def _combined(kind: str, *terms: tuple[Any, Ket]) -> Ket:
    """Add up each ket times its factor. A sum of exact input is exact input."""
    kets = [ket for _, ket in terms]
    for ket in kets:
        if not isinstance(ket, Ket):
            raise InputError(f"only a Ket can be added to a Ket, not a {type(ket).__name__}")
        if ket.spin != kets[0].spin:
            raise InputError(f"kets of the spins {kets[0].spin} and {ket.spin} have no {kind}")
    make = partial(combined, [values_of(factor, "a ket's factor") for factor, _ in terms])
    history = (f"a {kind} of {' and '.join(f'({shortened(summary(ket._history), 200)})' for ket in kets)}",)
    sources = [ket._source for ket in kets if ket._source]
    bits = max([INPUT_BITS, *(useful_bits(ket._amplitudes) for ket in kets if not ket._source)])
    if len(sources) == len(kets):
        return ket_of(make([ket._amplitudes for ket in kets], bits), history, Recipe(make, sources))
    return ket_of(make([refined_ket(ket, bits)._amplitudes for ket in kets], bits), history)


def rotated_ket(
    ket: Ket, alpha: Number, beta: Number, gamma: Number, tolerance: Number, progress: Progress | None
) -> Ket:
    """Apply exp(-i alpha J_z) exp(-i beta J_y) exp(-i gamma J_z), for `ktexact.rotate`."""
    angles = exact_real(alpha, "alpha"), exact_real(beta, "beta"), exact_real(gamma, "gamma")
    bound = tolerance_of(tolerance)
    start = refined_ket(ket, 12 - floor_log2(bound))
    check_spin(ket.spin, "a dense matrix")
    top = Top([Turn(axis, angle) for axis, angle in zip("zyz", angles[::-1], strict=True)], ket.spin)
    (record,) = kicks(start._amplitudes, top, [1], bound, part_of(progress, "rotating"))
    return ket_of(record, (*ket.history, f"a rotation by ({', '.join(shortened(str(x)) for x in angles)})"))


def _phase_space(source: KetSource, husimi: bool, bits: int) -> State:
    return phase_space(source(bits + 16), bits, husimi=husimi)


def ket_of(amplitudes: Amplitudes, history: tuple[str, ...], source: KetSource | None = None) -> Ket:
    """Wrap a record as a `Ket`. `source` gives the same true ket again, more finely."""
    ket = object.__new__(Ket)
    ket._amplitudes, ket._history, ket._source = amplitudes, history, source
    return ket


def amplitudes_of(ket: Ket) -> Amplitudes:
    """Give the record inside a ket."""
    return ket._amplitudes


def coherent_angles(ket: Ket) -> tuple[Exact, ...]:
    """Give theta and phi for a ket that `Ket.coherent` made, and nothing for any other."""
    source = ket._source
    return source.args[1:] if isinstance(source, partial) and source.func is coherent else ()


def refined_ket(ket: Ket, bits: int) -> Ket:
    """Give the same ket, evaluated again to this many bits if it is exact input, and more if terms cancel."""
    if ket._source is None:
        return ket
    finer = ket._source(bits) if bits > INPUT_BITS else ket._amplitudes
    if isinstance(ket._source, Recipe) and finer.error**2 > finer.power() * power_of_two(16 - 2 * bits):
        finer = ket._source(bits + MOST_BITS)
    return ket_of(finer, ket._history, ket._source) if finer.error <= ket._amplitudes.error else ket


def names_ket(text: str) -> bool:
    """Whether text is meant for `ket_named`, and is neither a density nor a file."""
    return "".join(text.split()).startswith("coherent(") and text.rstrip().endswith(")")


def ket_named(text: str, spin: Fraction | None) -> Ket:
    """Make the ket that the text "coherent(theta, phi)" names."""
    angles: list[tuple[Exact, Exact]] = []

    def note(theta: Exact, phi: Exact) -> _Lone:
        angles.append((theta, phi))
        return _Lone()

    with blaming("ket", text):
        if spin is None:
            raise InputError("a coherent state needs the top's spin")
        if not isinstance(evaluate(text, {"coherent": Name(2, note)} | CONSTANT_NAMES), _Lone):
            raise InputError("write it as coherent(theta, phi)")
        return Ket.coherent(spin, *angles[0])


class _Lone:
    """A value that takes part in no arithmetic."""

    def _refuse(self, *_: object) -> None:
        raise InputError("write it as coherent(theta, phi) alone. Kets can be added in Python")

    __add__ = __radd__ = __mul__ = __rmul__ = __pow__ = __neg__ = _refuse
