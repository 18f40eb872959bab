"""The mean of a function under a density."""

from dataclasses import replace

from flint import acb, arb

from ktexact.core.midpoints import Midpoints
from ktexact.core.state import INPUT_BITS, State
from ktexact.exact.balls import floor_log2, precision
from ktexact.exact.errors import NoBoundError

MOST_BITS = 700  # past the finest tolerance, and within what a state can store


def known_bits(state: State) -> int:
    """To how many bits a partner must be evaluated, so as to add little to this state's radius."""
    power = state.constant.power + state.midpoints.power()
    bits = floor_log2(power / state.radius**2) // 2 + 8 if power and state.radius else 0
    return min(max(bits, INPUT_BITS), MOST_BITS)


def mean(function: State, density: State) -> arb | acb:
    """The integral of their product, over that of the density. Proof: proofs/constructions.md#mean."""
    midpoints, total = function.midpoints, density.coefficient(0, 0)
    if total.contains(0):
        raise NoBoundError(
            "the density's integral may be zero, so it has no mean. For the integral, use inner"
        )
    sheets = {part: -sheet if part.imaginary else sheet for part, sheet in midpoints.sheets.items()}
    conjugate = replace(
        function,
        midpoints=Midpoints(midpoints.lmax, midpoints.exponent, sheets),
        constant=function.constant._replace(imag=-function.constant.imag),
    )
    integral = conjugate.inner(density)
    with precision(known_bits(density) + 32):
        is_real = function.is_real and density.is_real
        value = (integral.real / total.real if is_real else integral / total) / (2 * arb.pi().sqrt())
    if not value.is_finite():
        raise NoBoundError("the density's integral is too near zero, beside its radius, to divide by")
    return value
