"""The von Mises-Fisher density: the blob about the north pole has a closed form, and a rotation places it."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb

from ktexact.core.midpoints import Midpoints
from ktexact.core.moves import rotated
from ktexact.core.parts import Part
from ktexact.core.state import Constant, Source, State
from ktexact.engines.row import engine_named
from ktexact.exact import balls
from ktexact.exact.arrays import Objects
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.numbers import PI, ZERO, Exact, Number, shortened
from ktexact.inputs.functions import sqrt
from ktexact.inputs.parse import exact_real
from ktexact.kernel.compiled import can_compile
from ktexact.special.accuracy import GUARD_BITS, fixed_error, narrow, refine, to_fixed
from ktexact.support.machine import check_room, no_progress, thread_count

MAX_CONCENTRATION = 10**6
_LONG = 400  # from this degree on, the compiled engine is worth its loading
_ZONAL = Part(False, 1, 0), Part(False, -1, 0)


def blob_source(theta: Number, phi: Number, concentration: Number) -> tuple[Source, str]:
    """Check a blob's parameters, and give its source and a line for its history."""
    polar, azimuth = exact_real(theta, "theta"), exact_real(phi, "phi")
    kappa = exact_real(concentration, "concentration")
    shown = [shortened(str(value), 30) for value in (polar, azimuth, kappa)]
    if kappa.sign() < 0:
        raise InputError(f"concentration must not be negative, not {shown[2]}")
    if kappa.scaled(-20) > MAX_CONCENTRATION << 20:
        raise LimitError(
            f"concentration is limited to {MAX_CONCENTRATION}, a width of a thousandth of a radian"
        )
    return partial(_placed, polar, azimuth, kappa), f"blob({', '.join(shown)})"


def _placed(theta: Exact, phi: Exact, kappa: Exact, bits: int) -> State:
    state = polar_blob(kappa, bits + 2)
    if theta.is_zero() or state.is_constant:
        return state
    name = "fast" if state.lmax >= _LONG and can_compile() else "reference"
    engine = engine_named(name).make(thread_count(None), None, no_progress)
    budget = balls.sqrt_down(state.midpoints.power()) * balls.power_of_two(-bits - 2)
    return rotated(state, phi, theta, ZERO, budget, engine)


def polar_blob(kappa: Exact, bits: int) -> State:
    """Within about 2^-bits of the norm of its part with l >= 1. Proof: proofs/constructions.md#blob."""
    with balls.precision(64):
        size = balls.upper(kappa.real_ball())
    smallness = max(-balls.floor_log2(size), 0) if size else 0  # the norm is above min(kappa, 1) / 10
    grid = bits + 16 + smallness
    middle = (1 / sqrt(4 * PI)).scaled(-grid)
    constant = Constant.on_grid(middle, 0, -grid, balls.power_of_two(-grid), is_real=True)
    if kappa.is_zero():
        return State(Midpoints(0, 0, {}), constant, Fraction(0), Fraction(0), 0)
    count = bits + 2 * math.isqrt(math.ceil(size * bits))

    def attempt(working_bits: int) -> tuple[list[arb], Fraction] | None:
        with balls.precision(working_bits):
            k, area = kappa.real_ball(), 4 * arb.pi()
            weights = _weights(k, count * working_bits // grid)
            for l in range(1, len(weights) - 1):
                if (tail := k * weights[l] * weights[l + 1] / area) < balls.dyadic(1, 16 - 2 * grid):
                    zonal = [((2 * j + 1) / area).sqrt() * weights[j] for j in range(1, l + 1)]
                    return (zonal, balls.upper(tail)) if narrow(zonal, grid) else None
        return None

    zonal, tail = refine(attempt, grid + 2 * GUARD_BITS)
    lmax = len(zonal)
    check_room(80 * lmax**2, f"a blob of degree {lmax}", "Use a lower concentration.")
    midpoints = Midpoints.from_rows(map(_zonal_row, range(1, lmax + 1), to_fixed(zonal, grid)), -grid, _ZONAL)
    error = balls.round_up(balls.sqrt_up(tail + lmax * fixed_error(grid) ** 2))
    norm = balls.sqrt_up(constant.power + midpoints.power()) + constant.error + error
    return State(midpoints, constant, error, balls.round_up(min(size, size**2) * norm**2), None)


def _zonal_row(l: int, value: int) -> tuple[Objects, Objects]:
    real, imag = np.zeros((2, 2 * l + 1), object)
    real[l] = value
    return real, imag


def _weights(kappa: arb, count: int) -> list[arb]:
    """The means of the Legendre polynomials P_0..P_count, from their ratios, which lie between 0 and 1."""
    ratios = [arb(0.5, 0.5)]
    for l in range(count, 0, -1):
        ratios.append(kappa / (2 * l + 1 + kappa * ratios[-1]))
    weights = [arb(1)]
    for ratio in ratios[:0:-1]:
        weights.append(weights[-1] * ratio)
    return weights
