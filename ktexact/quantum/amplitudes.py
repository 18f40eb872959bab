"""The record of a ket, and the exact inputs that make one. Index k = j + m runs from 0 to n = 2j."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import (
    around,
    between,
    floor_log2,
    power_of_two,
    precision,
    round_up,
    sqrt_down,
    sqrt_up,
    upper,
)
from ktexact.exact.errors import InputError, NoBoundError
from ktexact.exact.limits import check_spin
from ktexact.exact.numbers import Exact, shortened
from ktexact.inputs.exact_input import Value, magnitude, nearest, values_of
from ktexact.special.accuracy import (
    GUARD_BITS,
    fixed_error,
    narrow,
    objects,
    power,
    refine,
    sin_cos,
    to_fixed,
)
from ktexact.special.ball_array import gathered
from ktexact.special.wigner import z_phases


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The record of a ket: it is within `error`, in L2, of the midpoints (real + i imag) 2^exponent."""

    real: Objects
    imag: Objects
    exponent: int
    error: Fraction

    @property
    def n(self) -> int:
        """Twice the spin."""
        return len(self.real) - 1

    @property
    def bits(self) -> int:
        """The length of the largest integer. It chooses a precision, never a bound."""
        return max(map(int.bit_length, (*self.real, *self.imag)))

    def power(self) -> Fraction:
        """The squared norm of the midpoints."""
        return int(self.real @ self.real + self.imag @ self.imag) * power_of_two(2 * self.exponent)

    def on_grid(self, exponent: int) -> Objects:
        """Give the real and imaginary parts of the midpoints over 2^exponent, rounded down."""
        parts, shift = np.stack([self.real, self.imag]), self.exponent - exponent
        return np.asarray(parts << shift if shift >= 0 else parts >> -shift)

    def midpoints(self) -> Objects:
        """Give the midpoints as complex balls of radius zero."""
        e = self.exponent
        return objects(acb(arb((x, e)), arb((y, e))) for x, y in zip(self.real, self.imag, strict=True))

    def balls(self) -> Objects:
        """Enclose each true amplitude. Proof: proofs/quantum.md#read-outs."""
        error = around(Fraction(0), self.error)
        with precision(self.bits + GUARD_BITS):
            return np.asarray(self.midpoints() + acb(error, error))

    def doubles(self) -> tuple[NDArray[np.complex128], Fraction]:
        """The midpoints as doubles, and their L2 distance from the true ket at most.

        Proof: proofs/quantum.md#read-outs.
        """
        unit = power_of_two(self.exponent)
        parts = [x * unit for pair in zip(self.real, self.imag, strict=True) for x in pair]
        square = sum(((x - Fraction(float(x))) ** 2 for x in parts), Fraction(0))
        return np.array(parts, float).view(complex), self.error + sqrt_up(square)

    def inner(self, other: "Amplitudes") -> acb:
        """<self|other>. Proof: proofs/quantum.md#read-outs."""
        unit = power_of_two(self.exponent + other.exponent)
        real = self.real @ other.real + self.imag @ other.imag
        imag = self.real @ other.imag - self.imag @ other.real
        error = sqrt_up(self.power()) * other.error + (sqrt_up(other.power()) + other.error) * self.error
        return acb(around(real * unit, error), around(imag * unit, error))

    def direction_error(self) -> Fraction:
        """Bound the distance of the true ket from the midpoints, once each is scaled to norm 1.

        Proof: proofs/quantum.md#read-outs.
        """
        norm = sqrt_down(self.power())
        if self.error >= norm:
            raise NoBoundError("the ket may be zero, beside its radius, so it describes no state")
        return round_up(2 * self.error / norm)

    def participation_ratio(self) -> arb:
        """Enclose 1 over the sum of the state's |amplitude|^4. Proof: proofs/quantum.md#participation."""
        error, bits = self.direction_error(), useful_bits(self) + GUARD_BITS
        squares = self.real * self.real + self.imag * self.imag
        fourth_power = Fraction(int(squares @ squares), int(squares.sum()) ** 2)
        smallest = max(sqrt_down(sqrt_down(fourth_power, bits), bits) - error, Fraction(0)) ** 4
        largest = (sqrt_up(sqrt_up(fourth_power, bits), bits) + error) ** 4
        low, high = 1 / min(largest, Fraction(1)), 1 / max(smallest, Fraction(1, self.n + 1))
        unit = power_of_two(-bits)
        return between(low // unit * unit, -(-high // unit) * unit)


KetSource = Callable[[int], Amplitudes]  # evaluates exact input to so many bits of its norm


def coherent(n: int, theta: Exact, phi: Exact, bits: int) -> Amplitudes:
    """R_z(phi) R_y(theta) on the state m = j. Proof: proofs/quantum.md#exact-kets."""
    grid = bits + n.bit_length() // 2 + 4

    def attempt(working_bits: int) -> list[list[arb]] | None:
        phases = z_phases(n, phi, working_bits)
        with precision(working_bits):
            (s, c), binomial, values = sin_cos(theta, Fraction(1, 2)), arb(1), []
            for k, phase in enumerate(phases):
                values.append(phase * (binomial.sqrt() * power(c, k) * power(s, n - k)))
                binomial = binomial * (n - k) / (k + 1)
        parts = [[x.real for x in values], [x.imag for x in values]]
        return parts if all(narrow(part, grid) for part in parts) else None

    real, imag = (to_fixed(part, grid) for part in refine(attempt, grid + GUARD_BITS))
    return Amplitudes(real, imag, -grid, sqrt_up(Fraction(2 * n + 2)) * fixed_error(grid))


def is_downward(convention: str) -> bool:
    """Whether m runs downward in the convention of a ket or a Floquet matrix."""
    if not isinstance(convention, str) or convention.lower() not in ("standard", "qutip"):
        raise InputError(
            f"convention must be standard (m upward) or qutip (m downward), not {shortened(repr(convention))}"
        )
    return convention.lower() == "qutip"


def without_qobj(given: Any, convention: str, kind: str, name: str) -> Any:
    """The array of a QuTiP object of this kind, "ket" or "oper". Anything else is returned as it is."""
    if not (hasattr(given, "isket") and hasattr(given, "full")):
        return given
    if given.type != kind:
        raise InputError(f"{name} is a Qobj of the type {given.type}, and must be of the type {kind}")
    if not is_downward(convention):
        raise InputError(f'{name} is a Qobj, where m runs downward. Pass convention="qutip"')
    if len(given.dims[0]) > 1:
        raise InputError(f"{name} is a Qobj of several subsystems, and must be of one spin")
    return given.full()


def array_source(amplitudes: Any, convention: str) -> KetSource:
    """Read numbers, exact expressions or balls, in one row or one column, as the source of a ket."""
    downward, given = is_downward(convention), without_qobj(amplitudes, convention, "ket", "amplitudes")
    array = gathered(given, "amplitudes")
    if array.shape[1:] not in ((), (1,)) or array.size < 2:
        raise InputError(f"amplitudes must be 2j + 1 numbers, at least 2, and not of the shape {array.shape}")
    check_spin(Fraction(array.size - 1, 2), "a ket")
    pairs = [values_of(x, f"amplitude {k}") for k, x in enumerate(array.flat)]
    return partial(_of_values, pairs[::-1] if downward else pairs)


def _of_values(pairs: list[tuple[Value, Value]], bits: int) -> Amplitudes:
    """Proof: proofs/quantum.md#exact-kets."""
    values = [value for pair in pairs for value in pair]
    exponent = magnitude(values) - bits - len(values).bit_length() // 2 - 4
    integers, errors = zip(*(nearest(value, exponent) for value in values), strict=True)
    error = sqrt_up(sum((error * error for error in errors), Fraction(0)))
    return Amplitudes(objects(integers[::2]), objects(integers[1::2]), exponent, error)


def _of_balls(balls: Objects, bits: int, carried: Fraction) -> Amplitudes:
    """The record of a ket that is within `carried`, in L2, of some vector in these balls."""
    record = _of_values([values_of(x, "an amplitude") for x in balls], bits)
    return replace(record, error=record.error + carried)


def combined(factors: Sequence[tuple[Value, Value]], kets: Sequence[Amplitudes], bits: int) -> Amplitudes:
    """Add up each ket times its factor. Proof: proofs/quantum.md#sums."""
    with precision(bits + GUARD_BITS):
        terms = [(acb(re.ball(), im.ball()), ket) for (re, im), ket in zip(factors, kets, strict=True)]
        total = np.sum([ket.midpoints() * factor for factor, ket in terms], axis=0)
        carried = sum((upper(factor.abs_upper()) * ket.error for factor, ket in terms), Fraction(0))
    return _of_balls(total, bits, round_up(carried))


def useful_bits(ket: Amplitudes) -> int:
    """A precision that adds little to the ket's own radius. It chooses a precision, never a bound."""
    if not (ket.error and (power := ket.power())):
        return ket.bits
    return max(floor_log2(power / ket.error**2) // 2 + 8, 32)
